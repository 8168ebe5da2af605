"""Rows around a table, matrices as text, and the ways in which long or unusual files are read."""

import io
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from data_cases import counts_of, errors_of, saved, values_of

from eeb_learn import InputError, read_data
from eeb_learn._io.sources import delimited, numpy_files, text

VALUES = {"X0": 0.5, "Z1": -0.25}
COUNTS = "basis,outcome,count\nXZ,01,12\nXZ,10,5\n"


@pytest.mark.parametrize(
    ("above", "below"),
    [
        (",-,\n", ""),
        ("-,a.u.,a.u.\n", ""),
        ("label,[1],[1]\n", "Total,0.25,\n"),
        ("", "Sum,0.25\n"),
    ],
)
def test_units_and_totals_are_skipped_with_a_note(tmp_path, above, below):
    content = f"pauli,value,stderr\n{above}X0,0.5,0.01\nZ1,-0.25,0.01\n{below}"
    table = read_data(saved(tmp_path, content))
    assert (values_of(table), table.warnings) == (VALUES, ())
    assert "skipped" in table.notes[-1]


def test_a_unit_that_scales_is_refused(tmp_path):
    with pytest.raises(InputError, match="per cent"):
        read_data(saved(tmp_path, "pauli,value\n,%\nX0,0.5\n"))


@pytest.mark.parametrize(
    ("foot", "warned"), [("Total,,17\n", 0), (",,17\n", 0), ("Total,,20\n", 1), ("Total,,20", 1)]
)
def test_a_total_of_counts_is_checked(tmp_path, foot, warned):
    shots = read_data(saved(tmp_path, COUNTS + foot))
    assert counts_of(shots) == {"XZ 01": 12, "XZ 10": 5}
    assert sum("says 20 shots" in warning for warning in shots.warnings) == warned


@pytest.mark.parametrize("options", [{}, {"delimiter": ","}, {"header": "state of two qubits"}])
@pytest.mark.parametrize("y", [0, 0.4])
def test_a_density_matrix_as_text(tmp_path, options, y):
    first = np.real_if_close([[0.6, 0.15 - 0.5j * y], [0.15 + 0.5j * y, 0.4]])
    np.savetxt(tmp_path / "rho.txt", np.kron(first, np.diag([0.25, 0.75])), **options)
    values = values_of(read_data(tmp_path / "rho.txt"))
    assert [values[p] for p in ("X0", "Y0", "Z0", "Z1")] == pytest.approx([0.3, y, 0.2, -0.5])


def test_a_matrix_with_an_accountants_minus_is_refused(tmp_path):
    with pytest.raises(InputError, match="parentheses"):
        read_data(saved(tmp_path, "0.6,(0.1)\n(0.1),0.4\n"))


def test_a_version_3_header_keeps_its_names():
    rows = np.array([("X0", 0.5, 0.01)], [("pauli", "U2"), ("value", float), ("σ", float)])
    with warnings.catch_warnings(action="ignore"):
        np.save(stream := io.BytesIO(), rows)
    stream.seek(0)
    assert errors_of(read_data(stream)) == {"X0": 0.01}


@pytest.mark.parametrize(("last", "itemsize"), [(1, 1), (0.5, 8), (300, 8), (np.nan, 8)])
def test_a_large_array_of_floats_is_narrowed_only_without_loss(monkeypatch, last, itemsize):
    monkeypatch.setattr(numpy_files, "_BYTES_PER_READ", 64)
    np.save(stream := io.BytesIO(), array := np.r_[np.tile([1.0, -1], 20), last])
    stream.seek(0)
    read = numpy_files.read_npy(stream, "spins")
    np.testing.assert_array_equal(read, array)
    assert read.itemsize == itemsize


def test_the_string_arrays_of_pandas():
    labels = pd.array([*VALUES], dtype="string")
    for source in ((labels, [0.5, -0.25]), {"pauli": labels, "value": [0.5, -0.25]}):
        assert values_of(read_data(source)) == VALUES


@pytest.mark.parametrize(
    ("content", "cause"), [('{"X0": 0.5, "Z1', "truncated"), ('{"X0": 0.5 "Z1": 0}', "not valid")]
)
def test_json_that_is_cut_is_told_from_json_that_is_wrong(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read_data(saved(tmp_path, content))


def test_a_widened_table_keeps_its_strings():
    table = read_data(VALUES)
    assert (table.widened(100).qubits, values_of(table.widened(100))) == (100, VALUES)
    assert table.widened(1) is table


@pytest.fixture(params=["pyarrow", "no pyarrow"])
def long_rows(request, monkeypatch):
    """Rows that count as a long file of many chunks, and their values."""
    if request.param == "pyarrow":
        pytest.importorskip("pyarrow")
    else:
        monkeypatch.setitem(sys.modules, "pyarrow", None)
    monkeypatch.setattr(text, "CHUNK_LENGTH", 1000)
    monkeypatch.setattr(delimited, "_LONG_FILE_LINES", 10)
    values = (np.random.default_rng(0).uniform(-1, 1, 300) ** 9).tolist()
    return ["pauli,value", *(f"X{at},{value!r}" for at, value in enumerate(values))], values


def test_a_long_file_gives_the_very_same_numbers(tmp_path, long_rows):
    rows, values = long_rows
    rows[200:200] = ["# recalibrated", "", rows[0]]
    assert read_data(saved(tmp_path, "\n".join(rows) + "\n")).values.tolist() == values


@pytest.mark.parametrize(
    ("end", "cause"),
    [("Z0,nan\n", "NaN"), ("Z0,1,2\n", "2 cells"), ("Q0,0.5\n", "letter"), ("Z0,0.1", "truncated")],
)
def test_a_long_file_names_the_row_of_a_fault(tmp_path, long_rows, end, cause):
    with pytest.raises(InputError, match=f"row 302.*{cause}"):
        read_data(saved(tmp_path, "\n".join([*long_rows[0], end])))
