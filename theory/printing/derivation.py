"""A derivation: named steps of equations, which print in a terminal, a notebook and LaTeX."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from textwrap import fill

import sympy as sp

from ...common.arguments import suggest
from ...common.spelling import spelled
from ..algebra.names import escape, for_pdftex
from ..algebra.symbols import equation
from ..declaration.values import Value, by_node
from ..equations.edited import EditedName, unedited
from ..equations.editing import replaced
from ..equations.quantities import quantities_in
from ..equations.system import System
from ..errors import MethodError, ModelError
from .lines import aligned
from .terminal import WIDTH, columns, displayed, one_line
from .typeset import plain, typeset

#: Inline LaTeX, in which a dollar sign of a user's name is escaped.
FORMULA = re.compile(r"\$((?:\\.|[^\\$])*)\$")


@dataclass(frozen=True, repr=False)
class Step:
    """One step of a derivation. `text` may hold inline LaTeX between dollar signs.

    `terms` says in words what symbols mean, by their LaTeX. `preface` holds the symbols and
    equations of earlier steps, and is printed only where the step stands alone.
    """

    name: str
    text: str
    equations: tuple[sp.Eq, ...]
    terms: Mapping[str, str] | None = field(default=None, hash=False)
    preface: "Step | None" = None

    @property
    def prose(self) -> str:
        """The text, after a sentence that introduces the terms."""
        clauses = [f"${symbol}$ be {meaning}" for symbol, meaning in (self.terms or {}).items()]
        groups = (clauses[first : first + 3] for first in range(0, len(clauses), 3))
        return " ".join([*(f"Let {'; let '.join(group)}." for group in groups), self.text]).strip()

    def in_sequence(self) -> "Step":
        """The step as it stands after the earlier ones."""
        return replace(self, preface=None)

    def _parts(self) -> tuple["Step", ...]:
        return (self,) if self.preface is None else (self.preface, replace(self, terms=None))

    def latex(self) -> str:
        """The step for a manuscript that loads amsmath."""
        found = []
        for part in self._parts():
            found.append(part.prose)
            if part.equations:
                found.append(f"{{\\allowdisplaybreaks\n{part._environment('align*')}}}")
        return for_pdftex("\n".join(filter(None, found)))

    def _environment(self, name: str) -> str:
        rows = aligned([(typeset(each.lhs), typeset(each.rhs)) for each in self.equations])
        return f"\\begin{{{name}}}\n{rows}\n\\end{{{name}}}"

    def __repr__(self) -> str:
        lines, start = [], f"{self.name}:"
        for part in self._parts():
            terms, text = part._listed()
            if terms:
                lines += [f"{start} Let", *_table(terms)]
                start = " "
            start += " " * bool(text) + _unicode(text)
            if part.equations or part is not self.preface:
                lines.append(_wrapped(start, "  "))
                start = " "
            for each in part.equations:
                lines += displayed(typeset(each.lhs), typeset(each.rhs))
        return "\n".join(filter(None, lines))

    def _repr_markdown_(self) -> str:
        shown = []
        for part in self._parts():
            terms, text = part._listed()
            items = ";\n".join(f"- ${symbol}$ be {meaning}" for symbol, meaning in terms.items())
            shown += [f"Let\n\n{items}."] * bool(terms) + [text] * bool(text)
            if part.equations:
                shown.append(f"$$\n{part._environment('aligned')}\n$$")
        return f"**{self.name}.** " + "\n\n".join(shown)

    def _listed(self) -> tuple[Mapping[str, str], str]:
        """On a screen several terms stand in a list. Gives those, and the text after them."""
        return (self.terms, self.text) if self.terms and len(self.terms) > 1 else ({}, self.prose)


def _unicode(text: str) -> str:
    return FORMULA.sub(lambda formula: one_line(formula[1]), text)


def _wrapped(text: str, indent: str) -> str:
    return fill(spelled(text), WIDTH, subsequent_indent=indent, break_on_hyphens=False)


def _table(terms: Mapping[str, str]) -> Iterator[str]:
    symbols = [one_line(symbol) for symbol in terms]
    widest = max(map(columns, symbols))
    for symbol, meaning in zip(symbols, terms.values(), strict=True):
        start = f"    {symbol}{' ' * (widest - columns(symbol))}  be "
        yield _wrapped(start + _unicode(meaning), " " * columns(start))


class _Symbols(dict[str, sp.Expr]):
    def __missing__(self, name: str) -> sp.Expr:
        raise KeyError(f"The equations have no symbol {name}. They have {', '.join(self)}.")


@dataclass(frozen=True, repr=False)
class Derivation:
    """The steps from a declaration to its threshold. `derivation["name"]` is one of them.

    `threshold` is β_c as an expression; where it has no closed form, the equation that defines
    it; and None for a model without a threshold, whose last step then says why. The step
    `derivation["threshold"]` prints with the meaning of every symbol that it uses.
    """

    model: str
    method: str
    steps: tuple[Step, ...]
    threshold: sp.Basic | None
    #: The equations that its solver runs, if those are the printed ones.
    _system: System | None = field(default=None, compare=False)

    @property
    def equations(self) -> tuple[sp.Eq, ...]:
        """The equations of motion."""
        return self["evolution"].equations

    @property
    def symbols(self) -> dict[str, sp.Expr]:
        """The symbols of the definitions and the equations of motion, by their LaTeX."""
        found = quantities_in(*(each for step in self._solved() for each in step.equations))
        return _Symbols((typeset(symbol), symbol) for symbol in sorted(found, key=typeset))

    def replace(self, *equations: sp.Eq) -> "Derivation":
        """A derivation in which these equations stand for those with the same left sides.

        Give it wherever a method's name goes, and the solver runs the edited equations. The steps
        after the equations of motion are left out. If the shares no longer add up to 1, the first
        state whose equation is not given takes what the others leave.

        Parameters
        ----------
        *equations : sympy.Eq
            Each has the left side of a definition or of an equation of motion. Its right side may
            hold the model's parameters, and what `symbols` lists.

        Returns
        -------
        Derivation

        Examples
        --------
        >>> import sympy as sp
        >>> from betac import networks, solvers, theory
        >>> model = theory.models.sis(clock="continuous", mu=1)
        >>> derived = theory.derive(model, "hmf")
        >>> (theta,) = derived["definitions"].equations
        >>> halved = derived.replace(sp.Eq(theta.lhs, theta.rhs / 2))
        >>> round(solvers.threshold(model, networks.JointDegrees.regular(4), halved).value, 6)
        0.5
        """
        if self._system is None:
            raise MethodError(
                f"This derivation by {self.method} holds no equations that a solver runs. Derive "
                'the model with method="hmf", "mmca" or "pair", and without values=True.'
            )
        system = replaced(self._system, equations, plain)
        by_side = {each.lhs: each for each in system.equations}
        steps = [
            replace(step, equations=tuple(by_side.get(each.lhs, each) for each in step.equations))
            for step in self._solved()
        ]
        name = EditedName(unedited(self.method), system)
        return Derivation(self.model, name, (*steps, _LEFT_OUT), None, system)

    def _solved(self) -> tuple[Step, ...]:
        """The steps up to the equations of motion."""
        names = [step.name for step in self.steps]
        return self.steps[: names.index("evolution") + 1] if "evolution" in names else ()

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
        body = "\n\n".join(step.in_sequence().latex() for step in self.steps)
        if not standalone:
            return body
        return (
            "\\documentclass{article}\n\\usepackage{amsmath}\n\\usepackage[margin=25mm]{geometry}\n"
            f"\\begin{{document}}\n\\section*{{{for_pdftex(escape(self._title()))}}}\n"
            f"{body}\n\\end{{document}}\n"
        )

    def _title(self) -> str:
        return f"{self.model}: {self.method}"

    def __repr__(self) -> str:
        steps = (repr(step.in_sequence()) for step in self.steps)
        return "\n\n".join([spelled(self._title()), *steps])

    def _repr_markdown_(self) -> str:
        title = "".join(c if c.isalnum() or c == " " else f"&#{ord(c)};" for c in self._title())
        steps = (step.in_sequence()._repr_markdown_() for step in self.steps)
        return "\n\n".join([f"#### {title}", *steps])


_LEFT_OUT = Step(
    "threshold",
    "No formula is derived from edited equations. The solvers give their threshold as a number.",
    (),
)
NO_THRESHOLD = Step(
    "threshold", "Infection needs no infected node, or has no slope, so no threshold follows.", ()
)


def exact_values(values: Mapping[str, Value]) -> dict[sp.Symbol, sp.Expr]:
    """The numbers among a model's values as fractions: 0.1 is a tenth."""
    return {sp.Symbol(n): sp.Rational(str(v)) for n, v in values.items() if not by_node(v)}


def substituted(derivation: Derivation, numbers: Mapping[sp.Symbol, sp.Expr]) -> Derivation:
    """The derivation with numbers in place of parameters."""

    def put(item: sp.Basic) -> sp.Basic:
        if isinstance(item, sp.Eq):
            return equation(put(item.lhs), put(item.rhs))
        return item.xreplace(numbers)

    def changed(step: Step) -> Step:
        preface = step.preface and changed(step.preface)
        return replace(step, equations=tuple(map(put, step.equations)), preface=preface)

    threshold = None if derivation.threshold is None else put(derivation.threshold)
    return Derivation(
        derivation.model, derivation.method, tuple(map(changed, derivation)), threshold
    )
