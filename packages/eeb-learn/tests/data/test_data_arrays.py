"""``array``, ``axes`` and ``columns``, on every kind of container."""

import itertools
import json

import numpy as np
import pytest
import scipy.io

from eeb_learn import InputError, read_data
from eeb_learn._io.options import ReadOptions
from eeb_learn._io.reading import read_runs

RNG = np.random.default_rng
BITS = RNG(0).integers(0, 2, (60, 5), np.uint8)
KINDS = ["npz", "mat", "compressed mat", "mat 7.3", "hdf5", "json"]


def saved(folder, kind, **arrays):
    """As each program stores arrays of these shapes."""
    path = folder / "data"
    with path.open("wb") as file:
        if kind == "npz":
            np.savez(file, **arrays)
        elif kind == "json":
            file.write(json.dumps({k: np.asarray(v).tolist() for k, v in arrays.items()}).encode())
        elif kind.endswith("mat"):
            scipy.io.savemat(file, arrays, do_compression=kind != "mat")
    if kind in ("hdf5", "mat 7.3"):
        h5py, is_matlab = pytest.importorskip("h5py"), kind != "hdf5"
        with h5py.File(path, "w", userblock_size=512 * is_matlab) as file:
            for key, array in arrays.items():
                array = np.atleast_2d(array).T if is_matlab else array
                if is_matlab and np.iscomplexobj(array):
                    array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
                file[key] = array
        with path.open("r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file" * is_matlab)
    return path


@pytest.mark.parametrize("seed", range(36))
def test_every_value_lands_where_its_axes_say(tmp_path, seed):
    rng = RNG(seed)
    sites = [["site"], ["row", "column"]][rng.integers(2)]
    roles = [*(role for role in ("run", "chain") if rng.random() < 0.6), "shot", *sites]
    lengths = dict(zip(roles, rng.integers(2, 5, len(roles)).tolist(), strict=True))
    axes = rng.permutation(roles).tolist()
    array = rng.choice([-1, 1], [lengths[role] for role in axes])
    path = saved(tmp_path, KINDS[seed % len(KINDS)], images=array, other=-array)
    runs = read_runs(path, ReadOptions(array="images", axes=",".join(axes)))

    assert len(runs) == lengths.get("run", 1)
    for index in itertools.product(*(range(lengths[role]) for role in axes)):
        at = dict(zip(axes, index, strict=True))
        shots = runs[at.get("run", 0)].data
        row = at.get("chain", 0) * lengths["shot"] + at["shot"]
        site = at["site"] if "site" in at else at["row"] * lengths["column"] + at["column"]
        assert 1 - 2 * int(shots.bits[row, site]) == array[index]
        assert shots.grid == (None if "site" in at else (lengths["row"], lengths["column"]))
        assert (shots.chains is None) == ("chain" not in at)
        assert "chain" not in at or shots.chains[row] - shots.chains[0] == at["chain"]
    assert sum(run.data.bits.size for run in runs) == array.size


@pytest.mark.parametrize("kind", KINDS)
def test_arrays_beside_the_shots_follow_their_axes(tmp_path, kind):
    images, keep = RNG(1).integers(0, 2, (2, 3, 3, 20)), RNG(2).integers(0, 2, (3, 20))
    path = saved(tmp_path, kind, images=images, hold=[7.0, 5.0, 6.0], keep=keep)
    options = {"array": "images", "axes": "row,column,run,shot"}
    runs = read_runs(path, ReadOptions(by="hold", **options))
    assert [run.conditions for run in runs] == [{"hold": 7}, {"hold": 5}, {"hold": 6}]
    for at, run in enumerate(runs):
        assert (run.data.bits == images[:, :, at, keep[at] == 1].reshape(6, -1).T).all()
        assert not run.data.warnings
    assert (read_data(path, where="hold<6", **options).bits == runs[1].data.bits).all()
    with pytest.raises(InputError, match=r"3 runs.*--where run=0"):
        read_data(path, **options)


