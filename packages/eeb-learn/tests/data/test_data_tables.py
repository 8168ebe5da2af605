"""Expectation tables: every way of saving one gives the same values, and faults are named."""

import bz2
import gzip
import io
import json
import lzma
import pickle
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from data_cases import errors_of, saved, values_of

from eeb_learn import ExpectationTable, InputError, read_data
from eeb_learn._io.sources import text
from pauli_algebra import Lattice, PauliBatch, PauliString, PauliSum, local_strings

VALUES = {"X0 Y2": 0.25, "Z1": -0.5, "Y0": 0.125}
CLEAN = "pauli,value,stderr\nX0 Y2,0.25,0.01\nZ1,-0.5,0.02\nY0,0.125,0.03\n"
ERRORS = {"X0 Y2": 0.01, "Z1": 0.02, "Y0": 0.03}
FRAME = pd.DataFrame(
    {"pauli": [*VALUES], "value": [*VALUES.values()], "stderr": [*ERRORS.values()]}
)


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


SAVED_FORMS = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "windows-1252": ("Température à 3 K\n" + CLEAN.replace("-", "–")).encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(table=CLEAN),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "white space": CLEAN.replace(",", "   "),
    "one space": CLEAN.replace(",", " "),
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": FRAME.to_csv(decimal=",", index=False),
    "all quoted": FRAME.to_csv(quoting=1),
    "spaces": CLEAN.replace(",", " , ").replace("\n", " \n "),
    "no-break spaces": CLEAN.replace(" ", "\u00a0"),
    "lower case": CLEAN.lower(),
    "upper case": CLEAN.upper(),
    "unicode minus": CLEAN.replace("-", "−"),
    "title": "Pauli values\nRun 7, 2024\n\n# pauli,value\n" + CLEAN,
    "commented header": "# " + CLEAN,
    "comments and blanks": CLEAN.replace("\nZ1", "\n\n,,\n# Z1,9,9\n  \nZ1") + "\n\n",
    "remark": CLEAN.replace("0.02", "0.02  # measured twice"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "header again": CLEAN.replace("\nZ1", "\npauli,value,stderr\nZ1"),
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "no header": CLEAN.partition("\n")[2],
    "pandas index": FRAME.to_csv(),
    "labels as index": FRAME.set_index("pauli").rename_axis(None).to_csv(),
    "unnamed columns": pd.DataFrame(FRAME.to_numpy()).to_csv(),
    "other order": FRAME.iloc[:, ::-1].to_csv(index=False),
    "synonyms": CLEAN.replace("pauli,value,stderr", "Observable,Expectation value,Std. Err."),
    "symbols": CLEAN.replace("pauli,value,stderr", "Pauli string (P),⟨P⟩,σ"),
    "other column": FRAME.assign(state='a, "b"\nc').to_csv(index=False),
    "letters and sites": 'op,sites,value,err\nXY,"0,2",0.25,0.01\nZ,1,-0.5,0.02\nY,0,0.125,0.03\n',
    "two site columns": "op,i,j,value,err\nXY,0,2,0.25,0.01\nZ,1,,-0.5,0.02\nY,0,,0.125,0.03\n",
    **{o: FRAME.to_json(orient=o) for o in ("records", "columns", "split", "table", "values")},
    "markdown": "| pauli | value | stderr |\n| --- | --: | --- |\n"
    + "".join(f"| {p} | {VALUES[p]} | {ERRORS[p]} |\n" for p in VALUES),
    "printed by python": repr({p: (complex(VALUES[p]), ERRORS[p]) for p in VALUES}),
    "json with a trailing comma": FRAME.to_json(orient="records")[:-1] + ",]",
    "json lines": FRAME.to_json(orient="records", lines=True),
    "json of records": FRAME.set_index("pauli").to_json(orient="index"),
    "json of pairs": "// run 7\n" + json.dumps({p: [VALUES[p], ERRORS[p]] for p in VALUES}),
    "json document": json.dumps({"backend": "a", "metadata": {}, "data": FRAME.to_dict("list")}),
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_a_table_reads_alike_however_it_was_saved(tmp_path, form):
    table = read_data(saved(tmp_path, SAVED_FORMS[form]))
    assert (values_of(table), errors_of(table), table.qubits) == (VALUES, ERRORS, 3)
    assert table.warnings == ()


@pytest.mark.parametrize(
    "label",
    ["Y2 X0", "x0y2", "XIY", "X I Y", "+X_Y", "X0*Y2", "[X0 Y2]", "X(0) @ Y(2)", "X_0 Y_2", "X₀Y₂",
     "PauliX(wires=[0]) @ PauliY(wires=[2])", "<X0 Y2>", "X0 I1 Y2", "X⊗I⊗Y", "'X0 Y2", "σx0 σy2"],
)  # fmt: skip
def test_spellings_of_a_label(label):
    assert values_of(read_data({label: 0.25})) == {"X0 Y2": 0.25}


@pytest.mark.parametrize(
    "number",
    ["(0.25+0j)", "0.25-1e-17j", "0.25 + 0.0im", "2.5E-01", "2.5D-1", "+.25", "25%", "1/4", "0,25",
     "np.float64(0.25)", "np.complex128(0.25+0j)", "2.5*^-1", "０.２５", "'0.25"],
)  # fmt: skip
def test_spellings_of_a_number(tmp_path, number):
    assert read_data(saved(tmp_path, f"pauli;value\nZ0;{number}\n")).values.tolist() == [0.25]


@pytest.mark.parametrize(
    "source",
    [
        VALUES,
        {PauliString(label): np.float32(value) for label, value in VALUES.items()},
        {((0, "X"), (2, "Y")): 0.25, ((1, "Z"),): -0.5 + 0j, ((0, "Y"),): np.array(0.125)},
        [*VALUES.items()],
        VALUES.items(),
        ([*VALUES], [*VALUES.values()]),
        (np.array([*VALUES]), np.array([*VALUES.values()]), 0.01),
        (PauliBatch.from_labels(VALUES), [*VALUES.values()]),
        PauliSum.from_terms(VALUES),
        FRAME,
        FRAME.set_index("pauli"),
        FRAME.convert_dtypes(),
        FRAME.to_dict(),
        FRAME.to_records(),
        FRAME.to_numpy(),
        [[*FRAME.columns], *FRAME.to_numpy().tolist()],
        pd.Series(VALUES),
    ],
)
def test_python_objects(source):
    assert values_of(read_data(source)) == VALUES


@pytest.mark.parametrize("mark", [": ", " = "])
def test_typed_lines(tmp_path, mark):
    content = "".join(f"{label}{mark}{value}\n" for label, value in VALUES.items())
    assert values_of(read_data(saved(tmp_path, content))) == VALUES


def test_open_files():
    assert values_of(read_data(io.StringIO(CLEAN))) == VALUES


def test_parquet(tmp_path):
    pytest.importorskip("pyarrow")
    FRAME.to_parquet(path := tmp_path / "table")
    assert errors_of(read_data(path)) == ERRORS
    with pytest.raises(InputError, match="truncated"):
        read_data(saved(tmp_path, path.read_bytes()[:-20]))


def test_parquet_without_pyarrow_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match="pip install pyarrow"):
        read_data(saved(tmp_path, b"PAR1\0\0"))


