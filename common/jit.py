"""Compiling with numba. Importing it is slow, so import a module of kernels where it is used."""

from collections.abc import Callable

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.ccallback import CFunc
from numba.core.typing import Signature
from numba.extending import intrinsic
from numpy.typing import DTypeLike

from .jit_cache import cache_of

_CACHE_LINE = 64


def kernel(function: Callable, **options: object) -> Callable:
    """The function compiled without the GIL, and cached where there is a place to keep it."""
    settings: dict = {**options, "nogil": True, "error_model": "numpy"}
    compiled = numba.njit(**settings)(function)
    vars(compiled).update(_cache=cache_of(function))
    return compiled


def callback(function: Callable, signature: Signature) -> CFunc:
    """The function compiled now, and cached. A kernel can call it by its `.address`."""
    options = {"error_model": "numpy", "_nrt": False}
    compiled = CFunc(function, (signature.args, signature.return_type), {}, options)
    vars(compiled).update(_cache=cache_of(function))
    compiled.compile()
    return compiled


def aligned_zeros(rows: int, columns: int, dtype: DTypeLike = np.uint64) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = rows * columns * np.dtype(dtype).itemsize
    spare = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -spare.ctypes.data % _CACHE_LINE
    return spare[start : start + size].view(dtype).reshape(rows, columns)


def _prefetch(_: object, array: types.Array, row: types.Type, column: types.Type) -> tuple:
    """Start to bring array[row, column] into the cache. An array of one axis has the row 0."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: list
    ) -> ir.Value:
        given, flag = context.make_array(array)(context, builder, arguments[0]), ir.IntType(32)
        columns = builder.extract_value(given.shape, array.ndim - 1)
        index = builder.add(builder.mul(arguments[1], columns), arguments[2])
        address = builder.bitcast(builder.gep(given.data, [index]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(function, [address, flag(0), flag(3), flag(1)])
        return context.get_dummy_value()

    return types.none(array, numba.intp, numba.intp), generate


prefetch: Callable[..., None] = intrinsic(_prefetch)