@pytest.mark.parametrize("kind", ["npz", "mat 7.3"])
def test_bases_are_turned_with_their_outcomes(tmp_path, kind):
    recipes = RNG(3).integers(0, 3, BITS.shape)
    shots = read_data(saved(tmp_path, kind, recipes=recipes.T, bits=BITS.T), axes="site,shot")
    assert (shots.recipes == recipes).all()
    assert (shots.bits == BITS).all()
    path = saved(tmp_path, kind, recipes=recipes[:6].T, bits=BITS.reshape(6, 10, 5).T)
    shots = read_data(path, axes="site,shot,setting")
    assert (shots.recipes == recipes[:6].repeat(10, axis=0)).all()
    assert (shots.bits == BITS).all()


@pytest.mark.parametrize("kind", KINDS[:-1])
def test_the_only_likely_array_is_taken_and_named(tmp_path, kind):
    shots = read_data(saved(tmp_path, kind, S=1.0 - 2 * BITS.T, T=1.0))
    assert (shots.bits == BITS).all()
    assert any("'S' (5×60) was read as --axes site,shot" in note for note in shots.notes)
    assert "--axes site,shot" in read_data(saved(tmp_path, kind, S=BITS[:9], T=1.0)).warnings[0]


@pytest.mark.parametrize("kind", KINDS[:-1])
def test_a_refusal_lists_the_contents_and_the_flags(tmp_path, kind):
    path = saved(tmp_path, kind, images=np.ones((2, 3, 4, 50)), hold=np.arange(4.0))
    flags = "--array images --axes row,column,run,shot --by hold"
    with pytest.raises(InputError, match=rf"(?=.*'images' \(2×3×4×50)(?=.*'hold' \(4,).*{flags}"):
        read_data(path)
    with pytest.raises(InputError, match=r"could be the data.*'up' \(60×5.*--array"):
        read_data(saved(tmp_path, kind, up=BITS, down=1 - BITS))
    with pytest.raises(InputError, match=r"no array looks like.*'curve' \(3×2.*--columns"):
        read_data(saved(tmp_path, kind, curve=RNG(0).random((3, 2)), T=1.0))


