"""The factor by which a small infection grows in one generation, at a disease-free state."""

from collections import defaultdict
from typing import Any

import mpmath
import numpy as np

from ...numerics.arithmetic import is_precise
from ...numerics.fixed_point import Blocks
from ...numerics.markov import relative_weights
from ...numerics.perron import perron
from ..base import Growth
from .mixing import NetworkMixing
from .system import Channel, MeanField, Shares


def growth(healthy: MeanField, messages: Blocks, shares: Shares) -> Growth:
    """The spectral radius of the next-generation operator at these messages and shares."""
    gains = _gains(healthy, messages, shares)
    channels = list(dict.fromkeys(channel for channel, _, _ in gains))
    if not channels:
        return Growth(0.0, 0.0, 0.0)
    if isinstance(healthy.mixing, NetworkMixing):
        return _on_network(healthy.mixing, channels, gains)
    return _by_degree(healthy, channels, gains)


Gains = list[tuple[Channel, Any, dict[str, Any]]]


def _gains(healthy: MeanField, messages: Blocks, shares: Shares) -> Gains:
    """For each cause of infection: its channel, its rate, and V⁻¹u by infected state.

    V⁻¹u is the stationary weight of a chain in which all healthy states are one.
    """
    structure = healthy.structure
    infected = [state for state in structure.resting if state in structure.infected]
    number = defaultdict(int, {state: n for n, state in enumerate(infected, 1)})
    moves = {ends: m for ends, m in healthy.chain.quiet.items() if ends[0] in infected}
    outflow: dict[tuple[int, int], Any] = defaultdict(int)
    for (source, target), flow in healthy.evaluate(moves, messages).items():
        outflow[number[source], number[target]] += flow
    gains = []
    for causes, slopes in healthy.chain.entries.items():
        flows = defaultdict(int, outflow)
        for (source, target), slope in healthy.evaluate(slopes, messages).items():
            flows[0, number[target]] += shares[healthy.states.index(source)] * slope
        first, *weights = relative_weights(flows, len(infected) + 1)
        lifetimes = {s: weight / first for s, weight in zip(infected, weights, strict=True)}
        for cause in causes:
            channel = (cause.layer, tuple(state for state in infected if state in cause.by))
            gains.append((channel, healthy.values[cause].rate, lifetimes))
    return gains


def _by_degree(healthy: MeanField, channels: list[Channel], gains: Gains) -> Growth:
    mixing = healthy.mixing

    def reach(layer: str | None) -> Any:
        return mixing.degree(layer) if layer else 1

    matrix = np.zeros((len(channels), len(channels)), dtype=object)
    for row, (layer, by) in enumerate(channels):
        for source, rate, lifetimes in gains:
            gain = sum(lifetimes[state] for state in by)
            matrix[row, channels.index(source)] += mixing.along(layer, gain, rate, reach(source[0]))
    if len(channels) == 1 or mpmath.inf in matrix:
        factor, vector = matrix.max(), np.ones(len(channels))
    elif any(map(is_precise, matrix.flat)):
        factor = max(mpmath.re(v) for v in mpmath.eig(mpmath.matrix(matrix), right=False))
    else:
        factor, vector = perron(matrix.astype(float).dot, len(channels))
    if is_precise(factor):
        return Growth(factor, None, 0.0)
    mode = sum(
        sum(lifetimes.values()) * rate * reach(source[0]) * vector[channels.index(source)]
        for source, rate, lifetimes in gains
    )
    return Growth(factor, mode, _residual(matrix.astype(float) @ vector, factor, vector))


def _on_network(mixing: NetworkMixing, channels: list[Channel], gains: Gains) -> Growth:
    size = len(mixing.network)

    def exposure(layer: str | None, chance: np.ndarray) -> Any:
        return mixing.count(layer, chance) if layer else chance.mean()

    def block(by: Any, source: Channel) -> np.ndarray:
        terms = (rate * sum(w[s] for s in by or w) for c, rate, w in gains if c == source)
        return np.broadcast_to(sum(terms), size)

    blocks = [[block(by, source) for source in channels] for _, by in channels]

    def spread(rows: list[list[np.ndarray]], vector: np.ndarray) -> np.ndarray:
        parts = vector.reshape(len(channels), size)
        seen = [exposure(layer, part) for (layer, _), part in zip(channels, parts, strict=True)]
        return np.concatenate([sum(b * x for b, x in zip(row, seen, strict=True)) for row in rows])

    layer = channels[0][0]
    if len(channels) == 1 and layer:
        # D A is similar to the symmetric √D A √D, on which Lanczos is quicker.
        root = np.sqrt(blocks[0][0])
        factor, vector = perron(
            lambda v: root * mixing.count(layer, root * v), size, symmetric=True
        )
        vector = root * vector
    else:
        factor, vector = perron(lambda v: spread(blocks, v), size * len(channels))
    mode = spread([[block(None, source) for source in channels]], vector)
    return Growth(factor, mode, _residual(spread(blocks, vector), factor, vector))


def _residual(image: np.ndarray, factor: float, vector: np.ndarray) -> float:
    return float(np.abs(image / factor - vector).max() / vector.max()) if factor > 0 else 0.0
