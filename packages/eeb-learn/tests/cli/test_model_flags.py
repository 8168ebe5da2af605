"""The flags that say what to fit, and the defaults that the data imply."""

import dataclasses
import json

import numpy as np
import pytest
from reference import gibbs_state, sample_shots

from eeb_learn._cli import main
from eeb_learn._methods.windows.method import Windows
from eeb_learn._vocabulary.findings import Caveat
from pauli_algebra import PauliSum

# The bonds of a 2×2 grid, which is no chain: sites 1 and 2 are not neighbours.
TRUTH = {"Z0 Z1": -0.5, "Z2 Z3": -0.3, "Z0 Z2": 0.4, "Z1 Z3": -0.6, "Z0": 0.2}


@pytest.fixture(autouse=True)
def snapshots(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    counted = sample_shots(gibbs_state(PauliSum.from_terms(TRUTH)), 20_000, 0, ["ZZZZ"])
    bits = np.random.default_rng(0).permutation(np.repeat(counted.bits, counted.counts, axis=0))
    np.save("grid.npy", bits.reshape(-1, 2, 2).astype(bool))
    np.save("flat.npy", bits.astype(bool))


def learned(flags, capsys):
    main(["learn", *flags.split(), "--json", "-"])
    return json.loads(capsys.readouterr().out)


def assert_finds_the_truth(result):
    assert result["verdict"] == "consistent"
    assert {term["pauli"] for term in result["terms"]} == {*TRUTH, "Z1", "Z2", "Z3"}
    for term in result["terms"]:
        assert abs(term["coefficient"] - TRUTH.get(term["pauli"], 0)) < 4 * term["uncertainty"]


def test_snapshots_of_a_grid_are_searched_as_an_ising_model_on_it(capsys):
    result = learned("grid.npy", capsys)
    assert_finds_the_truth(result)
    assert result["lattice"]["shape"] == [2, 2]
    assert any("--model ising" in note for note in result["notes"])


def test_a_discovered_graph_is_the_results_lattice(capsys):
    result = learned("flat.npy --lattice discover", capsys)
    assert_finds_the_truth(result)
    assert result["lattice"]["edges"] == [[0, 1], [0, 2], [1, 3], [2, 3]]


def test_a_hamiltonian_that_is_no_chain_brings_its_own_graph(tmp_path, capsys):
    rows = [f"{label},{2 * value}" for label, value in (TRUTH | {"Z0 Z3": 0.001}).items()]
    (tmp_path / "h.csv").write_text("\n".join(["pauli,coefficient", *rows]))
    result = learned("flat.npy --hamiltonian h.csv", capsys)
    assert result["lattice"]["edges"] == [[0, 1], [0, 2], [1, 3], [2, 3]]
    assert result["groups"][0]["coefficient"] == pytest.approx(0.5, abs=0.02)


def test_a_fixed_parameter_is_not_fitted(capsys):
    result = learned("grid.npy --model tfim --fix B=0 --start J=1", capsys)
    assert [group["name"] for group in result["groups"]] == ["J"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--lattice discover --model tfim", "cannot be combined"),
        ("--lattice discover --method windows", "pseudolikelihood can find one"),
        ("--lattice torus:3x3", "9 sites, but there are 4"),
        ("--bounds-of X0", "neither a parameter nor a term"),
        ("--bounds --cap -1", "the cap"),
        ("--method eeb --window -5", "window"),
    ],
)
def test_flags_that_cannot_hold_are_bad_input(flags, cause, capsys):
    assert main(["learn", "flat.npy", *flags.split()]) == 2
    assert cause in capsys.readouterr().err


def test_a_start_without_a_value_is_a_usage_error(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["learn", "flat.npy", "--start", "J"])
    assert "NAME=VALUE" in capsys.readouterr().err


@pytest.mark.parametrize(("seconds", "announced"), [(170, True), (1, False)])
def test_a_long_job_and_its_troubles_are_announced_before_the_work(
    seconds, announced, monkeypatch, capsys
):
    class TooCold(Caveat):
        text = "Too cold."

    def slow(self, problem):
        return dataclasses.replace(assess(self, problem), seconds=seconds, troubles=(TooCold(),))

    def interrupted(self, problem):
        raise KeyboardInterrupt

    assess = Windows.assess
    monkeypatch.setattr(Windows, "assess", slow)
    monkeypatch.setattr(Windows, "fit", interrupted)
    assert main(["learn", "grid.npy", "--method", "windows"]) == 130
    said = capsys.readouterr().err
    assert ("roughly 3 minutes" in said) == ("warning: Too cold." in said) == announced
