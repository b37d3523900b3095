"""The factor by which a small infection grows in one generation, at a disease-free state.

The next-generation operator acts on the messages of the infected. A message sets fields, a field
infects, and the infected spend some time in each state, from where they send the next message.
"""

from collections import defaultdict
from dataclasses import dataclass, replace

import mpmath
import numpy as np
from scipy import sparse

from ...equations.mixing import DegreeMixing
from ...equations.slopes import Channel, Pool, Slope
from ...numerics.arithmetic import is_precise
from ...numerics.arrays import Array, Floats, Numbers
from ...numerics.fixed_point import Blocks
from ...numerics.markov import relative_weights
from ...numerics.perron import perron, perron_of_matrix
from ..base import Growth
from .linear import Linearised, Route, linearised
from .system import MeanField, Shares

#: Up to so many pooled unknowns, each entry of the operator is computed as a mean of its own.
_FEW = 16


@dataclass(frozen=True)
class Gain:
    """A message's slope, and the time that a unit of its field adds in each infected state."""

    channel: Channel
    slope: Slope
    times: dict[str, Numbers]

    def time_in(self, states: tuple[str, ...] | None = None) -> Numbers:
        first, *others = (self.times[state] for state in states or self.times)
        return sum(others, first)


def growth(healthy: MeanField, messages: Blocks, shares: Shares) -> Growth:
    """The spectral radius of the next-generation operator at these messages and shares."""
    return growth_of(gains(linearised(healthy, messages, shares)), healthy.mixing)


def growth_of(found: list[Gain], mixing: DegreeMixing) -> Growth:
    if not found:
        return Growth(0.0, 0.0, 0.0)
    first, sizes = found[0], _sizes(found)
    pooled = all(isinstance(view, Pool) for view, _ in sizes)
    if pooled and (sum(sizes.values()) <= _FEW or is_precise(mixing.weights)):
        return _pooled(found)
    alike = all(g.channel == first.channel and g.slope.edges is first.slope.edges for g in found)
    if alike and first.slope.symmetric:
        return _symmetric(found)
    matrix = operator(found, len(mixing.weights))
    factor, vector = perron_of_matrix(matrix)
    return Growth(factor, _mode(found, vector), _residual(matrix @ vector, factor, vector))


def gains(linear: Linearised) -> list[Gain]:
    found = []
    for route in (route for route in linear.routes if route.slopes):
        times = sojourn_times(linear, route)
        found += [Gain(channel, slope, times) for channel, slope in route.slopes]
    return found


def sojourn_times(linear: Linearised, route: Route) -> dict[str, Numbers]:
    """V⁻¹u: the stationary weights of a chain in which all healthy states are one."""
    number = defaultdict(int, {state: n for n, state in enumerate(linear.infected, 1)})
    flows: dict[tuple[int, int], Numbers] = defaultdict(int)
    for (source, target), flow in linear.moves.items():
        ends = number[source], number[target]
        flows[ends] = flows[ends] + flow  # Not in place, as only one of them may be complex.
    flows |= {(0, number[target]): x for target, x in route.inflows.items()}
    first, *weights = relative_weights(flows, len(linear.infected) + 1)
    return {state: weight / first for state, weight in zip(linear.infected, weights, strict=True)}


def operator(found: list[Gain], sites: int) -> sparse.csr_array:
    """The next-generation matrix. Its blocks follow the channels as they first occur."""
    slopes, channels = [gain.slope.matrix(sites) for gain in found], list(_sizes(found))

    def block(row: Channel, column: Channel) -> sparse.csr_array:
        view, by = row
        first, *others = (
            sparse.diags_array(np.broadcast_to(gain.time_in(by), sites).astype(float)) @ slope
            for gain, slope in zip(found, slopes, strict=True)
            if gain.channel == column
        )
        return view.matrix() @ sum(others, first)

    return sparse.block_array([[block(r, c) for c in channels] for r in channels], format="csr")


def _pooled(found: list[Gain]) -> Growth:
    places = _places(found)
    size = sum(_sizes(found).values())
    matrix = np.zeros((size, size), dtype=object)
    for (view, by), rows in places.items():
        assert isinstance(view, Pool)
        for gain in found:
            for column, c in enumerate(gain.slope.coefficients, places[gain.channel].start):
                matrix[rows, column] += view.means(gain.time_in(by), c)
    if size == 1 or mpmath.inf in matrix:
        factor, vector = matrix.max(), np.ones(size)
    elif any(map(is_precise, matrix.flat)):
        factor = max(mpmath.re(v) for v in mpmath.eig(mpmath.matrix(matrix), right=False))
    else:
        factor, vector = perron_of_matrix(sparse.csr_array(matrix.astype(float)))
    if is_precise(factor):
        return Growth(factor, None, 0.0)
    image = matrix.astype(float) @ vector
    return Growth(factor, _mode(found, vector), _residual(image, factor, vector))


def _symmetric(found: list[Gain]) -> Growth:
    """D A is similar to the symmetric √D A √D, on which Lanczos is quicker."""
    slope, by = found[0].slope, found[0].channel[1]
    assert slope.edges is not None
    size = slope.edges.shape[0]

    def scale(states: tuple[str, ...] | None) -> Array:
        terms = (gain.slope.coefficients[0] * gain.time_in(states) for gain in found)
        return np.broadcast_to(sum(terms), size)

    sending = scale(by)
    root = np.sqrt(sending)
    left = replace(slope, coefficients=(root,))
    factor, vector = perron(
        lambda v: left.in_norm(root * v),
        size,
        symmetric=True,
        matrix=lambda: sparse.csr_array(left.matrix(size) @ sparse.diags_array(root)),
    )
    vector *= root
    exposure = replace(slope, coefficients=(1,))(vector)
    return Growth(factor, scale(None) * exposure, _residual(sending * exposure, factor, vector))


def _sizes(found: list[Gain]) -> dict[Channel, int]:
    return {
        g.channel: len(g.slope.coefficients) if g.slope.edges is None else g.slope.edges.shape[1]
        for g in found
    }


def _places(found: list[Gain]) -> dict[Channel, slice]:
    sizes = _sizes(found)
    ends = zip(sizes.items(), np.cumsum(list(sizes.values())).tolist(), strict=True)
    return {channel: slice(end - size, end) for (channel, size), end in ends}


def _mode(found: list[Gain], vector: Floats) -> Numbers:
    places = _places(found)
    return sum(gain.time_in() * gain.slope(vector[places[gain.channel]]) for gain in found)


def _residual(image: Floats, factor: float, vector: Floats) -> float:
    return float(np.abs(image / factor - vector).max() / vector.max()) if factor > 0 else 0.0
