"""A classical Hamiltonian as a model of dimod."""

from collections.abc import Hashable, Sequence
from typing import Any

from eeb_learn._vocabulary.errors import InputError
from pauli_algebra import PauliSum


def dimod_model(hamiltonian: PauliSum, labels: Sequence[Hashable]) -> Any:
    """The model whose energy is the Hamiltonian, with each site's spin s = Z under its label."""
    strings = hamiltonian.strings
    if (quantum := strings.x.any(axis=1)).any():
        label = strings[int(quantum.argmax())].label
        raise InputError(f"dimod takes only terms made of Z, and this Hamiltonian has {label}.")
    try:
        import dimod
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError("to_dimod needs the package dimod.", name="dimod") from error

    spins: list[tuple[Hashable, ...]] = [()] * len(strings)
    for row, site, _ in zip(*strings.factors(), strict=True):
        spins[row] += (labels[site],)
    biases = dict(zip(spins, hamiltonian.coefficients.real.tolist(), strict=True))
    if max(map(len, spins)) > 2:
        return dimod.BinaryPolynomial(biases, dimod.SPIN)
    fields = {label: biases.get((label,), 0.0) for label in labels}
    couplings = {pair: bias for pair, bias in biases.items() if len(pair) == 2}
    model = dimod.BinaryQuadraticModel(fields, {}, 0.0, dimod.SPIN)
    model.add_quadratic_from(couplings)
    return model
