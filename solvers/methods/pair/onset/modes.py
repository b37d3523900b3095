"""A coarse problem over the sites, which preconditions the search for the pair closure's mode.

The *pressure* on a site is the first-order infection that reaches it. One pass of the closure
turns the pressures into new ones, of two parts. The *echo* is the site's own infection, which a
neighbour caught and gives back. The rest is *sent* by neighbours who were infected by others.
Taking each part in proportion to the pressure that caused it condenses the pass into a matrix over
the sites. Its eigenvector says how the pressures will end up, so that hubs and separate components
need no thousands of passes. At the critical mode the matrix is exact.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ....numerics.arithmetic import ratio
from ....numerics.arrays import Floats
from ....numerics.bracketing import crossing_near
from ....numerics.perron import perron_of_matrix
from ..edges import HalfEdges

#: An eigenvector is lost in rounding a hundred times below this.
_FAINT = 1e-10
#: No pressure falls below this share of the largest, so that none underflows.
_FLOOR = 1e-30
#: The last pressures are a good start, but may lack a component that now leads.
_EVERYWHERE = 1e-4
_POWER_STEPS = 8


class Mode(NamedTuple):
    """The eigenvalue, the eigenvector, and the share of the eigenvalue that echoes make up."""

    factor: float
    pressure: Floats
    echoed: float = 0.0


class NetworkModes:
    """Where the eigenvector is faint, a *background* from power iteration keeps each hub and
    component in the shape that it would have by itself. So its growth is known, should it lead."""

    def __init__(self, ends: list[HalfEdges], sites: int):
        rows = np.concatenate([np.arange(sites), *(end.owner for end in ends)])
        columns = np.concatenate([np.arange(sites), *(end.neighbour for end in ends)])
        #: For each entry of the matrix, where it stands among the echoes and what is sent.
        self.places = sparse.csr_array((np.arange(len(rows)), (rows, columns)), (sites, sites))
        self.background = np.ones(sites)

    def __call__(
        self, pressure: Floats, echo: Floats, sent: list[Floats], steps: int | None
    ) -> Mode:
        matrix, causing = self.places.astype(float), pressure[self.places.indices]
        matrix.data = ratio(np.concatenate([echo, *sent])[self.places.data], causing) * (
            causing > 0
        )
        matrix.eliminate_zeros()
        if steps is not None:
            return _ahead(matrix.dot, matrix.diagonal(), pressure, steps)
        factor, vector = perron_of_matrix(matrix, start=pressure / pressure.max() + _EVERYWHERE)
        if factor == 0:
            return Mode(0.0, pressure)
        count, component = connected_components(matrix, directed=False)
        for _ in range(_POWER_STEPS):
            # Half of each step stays put, or a bipartite network would alternate for ever.
            self.background = self.background + matrix @ self.background / factor
            peaks = np.zeros(count)
            np.maximum.at(peaks, component, self.background)
            self.background = np.maximum(self.background / peaks[component], _FLOOR / _FAINT)
        vector = vector / vector.max()
        echoed = np.average(matrix.diagonal(), weights=vector**2) / factor
        return Mode(factor, vector + _FAINT * self.background, echoed)


class TableModes:
    """What a row is sent is in proportion to the mean pressure at the end of an edge.

    So the matrix is diagonal plus rank one. Its eigenvalue lies a gap above the largest echo, and
    that gap can be as small as the weight of the rarest hub.
    """

    def __init__(self, ends: list[HalfEdges], weights: Floats):
        self.ends, self.sites = ends, len(weights)
        self.weights = weights * sum(end.by_site(np.ones(len(end)), self.sites) for end in ends)

    def __call__(
        self, pressure: Floats, echo: Floats, sent: list[Floats], steps: int | None
    ) -> Mode:
        total = sum(end.by_site(x, self.sites) for end, x in zip(self.ends, sent, strict=True))
        own, fed = np.asarray(ratio(echo, pressure)), total / (self.weights @ pressure)
        if steps is not None:
            return _ahead(lambda x: own * x + fed * (self.weights @ x), own, pressure, steps)
        if not (most := float(self.weights @ fed)) > 0:
            return Mode(float(own.max()), echo / echo.max() + _FLOOR, 1.0)
        # A row that is sent nothing may still keep the infection up by its echo.
        fed, below = np.maximum(fed, _FLOOR * fed.max()), own.max() - own

        def reciprocal(gap: float) -> float:
            return 1 / (self.weights @ (fed / (below + gap)))

        bounds = _FLOOR**2 * most, 2 * most
        gap = crossing_near(reciprocal, most, bounds, step=np.log(100)) or bounds[0]
        vector, factor = fed / (below + gap), own.max() + gap
        vector /= vector.max()
        echoed = np.average(own, weights=self.weights * vector * gap / (below + gap)) / factor
        return Mode(factor, vector + _FLOOR, echoed)


def _ahead(apply: Callable[[Floats], Floats], echo: Floats, vector: Floats, steps: int) -> Mode:
    """Some steps of power iteration. Half of each stays put, for a bipartite network."""
    factor = 1.0
    for _ in range(steps):
        image = apply(vector := vector / vector.max())
        if (factor := (vector @ image) / (vector @ vector)) == 0:
            return Mode(0.0, vector)
        vector = vector + image / factor
    vector = vector / vector.max()
    return Mode(factor, vector + _FLOOR, np.average(echo, weights=vector**2) / factor)
