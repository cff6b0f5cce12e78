"""The architectures, their files and the differentiable spectral efficiency."""

import json
import pickle

import numpy as np
import pytest
import safetensors.torch
import torch

import powernet_ext as pn
from networks import active, random_gains, random_powers
from powernet_ext import nn
from powernet_ext.nn import _predict, _store

BUILDERS = {
    "powernet": lambda: nn.PowerNet(3, 4, width=8, depth=1),
    "fdnn": lambda: nn.FDNN(3, 4, width=16),
    "graph": nn.GraphNet,
}


@pytest.fixture(params=BUILDERS)
def model(request):
    torch.manual_seed(0)
    return BUILDERS[request.param]()


@pytest.mark.parametrize("pilots", [None, [[0, 2, 4], [3, 2, 1]]])
def test_spectral_efficiency_passes_gradcheck(pilots):
    gains = random_gains(2, 2, 3, activity=1)
    powers_mw = random_powers(gains)

    def efficiency(scale, q, p):
        return pn.spectral_efficiency(torch.tensor(gains) * scale, q, p, pilots=pilots)

    inputs = [torch.tensor(x, requires_grad=True) for x in (np.ones_like(gains), *powers_mw)]
    assert torch.autograd.gradcheck(efficiency, inputs)
    kernels = pn.spectral_efficiency(gains, *powers_mw, pilots=pilots)
    np.testing.assert_allclose(efficiency(*inputs).detach(), kernels, atol=1e-12)


def test_gradients_are_finite_at_zero_power_and_for_inactive_users(dtype):
    gains = random_gains(4, 3, 4, activity=0.5, dtype=dtype)
    q, p = random_powers(gains)
    q[0], p[1], q[2], p[2] = 0, 0, 0, 0
    inputs = [torch.tensor(x, requires_grad=True) for x in (gains, q, p)]
    pn.spectral_efficiency(*inputs).sum().backward()
    assert all(x.grad.isfinite().all() for x in inputs)
    assert not inputs[2].grad[~active(gains)].any() and inputs[2].grad[1].any()


def test_the_papers_size():
    assert sum(w.numel() for w in nn.PowerNet(4, 10).parameters()) == pytest.approx(1.2e6, rel=0.02)


def test_limits_and_inactive_users(model, dtype):
    gains = random_gains(6, 3, 4, activity=0.6, dtype=dtype)
    system = pn.System(max_power_mw=np.random.default_rng(0).integers(0, 90, (6, 3, 4)))
    solution = model.predict(gains, system)
    for power_mw in (solution.pilot_mw, solution.data_mw):
        assert power_mw.dtype == dtype and not power_mw[~active(gains)].any()
        assert (power_mw >= 0).all() and (power_mw <= system.max_power_mw).all()
    silenced = model.predict(gains * active(gains)[:, None], system)
    np.testing.assert_array_equal(silenced.data_mw, solution.data_mw)
    se = pn.spectral_efficiency(gains, solution.pilot_mw, solution.data_mw, system)
    np.testing.assert_array_equal(solution.se, se)


def test_predict_in_chunks_and_for_any_batch(model, monkeypatch):
    gains = random_gains(6, 3, 4)
    whole, chunks = model.predict(gains), []
    monkeypatch.setitem(_predict._CHUNK_FLOATS, "cpu", 1)
    chunked = model.predict(torch.tensor(gains).reshape(2, 3, 3, 3, 4), progress=chunks.append)
    assert len(chunks) == 5 and isinstance(chunked.se, torch.Tensor)
    np.testing.assert_allclose(chunked.data_mw.reshape(6, 3, 4), whole.data_mw, atol=1e-3)
    assert model.predict(gains[0]).sum_se.shape == () and model.predict(gains[:0]).se.size == 0
    gains[4, 1, 2, 3] = np.nan
    with pytest.raises(ValueError, match=r"gains\[4, 1, 2, 3\]"):
        model.predict(gains)


