"""``by`` and ranges in ``where``: each run must be what its rows give when read alone."""

import json

import numpy as np
import pandas as pd
import pytest

from eeb_learn import InputError, read_data
from eeb_learn._io.options import ReadOptions
from eeb_learn._io.reading import read_runs

TIMES = [5, 1, 20, 1, 5, 5, 20, 1] * 3
SPINS = np.random.default_rng(0).choice([-1, 1], (len(TIMES), 4))


def runs_of(source, **options):
    return read_runs(source, ReadOptions(**options))


def samples(**others):
    return pd.DataFrame(SPINS, columns=["s0", "s1", "s2", "s3"]).assign(time=TIMES, **others)


@pytest.mark.parametrize("form", ["frame", "csv", "records", "arrays"])
def test_samples_split_by_a_column_in_the_order_of_first_appearance(tmp_path, form):
    samples().to_csv(tmp_path / "samples.csv", index=False)
    source = {
        "frame": samples(),
        "csv": tmp_path / "samples.csv",
        "records": samples().to_dict("records"),
        "arrays": {"spins": SPINS, "time": np.array(TIMES, np.float32)},
    }[form]
    runs = runs_of(source, by="time")
    assert [run.conditions for run in runs] == [{"time": 5}, {"time": 1}, {"time": 20}]
    for run in runs:
        assert (run.data.bits == (SPINS[np.equal(TIMES, run.conditions["time"])] < 0)).all()
        assert run.data.counts is None
        assert not run.data.warnings


def test_a_run_of_only_plus_ones_keeps_the_signs_of_its_file():
    runs = runs_of({"spins": np.array([[1, 1], [1, 1], [1, -1]]), "t": [0, 0, 1]}, by="t")
    assert [run.data.bits.tolist() for run in runs] == [[[0, 0], [0, 0]], [[0, 1]]]


def test_counts_and_values_split_too(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("basis,outcome,count,T\nZZ,00,6,1.0\nXZ,01,4,2\nZZ,10,9,1\n")
    assert [(r.conditions, r.data.total) for r in runs_of(path, by="T")] == [
        ({"T": 1}, 15),
        ({"T": 2}, 4),
    ]
    path.write_text("pauli,value,T,side\nZ0,0.5,1,a\nZ0,0.1,2,a\nX0,0.2,1,a\nZ0,0.3,1,b\n")
    runs = runs_of(path, by="T,side")
    assert [(*run.conditions.values(), run.data.values.tolist()) for run in runs] == [
        (1, "a", [0.5, 0.2]),
        (2, "a", [0.1]),
        (1, "b", [0.3]),
    ]


def test_whole_records_split_at_two_depths(tmp_path):
    def records(first):
        return [{"basis": "Z", "counts": {"0": first + at}, "hold": at} for at in (0, 1)]

    path = tmp_path / "runs.json"
    path.write_text(json.dumps([{"beta": beta, "data": records(10 * beta)} for beta in (1, 2)]))
    runs = runs_of(path, by="beta,hold", format="standard")
    found = sorted((r.conditions["beta"], r.conditions["hold"], r.data.total) for r in runs)
    assert found == [(1, 0, 10), (1, 1, 11), (2, 0, 20), (2, 1, 21)]
    with pytest.raises(InputError, match=r"2 runs.*--where beta=1.*--by beta"):
        read_data(path)


def test_a_column_that_follows_the_runs_is_named_and_one_that_does_not_is_doubted():
    data = runs_of(samples(delta=np.multiply(TIMES, 2), knob=[0, 2] * 12), by="time")[0].data
    assert any("--by time,delta" in note for note in data.notes)
    (warning,) = data.warnings
    assert "--where knob=0" in warning
    assert "--by knob" in warning


@pytest.mark.parametrize(
    ("where", "kept"),
    [("time>5", [20]), ("time>=5", [5, 20]), ("time>1,time<20", [5]), ("time!=5", [1, 20])],
)
def test_where_takes_ranges_and_makes_no_condition(where, kept):
    (run,) = runs_of(samples(), where=where)
    assert (run.data.bits == (SPINS[np.isin(TIMES, kept)] < 0)).all()
    assert run.conditions == {}
    assert [run.conditions["time"] for run in runs_of(samples(), where=where, by="time")] == kept


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"by": "tim"}, "no field 'tim'.*'time'"),
        ({"by": "gap"}, "some rows have no 'gap'"),
        ({"where": "time>late"}, "a number after the >"),
        ({"where": "time>20"}, "no row has time > 20"),
    ],
)
def test_bad_choices_name_their_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        runs_of(samples(gap=[None, 2.5] * 12), **options)


def test_samples_sorted_within_each_run_are_not_taken_for_a_time_series():
    table = samples().sort_values("time")
    table["energy"] = table.groupby("time").cumcount()
    assert all(run.data.counts is not None for run in runs_of(table, by="time"))


def test_a_stray_word_among_numbers_is_doubted():
    runs = runs_of(samples(hold=["#DIV/0!", *[0.5] * 23]), by="hold")
    assert any("'#DIV/0!' in another" in warning for warning in runs[1].data.warnings)
