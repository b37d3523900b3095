"""Compiling with numba. Importing it is slow, so import a module of kernels where it is used."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

_CACHE_LINE = 64


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """The function compiled without the GIL, and cached where there is a place to keep it."""
    options.update(nogil=True, error_model="numpy")
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # A read-only install and home.
        return numba.njit(**options)(function)


def aligned_zeros(rows: int, columns: int, dtype: Any = np.uint64) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = rows * columns * np.dtype(dtype).itemsize
    spare = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -spare.ctypes.data % _CACHE_LINE
    return spare[start : start + size].view(dtype).reshape(rows, columns)
