"""The degree distribution of one layer, and the coupling of several into a table."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...common.arguments import is_number
from ..errors import NetworkError, whole_number
from ..limits import check_size

COUPLINGS = {"identical": 1.0, "independent": 0.0}


@dataclass(frozen=True)
class PowerLaw:
    """P(k) ∝ k^-exponent on the integers `low` to `high`, on both layers.

    A share `coupling` of the nodes has one degree on both; the others draw the two apart.
    `JointDegrees.power_law` makes one, and keeps it as its `law`.

    Examples
    --------
    >>> from betac.networks import JointDegrees
    >>> JointDegrees.power_law(2.5, low=2, high=100).law
    PowerLaw(exponent=2.5, low=2, high=100, coupling=1.0)
    """

    exponent: float
    low: int
    high: float
    coupling: float


class Marginal(NamedTuple):
    """Rising degrees, and their probabilities."""

    degrees: np.ndarray
    weights: np.ndarray

    def quantile(self, levels: np.ndarray) -> np.ndarray:
        return self.degrees[np.searchsorted(np.cumsum(self.weights[:-1]), levels, side="right")]


def as_degrees(values: ArrayLike) -> np.ndarray:
    degrees = as_floats(values, "Degrees")
    wrong = ~np.isfinite(degrees) | (degrees < 0) | (degrees != np.floor(degrees))
    if wrong.any():
        raise NetworkError(f"A degree is a whole number, 0 or more, not {degrees[wrong][0]:g}.")
    check_size(degrees.max(initial=0), "neighbours of one node")
    return degrees.astype(np.int64)


def as_weights(values: ArrayLike) -> np.ndarray:
    """Counts or probabilities, scaled to add up to 1."""
    weights = as_floats(values, "Weights")
    if weights.ndim != 1:
        raise NetworkError("Each weight must be one number: a count or a probability.")
    wrong = ~np.isfinite(weights) | (weights < 0)
    if wrong.any():
        raise NetworkError(f"A weight is a count or a probability, not {weights[wrong][0]:g}.")
    if not weights.any():
        raise NetworkError("The degree table is empty. Give at least one row of positive weight.")
    weights = np.ldexp(weights, -np.frexp(weights.max())[1])  # Exact, and the sum cannot overflow.
    return weights / weights.sum()


def as_coupling(coupling: str | float) -> float:
    share = COUPLINGS.get(coupling.lower()) if isinstance(coupling, str) else coupling
    if share is None or not (is_number(share) and 0 <= share <= 1):
        raise NetworkError(
            f'coupling must be "identical", "independent" or a number from 0 (independent) to 1 '
            f"(identical), not {coupling!r}."
        )
    return float(share)


def marginal(degrees: ArrayLike, weights: ArrayLike) -> Marginal:
    degrees, weights = np.asarray(degrees), as_weights(weights)
    if degrees.ndim != 1:
        raise NetworkError("A marginal maps single degrees to weights, as in {2: 0.7, 5: 0.3}.")
    distinct, group = np.unique(degrees[weights > 0], return_inverse=True)
    return Marginal(distinct, np.bincount(group, weights[weights > 0]))


def checked_power_law(exponent: float, low: int, high: float, coupling: str | float) -> PowerLaw:
    if not (is_number(exponent) and math.isfinite(exponent) and exponent >= 0):
        raise NetworkError(f"The exponent of k^-exponent must be 0 or more, not {exponent!r}.")
    low = whole_number("low", low, least=1)
    check_size(low, "neighbours of one node")
    if high != math.inf:
        high = whole_number("high", high, least=low)
    elif exponent <= 1:
        raise NetworkError(f"k^-{exponent:g} has no finite sum. Give a cutoff, as high= or n=.")
    return PowerLaw(float(exponent), low, high, as_coupling(coupling))


def power_law(law: PowerLaw) -> Marginal:
    degrees = np.arange(law.low, int(law.high) + 1)
    return marginal(degrees, (degrees / law.low) ** -law.exponent)


def power_law_with_mean(law: PowerLaw, mean: float) -> Marginal:
    """Cut the law from below until it has this mean. The lowest degree left is cut in part."""
    if law.high == math.inf:
        raise NetworkError("mean= needs a cutoff. Give n= for the cutoff √n, or high=.")
    check_size(law.high, "neighbours of one node")
    degrees, weights = power_law(law)
    least = degrees @ weights
    if not (is_number(mean) and least <= mean <= degrees[-1]):
        raise NetworkError(
            f"With the exponent {law.exponent:g} and degrees up to {law.high}, the mean must be "
            f"from {least:.6g} to {degrees[-1]}, not {mean!r}."
        )
    # excess[i] is what the degrees above the i-th weigh beyond the mean.
    excess = np.append(np.cumsum((weights * (degrees - mean))[:0:-1])[::-1], 0.0)
    lowest = int(np.argmax(excess >= 0))
    if degrees[lowest] >= mean:
        return marginal(degrees[lowest:], weights[lowest:])
    if mean == degrees[-1]:
        return marginal([mean], [1])
    weights[lowest] = excess[lowest] / (mean - degrees[lowest])
    return marginal(degrees[lowest:], weights[lowest:])


def poisson(mean: float) -> Marginal:
    """Without the tails, whose probabilities are below 1e-18 of the largest."""
    if not (is_number(mean) and mean >= 0):
        raise NetworkError(f"The mean degree must be 0 or more, not {mean!r}.")
    check_size(mean, "neighbours of one node")
    if mean == 0:
        return marginal([0], [1])
    reach = 10 * math.sqrt(mean) + 20
    degrees = np.arange(int(max(mean - reach, 0)), int(mean + reach))
    logs = np.append(0.0, np.cumsum(math.log(mean) - np.log(degrees[1:])))
    weights = np.exp(logs - logs.max())
    return marginal(degrees, np.where(weights > 1e-18, weights, 0))


def coupled(each: Sequence[Marginal], coupling: float) -> tuple[np.ndarray, np.ndarray]:
    """Rows and weights of the mixture of rank-matched and independent degrees."""
    parts = []
    if coupling > 0:
        columns, weights = _matched_by_rank(each)
        parts.append((*columns, coupling * weights))
    if coupling < 1:
        check_size(math.prod(len(one.degrees) for one in each), "rows of a degree table")
        grids = np.meshgrid(*(one.degrees for one in each), indexing="ij")
        weights = reduce(np.outer, (one.weights for one in each)).ravel()
        parts.append((*(grid.ravel() for grid in grids), (1 - coupling) * weights))
    *columns, weights = map(np.concatenate, zip(*parts, strict=True))
    return np.column_stack(columns), weights


def _matched_by_rank(each: Sequence[Marginal]) -> tuple[list[np.ndarray], np.ndarray]:
    first = each[0].weights
    if all(
        len(first) == len(one.weights) and np.allclose(first, one.weights, rtol=1e-12, atol=0)
        for one in each
    ):
        return [one.degrees for one in each], first
    # Summed from the top, where the weights are tiny and the degrees matter most.
    tails = [np.cumsum(one.weights[::-1]) for one in each]
    tails = [tail / tail[-1] for tail in tails]
    levels = reduce(np.union1d, tails)
    columns = [
        one.degrees[::-1][np.searchsorted(tail, levels)]
        for one, tail in zip(each, tails, strict=True)
    ]
    weights = np.diff(levels, prepend=0.0)
    return columns, np.where(weights > 1e-14 * levels, weights, 0)  # Less is only rounding.


def as_floats(values: ArrayLike, what: str) -> np.ndarray:
    try:
        return np.array(values, float)
    except (TypeError, ValueError, OverflowError):
        raise NetworkError(f"{what} must be numbers, as many in each row as in the next.") from None
