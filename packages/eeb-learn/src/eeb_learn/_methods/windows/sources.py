"""The likelihood that goes with each kind of data."""

from eeb_learn._data.measurements import AnyShots
from eeb_learn._data.rotated.checks import unresolved_terms
from eeb_learn._data.rotated.shots import along_axes
from eeb_learn._data.setting_scatter import measure_scatter
from eeb_learn._data.shots import Shots
from eeb_learn._methods.protocol import Problem
from eeb_learn._methods.windows.geometry.supports import Geometry
from eeb_learn._methods.windows.goodness import findings as found
from eeb_learn._methods.windows.likelihoods.distant_products import sharpen
from eeb_learn._methods.windows.likelihoods.protocol import DataSource
from eeb_learn._methods.windows.likelihoods.rotated import RotatedSource
from eeb_learn._methods.windows.likelihoods.shots import ShotSource
from eeb_learn._methods.windows.likelihoods.table import TableSource
from eeb_learn._vocabulary.findings import Finding


def data_source(problem: Problem, geometry: Geometry) -> tuple[DataSource, list[Finding]]:
    """The data as the windows will see them, and what that assumes."""
    if isinstance(problem.run.data, AnyShots):
        shots = problem.run.data
        scatter = measure_scatter(shots, problem.model.lattice.edges, problem.run.readout_error)
        if isinstance(shots, Shots) and scatter is None:
            return ShotSource(shots, problem.run.readout_error), []
        shots = along_axes(shots)
        findings = unresolved_terms(shots, problem.model.terms)
        findings += [scatter.finding] if scatter else []
        return RotatedSource(shots, problem.run.readout_error, scatter), findings
    sharpened = sharpen(problem.run.data, problem.model.terms, geometry)
    notes: list[Finding] = [found.IndependentRows()]
    if sharpened is not None:
        notes.append(found.SharpenedValues(sharpened.products))
    source = TableSource(problem.run.data, sharpened)
    return source, notes if source.noise != 0 else []
