"""Fits to curves of small molecules, whose truth comes from plain matrices."""

import re
from functools import reduce

import numpy as np
import pandas as pd
import pytest

from eeb_learn import InputError, Result, Simulation, learn, read_data
from pauli_algebra import Lattice

SPINS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]]) / 2
TEMPERATURES = np.geomspace(0.5, 20, 25)
DIMER = {"model": "heisenberg", "lattice": Lattice.chain(2), "units": "K"}
UNITS = {"energy": 1, "specific_heat": 8.314463, "magnetisation": 1, "susceptibility": 0.375148}
POWERS_OF_G = {"energy": 0, "specific_heat": 0, "magnetisation": 1, "susceptibility": 2}


def spin(axis, site, sites):
    return reduce(np.kron, [SPINS[axis] if k == site else np.eye(2) for k in range(sites)])


def exact(bonds, temperature, field):
    """For bonds {(i, j): (Jx, Jy, Jz)} that conserve Σ Sz, each observable of one spin."""
    n = 1 + max(map(max, bonds))
    moment = sum(spin(2, k, n) for k in range(n))
    h = sum(c[a] * spin(a, i, n) @ spin(a, j, n) for (i, j), c in bonds.items() for a in range(3))
    levels, vectors = np.linalg.eigh(h - field * moment)
    weights = np.exp((levels[0] - levels) / temperature)
    weights /= weights.sum()
    m, m2 = ((vectors.conj().T @ each @ vectors).diagonal().real for each in (moment, moment**2))
    return {
        "energy": weights @ levels / n,
        "specific_heat": (weights @ levels**2 - (weights @ levels) ** 2) / temperature**2 / n,
        "magnetisation": weights @ m / n,
        "susceptibility": (weights @ m2 - (weights @ m) ** 2) / temperature / n,
    }


def curve(name, *, bonds=None, g=2.2, field=0.0, temperature=TEMPERATURES, noise=0.005, seed=0):
    """A long table in kelvin, tesla and moles; or with g=None, for one spin with k = 1."""
    temperature, field = np.broadcast_arrays(temperature, field)
    zeeman, unit = (1, 1) if g is None else (0.6717138 * g, UNITS[name] * g ** POWERS_OF_G[name])
    bonds = bonds or {(0, 1): (5, 5, 5)}
    pairs = zip(temperature, field, strict=True)
    values = unit * np.array([exact(bonds, t, zeeman * b)[name] for t, b in pairs])
    sigma = noise * np.abs(values).max()
    values = np.random.default_rng(seed).normal(values, sigma)
    columns = {"temperature": temperature, "field": field, "value": values, "stderr": sigma}
    return pd.DataFrame({"observable": name, **columns})


def assert_finds(result, **truth):
    found = {group.name: group for group in result.groups}
    assert found.keys() == truth.keys()
    for name, value in truth.items():
        assert abs(found[name].coefficient - value) < 4 * found[name].uncertainty
        assert found[name].uncertainty < 0.1 * abs(value)


@pytest.mark.parametrize("name", UNITS)
@pytest.mark.parametrize("g", [2.2, None])
def test_each_observable_alone_gives_the_coupling(name, g):
    result = learn(curve(name, g=g, field=2.0), **DIMER | {"units": g and "K"})
    assert result.verdict == "consistent"
    assert_finds(result, J=5, **({"g": g} if g else {}))


@pytest.mark.parametrize("seed", range(6))
def test_random_molecules_are_found(seed):
    rng = np.random.default_rng(seed)
    scale = 10 ** rng.uniform(-2, 3)
    planar, axial = scale * rng.uniform(2, 6, 2) * rng.choice([-1, 1], 2)
    g, edges = rng.uniform(1.8, 5), [(0, 1), (1, 2), (0, 2), (2, 3)]
    how = {"bonds": dict.fromkeys(edges, (planar, planar, axial)), "g": g, "seed": seed}
    how["temperature"] = scale * TEMPERATURES
    table = pd.concat([curve("specific_heat", **how), curve("susceptibility", **how)])
    result = learn(table, model="xxz", lattice=Lattice.from_edges(edges), units="K")
    assert result.verdict != "ruled_out"
    assert_finds(result, Jxy=planar / 4, Jz=axial / 4, g=g)


def test_a_magnetisation_against_the_field_is_one_curve():
    table = curve("magnetisation", temperature=1.5, field=np.linspace(0, 9, 20))
    result = learn(table, **DIMER)
    assert [(c.axis, len(c.along)) for c in result.simulation.curves] == [("field", 20)]
    assert_finds(result, J=5, g=2.2)


