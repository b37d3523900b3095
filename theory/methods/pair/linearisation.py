"""The pair closure to first order in the infection: the system that defines the growth factor R."""

import sympy as sp

from ...algebra.pair_chain import Event
from ...algebra.simplify import tidy
from ...algebra.symbols import BETA_C, N, equation, i, j, quantity
from ...declaration.acts import act_of
from ...declaration.observables import Share
from ...printing.derivation import Step
from .equations import Equations, V, X, Y, Z, but_known, given, move, other, state

R = sp.Function("R")
_TERMS = {
    r"\hat{P}^{X,Y}_{ij}": "the value of $P^{X,Y}_{ij}$ at rest without the disease",
    r"u^{Z \mid X}_{ij}": r"the small value of $c^{Z \mid X}_{ij}$ for a disease-free $X$ and an "
    "infected $Z$ (and 0 for all others)",
    r"T^{X \to V \mid Y,Z}_{ijl}": r"the move $W^{X \to V \mid Y}_{ij}$ where a second neighbour "
    "$l$ is known to be in $Z$ (and 0 where $l$ is $j$)",
    r"S^{X \to V \mid Y,Z}_{ij}": r"the slope of $W^{X \to V \mid Y}_{ij}$ in the share of all "
    "nodes that are in $Z$",
    "s^{Z}": "that small share for an infected $Z$ (and 0 for all others)",
}
_ENTRIES = (
    "To first order in a small infection, $W$ keeps its disease-free value, and the other "
    "neighbours add $D$ to each move into a state that only the disease brings about."
)
_SLOPES = r" The first orders of $y$ and $\phi$ are $v$ and $\psi$."
_PAIRS = (
    "Each pair of states with $\\hat{P} = 0$ then has the small probability $x$, which is 0 for "
    "all other pairs. A pair that can never again infect or be infected may be left out."
)
_RATIOS = " For a node in a state of the disease, $c$ is a ratio of two such probabilities."
_GROWTH = (
    "These pairs set $u$ anew. The growth factor $R$ is the largest number for which all of this "
    r"has a solution with no $u$ below 0 and not all 0. The threshold $\beta_c$ is where it is 1."
)
_FADING = (
    " Where awareness dies out by itself, its states count among those of the disease: the chance "
    "of an aware neighbour is then a part of $u$ too, but is set anew without the factor $R$."
)
CONDITION = equation(R(BETA_C), 1)
OVER_A_PERIOD = Step(
    "threshold",
    "The rates repeat in time, and so does the state without the disease. Next to it, the chances "
    "of pairs with an infected node settle into a shape that each period multiplies by a factor "
    "$R$. At the threshold the infection neither grows nor shrinks:",
    (CONDITION,),
)


def linearisation_steps(equations: Equations) -> list[Step]:
    structure = equations.structure
    events = [e for name in structure.disease_free for e in equations.chain.exits[name].events]
    by_shares = any(_by_shares(equations, event) for event in events)
    in_fields = not by_shares and not any(event.counted for event in events)
    in_fields &= not any(equations.chain.exits[name].summed for name in structure.disease_free)
    entries = _entries(equations) if in_fields else [_any_entries(equations, by_shares)]
    pairs = [_pairs(equations)]
    listening = any(
        event.contacts or event.counted
        for name, exits in equations.chain.exits.items()
        for event in exits.events
        if name not in structure.disease_free
    )
    if listening:
        pairs.append(equation(given(X, Y), _rare(X, Y) / equations.over_states(_rare(X, Z))))
    factor = sp.Symbol("R")
    growth = [equation(factor * _small(X, Z), _rare(X, Z) / equations.over_states(_free(X, V), V))]
    text = _GROWTH + _FADING * (len(structure.disease_free) > 1)
    if by_shares:
        share = quantity(r"\bar{p}^{@}", Z)
        growth.append(equation(factor * quantity("s^{@}", Z), share))
        text += (
            r" The share $\bar{p}$ comes from each node's moves $W + D$ beside no known neighbour."
        )
    return [
        Step("first order", _ENTRIES + _SLOPES * in_fields, tuple(entries), _TERMS),
        Step("small pairs", _PAIRS + _RATIOS * listening, tuple(pairs)),
        Step("linearisation", text, (*growth, CONDITION)),
    ]


