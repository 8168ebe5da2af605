"""Shots and density matrices: each container and convention gives the same measurements."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from data_cases import counts_of, saved, values_of
from numpy.lib import format as npy_format
from reference import gibbs_state, random_chain, sample_shots, xxz

from eeb_learn import InputError, Shots, read_data

COUNTS = {"XZY 011": 1200, "XZY 100": 5, "ZZX 001": 17, "ZZX 000": 3}
CLEAN = "basis,outcome,count\nXZY,011,1200\nXZY,100,5\nZZX,001,17\nZZX,000,3\n"
NO_ZEROS = "basis,outcome,count\nXZY,11,1200\nXZY,100,5\nZZX,1,17\nZZX,0,3\n"
QISKIT = {"YZX": {"110": 1200, "001": 5}, "XZZ": {"100": 17, "000": 3}}

RECIPES, BITS = np.array([[0, 2, 1], [2, 2, 0]]), np.array([[0, 1, 1], [1, 0, 0]])
TWO_SHOTS = {"XZY 011": 1, "ZZX 100": 1}


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        NO_ZEROS,
        CLEAN.replace("XZY", "X0 Y2 Z1").replace("ZZX", "z0z1x2"),
        CLEAN.lower().replace(",", " ; ").encode("utf-16"),
        CLEAN.replace("basis,outcome,count", "Setting,Bit string,Shots"),
        CLEAN.partition("\n")[2],
        CLEAN.replace("1200", '"1,200"'),
        CLEAN.replace("1200", "1.200").replace(",", ";"),
        CLEAN.replace("1200", "1 200"),
        CLEAN.replace("1200", "1.2e3"),
        CLEAN.replace(",0", ",'0"),
        pd.read_csv(io.StringIO(CLEAN), dtype={"outcome": float, "count": float}).to_csv(),
        "basis,outcome,count\nXZY,+--,1200\nXZY,-++,5\nZZX,++-,17\nZZX,+++,3\n",
        "basis,outcome,count\nX Z Y,1 -1 -1,1200\nX Z Y,−1 1 1,5\nZ Z X,1 1 -1,17\nZZX,+1 1 1,3\n",
        pd.read_csv(io.StringIO(CLEAN)).to_json(orient="records"),
    ],
    ids=range(15),
)
def test_counts_read_alike_however_they_were_saved(tmp_path, content):
    shots = read_data(saved(tmp_path, content))
    assert (counts_of(shots), shots.total, shots.warnings) == (COUNTS, 1225, ())
    assert "Site 0 is on the left" in shots.notes[0]


def test_counts_in_python_objects():
    assert counts_of(read_data(pd.read_csv(io.StringIO(CLEAN)))) == COUNTS
    assert counts_of(read_data([(*key.split(), count) for key, count in COUNTS.items()])) == COUNTS


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("XZY,010,-1", "negative"),
        ("XZY,010,0.25", "Probabilities"),
        ("XZY,010,NaN", "NaN"),
        ("XZY,010,1e30", "too large"),
        ("XZY,010", "expected 3 cells"),
        ("XZY,01,1", "2 symbols"),
        ("XZY,10,1", "2 symbols"),
        ("XZY,0101,1", "4 symbols"),
        ("XZY,102,1", "binary"),
        ("XZY,1.01E+10,1", "spreadsheet"),
        ("XZY,1 -1 1,1", "all bits"),
        ("XZ,010,1", "2 symbols"),
        ("XQY,010,1", "'Q'"),
        ("XIY,010,1", "Name the basis"),
        ("021,010,1", "expected the letters"),
    ],
)
def test_a_bad_row_of_counts_is_named(tmp_path, row, cause):
    with pytest.raises(InputError, match=rf"data\.csv, row 6: .*{cause}"):
        read_data(saved(tmp_path, f"{CLEAN}{row}\n"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("basis,outcome,probability\nXZ,01,0.5\n", "whole counts"),
        ("basis,outcome,value\nXZ,01,0.5\n", "expected the columns"),
        ("basis,outcome,count\nXZ,01,0\n", "no shots"),
        ("basis,outcome,count\nXZ,01,1.000\nXZ,11,2.000\n", "ambiguous"),
        ("basis,outcome,count\n02,01,5\n", "number them differently"),
        ("basis,outcome,count\nXZ,0x1,5\n", "--format qiskit"),
        ("basis,outcome,count\nXZ,0,5\nXZ,1,7\n", "1 symbols"),
        ("n,basis,outcome\n1,XZ,01\n2,XZ,11\n3,ZZ,00\n4,ZZ,10\n", "number the rows"),
        (f"basis,outcome,count\n{'Z' * 20},{'1' * 15}00000,1\n{'Z' * 20},101,1\n", "15 digits"),
        (json.dumps(QISKIT), "--format qiskit .* --format standard"),
        ('{"00": 5, "11": 7}', "without their basis"),
        ("X Z\nZ Z\n", "Give both files"),
        ("2\nZ 1 X 0\n", "row 2: .*eigenvalues"),
        ("2\nZ 1 X -1\nZ 1 X\n", "row 3: .*truncated"),
    ],
    ids=lambda case: case[:30],
)
def test_ambiguous_or_bad_shots_are_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=rf"data\.csv.*{cause}"):
        read_data(saved(tmp_path, content))


def test_counts_cut_between_rows_are_flagged(tmp_path):
    rows = [
        f"{basis},{outcome},50\n" for basis in ("XX", "YY", "ZZ", "XZ") for outcome in ("00", "11")
    ]
    assert read_data(saved(tmp_path, "basis,outcome,count\n" + "".join(rows))).warnings == ()
    cut = read_data(saved(tmp_path, "basis,outcome,count\n" + "".join(rows[:-1])))
    assert "may be truncated" in cut.warnings[0]


@pytest.mark.parametrize(
    ("source", "format"),
    [
        (QISKIT, "qiskit"),
        ({"YZX": {"0x6": 1200, "0x1": 5}, "XZZ": {"0b100": 17, "0 00": 3}}, "qiskit"),
        ({"X0 Z1 Y2": QISKIT["YZX"], "X2 Z0 Z1": QISKIT["XZZ"]}, "qiskit"),
        ([{"basis": basis, "counts": counts} for basis, counts in QISKIT.items()], "qiskit"),
        ({"shots": 1225, "counts": QISKIT}, "qiskit"),
        ({"XZY": {"011": 1200, "100": 5}, "ZZX": {"001": 17, "000": 3}}, "standard"),
        (
            {"XZY": [[0, 1, 1]] * 1200 + [[1, 0, 0]] * 5, "ZZX": ["001"] * 17 + ["000"] * 3},
            "pennylane",
        ),
        ({"102": QISKIT["YZX"], "001": QISKIT["XZZ"]}, "qiskit-experiments"),
        (
            [
                {"metadata": {"m_idx": [1, 0, 2], "clbits": [0, 1, 2]}, "counts": QISKIT["YZX"]},
                {"metadata": {"m_idx": [0, 0, 1], "clbits": [0, 1, 2]}, "counts": QISKIT["XZZ"]},
            ],
            None,
        ),
    ],
)
def test_counts_by_basis(tmp_path, source, format):
    assert counts_of(read_data(source, format=format)) == COUNTS
    assert counts_of(read_data(saved(tmp_path, json.dumps(source)), format=format)) == COUNTS


@pytest.mark.parametrize("format", [None, "huang"])
def test_huang(tmp_path, format):
    path = saved(tmp_path, "# shadows\n3\r\nX 1 Z -1 Y -1 \r\n\r\nz −1 z +1 x 1")
    assert counts_of(read_data(path, format=format)) == TWO_SHOTS


def test_a_one_in_huangs_format_is_an_eigenvalue(tmp_path):
    assert counts_of(read_data(saved(tmp_path, "2\nZ 1 X 1\n"))) == {"ZX 00": 1}


@pytest.mark.parametrize(
    ("bases", "outcomes", "format"),
    [
        ("X Z Y\nZ Z X\n", "0 1 1\n1 0 0\n", None),
        ("Bases of run 7\nxzy\n\nzzx", "# bits\n011\n100", None),
        ("X,Z,Y\nZ,Z,X\n", "1,-1,-1\n-1,1,1\n", None),
        ("q0 q1 q2\nX Z Y\nZ Z X\n", "0.0 1.0 1.0\n1.000000000000000000e+00 0. 0.\n", None),
        (",0,1,2\n0,X,Z,Y\n1,Z,Z,X\n", pd.DataFrame(BITS).to_csv(), None),
        ("0,1,2\nX,Z,Y\nZ,Z,X\n", pd.DataFrame(BITS).to_csv(index=False), None),
        ("YZX\nXZZ\n", "110\n001\n", "qiskit"),
        ("0 2 1\n2 2 0\n", "0 1 1\n1 0 0\n", "pennylane"),
    ],
)
def test_a_pair_of_files_in_either_order(tmp_path, bases, outcomes, format):
    pair = saved(tmp_path, bases, "a.txt"), saved(tmp_path, outcomes, "b.txt")
    assert counts_of(read_data(pair, format=format)) == TWO_SHOTS
    assert counts_of(read_data(pair[::-1], format=format)) == TWO_SHOTS


def test_a_first_shot_is_not_taken_for_column_numbers(tmp_path):
    pair = saved(tmp_path, "X,Z\n", "a.txt"), saved(tmp_path, "0,1\n", "b.txt")
    assert counts_of(read_data(pair)) == {"XZ 01": 1}


@pytest.mark.parametrize(
    ("bases", "outcomes", "cause"),
    [
        ("X Z\nZ Z\n", "0 1\n", "2 rows of bases .* 1 of outcomes"),
        ("X Z\nZ Z\n", "0 1\n1\n", r"b\.txt, row 2"),
        ("X Z\nZ Z\n", "X Z\nZ Z\n", "expected bits"),
        ("0 2\n", "0 1\n", "number them differently"),
        ("0 1\n", "1 1\n", "number them differently"),
    ],
)
def test_a_bad_pair(tmp_path, bases, outcomes, cause):
    with pytest.raises(InputError, match=cause):
        read_data((saved(tmp_path, bases, "a.txt"), saved(tmp_path, outcomes, "b.txt")))


def test_the_stored_shots_still_load():
    assert counts_of(read_data(Path(__file__).with_name("shots-v1.npz"))) == TWO_SHOTS


@pytest.mark.parametrize(
    ("arrays", "format"),
    [
        ({"recipes": RECIPES, "bits": BITS, "format_version": 1}, None),
        ({"recipes": np.asfortranarray(RECIPES).astype(">i4"), "bits": BITS == 1}, None),
        ({"recipes": RECIPES * 1.0, "bits": 1.0 - 2 * BITS}, None),
        ({"recipes": (RECIPES + 1) % 3, "bits": BITS}, "qiskit-experiments"),
        ({"bases": np.array([*"XYZ"])[RECIPES], "outcomes": BITS}, None),
        ({"basis": np.array(["XZY", "ZZX"]), "outcome": np.array([b"011", b"100"])}, None),
    ],
)
def test_named_arrays(tmp_path, arrays, format):
    np.savez_compressed(path := tmp_path / "shots.npz", **arrays)
    assert counts_of(read_data(path, format=format)) == TWO_SHOTS
    assert counts_of(read_data(arrays, format=format)) == TWO_SHOTS


def test_unnamed_integers_need_a_format(tmp_path):
    np.savez(path := tmp_path / "shots.npz", BITS, RECIPES)
    for source in (path, (RECIPES, BITS), (BITS, RECIPES), np.stack([BITS, RECIPES])):
        assert counts_of(read_data(source, format="pennylane")) == TWO_SHOTS
        with pytest.raises(InputError, match="number them differently"):
            read_data(source)
    assert counts_of(read_data((["XZY", "ZZX"], ["011", "100"]))) == TWO_SHOTS


def test_arrays_of_bytes_are_not_copied():
    recipes, bits = RECIPES.astype(np.int8), BITS.astype(bool)
    shots = read_data({"recipes": recipes, "bits": bits})
    assert np.shares_memory(shots.recipes, recipes)
    assert np.shares_memory(shots.bits, bits)


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"recipes": RECIPES + 1, "bits": BITS}, r"recipes\[0, 1\] is 3"),
        ({"recipes": RECIPES + 256, "bits": BITS}, r"recipes\[0, 0\] is 256"),
        ({"recipes": RECIPES, "bits": -BITS}, r"bits\[0, 1\] is -1"),
        ({"recipes": RECIPES, "bits": BITS * np.nan}, "nan"),
        ({"recipes": RECIPES, "bits": BITS.T}, "one shape"),
        ({"recipes": RECIPES[:0], "bits": BITS[:0]}, "no shots"),
        ({"recipes": RECIPES, "bits": BITS, "counts": [1, -1]}, "negative"),
        ({"recipes": RECIPES}, "'recipes' and 'bits'"),
        ({"bases": RECIPES, "outcomes": BITS}, "number them differently"),
        ({"recipes": RECIPES.astype(object), "bits": BITS}, "pickled"),
        ({"recipes": RECIPES, "bits": BITS, "format_version": 2}, "Upgrade"),
    ],
)
def test_bad_arrays(tmp_path, arrays, cause):
    np.savez(path := tmp_path / "shots.npz", **arrays)
    with pytest.raises(InputError, match=rf"shots\.npz.*{cause}"):
        read_data(path)


def test_a_header_that_promises_too_much_allocates_nothing(tmp_path):
    buffer = io.BytesIO()
    header = {"descr": "<c16", "fortran_order": False, "shape": (2**25, 2**25)}
    npy_format.write_array_header_1_0(buffer, header)
    with pytest.raises(InputError, match="would need about 18 PB"):
        read_data(saved(tmp_path, buffer.getvalue()))


@pytest.mark.parametrize("hamiltonian", [random_chain(4, 0), xxz(5)], ids=["random", "xxz"])
def test_bases_in_the_opposite_order_are_noticed(hamiltonian):
    rho = gibbs_state(hamiltonian)
    for seed in range(10):
        shots = sample_shots(rho, 10_000, seed)
        arrays = {"recipes": shots.recipes, "bits": shots.bits, "counts": shots.counts}
        assert read_data(arrays).warnings == ()
        mirrored = read_data(arrays | {"recipes": shots.recipes[:, ::-1]})
        assert "opposite qubit orders" in mirrored.warnings[0]


def test_transposed_arrays_are_noticed():
    zeros = np.zeros((4, 1000), int)
    assert "transpose" in read_data({"recipes": zeros, "bits": zeros}).warnings[0]


def test_shots_restrict_themselves():
    assert counts_of(Shots(RECIPES, BITS).restrict([2, 0])) == {"YX 10": 1, "XZ 01": 1}


def test_a_density_matrix_in_both_orders(tmp_path):
    y, z = np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
    np.save(path := tmp_path / "rho.npy", np.kron(np.eye(2) + 0.5 * y, np.eye(2) + 0.2 * z) / 4)
    for format, expected in ((None, ("Y0", "Z1", "Y0 Z1")), ("qiskit", ("Y1", "Z0", "Z0 Y1"))):
        table = read_data(path, format=format)
        nonzero = {label: value for label, value in values_of(table).items() if abs(value) > 1e-12}
        assert nonzero == pytest.approx(
            dict(zip(("I", *expected), (1, 0.5, 0.2, 0.1), strict=True))
        )
        assert (len(table), table.stderr, table.warnings) == (16, None, ())


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (np.eye(3) / 3, "shape"),
        (np.ones(4) / 2, "pure state"),
        (np.eye(2), "trace is 2"),
        ([[0.5, 0.1], [0.3, 0.5]], "not Hermitian"),
        ([[0.5, 0.6], [0.6, 0.5]], "negative eigenvalues"),
        ([[0.5, np.nan], [0, 0.5]], "nan"),
        (np.broadcast_to(0.0, (2**13, 2**13)), "limit is 12 qubits"),
    ],
)
def test_a_matrix_that_is_no_state(matrix, cause):
    with pytest.raises(InputError, match=cause):
        read_data(matrix)


def test_a_pure_state_passes_and_a_noisy_one_is_flagged():
    assert read_data([[0.5, 0.5], [0.5, 0.5]]).warnings == ()
    assert "taken for noise" in read_data(np.diag([0.6, 0.3, 0.101, -0.001])).warnings[0]