def test_the_sign_that_no_curve_shows_is_named():
    bonds = dict.fromkeys([(0, 1), (1, 2)], (-4, -4, 6))
    table = pd.concat(curve(name, bonds=bonds) for name in ("specific_heat", "susceptibility"))
    result = learn(table, model="xxz", lattice="chain:3", units="K", fix={"g": 2.2})
    assert_finds(result, Jxy=1, Jz=1.5)
    assert any("sign of Jxy" in note for note in result.notes + result.warnings)


def test_a_rival_minimum_is_reported():
    # Far above the coupling, the specific heat shows only its square.
    table = curve("specific_heat", temperature=np.geomspace(500, 2000, 12), noise=0.02)
    result = learn(table, **DIMER)
    signs = {np.sign(each.groups[0].coefficient) for each in [result, *result.alternatives]}
    assert signs == {-1, 1}
    assert result.warnings


def test_a_wrong_model_is_ruled_out():
    table = curve("specific_heat", bonds={(0, 1): (5, 5, 3)})
    assert learn(table, **DIMER).verdict == "ruled_out"


def test_without_errors_there_is_no_test_and_the_residuals_give_them():
    table = pd.concat([curve("specific_heat"), curve("susceptibility", noise=0.02)])
    stated, result = learn(table, **DIMER), learn(table.drop(columns="stderr"), **DIMER)
    assert result.verdict == "inconclusive"
    assert "no test was possible" in result.evidence[0]
    for ours, theirs in zip(result.simulation.curves, stated.simulation.curves, strict=True):
        assert 0.6 < np.mean(ours.stderr) / np.mean(theirs.stderr) < 1.6
    assert_finds(result, J=5, g=2.2)


def test_smooth_residuals_widen_the_errors():
    table = curve("specific_heat", noise=0, temperature=np.geomspace(0.5, 20, 60))
    waves = {k: 0.03 * np.cos(k * np.arange(60)) for k in (0.3, 2.0)}
    smooth, rough = (
        learn(table.drop(columns="stderr").assign(value=table.value + wave), **DIMER).groups[0]
        for wave in waves.values()
    )
    assert smooth.uncertainty > 3 * rough.uncertainty


def test_backgrounds_are_fitted():
    heat, chi = curve("specific_heat"), curve("susceptibility")
    heat["value"] += 4e-4 * heat.temperature**3
    table = pd.concat([heat, chi.assign(value=chi.value - 3e-3)])
    assert learn(table, **DIMER).verdict == "ruled_out"
    result = learn(table, **DIMER, background=["lattice", "constant"])
    assert result.verdict == "consistent"
    assert_finds(result, J=5, g=2.2, phonons=4e-4, chi0=-3e-3)


@pytest.mark.parametrize(
    ("name", "factor"),
    [
        ("specific_heat", 233),
        ("specific_heat", 1e-3),
        ("susceptibility", 1e6 / (4 * np.pi)),
        ("susceptibility", 233),
        ("magnetisation", 1 / 5585),
    ],
)
def test_wrong_units_are_refused_with_their_factor(name, factor):
    table = curve(name, g=2, field=0 if name != "magnetisation" else 3.0)
    table[["value", "stderr"]] /= factor
    with pytest.raises(InputError, match="cannot be those of a mole of spins") as error:
        learn(table, **DIMER)
    said = float(re.search(r"multiplied by ([\d.e+-]*\d)", str(error.value))[1])
    assert said == pytest.approx(factor, rel=0.05)


def test_a_mole_of_dimers_is_noticed():
    table = curve("specific_heat")
    result = learn(table.assign(value=2 * table.value), **DIMER)
    assert result.verdict != "consistent"
    assert any(re.search(r"multiplied by 0\.(49|5)", warning) for warning in result.warnings)


def test_a_mole_without_units_is_told_to_add_them():
    with pytest.raises(InputError, match=r"0\.12.*--units K"):
        learn(curve("specific_heat"), **DIMER | {"units": None})


def test_a_manifest_gives_each_file_its_field(tmp_path):
    for field in (0, 3):
        table = curve("specific_heat", field=field, seed=field)[["temperature", "value", "stderr"]]
        table.to_csv(tmp_path / f"{field}.dat", header=False, index=False, sep=" ")
    (tmp_path / "runs.csv").write_text("file,field\n0.dat,0\n3.dat,3\n")
    result = learn(tmp_path / "runs.csv", columns="temperature,specific_heat,stderr", **DIMER)
    assert result.verdict == "consistent"
    assert_finds(result, J=5, g=2.2)


def test_where_cuts_a_range():
    table = curve("specific_heat")
    table.loc[table.temperature < 1, "value"] += 1
    assert learn(table, **DIMER).verdict == "ruled_out"
    assert learn(table, **DIMER, where="temperature>1").verdict == "consistent"


