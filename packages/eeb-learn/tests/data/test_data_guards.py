"""Nothing in a file is run or followed, and sizes are checked before anything is unpacked."""

import io
import struct
import tracemalloc
import zipfile
import zlib

import numpy as np
import pytest
import scipy.io

from eeb_learn import InputError, read_data
from eeb_learn._api.inspect import inspect

BITS = np.random.default_rng(0).integers(0, 2, (60, 5), np.uint8)
UNPICKLED = []


class Tripwire:
    def __reduce__(self):
        return (trip, ())


def trip():
    UNPICKLED.append(True)


def test_a_pickle_beside_the_data_is_named_and_never_loaded(tmp_path):
    np.savez(path := tmp_path / "a.npz", spins=BITS, config=np.array([Tripwire()]))
    assert "'config' is made of pickled objects" in read_data(path).warnings[0]
    assert "pickled" in str(inspect(path))
    with pytest.raises(InputError, match="pickled"):
        read_data(path, array="config")
    np.savez(path, spins=BITS, bases=np.array([Tripwire()]))
    with pytest.raises(InputError, match="'bases' is made of pickled"):  # Not shots in Z.
        read_data(path, array="spins")
    assert not UNPICKLED


@pytest.mark.parametrize("way", ["link", "link through a link", "virtual", "storage"])
def test_hdf5_never_reads_another_file(tmp_path, way):
    h5py = pytest.importorskip("h5py")
    other, raw = str(tmp_path / "other.h5"), str(tmp_path / "raw")
    BITS.tofile(raw)
    with h5py.File(other, "w") as file:
        file["spins"] = BITS
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        if way == "link":
            file["spins"] = h5py.ExternalLink(other, "spins")
        elif way == "link through a link":
            file["far"], file["spins"] = h5py.ExternalLink(other, "/"), h5py.SoftLink("/far/spins")
        elif way == "virtual":
            layout = h5py.VirtualLayout(BITS.shape, np.uint8)
            layout[:] = h5py.VirtualSource(other, "spins", BITS.shape)
            file.create_virtual_dataset("spins", layout)
        else:
            file.create_dataset("spins", BITS.shape, np.uint8, external=[(raw, 0, BITS.size)])
    with h5py.File(path) as file:
        assert (file["spins"][()] == BITS).all()  # h5py itself would follow it.
    for array in (None, "spins"):
        with pytest.raises(InputError, match=r"never (followed|opened)"):
            read_data(path, array=array)
    assert {entry.type for entry in inspect(path).contents} == {"not read"}


def test_an_hdf5_group_that_holds_itself_ends(tmp_path):
    with pytest.importorskip("h5py").File(path := tmp_path / "a.h5", "w") as file:
        file["spins"], file["again"] = BITS, file["/"]
    assert (read_data(path).bits == BITS).all()


def claiming(path, kind, shape):
    """A small file with an array of that shape."""
    if kind in ("hdf5", "hdf5 chunk"):
        with pytest.importorskip("h5py").File(path, "w") as file:
            if kind == "hdf5":
                file.create_dataset("spins", shape, np.uint8, compression="gzip")
            else:
                file.create_dataset("spins", (9, 2), np.uint8, chunks=shape, maxshape=shape)
    elif kind == "npz":
        header = io.BytesIO()
        description = {"descr": "|u1", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(header, description)
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("spins.npy", header.getvalue() + bytes(10_000))
    else:
        size = shape[0] * shape[1]
        start = struct.pack("<10I", 14, size + 56, 6, 8, 9, 0, 5, 8, *shape)
        start += struct.pack("<2I8s2I", 1, 5, b"spins", 2, size)
        packed = zlib.compress(start + bytes(10_000))
        header = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM"
        path.write_bytes(header + struct.pack("<2I", 15, len(packed)) + packed)


@pytest.mark.parametrize("kind", ["npz", "mat", "hdf5", "hdf5 chunk"])
def test_an_array_past_the_limit_is_refused_before_it_is_unpacked(tmp_path, monkeypatch, kind):
    claiming(path := tmp_path / "a", kind, (2_000_000, 1000))
    monkeypatch.setenv("EEB_LEARN_MEMORY_GB", "1")
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="would need about 2 GB of memory"):
            read_data(path)
        seen = inspect(path)
        assert tracemalloc.get_traced_memory()[1] < 10**7
    finally:
        tracemalloc.stop()
    if kind != "hdf5 chunk":
        assert seen.runs[0].data == "2,000,000 snapshots of 1,000 sites"


@pytest.mark.parametrize("kind", ["mat", "compressed mat", "hdf5"])
def test_a_cut_or_damaged_file_is_refused_or_read_but_never_crashes(kind):
    stream, rng = io.BytesIO(), np.random.default_rng(1)
    if kind == "hdf5":
        with pytest.importorskip("h5py").File(stream, "w", libver="latest") as file:
            file.create_dataset("run/spins", data=BITS, fletcher32=True)
    else:
        variables = {"run": {"spins": BITS, "note": "ok", "z": 1j}}
        scipy.io.savemat(stream, variables, do_compression=kind != "mat")
    whole = stream.getvalue()
    for length in rng.integers(130, len(whole) - 8, 20):
        with pytest.raises(InputError, match="truncated or damaged"):
            read_data(io.BytesIO(whole[:length]))
    for at in rng.integers(128, len(whole), 100):
        damaged = bytearray(whole)
        damaged[at] ^= int(rng.integers(1, 256))
        try:
            shots = read_data(io.BytesIO(damaged))
        except InputError:
            continue
        assert kind == "mat" or (shots.bits == BITS).all()  # The others have checksums.
