"""The pair closure written out, and its threshold on regular networks."""

from functools import partial
from itertools import product

import sympy as sp

from ..algebra.chain import chain, has_threshold
from ..algebra.pair_chain import Event, PairChain, by_contact, pair_chain
from ..algebra.stationary import outflow_matrix, solve_linear
from ..algebra.symbols import ADJACENCY, BETA, BETA_C, N, equation, i, j, label, quantity, t, tidy
from ..declaration.attributes import DEGREES
from ..declaration.structure import Structure
from ..printing.derivation import NO_THRESHOLD, Step
from .notation import NodeNotation

_l = sp.Symbol("l", integer=True)
_X, _Y, _V, _Z = sp.symbols("X Y V Z", integer=True)
_k = sp.Symbol("k")
_TEXT = (
    "$P^{X,Y}_{ij}$ is the probability that $i$ is in state $X$ and its neighbour $j$ in $Y$; $V$ "
    "and $Z$ run over all states, and $c$ is the chance of $j$'s state given $i$'s. A neighbour in "
    r"$Y$ acts with $g$, where $a$ and $b$ are the awareness and contact layers, and $\chi_{G}^{Y}$"
    " is 1 for $Y$ in the group $G$. Given $i$'s state it acts with $y$, and all the neighbours "
    r"but $j$ act independently with $\phi$."
)
_POPULATION = r" $\bar{p}^{G}$ is the share of all nodes that are in $G$."


def pair_steps(notation: NodeNotation) -> tuple[list[Step], sp.Basic | None]:
    structure = notation.structure
    pairs = pair_chain(structure)
    discrete, count = structure.clock == "discrete", len(structure.resting)
    acts = partial(_acting, structure)
    definitions = [
        equation(_given(_X, _Y), _joint(_X, _Y) / sp.Sum(_joint(_X, _Z), (_Z, 1, count)))
    ]
    definitions += [
        equation(acts(e, _Y), _direct(notation, e)) for e in pairs.known if by_contact(e)
    ]
    shown = {}
    for number, (field, symbol) in enumerate(pairs.fields.items(), 1):
        pull, other = (quantity(f"y^{{({number})}}", i, node) for node in (j, _l))
        weight = _given(_state(field.state), _Z) * sp.Mul(*(1 - acts(e, _Z) for e in field.escaped))
        norm = sp.Sum(weight, (_Z, 1, count)) if field.escaped else 1
        definitions.append(
            equation(pull, sp.Sum(weight * acts(field.event, _Z), (_Z, 1, count)) / norm)
        )
        shown[symbol] = quantity(rf"\phi^{{({number})}}", i, j)
        if discrete:
            cavity = 1 - sp.Product(1 - other, (_l, 1, N)) / (1 - pull)
        else:
            cavity = sp.Sum(other, (_l, 1, N)) - pull
        definitions.append(equation(shown[symbol], cavity))
    for event, symbol in pairs.known.items():
        parts = [notation.firing(cause) for cause in event[1].causes if cause.kind != "contact"]
        shown[symbol] = _any_of(parts + [acts(event, _Y)] * by_contact(event), discrete)
    moves = [
        equation(_move(i, j, _state(source), _state(target), _Y), move.xreplace(shown))
        for (source, target), move in pairs.moves.items()
    ]
    text = _TEXT + _POPULATION * any(cause.kind == "population" for cause in structure.causes)
    steps = [
        Step("definitions", text, tuple(definitions)),
        Step("moves", "Beside a neighbour in $Y$, node $i$ changes state with", tuple(moves)),
        Step("evolution", "Each edge of either layer evolves by", (_evolution(discrete, count),)),
    ]
    return _with_threshold(steps, structure, pairs)


def _any_of(parts: list[sp.Expr], discrete: bool) -> sp.Expr:
    return 1 - sp.Mul(*(1 - part for part in parts)) if discrete else sp.Add(*parts)


def _acting(structure: Structure, event: Event, other: sp.Expr) -> sp.Expr:
    """Transitions between the same two states are told apart by a number."""
    move = event[1]
    ends = (move.source, move.target)
    alike = [
        each for each in dict.fromkeys(structure.transitions) if (each.source, each.target) == ends
    ]
    number = f", {alike.index(move) + 1}" if len(alike) > 1 else ""
    arrow = rf"{label(move.source)} \to {label(move.target)}{number}"
    return quantity(rf"g^{{{arrow} \mid @}}", other, i, j)


def _joint(own: sp.Expr, other: sp.Expr, time: sp.Expr = t) -> sp.Expr:
    return quantity("P^{@,@}", own, other, i, j, time)


def _given(own: sp.Expr, other: sp.Expr) -> sp.Expr:
    return quantity(r"c^{@ \mid @}", other, own, i, j)


def _state(name: str) -> sp.Symbol:
    return sp.Symbol(f"{{{label(name)}}}")


def _move(
    node: sp.Expr, other: sp.Expr, source: sp.Expr, target: sp.Expr, given: sp.Expr
) -> sp.Expr:
    return quantity(r"W^{@ \to @ \mid @}", source, target, given, node, other)


