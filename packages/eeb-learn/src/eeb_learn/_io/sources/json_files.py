"""JSON, JSON Lines, and a mapping as Python prints it."""

import ast
import json
import re
import warnings
from typing import Any

from eeb_learn._data.limits import require_memory
from eeb_learn._io.sources.text import Text
from eeb_learn._vocabulary.errors import InputError

_JSON_START = re.compile(r'\s*(\{|\[\s*([\[{("\']|\]\s*$|[-0-9.e\s]+,))')
_OPEN_STRING = re.compile(r'"(?:[^"\\]|\\.?)*+')
_CONTENT = re.compile(r"\S")
#: No JSON string holds a line break, so these are never inside one.
_COMMENT_LINE = re.compile(r"^[ \t]*(?://|#|```).*", re.MULTILINE)
#: Python objects take about this many bytes for each character of the JSON that they come from.
_JSON_EXPANSION = 10
#: Python's own parser needs a hundred times the memory of its input.
_MAX_LITERAL_LENGTH = 2**22


def looks_like_json(text: Text) -> bool:
    """Whether the text starts as an object or an array does."""
    return _JSON_START.match(_COMMENT_LINE.sub("", text.start)) is not None


class _RepeatedKeys(dict[str, object]):
    """A JSON object that repeats a key. Its items are all the pairs, so that none is lost."""

    def __init__(self, pairs: list[tuple[str, object]]) -> None:
        super().__init__(pairs)
        self._pairs = pairs

    def items(self) -> Any:
        return self._pairs


def _json_object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    mapping = dict(pairs)
    return mapping if len(mapping) == len(pairs) else _RepeatedKeys(pairs)


def read_json(text: Text) -> object:
    """The object that the text describes."""
    whole = _COMMENT_LINE.sub("", text.whole()).rstrip().rstrip("\x1a")
    require_memory(len(whole) * _JSON_EXPANSION, f"{text.name}: the JSON", "Save it as CSV.")
    try:
        return _decode(whole)
    except json.JSONDecodeError as error:
        if (literal := _python_literal(whole)) is not None:
            return literal
        cut = error.pos >= len(whole) - 1 or _OPEN_STRING.fullmatch(whole, error.pos)
        raise InputError(
            f"{text.name}, row {error.lineno}, column {error.colno}: the JSON is "
            f"{'truncated' if cut else 'not valid'}: {error.msg.removesuffix(' at')}."
        ) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{text.name}: the JSON cannot be read: {error}.") from None


def _decode(whole: str) -> object:
    """One document, or the list of several that follow each other, as in JSON Lines."""
    decoder = json.JSONDecoder(object_pairs_hook=_json_object)
    documents, end = [], 0
    while start := _CONTENT.search(whole, end):
        document, end = decoder.raw_decode(whole, start.start())
        documents.append(document)
    return documents[0] if len(documents) == 1 else documents


def _python_literal(whole: str) -> object:
    """What single quotes or a trailing comma keep from being JSON, or None. No code is run."""
    if len(whole) > _MAX_LITERAL_LENGTH:
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(whole.strip(), mode="eval")
        for node in ast.walk(tree):
            # A repeated key would be dropped without a word.
            if isinstance(node, ast.Dict) and len(ast.literal_eval(node)) < len(node.keys):
                return None
        return ast.literal_eval(tree)
    except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError, OverflowError):
        return None
