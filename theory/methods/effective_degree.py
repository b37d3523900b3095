"""The effective-degree (approximate master) equations of a two-state process on one layer.

A node is known by its state, its degree k and the number m of its neighbours in the second
state. Its own rates are then exact. A neighbour changes state at the mean rate of all nodes
that stand in the same relation: four closure rates (Lindquist et al. 2011; Gleeson 2011).
"""

from dataclasses import dataclass
from functools import cache

import sympy as sp

from ..algebra.chain import has_threshold
from ..algebra.names import layer_words
from ..algebra.symbols import equation, label, quantity, t
from ..declaration.acts import act_of
from ..declaration.attributes import DEGREES, k1, k2
from ..declaration.awareness import without_disease
from ..declaration.structure import Structure
from ..declaration.transitions import Cause
from ..errors import MethodError
from ..printing.derivation import NO_THRESHOLD, Step
from ..printing.glossary import rested_on
from .mean_field import mean_field_steps
from .notation import DegreeNotation, Distribution, along_links
from .notation.degrees import K

k, m = sp.symbols("k m", integer=True)


@dataclass(frozen=True, eq=False)
class BinaryProcess:
    """`flips[n]` is the rate out of `states[n]`, in k, m and the `rates` symbols of the causes."""

    states: tuple[str, ...]
    layer: str
    rates: dict[Cause, sp.Symbol]
    flips: tuple[sp.Expr, ...]


@cache
def binary_process(structure: Structure) -> BinaryProcess:
    """The model itself if it has two states, and otherwise its disease-free part.

    `rates` is keyed by the causes as the whole model declares them.
    """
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
    neighbours = dict(zip(process.states, (k - m, m), strict=True))
    rates: dict[Cause, sp.Symbol] = {}
    flips = dict.fromkeys(process.states, sp.S.Zero)
    for transition in structure.transitions:
        if {transition.source, transition.target} == set(process.states):
            for cause in transition.causes:
                count = sum(neighbours.get(state, 0) for state in cause.by) if cause.by else 1
                if count != 0:
                    flips[transition.source] += rates.setdefault(cause, sp.Dummy("rate")) * count
    return BinaryProcess(process.states, str(layers.pop()), rates, tuple(flips.values()))


def effective_degree_steps(notation: DegreeNotation) -> tuple[list[Step], sp.Basic | None]:
    structure = notation.structure
    process = binary_process(structure)
    degree = DEGREES[process.layer]
    declared = {symbol: cause.rate for cause, symbol in process.rates.items()} | {k: degree}
    flips = [flip.xreplace(declared) for flip in process.flips]
    names = [label(state) for state in process.states]
    counts = (degree - m, m)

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
