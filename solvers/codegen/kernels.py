"""Compiling generated source, and keeping the machine code on disk under the hash of its text.

Importing this module imports numba, which takes a second. The source may use `math`, `np`,
`carray`, `pointer` and `prefetch`, and the kernels of a module of `helpers`.
"""

import math
from collections.abc import Callable
from functools import cache
from hashlib import sha256
from threading import Lock
from types import FunctionType, ModuleType

import numpy as np
from numba import carray, types

from ...common import jit
from .loops import defined

_NAMES = {
    "math": math,
    "np": np,
    "carray": carray,
    "pointer": jit.pointer,
    "prefetch": jit.prefetch,
}
#: A product and a sum may be fused into one instruction. Nothing is reordered.
_OPTIONS = {"fastmath": {"contract"}, "no_cfunc_wrapper": True}
_CALLBACK = types.float64(types.CPointer(types.float64))
_lock = Lock()


@cache
def kernel(text: str, helpers: ModuleType | None = None) -> Callable:
    """The text's last function, compiled at its first call."""
    names, functions = _defined(text, helpers)
    compiled = {name: jit.kernel(function, **_OPTIONS) for name, function in functions.items()}
    names.update(compiled)
    return [*compiled.values()][-1]


def address(text: str, helpers: ModuleType | None = None) -> int:
    """Where a kernel finds this function from a pointer to a float, while the process lives."""
    with _lock:
        return _callback(text, helpers).address or 0


@cache
def _callback(text: str, helpers: ModuleType | None) -> jit.Callback:
    (function,) = _defined(text, helpers)[1].values()
    return jit.callback(function, _CALLBACK)


def _defined(text: str, helpers: ModuleType | None) -> tuple[dict, dict[str, FunctionType]]:
    """The names that the text can use, and the functions that it defines."""
    names = (vars(helpers) if helpers else {}) | _NAMES | {"__name__": __name__}
    # Under the name of a real file, a function is cached like any other of that file.
    functions = defined(text, names, __file__)
    digest = sha256(text.encode()).hexdigest()[:24]
    for name, function in functions.items():
        function.__name__ = function.__qualname__ = f"{name}_{digest}"
    return names, functions
