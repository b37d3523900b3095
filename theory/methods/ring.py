"""A fraction rule on the one-dimensional lattice, as in Guo et al. 2015, Eqs. 10 to 15.

Every node has two neighbours, each aware with the lattice's aware share. The rule then needs
one aware neighbour or both, which splits its level α into two ranges at 1/2.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from textwrap import fill

import sympy as sp

from ...common.display import Printable, Rows
from ...common.progress import announced
from .. import models
from ..algebra.symbols import BETA_C, equation, tidy
from ..declaration.acts import Quorum, act_of
from ..declaration.attributes import NETWORK_SYMBOLS
from ..declaration.model import Model, require_model
from ..declaration.structure import Structure
from ..declaration.transitions import Cause
from ..declaration.values import Value
from ..errors import MethodError, ModelError
from ..printing.derivation import Derivation, Step, exact_values
from ..printing.letters import finished
from .base import Request
from .mean_field import evolution
from .next_generation import regular_threshold
from .notation import DegreeNotation, NodeNotation
from .ring_closure import RingClosure

_NEIGHBOURS = 2
_CAVEAT = (
    "These forms take a node's two neighbours as independent, and can miss a ring's threshold by "
    'more than half. solvers.threshold(model, ring, "ring") follows several nodes in a row, with '
    "the equations in .closure."
)
_UNAWARE, _AWARE = sp.symbols("P_U P_A")


@dataclass(frozen=True)
class Root:
    """A disease-free state. It is stable where `multiplier` lies between -1 and 1."""

    unaware: sp.Expr
    multiplier: sp.Expr
    threshold: sp.Expr

    @property
    def aware(self) -> sp.Expr:
        return 1 - self.unaware

    @property
    def stable(self) -> sp.Basic:
        return abs(self.multiplier) < 1


@dataclass(frozen=True, repr=False)
class Range(Printable):
    """One range of α. `truncated` is the paper's closed form, and `roots` are the exact ones."""

    needed: int
    derivation: Derivation
    truncated: Root
    roots: tuple[Root, ...]

    _has_header = True

    def _title(self) -> str:
        return f"Ring on which {self.needed} of the 2 neighbours must be aware"

    def _rows(self) -> Rows:
        rows = [("solution", "unaware", "stable", "threshold")]
        for kind, root in [("truncated", self.truncated), *(("exact", r) for r in self.roots)]:
            rows.append((kind, str(root.unaware), str(root.stable), str(root.threshold)))
        return rows


@dataclass(frozen=True, repr=False)
class Lattice:
    """`low` is the range α < 1/2, and `high` the range from 1/2, under the strict tie rule."""

    model: Model
    low: Range
    high: Range

    def __iter__(self) -> Iterator[Range]:
        return iter((self.low, self.high))

    @property
    def closure(self) -> Derivation:
        """The equations of method="ring", which is far more accurate than the closed forms."""
        method = RingClosure()

        def derived(structure: Structure, _: frozenset[str]) -> tuple[list[Step], sp.Basic | None]:
            return method.derive(Request(structure, method.closure))

        steps, threshold = finished(self.model.structure, frozenset(), derived)
        return Derivation(self.model.name, method.name, tuple(steps), threshold)

    def numbers(self, digits: int = 15, **values: Value) -> Range:
        """The range that holds the model's α, in numbers, with the roots that lie in [0, 1].

        The roots come with the most aware first. `values` replace those of the model.
        """
        model = self.model.bind(**values)
        numbers = exact_values(model.values)
        rule = _rule(model.structure)
        needs = rule.level.free_symbols | self.low.truncated.threshold.free_symbols
        if missing := sorted(symbol.name for symbol in needs - set(numbers)):
            raise ModelError(f"The lattice needs a number for {', '.join(missing)}.")
        count = rule.level.xreplace(numbers) * _NEIGHBOURS
        needed = sp.floor(count) + 1 if rule.strict else sp.ceiling(count)
        if needed not in (1, 2):
            raise ModelError(
                f"At the level {count / _NEIGHBOURS} the rule fires always or never, which lies in "
                'neither range. Use solvers.threshold with closure="binomial".'
            )
        chosen = self.low if needed == 1 else self.high

        def evaluated(root: Root) -> Root:
            parts = (part.subs(numbers) for part in vars(root).values())
            return Root(*(sp.oo if part is sp.zoo else part.evalf(digits) for part in parts))

        roots = {evaluated(root) for root in chosen.roots}
        real = [root for root in roots if root.unaware.is_real and 0 <= root.unaware <= 1]
        real.sort(key=lambda root: root.unaware)
        return replace(chosen, truncated=evaluated(chosen.truncated), roots=tuple(real))

    def latex(self) -> str:
        return "\n\n".join(each.derivation.latex() for each in self)

    def __repr__(self) -> str:
        return "\n\n".join([*(repr(each.derivation) for each in self), fill(_CAVEAT, 100)])

    def _repr_markdown_(self) -> str:
        return "\n\n".join([*(each.derivation._repr_markdown_() for each in self), _CAVEAT])


