"""The MEX gateway. `make test-octave` runs these."""

import json
import shutil

import numpy as np
import pytest
import scipy.io

import powernet_ext as pn
import recipes
from networks import FIELDS, random_gains
from outside_build import ROOT, compiler_flags, run
from sheets import FLAT, GAINS_DB, wide, write
from sheets import GAINS as SHEET_GAINS

pytestmark = pytest.mark.octave
GAINS = random_gains(2, 3, 4)
FREE = pn.CellFree.user_centric(pn.CellFreeScenario(5, 4, 300).sample(2, dtype=float), 2)
_RANDOM = np.random.default_rng(0).random
BATCHED = {"signal": 1 + _RANDOM((2, 4)), "coupling": _RANDOM((2, 4, 4))}
SHARED = {"noise": 0.1, "usage": _RANDOM((3, 4)), "budget_mw": [1.0, 2, 3], "prelog": 0.5}


def interference(dtype="d"):
    return pn.Interference(BATCHED["signal"], BATCHED["coupling"].astype(dtype), **SHARED)


@pytest.fixture(scope="module")
def octave(tmp_path_factory):
    assert shutil.which("mkoctfile"), "install Debian's octave and octave-dev"
    folder, flags = tmp_path_factory.mktemp("mex"), compiler_flags()
    source = ROOT / "matlab" / "powernet_solve.cpp"
    run("mkoctfile", "--mex", "-Wall", "-Wextra", "-Werror", source, *flags, cwd=folder)
    (folder / "@string").mkdir()  # a stand-in for MATLAB's class
    (folder / "@string/string.m").write_text(
        "function s = string(x) s = class(struct('x', x), 'string'); end"
    )
    (folder / "@string/char.m").write_text("function x = char(s) x = s.x; end")
    terms = SHARED | {name: np.moveaxis(values, 0, -1) for name, values in BATCHED.items()}
    network = {name: np.moveaxis(vars(FREE)[name], 0, -1) for name in ("gains", "serves")}
    scipy.io.savemat(
        folder / "in.mat",
        {"g": np.moveaxis(GAINS, 0, -1), "t": terms, "n": network, "p": FREE.pilots.T + 1},
    )
    return folder, lambda code: run("octave-cli", "--eval", f"load in.mat; {code}", cwd=folder)


@pytest.mark.parametrize(
    ("arguments", "message"), [("'max_iter', Inf", "at most 2147483647"), ("'seed', 1e20", "2^53")]
)
def test_an_upper_limit_is_named(octave, arguments, message):
    assert message in octave[1](
        f"try powernet_solve(g, {arguments}); catch e; disp(e.message); end"
    )


def test_a_written_solution_behaves_once_loaded(powernet):
    labels = ["Zoë-1", "東京2", "=1+1", "📡 7"]
    write("g.csv", {"ue": labels, **wide(GAINS_DB[:4])})
    powernet("solve", "g.csv", *FLAT.split(), "--trace", "-o", "out.mat")
    shown = "1 - s.pilot_symbols / 200, s.cell(1) / 2, s.iterations / 1000, s.format_version / 4"
    code = f"s = load('out.mat'); printf('%g\\n', {shown}); printf('%s\\n', s.label{{:}})"
    iterations = scipy.io.loadmat("out.mat")["iterations"].item()
    expected = ["0.99", "0.5", f"{iterations / 1000:g}", "0.75", *labels]
    assert run("octave-cli", "--eval", code, cwd=".").splitlines()[:8] == expected


def test_the_manuals_recipes(powernet):
    workspace, quadriga = recipes.blocks("matlab")
    scipy.io.savemat("in.mat", {"g": SHEET_GAINS})
    setup = """load in.mat; sim.gain_db = 10 * log10(g); [~, serving] = max(g, [], 2);
    for n = 1:numel(g) c(n).coeff = sqrt(g(n) / 5) * exp(1i * rand(2, 4, 5, 3)); end
    c = reshape(c, size(g));"""
    run("octave-cli", "--eval", f"{setup}\n{workspace}{quadriga}", cwd=".")
    for name in ("drop.mat", "quadriga.mat"):
        assert "warning" not in powernet(*recipes.command(f"solve {name}"))
        se = scipy.io.loadmat("powers.mat")["se"][:, 0]
        np.testing.assert_allclose(se, pn.solve(pn.FlatGains(SHEET_GAINS)).se, 1e-6)