def _direct(notation: NodeNotation, event: Event) -> sp.Expr:
    parts = [
        notation.local(cause.rate)
        * quantity(ADJACENCY[str(cause.layer)], j, i)
        * quantity(rf"\chi_{{{notation.group(cause.by)}}}^{{@}}", _Y)
        for cause in event[1].causes
        if cause.kind == "contact"
    ]
    return _any_of(parts, notation.structure.clock == "discrete")


def _evolution(discrete: bool, count: int) -> sp.Eq:
    if discrete:
        term = _joint(_V, _Z) * _move(i, j, _V, _X, _Z) * _move(j, i, _Z, _Y, _V)
        return equation(_joint(_X, _Y, t + 1), sp.Sum(term, (_V, 1, count), (_Z, 1, count)))
    gains = _joint(_Z, _Y) * _move(i, j, _Z, _X, _Y) + _joint(_X, _Z) * _move(j, i, _Z, _Y, _X)
    losses = _joint(_X, _Y) * (_move(i, j, _X, _Z, _Y) + _move(j, i, _Y, _Z, _X))
    return equation(sp.Derivative(_joint(_X, _Y), t), sp.Sum(gains - losses, (_Z, 1, count)))


def _with_threshold(
    steps: list[Step], structure: Structure, pairs: PairChain
) -> tuple[list[Step], sp.Basic | None]:
    if not has_threshold(structure):
        return [*steps, NO_THRESHOLD], None
    condition = equation(sp.Function("R")(BETA_C), 1)
    text = (
        "To first order about the disease-free state, the fields $\\phi$ of infection set the "
        "pairs that hold an infected node, and those pairs set the fields anew, larger by a "
        "factor $R$. The threshold solves"
    )
    steps.append(Step("linearisation", text, (condition,)))
    growth = _regular_growth(structure, pairs)
    if growth is None:
        return steps, condition
    found = [equation(sp.Function("R")(BETA), growth)]
    threshold = _first_root(sp.numer(sp.together(growth - 1)))
    if threshold is not None:
        found.append(equation(BETA_C, threshold))
    step = Step("threshold", "On a network where every node has $k$ neighbours,", tuple(found))
    return [*steps, step], equation(growth, 1) if threshold is None else threshold


def _regular_growth(structure: Structure, pairs: PairChain) -> sp.Expr | None:
    """R on a k-regular layer, where one infection is all that depends on the neighbours."""
    driven = [t for t in structure.transitions if any(cause.by for cause in t.causes)]
    layers = {cause.layer for t in driven for cause in t.causes}
    if len(pairs.fields) != 1 or len(driven) != 1 or len(layers) != 1 or None in layers:
        return None
    if len(structure.disease_free) > 1:
        return None
    ((field, phi),) = pairs.fields.items()
    states, healthy = structure.resting, structure.resting[0]
    discrete = structure.clock == "discrete"

    def known(event: Event, other: str) -> sp.Expr:
        rates = [cause.rate for cause in event[1].causes if not cause.by or other in cause.by]
        return _any_of(rates, discrete)

    def move(source: str, target: str, other: str) -> sp.Expr:
        values = {symbol: known(event, other) for event, symbol in pairs.known.items()}
        return pairs.moves.get((source, target), sp.S.Zero).xreplace(values)

    def edge_move(x: str, y: str, v: str, z: str) -> sp.Expr:
        if discrete:
            return move(x, v, y) * move(y, z, x)
        return move(x, v, y) * int(y == z) + move(y, z, x) * int(x == v)

    # A pair counts for as long as one of its nodes is infected, or may yet be reinfected.
    lasting = {source for source, target in chain(structure).moves if source != target}
    edges = [e for e in product(states, repeat=2) if e != (healthy, healthy) and set(e) <= lasting]
    quiet = {
        (start, end): edge_move(*start, *end).xreplace({phi: 0})
        for start in edges
        for end in product(states, repeat=2)
    }
    arrivals = [edge_move(healthy, healthy, *end).diff(phi).xreplace({phi: 0}) for end in edges]
    shares = solve_linear(outflow_matrix(quiet, edges), sp.Matrix(arrivals))  # type: ignore[arg-type]
    acts = [known(field.event, other) if own == healthy else 0 for own, other in edges]
    return (_k - 1) * tidy(shares.dot(acts).xreplace(dict.fromkeys(DEGREES.values(), _k)))


def _first_root(polynomial: sp.Expr) -> sp.Expr | None:
    """The root in β that tends to 0 as the degree grows, if it needs at most a square root."""
    if not polynomial.is_polynomial(BETA) or not 0 < sp.degree(polynomial, BETA) <= 2:
        return None
    probe = dict.fromkeys(polynomial.free_symbols, sp.Rational(1, 3)) | {_k: sp.Integer(1000)}
    roots = [root for root in sp.solve(polynomial, BETA) if root.xreplace(probe).is_positive]
    if not roots:
        return None
    top, bottom = sp.fraction(min(roots, key=lambda root: root.xreplace(probe)))
    sign = sp.sign(top.xreplace(probe))
    return sp.factor_terms(sp.expand(sign * top)) / sp.collect(sp.expand(sign * bottom), _k)
