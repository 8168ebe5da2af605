"""The command ``gibbs-sim``: exit statuses, messages and progress."""

import logging
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from numpy.linalg import LinAlgError
from tqdm import tqdm

from gibbs_sim._cli.arguments import build_parser
from gibbs_sim._cli.commands import COMMANDS
from gibbs_sim._errors import AccuracyWarning, InputError

# A stage shows its bar only after this many seconds, so short runs stay quiet.
_BAR_DELAY = 2.0
# Off a terminal, bars are redrawn this rarely, so that they do not flood a log.
_LOG_INTERVAL = 30.0


class _ProgressBars:
    """One bar at a time on standard error, for the current stage."""

    def __init__(self) -> None:
        self._stage = ""
        self._bar: tqdm[Any] | None = None

    def __call__(self, stage: str, done: int, total: int | None) -> None:
        if self._bar is None or stage != self._stage or done < self._bar.n:
            self.close()
            interval = 0.1 if sys.stderr.isatty() else _LOG_INTERVAL
            self._stage = stage
            self._bar = tqdm(
                desc=stage, total=total, delay=_BAR_DELAY, mininterval=interval, leave=False
            )
        self._bar.update(done - self._bar.n)
        if done == total:
            self.close()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        self._bar = None


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Return 0 for a result, 1 for a failed computation and 2 for bad input."""
    options = build_parser().parse_args(argv)
    bars, handler = _ProgressBars(), logging.StreamHandler()
    handler.setFormatter(logging.Formatter("gibbs-sim: warning: %(message)s"))
    logger = logging.getLogger("gibbs_sim")
    logger.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", AccuracyWarning)
            warnings.showwarning = lambda message, *_, **__: logger.warning("%s", message)
            print(COMMANDS[options.command](options, bars))
    except InputError as error:
        return _fail(str(error), 2)
    except MemoryError:
        return _fail("Out of memory. Lower --max-bond or --shots, or raise --tolerance.", 1)
    except LinAlgError as error:
        return _fail(f"A factorisation failed ({error}). Try another --tolerance or --method.", 1)
    except OSError as error:
        return _fail(f"Cannot write {options.out}: {error.strerror or error}.", 1)
    except KeyboardInterrupt:
        return _fail("Interrupted.", 130)
    finally:
        bars.close()
        logger.removeHandler(handler)
    return 0


def _fail(message: str, status: int) -> int:
    tqdm.write(f"gibbs-sim: error: {message}", file=sys.stderr)
    return status