GRID = np.arange(1.0, 13).reshape(4, 3).T  # reshape(1:12, 3, 4)
CASES = {
    "g": lambda: pn.solve(GAINS),
    "single(g), 'antennas', int32(64), 'noise_dbm', -90, 'max_power_mw', 50": lambda: pn.solve(
        GAINS.astype("f"), pn.System(antennas=64, noise_dbm=-90, max_power_mw=50)
    ),
    "g, 'objective', 'max_product', 'weights', reshape(1:12, 3, 4)": lambda: pn.solve(
        GAINS, objective="max_product", weights=GRID
    ),
    "g, 'pilots', reshape(1:12, 3, 4), 'pilot_mw', 90": lambda: pn.solve(
        GAINS, pilots=GRID - 1, pilot_mw=90
    ),
    "g, 'method', 'wmmse', 'starts', 3, 'seed', 5, 'tol', 0, 'max_iter', 7": lambda: pn.solve(
        GAINS, method="wmmse", starts=3, seed=5, tol=0, max_iter=7
    ),
    "g, 'objective', 'max_min', 'tol', 0.01": lambda: pn.solve(
        GAINS, objective="max_min", tol=0.01
    ),
    "g, 'pilots', int32(reshape(1:12, 3, 4)), 'max_power_mw', uint8(90), 'init', []": lambda: (
        pn.solve(GAINS, pn.System(max_power_mw=90), pilots=GRID - 1)
    ),
    "g, 'weights', reshape(1:12, 3, 4) > 2, 'init', 'random', 'seed', 4e9": lambda: pn.solve(
        GAINS, weights=GRID > 2, init="random", seed=4 * 10**9
    ),
    "g, 'init', 'random', 'seed', intmax('uint64')": lambda: pn.solve(
        GAINS, init="random", seed=2**64 - 1
    ),
    "g, string('objective'), string('max_min')": lambda: pn.solve(GAINS, objective="max_min"),
    "g, 'check', false": lambda: pn.solve(GAINS),
    "g, 'min_se', 0.2, 'scheme', 'zf'": lambda: pn.solve(GAINS, pn.System(scheme="zf"), min_se=0.2),
    "g, 'objective', 'min_power', 'min_se', reshape(1:12, 3, 4) / 64": lambda: pn.solve(
        GAINS, objective="min_power", min_se=GRID / 64
    ),
    "g, 'objective', 'energy_efficiency', 'circuit_power_mw', 9, "
    "'amplifier_efficiency', 0.5": lambda: pn.solve(
        GAINS,
        pn.System(circuit_power_mw=9, amplifier_efficiency=0.5),
        objective="energy_efficiency",
    ),
    "g, 'p0_dbm', -70, 'alpha', 0.8": lambda: pn.open_loop_power(GAINS, p0_dbm=-70, alpha=0.8),
    "g, 'p0_dbm', -100 - reshape(1:12, 3, 4), 'resource_blocks', ones(3, 4) * 25": lambda: (
        pn.open_loop_power(GAINS, p0_dbm=-100 - GRID, resource_blocks=np.full((3, 4), 25))
    ),
    "g, 'link', 'downlink', 'bs_power_mw', 500, 'objective', 'max_min'": lambda: pn.solve(
        GAINS, pn.System(link="downlink", bs_power_mw=500), objective="max_min"
    ),
    "t, 'objective', 'min_power', 'min_se', 0.01": lambda: pn.solve(
        interference(), objective="min_power", min_se=0.01
    ),
    "t": lambda: pn.solve(interference()),
    "t, 'weights', 1:4, 'init', powernet_solve(t)": lambda: pn.solve(
        interference(), weights=[1, 2, 3, 4], init=pn.solve(interference())
    ),
    "setfield(t, 'coupling', single(t.coupling)), 'objective', 'max_min'": lambda: pn.solve(
        interference("f"), objective="max_min"
    ),
    "g, 'pilots', 'auto', 'pilot_symbols', 5, 'scheme', 'full_zf'": lambda: pn.solve(
        GAINS, pn.System(pilot_symbols=5, scheme="full_zf"), pilots=pn.assign_pilots(GAINS, 5)
    ),
    "g, 'link', 'downlink', 'antennas', [8 64 16], 'bs_power_mw', [5; 900; 70]": lambda: pn.solve(
        GAINS, pn.System(link="downlink", antennas=[8, 64, 16], bs_power_mw=[5, 900, 70])
    ),
    "g, 'max_se', reshape(1:12, 3, 4)": lambda: pn.solve(GAINS, max_se=GRID),
    "t, 'max_se', [0.1 Inf 1 1]": lambda: pn.solve(interference(), max_se=[0.1, np.inf, 1, 1]),
    "g, 'objective', 'proportional_fair'": lambda: pn.solve(GAINS, objective="proportional_fair"),
    "g, 'min_se', 6, 'infeasible', 'drop', 'check', false": lambda: pn.solve(
        GAINS, min_se=6, infeasible="drop", check=False
    ),
    "setfield(t, 'circuit_power_mw', 2), 'objective', 'energy_efficiency'": lambda: pn.solve(
        pn.Interference(**BATCHED, **SHARED, circuit_power_mw=2), objective="energy_efficiency"
    ),
    "g, 'rtol', 0.01": lambda: pn.solve(GAINS, rtol=0.01),
    "2 * g, 'init', powernet_solve(g)": lambda: pn.solve(2 * GAINS, init=pn.solve(GAINS)),
}