def test_the_graph_model_is_equivariant():
    model, gains = pn.load_model("graph"), random_gains(2, 5, 4)
    cells, pilots = [3, 0, 4, 1, 2], [2, 3, 1, 0]
    relabelled = model.predict(gains[:, cells][:, :, cells][..., pilots]).data_mw
    np.testing.assert_allclose(
        relabelled, model.predict(gains).data_mw[:, cells][..., pilots], atol=0.01
    )


@pytest.mark.parametrize("shape", [(4, 4), (3, 3)])
def test_another_shape_points_to_the_graph_model(shape):
    with pytest.raises(ValueError, match="'graph'"):
        BUILDERS["powernet"]().predict(random_gains(1, *shape))


def test_growing_changes_nothing():
    small, large = nn.PowerNet(3, 4, width=4, depth=1), nn.PowerNet(3, 4, width=8, depth=3)
    torch.nn.init.normal_(small.blocks[0].fusion.weight)
    large._grow_from(small)
    gains = random_gains(3, 3, 4)
    np.testing.assert_allclose(large.predict(gains).se, small.predict(gains).se, atol=1e-5)


def test_tied_users_stay_interchangeable_through_a_step():
    model, gains = nn.PowerNet(3, 4, width=8, depth=1), torch.tensor(random_gains(2, 3, 4))
    torch.nn.init.normal_(model.blocks[0].fusion.weight, std=0.1)
    model._tie_users()
    before = model(gains)[1]
    before[..., 0].sum().backward()
    torch.optim.SGD(model.parameters(), 1e-5).step()
    after, order = model(gains)[1], [2, 0, 3, 1]
    assert (after - before).abs().max() > 0.1
    torch.testing.assert_close(model(gains[..., order])[1], after[..., order], rtol=0, atol=1e-3)


def test_files_round_trip_in_float16(model, tmp_path):
    model.save(tmp_path / "m.safetensors")
    loaded = pn.load_model(tmp_path / "m.safetensors")
    assert type(loaded) is type(model) and loaded.config == model.config
    for name, weight in model.state_dict().items():
        assert torch.equal(loaded.state_dict()[name], weight.half().float())


def test_a_loaded_model_does_not_follow_its_file(tmp_path):
    path, model, gains = tmp_path / "m.checkpoint", nn.GraphNet(), random_gains(2, 3, 4)
    _store.write_tensors(path, model.state_dict(), _store.describe(model))
    loaded = pn.load_model(path)
    with path.open("r+b") as file:
        file.write(bytes(path.stat().st_size))
    np.testing.assert_array_equal(loaded.predict(gains).se, model.predict(gains).se)


@pytest.mark.parametrize("name", ["graph", "powernet-l9k10", "fdnn-l9k10"])
@pytest.mark.parametrize("precision", [torch.float16, torch.bfloat16])
def test_half_precision_changes_little(name, precision):
    model, gains = pn.load_model(name), pn.Scenario(9, 10, 1.0).sample(4)
    expected = model.predict(gains).sum_se
    with torch.autocast("cpu", precision):
        assert all(power_mw.isfinite().all() for power_mw in model(torch.tensor(gains)))
        np.testing.assert_allclose(model.predict(gains).sum_se, expected, rtol=0.01)
    np.testing.assert_allclose(model.to(precision).predict(gains).sum_se, expected, rtol=0.01)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("the file was unpickled",)


def test_bad_model_files(tmp_path):
    path, model = tmp_path / "m.safetensors", nn.GraphNet()
    good = {"format_version": 1, **_store.describe(model)}

    def described(**changes):
        return safetensors.torch.save(model.state_dict(), {"powernet": json.dumps(good | changes)})

    for contents, message in [
        (pickle.dumps(Trap()), "never loaded"),
        (described()[:-9], "not a whole"),
        (described(format_version=2), "format version 2"),
        (described(config={"width": 10**6, "depth": 5}), "does not hold the model"),
    ]:
        path.write_bytes(contents)
        with pytest.raises(ValueError, match=message):
            pn.load_model(path)
    with pytest.raises(ValueError, match=r"shipped name.*powernet-l4k10"):
        pn.load_model("powernet")
