"""Small classical models, as {sites: coefficient}, and their exact samples."""

import numpy as np

import eeb_learn
from eeb_learn._data.z_strings import supports_of
from eeb_learn._methods.pseudolikelihood.conditionals import Loss
from eeb_learn._methods.pseudolikelihood.samples import DistinctSamples
from pauli_algebra import Lattice, PauliBatch


def label(sites):
    return " ".join(f"Z{site}" for site in sites)


def labelled(model):
    return {label(sites): value for sites, value in model.items()}


def size_of(model):
    return 1 + max(map(max, model))


def glass(strength=0.5, lattice=None):
    generator, lattice = np.random.default_rng(0), lattice or Lattice.grid(3, 3)
    fields = {(i,): strength * generator.uniform(-0.5, 0.5) for i in range(lattice.qubits)}
    return fields | {
        edge: strength * generator.choice([-1, 1]) * generator.uniform(0.5, 1)
        for edge in lattice.edges
    }


def term_values(model, spins):
    return np.array([spins[:, list(sites)].prod(axis=1) for sites in model])


def enumerated(model):
    """Every state as states × spins, and its probability."""
    size = size_of(model)
    spins = 1 - 2 * (np.arange(2**size)[:, None] >> np.arange(size) & 1)
    weights = np.exp(-np.array([*model.values()]) @ term_values(model, spins))
    return spins, weights / weights.sum()


def sample(model, count, seed=0):
    spins, chances = enumerated(model)
    return spins[np.random.default_rng(seed).choice(len(spins), count, p=chances)]


def shots(spins, counts=None):
    return eeb_learn.Shots.in_z((spins < 0).astype(np.uint8), counts)


def histogram(model, count, seed=0):
    spins, chances = enumerated(model)
    return shots(spins, np.random.default_rng(seed).multinomial(count, chances))


def learn(data, model, **options):
    data = shots(data) if isinstance(data, np.ndarray) else data
    return eeb_learn.learn(data, terms=[*labelled(model)], **options)


def pulls(result, model):
    truth = np.array([labelled(model).get(name, 0) for name in result.terms.labels()])
    return (result.coefficients - truth) / result.stderr


def loss_of(model, spins):
    terms = PauliBatch.from_labels([*labelled(model)], qubits=spins.shape[1])
    return Loss(DistinctSamples.distinct(shots(spins).bits, None), supports_of(terms))


def warned(result, words):
    return any(words in warning for warning in result.warnings)
