import csv
from dataclasses import replace

import numpy as np
import pytest
from made_results import made_eeb_result, made_result, with_groups, with_only_z

from eeb_learn._io.model_files.hamiltonians import read_hamiltonian
from eeb_learn._vocabulary.errors import InputError


def csv_rows(result, tmp_path):
    result.to_csv(tmp_path / "h.csv")
    with (tmp_path / "h.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_hamiltonian_holds_the_coefficients_and_scales_with_the_temperature():
    result = made_result(3, known_temperature=2.5)
    np.testing.assert_array_equal(
        result.hamiltonian.coefficients_of(result.terms), result.coefficients
    )
    np.testing.assert_allclose(
        result.hamiltonian_in_units.to_matrix(), 2.5 * result.hamiltonian.to_matrix()
    )
    frame = result.to_frame()
    np.testing.assert_array_equal(frame["h_coefficient"], 2.5 * result.coefficients)
    np.testing.assert_array_equal(frame["h_stderr"], 2.5 * result.stderr)


def test_units_need_a_temperature():
    with pytest.raises(InputError, match="temperature"):
        _ = made_result(3).hamiltonian_in_units


def test_the_frame_has_a_row_per_term():
    result = made_eeb_result(3)
    frame = result.to_frame()
    assert list(frame.columns) == ["pauli", "coefficient", "stderr", "uncertainty"]
    assert list(frame["pauli"]) == result.terms.labels()
    assert frame["stderr"].isna().all()


def test_the_csv_reads_back_exactly(tmp_path):
    result = with_groups(made_result(4, known_temperature=3.0))
    result.to_csv(tmp_path / "h.csv")
    read = read_hamiltonian(tmp_path / "h.csv", qubits=4)
    np.testing.assert_array_equal(read.coefficients_of(result.terms), result.coefficients)


@pytest.mark.parametrize("name", ["=1+1", "+x", "-J", "@SUM(A1)", "\t=1", "\r\n=1"])
def test_a_group_name_is_no_formula(tmp_path, name):
    rows = csv_rows(with_groups(made_result(3), rename={"ZZ": name}), tmp_path)
    assert {row["pauli"]: row["group"] for row in rows}["Z0 Z1"] == "'" + name.strip()


def test_a_group_name_stays_in_its_cell(tmp_path):
    rows = csv_rows(with_groups(made_result(3), rename={"ZZ": 'J, "z"'}), tmp_path)
    assert rows[-1]["group"] == 'J, "z"'


def test_an_undetermined_coefficient_is_never_exported_as_zero(tmp_path):
    result = with_only_z(made_result(3, known_temperature=1.0))
    assert "X0 X1" in result.undetermined
    assert "Z0 Z1" not in result.undetermined
    row = {row["pauli"]: row for row in csv_rows(result, tmp_path)}["X0 X1"]
    assert set(row.values()) == {"X0 X1", ""}
    with pytest.raises(InputError):
        read_hamiltonian(tmp_path / "h.csv")
    assert result.to_frame().set_index("pauli").loc["X0 X1"].isna().all()
    for export in ("hamiltonian", "hamiltonian_in_units"):
        with pytest.raises(InputError, match="22 of 27"):
            getattr(result, export)
    for export in (result.to_qiskit, result.to_pennylane, result.to_openfermion):
        with pytest.raises(InputError, match="without_undetermined"):
            export()


def test_undetermined_terms_can_be_left_out_on_purpose():
    kept = with_groups(with_only_z(made_result(3))).without_undetermined()
    assert sorted(kept.hamiltonian.strings.labels()) == ["Z0", "Z0 Z1", "Z1", "Z1 Z2", "Z2"]
    assert [group.name for group in kept.groups] == ["Z", "ZZ"]
    assert "left out" in kept.warnings[-1]
    with pytest.raises(InputError, match="no coefficient"):
        made_result(2, coefficients=np.full(15, np.nan)).without_undetermined()


def test_equality_is_by_content_and_ignores_timings():
    result = with_only_z(made_result(3))
    assert result == replace(result, timings={"fit": 99.0})
    assert result != replace(result, coefficients=result.coefficients * (1 + 1e-15))
    assert result != replace(result, warnings=("new",))
    assert result != replace(result, windows=None)
    assert result != "result"


def test_arrays_must_match_the_terms():
    with pytest.raises(InputError, match="stderr"):
        made_result(3, stderr=np.ones(2))
