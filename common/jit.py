"""Compiling with numba. Importing it is slow, so import a module of kernels where it is used."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import DTypeLike

from .numba_internals import NO_REFERENCE_COUNTS, cached, cached_callback

#: What numba hands to an extension, and the result of `numba.cfunc`. Their classes are private.
Context: TypeAlias = Any
Signature: TypeAlias = Any
Callback: TypeAlias = Any

BYTE_POINTER = ir.IntType(8).as_pointer()
_CACHE_LINE = 64


def kernel(function: Callable, **options: object) -> Callable:
    """The function compiled without the GIL, and cached where there is a place to keep it."""
    settings: dict = {**options, "nogil": True, "error_model": "numpy"}
    return cached(numba.njit(**settings)(function), function)


def callback(function: Callable, signature: Signature) -> Callback:
    """The function compiled now, and cached. A kernel can call it by its `.address`."""
    options: dict = {"error_model": "numpy", **NO_REFERENCE_COUNTS}
    compiled = cached_callback(function, signature, options)
    return compiled or numba.cfunc(signature, **options)(function)


def aligned_zeros(rows: int, columns: int, dtype: DTypeLike = np.uint64) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = rows * columns * np.dtype(dtype).itemsize
    spare = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -spare.ctypes.data % _CACHE_LINE
    return spare[start : start + size].view(dtype).reshape(rows, columns)


def _prefetch(_: object, array: types.Array, row: types.Type, column: types.Type) -> tuple:
    """Start to bring array[row, column] into the cache. An array of one axis has the row 0."""

    def generate(
        context: Context, builder: ir.IRBuilder, _: Signature, arguments: list
    ) -> ir.Value:
        given, flag = context.make_array(array)(context, builder, arguments[0]), ir.IntType(32)
        columns = builder.extract_value(given.shape, array.ndim - 1)
        index = builder.add(builder.mul(arguments[1], columns), arguments[2])
        address = builder.bitcast(builder.gep(given.data, [index]), BYTE_POINTER)
        kind = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(function, [address, flag(0), flag(3), flag(1)])
        return context.get_dummy_value()

    return types.none(array, numba.intp, numba.intp), generate


prefetch: Callable[..., None] = intrinsic(_prefetch)


def _pointer(_: object, array: types.Array) -> tuple:
    """Where an array's entries begin, so that `numba.carray` can give them a constant shape."""

    def generate(
        context: Context, builder: ir.IRBuilder, _: Signature, arguments: list
    ) -> ir.Value:
        return context.make_array(array)(context, builder, arguments[0]).data

    return types.CPointer(array.dtype)(array), generate


pointer: Callable[..., Any] = intrinsic(_pointer)
