"""How the kernels are compiled, and kept on disk."""

import contextlib
import hashlib
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they do without numba's reference counts, which are atomic and would
# make the threads contend for the arrays that they share.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: _Function) -> _Function:
    """Compile a function that only other kernels call."""
    options: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}
    return cast(_Function, numba.njit(**options)(function))


def inlined(function: _Function) -> _Function:
    """A kernel for an innermost loop, where passing it the arrays would cost more than its work."""
    options: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True, "forceinline": True}
    return cast(_Function, numba.njit(**options)(function))


def entrance(function: _Function) -> _Function:
    """Compile a function that threads call, and keep the result on disk if a folder allows it."""
    compiled: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    # numba has no public way to guard its cache. Should these attributes go, nothing is cached.
    with contextlib.suppress(RuntimeError, OSError, AttributeError):
        guarded: Any = numba.njit(nogil=True, cache=True, **_OPTIONS)(function)
        guarded._cache = _HarmlessCache(guarded._cache)
        compiled = guarded
    return cast(_Function, compiled)


def sources_digest(driver: str) -> str:
    """A hash of the kernels beside the file `driver`, the shared ones, and the arrays of both.

    numba's cache watches only the entrance's own file, but its key holds the values of a closure.
    With this digest as one, a change in the other files is never served from the cache.
    """
    own, shared = Path(driver).parent, Path(__file__).parent
    sources = [*own.glob("*.py"), *own.parent.glob("arrays.py"), *shared.glob("*.py")]
    sources += shared.parent.glob("probe.py")
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources))).hexdigest()


def cores() -> int:
    """Those that the process may use, or the environment's NUMBA_NUM_THREADS."""
    return int(vars(numba.config)["NUMBA_NUM_THREADS"])


class _HarmlessCache:
    """numba's cache, where a file that cannot be read or written costs only a compilation."""

    def __init__(self, cache: Any) -> None:
        self._inner = cache
        cache._cache_file = _CheckedFiles(cache._cache_file)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._inner, name)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return self._inner.load_overload(*arguments)
        except Exception:  # a damaged pickle can raise anything
            with contextlib.suppress(OSError):
                self._inner.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with contextlib.suppress(Exception):  # it reads the index first, which may be damaged
            self._inner.save_overload(*arguments)


class _CheckedFiles:
    """The cache's files, with a checksum: damaged machine code would crash the process."""

    def __init__(self, files: Any) -> None:
        self._files, self._dump = files, files._dump

    def flush(self) -> None:
        self._files.flush()

    def save(self, key: Any, data: Any) -> None:
        code = self._dump(data)
        self._files.save(key, (hashlib.sha256(code).digest(), code))

    def load(self, key: Any) -> Any:
        if (stored := self._files.load(key)) is None:
            return None
        checksum, code = stored
        return pickle.loads(code) if hashlib.sha256(code).digest() == checksum else None