def test_a_refusal_of_json_lists_its_arrays_too(tmp_path):
    with pytest.raises(InputError, match=r"'up' \(60×5.*--axes shot,site"):
        read_data(saved(tmp_path, "json", up=BITS, T=1.0))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"array": "spin"}, "no array 'spin'"),
        ({"axes": "shot,row,column"}, "names 3 axes, and the array has 2"),
        ({"axes": "shot,time"}, "got 'time'"),
        ({"axes": "shot,row"}, "one row and one column"),
        ({"axes": "run,site"}, "needs a shot"),
        ({"axes": "shot,,site"}, "names with commas"),
        ({"columns": "a,b"}, "names 2 columns"),
    ],
)
def test_flags_that_do_not_fit_are_refused(tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        read_data(saved(tmp_path, "npz", spins=BITS), **options)


def test_three_axes_are_never_guessed_in_silence():
    def spins(*shape):
        return RNG(0).choice([-1, 1], shape)

    assert any("--axes shot,row,column" in note for note in read_data(spins(50, 4, 4)).notes)
    assert "--axes chain,shot,site" in read_data(spins(16, 64, 6)).warnings[0]
    for chains in (2, 8):
        with pytest.raises(InputError, match="--axes chain,shot,site"):
            read_data(spins(chains, 500, 6))
    assert read_data(spins(8, 50, 6), format="netket").bits.shape == (400, 6)


@pytest.mark.parametrize("kind", [*KINDS, "npy", "text", "turned", "vectors"])
def test_columns_name_a_table(tmp_path, kind):
    table = np.array([[0.5, 9, 0.1], [1.0, 9, 0.4], [2.0, 9, 0.3], [4.0, 9, 0.2]])
    options, path = {"columns": "temperature,-,specific_heat"}, tmp_path / "table.npy"
    if kind == "text":
        path.write_text("A title\nT(K) x C\n" + "\n".join(" ".join(map(str, r)) for r in table))
    elif kind == "vectors":
        path = saved(tmp_path, "mat", C=table[:, 2], T=table[:, 0])
        options = {"array": "T,C", "columns": "temperature,specific_heat"}
    elif kind in KINDS:
        path = saved(tmp_path, kind, table=table, mass=2.0)
    else:
        np.save(path, table if kind == "npy" else table.T)
    curves = read_data(path, where="temperature>0.5", **options)
    assert (curves.temperatures.tolist(), curves.values.tolist()) == ([1, 2, 4], [0.4, 0.3, 0.2])
    assert not curves.warnings


def test_columns_name_samples_and_counts_in_text_and_keep_the_row_numbers(tmp_path):
    path = tmp_path / "table.txt"
    path.write_text("0.3;1;-1;4\n0.2;-1;-1;1\n")
    shots = read_data(path, columns=["-", "q7", "q2", "count"])
    assert (shots.bits.tolist(), shots.counts.tolist()) == ([[1, 0], [1, 1]], [4, 1])
    path.write_text("17 01 XZ\n3 11 XZ\nmany 10 XZ\n")
    with pytest.raises(InputError, match="row 3"):
        read_data(path, columns="count,outcome,basis")
    with pytest.raises(InputError, match="names 2 columns, and the rows have 3"):
        read_data(path, columns="outcome,basis")


@pytest.mark.parametrize("kind", KINDS[:-1])
def test_a_complex_state_keeps_the_sign_of_y(tmp_path, kind):
    path = saved(tmp_path, kind, state1=np.array([[0.6, -0.2j], [0.2j, 0.4]]), T=1.0)
    table = read_data(path)
    assert table.values.tolist() == pytest.approx([1, 0, 0.4, 0.2])
    assert any("column,row" in warning for warning in table.warnings) == (kind == "hdf5")
    assert read_data(path, axes="column,row").values[2] == pytest.approx(-0.4)


@pytest.mark.parametrize("compressed", [False, True])
def test_matlab_structs_cells_and_text(tmp_path, compressed):
    cells = np.empty(2, object)
    cells[:] = [BITS.astype(bool), (1 - BITS).astype(np.int16)]
    strings = ["".join(map(str, row)) for row in BITS]
    variables = {"run": {"spins": BITS, "beta": 2.0}, "cells": cells, "lines": strings}
    scipy.io.savemat(path := tmp_path / "a.mat", variables, do_compression=compressed)
    for array in ("run.spins", "spins", "run", "cells{1}", "lines"):
        assert (read_data(path, array=array).bits == BITS).all()
    assert (read_data(path, array="cells/2").bits == 1 - BITS).all()
    assert read_runs(path, ReadOptions(array="run", by="beta"))[0].conditions == {"beta": 2}


def test_hdf5_groups_attributes_and_labelled_axes(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        for group, bits in (("cold", BITS), ("hot", 1 - BITS)):
            file[f"{group}/s"] = bits[:6].T
            file[f"{group}/s"].dims[0].label, file[f"{group}/s"].dims[1].label = "site", "shot"
            file[group].attrs["T"] = len(group)
        file["table/pauli"], file["table/value"] = ["X0", "Z0"], [0.1, 0.2]
    (run,) = read_runs(path, ReadOptions(array="/hot/s", by="T"))
    assert run.conditions == {"T": 3}
    assert (run.data.bits == 1 - BITS[:6]).all()
    assert read_data(path, array="table").values.tolist() == [0.1, 0.2]
    with pytest.raises(InputError, match="could be any of 'cold/s', 'hot/s'"):
        read_data(path, array="s")
