"""How much of a node's neighbourhood is followed jointly, and what that costs.

A node's edges are divided into blocks. The counts within a block are followed jointly, and
different blocks are independent given the node's state. Three forms result:

- joint: all edges are in one block;
- factorised: each kind of edge is a block;
- closed: each edge is a block by itself. This is the pair closure, and stands in for hubs.
"""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import comb

from ....common.arguments import suggest
from ....theory.errors import MethodError
from ...numerics.arrays import Floats, Integers, Mask
from .classes import DegreeClasses

FORMS = ("auto", "joint", "factorised", "closed")
#: The unknowns that "auto" adds to those of the closed form. A threshold then takes about a second.
AUTO_UNKNOWNS = 40_000
#: The entries of the matrices that "auto" builds in each discrete step: ten milliseconds' worth.
AUTO_MATRIX_ENTRIES = 3_500_000
#: A network of fewer nodes gets less of both, since its size costs more than any form gains.
AUTO_NODES = 500
MOST_BYTES = 2 * 10**9


@dataclass(frozen=True, eq=False)
class Form:
    """`joint[class]` says who has one block, and `closed[class, kind]` whose edges stand alone."""

    classes: DegreeClasses
    states: int
    discrete: bool
    joint: Mask
    closed: Mask

    @cached_property
    def blocks(self) -> tuple[Integers, Integers, Integers, Integers]:
        """For each block its class, its place in the class, its edges by kind, and its copies."""
        degrees = self.classes.degrees
        whole = np.flatnonzero(self.joint)
        split, kind = np.nonzero(~self.joint[:, None] & (degrees > 0))
        copies = np.where(self.closed[split, kind], degrees[split, kind], 1)
        in_each = degrees[split, kind] // copies
        edges = np.eye(degrees.shape[1], dtype=int)[kind] * in_each[:, None]
        return (
            np.concatenate([whole, split]),
            np.concatenate([0 * whole, kind]),
            np.concatenate([degrees[whole], edges]),
            np.concatenate([np.ones_like(whole), copies]),
        )

    @property
    def unknowns(self) -> float:
        return float(self.states * count_vectors(self.blocks[2], self.states).prod(axis=1).sum())

    @property
    def matrix_entries(self) -> float:
        """What a discrete step builds to move the neighbours."""
        longest = self.blocks[2].max(axis=0, initial=0)
        return sum(float(_matrix_entries(k, self.states)[-1]) for k in longest) * self.discrete

    def bytes(self, averaged: float = 0) -> float:
        """`averaged` counts the entries of the tables over which the split classes average."""
        # Tables of moves and flows by target, counts by kind, and the solver's past iterates.
        each = 5 * self.states + 4 * len(self.classes.kinds) + 80
        longest = count_vectors(self.blocks[2], self.states).max(initial=0)
        matrices = 4 * self.states * longest**2 * self.discrete
        return 8 * (each * self.unknowns + matrices + 30 * averaged)

    def __str__(self) -> str:
        closed = self.closed.any(axis=1)
        groups = {"joint": self.joint, "factorised": ~self.joint & ~closed, "closed": closed}
        shares = {
            name: self.classes.weights[who].sum() for name, who in groups.items() if who.any()
        }
        if len(shares) == 1:
            return next(iter(shares))
        return ", ".join(f"{name} for {100 * x:.3g}%" for name, x in shares.items()) + " of nodes"


def count_vectors(edges: Integers, states: int) -> Floats:
    """In how many ways so many neighbours can be counted by state."""
    return np.round(comb(edges + states - 1, states - 1))


def chosen_form(
    classes: DegreeClasses, states: int, discrete: bool, name: str, nodes: float
) -> Form:
    """The form of this name. "auto" spends its unknowns on the classes that hold most edges."""
    if name not in FORMS:
        raise MethodError(f"The master equations have no form {name!r}. {suggest(name, FORMS)}")
    degrees = classes.degrees
    vectors = count_vectors(degrees, states)

    def form(counted: Mask, joint: Mask) -> Form:
        closed = ~counted & (degrees > 1)
        joint = (joint | ((degrees > 0).sum(axis=1) <= 1)) & ~closed.any(axis=1)
        return Form(classes, states, discrete, joint, closed)

    if name != "auto":
        counted = np.full(degrees.shape, name != "closed")
        return form(counted, joint=np.full(len(degrees), name == "joint"))
    counted = np.full(degrees.shape, True)
    if discrete:
        entries = _matrix_entries(degrees.max(initial=0), states)
        counted = entries[degrees] <= AUTO_MATRIX_ENTRIES / 2
    edges = classes.weights * np.maximum(degrees.sum(axis=1), 1)
    by_kind, together = vectors / edges[:, None], vectors.prod(axis=1) / edges

    def within(cost: float) -> Form:
        """With every block that costs at most so many count vectors for each edge."""
        return form(counted & (by_kind <= cost), together <= cost)

    costs = np.unique(np.concatenate([[0], by_kind.ravel(), together]))
    share, closed = min(nodes / AUTO_NODES, 1), within(0)

    def affordable(form: Form) -> bool:
        few = form.unknowns - closed.unknowns <= share * AUTO_UNKNOWNS
        return few and form.matrix_entries <= share * AUTO_MATRIX_ENTRIES

    beyond = bisect_left(costs, True, lo=1, key=lambda cost: not affordable(within(cost)))
    return within(costs[beyond - 1])


def _matrix_entries(longest: int, states: int) -> Floats:
    """The entries that are written to move up to 0, 1, ... `longest` neighbours."""
    return np.cumsum((states * count_vectors(np.arange(longest + 1), states)) ** 2)
