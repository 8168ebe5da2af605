"""Every field beside the measurements is used, known to be harmless, or named in a warning."""

import json

import numpy as np
import pandas as pd
import pytest
from data_cases import counts_of, saved, values_of

from eeb_learn import InputError, read_data

RECIPES = np.array([[0, 2, 1], [0, 2, 1], [2, 2, 0], [2, 2, 0]])
BITS = np.array([[0, 1, 1], [1, 0, 0], [0, 0, 1], [0, 0, 0]])
ROWS = ["XZY 011", "XZY 100", "ZZX 001", "ZZX 000"]
FRAME = pd.DataFrame([row.split() for row in ROWS], columns=["basis", "outcome"])
FLIPS = np.array([[1, 0, 0], [1, 1, 0], [0, 0, 0], [0, 1, 1]], bool)


def as_npz(folder, **fields):
    np.savez(folder / "shots.npz", **{"recipes": RECIPES, "bits": BITS, **fields})
    return folder / "shots.npz"


def as_csv(folder, **fields):
    return saved(folder, FRAME.assign(**fields).to_csv())


def as_records(folder, **fields):
    return saved(folder, FRAME.assign(**fields).to_json(orient="records"), "shots.json")


def as_frame(folder, **fields):
    return FRAME.assign(**fields)


def seen(*counts):
    return {row: count for row, count in zip(ROWS, counts, strict=True) if count}


containers = pytest.mark.parametrize("container", [as_npz, as_csv, as_records, as_frame])


@containers
@pytest.mark.parametrize("name", ["num_occurrences", "weights", "multiplicity", "shots"])
def test_weights_are_counts(tmp_path, container, name):
    shots = read_data(container(tmp_path, **{name: [7, 1, 30, 2]}))
    assert (counts_of(shots), shots.warnings) == (seen(7, 1, 30, 2), ())


@containers
@pytest.mark.parametrize(
    ("name", "kept"),
    [("postselected", (1, 0, 1, 1)), ("is_valid", (1, 0, 1, 1)), ("discard", (0, 1, 0, 0))],
)
def test_masks_drop_rows(tmp_path, container, name, kept):
    shots = read_data(container(tmp_path, **{name: [True, False, True, True]}))
    assert (counts_of(shots), shots.warnings) == (seen(*kept), ())
    assert f"kept {sum(kept)} of 4" in shots.notes[-1]


@containers
@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("beta", [1.0, 1.0, 1.6, 1.6]),
        ("run", [0, 0, 1, 1]),
        ("sample", ["a", "b", "a", "b"]),
        ("comment", ["cold", "cold", "warm", "warm"]),
        ("leakage", [0.01, 0.02, 0.01, 0.03]),
        ("never_heard_of", [5, 6, 7, 8]),
        ("never_heard_of", [5, 5, 5, 5]),
    ],
)
def test_a_doubtful_field_is_named(tmp_path, container, name, cells):
    shots = read_data(container(tmp_path, count=[4, 3, 2, 9], **{name: cells}))
    (warning,) = shots.warnings
    assert repr(name) in warning
    assert counts_of(shots) == seen(4, 3, 2, 9)


@containers
def test_harmless_fields_get_a_note_only(tmp_path, container):
    fields = {"beta": [1.0] * 4, "timestamp": [3, 5, 8, 9], "probability": [0.4, 0.3, 0.2, 0.1]}
    shots = read_data(container(tmp_path, count=[40, 30, 20, 10], **fields))
    assert shots.warnings == ()
    assert all(repr(name) in shots.notes[-1] for name in fields)


def test_a_frequency_that_does_not_follow_from_the_counts_is_named(tmp_path):
    shots = read_data(as_csv(tmp_path, count=[4, 3, 2, 1], frequency=[5.1, 5.1, 5.2, 5.2]))
    assert "'frequency'" in shots.warnings[0]


@pytest.mark.parametrize("name", ["count", "bit_flip", "measured_qubits"])
def test_one_number_changes_no_shot(tmp_path, name):
    shots = read_data(as_npz(tmp_path, **{name: 3}))
    assert counts_of(shots) == seen(1, 1, 1, 1)
    assert repr(name) in shots.warnings[0]


@containers
@pytest.mark.parametrize(
    "where", ["beta=1.6", "Beta = 1.60", {"beta": 1.6}, ["beta=1.6", "beta=2"]]
)
def test_where_picks_a_run(tmp_path, container, where):
    shots = read_data(container(tmp_path, beta=np.float32([1, 1.6, 1.6, 1])), where=where)
    assert (counts_of(shots), shots.warnings) == (seen(0, 1, 1, 0), ())


