"""Compiling with numba. Importing it is slow, so import a module of kernels where it is used."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """The function compiled without the GIL, and cached where there is a place to keep it."""
    options.update(nogil=True, error_model="numpy")
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # A read-only install and home.
        return numba.njit(**options)(function)
