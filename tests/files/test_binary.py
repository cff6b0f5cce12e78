"""MATLAB, HDF5 and NumPy files."""

import io
import tracemalloc

import h5py
import numpy as np
import pytest
import scipy.io

import powernet_ext as pn
from networks import random_gains

GAINS = random_gains(1, 4, 4, activity=1)[0]


def save_v73(path, **arrays):
    """As MATLAB does: a 512-byte header, reversed axes and a class on each variable."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in arrays.items():
            file[name] = np.atleast_2d(values).T
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def save_hdf5(path, **arrays):
    with h5py.File(path, "w") as file:
        for name, values in arrays.items():
            file[f"run/{name}"] = values


WRITERS = {
    "v5.mat": lambda path, **arrays: scipy.io.savemat(path, arrays),
    "v7.mat": lambda path, **arrays: scipy.io.savemat(path, arrays, do_compression=True),
    "v73.mat": save_v73,
    "plain.h5": save_hdf5,
    "arrays.npz": np.savez_compressed,
    "array.npy": lambda path, beta, **_: np.save(path, beta),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_cube(name, tmp_path):
    WRITERS[name](tmp_path / name, beta=GAINS, antennas=np.uint8(200), row=np.arange(4.0))
    np.testing.assert_array_equal(pn.load_gains(tmp_path / name), GAINS)
    turned = pn.load_gains(tmp_path / name, axes="user,bs,cell")
    np.testing.assert_array_equal(turned, GAINS.transpose(1, 2, 0))


@pytest.mark.parametrize("name", WRITERS)
def test_truncated_files_are_refused(name, tmp_path):
    path = tmp_path / name
    WRITERS[name](path, beta=random_gains(9, 4, 4))
    whole = path.read_bytes()
    for length in (0, 5, 140, len(whole) // 2, len(whole) - 9):
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match=r"truncated|damaged|empty"):
            pn.load_gains(path)


@pytest.mark.parametrize("shape", [(2000, 2000, 10), (10**9, 4, 4, 4), (10**7, 4, 4, 4)])
def test_a_declared_size_takes_no_memory(shape, tmp_path):
    header = io.BytesIO()
    description = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(header, description)
    (tmp_path / "huge.npy").write_bytes(header.getvalue() + bytes(64))
    with h5py.File(tmp_path / "huge.h5", "w") as file:
        file.create_dataset("gains", shape, float, chunks=True)
    tracemalloc.start()
    for name in ("huge.npy", "huge.h5"):
        with pytest.raises(ValueError, match=r"size limit|truncated"):
            pn.load_gains(tmp_path / name)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 2**24


@pytest.mark.parametrize(
    ("unit", "convert", "no_path"),
    [
        ("linear", lambda g: g, 0),
        ("db", lambda g: 10 * np.log10(g), -np.inf),
        ("loss", lambda g: 1 / g, np.inf),
        ("loss-db", lambda g: -10 * np.log10(g), np.inf),
        ("loss-db", lambda g: -10 * np.log10(g), np.nan),
    ],
)
def test_units_and_their_marks_for_no_path(unit, convert, no_path, tmp_path):
    stored, expected = convert(GAINS), GAINS.copy()
    stored = stored.copy()
    stored[1, 2, 3], expected[1, 2, 3] = no_path, 0
    np.save(tmp_path / "g.npy", stored)
    np.testing.assert_allclose(pn.load_gains(tmp_path / "g.npy", unit=unit), expected, rtol=1e-12)


def test_nan_needs_the_option_and_a_wrong_unit_is_doubted(tmp_path):
    stored, path = 10 * np.log10(GAINS), tmp_path / "g.npy"
    stored[1, 2, 3] = np.nan
    np.save(path, stored)
    with pytest.raises(ValueError, match=r"\[1, 2, 3\] is nan.*--nan-is-no-path"):
        pn.load_gains(path, unit="db")
    assert pn.load_gains(path, unit="db", nan_is_no_path=True)[1, 2, 3] == 0
    with pytest.warns(UserWarning, match="like gains for --unit db"):
        pn.load_gains(path, unit="loss-db")


def test_a_workspace(tmp_path):
    path = tmp_path / "workspace.mat"
    contents = {"L": np.uint8(4), "places": GAINS * 1j, "beta": 0 * GAINS, "note": "text"}
    scipy.io.savemat(path, contents)
    with pytest.warns(UserWarning, match="nobody is active in beta"):
        pn.load_gains(path)
    with pytest.raises(TypeError, match="not complex"):
        pn.load_gains(path, var="places")
    scipy.io.savemat(path, {"one": GAINS[:, :, 0]})  # MATLAB drops a last axis of length 1
    assert pn.load_gains(path, axes="bs,cell,user").shape == (4, 4, 1)


def test_the_first_authors_workspace(outside, powernet):
    flags = ["--var", "lossovernoise", "--axes", "bs,cell,user,drop", "--noise-dbm", 0]
    printed = powernet("solve", outside / "lsfd_workspace.mat", *flags)
    assert "4 cells with 5 users" in printed and "warning" not in printed


def test_octaves_text_format(tmp_path):
    (tmp_path / "g.mat").write_text("# Created by Octave 7.3.0\n# name: g\n# type: matrix\n")
    with pytest.raises(ValueError, match="-v7"):
        pn.load_gains(tmp_path / "g.mat")


@pytest.mark.parametrize("axes", ["drop,user,bs", "bs,user,drop"])
def test_flat_matrices_with_drops(axes, tmp_path):
    np.save(tmp_path / "g.npy", GAINS if axes.startswith("drop") else GAINS.T)
    np.testing.assert_array_equal(pn.load_gains(tmp_path / "g.npy", axes=axes).gains, GAINS)
