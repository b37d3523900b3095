"""A derivation: named steps of equations, which print in a terminal, a notebook and LaTeX."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from textwrap import fill
from typing import Any

import sympy as sp

from ...common.arguments import suggest
from ..algebra.symbols import equation, escape
from ..declaration.values import by_node
from ..errors import ModelError
from .typeset import aligned, plain


@dataclass(frozen=True, repr=False)
class Step:
    """One step of a derivation. `text` may hold inline LaTeX between dollar signs."""

    name: str
    text: str
    equations: tuple[sp.Eq, ...]

    def latex(self) -> str:
        """The step for a manuscript that loads amsmath."""
        if not self.equations:
            return self.text
        return f"{self.text}\n{{\\allowdisplaybreaks\n{self._environment('align*')}}}"

    def _environment(self, name: str) -> str:
        return f"\\begin{{{name}}}\n{aligned(self.equations)}\n\\end{{{name}}}"

    def __repr__(self) -> str:
        text = "".join(
            plain(sp.Symbol("{" + part + "}")) if number % 2 else part
            for number, part in enumerate(self.text.split("$"))
        )
        lines = [fill(f"{self.name}: {text}", 100, subsequent_indent="  ")]
        lines += [f"    {plain(each.lhs)} = {plain(each.rhs)}" for each in self.equations]
        return "\n".join(lines)

    def _repr_markdown_(self) -> str:
        shown = f"\n\n$$\n{self._environment('aligned')}\n$$" if self.equations else ""
        return f"**{self.name}.** {self.text}{shown}"


@dataclass(frozen=True, repr=False)
class Derivation:
    """The steps from a declaration to its threshold. `derivation["name"]` is one of them.

    `threshold` is β_c as an expression; where it has no closed form, the equation that defines
    it; and None for a model without a threshold, whose last step then says why.
    """

    model: str
    method: str
    steps: tuple[Step, ...]
    threshold: Any

    @property
    def equations(self) -> tuple[sp.Eq, ...]:
        """The equations of motion."""
        return self["evolution"].equations

    def __getitem__(self, name: str) -> Step:
        for step in self.steps:
            if step.name == name:
                return step
        names = [step.name for step in self.steps]
        raise ModelError(f"This derivation has no step {name!r}. {suggest(name, names)}")

    def __iter__(self) -> Iterator[Step]:
        return iter(self.steps)

    def latex(self, standalone: bool = False) -> str:
        """Every step, for a manuscript that loads amsmath, or as a whole document."""
        body = "\n\n".join(step.latex() for step in self.steps)
        if not standalone:
            return body
        return (
            "\\documentclass{article}\n\\usepackage{amsmath}\n\\usepackage[margin=25mm]{geometry}\n"
            f"\\begin{{document}}\n\\section*{{{escape(self._title())}}}\n"
            f"{body}\n\\end{{document}}\n"
        )

    def _title(self) -> str:
        return f"{self.model}: {self.method}"

    def __repr__(self) -> str:
        return "\n\n".join([self._title(), *map(repr, self.steps)])

    def _repr_markdown_(self) -> str:
        title = "".join(c if c.isalnum() or c == " " else f"&#{ord(c)};" for c in self._title())
        return "\n\n".join([f"#### {title}", *(step._repr_markdown_() for step in self.steps)])


NO_THRESHOLD = Step(
    "threshold", "Infection needs no infected node, or has no slope, so no threshold follows.", ()
)


def exact_values(values: Mapping[str, Any]) -> dict[sp.Symbol, sp.Expr]:
    """The numbers among a model's values as fractions: 0.1 is a tenth."""
    return {sp.Symbol(n): sp.Rational(str(v)) for n, v in values.items() if not by_node(v)}


def substituted(derivation: Derivation, numbers: Mapping[sp.Symbol, sp.Expr]) -> Derivation:
    def put(item: Any) -> Any:
        if isinstance(item, sp.Eq):
            return equation(put(item.lhs), put(item.rhs))
        return None if item is None else item.subs(numbers)

    steps = (replace(step, equations=tuple(map(put, step.equations))) for step in derivation)
    return replace(derivation, steps=tuple(steps), threshold=put(derivation.threshold))
