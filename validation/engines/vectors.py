"""What the kernels ask of the compiler: caching, inlining, and vectors of eight 64-bit words.

The vector is LLVM's own type, which becomes one AVX-512 register, two of AVX2, or four of SSE2 or
NEON. All give the same numbers. Nothing here checks an index: Python sizes every array.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ...common import jit

WIDTH = 8

# Kernels allocate nothing, so they can do without reference counts.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INDEX, _WORD = ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(_WORD, WIDTH)


def kernel(function: Callable) -> Callable:
    """A function of an engine, compiled on first use."""
    return jit.kernel(function, **_OPTIONS)


def inlined(function: Callable) -> Callable:
    options: dict[str, Any] = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    return numba.njit(**options)(function)


class _VectorType(types.Type):
    pass


_vector = _VectorType("Vector")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any):
        super().__init__(manager, kind, _VECTOR)


def _instruction(result: Any) -> Callable[[Callable], Any]:
    """Make `emit(builder, *operands)` callable in kernels. Integers arrive as 64-bit words."""

    def decorate(emit: Callable) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            operands = []
            values = cgutils.unpack_tuple(builder, arguments[0])
            for kind, value in zip(signature.args[0], values, strict=True):
                if isinstance(kind, types.Array):
                    value = context.make_array(kind)(context, builder, value)
                elif isinstance(kind, types.Integer):
                    value = context.cast(builder, value, kind, types.int64)
                operands.append(value)
            return emit(builder, *operands)

        def typed(context: Any, *operands: Any) -> Any:
            return result(types.StarArgTuple.from_types(operands)), generate

        typed.__name__, typed.__doc__ = emit.__name__, emit.__doc__
        return intrinsic(typed)

    return decorate


def _address(builder: Any, array: Any, row: Any, column: Any) -> Any:
    columns = builder.extract_value(array.shape, array.shape.type.count - 1)
    return builder.gep(array.data, [builder.add(builder.mul(row, columns), column)])


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(None), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))


def _call(builder: Any, name: str, *operands: Any, result: Any = None) -> Any:
    kind = ir.FunctionType(result or operands[0].type, [operand.type for operand in operands])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), operands)


def _flags(builder: Any, comparison: str, vector: Any, word: Any) -> Any:
    flags = builder.icmp_unsigned(comparison, vector, _spread(builder, word))
    return builder.zext(builder.bitcast(flags, ir.IntType(WIDTH)), _WORD)


@_instruction(_vector)
def spread(builder: Any, word: Any) -> Any:
    """Eight copies of a word."""
    return _spread(builder, word)


@_instruction(_vector)
def load(builder: Any, array: Any, row: Any, column: Any) -> Any:
    """array[row, column : column + 8]"""
    address = builder.bitcast(_address(builder, array, row, column), _VECTOR.as_pointer())
    return builder.load(address, align=8)


@_instruction(types.none)
def store(builder: Any, array: Any, row: Any, column: Any, vector: Any) -> Any:
    """array[row, column : column + 8] = vector"""
    address = builder.bitcast(_address(builder, array, row, column), _VECTOR.as_pointer())
    builder.store(vector, address, align=8)
    return cgutils.voidptr_t(None)


@_instruction(_vector)
def gather(builder: Any, array: Any, row: Any, indices: Any, line: Any) -> Any:
    """array[row, indices[line]], for eight unsigned 32-bit indices to a line."""
    words, vector = _address(builder, array, row, _WORD(0)), _VECTOR(None)
    for place in range(WIDTH):
        index = builder.load(_address(builder, indices, line, _WORD(place)))
        word = builder.load(builder.gep(words, [builder.zext(index, _WORD)]))
        vector = builder.insert_element(vector, word, _INDEX(place))
    return vector


@_instruction(types.boolean)
def any_set(builder: Any, vector: Any) -> Any:
    union = _call(builder, f"llvm.vector.reduce.or.v{WIDTH}i64", vector, result=_WORD)
    return builder.icmp_unsigned("!=", union, _WORD(0))


@_instruction(types.int64)
def count_at_most(builder: Any, vector: Any, word: Any) -> Any:
    return _call(builder, "llvm.ctpop.i64", _flags(builder, "<=", vector, word))


@_instruction(_vector)
def count_bits(builder: Any, vector: Any) -> Any:
    return _call(builder, f"llvm.ctpop.v{WIDTH}i64", vector)


@_instruction(_vector)
def where_bit(builder: Any, vector: Any, bit: Any) -> Any:
    """All ones in the words that have this bit set, and zeros in the others."""
    on_top = builder.shl(vector, _spread(builder, builder.sub(_WORD(63), bit)))
    return builder.ashr(on_top, _spread(builder, _WORD(63)))


@_instruction(types.int64)
def scale_down(builder: Any, word: Any, limit: Any) -> Any:
    """floor(limit * word / 2^64): a random word as an integer below `limit`."""
    wide = ir.IntType(128)
    product = builder.mul(builder.zext(word, wide), builder.zext(limit, wide))
    return builder.trunc(builder.lshr(product, wide(64)), _WORD)


def _define_operator(operation: Callable, name: str) -> None:
    """A vector on the left; a vector or one word for all eight on the right."""

    @type_callable(operation)
    def _type(context: Any) -> Callable:
        return lambda left, right: _vector if left == _vector else None

    @lower_builtin(operation, _VectorType, _VectorType)
    @lower_builtin(operation, _VectorType, types.Integer)
    def _lower(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        return getattr(builder, name)(operands[0], _spread(builder, operands[1]))


for _operation, _name in {
    operator.add: "add",
    operator.sub: "sub",
    operator.and_: "and_",
    operator.or_: "or_",
    operator.xor: "xor",
    operator.lshift: "shl",
    operator.rshift: "lshr",
}.items():
    _define_operator(_operation, _name)


@type_callable(operator.invert)
def _type_invert(context: Any) -> Callable:
    return lambda operand: _vector if operand == _vector else None


@lower_builtin(operator.invert, _VectorType)
def _lower_invert(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
    return builder.xor(operands[0], _spread(builder, _WORD(-1)))
