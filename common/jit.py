"""Compiling with numba. Importing it is slow, so import a module of kernels where it is used."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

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


def _prefetch(_: Any, array: Any, row: Any, column: Any) -> Any:
    """Start to bring array[row, column] into the cache. An array of one axis has the row 0."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given, flag = context.make_array(array)(context, builder, arguments[0]), ir.IntType(32)
        columns = builder.extract_value(given.shape, array.ndim - 1)
        index = builder.add(builder.mul(arguments[1], columns), arguments[2])
        address = builder.bitcast(builder.gep(given.data, [index]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(function, [address, flag(0), flag(3), flag(1)])
        return context.get_dummy_value()

    return numba.types.none(array, numba.intp, numba.intp), generate


prefetch: Any = intrinsic(_prefetch)