@announced("deriving")
def lattice(model: Model | None = None) -> Lattice:
    """The equations, disease-free states and thresholds of a LACS model on a ring.

    These are the paper's closed forms. The method "ring" is far more accurate, and takes any model.

    Parameters
    ----------
    model : Model, optional
        The default is `models.lacs(strict=True)`, the tie rule of the paper's lattice section.

    Returns
    -------
    Lattice
        `.low` and `.high` are the two ranges of α, `.numbers()` evaluates them, and `.closure` is
        the derivation of the method "ring".

    Examples
    --------
    >>> from betac import theory
    >>> theory.lattice().numbers(3, alpha=0.6, delta=0.8, mu=0.6).truncated.threshold
    0.300
    """
    model = models.lacs(strict=True) if model is None else model
    require_model(model)
    _rule(model.structure)
    return Lattice(model, *(_range(model.structure, model.name, needed) for needed in (1, 2)))


def lattice_steps(structure: Structure) -> list[Step]:
    """The steps of both ranges, one after the other."""
    _rule(structure)
    return [step for needed in (1, 2) for step in _range(structure, "", needed).derivation]


def _rule(structure: Structure) -> Quorum:
    driven = [c for c in structure.causes if c.by and not structure.needs_infected(c)]
    quorum = act_of(driven[0]).quorum if len(driven) == 1 else None
    if (
        quorum is None
        or structure.clock != "discrete"
        or len(structure.disease_free) != 2
        or structure.symbols & NETWORK_SYMBOLS
    ):
        raise MethodError(
            "The lattice forms need a discrete model with equal nodes and two disease-free "
            "states, in which one fraction rule spreads awareness, such as theory.models.lacs()."
        )
    return quorum


@dataclass(frozen=True)
class _RingNotation(NodeNotation):
    needed: int = 1

    letter = "P"

    def field(self, causes: tuple[Cause, ...]) -> sp.Expr:
        if not any(act_of(cause).quorum for cause in causes):
            return super().field(causes)
        return 1 - self._escape_from(self.acting(causes))

    def _reached(self, quorum: Quorum) -> sp.Expr:
        """The binomial tail, by the side that has fewer terms."""
        below, above = range(self.needed), range(self.needed, _NEIGHBOURS + 1)
        if len(above) <= len(below):
            return sp.Add(*map(_count, above))
        return 1 - sp.Add(*map(_count, below))


def _count(aware: int) -> sp.Symbol:
    return sp.Symbol(f"P^{{({aware})}}")


@cache
def _range(structure: Structure, name: str, needed: int) -> Range:
    ring = _RingNotation(structure, "binomial", needed=needed)
    healthy = ring.at_rest(healthy=True)
    counts = {
        _count(n): sp.binomial(_NEIGHBOURS, n) * _AWARE**n * _UNAWARE ** (_NEIGHBOURS - n)
        for n in range(_NEIGHBOURS + 1)
    }
    balance = evolution(healthy, ring.chain.disease_free)
    shares = dict(zip(map(healthy.state, healthy.states), (_UNAWARE, _AWARE), strict=True))
    step = sp.expand(balance[0].rhs.xreplace(counts).xreplace(shares))
    terms = sp.Add.make_args(step)
    short = sp.Add(*(x for x in terms if sp.total_degree(x, _UNAWARE, _AWARE) <= _NEIGHBOURS))
    threshold = _threshold(structure)

    def roots(after: sp.Expr) -> list[Root]:
        after = after.xreplace({_AWARE: 1 - _UNAWARE})
        found = sp.solve(after - _UNAWARE, _UNAWARE)
        parts = (after.diff(_UNAWARE), threshold)
        return [Root(x, *(sp.simplify(p.xreplace({_UNAWARE: x})) for p in parts)) for x in found]

    (truncated,), exact = roots(short), roots(step)
    listed = [
        equation(sp.Symbol(f"{symbol}^{{[{number}]}}"), value)
        for number, root in enumerate(exact, 1)
        for symbol, value in zip(("P_U", "M", r"\beta_c"), vars(root).values(), strict=True)
    ]
    steps = (
        Step(
            "definitions",
            f"An unaware node needs {needed} of its 2 neighbours to be aware. With the aware and "
            "unaware shares $P_A$ and $P_U$, it has $n$ of them with the chance $P^{(n)}$:",
            tuple(equation(*item) for item in counts.items()),
        ),
        Step(
            "evolution",
            "With $q$ the chance to escape infection, the states evolve by",
            tuple(evolution(ring, ring.chain.moves)),
        ),
        Step("disease-free", "At rest and without the disease,", tuple(balance)),
        Step(
            "truncated",
            "Dropping the cubic term gives the closed form",
            (
                equation(_UNAWARE, short),
                equation(_UNAWARE, truncated.unaware),
                equation(BETA_C, truncated.threshold),
            ),
        ),
        Step(
            "roots",
            "The full equation has these roots. Those between 0 and 1 count, and are stable "
            "where the multiplier $M$ lies between $-1$ and 1:",
            tuple(listed),
        ),
    )
    derivation = Derivation(name, f"ring, {needed} of 2 neighbours", steps, truncated.threshold)
    return Range(needed, derivation, truncated, tuple(exact))


def _threshold(structure: Structure) -> sp.Expr:
    """The mean-field threshold at degree 2, in terms of the unaware share."""
    healthy = DegreeNotation(structure, "binomial").at_rest(healthy=True)
    shares = dict(zip(map(healthy.state, healthy.states), (_UNAWARE, 1 - _UNAWARE), strict=True))
    return tidy(regular_threshold(healthy, _NEIGHBOURS).xreplace(shares))