def test_only_dense_labels_turn_round_in_qiskit_order():
    source = {"IYX": 0.1, "-ZII": 0.2, "X0 Z1": 0.3}
    ours, theirs = read_data(source), read_data(source, format="qiskit")
    assert values_of(ours) == {"Y1 X2": 0.1, "Z0": -0.2, "X0 Z1": 0.3}
    assert values_of(theirs) == {"X0 Y1": 0.1, "Z2": -0.2, "X0 Z1": 0.3}
    assert "site 0 on the left" in ours.notes[0]
    assert "site 0 on the right" in theirs.notes[0]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("X1,NaN,0.1", "NaN"),
        ("X1,inf,0.1", "not a finite number"),
        ("X1,,0.1", "value is empty"),
        ("X1,(0.5),0.1", "parentheses"),
        ("X1,0.5±0.1,0.1", "column of its own"),
        ('X1,"0.1\n5",0.1', "not a finite number"),
        ("X1,1.7,0.01", "far outside"),
        ("X1,0.5+0.2j,0.01", "imaginary part"),
        ("X1,0.5,-0.1", "negative"),
        ("X1,0.5", "standard error is missing"),
        ("X1", "expected 3 cells"),
        ("X1,0,5,0,1", "semicolons"),
        ("Q1,0.5,0.1", "unknown letter 'Q'"),
        ("X1 Y,0.5,0.1", "neither sparse"),
        ("X1 Z1,0.5,0.1", "site 1 twice"),
        ("X99999999999,0.5,0.1", "below 10000"),
        ("iXYZ,0.5,0.1", "factor of i"),
        ("XXXX...,0.5,0.1", "to_label"),
        ("0132,0.5,0.1", "number the letters differently"),
        (",0.5,0.1", "label is empty"),
        ("I,0.5,0", "identity"),
        ("I,0.125,0", "multiply them by 8"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, cause):
    with pytest.raises(InputError, match=rf"data\.csv, row [56]: .*{cause}"):
        read_data(saved(tmp_path, f"{CLEAN}{row}\nZ0,0.1,0.1\n"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("# nothing\n\n", "empty"),
        ("pauli,value\n", "empty"),
        ("{}", "empty"),
        ("pauli,value\nI,1\n", "no string other than the identity"),
        ("pauli,coefficient\nX0,1\n", "looks like a Hamiltonian"),
        ("pauli,chance\nX0,0.5\n", "row 1: expected the columns"),
        ("pauli,mean,estimate\nX0,0.5,0.4\n", "could both be"),
        ("pauli,value\nXY,0.5\nXYZ,0.5\n", "row 3: .* 3 letters"),
        ("pauli,value\nXY,0.5\nZ2,0.5\n", "row 3: .*site 2"),
        ("pauli,re,im\nX0,0.5,0.2\n", "imaginary part"),
        ('pauli,value,note\nX0,0.5,"a\nZ0,0.1,b\n', "quotation mark"),
        ('{"X0": 0.5, "Z0": 0.', "JSON"),
        ("{'X0': 0.5, 'X0': 0.1}", "JSON"),
        ("{'X0': open('ran', 'w')}", "JSON"),
        ('{"X0": true}', "entry 'X0'"),
        ("[" * 100_000, "JSON"),
        (gzip.compress(CLEAN.encode())[:-9], "truncated"),
        (CLEAN.encode("utf-16")[:-1], "truncated"),
        (CLEAN.encode() + bytes(9), "zero bytes"),
        (pickle.dumps(VALUES), "pickle"),
        (zipped(**{"[Content_Types].xml": ""}), "Save the sheet as CSV"),
    ],
    ids=lambda case: repr(case)[:30],
)
def test_a_bad_file_is_named(tmp_path, content, cause):
    with pytest.raises(InputError, match=rf"data\.csv.*{cause}"):
        read_data(saved(tmp_path, content))


