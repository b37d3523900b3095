"""The approximate master equations on all layers.

A node is known by its state and by the counts of its neighbours in each state, so its own rates are
exact. Its neighbours move as the nodes in their state do that have a neighbour like it.

References
----------
After J. P. Gleeson, Phys. Rev. X 3, 021004 (2013), and P. G. Fennell and J. P. Gleeson, SIAM Rev.
61, 92 (2019).
"""

from collections.abc import Callable

import sympy as sp

from ...common.features import Feature as F
from ..algebra.chain import Causes, chain, has_threshold
from ..algebra.names import layer_mark
from ..algebra.simplify import merged_with
from ..algebra.symbols import equation, label, quantity, t
from ..declaration.acts import act_of
from ..declaration.attributes import degree
from ..declaration.observables import Neighbours, Share, time
from ..declaration.structure import Structure
from ..declaration.transitions import Cause
from ..errors import MethodError
from ..printing.derivation import NO_THRESHOLD, Step
from .base import Method, Request
from .master_terms import is_plain

c, e, s, u, v = sp.symbols("c e s u v", integer=True)
m, later = sp.Symbol(r"\mathbf{m}"), sp.Symbol(r"\mathbf{m}'")
GROWTH = sp.Symbol("g")
#: What both the master equations and the ring take.
LOCAL_FEATURES = frozenset(
    {F.DISCRETE, F.CONTINUOUS, F.FRACTION, F.COUNTS, F.SHARES, F.TIME, F.BRANCHING, F.COMPETING}
    | {F.DEGREE_TABLE, F.NAMED_LAYERS}
)


class MasterEquations(Method):
    name = "master"
    aliases = ("ame",)
    features = LOCAL_FEATURES | {F.BY_NODE, F.CORE}

    def derive(self, request: Request) -> tuple[list[Step], sp.Basic | None]:
        structure = request.structure
        require_exact_counts(self.name, structure, request.mean_counts)
        last, threshold = threshold_step(structure)
        return [
            _definitions(structure),
            _closure(structure),
            _evolution(structure),
            last,
        ], threshold


def require_exact_counts(method: str, structure: Structure, mean_counts: bool) -> None:
    if mean_counts and any(act_of(each).counts for each in structure.causes if not is_plain(each)):
        raise MethodError(
            f'{method} knows the counts of neighbours exactly, so closure="mean" does not apply. '
            'Leave it out, or use method="hmf".'
        )


def over(term: sp.Expr, *indices: sp.Symbol) -> sp.Expr:
    """The sum over all values of the indices."""
    return sp.Sum(term, *((index, 0, sp.oo) for index in indices))


def firing(cause: Cause, discrete: bool) -> sp.Expr:
    """The total rate of a cause at given counts, or the chance that it acts within a step."""
    act = act_of(cause)
    rate = act.rate.xreplace({time: t})
    if quorum := act.quorum:
        excess = quorum.count / degree(quorum.count.layer) - quorum.level
        rate *= sp.Heaviside(excess, int(not quorum.strict))
    if act.actors is None:
        return rate
    return 1 - (1 - rate) ** act.actors if discrete else rate * act.actors


def own_moves(structure: Structure, move: Callable[[str, str], sp.Expr]) -> list[sp.Eq]:
    """The chances of escape, and in their terms each `move` between two states."""
    declared, discrete = chain(structure), structure.clock == "discrete"
    escapes: dict[sp.Expr, sp.Expr] = {}

    def field(causes: Causes) -> sp.Expr:
        if not discrete:
            return sp.Add(*(firing(cause, discrete) for cause in causes))
        escape = sp.Mul(*(1 - firing(cause, discrete) for cause in causes))
        if not escape.has(Neighbours):
            return 1 - escape
        name = sp.Symbol(f"q_{{{len(escapes) + 1}}}")
        return 1 - escapes.setdefault(escape, name)

    fields = {symbol: field(causes) for causes, symbol in declared.fields.items()}
    moves = [
        equation(
            move(*map(label, ends)),
            merged_with(chance, fields) if discrete else chance.xreplace(fields),
        )
        for ends, chance in declared.moves.items()
    ]
    return [*(equation(name, escape) for escape, name in escapes.items()), *moves]


def observed(structure: Structure) -> tuple[list[Neighbours], list[Share]]:
    """The counts and the shares on which the rates depend."""
    counts = (count for cause in structure.causes for count in act_of(cause).counts)
    shares = (x for cause in structure.causes for x in firing(cause, False).atoms(Share))
    return list(dict.fromkeys(counts)), sorted(set(shares), key=str)


def among(structure: Structure, by: tuple[str, ...]) -> list[str]:
    return [label(state) for state in structure.resting if state in by]


def threshold_step(structure: Structure) -> tuple[Step, sp.Basic | None]:
    if not has_threshold(structure) or time in structure.observables:
        text = "The rates depend on the time, so these equations give no threshold."
        return Step("threshold", text, ()) if has_threshold(structure) else NO_THRESHOLD, None
    discrete = structure.clock == "discrete"
    condition = equation(GROWTH, int(discrete))
    text = (
        "Near the disease-free state the equations are homogeneous of degree one in the unknowns "
        "that hold an infected node. These settle into a fixed shape, which is found by iteration. "
        "The threshold lies where"
    )
    growth = "the rate at which a small infection grows"
    if discrete:
        growth = "the factor by which a small infection grows in a step"
    return Step("threshold", text, (condition,), {"g": growth}), condition


