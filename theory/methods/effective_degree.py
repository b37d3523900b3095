"""The master equations of a two-state process on one layer, in effective-degree notation.

A node is known by its state, its degree k and the number m of its neighbours in the second state.
Its own rates are those of the master equations, and its neighbours move at four closure rates.

References
----------
After J. Lindquist, J. Ma, P. van den Driessche and F. H. Willeboordse, J. Math. Biol. 62, 143
(2011), and J. P. Gleeson, Phys. Rev. Lett. 107, 068701 (2011).
"""

from dataclasses import dataclass
from functools import cache

import sympy as sp

from ..algebra.chain import Causes, has_threshold
from ..algebra.names import layer_words
from ..algebra.symbols import equation, label, quantity, t
from ..declaration.acts import act_of
from ..declaration.attributes import DEGREES, k1, k2
from ..declaration.awareness import without_disease
from ..declaration.observables import Neighbours
from ..declaration.structure import Structure, silent_without
from ..errors import MethodError
from ..printing.derivation import NO_THRESHOLD, Step
from ..printing.glossary import rested_on
from .master import firing
from .mean_field import mean_field_steps
from .notation import DegreeNotation, Distribution, along_links
from .notation.degrees import K

m = sp.Symbol("m", integer=True)


@dataclass(frozen=True, eq=False)
class BinaryProcess:
    """`causes[n]` lead from `states[n]` to the other state, as the whole model declares them."""

    states: tuple[str, ...]
    layer: str
    causes: tuple[Causes, ...]


@cache
def binary_process(structure: Structure) -> BinaryProcess:
    """The model itself if it has two states, and otherwise its disease-free part."""
    if structure.clock == "discrete":
        raise MethodError(
            "The effective-degree equations change one neighbour at a time, so they need "
            'continuous time. Use method="pair" or "hmf".'
        )
    process = structure if len(structure.states) == 2 else without_disease(structure)
    driven = [act for act in map(act_of, process.causes) if not act.spontaneous]
    layers = {act.layer for act in driven}
    if len(process.states) != 2 or len(layers) != 1 or not all(a.along_edges for a in driven):
        raise MethodError(
            "The effective-degree method needs two states, or two disease-free states, that "
            'spread by contact on one layer. Use method="pair" or "hmf".'
        )

    def causes(source: str, target: str) -> Causes:
        moves = (t for t in structure.transitions if (t.source, t.target) == (source, target))
        declared = (cause for move in moves for cause in move.causes)
        return tuple(c for c in declared if not silent_without(c, absent))

    first, second = process.states
    absent = frozenset(structure.states) - {first, second}
    both_ways = (causes(first, second), causes(second, first))
    return BinaryProcess(process.states, str(layers.pop()), both_ways)


def _total_rate(causes: Causes, neighbours: dict[str, sp.Expr]) -> sp.Expr:
    """With so many neighbours in each state."""
    rate = sp.Add(*(firing(cause, discrete=False) for cause in causes))
    counts = {n: sp.Add(*(neighbours.get(s, 0) for s in n.by)) for n in rate.atoms(Neighbours)}
    return rate.xreplace(counts)


def effective_degree_steps(notation: DegreeNotation) -> tuple[list[Step], sp.Basic | None]:
    structure = notation.structure
    process = binary_process(structure)
    degree = DEGREES[process.layer]
    names = [label(state) for state in process.states]
    counts = (degree - m, m)
    neighbours = dict(zip(process.states, counts, strict=True))
    flips = [_total_rate(causes, neighbours) for causes in process.causes]

    def share(own: int, count: sp.Expr = m) -> sp.Expr:
        return quantity(f"x^{{{names[own]}}}", k1, k2, count, t)

    def closure(own: int, other: int) -> sp.Symbol:
        return sp.Symbol(rf"\omega_{{{names[own]}}}^{{{names[other]} \to {names[1 - other]}}}")

    def total(term: sp.Expr) -> sp.Expr:
        return sp.Sum(Distribution(k1, k2) * term, (m, 0, degree), (k1, 0, sp.oo), (k2, 0, sp.oo))

    def mean_flip(own: int, other: int) -> sp.Expr:
        constant, varying = flips[other].as_independent(m, k1, k2, as_Add=False)
        links = counts[own] * share(other)
        return constant * total(varying * links) / total(links)

    closures = [equation(closure(a, b), mean_flip(a, b)) for a in (0, 1) for b in (0, 1)]
    motion = []
    for own in (0, 1):
        change = flips[1 - own] * share(1 - own) - flips[own] * share(own)
        for other, before in enumerate((m - 1, m + 1)):
            flow = closure(own, other) * counts[other] * share(own)
            change += flow.xreplace({m: before}) - flow
        motion.append(equation(sp.Derivative(share(own), t), change))
    terms = notation.terms | {
        "x^{X}_{k_1,k_2,m}": "the share of a degree class that is in state $X$ with $m$ of its "
        f"neighbours on {layer_words(process.layer)} in ${names[1]}$"
    }
    text = r"The neighbours of a node in $X$ change state at the mean rates $\omega_{X}$:"
    steps = [
        Step("definitions", text, tuple(closures), terms),
        Step("evolution", "The classes evolve by", tuple(motion)),
    ]
    if not has_threshold(structure):
        return [*steps, NO_THRESHOLD], None
    if len(structure.states) == 2:
        onset = closure(0, 0)
        condition = equation(sp.Derivative(sp.Function("f")(onset), onset), 1)
        text = (
            r"At rest the closure rates solve $\omega = f(\omega)$. With the other three at "
            "their solution, the threshold lies where, as the first tends to 0,"
        )
        return [*steps, Step("threshold", text, (condition,))], condition
    at_rest = sp.Sum(quantity(f"x^{{{names[1]}}}", k1, k2, m), (m, 0, degree))
    theta = notation.at_rest(healthy=True).theta(process.layer, process.states[1:])
    text = "Without the disease and at rest, these equations give the share of links"
    steps.append(
        Step("disease-free", text, (equation(theta, along_links(process.layer, at_rest)),))
    )
    later, threshold = mean_field_steps(notation)
    text = "With that share of links, the threshold is that of the heterogeneous mean field:"
    needed = rested_on(later[-1].equations, later[:-1]) if later[-1].equations[0].has(K) else ()
    pieces = (each for each in needed if each.lhs != theta)
    return [*steps, Step("threshold", text, (*pieces, *later[-1].equations))], threshold
