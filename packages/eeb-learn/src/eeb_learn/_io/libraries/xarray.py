"""xarray's arrays and datasets, whose dimensions have names and coordinates."""

from typing import Any

import numpy as np

from eeb_learn._io.sources.containers import Container, Stored
from eeb_learn._io.sources.tabular import is_instance


def container(thing: Any) -> Container | None:
    """A ``DataArray`` or a ``Dataset``, with its coordinates as arrays of their own."""
    if is_instance(thing, "xarray", "DataArray"):
        key = str(thing.name) if thing.name not in (None, *thing.coords) else "value"
        variables = {key: thing, **thing.coords}
    elif is_instance(thing, "xarray", "Dataset"):
        variables = dict(thing.variables)
    else:
        return None
    arrays = {}
    for key, variable in variables.items():
        values = np.asarray(variable.values)
        is_plain = values.dtype.kind in "biufcSU"
        values = values if is_plain else values.astype(str)
        arrays[str(key)] = Stored.of(values, tuple(map(str, variable.dims)))
    return Container(f"an xarray {type(thing).__name__}", arrays, attributes=dict(thing.attrs))