def _share(state: str | sp.Symbol, counts: sp.Expr = m, when: sp.Expr = t) -> sp.Expr:
    return of_states("x^{@}", (state,), c, counts, when)


def _move(source: str | sp.Symbol, target: str | sp.Symbol) -> sp.Expr:
    return of_states(r"T^{@ \to @}", (source, target), c, m)


def _count(state: str | sp.Symbol, vector: str = "m") -> sp.Expr:
    return of_states(vector + "^{@}", (state,), e)


def _around(own: str | sp.Symbol) -> sp.Expr:
    return of_states(r"R^{@ \to @ \mid @}", (u, v, own), e)


def of_states(name: str, states: tuple[str | sp.Symbol, ...], *indices: sp.Expr) -> sp.Expr:
    """A quantity in whose name each @ is a state: one of the model's, or an index."""
    parts = name.split("@")
    marks = [state if isinstance(state, str) else "@" for state in states]
    name = "".join(part + mark for part, mark in zip(parts, [*marks, ""], strict=True))
    return quantity(name, *(state for state in states if not isinstance(state, str)), *indices)


def _definitions(structure: Structure) -> Step:
    counts, shares = observed(structure)
    weight, found = quantity("P", c), []
    for count in counts:
        on_layer = quantity(rf"\chi^{{({layer_mark(count.layer)})}}", e)
        total = sp.Add(*map(_count, among(structure, count.by)))
        found.append(equation(count, over(on_layer * total, e)))
    for share in shares:
        total = sp.Add(*map(_share, among(structure, share.by)))
        found.append(equation(share, over(weight * total, c, m)))
    what = "chance of a step" if structure.clock == "discrete" else "rate"
    terms = {
        "c": "a class of nodes with equal degrees and equal rates",
        "P_{c}": "the share of the nodes in the class $c$",
        "e": "a kind of edge (the set of layers that hold it)",
        r"\chi^{(\ell)}_{e}": r"1 if the kind $e$ lies on the layer $\ell$ and 0 if not",
        "m^{u}_{e}": "the count of a node's neighbours in the state $u$ on edges of the kind $e$",
        r"\mathbf{m}": "the list of all the counts $m^{u}_{e}$ of a node",
        "q": "the chance that a node escapes a transition in a step",
        r"x^{u}_{c,\mathbf{m}}": r"the share of class $c$ in $u$ with the counts $\mathbf{m}$",
        r"T^{u \to v}_{c,\mathbf{m}}": f"the {what} from the state $u$ to $v$, for a node of "
        r"the class $c$ with the counts $\mathbf{m}$",
    }
    text = "The declaration gives the moves"
    return Step("definitions", text, (*found, *own_moves(structure, _move)), terms)


def _closure(structure: Structure) -> Step:
    ends = quantity("P", c) * _count(s) * _share(u)
    mean = equation(_around(s), over(ends * _move(u, v), c, m) / over(ends, c, m))
    text = (
        "A neighbour in $u$, of a node in $s$, moves as the nodes in $u$ do that have a neighbour "
        "in $s$ on that kind of edge:"
    )
    if structure.clock == "continuous":
        return Step("closure", text, (mean,))
    z, change = quantity("z^{@}", v, e), _change()
    left = over(change * sp.Product(z ** _count(v, "m'"), (e, 0, sp.oo), (v, 0, sp.oo)), later)
    right = sp.Product(over(_around(s) * z, v) ** _count(u), (e, 0, sp.oo), (u, 0, sp.oo))
    text = text[:-1] + (
        r". All neighbours move at once and independently. So the counts $\mathbf{m}$ become "
        r"$\mathbf{m}'$, with the entries $m'^{v}_{e}$, with a chance $W$ that is the "
        "coefficient of a polynomial in the variables $z$:"
    )
    return Step("closure", text, (mean, equation(left, right)))


def _change() -> sp.Expr:
    return quantity("W^{@}", s, m, later)


def _evolution(structure: Structure) -> Step:
    states, moves = [label(state) for state in structure.resting], chain(structure).moves
    if structure.clock == "discrete":
        found = [
            equation(_share(X, later, t + 1), over(_share(s) * _move(s, X) * _change(), s, m))
            for X in states
        ]
        return Step("evolution", "The shares evolve by", tuple(found))
    found = []
    before = m + _count(u, r"\mathbf{1}") - _count(v, r"\mathbf{1}")
    for X in states:
        own = sp.Add(
            *(
                (int(label(target) == X) - int(label(source) == X))
                * _move(label(source), label(target))
                * _share(label(source))
                for source, target in moves
            )
        )
        flow = _around(X) * ((_count(u) + 1) * _share(X, before) - _count(u) * _share(X))
        found.append(equation(sp.Derivative(_share(X), t), own + over(flow, e, u, v)))
    terms = {r"\mathbf{1}^{u}_{e}": "the counts of one neighbour in $u$ on an edge of the kind $e$"}
    return Step("evolution", "The shares evolve by", tuple(found), terms)
