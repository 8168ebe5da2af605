"""The engine of free fermions, against dense matrices."""

from itertools import permutations

import numpy as np
import pytest
from scipy.sparse import eye_array
from simulation_cases import along, tfim, xxz

from eeb_learn._simulators.dense import DenseSimulator
from eeb_learn._simulators.fermions import FermionSimulator
from eeb_learn._simulators.protocol import SimulationRequest
from pauli_algebra import PauliBatch, PauliSum


def request_for(terms, coefficients, directions):
    strings = PauliBatch.from_codes(np.indices((4,) * terms.qubits).reshape(terms.qubits, -1).T)
    return SimulationRequest(
        terms=terms,
        coefficients=coefficients,
        strings=strings,
        weights=eye_array(len(strings), format="csr"),
        directions=directions,
        tolerance=np.zeros(len(strings)),
    )


@pytest.mark.parametrize("axes", list(permutations("XYZ")))
@pytest.mark.parametrize("scale", [0, 1, 20])
def test_every_string_and_its_derivatives(axes, scale):
    x, y, z = axes
    terms = (along(2 * x, 4) + along(2 * y, 4) + along(z, 4) + along(x + z + x, 4)).strings
    coefficients, *directions = np.random.default_rng(0).normal(size=(3, len(terms)))
    request = request_for(terms, scale * coefficients, np.array(directions))
    found, exact = FermionSimulator().simulate(request), DenseSimulator().simulate(request)
    np.testing.assert_allclose(found.values, exact.values, atol=1e-9)
    np.testing.assert_allclose(found.derivatives, exact.derivatives, atol=1e-7)
    logarithm = FermionSimulator().log_partition(request).values
    assert logarithm == pytest.approx(DenseSimulator().log_partition(request).values)


def test_no_directions():
    h = tfim(qubits=3)
    request = request_for(h.strings, h.coefficients.real, np.zeros((0, len(h))))
    found = FermionSimulator().simulate(request)
    np.testing.assert_allclose(found.values, DenseSimulator().simulate(request).values, atol=1e-9)


@pytest.mark.parametrize(
    "h",
    [xxz(), tfim() + along("Z", 5), tfim() + PauliSum.from_terms({"Z0 Z4": 1}), tfim(qubits=65)],
)
def test_what_it_refuses(h):
    assert FermionSimulator().refusal(h.strings)
    assert FermionSimulator().refusal(tfim().strings) is None
