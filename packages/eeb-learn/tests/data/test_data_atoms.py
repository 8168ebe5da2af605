"""Atom arrays as their machines save them, strings of outcomes, and Stim's packed bits."""

import io
import json

import numpy as np
import pytest

from eeb_learn import InputError, read_data
from eeb_learn._io.options import ReadOptions
from eeb_learn._io.preparation import prepare_runs
from eeb_learn._io.reading import read_runs

EXCITED = (np.random.default_rng(0).random((40, 6)) < np.linspace(0.1, 0.5, 6)).astype(int)
GRID = [(x * 6e-6, y * 6e-6) for y in range(2) for x in range(3)]


def text(lines):
    return io.StringIO("".join(f"{line}\n" for line in lines))


def task(excited=EXCITED, sites=GRID, missing=(), **metadata):
    """Two copies of the array, with their atoms shuffled. ``missing`` are (snapshot, site)."""
    size = len(sites)
    order = np.random.default_rng(1).permutation(2 * size).tolist()
    loaded = np.ones_like(excited)
    for at in missing:
        loaded[at] = 0
    pre, post = (
        a.reshape(-1, 2 * size)[:, order].tolist() for a in (loaded, loaded * (1 - excited))
    )
    places = [(sites[at % size][0] + 50e-6 * (at // size), sites[at % size][1]) for at in order]
    mapping = [
        {
            "cluster_index": [at // size, 0],
            "global_location_index": number,
            "cluster_location_index": at % size,
        }
        for number, at in enumerate(order)
    ]
    shots = [
        {"shot_status": "Completed", "pre_sequence": before, "post_sequence": after}
        for before, after in zip(pre, post, strict=True)
    ]
    shots.append({"shot_status": "MissingMeasurement", "pre_sequence": [], "post_sequence": []})
    return {
        "metadata": metadata,
        "task_ir": {"nshots": len(shots), "lattice": {"sites": places, "filling": [1] * 2 * size}},
        "parallel_decoder": {"mapping": mapping},
        "task_result_ir": {"task_status": "Completed", "shot_outputs": shots},
    }


def batch(*tasks, package="bloqade.analog"):
    listed = [[at, {f"{package}.task.braket.BraketTask": each}] for at, each in enumerate(tasks)]
    return text([json.dumps({f"{package}.task.batch.RemoteBatch": {"tasks": listed}})])


@pytest.mark.parametrize("package", ["bloqade.analog", "bloqade"])
def test_each_filled_copy_is_a_shot(package):
    shots = read_data(batch(task(missing=[(3, 4), (8, 0)]), package=package))
    assert (shots.bits == np.delete(EXCITED, [3, 8], axis=0)).all()
    assert shots.grid == (2, 3)
    assert not shots.warnings


def test_positions_that_are_no_square_grid_are_kept():
    stretched = [(x, 1.5 * y) for x, y in GRID]
    shots = read_data(batch(task(sites=stretched)))
    assert shots.grid is None
    assert shots.positions == pytest.approx(np.array(stretched) / 6e-6)


def test_tasks_are_runs_unless_they_ran_the_same_program():
    def runs(*tasks, **options):
        found = read_runs(batch(*tasks), ReadOptions(**options))
        return [(run.conditions, run.data.total) for run in found]

    tasks = task(hold="1", a=2), task(EXCITED[:10], hold="2.5", a=2), task(hold="1", a=2)
    assert runs(*tasks) == runs(*tasks, by="hold") == [({"hold": 1}, 80), ({"hold": 2.5}, 10)]
    assert runs(*tasks, where="hold>2") == [({}, 10)]
    assert runs(task(), task(sites=GRID[::-1])) == [({"task": 0}, 40), ({"task": 1}, 40)]
    notes = " ".join(read_runs(batch(*tasks), ReadOptions())[0].data.notes)
    assert "--by hold" in notes
    assert "--where hold=1" in notes


def test_tasks_without_results_are_counted():
    waiting = task() | {"task_result_ir": None}
    assert "1 of 2 tasks have no results" in read_data(batch(waiting, task())).warnings[0]
    with pytest.raises(InputError, match="no task of the batch has results"):
        read_data(batch(waiting))


@pytest.mark.parametrize("stated", [True, False])
def test_a_stray_atom_on_a_vacant_site_costs_only_its_own_shot(stated):
    filling = np.array([1, 1, 0, 1, 1, 1])
    loaded = np.tile(filling, (40, 1))
    loaded[7, 2] = 1
    shots = [
        {
            "shotMetadata": {"shotStatus": "Success"},
            "shotResult": {"preSequence": a, "postSequence": b},
        }
        for a, b in zip(loaded.tolist(), (loaded * (1 - EXCITED)).tolist(), strict=True)
    ]
    register = {"sites": [[*map(str, site)] for site in GRID], "filling": filling.tolist()}
    result = {
        "braketSchemaHeader": {
            "name": "braket.task_result.analog_hamiltonian_simulation_task_result"
        },
        "measurements": shots,
        "additionalMetadata": {"action": {"setup": {"ahs_register": register}}} if stated else None,
    }
    letters = ["".join(row) for row in np.where(loaded, np.where(EXCITED, "r", "g"), "e")]
    for found in (read_data(result), read_data(text(letters))):
        assert (found.bits == np.delete(EXCITED, 7, axis=0)[:, filling == 1]).all()
        assert found.labels == (0, 1, 3, 4, 5)
    assert (read_data(result).positions is not None) == stated


@pytest.mark.parametrize(
    ("format", "symbols", "step"),
    [
        (None, "01", 1),
        ("stim", "01", 1),
        ("aquila", "10", 1),
        ("qiskit", "01", -1),
        (None, "gr", 1),
    ],
)
def test_strings_one_a_line_or_counted(format, symbols, step):
    strings = ["".join(symbols[bit] for bit in row[::step]) for row in EXCITED]
    assert (read_data(text(["# shots", *strings]), format=format).bits == EXCITED).all()
    counts = {string: strings.count(string) for string in strings}
    sources = [text(f"{string} {count}" for string, count in counts.items())]
    for source in sources + [counts] * (format is not None or symbols == "gr"):
        shots = read_data(source, format=format)
        assert np.average(shots.bits, 0, shots.counts) == pytest.approx(EXCITED.mean(axis=0))


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["0110", "1010", "101"], "row 3.*truncated"),
        (["ggr"] * 30 + ["gxr"], "row 31.*letters g, r and e"),
        (["gge", "geg"], "excited or empty"),
    ],
)
def test_bad_lines_are_named(lines, cause):
    with pytest.raises(InputError, match=cause):
        read_data(text(lines))


def test_mostly_excited_atoms_earn_a_warning_that_names_the_format():
    def warnings(format, atoms=True):
        prepared = prepare_runs(1 - EXCITED, ReadOptions(format), sigma=None, atoms=atoms)
        return prepared.runs[0].data.warnings

    assert "--format aquila" in warnings(None)[0]
    assert warnings("aquila") == warnings(None, atoms=False) == ()
    checkerboard = np.resize([1, 0], (1, 3, 3)).repeat(20, axis=0)  # Five of nine are excited.
    assert (
        not prepare_runs(checkerboard, ReadOptions(), sigma=None, atoms=True).runs[0].data.warnings
    )


def test_a_state_in_pulsers_order_has_the_excited_level_first():
    table = read_data(np.kron(np.diag([0.1, 0.9]), np.diag([0.3, 0.7])), format="pulser")
    values = dict(zip(table.strings.labels(), table.values, strict=True))
    assert (values["Z0"], values["Z1"]) == pytest.approx((0.8, 0.4))


def test_packed_bits_need_the_right_number_of_qubits(tmp_path):
    (path := tmp_path / "shots.b8").write_bytes(bytes([0b101, 0b10, 0, 0b01]))
    assert [row.nonzero()[0].tolist() for row in read_data(path, qubits=10).bits] == [
        [0, 2, 9],
        [8],
    ]
    for qubits, cause in ((None, "--lattice"), (9, "more qubits"), (20, "truncated")):
        with pytest.raises(InputError, match=cause):
            read_data(path, qubits=qubits)
