"""Aquila's letters: g is the ground state, r an excited or lost atom, and e an empty site."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from eeb_learn._io.fields.shot_fields import as_counts, key_of_counts
from eeb_learn._io.sources.places import Places, shown
from eeb_learn._vocabulary.errors import InputError
from eeb_learn._vocabulary.types import Mask


def atoms_of_letters(
    texts: list[str], fields: Mapping[Any, Any], places: Places, format: str | None
) -> tuple[Mask, dict[str, Any]]:
    """Which atoms are excited, and the fields that mark faulty shots and name the filled sites."""
    texts = [text.replace(" ", "") for text in texts]
    for row, text in enumerate(texts):
        if len(text) != len(texts[0]) or text.strip("gre"):
            raise places.error(
                row, f"expected {len(texts[0])} of the letters g, r and e, got {shown(text)}."
            )
    letters = np.frombuffer("".join(texts).encode(), "S1").reshape(len(texts), -1)
    excited, loaded = letters == b"r", letters != b"e"
    if loaded.all():
        return excited, {}
    if not excited.any() and format != "aquila":
        raise InputError(
            f"{places.source}: with no r, the letter e could mean excited or empty. If excited, "
            "write r for it. If empty, pass --format aquila."
        )
    key = key_of_counts(fields)
    counts = None if key is None else as_counts(fields[key], len(texts), key, places.source)
    meant = np.average(loaded, axis=0, weights=counts if np.any(counts) else None) > 0.5
    marks = {"pre_sequence": (loaded == meant).all(axis=1)}
    return excited[:, meant], marks | (
        {} if meant.all() else {"measured_qubits": meant.nonzero()[0]}
    )
