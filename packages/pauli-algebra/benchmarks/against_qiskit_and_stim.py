"""Time products, commutation and deduplication against Qiskit's PauliList and Stim.

All three libraries get the same random strings, already in their own form, and their answers are
compared. Times are process CPU time, the best of several runs. Exits 1 if a target is missed.
"""

import argparse
import platform
import sys
import time
from importlib.metadata import version

import numpy as np
import stim

from pauli_algebra import PauliBatch, interop

# How many times as fast as Qiskit each operation should be. All should be ahead of Stim.
TARGETS = {"products": 4, "commutation": 10, "deduplication": 30}

# A call is repeated until this many seconds are spent, so the slowest ones run once.
BUDGET = 3.0
MOST_RUNS = 9


def best_time(call):
    times = []
    while sum(times) < BUDGET and len(times) < MOST_RUNS:
        answer = None  # free the last answer outside the timed stretch
        start = time.process_time()
        answer = call()
        times.append(time.process_time() - start)
    return min(times), answer


def products(left, right):
    ours, (batch, powers) = best_time(lambda: left.product(right))
    a, b = interop.to_qiskit(left), interop.to_qiskit(right)
    qiskit_time, paulis = best_time(lambda: a.dot(b))
    c, d = interop.to_stim(left), interop.to_stim(right)
    stim_time, strings = best_time(lambda: list(map(stim.PauliString.__mul__, c, d)))
    agree = all(
        theirs.strings == batch and np.array_equal(theirs.coefficients, 1j**powers)
        for theirs in (interop.from_qiskit(paulis), interop.from_stim(strings))
    )
    return ours, qiskit_time, stim_time, agree


def commutation(left, right):
    ours, commute = best_time(lambda: left.commutes(right))
    a, b = interop.to_qiskit(left), interop.to_qiskit(right)
    qiskit_time, by_qiskit = best_time(lambda: a.commutes(b))
    c, d = interop.to_stim(left), interop.to_stim(right)
    stim_time, by_stim = best_time(lambda: list(map(stim.PauliString.commutes, c, d)))
    return ours, qiskit_time, stim_time, commute.tolist() == by_qiskit.tolist() == by_stim


def deduplication(batch):
    ours, (distinct, _) = best_time(batch.unique)
    qiskit_time, paulis = best_time(interop.to_qiskit(batch).unique)
    strings = interop.to_stim(batch)
    # Stim's strings are mutable and have no hash, so their text is the key.
    stim_time, texts = best_time(lambda: dict.fromkeys(map(str, strings)))
    agree = (
        interop.from_qiskit(paulis).strings == distinct
        and [text[1:].replace("_", "I") for text in texts] == distinct.dense_labels()
    )
    return ours, qiskit_time, stim_time, agree


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--strings", type=int, default=1_000_000)
    parser.add_argument("--qubits", type=int, default=100)
    options = parser.parse_args()

    rng = np.random.default_rng(0)
    shape = (2, options.strings, options.qubits)
    left, right = map(PauliBatch.from_codes, rng.integers(4, size=shape, dtype=np.uint8))
    # Drawn with replacement, so that about 37 % of the strings are repeats.
    repeating = left[rng.integers(len(left), size=len(left))]

    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "qiskit", "stim"))
    print(f"{len(left):,} strings on {left.qubits} qubits; {platform.machine()}, {libraries}")
    print(f"{'':14}{'ours':>10}{'Qiskit':>10}{'Stim':>10}{'Qiskit/ours':>13}{'Stim/ours':>11}")
    succeeded = True
    for operation, batches in [
        (products, (left, right)),
        (commutation, (left, right)),
        (deduplication, (repeating,)),
    ]:
        name = operation.__name__
        ours, qiskit_time, stim_time, agree = operation(*batches)
        if not agree:
            sys.exit(f"{name}: the libraries disagree")
        met = qiskit_time >= TARGETS[name] * ours and stim_time > ours
        succeeded &= met
        times = "".join(f"{1e3 * seconds:7.0f} ms" for seconds in (ours, qiskit_time, stim_time))
        print(
            f"{name:14}{times}{qiskit_time / ours:13.1f}{stim_time / ours:11.1f}"
            f"   targets {TARGETS[name]} and 1: {'met' if met else 'MISSED'}",
            flush=True,
        )
    sys.exit(0 if succeeded else 1)


if __name__ == "__main__":
    main()