def test_a_missing_file_a_folder_and_an_unknown_format(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match="cannot read the file"):
            read_data(path)
    with pytest.raises(InputError, match="must be one of standard, qiskit"):
        read_data(VALUES, format="quil")


@pytest.mark.parametrize("style", ["{:.6f}", "{:.6e}", "{!r}", "{:.6f},1e-05"])
def test_a_file_cut_inside_its_last_row_is_never_misread(tmp_path, style):
    values = np.random.default_rng(1).uniform(-1, 1, 40).tolist()
    header = "pauli,value,stderr\n" if "," in style else "pauli,value\n"
    whole = header + "".join(f"Z{site},{style.format(v)}\n" for site, v in enumerate(values))
    right = read_data(saved(tmp_path, whole))
    assert read_data(saved(tmp_path, whole[:-1])).warnings == ()
    for end in range(whole.rindex("Z") + 1, len(whole) - 1):
        try:
            table = read_data(saved(tmp_path, whole[:end]))
        except InputError:
            continue
        assert style == "{!r}"  # Only there can the last few digits go unnoticed.
        assert table.values == pytest.approx(right.values, abs=1e-12)


def test_typed_numbers_need_no_last_line_end(tmp_path):
    table = read_data(saved(tmp_path, "pauli,value\nX0,0.25\nY0,0.15\nZ0,0.35\nZ1,0.45\nX1,0.1"))
    assert (table.values[-1], table.warnings) == (0.1, ())


def test_noise_may_put_a_value_outside_the_range():
    assert read_data({"Z0": 1.05}).warnings == ()
    assert read_data({"Z0": (1.9, 0.5)}).warnings == ()
    assert read_data({"Z0": (0.5 + 0.01j, 0.01)}).values[0] == 0.5
    assert "probably too small" in read_data({"Z0": (1.05, 1e-4)}).warnings[0]


