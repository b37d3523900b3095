"""Lines of source put into loops and functions, in a form that LLVM vectorises.

LLVM turns a loop into vector instructions only if it can tell that no store touches what another
turn reads. With many arrays, or with rows of unknown length, it gives up. So a kernel copies a
block of sites into the rows of one `Workspace`, whose shape is written in the source, does its
arithmetic there, and copies the results out.
"""

from collections.abc import Hashable, Mapping
from types import FunctionType
from typing import TypeAlias

from .arithmetic import Arithmetic, Operand

#: A line, or a list of lines.
Lines: TypeAlias = str | list[str]


def block(header: str, *body: Lines) -> list[str]:
    """A statement such as `if x` or `for i in range(n)`, with its body."""
    lines = [line for part in body for line in ([part] if isinstance(part, str) else part)]
    return [f"{header}:", *(f"    {line}" for line in lines or ["pass"])]


def function(name: str, arguments: str, *body: Lines) -> str:
    """The text of a function. Texts can be added, and a later function can call an earlier one."""
    return "\n".join(block(f"def {name}({arguments})", *body)) + "\n"


def defined(text: str, names: dict, file: str = "<generated>") -> dict[str, FunctionType]:
    """The functions of a text as plain Python, which can use these names."""
    functions: dict[str, FunctionType] = {}
    exec(compile(text, file, "exec"), names, functions)
    return functions


class Workspace:
    """The array `work[row, i]`, with a row for each key and `width` columns.

    The kernel's argument `scratch` is a contiguous array of floats of that `shape`.
    """

    def __init__(self, width: int):
        self.width = width
        self.rows: dict[Hashable, int] = {}

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), self.width

    def row(self, key: Hashable) -> int:
        return self.rows.setdefault(key, len(self.rows))

    def entry(self, key: Hashable, column: str = "i") -> str:
        return f"work[{self.row(key)}, {column}]"

    def declaration(self) -> str:
        """The kernel's first line. Ask for it last, when all rows are known."""
        return f"work = carray(pointer(scratch), {self.shape})"

    def loop(self, arithmetic: Arithmetic, results: Mapping[Hashable, Operand]) -> list[str]:
        """The loop that fills the rows of these keys, from values that read other entries."""
        targets = {self.entry(key): result for key, result in results.items()}
        return block(f"for i in range({self.width})", arithmetic.lines(targets))