class TruncatedDimer:
    """A user's simulator whose error grows fast below T = J/4, and which says how fast."""

    def thermodynamics(self, terms, coefficients, temperatures, fields):
        bonds = {(0, 1): 4 * coefficients}
        rows = [[*exact(bonds, *at).values(), 0] for at in zip(temperatures, fields, strict=True)]
        error = np.outer(1e-3 * (abs(coefficients[0]) / temperatures) ** 8, np.ones(5))
        return Simulation(np.array(rows) + error, systematic=0.7 * error)


def test_rows_too_cold_for_the_simulator_count_for_little():
    result = learn(curve("specific_heat"), **DIMER, simulator=TruncatedDimer())
    assert result.verdict == "consistent"
    assert_finds(result, J=5)
    (note,) = [note for note in result.notes if "used in full" in note]
    assert 1 < float(re.search(r"temperature ([\d.]+)", note)[1]) < 1.5


def test_wild_slopes_in_cold_rows_are_no_information():
    class Jittery(TruncatedDimer):
        def thermodynamics(self, terms, coefficients, temperatures, fields):
            answer = super().thermodynamics(terms, coefficients, temperatures, fields)
            jitter = np.sin(3e4 * np.log(temperatures))[:, None] * (answer.systematic > 0.2)
            return Simulation(
                answer.values + jitter * answer.systematic, systematic=answer.systematic
            )

    smooth, wild = (
        learn(curve("specific_heat"), **DIMER, simulator=kind()).groups[0].uncertainty
        for kind in (TruncatedDimer, Jittery)
    )
    assert wild == pytest.approx(smooth, rel=0.1)


def test_a_saved_fit_keeps_its_curves_and_predicts_others(tmp_path):
    learn(curve("specific_heat", field=2.0), **DIMER).save(tmp_path / "fit.json")
    result = Result.load(tmp_path / "fit.json")
    (fit,) = result.simulation.curves
    assert np.all(np.abs(np.subtract(fit.fitted, fit.measured)) < 4 * np.array(fit.stderr))
    assert 0 < max(fit.band) < max(fit.stderr)
    wanted = curve("susceptibility", temperature=[3.0], field=1.0, noise=0).value[0]
    found = result.predict("susceptibility", temperature=3, field=1)["susceptibility"]
    assert abs(found.value - wanted) < 4 * found.uncertainty < 0.05 * wanted


def test_the_report_draws_each_observable():
    pytest.importorskip("matplotlib")
    from matplotlib.figure import Figure

    result = learn(pd.concat([curve("specific_heat"), curve("susceptibility")]), **DIMER)
    charts = list(result.simulation.charts(result))
    assert len(charts) == 2
    charts[0].draw(figure := Figure())
    assert len(figure.axes[0].lines[0].get_xdata()) == len(TEMPERATURES)


def read(tmp_path, text):
    (tmp_path / "curves.csv").write_text(text)
    return read_data(tmp_path / "curves.csv")


def test_a_wide_table_may_have_gaps_short_names_and_units(tmp_path):
    text = "T (mK),H (Oe),Cp (mJ/mol K),chi (emu/mol)\n500,1000,20,\n900,0,,0.3\n"
    curves = read(tmp_path, text)
    assert curves.kinds.tolist() == [1, 3]
    np.testing.assert_allclose(
        [curves.temperatures, curves.fields, curves.values], [[0.5, 0.9], [0.1, 0], [0.02, 0.3]]
    )
    with pytest.raises(InputError, match="--units K"):
        learn(curves, model="heisenberg", lattice="chain:2")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("temperature,specific_heat\n1,2\n0,3\n", "row 3.*not above 0"),
        ("temperature,specific_heat\n1,2\n2,high\n", "row 3"),
        ("temperature,specific_heat,stderr\n1,2,0.1\n2,3,\n", "all values, or for none"),
        ("temperature,specific_heat,stderr\n1,2,-0.1\n", "negative"),
        ("temperature,specific_heat,energy,stderr\n1,2,3,0.1\n", "specific_heat_stderr"),
        ("temperature,specific_heat (J/g K)\n1,2\n", r"must be in J/\(mol K\)"),
        ("temperature (C),specific_heat\n1,2\n", "must be in K"),
        ("observable,temperature,value\nenergy,1,2\nentropy,2,3\n", "row 3.*'entropy'"),
    ],
)
def test_a_bad_table_names_its_fault(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.drop(columns="field").assign(observable="magnetisation"), {}, "needs a field"),
        (lambda t: t[:1], {}, "cannot determine"),
        (lambda t: t, {"background": "constant"}, "No curve here"),
        (lambda t: t, {"background": "nuclear"}, "lattice or constant"),
        (lambda t: t, {"model": None}, "Name a model"),
        (lambda t: t, {"method": "windows"}, "simulation"),
    ],
)
def test_a_bad_request_names_its_fault(change, options, message):
    with pytest.raises(InputError, match=message):
        learn(change(curve("specific_heat")), **DIMER | options)
