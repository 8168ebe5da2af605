"""Bloqade's batches and reports, from its emulators and as a task for Aquila holds them."""

import io

import numpy as np
import pytest

from eeb_learn._io.options import ReadOptions
from eeb_learn._io.reading import read_runs

# Its own dependencies warn of one another.
pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture
def analog():
    return pytest.importorskip("bloqade.analog")


def program(analog):
    atoms = analog.start.add_position([(0, 0), (0, 6), (9, 0), (9, 6)], [True, True, True, False])
    drive = atoms.rydberg.rabi.amplitude.uniform.piecewise_linear([0.1, "t", 0.1], [0, 5, 5, 0])
    return drive.batch_assign(t=[0.05, 0.3])


def assert_as_reported(analog, batch, shots):
    report = batch.report()
    for source in (batch, report, io.StringIO(analog.dumps(batch))):
        runs = read_runs(source, ReadOptions())
        assert [run.conditions for run in runs] == [{"t": 0.05}, {"t": 0.3}]
        for run, ground in zip(runs, report.bitstrings(), strict=True):
            assert run.data.total == len(ground) >= shots
            assert sorted(run.data.bits.tolist()) == sorted((1 - ground[:, :3]).tolist())
            assert run.data.positions == pytest.approx(np.array([[0, 0], [0, 1], [1.5, 0]]))
            assert not run.data.warnings


def test_the_emulators(analog):
    assert_as_reported(analog, program(analog).bloqade.python().run(50), 50)
    assert_as_reported(analog, program(analog).braket.local_emulator().run(50), 50)


def test_copies_of_an_array_on_aquila(analog):
    from bloqade.analog.submission.ir import task_results

    batch = program(analog).parallelize(20).quera.mock()._compile(10)
    rng = np.random.default_rng(0)
    for task in batch.tasks.values():
        filling = np.array(task.task_ir.lattice.filling)
        loaded = filling * (rng.random((10, len(filling))) < 0.98)
        shots = [
            task_results.QuEraShotResult(
                shot_status="Completed",
                pre_sequence=row.tolist(),
                post_sequence=(row * (rng.random(len(row)) < 0.6)).tolist(),
            )
            for row in loaded
        ]
        task.task_id = "task"
        task.task_result_ir = task_results.QuEraTaskResults(
            task_status="Completed", shot_outputs=shots
        )
    assert_as_reported(analog, batch, 40)
