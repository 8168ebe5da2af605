"""Files that could pass for something that they are not."""

import io
import itertools

import numpy as np
import pytest

from eeb_learn import InputError, read_data
from eeb_learn._io.model_files.edges import read_edge_list
from eeb_learn._io.readout import read_calibration

HISTOGRAM = [(12, 1, -1, 1), (7, -1, -1, 1), (30, 1, 1, -1), (1, -1, 1, 1)]


def text(*lines):
    return io.StringIO("".join(f"{line}\n" for line in lines))


@pytest.mark.parametrize("end", [",", ",NaN", ",,", "array"])
def test_a_histogram_with_an_empty_last_column(end):
    lines = [",".join(map(str, row)) + end.replace("array", ",") for row in HISTOGRAM]
    shots = read_data(np.genfromtxt(lines, delimiter=",") if end == "array" else text(*lines))
    assert shots.counts.tolist() == [12, 7, 30, 1]
    assert "last column is empty" in shots.warnings[0]  # A spin may have been lost.
    assert (shots.bits == (np.array(HISTOGRAM)[:, 1:] < 0)).all()


def test_a_histogram_whose_counts_are_empty_does_not_pass_for_single_shots():
    lines = [",".join(map(str, row[1:])) + "," for row in HISTOGRAM]
    assert "If it should hold the counts" in read_data(text(*lines)).warnings[0]
    with pytest.raises(InputError, match="'count' entry is empty"):
        read_data(text("a,b,c,count", *lines))


@pytest.mark.parametrize(("header", "turn"), [("a,b,c", 0), (",a,b,c", 0), ("a,b,c,", 1)])
def test_counts_without_a_name_do_not_pass_for_row_numbers(header, turn):
    shots = read_data(text(header, *(",".join(map(str, r[turn:] + r[:turn])) for r in HISTOGRAM)))
    assert (shots.bits == (np.array(HISTOGRAM)[:, 1:] < 0)).all()
    assert "a column named count" in shots.warnings[0]


def test_distinct_samples_without_counts_get_a_warning():
    rng = np.random.default_rng(0)
    samples = rng.choice([-1, 1], (200, 7))
    distinct = np.unique(samples, axis=0)
    every = rng.permutation([*itertools.product([-1, 1], repeat=7)])
    by_energy = {"spins": rng.permutation(distinct)[:20], "energy": np.arange(20.0)}
    for merged in (distinct[:30], distinct[::-1], distinct[:30, ::-1], every, by_energy):
        assert "no counts" in read_data(merged).warnings[0]
    for whole in (
        samples,
        samples[:12],
        samples[np.lexsort(samples.T)],
        rng.choice([-1, 1], (99, 40)),
    ):
        assert not read_data(whole).warnings


@pytest.mark.parametrize("labels", [(0, 1, 5), ("q0", "q1", "q5"), ("0", "1", "5")])
def test_a_calibration_that_lacks_a_measured_qubit_is_refused(labels):
    rows = "0,0.01", "1,0.02", "2,0.03"
    for source in (text("qubit,error", *rows), text(*rows), {0: 0.01, 1: 0.02, 2: 0.03}):
        with pytest.raises(InputError, match="no rate for qubit 5"):
            read_calibration(source, 3, labels)
    with pytest.raises(InputError, match="no rate for qubit 7"):
        read_calibration(text("qubit,error", *rows), 3, (7, 8, 9))
    rates, notes = read_calibration(text("site,error", *rows), 3, labels)
    assert rates[:, 0].tolist() == [0.01, 0.02, 0.03]
    assert "taken as the sites 0 to 2" in notes[0]


def test_a_key_does_not_override_the_basis_of_its_record():
    record = {"basis": "XZ", "counts": {"01": 3}}
    for key in ("first", "xz"):
        assert read_data({key: record}, format="standard").recipes.tolist() == [[0, 2]]
    with pytest.raises(InputError, match="'ZZ' states the basis 'XZ'"):
        read_data({"ZZ": record}, format="standard")


@pytest.mark.parametrize("header", ["i,j,J", "u,v,V", "J,i,j"])
def test_a_capital_in_an_edges_file_is_a_coupling(header):
    rows = ("0.5,0,1", "0.7,1,2") if header[0] == "J" else ("0,1,0.5", "1,2,0.7")
    findings = []
    assert read_edge_list(text(header, *rows), findings, 3).tolist() == [[0, 1], [1, 2]]
    assert "not used" in str(*findings)


def test_where_tells_a_time_t_from_a_temperature_t():
    lines = "basis,outcome,count,t,T", "Z,0,1,1,2", "Z,0,10,2,1", "Z,0,100,1,1"
    assert read_data(text(*lines), where="t=1").total == 101
    assert read_data(text(*lines), where="T=1").total == 110
