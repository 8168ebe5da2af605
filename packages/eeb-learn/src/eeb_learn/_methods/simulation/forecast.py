"""The errors that a planned experiment would give, from a rehearsal of it."""

import numpy as np
from numpy.typing import NDArray

from eeb_learn._data.run import Run
from eeb_learn._data.shots import Shots
from eeb_learn._execution.pool import local_cores, open_pool
from eeb_learn._methods.simulation.comparison import Comparison, space_of
from eeb_learn._methods.simulation.fitting.errors import parameter_covariance, undetermined
from eeb_learn._methods.simulation.fitting.linearised import Linearised
from eeb_learn._methods.simulation.fitting.precision import ADDED_ERROR
from eeb_learn._methods.simulation.likelihood.sharpening import likelihood_of
from eeb_learn._methods.simulation.simulating.moment_predictor import MomentPredictor
from eeb_learn._model.model import Model
from eeb_learn._simulators.choice import ranked_simulators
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
    engines = ranked_simulators(
        simulator,
        model.terms,
        lambda: model.terms[:0],
        precise=several,
        lattice=model.lattice,
        coefficients=model.coefficients(parameters),
    )
    engine = next((each for each in engines if hasattr(each, "sample")), engines[0])
    if not hasattr(engine, "sample"):
        raise InputError(f"To plan shots, the simulator {name_of(engine)} needs a method `sample`.")
    progress("rehearsing", 0, None)
    hamiltonian = PauliSum(model.terms, model.coefficients(parameters))
    try:
        shots = Shots(recipes, engine.sample(hamiltonian, recipes + 1, seed))
    except ValueError as error:
        raise InputError(f"The simulator {name_of(engine)} gives no such shots: {error}") from error
    runs = [Comparison.of(Run(shots), model, np.arange(len(parameters)), engine, None)]
    with open_pool(None, local_cores(), progress) as pool:
        predictor = MomentPredictor(runs, space_of(runs, model.names), pool, seed=seed + 1)
        if likelihood := likelihood_of(predictor):
            local = likelihood.linearised(parameters)
            covariance = local.parameter_covariance()
        else:
            point = predictor.predict(parameters, predictor.level / 2, "rehearsing", fine=True)
            local = Linearised.at(
                point, predictor.observed, point.weights(predictor.observed, noise=False)
            )
            covariance = parameter_covariance(local, predictor.observed)
    errors = np.where(undetermined(covariance, local), np.inf, np.sqrt(np.diag(covariance)))
    return np.asarray(errors * np.sqrt(len(recipes)) * (1 + ADDED_ERROR * predictor.stochastic))
