"""The shots that a plan asks for give the precision that it promises."""

import pytest
from reference import gibbs_state, sample_shots, xxz

import eeb_learn

EXPECTED = {"Jxy": -1, "Jz": -0.5}


@pytest.mark.parametrize("options", [{"bases": "Z"}, {"bases": "random"}, {"settings": True}])
def test_the_planned_shots_give_the_precision(options):
    plan = eeb_learn.plan(4, model="xxz", start=EXPECTED, precision=0.01, **options)
    settings = ["ZZZZ"] if options.get("bases") == "Z" else plan.settings
    shots = sample_shots(gibbs_state(xxz(4)), plan.shots, 0, settings)
    groups = eeb_learn.learn(shots, model="xxz", start=EXPECTED).groups
    assert max(g.stderr / abs(EXPECTED[g.name]) for g in groups) == pytest.approx(0.01, rel=0.15)
    assert {g.name: g.stderr for g in groups} == pytest.approx(plan.errors, rel=0.15)
    assert f"{plan.shots:,} shots" in plan.summary()


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"model": "xxz", "start": {"Jz": 1}}, "--start Jxy="),
        ({}, "all have names"),
        ({"shots": 1000}, "each sets the other"),
        ({"shots": 10}, "whole number from 200"),
        ({"model": "xxz", "start": EXPECTED, "bases": "W"}, "Z or random"),
        ({"model": "xxz", "start": EXPECTED, "method": "windows"}, "simulation only"),
        ({"model": "xxz", "start": {"Jxy": 40, "Jz": 20}}, "hardly determine"),
    ],
)
def test_a_count_that_cannot_be_made_is_refused(options, complaint):
    with pytest.raises(eeb_learn.InputError, match=complaint):
        eeb_learn.plan(4, precision=0.01, **options)


def test_a_number_of_shots_gives_its_errors():
    wanted = eeb_learn.plan(4, model="xxz", start=EXPECTED, precision=0.01)
    given = eeb_learn.plan(4, model="xxz", start=EXPECTED, shots=4 * wanted.shots)
    assert {name: 2 * error for name, error in given.errors.items()} == pytest.approx(wanted.errors)


def test_a_lattice_that_shows_its_size_needs_no_number_of_qubits():
    assert (
        eeb_learn.plan(lattice="grid:2x3").strings == eeb_learn.plan(6, lattice="grid:2x3").strings
    )
    with pytest.raises(eeb_learn.InputError, match="--qubits"):
        eeb_learn.plan()
