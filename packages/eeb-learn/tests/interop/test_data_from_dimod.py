"""Boltzmann samples of a dimod model, and the way back to one."""

import json

import numpy as np
import pytest

from eeb_learn import InputError, learn, read_data
from eeb_learn._io.model_files.hamiltonians import read_hamiltonian

dimod = pytest.importorskip("dimod")

TERMS = {"Z0": 0.3, "Z1": 0, "Z2": -0.2, "Z0 Z1": -0.7, "Z1 Z2": 0.4}


def model(names=(4, 30, 128)):
    a, b, c = names
    return dimod.BQM({c: -0.2, a: 0.3, b: 0}, {(a, b): -0.7, (b, c): 0.4}, 0, "SPIN")


def sampled(bqm):
    """Every state with its expected count, in columns that are not sorted."""
    exact = dimod.ExactSolver().sample(bqm)
    counts = np.rint(20_000 * np.exp(-exact.record.energy + exact.first.energy)).astype(int)
    columns = [exact.variables.index(name) for name in bqm.variables]
    samples = exact.record.sample[:, columns], [*bqm.variables]
    return dimod.SampleSet.from_samples_bqm(samples, bqm, num_occurrences=counts, sort_labels=False)


def coefficients(h):
    return dict(zip(h.strings.labels(), h.coefficients.real, strict=True))


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_a_sample_set_in_every_form(vartype, tmp_path):
    samples = sampled(model().change_vartype(vartype, inplace=False))
    for packed in (True, False):
        text = json.dumps(samples.to_serializable(pack_samples=packed))
        (tmp_path / f"{packed}.json").write_text(text)
    samples.to_pandas_dataframe().to_csv(tmp_path / "table.csv")
    for source, format in (
        (samples, None),
        (samples, "dimod"),
        (tmp_path / "True.json", None),
        (tmp_path / "False.json", None),
        (tmp_path / "table.csv", "dimod"),
    ):
        shots = read_data(source, format=format)
        assert (shots.labels, shots.snapshots, shots.warnings) == ((4, 30, 128), True, ())
        assert coefficients(learn(shots, workers=1).hamiltonian) == pytest.approx(TERMS, abs=2e-3)


@pytest.mark.parametrize("names", [(4, 30, 128), (1, 2, 0), "abc", ((0, 0), (0, 1), (1, 0))])
@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_a_model_is_matched_to_the_samples_by_its_labels(names, vartype):
    bqm = model(names).change_vartype(vartype, inplace=False)
    result = learn(sampled(bqm), hamiltonian=bqm / 2, lattice="complete", workers=1)
    assert result.groups[0].coefficient == pytest.approx(2, abs=5e-3)
    fields, couplings, _ = bqm.to_ising()
    expected = dimod.BQM(fields, couplings, 0, "SPIN")
    learned, states = result.to_dimod(), dimod.ExactSolver().sample(expected)
    assert set(learned.variables) == set(names)
    assert learned.energies(states) == pytest.approx(expected.energies(states), abs=5e-3)


def test_triples_give_a_polynomial():
    result = learn(sampled(model()), terms=[*TERMS, "Z0 Z1 Z2"], workers=1)
    polynomial, states = result.to_dimod(), dimod.ExactSolver().sample(model())
    assert frozenset((4, 30, 128)) in polynomial
    assert polynomial.energies(states) == pytest.approx(states.record.energy, abs=5e-3)


def test_what_else_a_sampler_reports_is_named():
    samples = dimod.append_data_vectors(sampled(model()), chain_break_fraction=np.arange(8) % 2 / 2)
    samples.info["timing"] = {"qpu_access_time": 5}
    (warning,) = read_data(samples).warnings
    assert "chain_break_fraction" in warning
    assert len(read_data(samples, where="chain_break_fraction=0").bits) == 4


def test_what_does_not_match_is_refused():
    with pytest.raises(InputError, match="the qubit 0 is none of the data's: 1, 2, 3"):
        read_hamiltonian(model((0, 1, 2)), qubits=3, labels=(1, 2, 3))
    with pytest.raises(InputError, match="the data name none"):
        read_hamiltonian(model("abc"), qubits=3)
    with pytest.raises(InputError, match="SPIN or BINARY"):
        read_data(dimod.SampleSet.from_samples([{"a": 1, "b": 0}], "INTEGER", 0))


@pytest.mark.parametrize("packed", [False, True])
def test_samples_serialised_as_bytes(packed):
    states = dimod.ExactSolver().sample(model())
    states.record.num_occurrences = np.arange(1, 9)
    found = read_data(states.to_serializable(use_bytes=True, pack_samples=packed))
    assert (found.bits == read_data(states).bits).all()
    assert (found.counts.tolist(), found.labels) == ([*range(1, 9)], (4, 30, 128))


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_a_polynomial_has_the_energies_that_dimod_gives_it(vartype):
    polynomial = dimod.BinaryPolynomial({"abc": 0.8, "ac": -0.3, "b": 0.5, (): 2}, vartype)
    states = dimod.ExactPolySolver().sample_poly(polynomial)
    states.record.num_occurrences = np.arange(1, 9)
    shots = read_data(states)
    h = read_hamiltonian(polynomial, qubits=3, labels=shots.labels)
    energies = h.to_matrix().diagonal().real[shots.bits @ [4, 2, 1]]
    assert np.ptp(energies - states.record.energy) < 1e-12


@pytest.mark.parametrize("names", [("0", "1", "2"), ("2", "10", "1"), ("07", "8", "9")])
def test_variables_named_by_digits_come_back_as_they_were(names):
    states = dimod.ExactSolver().sample(problem := model(names))
    states.record.num_occurrences = 1e6 * np.exp(-states.record.energy)
    learned = learn(states, lattice="complete", workers=1).to_dimod()
    assert set(learned.variables) == set(names)
    assert learned.energies(states) == pytest.approx(problem.energies(states), abs=0.01)
