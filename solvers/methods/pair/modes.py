"""Shortcuts to the pair closure's critical mode.

One pass of the closure turns each site's infection pressure into an image. Condensed into a
small or sparse matrix, that pass has an eigenvector which says how the amplitudes will end up, so
hubs and separate components need no thousands of passes. Each function gives the eigenvalue, and
the amplitudes with a largest entry of 1.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import brentq
from scipy.sparse.csgraph import connected_components

from ...numerics.arithmetic import ratio
from ...numerics.perron import perron
from .links import Links

#: Below this an eigenvector's entries are lost in rounding.
FAINT = 1e-9


def network_mode(
    links: list[Links], flows: list[np.ndarray], pressure: np.ndarray, image: np.ndarray
) -> tuple[float, np.ndarray]:
    """What flows along a half-edge is taken in proportion to the neighbour's pressure."""
    acting = [(each, flow) for each, flow in zip(links, flows, strict=True) if flow.any()]
    rows = np.concatenate([each.owner for each, _ in acting])
    columns = np.concatenate([each.neighbour for each, _ in acting])
    entries = np.concatenate([flow for _, flow in acting]) * ratio(pressure > 0, pressure)[columns]
    matrix = sparse.csr_array((entries, (rows, columns)), shape=(len(image),) * 2)
    plain = _by_component(matrix, image)
    factor, vector = perron(matrix.dot, len(image), start=plain)
    vector /= vector.max()
    # Where the eigenvector is faint, power iteration keeps the shape.
    seen, faint = vector > FAINT, np.maximum(plain, 1e-60) * (plain > 0)
    faint *= min(1, FAINT / (faint[~seen].max(initial=0) or 1))
    return factor, np.where(seen, vector, faint)


def _by_component(matrix: sparse.csr_array, vector: np.ndarray) -> np.ndarray:
    """A few lazy steps of power iteration, with each component scaled to a largest entry of 1."""
    count, component = connected_components(matrix, directed=False)

    def scaled(values: np.ndarray) -> np.ndarray:
        peaks = np.zeros(count)
        np.maximum.at(peaks, component, values)
        return ratio(values, peaks[component])

    vector = scaled(vector)
    for _ in range(8 if count > 1 else 0):
        vector = (vector + scaled(matrix @ vector)) / 2
    return vector


def class_mode(
    weights: np.ndarray, pressure: np.ndarray, echo: np.ndarray, image: np.ndarray
) -> tuple[float, np.ndarray]:
    """A class's image is the `echo` of its own infection, plus what the pooled others send.

    The matrix is diagonal plus rank one. Its eigenvalue lies a gap above the largest echo, and
    the gap can be as small as the weight of the rarest hub. An echo takes two infections, so the
    factor is given for one.
    """
    own, pooled = ratio(echo, pressure), np.maximum(image - echo, 1e-13 * image)
    below, fed = own.max() - own, pooled / (weights @ pressure)

    def excess(log_gap: float) -> float:
        return weights @ (fed / (below + np.exp(log_gap))) - 1

    low, high = np.log(1e-50), np.log(2 * (weights @ fed) + 1e-50)
    gap = np.exp(brentq(excess, low, high, xtol=1e-13) if excess(low) > 0 else low)
    vector = fed / (below + gap)
    factor, importance = own.max() + gap, weights * vector / (below + gap)
    echoed = np.average(own, weights=importance) / factor
    return factor ** (1 / (1 + echoed)), np.maximum(vector / vector.max(), 1e-60 * (vector > 0))