def _by_shares(equations: Equations, event: Event) -> bool:
    """Whether the event needs infected nodes somewhere, but not among the neighbours."""
    infected = set(equations.structure.infected)
    return any(
        equations.structure.needs_infected(cause)
        and not (cause.layer and set(cause.by) <= infected)
        and act_of(cause).rate.has(Share)
        for cause in event.transition.causes
        if not set(event.transition.targets) <= set(equations.structure.healthy)
    )


def _entries(equations: Equations) -> list[sp.Eq]:
    """D as the slopes of the moves in the fields that vanish with the disease."""
    structure, chain = equations.structure, equations.chain

    def silent(event: Event) -> bool:
        return bool(event.contacts) and all(map(structure.needs_infected, event.contacts))

    fields = {
        f: s
        for f, s in chain.fields.items()
        if f.state in structure.disease_free and silent(f.event)
    }
    quiet = dict.fromkeys(fields.values(), sp.S.Zero)
    quiet |= {chain.known[e]: sp.S.Zero for e in chain.known if silent(e) and not e.unprompted}
    moves = []
    for source in structure.disease_free:
        for target in chain.exits[source].coefficients:
            whole = chain.exits[source].move(target)
            slopes = {field: whole.diff(symbol).xreplace(quiet) for field, symbol in fields.items()}
            terms = [
                tidy(slope * equations.numbered(r"\psi", field)).xreplace(equations.shown)
                for field, slope in slopes.items()
                if slope != 0 and target not in structure.disease_free
            ]
            if terms:
                moves.append(equation(_entry(state(source), state(target), Y), sp.Add(*terms)))
    definitions = []
    for field in fields:
        one, others = (equations.numbered(letter, field) for letter in ("v", r"\psi"))
        if any(each.rhs.has(others) for each in moves):
            action = equations.mean_action(field, _small(state(field.state), Z))
            definitions += [equation(one, action), equation(others, but_known(one))]
    return definitions + moves


def _any_entries(equations: Equations, by_shares: bool) -> sp.Eq:
    """A move is linear in each neighbour's chances, so D comes from one infected neighbour."""
    second = quantity(r"T^{@ \to @ \mid @,@}", X, V, Y, Z, i, j, other)
    term = sp.Sum(second * _small(X, Z).xreplace({j: other}), (other, 1, N))
    if by_shares:
        term += quantity(r"S^{@ \to @ \mid @,@}", X, V, Y, Z, i, j) * quantity("s^{@}", Z)
    return equation(_entry(X, V, Y), equations.over_states(term))


def _pairs(equations: Equations) -> sp.Eq:
    if equations.discrete:
        own, theirs = move(V, X, Z), move(Z, Y, V, j, i)
        new = _entry(V, X, Z) * theirs + own * _entry(Z, Y, V, j, i)
        term = _rare(V, Z) * own * theirs + _free(V, Z) * new
        return equation(_rare(X, Y), equations.over_states(term, V, Z))
    gains = _rare(Z, Y) * move(Z, X, Y) + _rare(X, Z) * move(Z, Y, X, j, i)
    gains += _free(Z, Y) * _entry(Z, X, Y) + _free(X, Z) * _entry(Z, Y, X, j, i)
    leaving = equations.over_states(move(X, Z, Y) + move(Y, Z, X, j, i))
    return equation(_rare(X, Y) * leaving, equations.over_states(gains))


def _entry(source: sp.Expr, target: sp.Expr, beside: sp.Expr, *nodes: sp.Expr) -> sp.Expr:
    return move(source, target, beside, *nodes, letter="D")


def _small(own: sp.Expr, neighbour: sp.Expr) -> sp.Expr:
    return quantity(r"u^{@ \mid @}", neighbour, own, i, j)


def _rare(own: sp.Expr, neighbour: sp.Expr) -> sp.Expr:
    return quantity("x^{@,@}", own, neighbour, i, j)


def _free(own: sp.Expr, neighbour: sp.Expr) -> sp.Expr:
    return quantity(r"\hat{P}^{@,@}", own, neighbour, i, j)
