"""A long job says so at once, and a hopeless one stops early."""

import numpy as np
import pytest

from eeb_learn import Shots, learn
from eeb_learn._data.run import Run
from eeb_learn._execution.stopwatch import Stopwatch
from eeb_learn._methods.protocol import Problem
from eeb_learn._methods.windows import method
from eeb_learn._methods.windows.goodness.findings import Cramped, FewShotsForWindows
from eeb_learn._model.model import Model
from eeb_learn._vocabulary.types import no_progress
from pauli_algebra import Lattice, local_strings


def random_shots(qubits, shots):
    generator = np.random.default_rng(0)
    return Shots(*(generator.integers(kinds, size=(shots, qubits)) for kinds in (3, 2)))


def assessed(lattice, shots):
    model, data = (
        Model.tied(lattice, local_strings(lattice, 2)),
        random_shots(lattice.qubits, shots),
    )
    return method.Windows().assess(Problem((Run(data),), (model,), 0.01, Stopwatch(no_progress)))


@pytest.mark.parametrize(
    ("lattice", "shots", "troubles", "long"),
    [
        (Lattice.chain(100), 10**4, [], False),
        (Lattice.chain(2000), 10**3, [], True),
        (Lattice.grid(9, 5), 500, [FewShotsForWindows], True),
        (Lattice.complete(11), 10**4, [Cramped], True),
    ],
    ids=["chain", "long chain", "few shots", "complete"],
)
def test_time_and_troubles_are_known_beforehand(lattice, shots, troubles, long):
    assessment = assessed(lattice, shots)
    assert [type(trouble) for trouble in assessment.troubles] == troubles
    assert (assessment.seconds > 10) == long


def test_a_long_job_stops_if_its_first_windows_have_no_finite_hamiltonian(monkeypatch):
    monkeypatch.setattr(method, "_LONG_JOB", 0.0)
    monkeypatch.setattr(method, "local_cores", lambda: 1)
    warm = random_shots(16, 2000)
    pure = Shots(warm.recipes, warm.bits * (warm.recipes != 2))
    options = {"method": "windows", "terms": [f"Z{i}" for i in range(16)], "max_window": 3}
    stopped = learn(pure, **options)
    assert (stopped.verdict, stopped.windows.fits) == ("inconclusive", ())
    assert len(stopped.undetermined) == 16
    assert "The fit was stopped" in stopped.summary()
    assert learn(pure, window=3, **options).windows.fits
    assert learn(warm, **options).verdict == "consistent"
