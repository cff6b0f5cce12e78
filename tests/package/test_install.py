"""Real installs, in fresh environments without torch. `make test-package` runs these."""

import shutil
import sys
import tarfile

import numpy as np
import pytest
import scipy.io

import powernet_ext as pn
from outside_build import ROOT, package_folder, run

FLAGS = "--axes user,cell,bs --unit db --antennas 100 --max-power-mw 100 --noise-dbm -94"
pytestmark = pytest.mark.package


def wheel_from_sdist(folder):
    run(sys.executable, "-m", "build", "--outdir", folder, ROOT, cwd=folder)
    return next(folder.glob("*.whl"))


def test_the_sdist_holds_all_sources_and_no_stray_file(tmp_path):
    source = tmp_path / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "tests"))
    for name in ("set/shard-000000.npz", "mine.checkpoint", "mine.safetensors", "python/out.csv"):
        (source / name).parent.mkdir(exist_ok=True)
        (source / name).touch()
    run(
        sys.executable,
        "-m",
        "build",
        "--sdist",
        "--no-isolation",
        "-o",
        tmp_path,
        source,
        cwd=tmp_path,
    )
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as archive:
        names = " ".join(archive.getnames())
    assert "LICENSE" in names and "graph.safetensors" in names
    sources = [x for folder in ("cpp", "cuda", "cmake") for x in (source / folder).rglob("*.*")]
    assert len(sources) > 100 and all(x.relative_to(source).as_posix() in names for x in sources)
    assert not any(word in names for word in ("shard-", "mine.", "out.csv"))


def test_an_nvcc_that_cannot_compile_leaves_a_cpu_build(tmp_path):
    nvcc = tmp_path / "nvcc"
    nvcc.write_text(
        '#!/bin/sh\n[ "$1" = --version ] && echo "release 12.0" && exit\n'
        'echo "error: unsupported GNU version"; exit 1\n'
    )
    nvcc.chmod(0o755)
    configure = f"CUDACXX={nvcc} cmake -S {ROOT} -G Ninja"
    printed = run("sh", "-c", f"{configure} -B {tmp_path}/auto")
    assert "CPU alone" in printed and "unsupported GNU version" in printed
    assert "unsupported GNU version" in (tmp_path / "auto" / "why_no_cuda.hpp").read_text()
    printed = run("sh", "-c", f"! {configure} -B {tmp_path}/on -DPOWERNET_CUDA=ON 2>&1")
    assert "POWERNET_CUDA is ON, but" in printed


def test_a_git_url_names_the_package(tmp_path):
    """The next test compiles the same sources, wherever all of them are committed."""
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    pip = [sys.executable, "-m", "pip", "install", "--dry-run", "--ignore-installed", "--no-deps"]
    assert "Would install powernet" in run(*pip, f"git+{ROOT.as_uri()}", cwd=tmp_path)


def test_an_install_solves_a_file(tmp_path, monkeypatch):
    # The other tests run on a build of every kernel, and the sdist is known to hold their sources.
    quick = "POWERNET_CUDA=OFF;POWERNET_BASELINE_ONLY=ON;CMAKE_CXX_FLAGS_DEBUG=-Og"
    monkeypatch.setenv("SKBUILD_CMAKE_DEFINE", quick)
    monkeypatch.setenv("SKBUILD_CMAKE_BUILD_TYPE", "Debug")
    run(sys.executable, "-m", "venv", "env", cwd=tmp_path)
    tools = tmp_path / "env" / "bin"
    run(tools / "pip", "install", "--no-compile", wheel_from_sdist(tmp_path), cwd=tmp_path)
    assert "torch" not in run(tools / "pip", "list", cwd=tmp_path)
    assert (package_folder(tools) / "powernet-config.cmake").is_file()
    assert "torch extra" in run(
        "sh", "-c", f"! {tools}/powernet export graph -o m.onnx 2>&1", cwd=tmp_path
    )

    gains = pn.Scenario(16, 10, 1).sample(1, dtype=float)[0]
    scipy.io.savemat(tmp_path / "drop.mat", {"gain_db": 10 * np.log10(gains.T)})
    run(tools / "powernet", "solve", "drop.mat", *FLAGS.split(), "-o", "powers.mat", cwd=tmp_path)
    expected = pn.solve(gains, pn.System(antennas=100, max_power_mw=100, noise_dbm=-94))
    stored = scipy.io.loadmat(tmp_path / "powers.mat")
    np.testing.assert_allclose(stored["se"], expected.se, atol=1e-8)

    book = ROOT.parent / "shared" / "reference" / "book_drop.mat"
    if book.exists():
        printed = run(
            tools / "powernet", "solve", book, *FLAGS.split(), "-o", "b.mat", cwd=tmp_path
        )
        assert "160 of 160" in printed
