"""Opening a file that `learn` or `scan` wrote, whichever it was."""

import os

from eeb_learn._api.result import Result
from eeb_learn._api.scan import Scan
from eeb_learn._result.json_format import is_scan, read_document


def load(path: str | os.PathLike[str]) -> Result | Scan:
    """The result or the scan."""
    document = read_document(path)
    return (Scan if is_scan(document) else Result)._from_document(document, os.fspath(path))