@pytest.mark.parametrize(
    ("where", "cause"),
    [("beta=3", "'beta' is '1.0', '1.6'"), ("bet=1", "no field 'bet'"), ("beta", "COLUMN=VALUE")],
)
def test_a_where_that_picks_nothing_is_refused(tmp_path, where, cause):
    with pytest.raises(InputError, match=cause):
        read_data(as_csv(tmp_path, beta=[1, 1.6, 1.6, 1]), where=where)


def test_rows_that_lack_the_chosen_field_get_a_warning(tmp_path):
    shots = read_data(as_csv(tmp_path, beta=[1, None, 1.6, 1]), where="beta=1")
    assert counts_of(shots) == seen(1, 0, 0, 1)
    assert "no 'beta'" in shots.warnings[0]


def test_where_picks_values():
    frame = pd.DataFrame({"pauli": ["X0", "X0"], "value": [0.1, 0.5], "T": [2, 1]})
    assert values_of(read_data(frame, where="T=1")) == {"X0": 0.5}


def test_where_reaches_into_metadata_and_lists_of_runs():
    records = FRAME.to_dict("records")
    nested = [{**record, "metadata": {"beta": at // 2}} for at, record in enumerate(records)]
    runs = [{"beta": 0, "data": records[:2]}, {"beta": 1, "data": records[2:]}]
    arrays = [{"beta": at, "recipes": RECIPES[2 * at :], "bits": BITS[2 * at :]} for at in (0, 1)]
    for source in (nested, runs, {"runs": runs}, arrays):
        assert counts_of(read_data(source, where="beta=1")) == seen(0, 0, 1, 1)
    assert "'metadata.beta'" in read_data(nested).warnings[0]
    with pytest.raises(InputError, match="Pick one with --where beta=0"):
        read_data(runs)


@pytest.mark.parametrize("fields", [{"rho": np.eye(8) / 8}, {"spins": 1 - 2 * BITS}])
def test_other_data_beside_the_shots_are_named_and_left(tmp_path, fields):
    shots = read_data(as_npz(tmp_path, **fields))
    assert counts_of(shots) == seen(1, 1, 1, 1)
    assert repr(*fields) in shots.warnings[0]


def test_flips_are_undone(tmp_path):
    def texts(bits):
        return ["".join(map(str, row)) for row in 1 * bits]

    for source in (
        as_npz(tmp_path, bits=BITS ^ FLIPS, measurement_flips=FLIPS),
        as_csv(tmp_path, outcome=texts(BITS ^ FLIPS), measurement_flips=texts(FLIPS)),
        as_records(tmp_path, outcome=texts(BITS ^ FLIPS), measurement_flips=FLIPS.tolist()),
        {
            "recipes": RECIPES[::2],
            "bits": BITS.reshape(2, 2, 3) ^ FLIPS[:2, None],
            "measurement_flips": FLIPS[:2, None],
        },
    ):
        assert counts_of(read_data(source)) == seen(1, 1, 1, 1)


def test_measured_qubits_order_the_columns(tmp_path):
    qubits = [9, 2, 4]
    document = json.dumps({"measured_qubits": qubits, "data": FRAME.to_dict("records")})
    for source in (
        as_npz(tmp_path, measured_qubits=qubits),
        as_csv(tmp_path, measured_qubits="9 2 4"),
        as_records(tmp_path, measured_qubits=[qubits] * 4),
        saved(tmp_path, document, "document.json"),
    ):
        shots = read_data(source)
        assert [*counts_of(shots)] == ["ZYX 110", "ZYX 001", "ZXZ 010", "ZXZ 000"]
        assert (shots.labels, shots.warnings) == ((2, 4, 9), ())


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"weight": [0.5, 0.25, 1.5, 1]}, "fractions"),
        ({"flip": [0, 1, 1, 0]}, "1 symbols, not 3"),
        ({"keep": [0, 0, 0, 0]}, "no row passes"),
        ({"measured_qubits": ["0 1 2", "0 1 2", "2 1 0", "2 1 0"]}, "differs from row to row"),
    ],
)
def test_fields_that_cannot_be_applied_are_refused(tmp_path, fields, cause):
    with pytest.raises(InputError, match=cause):
        read_data(as_csv(tmp_path, **fields))


def test_a_parquet_files_own_metadata_is_named(tmp_path):
    pyarrow, parquet = map(pytest.importorskip, ("pyarrow", "pyarrow.parquet"))
    table = pyarrow.table({"pauli": ["X0"], "value": [0.5]}, metadata={"scale": "spin 1/2"})
    parquet.write_table(table, tmp_path / "values.parquet")
    assert "'scale'" in read_data(tmp_path / "values.parquet").warnings[0]