def test_the_identity_becomes_exact():
    table = read_data({"I": (1.001, 0.001), "Z0": (0.5, 0.001)})
    assert (table.values[0], table.stderr[0], table.warnings) == (1, 0, ())
    assert "identity" in read_data({"I": 0.98, "Z0": 0.5}).warnings[0]


def test_repeats_are_merged_by_their_errors():
    table = read_data(
        [("X0 Z1", 0.5, 0.1), ("Z1 X0", 0.6, 0.2), ("Y0", 0.1, 0.1), ("Y0", 0.1, 0.1),
         ("Z0", 0.3, 0.1), ("Z0", 0.2, 0)]
    )  # fmt: skip
    assert values_of(table) == pytest.approx({"X0 Z1": 0.52, "Y0": 0.1, "Z0": 0.2})
    assert errors_of(table) == pytest.approx({"X0 Z1": 125**-0.5, "Y0": 0.1, "Z0": 0})
    assert table.warnings == ()


@pytest.mark.parametrize(
    "content", [CLEAN + "Z1,0.5,0.02\n", '{"X0": 0.1, "Z1": -0.5, "Z1": 0.5}'], ids=["csv", "json"]
)
def test_repeats_that_disagree_are_warned_of(tmp_path, content):
    table = read_data(saved(tmp_path, content))
    assert values_of(table)["Z1"] == 0
    assert "Z1 is -0.5 at" in table.warnings[0]


def test_errors_come_from_shots_and_an_unknown_error_column_is_flagged():
    counted = read_data({"pauli": ["Z0"], "value": [0.6], "shots": [10_000]})
    assert counted.stderr[0] == pytest.approx(0.008, rel=1e-3)
    table = read_data({"pauli": ["Z0"], "value": [0.6], "variance": [0.1]})
    assert table.stderr is None
    assert "'variance' was ignored" in table.warnings[0]


def test_sites_from_one_are_flagged_until_renumbered():
    table = read_data({"X1 X2": 0.5, "Z3": 0.1})
    assert "--sites 1-3" in table.warnings[0]
    assert values_of(table.restrict("1-3")) == {"X0 X1": 0.5, "Z2": 0.1}
    assert table.restrict("1-3").warnings == ()


def test_rows_keep_their_numbers_across_quick_and_careful_chunks(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "CHUNK_LENGTH", 500)
    labels = local_strings(Lattice.chain(70), 2).labels()
    values = np.random.default_rng(0).uniform(-1, 1, len(labels)).tolist()
    rows = [f"{label},{value!r}\n" for label, value in zip(labels, values, strict=True)]
    rows[100], rows[400] = rows[100].lower(), "# a comment\n\n" + rows[400]
    table = read_data(saved(tmp_path, "pauli,value\n" + "".join(rows)))
    assert values_of(table) == dict(zip(labels, values, strict=True))
    rows[700] = "Z0,7\n"
    with pytest.raises(InputError, match="row 704: "):
        read_data(saved(tmp_path, "pauli,value\n" + "".join(rows)))


def test_a_table_checks_and_transforms_itself():
    strings = PauliBatch.from_labels(["I", "X0 Y2", "Z1", "Y0"])
    table = ExpectationTable(strings, [1, 0.25, -0.5, 0.125])
    assert table.with_sigma(0.1).stderr.tolist() == [0, 0.1, 0.1, 0.1]
    assert values_of(table.restrict([2, 0])) == {"I": 1, "Y0 X1": 0.25, "Y1": 0.125}
    assert table.with_qubits(70).qubits == 70
    assert read_data(table).notes
    for fault in (
        lambda: ExpectationTable(strings, [1, 2]),
        lambda: ExpectationTable(strings, [1, 0, 0, np.nan]),
        lambda: ExpectationTable(strings, [1, 0, 0, 0], [0, 0, 0, -1]),
        lambda: read_data(ExpectationTable(strings, [1, 0, 0, 5])),
        lambda: read_data(table, format="qiskit"),
        lambda: table.with_sigma(float("nan")),
        lambda: table.with_qubits(2),
        lambda: table.restrict([0, 0]),
        lambda: table.restrict([3]),
    ):
        with pytest.raises(InputError):
            fault()
