"""A node's moves as a polynomial in its plain contacts, which makes them quick to average.

A contact is plain if its rate holds no count. In discrete time the chance to escape it is then a
product over the neighbours, and in continuous time its rate is a sum over them. So the mean of
each term of the polynomial follows from the means over independent blocks of neighbours.
"""

from dataclasses import dataclass
from functools import cache

import sympy as sp

from ..algebra.chain import chain
from ..declaration.acts import act_of
from ..declaration.observables import Neighbours
from ..declaration.structure import Structure
from ..declaration.transitions import Cause


@dataclass(frozen=True, eq=False)
class Term:
    """A product of plain `contacts`, and its coefficient in the move from `source` to each target.

    A contact stands for the chance to escape it, or in continuous time for its total rate.
    """

    source: str
    contacts: tuple[Cause, ...]
    targets: tuple[str, ...]
    coefficients: tuple[sp.Expr, ...]


@dataclass(frozen=True, eq=False)
class Terms:
    """The coefficients are in `others`: the rate or chance of each cause that is not plain."""

    others: dict[Cause, sp.Symbol]
    terms: tuple[Term, ...]


def is_plain(cause: Cause) -> bool:
    act = act_of(cause)
    return act.along_edges and not act.rate.has(Neighbours)


def counted_layers(structure: Structure) -> tuple[str, ...]:
    """The layers along which some cause looks."""
    acts = map(act_of, structure.causes)
    return tuple(dict.fromkeys(count.layer for act in acts for count in act.counts))


@cache
def move_terms(structure: Structure, states: tuple[str, ...]) -> Terms:
    """The moves among `states`, in a population that has no others."""
    declared = chain(structure)
    causes = dict.fromkeys(cause for causes in declared.fields for cause in causes)
    acting = [cause for cause in causes if not cause.by or set(cause.by) & set(states)]
    symbols = {cause: sp.Dummy(f"c{number}") for number, cause in enumerate(acting)}
    plain = [cause for cause in acting if is_plain(cause)]

    def field(causes: list[Cause]) -> sp.Expr:
        if structure.clock == "continuous":
            return sp.Add(*(symbols[cause] for cause in causes))
        return 1 - sp.Mul(*(symbols[c] if is_plain(c) else 1 - symbols[c] for c in causes))

    fields = {f: field([c for c in each if c in symbols]) for each, f in declared.fields.items()}
    found: dict[tuple[str, tuple[Cause, ...]], dict[str, sp.Expr]] = {}
    for (source, target), move in declared.moves.items():
        if source in states and target in states:
            # The spare variable lets a move without plain contacts be a polynomial too.
            variables = [*(symbols[cause] for cause in plain), sp.Dummy()]
            for powers, coefficient in sp.Poly(move.xreplace(fields), *variables).terms():
                contacts = tuple(c for c, n in zip(plain, powers, strict=False) for _ in range(n))
                if coefficient != 0:
                    found.setdefault((source, contacts), {})[target] = coefficient
    terms = (Term(*key, tuple(each), tuple(each.values())) for key, each in found.items())
    return Terms({c: symbol for c, symbol in symbols.items() if not is_plain(c)}, tuple(terms))
