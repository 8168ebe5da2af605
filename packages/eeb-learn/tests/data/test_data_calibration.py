"""A whole device's readout errors, of which the measured qubits' are used."""

import numpy as np
import pytest
from data_cases import saved

from eeb_learn import InputError, read_data
from eeb_learn._io.preparation import prepare_data

DEVICE = """Qubit,T1 (us),Readout assignment error,Prob meas0 prep1,Prob meas1 prep0
0,180,0.015,0.02,0.01
1,187,0.035,0.04,0.03
2,194,0.7,0.9,0.5
3,201,,,
4,208,0.055,0.06,0.05
"""
BITS = np.array([[0, 1], [1, 1], [0, 0]])


def prepared(folder, table, **fields):
    shots = read_data({"bits": BITS, **fields})
    return prepare_data(shots, format=None, sigma=None, readout_error=saved(folder, table))


@pytest.mark.parametrize("table", [DEVICE, DEVICE.replace("\n", "\nQ").removesuffix("Q")])
@pytest.mark.parametrize(
    ("fields", "rates", "named"),
    [
        ({}, [[0.01, 0.02], [0.03, 0.04]], "0, 1 were used"),
        ({"measured_qubits": [4, 1]}, [[0.03, 0.04], [0.05, 0.06]], "1, 4 were used"),
    ],
)
def test_the_measured_qubits_rows_are_used(tmp_path, table, fields, rates, named):
    data, found, _ = prepared(tmp_path, table, **fields)
    assert found.tolist() == rates
    assert named in " ".join(data.notes)


def test_a_table_of_just_the_sites_needs_no_labels(tmp_path):
    found = prepared(tmp_path, "site,error\n0,0.1\n1,0.2\n", measured_qubits=[1, 7]).readout_error
    assert found[:, 0].tolist() == [0.1, 0.2]


@pytest.mark.parametrize(("qubits", "cause"), [([0, 7], "no rate for qubit 7"), ([0, 2], "row 4")])
def test_a_measured_qubit_needs_a_usable_row(tmp_path, qubits, cause):
    with pytest.raises(InputError, match=cause):
        prepared(tmp_path, DEVICE, measured_qubits=qubits)
