"""Pulser's counts and states must agree on which atom is excited."""

import json

import numpy as np
import pytest

from eeb_learn import Shots, read_data
from eeb_learn._io.model_files.hamiltonians import read_hamiltonian
from pauli_algebra import PauliBatch

# It warns of its own older classes.
pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture
def sequence():
    """Turns the first of two distant atoms by 2 radians."""
    pulser = pytest.importorskip("pulser")
    sequence = pulser.Sequence(pulser.Register({"b": (0, 0), "a": (40, 0)}), pulser.MockDevice)
    sequence.declare_channel("beam", "rydberg_local", initial_target="b")
    sequence.add(pulser.Pulse.ConstantPulse(400, 5, 0, 0), "beam")
    return sequence


def assert_turned(source, format=None):
    data, strings = read_data(source, format=format), PauliBatch.from_labels(["Z0", "Z1"])
    table = data.to_table(strings) if isinstance(data, Shots) else data
    assert table.values[table.strings.find(strings)] == pytest.approx([np.cos(2), 1], abs=0.1)
    return data


def test_the_emulators_results_states_and_counts(sequence):
    emulator = pytest.importorskip("pulser_simulation").QutipEmulator.from_sequence(sequence)
    results = emulator.run()
    state = results.get_final_state()
    assert "pure" in assert_turned(results).warnings[0]
    for source in (results.sample_final_state(5000), state, state.proj(), state.proj().full()):
        assert_turned(source, "pulser")
    h = read_hamiltonian(state.proj(), format="pulser")
    assert {s.label: c for s, c in h}["Z1"] == pytest.approx(0.25)


def test_a_backends_results(sequence):
    simulation = pytest.importorskip("pulser_simulation")
    from pulser.backend import BitStrings, StateResult

    def run(observable):
        config = simulation.QutipConfig(observables=[observable])
        return simulation.QutipBackendV2(sequence, config=config).run()

    counted = run(BitStrings(num_shots=5000, evaluation_times=[0.5, 1.0]))
    for source in (counted, json.loads(counted.to_abstract_repr())):
        shots = assert_turned(source)
        assert (shots.total, shots.labels, shots.warnings) == (5000, ("b", "a"), ())
    results = run(StateResult())
    assert_turned(results)
    assert_turned(results.final_state)


def test_a_noisy_simulation(sequence):
    from pulser import NoiseModel

    noise = NoiseModel(state_prep_error=0.001, p_false_pos=0.001, runs=5, samples_per_run=1000)
    emulator = pytest.importorskip("pulser_simulation").QutipEmulator
    assert assert_turned(emulator.from_sequence(sequence, noise_model=noise).run()).total == 5000
