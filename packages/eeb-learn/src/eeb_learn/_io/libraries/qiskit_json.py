"""JSON from Qiskit's RuntimeEncoder.

Qiskit's own decoder imports and calls what a file names. Here only arrays, labels and the
containers of results are decoded, and anything else becomes the name of its type.
"""

import base64
import itertools
import re
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import IO, Any, cast

import numpy as np

from eeb_learn._io.libraries.qiskit_operators import PHASES, of_labels
from eeb_learn._io.sources.numpy_files import read_npy

#: The encoder's marks are sought this deep, in this many fields of a mapping or items of a list.
_DEPTH, _FIELDS, _ITEMS = 4, 100, 3


@dataclass(frozen=True)
class BitArray:
    """Stands in for Qiskit's class, as do the next three."""

    array: Any
    num_bits: int


@dataclass(frozen=True)
class DataBin:
    """The named arrays of one circuit."""

    fields: Mapping[str, Any]

    def items(self) -> Any:
        """Each name with its array."""
        return self.fields.items()


@dataclass(frozen=True)
class PubResult:
    """The result of one circuit."""

    data: DataBin
    metadata: Mapping[str, Any]


class PrimitiveResult(list[PubResult]):
    """The results of one job."""


def is_encoded(content: Any, depth: int = _DEPTH) -> bool:
    """Whether parsed JSON holds objects that the encoder wrote."""
    if isinstance(content, dict):
        if "__type__" in content and "__value__" in content:
            return True
        items = [*itertools.islice(content.values(), _FIELDS)]
    else:
        items = content[:_ITEMS] if isinstance(content, list) else []
    return depth > 0 and any(is_encoded(item, depth - 1) for item in items)


def decoded(content: Any) -> Any:
    """The content, with arrays and stand-ins for what the encoder wrote."""
    if isinstance(content, list):
        return [*map(decoded, content)]
    if not isinstance(content, dict):
        return content
    if "__type__" not in content or "__value__" not in content:
        if len(content.items()) > len(content):
            raise ValueError("a key is repeated")
        return {key: decoded(value) for key, value in content.items()}
    kind, value = content.get("__class__", content["__type__"]), decoded(content["__value__"])
    match kind:
        case "ndarray" if isinstance(value, str):
            return read_npy(cast(IO[bytes], _Inflated(value)), "an array")
        case "ndarray" | "set":
            return value
        case "complex":
            return complex(*value)
        case "BitArray":
            return BitArray(value["array"], value["num_bits"])
        case "DataBin":
            return DataBin(value["fields"])
        case "PubResult" | "SamplerPubResult" | "EstimatorPubResult":
            return PubResult(value["data"], value["metadata"])
        case "PrimitiveResult":
            return PrimitiveResult(value["pub_results"])
        case "Pauli":
            return of_labels([(value["data"], 1)]).bare_label()
        case "PauliList":
            return [of_labels([(label, 1)]).bare_label() for label in value["data"]]
        case "SparsePauliOp":
            pairs = zip(value["data"], np.asarray(value["coeffs"]).tolist(), strict=True)
            return [*itertools.starmap(_sparse_term, pairs)]
        case "ObservablesArray":
            return [of_labels([*each.items()]).bare_label() for each in np.ravel(value)]
    return f"<{kind}>"


def _sparse_term(label: str, coefficient: complex) -> tuple[str, list[int], complex]:
    """A label that names its sites, as an item of ``to_sparse_list``."""
    phase, factors = re.split("(?=[IXYZ])", label, maxsplit=1)
    letters, sites = "".join(re.findall("[IXYZ]", factors)), re.findall("[0-9]+", factors)
    return letters, [*map(int, sites)], PHASES[phase] * coefficient


class _Inflated:
    """Compressed text as a stream, so that an array's size is checked before it is unpacked."""

    def __init__(self, text: str) -> None:
        self._inflater, self._rest = zlib.decompressobj(), base64.b64decode(text)

    def read(self, size: int) -> bytes:
        try:
            piece = self._inflater.decompress(self._rest, size) if size else b""
        except zlib.error as error:
            raise ValueError(f"an array is damaged: {error}") from None
        self._rest = self._inflater.unconsumed_tail if size else self._rest
        return piece
