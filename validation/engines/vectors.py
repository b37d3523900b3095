"""What the kernels ask of the compiler: caching, inlining, and vectors of eight 64-bit words.

The vector is LLVM's own type, which becomes one AVX-512 register, two of AVX2, or four of SSE2 or
NEON. All give the same numbers. Nothing here checks an index: Python sizes every array.

It is built through the public `numba.extending`. Plain loops over eight words do not keep a vector
in a register: `coins.draw` then takes 3.6 times as long for the same bits, with AVX2.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ...common import jit
from ...common.jit import BYTE_POINTER, Context, Signature
from ...common.numba_internals import NO_REFERENCE_COUNTS

WIDTH = 8
#: Eight words, which exist only inside a kernel.
Vector: TypeAlias = Any
#: In a kernel, a cast to a signed word. `int` would leave an unsigned one as it is.
signed: Callable[..., int] = np.int64  # type: ignore[assignment]

# Kernels allocate nothing, so they can do without reference counts.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, **NO_REFERENCE_COUNTS}
_INDEX, _WORD = ir.IntType(32), ir.IntType(64)
_VECTOR, _BYTES = ir.VectorType(_WORD, WIDTH), ir.VectorType(ir.IntType(8), 64)


def kernel(function: Callable) -> Callable:
    """A function of an engine, compiled on first use."""
    return jit.kernel(function, **_OPTIONS)


def inlined(function: Callable) -> Callable:
    options: dict = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    return numba.njit(**options)(function)


class _VectorType(types.Type):
    pass


_vector = _VectorType("Vector")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: object, kind: types.Type):
        super().__init__(manager, kind, _VECTOR)


def _instruction(result: types.Type) -> Callable[[Callable], Callable]:
    """Make `emit(builder, *operands)` callable in kernels. Integers arrive as 64-bit words."""

    def decorate(emit: Callable) -> Callable:
        def generate(
            context: Context, builder: ir.IRBuilder, signature: Signature, arguments: list
        ) -> ir.Value:
            operands = []
            for place, kind in enumerate(signature.args[0]):
                value = builder.extract_value(arguments[0], place)
                if isinstance(kind, types.Array):
                    value = context.make_array(kind)(context, builder, value)
                elif isinstance(kind, types.Integer):
                    value = context.cast(builder, value, kind, types.int64)
                operands.append(value)
            return emit(builder, *operands)

        def typed(context: object, *operands: types.Type) -> tuple:
            return result(types.StarArgTuple.from_types(operands)), generate

        typed.__name__, typed.__doc__ = emit.__name__, emit.__doc__
        return intrinsic(typed)

    return decorate


def _address(builder: ir.IRBuilder, array: ir.Value, row: ir.Value, column: ir.Value) -> ir.Value:
    columns = builder.extract_value(array.shape, array.shape.type.count - 1)
    return builder.gep(array.data, [builder.add(builder.mul(row, columns), column)])


def _spread(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(None), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))


def _call(
    builder: ir.IRBuilder, name: str, *operands: ir.Value, result: ir.Type = None
) -> ir.Value:
    kind = ir.FunctionType(result or operands[0].type, [operand.type for operand in operands])
    return builder.call(builder.module.declare_intrinsic(name, fnty=kind), operands)


def _flags(builder: ir.IRBuilder, comparison: str, vector: ir.Value, word: ir.Value) -> ir.Value:
    flags = builder.icmp_unsigned(comparison, vector, _spread(builder, word))
    return builder.zext(builder.bitcast(flags, ir.IntType(WIDTH)), _WORD)


@_instruction(_vector)
def spread(builder: ir.IRBuilder, word: ir.Value) -> ir.Value:
    """Eight copies of a word."""
    return _spread(builder, word)


@_instruction(_vector)
def load(builder: ir.IRBuilder, array: ir.Value, row: ir.Value, column: ir.Value) -> ir.Value:
    """array[row, column : column + 8]"""
    address = builder.bitcast(_address(builder, array, row, column), _VECTOR.as_pointer())
    return builder.load(address, align=8)


@_instruction(types.none)
def store(
    builder: ir.IRBuilder, array: ir.Value, row: ir.Value, column: ir.Value, vector: ir.Value
) -> ir.Value:
    """array[row, column : column + 8] = vector"""
    address = builder.bitcast(_address(builder, array, row, column), _VECTOR.as_pointer())
    builder.store(vector, address, align=8)
    return BYTE_POINTER(None)


@_instruction(_vector)
def gather(
    builder: ir.IRBuilder, array: ir.Value, row: ir.Value, indices: ir.Value, line: ir.Value
) -> ir.Value:
    """array[row, indices[line]], for eight unsigned 32-bit indices to a line."""
    words, vector = _address(builder, array, row, _WORD(0)), _VECTOR(None)
    for place in range(WIDTH):
        index = builder.load(_address(builder, indices, line, _WORD(place)))
        word = builder.load(builder.gep(words, [builder.zext(index, _WORD)]))
        vector = builder.insert_element(vector, word, _INDEX(place))
    return vector


@_instruction(types.boolean)
def any_set(builder: ir.IRBuilder, vector: ir.Value) -> ir.Value:
    return builder.icmp_unsigned("!=", _flags(builder, "!=", vector, _WORD(0)), _WORD(0))


@_instruction(types.int64)
def count_at_most(builder: ir.IRBuilder, vector: ir.Value, word: ir.Value) -> ir.Value:
    return _call(builder, "llvm.ctpop.i64", _flags(builder, "<=", vector, word))


@_instruction(_vector)
def count_bits(builder: ir.IRBuilder, vector: ir.Value) -> ir.Value:
    return _call(builder, f"llvm.ctpop.v{WIDTH}i64", vector)


@_instruction(_vector)
def where_bit(builder: ir.IRBuilder, vector: ir.Value, bit: ir.Value) -> ir.Value:
    """All ones in the words that have this bit set, and zeros in the others."""
    on_top = builder.shl(vector, _spread(builder, builder.sub(_WORD(63), bit)))
    return builder.ashr(on_top, _spread(builder, _WORD(63)))


@_instruction(types.int64)
def scale_down(builder: ir.IRBuilder, word: ir.Value, limit: ir.Value) -> ir.Value:
    """floor(limit * word / 2^64): a random word as an integer below `limit`."""
    wide = ir.IntType(128)
    product = builder.mul(builder.zext(word, wide), builder.zext(limit, wide))
    return builder.trunc(builder.lshr(product, wide(64)), _WORD)


@_instruction(types.int64)
def lowest_bit(builder: ir.IRBuilder, word: ir.Value) -> ir.Value:
    """The place of the lowest set bit of a word that is not 0."""
    return builder.cttz(word, ir.IntType(1)(1))


@_instruction(types.int64)
def count_ones(builder: ir.IRBuilder, word: ir.Value) -> ir.Value:
    return builder.ctpop(word)


@_instruction(_vector)
def bits_as_bytes(builder: ir.IRBuilder, word: ir.Value) -> ir.Value:
    """Byte n of the vector is bit n of the word."""
    bits = builder.bitcast(word, ir.VectorType(ir.IntType(1), 64))
    return builder.bitcast(builder.zext(bits, _BYTES), _VECTOR)


@_instruction(types.none)
def add_bytes(builder: ir.IRBuilder, array: ir.Value, row: ir.Value, vector: ir.Value) -> ir.Value:
    """Add the vector's bytes to array[row], which has 64 entries of 32 bits."""
    wide = ir.VectorType(_INDEX, 64)
    address = builder.bitcast(_address(builder, array, row, _WORD(0)), wide.as_pointer())
    added = builder.zext(builder.bitcast(vector, _BYTES), wide)
    builder.store(builder.add(builder.load(address, align=4), added), address, align=4)
    return BYTE_POINTER(None)


