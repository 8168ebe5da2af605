"""The likelihood that goes with each kind of data."""

from eeb_learn._data.measurements import AnyShots, site_resolved
from eeb_learn._data.rotated.checks import unresolved_terms
from eeb_learn._data.rotated.shots import along_axes
from eeb_learn._data.shots import Shots
from eeb_learn._methods.protocol import Problem
from eeb_learn._methods.windows.geometry.supports import TermLayout
from eeb_learn._methods.windows.goodness import findings as found
from eeb_learn._methods.windows.likelihoods.distant_products import sharpen
from eeb_learn._methods.windows.likelihoods.protocol import DataSource
from eeb_learn._methods.windows.likelihoods.rotated import RotatedSource
from eeb_learn._methods.windows.likelihoods.shot_source import ShotSource
from eeb_learn._methods.windows.likelihoods.table import TableSource
from eeb_learn._vocabulary.findings import Finding


def data_source(problem: Problem, geometry: TermLayout) -> tuple[DataSource, list[Finding]]:
    """The data as the windows will see them, and what that assumes."""
    data, rates = site_resolved(problem.run.data), problem.run.readout_error
    if isinstance(data, AnyShots):
        dependence = problem.run.dependence(problem.model.lattice.edges)
        if isinstance(data, Shots) and dependence.scatter is None:
            return ShotSource(data, rates, dependence.blocks), [*dependence.findings]
        shots = along_axes(data)
        findings = [*unresolved_terms(shots, problem.model.terms), *dependence.findings]
        return RotatedSource(shots, rates, dependence), findings
    sharpened = sharpen(data, problem.model.terms, geometry)
    notes: list[Finding] = [found.IndependentRows()]
    if sharpened is not None:
        notes.append(found.SharpenedValues(sharpened.products))
    source = TableSource(data, sharpened)
    return source, notes if source.noise != 0 else []
