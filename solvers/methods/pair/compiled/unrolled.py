"""A program as machine code of its own, in which no step is looked up in a table.

LLVM then keeps most values in the processor's registers, and the steps take a third of the time.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from llvmlite import binding
from numba.core.codegen import get_host_cpu_features

from .....common.numba_internals import kept
from ..rates import LEAST_ESCAPE
from .program import CLIP, DROP, INVERT, ONE, ZERO, Table
from .vectors import BLOCK, UNDERFLOW

#: The edges that one call of the code works on: what the widest vector instructions hold.
WIDTH = 8
_VECTOR = f"<{WIDTH} x double>"
_MULTIPLY_ADD = f"@llvm.fmuladd.v{WIDTH}f64"


class Code(NamedTuple):
    """The `address` of a function of the registers, which is valid while the `engine` is kept."""

    address: int
    engine: binding.ExecutionEngine


@lru_cache(maxsize=64)
def unrolled(table: Table) -> Code:
    processor = binding.get_host_cpu_name(), get_host_cpu_features()
    compiled = kept(_machine_code, _source(table), *processor)
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), _machine(*processor))
    engine.add_object_file(binding.ObjectFileRef.from_data(compiled))
    engine.finalize_object()
    return Code(engine.get_function_address("steps"), engine)


def _machine_code(source: str, name: str, features: str) -> bytes:
    return _machine(name, features).emit_object(binding.parse_assembly(source))


def _machine(name: str, features: str) -> binding.TargetMachine:
    target = binding.Target.from_default_triple()
    return target.create_target_machine(name, features, opt=1, jit=True)


def _source(table: Table) -> str:
    lines: list[str] = []
    values = {register: _all(value) for register, value in enumerate(table.constants)}

    def emit(instruction: str) -> str:
        lines.append(f"%v{len(lines)} = {instruction}")
        return f"%v{len(lines) - 1}"

    def place(register: int) -> str:
        address = emit(f"getelementptr {_VECTOR}, ptr %registers, i64 {register * BLOCK // WIDTH}")
        return f"ptr {address}, align 8"

    def value(register: int) -> str:
        return values.get(register) or emit(f"load {_VECTOR}, {place(register)}")

    def times(x: str, register: int) -> str:
        return x if register == ONE else emit(f"fmul {_VECTOR} {x}, {value(register)}")

    def replaced(x: str, relation: str, bound: str, by: str) -> str:
        beyond = emit(f"fcmp {relation} {_VECTOR} {x}, {bound}")
        return emit(f"select <{WIDTH} x i1> {beyond}, {_VECTOR} {by}, {_VECTOR} {x}")

    zero, one, most = values[ZERO], values[ONE], _all(1 - LEAST_ESCAPE)
    by_step = np.split(table.terms, table.steps[:, 0])[:-1]
    for (_, then, result, factor), terms in zip(table.steps.tolist(), by_step, strict=True):
        (first, second), *later = terms.tolist()
        total = times(value(first), second)
        for first, second in later:
            operands = (f"{_VECTOR} {x}" for x in (value(first), value(second), total))
            total = emit(f"call {_VECTOR} {_MULTIPLY_ADD}({', '.join(operands)})")
        total = (
            replaced(total, "olt", value(factor), zero) if then == DROP else times(total, factor)
        )
        if then == INVERT:
            total = emit(f"fdiv {_VECTOR} {one}, {replaced(total, 'olt', _all(UNDERFLOW), one)}")
        elif then == CLIP:
            total = replaced(replaced(total, "olt", zero, zero), "ogt", most, most)
        values[result] = total
    for register in table.outputs.tolist():
        lines.append(f"store {_VECTOR} {value(register)}, {place(register)}")
    declared = f"declare {_VECTOR} {_MULTIPLY_ADD}({', '.join([_VECTOR] * 3)})"
    return "\n".join([declared, "define void @steps(ptr %registers) {", *lines, "ret void", "}"])


def _all(number: float) -> str:
    entry = f"double 0x{np.float64(number).view(np.uint64):016X}"
    return f"<{', '.join([entry] * WIDTH)}>"
