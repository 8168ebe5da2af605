"""What the method asks of a simulator, and what it gets back."""

from dataclasses import dataclass, fields
from typing import Any, Protocol

import numpy as np
from scipy.sparse import csr_array

from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Mask, Reals
from pauli_algebra import Lattice, PauliBatch, PauliSum


@dataclass(frozen=True, eq=False, kw_only=True)
class SimulationRequest:
    """Asks for the observables Σ_s weights[k, s] strings[s] in the state ρ ∝ exp(−Σ c_P P).

    Attributes:
        terms: The strings P of the Hamiltonian; the same in every request of one fit.
        coefficients: Their coefficients c, which include β.
        strings: The distinct strings that the observables are made of.
        weights: Observables × strings.
        directions: Directions × terms. Derivatives are wanted along c + t·directions[a].
        tolerance: The error wanted in each observable.
        budget: The seconds of work after which to stop refining. Count them; do not time them.
        seed: For a simulator that draws random numbers.
        start: The `state` of an earlier answer at nearby coefficients, or None.
    """

    terms: PauliBatch
    coefficients: Reals
    strings: PauliBatch
    weights: csr_array
    directions: Reals
    tolerance: Reals
    budget: float = np.inf
    seed: int = 0
    start: Any = None

    @property
    def hamiltonian(self) -> PauliSum:
        """βh = Σ c_P P."""
        return PauliSum(self.terms, self.coefficients)


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulator's answer. Any object with some of these attributes serves as well.

    Attributes:
        values: The value of each observable.
        covariance: That of the values' errors, or only their variances; None if negligible.
        derivatives: Observables × directions; None to have them found by finite differences.
        equilibrated: False if the values may be off by more than `covariance` says. Beside
            `systematic`, it means that the approximation has broken down, and a fit turns back.
        expectations: The value of each single string, which lets the test find one wrong bond.
        work: The seconds of the budget that were used.
        state: Comes back as the next request's `start`.
        systematic: Each value's error that no longer run would remove, such as that of a truncated
            series, as value minus truth; None if there is none. It is the best guess at one
            vector, so the values' errors are taken to go together. Several rows are independent
            such vectors.
    """

    values: Reals
    covariance: Reals | None = None
    derivatives: Reals | None = None
    equilibrated: bool = True
    expectations: Reals | None = None
    work: float = 0.0
    state: Any = None
    systematic: Reals | None = None


class Simulator(Protocol):
    """Anything that computes thermal expectation values. Only `simulate` is required.

    It may also have:

    - ``name``, for messages.
    - ``stochastic = True``, if its answers depend on the seed. Several are then averaged.
    - ``refusal(terms)``: why it cannot treat Hamiltonians of these strings, or None.
    - ``refusal_at(terms, coefficients)``: why it cannot treat this very one, or None.
    - ``seconds(terms)``: about how long one simulation takes.
    - ``predicts(terms, strings)``: a mask of the strings whose values it can give.
    - ``sample(hamiltonian, bases, seed)``: bits of shape shots × qubits, for `plan`. The bases
      have that shape too, with 1 = X, 2 = Y and 3 = Z.
    - ``on_lattice(lattice)``: a simulator that knows where the sites are. Only one with
      ``treats_bulk = True`` is given an infinite lattice; the terms are then those of a patch.
    - ``in_sector(total)``: a simulator of the state within the sector Σ Z = total.
    - ``log_partition(request)``: a `Simulation` whose one value is log Tr exp(−βh). The request
      has no observables, and its one tolerance is for that value.
    - ``thermodynamics(terms, coefficients, temperatures, fields)``: for the energy
      H = Σ c_P P − field Σ Z/2 at each pair of a temperature and a field, a `Simulation` whose
      values have the shape pairs × 5. They are, for each spin: the energy ⟨H⟩, the specific heat,
      ⟨Z⟩/2, its derivative by the field, and the entropy. ``systematic`` has that shape too.
    """

    def simulate(self, request: SimulationRequest) -> Simulation:
        """The observables' values in the thermal state."""
        ...


def name_of(simulator: Simulator) -> str:
    """What messages call the simulator."""
    return str(getattr(simulator, "name", type(simulator).__name__))


def is_stochastic(simulator: Simulator) -> bool:
    """Whether its answers depend on the seed."""
    return bool(getattr(simulator, "stochastic", False))


def placed(simulator: Simulator, lattice: Lattice, total: int | None = None) -> Simulator:
    """The simulator on this lattice, and in the sector Σ Z = total if one is given.

    Raises:
        InputError: If it would have to ignore either.
    """
    name = name_of(simulator)
    if lattice.infinite and not getattr(simulator, "treats_bulk", False):
        raise InputError(f"{name} cannot simulate an infinite lattice")
    if hasattr(simulator, "on_lattice"):
        simulator = simulator.on_lattice(lattice)
    if total is None:
        return simulator
    if not hasattr(simulator, "in_sector"):
        raise InputError(f"{name} cannot keep a sector of fixed magnetisation")
    within: Simulator = simulator.in_sector(total)
    return within


def refusal_of(
    simulator: Simulator, terms: PauliBatch, coefficients: Reals | None = None
) -> str | None:
    """Why it cannot treat these terms at all, or else with these coefficients; None if it can."""
    if coefficients is None:
        return simulator.refusal(terms) if hasattr(simulator, "refusal") else None
    return simulator.refusal_at(terms, coefficients) if hasattr(simulator, "refusal_at") else None


def predicted_by(simulator: Simulator, terms: PauliBatch, strings: PauliBatch) -> Mask:
    """Which of the strings it can give the value of."""
    if not hasattr(simulator, "predicts"):
        return np.ones(len(strings), dtype=bool)
    return np.asarray(simulator.predicts(terms, strings), dtype=bool)


def simulate(simulator: Simulator, request: SimulationRequest) -> Simulation:
    """The simulator's answer, completed with the defaults and checked."""
    answer = simulator.simulate(request)
    given: dict[str, Any] = {f.name: getattr(answer, f.name, None) for f in fields(Simulation)}
    given = {name: value for name, value in given.items() if value is not None}
    if "values" not in given:
        raise InputError(
            f"The simulator {name_of(simulator)} must return an eeb_learn.Simulation, or another "
            f"object with `values`; got {type(answer).__name__}."
        )
    count = len(request.tolerance)
    shapes: dict[str, list[tuple[int, ...]]] = {
        "values": [(count,)],
        "covariance": [(count, count), (count,)],
        "derivatives": [(count, len(request.directions))],
        "expectations": [(len(request.strings),)],
        "systematic": [(count,), (*np.shape(given.get("systematic", ()))[:1], count)],
    }
    for name in shapes.keys() & given.keys():
        given[name] = array = np.asarray(np.real(given[name]), dtype=float)
        if array.shape not in shapes[name] or not np.isfinite(array).all():
            found = "NaN or infinity" if array.shape in shapes[name] else f"shape {array.shape}"
            raise InputError(
                f"The simulator {name_of(simulator)} must return finite {name} of shape "
                f"{shapes[name][0]}, got {found}."
            )
    return Simulation(**given)
