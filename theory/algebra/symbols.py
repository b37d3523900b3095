"""Indexed quantities, and the symbols that every derivation shares."""

from functools import cache

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction

from ...common.layers import LAYERS
from .names import label as label
from .simplify import merged as merged
from .simplify import size
from .simplify import tidy as tidy

i, j, N = sp.symbols("i j N", integer=True)
t = sp.Symbol("t", real=True)
BETA = sp.Symbol("beta")
BETA_C = sp.Symbol("beta_c")
LAYER_NUMBER = {layer: number for number, layer in enumerate(LAYERS, 1)}
ADJACENCY = dict(zip(LAYERS, "ab", strict=True))
#: The `size` of an expression that fills about half a line.
SHORT = 10


class Quantity(AppliedUndef):
    """An unknown function, printed with its indices as subscripts and its time in brackets.

    Each @ in its name takes the place of one of its first arguments.
    """


def quantity(name: str, *arguments: sp.Basic | int) -> sp.Expr:
    """The quantity with this LaTeX name, at these indices and, if `t` is among them, time."""
    return _function(name)(*arguments) if arguments else sp.Symbol(name)


@cache
def _function(name: str) -> UndefinedFunction:
    # A pickle loses the base class, but keeps the keyword.
    return UndefinedFunction(name, bases=(Quantity,), indexed=True)


def is_time(argument: sp.Basic) -> bool:
    """Whether an argument holds `t`, under whichever letter."""
    return any(symbol.assumptions0 == t.assumptions0 for symbol in argument.free_symbols)


class LargestEigenvalue(sp.Function):
    """Λ_max of the matrix that the argument names."""


class Average(sp.Function):
    r"""⟨x⟩, the mean over all nodes, as a derivation prints it and `Derivation.replace` takes it.

    Examples
    --------
    >>> from betac import theory
    >>> print(theory.latex(theory.Average(theory.k2)))
    \langle k_{2}\rangle
    """

    is_a_mean = True

    @classmethod
    def eval(cls, argument: sp.Expr) -> sp.Expr | None:
        return argument if argument.is_number else None


class Expectation(sp.Function):
    """E[x], the mean over the states of a node's neighbours, which are independent."""

    is_a_mean = True


class Multinomial(sp.Function):
    """With the arguments k, n, θ, n', θ', ...: the chance that k trials give these counts."""


class Among(sp.Function):
    """As the upper limit of a sum or a product: the index runs over the set that is named."""


def mean(degree: sp.Expr, power: int = 1) -> sp.Expr:
    """⟨k⟩ or ⟨k²⟩ of a layer's degree."""
    return Average(degree**power)


def equation(left: sp.Basic | int, right: sp.Basic | int) -> sp.Eq:
    return sp.Eq(left, right, evaluate=False)


class Pieces:
    """The named parts of a long result. `equations` defines each before its use."""

    def __init__(self) -> None:
        self._names: dict[sp.Expr, sp.Expr] = {}

    def named(self, name: sp.Expr, value: sp.Expr, longest: float = SHORT) -> sp.Expr:
        """The value itself if its size is at most `longest`, and otherwise its name."""
        return value if size(value) <= longest else self._names.setdefault(value, name)

    @property
    def equations(self) -> tuple[sp.Eq, ...]:
        return tuple(equation(name, value) for value, name in self._names.items())

    def needed_by(self, *results: sp.Basic) -> tuple[sp.Eq, ...]:
        """The equations without those on which no result rests."""
        wanted = set().union(*(result.atoms(sp.Symbol, AppliedUndef) for result in results))
        kept = []
        for each in reversed(self.equations):
            if each.lhs in wanted:
                wanted |= each.rhs.atoms(sp.Symbol, AppliedUndef)
                kept.append(each)
        return tuple(reversed(kept))
