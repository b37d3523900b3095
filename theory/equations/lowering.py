"""From the printed equations of a `SiteSystem` to its `Program`.

Each printed expression becomes a term in variables. A sum or a product over an index becomes one
operation, whose variable takes its place. A product over neighbours is an escape, so its variable
is the complement, and the term gets 1 less that.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache

import sympy as sp
from sympy.core.function import AppliedUndef

from ..algebra.simplify import common_factor
from ..algebra.symbols import Among, Average, Expectation, Multinomial
from ..declaration.observables import Neighbours, Observable, Sender, Share, time
from ..errors import MethodError
from . import quantities as types
from .builder import Builder
from .chains import SiteSystem
from .complements import complement, is_escape
from .functions import NoneOf, Reaches
from .operators import Edge, InStates, Operators
from .program import Program
from .quantities import Index

#: The inputs that are whole numbers of links or groups.
_COUNTS = (
    types.OutDegree,
    types.LinksOfKind,
    types.LinksPerActivation,
    types.GroupCount,
    types.NodeAttribute,
)

#: For each layer of groups, the sizes that they have.
GroupSizes = tuple[tuple[str, tuple[int, ...]], ...]


@lru_cache(maxsize=256)
def lowered(system: SiteSystem, sizes: GroupSizes = ()) -> Program:
    """A theory by degree needs the `sizes`, since each gets a term of its own."""
    return _Lowering(system, dict(sizes)).program()


@dataclass
class _Lowering:
    system: SiteSystem
    sizes: Mapping[str, tuple[int, ...]]
    #: The value of each defined quantity, by its left side and the group size.
    _defined: dict[tuple[sp.Expr, int | None], sp.Expr] = field(default_factory=dict)
    #: The counts of the multinomial sums, and the group size of the sum in hand.
    _counts: dict[sp.Symbol, sp.Symbol] = field(default_factory=dict)
    _size: int | None = None

    def __post_init__(self) -> None:
        self.builder = Builder(self.system.states)
        self.operators = Operators(self.builder)

    def program(self) -> Program:
        system, moves = self.system, {}
        for (source, target), coefficient in system.matrix().items():
            if system.discrete or source != target:
                moves[source, target] = self._move(self._by_site(coefficient))
        observed = {
            each.lhs: self.builder.pointwise(self._by_site(each.rhs))
            for each in system.observed
            if isinstance(each.lhs, Observable)
        }
        moves = {ends: move for ends, move in moves.items() if move != 0}
        return self.builder.program(system.discrete, moves, observed)

    def _move(self, term: sp.Expr) -> sp.Expr:
        """A rate is one field. The chance of a step stays a polynomial in several, if it is one."""
        builder = self.builder
        fields = [symbol for symbol in term.free_symbols if builder.is_dynamic(symbol)]
        if not fields or (self.system.discrete and term.is_polynomial(*fields)):
            return builder.prepared(term)
        return builder.pointwise(term)

    def _by_site(self, printed: sp.Expr) -> sp.Expr:
        term = self._term(printed)
        if self.operators.is_open(term):
            raise MethodError(
                "An equation holds a quantity of the neighbour outside any sum or product over the "
                "neighbours, or a random count outside any expectation. Put it inside one."
            )
        return term

    def _term(self, printed: sp.Basic) -> sp.Basic:
        if printed.is_Symbol or isinstance(printed, AppliedUndef):
            return self._quantity(printed)
        if isinstance(printed, sp.Sum | sp.Product):
            return self._repeated(printed)
        if isinstance(printed, Average):
            return self.builder.mean(self._by_site(printed.args[0]))
        if isinstance(printed, Expectation):
            return self.operators.expectation(self._term(printed.args[0]))
        if isinstance(printed, sp.Derivative | sp.Integral | sp.Subs | Multinomial):
            raise MethodError(
                f"A {type(printed).__name__} cannot be computed here. For the change of a share, "
                "put in the right side of its equation of motion."
            )
        if not printed.args:
            return printed
        parts = [self._term(part) for part in printed.args]
        if printed.is_Add:
            return self.operators.total(parts)
        if printed.is_Pow and self._is_escape_from_all(*parts):
            return NoneOf(complement(parts[0]), parts[1])
        if (
            isinstance(printed, sp.Heaviside)
            and parts[1] in (0, 1)
            and not parts[0].has(time, Share)
        ):
            return self._step(*parts)
        return printed.func(*parts)

    def _quantity(self, symbol: sp.Expr) -> sp.Expr:
        if symbol in self._counts:
            return self._counts[symbol]
        meaning = self.system.meaning(symbol)
        indices = self._indices(symbol)
        if isinstance(symbol, Share):
            return self.builder.message(symbol.by, sp.S.One)
        match meaning:
            case Index.TIME:
                return time
            case Index.GROUP_SIZE if self._size is not None:
                return sp.Integer(self._size)
            case types.Link(layer):
                return Edge(layer, False)
            case types.EdgeWeight(layer):
                return Edge(layer, True)
            case types.Indicator(state):
                return InStates((state,))
            case types.AtSender(given):
                return Sender(self.builder.input(given))
            case types.StateShare(state):
                own = self.builder.message((state,))
            case types.GroupCount(layer, None):
                own = self.builder.input(types.GroupCount(layer, self._size))
            case types.Input():
                own = self.builder.input(meaning)
            case _:
                own = self._definition(symbol)
        return self.operators.at_sender(own) if Index.SENDER in indices else own

    def _indices(self, symbol: sp.Expr) -> list[types.Meaning | None]:
        """They must be those that it is printed with, but a site's own may be taken at j."""
        found = [self.system.meaning(index) for index in symbol.args]
        printed = [self.system.meaning(index) for index in self.system.printed(symbol).args]
        either = [[Index.SITE if x is Index.SENDER else x for x in own] for own in (found, printed)]
        on_edges = Index.SITE in printed and Index.SENDER in printed
        if found != printed and (on_edges or either[0] != either[1]):
            raise MethodError(
                f"{symbol} has other indices than it is printed with, which cannot be computed. "
                "Only i and j may take each other's place, in a quantity of one node."
            )
        return found

    def _definition(self, symbol: sp.Expr) -> sp.Expr:
        if (found := self.system.definition(symbol)) is None:
            raise MethodError(f"{symbol} has no value outside the sum that runs over it.")
        by_size = any(self.system.meaning(index) is Index.GROUP_SIZE for index in symbol.args)
        if (key := (found.lhs, self._size if by_size else None)) not in self._defined:
            self._defined[key] = self._named(found.lhs, self._term(found.rhs))
        return self._defined[key]

    def _named(self, name: sp.Expr, term: sp.Expr) -> sp.Expr:
        if self.operators.is_open(term):
            return term
        escapes = self.system.discrete and is_escape(term)
        variable = self.builder.pointwise(complement(term) if escapes else term)
        if variable in self.builder.steps or variable in self.builder.messages:
            self.builder.names.setdefault(variable, 1 - name if escapes else name)
        return 1 - variable if escapes else variable

    def _repeated(self, printed: sp.Sum | sp.Product) -> sp.Expr:
        index, first, last = printed.limits[0]
        kind, is_product = self.system.meaning(index), isinstance(printed, sp.Product)
        if kind is Index.GROUP_SIZE and printed.limits == ((index, 2, sp.oo),):
            return self._over_sizes(printed)
        everyone = isinstance(last, Among) or self.system.meaning(last) == types.SiteCount()
        if (
            kind in (Index.GROUP, Index.SENDER)
            and first == 1
            and everyone
            and not printed.limits[1:]
        ):
            term = _unfolded(self._term(printed.function))
            among = self.system.meaning(last.args[0]) if isinstance(last, Among) else None
            if isinstance(among, types.OtherMembers) and is_product:
                return self.operators.of_other_members(term)
            layer = among.layer if isinstance(among, types.GroupsOf) else None
            if is_product:
                return 1 - self.operators.over(_unfolded(complement(term)), layer, any_=True)
            return self.operators.over(term, layer, any_=False)
        if not is_product and printed.function.has(Multinomial):
            return self._over_trials(printed)
        raise MethodError(
            f"The sum or product over {index} cannot be computed. It must run over all nodes, over "
            "all of a node's groups, or over all counts with their multinomial chances."
        )

    def _over_sizes(self, printed: sp.Sum | sp.Product) -> sp.Expr:
        meanings = map(self.system.meaning, types.quantities_in(printed.function))
        layers = {each.layer for each in meanings if isinstance(each, types.GroupCount)}
        parts, outer = [], self._size
        for size in sorted({size for layer in layers for size in self.sizes.get(layer, (2,))}):
            self._size = size
            parts.append(self._term(printed.function))
        self._size = outer
        if isinstance(printed, sp.Sum):
            return sp.Add(*parts)
        anyone = sp.S.Zero
        for part in parts:
            anyone = self.builder.pointwise(anyone + (1 - anyone) * complement(part))
        return 1 - anyone

    def _over_trials(self, printed: sp.Sum) -> sp.Expr:
        for index, *_ in printed.limits:
            self._counts.setdefault(index, sp.Symbol(f"n{len(self._counts)}"))
        factors = sp.Mul.make_args(_unfolded(printed.function))
        laws, others = sp.sift(factors, lambda x: isinstance(x, Multinomial), binary=True)
        ranges = {(count, 0, law.args[0]) for law in laws for count in law.args[1::2]}
        if ranges != set(map(tuple, printed.limits)):
            raise MethodError(
                "A sum over multinomial counts must run from 0 to the number of trials. To leave "
                "some out, multiply its term by a sympy.Piecewise."
            )
        kinds = [[self._term(part) for part in law.args] for law in laws]
        return self.operators.over_trials(self._term(sp.Mul(*others)), kinds)

    def _is_escape_from_all(self, base: sp.Expr, exponent: sp.Expr) -> bool:
        """Whether the power is (1 - x)^k for a number k of links, groups or neighbours."""

        def is_count(part: sp.Expr) -> bool:
            counted = isinstance(part, Neighbours) or part in self._counts.values()
            return counted or isinstance(self.builder.inputs.get(part), _COUNTS)

        escapes = base.is_Add and base.as_coeff_Add()[0] == 1
        return escapes and all(map(is_count, sp.Add.make_args(exponent)))

    def _step(self, margin: sp.Expr, at_tie: sp.Expr) -> sp.Expr:
        """Turned so that it rises with the share of neighbours, since 0/0 reaches no level."""
        shares = (x for x in sp.Add.make_args(margin) if not self.builder.is_constant(x))
        if any(share.as_coeff_Mul()[0] < 0 for share in shares):
            return 1 - Reaches(-margin, at_tie)
        return Reaches(margin, 1 - at_tie)


def _unfolded(term: sp.Expr) -> sp.Expr:
    """SymPy moves a summand's factors into the branches of a condition. This takes them out."""
    if not isinstance(term, sp.Piecewise):
        return term
    shared, rests = common_factor([_unfolded(piece) for piece, _ in term.args])
    return shared * sp.Piecewise(*zip(rests, (holds for _, holds in term.args), strict=True))
