"""The errors that a planned experiment would give, from a rehearsal of it."""

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.shots import Shots
from eeb_learn._execution.pool import local_cores, open_pool
from eeb_learn._methods.simulation.covariance import whitener
from eeb_learn._methods.simulation.fitting.errors import parameter_covariance, undetermined
from eeb_learn._methods.simulation.fitting.linearised import Linearised
from eeb_learn._methods.simulation.fitting.predictor import Predictor
from eeb_learn._methods.simulation.fitting.search import ADDED_ERROR
from eeb_learn._methods.simulation.likelihood.sharpening import likelihood_of
from eeb_learn._methods.simulation.moments.measuring import measure_moments
from eeb_learn._methods.simulation.symmetry import vanishing
from eeb_learn._model.model import Model
from eeb_learn._simulators.choice import choose_simulator
from eeb_learn._simulators.protocol import Simulator, name_of
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Progress, Reals
from pauli_algebra import PauliSum


def errors_of_one_shot(
    model: Model,
    parameters: Reals,
    recipes: NDArray[np.uint8],
    *,
    simulator: str | Simulator,
    seed: int,
    progress: Progress,
) -> Reals:
    """Each parameter's error times √shots, in the bases `recipes`; infinite if undetermined."""
    # Monte Carlo gives shots in one basis only, and a user who asks for more needs another engine.
    several = bool((recipes != recipes[0, 0]).any())
    engine = choose_simulator(simulator, model.terms, lambda: model.terms[:0], precise=several)
    if not hasattr(engine, "sample"):
        raise InputError(f"To plan shots, the simulator {name_of(engine)} needs a method `sample`.")
    progress("rehearsing", 0, None)
    hamiltonian = PauliSum(model.terms, model.coefficients(parameters))
    try:
        shots = Shots(recipes, engine.sample(hamiltonian, recipes + 1, seed))
    except ValueError as error:
        raise InputError(f"The simulator {name_of(engine)} gives no such shots: {error}") from error
    moments = measure_moments(shots, None, model, engine)
    moments, _ = moments.split(vanishing(model.terms, moments.strings))
    with open_pool(None, local_cores(), progress) as pool:
        predictor = Predictor(engine, model, moments, pool, seed=seed + 1)
        signed = np.zeros(len(parameters), dtype=bool)
        if likelihood := likelihood_of(shots, None, predictor, signed, pool):
            local = likelihood.linearised(parameters)
            covariance = local.parameter_covariance()
        else:
            point = predictor.predict(parameters, predictor.level / 2, "rehearsing", fine=True)
            local = Linearised.at(point, moments, whitener(moments.covariance))
            covariance = parameter_covariance(local, moments)
    errors = np.where(undetermined(covariance, local), np.inf, np.sqrt(np.diag(covariance)))
    return np.asarray(errors * np.sqrt(len(recipes)) * (1 + ADDED_ERROR * predictor.stochastic))
