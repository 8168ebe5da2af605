"""Records of what was predicted, and their text and JSON."""

import json
import math
import os
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from eeb_learn._io.writing import write_text
from eeb_learn._result.json_values import encode
from eeb_learn._result.verdict import Verdict
from eeb_learn._vocabulary.phrases import measured

FORMAT_VERSION = 1
Numbers: TypeAlias = float | list[float] | None

_MEANINGS = {
    "consistent": "CONSISTENT: the fitted model agrees with the data.",
    "ruled_out": "RULED OUT: these are the predictions of a model that does not fit the data.",
    "inconclusive": "INCONCLUSIVE: the data neither confirm nor rule out the fitted model.",
}


@dataclass(frozen=True)
class Prediction:
    """One quantity of the fitted state. For a spectrum, each field is a list.

    Attributes:
        value: None where the data do not determine it.
        uncertainty: The error to quote. The truth is within twice it in about 95 % of fits.
        bias: The part of it by which noise in the fit moves the value, as value minus truth.
        simulation_error: The part of it that the simulation adds.
    """

    value: Numbers
    uncertainty: Numbers = None
    bias: Numbers = None
    simulation_error: Numbers = None


@dataclass(frozen=True, kw_only=True)
class Predictions(Mapping[str, Prediction]):
    """What `predict` gives: a mapping from each quantity, as typed, to its `Prediction`.

    Attributes:
        verdict: The fit's.
        warnings: The predictions' own, and then the fit's.
        notes: What each quantity means here, and the conventions that were assumed.
        predictions: The mapping itself.
    """

    verdict: Verdict
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    predictions: Mapping[str, Prediction]

    def __getitem__(self, quantity: str) -> Prediction:
        return self.predictions[quantity]

    def __iter__(self) -> Iterator[str]:
        return iter(self.predictions)

    def __len__(self) -> int:
        return len(self.predictions)

    def __str__(self) -> str:
        return self.summary()

    def summary(self, *, width: int = 100) -> str:
        """The verdict, a line for each number, the notes and the warnings, wrapped at ``width``."""
        rows = [row for pair in self.predictions.items() for row in _rows(*pair)]
        widest = max(len(name) for name, _ in rows)
        lines = [*_wrapped(_MEANINGS[self.verdict], width, "Verdict: "), ""]
        lines += [f"  {name.ljust(widest)}  {number}" for name, number in rows]
        for title, lead, texts in (("Notes", "-", self.notes), ("Warnings", "!", self.warnings)):
            lines += ["", f"{title}:"] * bool(texts)
            lines += [line for text in texts for line in _wrapped(text, width, f"  {lead} ")]
        return "\n".join(lines)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the attributes as JSON. An infinite value is the string ``"inf"``."""
        document = {"format_version": FORMAT_VERSION, **encode(vars(self))}
        write_text(path, json.dumps(document, indent=1, allow_nan=False) + "\n")


def _wrapped(text: str, width: int, lead: str) -> list[str]:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return textwrap.wrap(printable, width, initial_indent=lead, subsequent_indent=" " * len(lead))


def _rows(name: str, prediction: Prediction) -> list[tuple[str, str]]:
    values, errors = prediction.value, prediction.uncertainty
    if values is None:
        return [(name, "undetermined")]
    if not isinstance(values, list):
        return [(name, _number(values, errors))]
    each = errors if isinstance(errors, list) else [None] * len(values)
    return [("" if row else name, _number(values[row], each[row])) for row in range(len(values))]


def _number(value: float, error: Numbers) -> str:
    if not isinstance(error, float) or math.isinf(value):
        return f"{value:z.6g}"
    return measured(value, error) if error > 1e-12 else f"{value:z.10g} ± 0"
