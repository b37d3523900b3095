"""The rate r at which a small infection grows, as exp(r t), on a disease-free state."""

from dataclasses import replace
from math import lcm

import numpy as np

from ..dynamics import follow
from ..inputs.occupancy import site_weights
from ..methods.base import Onset, System
from ..methods.mean_field.linear import Linearised, linearised
from ..methods.mean_field.next_generation import gains, growth_of
from ..methods.mean_field.onset import mean_field
from ..methods.mean_field.system import MeanField
from ..numerics.arrays import Floats, Mask
from ..numerics.bracketing import crossing_near
from ..numerics.markov import NEGLIGIBLE
from ..numerics.power_iteration import PowerStep, perron_of_map
from ..numerics.tolerances import FOLLOWED_GROWTH, MODE_SHAPE, PERRON
from ..problem import Problem

#: The infected share that is followed: in a mean field, in other equations that keep the digits of
#: a small chance, and in those that do not.
_MEAN_FIELD, _JOINT, _SPLIT = 1e-50, 1e-13, 1e-7
#: What a dying outbreak leaves behind, such as the R of SIR, is kept below so many times its size.
_TRAIL = 1e4


def growth_rate(problem: Problem, system: System, onset: Onset) -> float:
    """Per unit of time, or per step."""
    assert onset.shares is not None
    period = problem.period()
    if period is not None or not isinstance(system, MeanField):
        if period is not None and problem.model.clock == "discrete":
            period = lcm(round(period), round(onset.period))
        return _followed(system, onset.shares, site_weights(problem.network), period)
    healthy = mean_field(problem, system.values, healthy=True)
    shares = healthy_shares(healthy, onset.shares)
    linear = linearised(healthy, healthy.messages(shares), shares)
    root = _discount(linear, healthy)
    with np.errstate(divide="ignore"):
        return root if linear.continuous else float(np.log1p(max(root, -1)))


def healthy_shares(healthy: MeanField, shares: Floats) -> Floats:
    """The rows of the disease-free states, from those of all the model's."""
    return shares[[healthy.structure.resting.index(state) for state in healthy.states]]


def _discount(linear: Linearised, healthy: MeanField) -> float:
    """The Euler-Lotka equation: the further rate of removal at which a case leads to one more.

    It is the leading eigenvalue of the linearised equations, less 1 in discrete time.
    """

    def reciprocal(above_least: float) -> float:
        removed = {(state, ""): least + above_least for state in linear.infected}
        found = gains(replace(linear, moves=linear.moves | removed))
        return 1 / (float(growth_of(found, healthy.mixing).factor) + NEGLIGIBLE)

    size, row = len(linear.infected), linear.infected.index
    own = np.zeros((max(map(np.size, linear.moves.values()), default=1), size, size))
    for (source, target), move in linear.moves.items():
        own[:, row(source), row(source)] -= move
        if target in linear.infected:
            own[:, row(target), row(source)] += move
    # An infection cannot fall faster than its slowest case recovers.
    least, scale = float(np.linalg.eigvals(own).real.max()), float(np.abs(own).max()) or 1.0
    return least + crossing_near(reciprocal, scale, (1e-12 * scale, np.inf), PERRON, step=2)


def _followed(system: System, healthy: Floats, weights: Floats, period: float | None) -> float:
    """By power iteration on the equations of motion. With a period it is the Floquet exponent."""
    structure, digits = system.structure, getattr(system, "keeps_digits", True)
    size = _MEAN_FIELD if isinstance(system, MeanField) else _JOINT if digits else _SPLIT
    error = max(FOLLOWED_GROWTH, 100 * size)  # The equations are not quite homogeneous.
    infected = np.isin(system.states, structure.carriers)

    def amount(point: Floats) -> float:
        return float(system.occupancy(point)[infected].sum(axis=0) @ weights)

    def absent(states: Mask) -> Mask:
        """The unknowns that vanish unless a node is in some other state."""
        return system.begin(np.outer(states / states.sum(), np.ones(len(weights)))) == 0

    carrying = absent(~infected)
    trail = absent(healthy.max(axis=1) > NEGLIGIBLE) & ~carrying
    point = system.begin((1 - size) * healthy + size * infected[:, None] / infected.sum())
    unit = np.where(carrying | trail, size, 1)
    fastest = max(system.values[cause].typical for cause in structure.causes) or 1.0

    def moved(point: Floats) -> tuple[float, Floats]:
        """The rate of growth, and a later point."""
        if period is None and structure.clock == "continuous":
            rate = amount(system.advance(point)) / amount(point)
            # The infection changes by a factor of at most e², in a time that soon stays the same.
            span = 2 / fastest / 2 ** np.ceil(np.log2(max(abs(rate) / fastest, 1 / 4)))
            return rate, list(follow(system, point, np.array([0, span])))[-1]
        *_, after = follow(system, point, np.array([0, period or 1]))
        with np.errstate(divide="ignore"):
            return np.log(max(amount(after), 0) / amount(point)) / (period or 1), after

    def step(vector: Floats) -> PowerStep:
        rate, after = moved(unit * vector.reshape(unit.shape))
        if rate == -np.inf:
            return PowerStep(rate, vector, np.zeros_like(vector), 0.0)
        scale = size / amount(after)
        left = min(scale, _TRAIL * size / (after[trail].max(initial=0) or size))
        image = (after * np.where(carrying, scale, np.where(trail, left, 1)) / unit).ravel()
        weights = np.where(trail, 0, 1 / np.where(carrying, image[carrying.ravel()].max(), 1))
        residual = np.abs((image - vector) * weights.ravel())[carrying.ravel()].max()
        return PowerStep(rate / fastest, image, weights.ravel(), residual / MODE_SHAPE)

    return float(fastest * perron_of_map(step, (point / unit).ravel(), error, patience=300).growth)
