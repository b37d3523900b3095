"""All that touches `numba.core`, which numba may change in any release.

It only saves time: it gives numba our cache on disk, and turns off reference counts. Where numba
has changed, kernels are compiled plainly, in every process anew, and a warning says so.
"""

from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

from .jit_cache import Files
from .warnings import warn

#: What a name, an attribute or an argument raises once it is gone.
_CHANGED = (ImportError, AttributeError, TypeError)


def _no_reference_counts() -> dict[str, bool]:
    with suppress(*_CHANGED):
        from numba.core.cpu import CPUTargetOptions

        if hasattr(CPUTargetOptions, "_nrt"):
            return {"_nrt": False}
    return {}


#: The compiler's options for a function that allocates nothing.
NO_REFERENCE_COUNTS = _no_reference_counts()


def cached(compiled: Any, function: Callable) -> Any:
    """numba's form of a function, not yet compiled, with its code kept on disk if it can be."""
    if found := _cache_of(function):
        try:
            _replace(compiled, "_cache", found)
        except _CHANGED:
            _warn_of_change()
    return compiled


def cached_callback(function: Callable, signature: Any, options: dict) -> Any:
    """What `numba.cfunc` gives, which compiles before a cache can be set. None if it cannot be."""
    try:
        from numba.core.ccallback import CFunc

        compiled = CFunc(function, (signature.args, signature.return_type), {}, options)
        cached(compiled, function).compile()
    except _CHANGED:
        _warn_of_change()
        return None
    return compiled


def kept(function: Callable[..., bytes], *arguments: Hashable) -> bytes:
    """The function's result for these arguments, which it need compute only once on a machine."""
    stored, key = _cache_of(function), (arguments, None)
    with suppress(Exception):
        if stored and (found := stored.files.load(key)):
            return found  # type: ignore[return-value]
    found = function(*arguments)
    with suppress(Exception):
        if stored:
            stored.files.save(key, found)
    return found


class _Cache:
    """numba's cache of one function, with our files for its index. It never raises."""

    def __init__(self, function: Callable):
        from numba.core.caching import FunctionCache
        from numba.core.serialize import dumps

        self._inner: Any = FunctionCache(function)
        name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        self.files = Files(Path(self._inner.cache_path, name), function, dumps)
        _replace(self._inner, "_cache_file", self.files)

    def __getattr__(self, name: str) -> object:
        return getattr(self._inner, name)

    def load_overload(self, *arguments: object, **named: object) -> object:
        with suppress(Exception):
            return self._inner.load_overload(*arguments, **named)
        return None

    def save_overload(self, *arguments: object, **named: object) -> None:
        with suppress(Exception):
            self._inner.save_overload(*arguments, **named)


def _cache_of(function: Callable) -> _Cache | None:
    try:
        return _Cache(function)
    except (RuntimeError, OSError):  # A read-only install and home.
        return None
    except _CHANGED:
        _warn_of_change()
        return None


def _replace(owner: object, name: str, value: object) -> None:
    """Set a private attribute, or raise AttributeError if numba no longer has it."""
    getattr(owner, name)
    setattr(owner, name, value)


@cache
def _warn_of_change() -> None:
    warn(
        f"betac cannot keep compiled code on disk with numba {numba.__version__}, so it compiles "
        "at every start. The results are the same. Upgrade betac, or install an older numba.",
        RuntimeWarning,
    )