@pytest.mark.parametrize("arguments", CASES)
def test_octave_gives_pythons_solution(octave, arguments):
    folder, evaluate = octave
    evaluate(f"s = powernet_solve({arguments}); save -v7 out.mat -struct s")
    stored, expected = scipy.io.loadmat(folder / "out.mat", squeeze_me=True), CASES[arguments]()
    for name in FIELDS:
        values = getattr(expected, name)
        np.testing.assert_array_equal(
            np.moveaxis(stored[name], -1, 0), [] if values is None else values
        )
    metadata = json.loads(stored["metadata"])
    assert metadata["version"] == pn.__version__
    assert metadata["settings"] == expected.metadata["settings"]


def test_assigned_pilots_come_back_as_the_option_takes_them(octave):
    folder, evaluate = octave
    evaluate("s = powernet_solve(single(g), 'pilots', 'auto'); save -v7 out.mat -struct s")
    stored = np.moveaxis(scipy.io.loadmat(folder / "out.mat")["pilots"], -1, 0)
    np.testing.assert_array_equal(stored, pn.assign_pilots(GAINS.astype("f"), 4) + 1)


@pytest.mark.parametrize(
    "first",
    ["n, 'pilots', p", "setfield(n, 'serves', 'auto'), 'pilots', 'auto', 'pilot_symbols', 2"],
)
@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_a_cell_free_network(octave, link, first):
    folder, evaluate = octave
    budget_mw = [90, 80, 70, 60, 50] if link == "downlink" else None
    system = pn.System(antennas=[4, 4, 8, 4, 2], link=link, bs_power_mw=budget_mw)
    call = f"powernet_solve({first}, 'antennas', [4 4 8 4 2], 'link', '{link}', 'weights', 1:4"
    call += f", 'bs_power_mw', {budget_mw}" * bool(budget_mw)
    evaluate(f"s = {call}); s = {call}, 'init', s); save -v7 out.mat -struct s")
    stored, weights = scipy.io.loadmat(folder / "out.mat", squeeze_me=True), [1, 2, 3, 4]
    found = pn.solve(FREE, system, weights=weights, init=pn.solve(FREE, system, weights=weights))
    expected = {name: getattr(found, name) for name in FIELDS}
    if link == "uplink":
        expected["decoding_weights"] = FREE.decoding_weights(found.pilot_mw, found.data_mw, system)
    if "auto" in first:
        expected |= {"pilots": FREE.pilots + 1, "serves": FREE.serves}
    for name, values in expected.items():
        np.testing.assert_array_equal(np.moveaxis(stored[name], -1, 0), values, name)


def test_running_out_of_iterations_is_an_octave_warning(octave):
    call = "s = powernet_solve(g, 'method', 'wmmse', 'rtol', 1e-15{}); disp(lastwarn)"
    assert "2 drops did not converge" in octave[1](call.format(""))
    assert "converge" not in octave[1](call.format(", 'max_iter', 5"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "usage"),
        ("g * 1i", "must be real"),
        ("-g", "in drop 1: gains"),
        ("g(1:2, :, :)", "(bs, cell, user[, drop])"),
        ("[]", "at least one cell"),
        ("g, 'antenas', 3", "no option 'antenas'"),
        ("g, 'weights', ones(4, 3)", "weights must be one number"),
        ("g, 'antennas', [8 8]", "one for each cell"),
        (
            "g, 'link', 'downlink', 'bs_power_mw', [1 NaN 1]",
            "bs_power_mw at network 0, cell 1 must",
        ),
        ("g, 'pilots', 'auto', 'pilot_symbols', 3", "too few for 4 users"),
        ("g, 'pilots', 0", "at least 1"),
        ("g, 'init', struct('a', 1)", "init.pilot_mw"),
        ("g, 'link', 'downlink'", "bs_power_mw"),
        ("setfield(n, 'serves', ones(5, 4))", "serves must be (user, ap)"),
        ("setfield(n, 'serves', 2 * n.serves)", "true or false"),
        ("setfield(n, 'noise', 1)", "no field 'noise'"),
        ("n, 'pilots', 'auto'", "needs pilot_symbols"),
        ("n, 'antennas', [8 8]", "one for each AP"),
        ("setfield(n, 'gains', -n.gains)", "in drop 1: gains"),
        ("t, 'antennas', 3", "antennas has no meaning"),
        ("rmfield(t, 'noise')", "needs the fields"),
        ("rmfield(t, 'usage')", "go together"),
        ("setfield(t, 'nose', 1)", "no term 'nose'"),
        ("setfield(t, 'signal', t.signal.')", "signal must be one number, (user) or (user, drop)"),
        ("setfield(t, 'usage', t.usage.')", "usage must be (budget, user)"),
        ("setfield(t, 'coupling', -t.coupling)", "in drop 1: coupling"),
        ("t, 'init', struct('a', 1)", "init.data_mw"),
    ],
)
def test_bad_input_is_an_octave_error(octave, arguments, message):
    assert message in octave[1](f"try, powernet_solve({arguments}); catch e, disp(e.message), end")
