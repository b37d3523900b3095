"""The reduced process, matched to the model's own pair closure.

A mean field overstates how strongly a case shields others, above all where awareness is near its
own threshold. So 1 + M is multiplied by one factor, such that the pair closures of the process and
of the model have the same number of cases, each at the same multiple of its own threshold.

With Y[i, k] the chance that both nodes are infected, the pair closure of the process is

    w[i, k] = W[i, k] exp(-Σ_l M[i, l] (ρ_l - Y[i, l]) / (1 - ρ_i) - M[i, i] Y[i, k] / ρ_k),
    ρ_i = Σ_k w[i, k] (ρ_k - Y[i, k]),
    2 Y[i, k] = h[i, k] (ρ_k - Y[i, k]) + h[k, i] (ρ_i - Y[i, k]),

where h[i, k] is the rate at which i is infected, by anyone, while k is.

References
----------
After A. S. Mata and S. C. Ferreira, EPL 103, 48003 (2013), for the pair closure on given edges.
"""

from dataclasses import replace

import numpy as np

from ..errors import ConvergenceError
from ..numerics.arrays import Array, Floats
from ..numerics.bracketing import crossing_near
from ..numerics.fixed_point import BlockNorm, weighted_fixed_point
from ..numerics.tolerances import MATCHING, REDUCED_CLOSURE
from .reduction import Reduced

#: Beyond these factors the reduced process has little to do with the model.
_FACTORS = (0.3, 2.5)
#: The share of each step that is taken. Whole steps overshoot next to a hub.
_RELAXATION = 0.3
#: So many of these short steps come before any extrapolation.
_PLAIN = 30


def matched(process: Reduced, multiple: float, infected: float) -> Reduced:
    """For a model with so many nodes `infected` at this `multiple` of its threshold."""

    def scaled(factor: float) -> Reduced:
        self_shielding = factor * (1 + process.self_shielding) - 1
        return replace(process, shielding=factor * process.shielding, self_shielding=self_shielding)

    def shortfall(factor: float) -> float:
        """The model's cases over those of the process, which more shielding makes fewer."""
        trial = scaled(factor)
        cases = process.noise * pair_infected(trial, multiple * trial.pair_threshold())
        return infected / cases if cases else np.inf

    factor = crossing_near(shortfall, 1.0, _FACTORS, MATCHING)
    if not 0 < factor < np.inf:
        raise ConvergenceError("No reduced process has the pair closure's endemic state.")
    return scaled(float(factor))


def pair_infected(process: Reduced, scale: float) -> float:
    """The number of cases at rest in the pair closure of the process, with W so scaled."""
    sizes, count = process.sizes, len(process.sizes)
    norm = BlockNorm([count, count**2])

    def update(point: Array) -> tuple[Array, Floats]:
        """Of ρ and Y."""
        infected = point[:count]
        both = np.minimum(point[count:].reshape(count, count), np.minimum.outer(infected, infected))
        healthy, exposed = (1 - infected)[:, None], infected - both
        by_others = ((process.shielding * exposed) @ sizes)[:, None] / healthy
        by_itself = process.self_shielding[:, None] * both / infected
        rates = scale * process.rates * np.exp(-by_others - by_itself)
        flows = rates * exposed / healthy
        total = flows @ sizes
        hazards = np.maximum(total[:, None] - flows, 0) + rates
        inflow = hazards * infected
        new_both = (inflow + inflow.T) / (2 + hazards + hazards.T)
        image = point + _RELAXATION * (np.append(total / (1 + total), new_both) - point)
        return image, norm.weights(point, image)

    start = np.append(process.prevalence, np.outer(process.prevalence, process.prevalence))
    root = weighted_fixed_point(update, start, REDUCED_CLOSURE, plain=_PLAIN, patience=2 * _PLAIN)
    return float(root[:count] @ sizes)
