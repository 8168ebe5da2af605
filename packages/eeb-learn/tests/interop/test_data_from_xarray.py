"""xarray's objects are read by their dimensions' names and their coordinates' order."""

import numpy as np
import pytest

from eeb_learn import InputError, read_data
from eeb_learn._io.options import ReadOptions
from eeb_learn._io.reading import read_runs

xarray = pytest.importorskip("xarray")

BITS = np.random.default_rng(0).integers(0, 2, (3, 20, 2, 3))
COORDINATES = {"hold": [5.0, 1.0, 2.0], "shot": range(20), "y": [0, 6.5], "x": [-1, 2, 10]}
IMAGES = xarray.DataArray(BITS, COORDINATES, [*COORDINATES], name="images")


def assert_runs(source):
    runs = {run.conditions["hold"]: run for run in read_runs(source, ReadOptions())}
    for hold, bits in zip(COORDINATES["hold"], BITS, strict=True):
        assert runs[hold].conditions == {"hold": hold}
        assert (runs[hold].data.bits == bits.reshape(20, 6)).all()
        assert (runs[hold].data.grid, runs[hold].data.warnings) == ((2, 3), ())


@pytest.mark.parametrize("seed", range(8))
def test_no_transposing_or_shuffling_changes_the_shots(seed):
    rng = np.random.default_rng(seed)
    shuffled = IMAGES.isel({name: rng.permutation(size) for name, size in IMAGES.sizes.items()})
    shuffled = shuffled.transpose(*rng.permutation(IMAGES.dims).tolist())
    assert_runs(shuffled if seed % 2 else shuffled.to_dataset())


def test_a_netcdf_file(tmp_path):
    pytest.importorskip("h5netcdf")
    IMAGES.isel(x=[2, 0, 1]).T.to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    assert_runs(tmp_path / "a.nc")


def test_sites_masks_and_bases_go_by_their_names():
    spins = xarray.DataArray(BITS[0, :3, 0], {"qubit": ["q10", "q2", "q3"]}, ["shot", "qubit"])
    shots = read_data(xarray.Dataset({"spins": spins.T, "keep": ("shot", [True, False, True])}))
    assert shots.labels == ("q2", "q3", "q10")
    assert (shots.bits == BITS[0, [0, 2], 0][:, [1, 2, 0]]).all()
    shots = read_data(xarray.Dataset({"bits": spins.T, "recipes": 2 * spins}))
    assert (shots.bits == BITS[0, :3, 0][:, [1, 2, 0]]).all()
    assert (shots.recipes == 2 * shots.bits).all()
    with pytest.raises(InputError, match=r"'dim_0' is not known.*--axes"):
        read_data(xarray.DataArray(BITS[0, :, 0]))


def test_values_over_strings_and_a_condition():
    values = xarray.DataArray([[0.1, 0.2], [0.3, 0.4]], {"pauli": ["X0", "Z0"], "beta": [1, 2]})
    assert read_data(values, where="beta=2").values.tolist() == [0.2, 0.4]
    assert read_data(values.sel(beta=1)).values.tolist() == [0.1, 0.3]