@_instruction(types.int64)
def move_counts(
    builder: ir.IRBuilder, source: ir.Value, row: ir.Value, target: ir.Value, line: ir.Value
) -> ir.Value:
    """Move 64 counts from 16 bits in source[row] to 32 in target[line]. Flag those above 0."""
    narrow, wide = ir.VectorType(ir.IntType(16), 64), ir.VectorType(_INDEX, 64)
    old = builder.bitcast(_address(builder, source, row, _WORD(0)), narrow.as_pointer())
    new = builder.bitcast(_address(builder, target, line, _WORD(0)), wide.as_pointer())
    counts = builder.load(old, align=2)
    builder.store(narrow(None), old, align=2)
    builder.store(builder.zext(counts, wide), new, align=4)
    return builder.bitcast(builder.icmp_unsigned("!=", counts, narrow(None)), _WORD)


@_instruction(_vector)
def look_up_bytes(
    builder: ir.IRBuilder,
    table: ir.Value,
    start: ir.Value,
    width: ir.Value,
    indices: ir.Value,
    row: ir.Value,
) -> ir.Value:
    """table[start + indices[row]] for 64 indices of 32 bits, and 0 from min(width, 64) on.

    It reads 64 bytes of the table, whatever the width.
    """
    wide = ir.VectorType(_INDEX, 64)
    address = builder.bitcast(_address(builder, indices, row, _WORD(0)), wide.as_pointer())
    places = builder.load(address, align=4)
    width = builder.select(builder.icmp_unsigned("<", width, _WORD(64)), width, _WORD(64))
    widths = builder.insert_element(wide(None), builder.trunc(width, _INDEX), _INDEX(0))
    listed = builder.icmp_unsigned("<", places, builder.shuffle_vector(widths, widths, wide(None)))
    places = builder.and_(builder.trunc(places, _BYTES), _BYTES([63] * 64))
    address = builder.bitcast(builder.gep(table.data, [start]), _BYTES.as_pointer())
    entries, found = builder.load(address, align=1), _BYTES(None)
    # LLVM makes one permutation of this, where the processor has it.
    for lane in map(_INDEX, range(64)):
        entry = builder.extract_element(entries, builder.extract_element(places, lane))
        found = builder.insert_element(found, entry, lane)
    return builder.bitcast(builder.select(listed, found, _BYTES(None)), _VECTOR)


