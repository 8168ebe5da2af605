"""The compiled loops. A panel is `LANES` state vectors side by side, one in each column."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import extending
from numba.core import cgutils as _cgutils
from numba.core import types

from gibbs_sim._types import Indices, Reals, Tensor
from gibbs_sim._worldlines.kernels.compiling import entrance

#: In single precision, a row of a panel fills one line of the processor's cache.
LANES = 16

# Numba's tools for writing machine code are untyped.
cgutils: Any = _cgutils
intrinsic: Callable[[Any], Any] = extending.intrinsic


@intrinsic
def _sign(_: Any, bits: Any) -> Any:
    """−1 if an odd number of bits is set, and otherwise 1."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        one = arguments[0].type(1)
        return builder.sub(one, builder.shl(builder.and_(builder.ctpop(arguments[0]), one), one))

    return types.int64(types.int64), generate


@intrinsic
def _advance_row(
    _: Any, starts: Any, columns: Any, entries: Any, first: Any, row: Any, factor: Any, panels: Any
) -> Any:
    """For panels (a, b, total): b[row] = (matrix @ a)[row] − b[row]; total[row] += factor b[row].

    The panels begin at the matrix's row `first`. Numba would keep the running sum in memory;
    written as one vector, it stays in registers, which is several times faster.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def data(kind: Any, value: Any) -> Any:
            return context.make_array(kind)(context, builder, value).data

        starts, columns, entries = map(data, signature.args[:3], arguments[:3])
        first, row, factor, panels = arguments[3:]
        vector = ir.VectorType(factor.type, LANES)
        a, b, total = (
            builder.bitcast(data(signature.args[6].dtype, panel), vector.as_pointer())
            for panel in cgutils.unpack_tuple(builder, panels)
        )

        def index(array: Any, place: Any) -> Any:
            return builder.sext(builder.load(builder.gep(array, [place])), row.type)

        def load(panel: Any, place: Any) -> Any:
            return builder.load(builder.gep(panel, [place]), align=4)

        def add_multiple(running: Any, number: Any, lanes: Any) -> Any:
            spread = builder.shuffle_vector(
                builder.insert_element(vector(None), number, ir.IntType(32)(0)),
                vector(None),
                ir.VectorType(ir.IntType(32), LANES)(None),
            )
            product = builder.fmul(spread, lanes, flags=["contract"])
            return builder.fadd(running, product, flags=["contract"])

        running = cgutils.alloca_once_value(builder, builder.fneg(load(b, row)))
        whole_row, one = builder.add(row, first), row.type(1)
        span = index(starts, whole_row), index(starts, builder.add(whole_row, one))
        with cgutils.for_range_slice(builder, *span, one) as (k, _):
            entry = builder.load(builder.gep(entries, [k]))
            lanes = load(a, builder.sub(index(columns, k), first))
            builder.store(add_multiple(builder.load(running), entry, lanes), running)
        new = builder.load(running)
        builder.store(new, builder.gep(b, [row]), align=4)
        summed = add_multiple(load(total, row), factor, new)
        builder.store(summed, builder.gep(total, [row]), align=4)
        return context.get_dummy_value()

    return types.void(starts, columns, entries, first, row, factor, panels), generate


@entrance
def chebyshev_step(
    starts: Tensor,
    columns: Tensor,
    entries: Tensor,
    first: int,
    factor: float,
    panels: tuple[Tensor, Tensor, Tensor],
) -> None:
    """`_advance_row` for every row of the panels."""
    for row in range(len(panels[0])):
        _advance_row(starts, columns, entries, first, row, factor, panels)


@entrance
def fill_rows(
    states: Indices,
    index: Tensor,
    masks: Indices,
    bounds: Indices,
    z: Indices,
    amplitudes: Reals,
    smallest: float,
    starts: Tensor,
    columns: Tensor,
    entries: Tensor,
) -> None:
    """Write a sparse matrix by rows. The terms ``bounds[k]:bounds[k + 1]`` flip ``masks[k]``."""
    count = 0
    for row in range(len(states)):
        state = states[row]
        for k in range(len(masks)):
            entry = 0.0
            for term in range(np.uint64(bounds[k]), np.uint64(bounds[k + 1])):
                entry += amplitudes[term] * _sign(state & z[term])
            # Writing always, and keeping the entry or not, spares a branch that is hard to predict.
            column = index[np.uint64(state ^ masks[k])]
            columns[np.uint64(count)], entries[np.uint64(count)] = column, entry
            count += (k == 0) | ((abs(entry) > smallest) & (column >= 0))
        starts[row + 1] = count


@entrance
def add_overlaps(
    states: Indices, index: Tensor, first: int, panel: Tensor, x: Indices, z: Indices, sums: Tensor
) -> None:
    """Add ⟨φ|XˣZᶻ|φ⟩ to ``sums[string, lane]``, for each vector φ of one sector's panel."""
    for string in range(len(x)):
        for row in range(len(states)):
            other = index[states[row] ^ x[string]] - first
            if 0 <= other < len(states):
                sign = _sign(states[row] & z[string])
                for lane in range(LANES):
                    sums[string, lane] += sign * (panel[other, lane].conjugate() * panel[row, lane])
