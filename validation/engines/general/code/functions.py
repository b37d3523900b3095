"""Compiling generated source, once for each form of a rate, and keeping it on disk."""

import math
from functools import cache
from hashlib import sha256
from textwrap import indent
from threading import Lock

import numpy as np
from numba import types

from .....common.jit import Callback, callback
from . import intervals

_SIGNATURE = types.float64(types.CPointer(types.float64))
_lock = Lock()


def address(body: str) -> int:
    """Where a kernel finds the function of x with this body, as long as the process lives."""
    with _lock:
        return _compiled(body).address or 0


@cache
def _compiled(body: str) -> Callback:
    # The body is made of `source`'s own tables, and holds no text of the user's.
    name = f"rate_{sha256(body.encode()).hexdigest()[:24]}"
    names: dict = vars(intervals) | {"math": math, "np": np}
    # Under the name of a real file, it is cached like any function of that file.
    exec(compile(f"def {name}(x):\n{indent(body, '    ')}", intervals.__file__, "exec"), names)
    return callback(names[name], _SIGNATURE)
