"""Learn the Hamiltonian of a thermal quantum state from its measurements.

`learn` does the main job. The paper's stages are in `eeb_learn.eeb`, the theory under them in
`eeb_learn.theory`, and the solvers in `eeb_learn.solvers`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from eeb_learn._api.angle import recovery_angle
    from eeb_learn._api.check import HamiltonianCheck, check
    from eeb_learn._api.inspect import Inspection, inspect
    from eeb_learn._api.learn import learn
    from eeb_learn._api.predict import predict
    from eeb_learn._api.result import Result
    from eeb_learn._api.scan import Scan, scan
    from eeb_learn._api.verify import verify
    from eeb_learn._data.rotated.shots import RotatedShots
    from eeb_learn._data.shots import Shots
    from eeb_learn._data.table import ExpectationTable
    from eeb_learn._io.reading import read_data
    from eeb_learn._plan import Plan, plan
    from eeb_learn._predict.predictions import Prediction, Predictions
    from eeb_learn._simulators.protocol import (
        Simulation,
        SimulationRequest,
        Simulator,
    )
    from eeb_learn._vocabulary.errors import ComputationError, InputError
    from eeb_learn.eeb._proofs.certificate import Certificate
    from eeb_learn.eeb._proofs.entropy_balance import Verification

__all__ = [
    "Certificate",
    "ComputationError",
    "ExpectationTable",
    "HamiltonianCheck",
    "InputError",
    "Inspection",
    "Plan",
    "Prediction",
    "Predictions",
    "Result",
    "RotatedShots",
    "Scan",
    "Shots",
    "Simulation",
    "SimulationRequest",
    "Simulator",
    "Verification",
    "check",
    "inspect",
    "learn",
    "plan",
    "predict",
    "read_data",
    "recovery_angle",
    "scan",
    "verify",
]

# Names load on first use, so that `eeb-learn --help` need not wait for NumPy.
_MODULES = {
    "Certificate": "eeb._proofs.certificate",
    "ComputationError": "_vocabulary.errors",
    "ExpectationTable": "_data.table",
    "HamiltonianCheck": "_api.check",
    "InputError": "_vocabulary.errors",
    "Inspection": "_api.inspect",
    "Plan": "_plan",
    "Prediction": "_predict.predictions",
    "Predictions": "_predict.predictions",
    "Result": "_api.result",
    "RotatedShots": "_data.rotated.shots",
    "Scan": "_api.scan",
    "Shots": "_data.shots",
    "Simulation": "_simulators.protocol",
    "SimulationRequest": "_simulators.protocol",
    "Simulator": "_simulators.protocol",
    "Verification": "eeb._proofs.entropy_balance",
    "check": "_api.check",
    "inspect": "_api.inspect",
    "learn": "_api.learn",
    "plan": "_plan",
    "predict": "_api.predict",
    "read_data": "_io.reading",
    "recovery_angle": "_api.angle",
    "scan": "_api.scan",
    "verify": "_api.verify",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in ("eeb", "solvers", "theory"):
            return import_module(f"{__name__}.{name}")
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "eeb", "solvers", "theory"]
