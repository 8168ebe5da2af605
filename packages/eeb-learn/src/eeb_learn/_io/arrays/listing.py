"""What a container holds, in words."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from eeb_learn._io.arrays.choice import likely_options
from eeb_learn._io.options import ReadOptions
from eeb_learn._io.sources.axes import shape_text
from eeb_learn._io.sources.containers import Container
from eeb_learn._io.sources.places import QUOTED, listed_values

_MOST_NAMED = 12


def inventory(container: Container, options: ReadOptions) -> str:
    """What ends every refusal of a container: its entries, and the flags that may settle it."""
    entries = [
        f"{repr(key) if key else 'one array'} ({shape_text(each.shape)}, {kind_text(each.dtype)})"
        for key, each in container.arrays.items()
    ]
    entries += [f"{key!r} ({what})" for key, what in container.unread.items()]
    more = f" and {len(entries) - _MOST_NAMED:,} more" * (len(entries) > _MOST_NAMED)
    held = f"It holds {', '.join(entries[:_MOST_NAMED]) or 'no array'}{more}."
    is_lone = "" in container.arrays
    if (likely := likely_options(container, options)).axes and likely != options:
        return f"{held} Check whether this fits it: {likely.flags()}"
    which = "" if is_lone else "--array NAME says which holds the data, "
    return f"{held} {which}--axes names the axes of shots, and --columns the columns of a table."


def kind_text(dtype: np.dtype[Any]) -> str:
    """The type of an array's values."""
    if dtype.names:
        return f"records of {listed_values(dtype.names, QUOTED)}"
    return "text" if dtype.kind in "SUO" else dtype.name


def values_text(values: NDArray[Any]) -> str:
    """A few distinct values, or their range.

    >>> values_text(np.array([1.0, -1, 1])), values_text(np.arange(50) / 2)
    ('-1, 1', '0 to 24.5')
    """
    if values.dtype.kind == "c":
        return ", ".join(f"{value:.3g}" for value in values.ravel()[:2].tolist()) + ", ..."
    if values.dtype.kind not in "iuf":
        kinds = [*dict.fromkeys(map(str, values.ravel()[:1000].tolist()))]
        return listed_values(kinds).replace("'", "" if values.dtype.kind == "b" else "'")
    distinct = np.unique(values)
    if len(distinct) <= QUOTED:
        return ", ".join(f"{value:g}" for value in distinct.tolist())
    numbers = distinct[~np.isnan(distinct)]
    return f"{numbers[0]:g} to {numbers[-1]:g}" + ", nan" * (len(numbers) < len(distinct))
