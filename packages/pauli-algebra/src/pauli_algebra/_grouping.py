"""Sets of strings that one measurement setting covers."""

import numpy as np

from pauli_algebra._batch import PauliBatch, checked_batch
from pauli_algebra._types import Indices


def qubitwise_groups(strings: PauliBatch) -> list[Indices]:
    """Partition the indices of `strings` into groups that commute qubit by qubit.

    Within a group, no two strings have different letters other than I on one site. The method is
    greedy (first fit, heaviest strings first), so the number of groups need not be the least.

    >>> qubitwise_groups(PauliBatch.from_labels(["X0 X1", "Z0", "X1", "Z0 Z1"]))
    [array([0, 2]), array([1, 3])]
    """
    weights = checked_batch(strings).weights()
    _, sites, codes = strings.factors()
    ends = np.cumsum(weights)
    slots = 4 * sites + codes
    # Bit g of barred[4·site + code] says that group g has a different letter on that site.
    barred = [0] * (4 * strings.qubits)
    rivals = {1: (1, 2), 2: (-1, 1), 3: (-2, -1)}
    group_of = np.empty(len(strings), np.int64)
    for row in np.argsort(-weights, kind="stable"):
        own = slots[ends[row] - weights[row] : ends[row]].tolist()
        closed = 0
        for slot in own:
            closed |= barred[slot]
        first_open = ~closed & (closed + 1)
        group_of[row] = first_open.bit_length() - 1
        for slot in own:
            for step in rivals[slot % 4]:
                barred[slot + step] |= first_open
    order = np.argsort(group_of, kind="stable")
    return np.split(order, np.cumsum(np.bincount(group_of)))[:-1]