@_instruction(types.int64)
def bytes_below(builder: ir.IRBuilder, left: ir.Value, right: ir.Value) -> ir.Value:
    """Bit n says whether byte n of `left` is below that of `right`. A word stands for eight."""
    sides = (builder.bitcast(_spread(builder, side), _BYTES) for side in (left, right))
    return builder.bitcast(builder.icmp_unsigned("<", *sides), _WORD)


@_instruction(types.float64)
def call(builder: ir.IRBuilder, address: ir.Value, arguments: ir.Value) -> ir.Value:
    """The function at an address, of an array of floats."""
    kind = ir.FunctionType(ir.DoubleType(), [arguments.data.type])
    return builder.call(builder.inttoptr(address, kind.as_pointer()), [arguments.data])


def _define_operator(operation: Callable, name: str) -> None:
    """A vector on the left; a vector or one word for all eight on the right."""

    @type_callable(operation)
    def _type(context: Context) -> Callable:
        return lambda left, right: _vector if left == _vector else None

    @lower_builtin(operation, _VectorType, _VectorType)
    @lower_builtin(operation, _VectorType, types.Integer)
    def _lower(
        context: Context, builder: ir.IRBuilder, signature: Signature, operands: list
    ) -> ir.Value:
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
def _type_invert(context: Context) -> Callable:
    return lambda operand: _vector if operand == _vector else None


@lower_builtin(operator.invert, _VectorType)
def _lower_invert(
    context: Context, builder: ir.IRBuilder, signature: Signature, operands: list
) -> ir.Value:
    return builder.xor(operands[0], _spread(builder, _WORD(-1)))
