"""The pair closure linearised at its disease-free state.

No small chance in the closure comes from a difference. So its own map, at an infection of 1e-120,
is the linearisation to every digit. A site's state is *common* if it occurs without the disease.
The messages to a common state either keep their disease-free value, or are of first order. Those
to any other state are ratios of two first-order chances, and so of order 1: what an infected node
hears depends on its neighbours' states given that it is infected. That makes the map homogeneous,
though not quite linear.
"""

from itertools import compress
from typing import NamedTuple

import numpy as np

from .....theory.declaration.acts import act_of
from .....theory.declaration.observables import Share
from .....theory.declaration.structure import Structure, reachable
from .....theory.declaration.transitions import Cause
from ....numerics.arithmetic import ratio
from ....numerics.arrays import Array, Floats, Mask
from ....numerics.markov import RESTART
from ..edges import HalfEdges
from ..layout import FIRST_ORDER
from ..steady import disease_free_rest
from ..system import Pair
from .modes import Mode, NetworkModes, TableModes

#: The largest message of infection. A state that is never left gathers 1/RESTART times as much.
AMPLITUDE = 1e-120
#: News that the infection sets off may outgrow it. This much more is as good as infinitely more.
_CEILING = 1e15 * AMPLITUDE
#: The first guess of a ratio of two first-order chances.
_SOME = 1e-3


class Pass(NamedTuple):
    """What one pass makes of some messages: by kind of edge, the joints that the first-order
    fields of each end bring about, and the shares of the population."""

    mode: Mode
    pressure: Floats
    image: Floats
    parts: list[Array]
    shares: Array
    largest_rate: float


