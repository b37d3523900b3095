"""A hint to the compiler, for functions whose loops go round only a few times."""

from collections.abc import Callable

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ...common.jit import Context


def _short_loops(_: object) -> tuple:
    """Neither unroll nor vectorise the caller's loops, as that costs more than it saves."""

    def generate(context: Context, builder: ir.IRBuilder, _: object, __: list) -> ir.Value:
        builder.function.attributes.add("optsize")
        return context.get_dummy_value()

    return types.none(), generate


short_loops: Callable[..., None] = intrinsic(_short_loops)