class Linearised:
    """At the disease-free state that the messages `start` of the system `healthy` lead to."""

    def __init__(self, pair: Pair, healthy: Pair, start: Array):
        self.pair = pair
        found = disease_free_rest(healthy, start)
        self.nodes, joints = pair.with_disease(healthy, healthy.nodes(found), healthy.joints(found))
        self.rest = pair.messages(self.nodes, joints)
        self.rest *= self.rest > FIRST_ORDER
        self.common: Mask = self.nodes > FIRST_ORDER
        self.common_pairs = [joint > FIRST_ORDER for joint in pair.joints(self.rest)]
        self.infected = np.isin(pair.states, pair.structure.carriers)
        self._classify()
        self._find_mode = self._coarse_solver()

    def seeded(self) -> Array:
        """A first guess, in which no way to an infection is closed."""
        ratios, structure = _SOME * (~self.first_order & (self.rest == 0)), self.pair.structure
        lasting = np.isin(self.pair.states, structure.lasting)
        for end in self.pair.layout.ends:
            # A node stays in such a state for the time 1/RESTART, and its neighbours soon recover.
            infected = np.array([members <= set(structure.carriers) for members in end.members])
            end.messages(ratios)[lasting[end.states] & infected[end.classes]] *= RESTART / _SOME
        layout = self.pair.layout
        for kind in range(len(layout.kinds) * layout.pooled):
            # A row that only the disease brings into a pair has no weight beside those at rest.
            layout.joint(ratios, kind)[layout.joint(self.rest, kind).any(axis=-1)] = 0
        return self.rest + AMPLITUDE * self.infecting + ratios

    def trail_at_risk(self, messages: Array) -> tuple[str, ...]:
        """The states that the infection fills for good, if it can strike again in one of them."""
        pair, structure = self.pair, self.pair.structure
        filled = pair.nodes(messages).max(axis=1) > AMPLITUDE / RESTART**0.5
        filled &= ~self.common.any(axis=1) & ~self.infected
        trail = tuple(compress(pair.states, filled))
        at_risk = not reachable(trail, structure.transitions).isdisjoint(structure.carriers)
        return trail if at_risk else ()

    def apply(self, messages: Array, steps: int | None = None) -> Pass:
        """One pass. Its mode is an eigenvector, or lies only so many `steps` ahead."""
        pair, layout, sites = self.pair, self.pair.layout, len(self.pair.layout.weights)
        cavity, parts, sent = pair.cavity(messages), [], []
        pressure, echo, image = np.zeros((3, sites))
        for kind, ends in enumerate(layout.kinds):
            found = cavity.sources(kind, self.nodes)
            parts.append(found.joints)
            for n, end in ((n, end) for n, end in enumerate(ends) if end in self._exposed):
                exposure = found.exposure[n] * end.messages(self.infecting)
                old, back, onward = (
                    np.einsum("rh,rh->h", each, exposure)
                    for each in (end.messages(messages), found.caused[n][n], found.caused[1 - n][n])
                )
                pressure += end.edges.by_site(old, sites)
                echo += end.edges.by_site(back, sites)
                image += end.edges.by_site(back + onward, sites)
                sent.append(onward)
        shares = layout.share_of(cavity.nodes()) if layout.shares else np.zeros(0)
        if self._find_mode is None:
            infecting = self.infecting[layout.share_place]
            pressure += messages[layout.share_place] @ infecting
            image += shares @ infecting
            mode = Mode(float(ratio(image.sum(), pressure.sum())), pressure)
        else:
            mode = (
                self._find_mode(pressure, echo, sent, steps) if image.any() else Mode(0.0, pressure)
            )
        causes = [cause for t in pair.structure.infections for cause in t.causes]
        largest = max((cavity.inputs.largest.get(cause, 0.0) for cause in causes), default=0.0)
        return Pass(mode, pressure, image, parts, shares, largest)

    def image(self, done: Pass, gains: Floats) -> Array:
        """The new messages, had the first-order fields of each site been so many times larger."""
        layout, new = self.pair.layout, np.empty_like(self.rest)
        pooling = self._find_mode.weights if isinstance(self._find_mode, TableModes) else 1
        weights = done.pressure * pooling
        mean = ratio(weights @ gains, weights.sum())
        for kind, (first, second) in enumerate(done.parts):
            edges = layout.kinds[kind][0].edges
            joint = gains[edges.owner] * first
            joint += (mean if layout.pooled else gains[edges.neighbour]) * second
            np.copyto(joint, first, where=self.common_pairs[kind])
            layout.write(new, kind, slice(None), joint)
        new[layout.share_place] = mean * done.shares
        np.divide(new, done.mode.factor, out=new, where=self.infecting)
        scale = AMPLITUDE / (new.max(where=self.infecting, initial=0) or AMPLITUDE)
        return self.bounded(np.where(self.first_order, scale * new, new))

    def bounded(self, messages: Array) -> Array:
        """With the disease-free values where they belong, and the others within their range."""
        most = np.where(self.first_order, _CEILING, 1)
        return np.where(self.rest > 0, self.rest, np.minimum(messages, most))

    def by_message(self, by_site: Floats) -> Floats:
        """For each message, the greater of the values at its edge's ends."""
        layout, found = self.pair.layout, np.zeros(len(self.rest))
        for end in layout.ends:
            edges = end.edges
            other = 0 if edges.neighbour is None else by_site[edges.neighbour]
            end.messages(found)[:] = np.maximum(by_site[edges.owner], other)
        found[layout.share_place] = by_site.max()
        return found

    def _classify(self) -> None:
        """Mark the messages of `first_order`, and those among them that are `infecting`."""
        layout, infected = self.pair.layout, set(self.pair.structure.carriers)
        self.first_order, self.infecting = np.zeros((2, len(self.rest)), bool)
        for end in layout.ends:
            end.messages(self.first_order)[:] = self.common[end.states][:, end.edges.owner]
            all_infected = np.array([members <= infected for members in end.members])
            end.messages(self.infecting)[:] = all_infected[end.classes, None]
        self.first_order[layout.share_place] = True
        self.infecting[layout.share_place] = [set(s.by) <= infected for s in layout.shares]
        self.first_order &= self.rest == 0
        self.infecting &= self.first_order
        self._exposed = [end for end in layout.ends if end.messages(self.infecting).any()]

    def _coarse_solver(self) -> NetworkModes | TableModes | None:
        """None where the whole population infects: plain iteration then mixes the sites well."""
        layout, structure = self.pair.layout, self.pair.structure
        if any(_from_population(c, structure) for t in structure.infections for c in t.causes):
            return None
        if layout.equations.edited and self.infecting[layout.share_place].any():
            return None
        ends: list[HalfEdges] = [end.edges for end in self._exposed]
        if layout.pooled:
            return TableModes(ends, layout.weights)
        return NetworkModes(ends, len(layout.weights))


def _from_population(cause: Cause, structure: Structure) -> bool:
    """Whether the cause may infect a node that has no infected neighbour."""
    if cause.layer is not None and set(cause.by) <= set(structure.infected):
        return False
    return act_of(cause).rate.has(Share)
