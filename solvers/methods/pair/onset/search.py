"""The growth of a small infection under the pair closure, and where it is 1.

It is the Perron root of the `linearised` map, with the coarse problem of `modes` as a
preconditioner.

The map is not quite linear: news from one outbreak changes how another grows. So two households
may each lead while they are the fainter one, and the critical mode then holds both. A jump to the
leader never finds that balance, and the search is then repeated with a weaker preconditioner.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from ....errors import ConvergenceError
from ....inputs.rates import Values
from ....numerics.arithmetic import ratio
from ....numerics.arrays import Floats
from ....numerics.diagnostics import report_fallback
from ....numerics.markov import NEGLIGIBLE
from ....numerics.power_iteration import PowerStep, perron_of_map
from ....numerics.tolerances import MODE_SHAPE, PAIR_GROWTH, SLACK
from ...base import Growth
from .linearised import AMPLITUDE, Linearised, Pass

#: The preconditioner multiplies a site's pressure by at most this, or divides it.
_LONGEST_JUMP = 1e3
#: Infection rates this far below the model's other rates stand for the limit 0. If the growth
#: factor is above `_LASTING` even then, an infection lasts for ever.
VANISHING, _LASTING = 1e-20, 1e-8
#: In continuous time, a rate this far above the mean field's threshold stands for infinity.
_ENDLESS = 1e6


class LastingTrail(ConvergenceError):
    """The search has failed where an outbreak leaves nodes for good in these `states`."""

    def __init__(self, states: tuple[str, ...]):
        super().__init__(states)
        self.states = states

    def __str__(self) -> str:
        return (
            f"An outbreak leaves nodes in {' or '.join(self.states)} for good, and can live on "
            "among them, so a small infection has no one shape. Ask for the threshold in a factor "
            "of the infection rates, or use solvers.trajectory."
        )


def growth(linearised: Linearised) -> Growth:
    """The growth at the pair's present values: exact near 1, and approximate far from it."""
    maps = _ScaledMap(linearised)
    found = _mode(maps, lambda vector, ahead: maps.step(vector, ahead)[0], maps.seed)
    if found.growth < np.log(NEGLIGIBLE):
        return Growth(0.0, 0.0)
    return Growth(float(np.exp(found.growth)), maps.infected(found.image), found.residual)


def critical(
    linearised: Linearised, values_at: Callable[[float], Values], scale: float
) -> tuple[float, Growth]:
    """The value of a factor of all infection rates at which the growth is 1.

    The value is one more unknown, so that one iteration finds it and the mode together. `scale` is
    the size of the model's slowest rate.
    """
    pair, maps = linearised.pair, _ScaledMap(linearised)
    pair.values = values_at(least := VANISHING * scale)
    done = linearised.apply(linearised.seeded())
    # At so small a rate a pass grows in proportion to it, as in a mean field.
    factor = max(done.mode.factor, float(ratio(done.image.sum(), done.pressure.sum())))
    if factor > _LASTING:
        return 0.0, Growth(factor, maps.infected(maps.seed))
    guess, certain = (float(ratio(least, each)) for each in (factor, done.largest_rate))
    if factor == 0 or guess > certain * scale / VANISHING:
        return np.inf, Growth(0.0, 0.0)
    most = certain if pair.layout.discrete else _ENDLESS * guess
    guess = min(guess, most)

    def step(unknowns: Floats, ahead: int | None) -> PowerStep:
        pair.values = values_at(value := min(unknowns[-1] * guess, most))
        found, done = maps.step(unknowns[:-1], ahead)
        wanted, residual = most, found.residual
        if found.growth > -np.inf:
            # An echo takes two infections, so it grows with the square of the value.
            wanted = min(value * np.exp(-found.growth / (1 + done.mode.echoed)), most)
            if wanted < most or value < (1 - PAIR_GROWTH) * most:
                residual = max(residual / MODE_SHAPE, abs(found.growth))
        weights = np.append(found.weights, guess / max(value, wanted))
        return PowerStep(found.growth, np.append(found.image, wanted / guess), weights, residual)

    found = _mode(maps, step, np.append(maps.seed, 1))
    if found.growth == -np.inf:
        return np.inf, Growth(0.0, 0.0)
    mode = maps.infected(found.image[:-1])
    if found.growth < -2 * PAIR_GROWTH:
        return np.inf, Growth(float(np.exp(found.growth)), mode)
    return min(float(found.image[-1]) * guess, most), Growth(1.0, mode, found.residual)


def _mode(
    maps: "_ScaledMap", step: Callable[[Floats, int | None], PowerStep], seed: Floats
) -> PowerStep:
    """`step` is also told how many steps the coarse problem looks ahead: None for all the way."""
    search = partial(perron_of_map, start=seed, tolerance=PAIR_GROWTH, slack=SLACK)
    with suppress(ConvergenceError):
        return search(lambda vector: step(vector, None), patience=8)
    # A state may be filled for good only beside another such one, which takes a second pass.
    if trail := maps.trail_at_risk(step(step(seed, None).image, None).image):
        raise LastingTrail(trail)
    report_fallback("The pair closure's mode did not settle, so its preconditioner was weakened.")
    return search(lambda vector: step(vector, 16), patience=100)


class _ScaledMap:
    """The linearised map on vectors in which the first-order messages have the unit `AMPLITUDE`."""

    def __init__(self, linearised: Linearised):
        self.linearised = linearised
        self._unit = np.where(linearised.first_order, AMPLITUDE, 1)
        self.seed = linearised.seeded() / self._unit

    def step(self, vector: Floats, ahead: int | None) -> tuple[PowerStep, Pass]:
        linearised = self.linearised
        done = linearised.apply(linearised.bounded(vector * self._unit), ahead)
        if done.mode.factor == 0:
            return PowerStep(-np.inf, vector, np.zeros_like(vector), 0.0), done
        pressure = done.pressure / done.pressure.max()
        target = done.mode.pressure / done.mode.pressure.max()
        gains = np.where(pressure > 0, ratio(target, pressure), 1)
        image = linearised.image(done, np.clip(gains, 1 / _LONGEST_JUMP, _LONGEST_JUMP))
        image /= self._unit
        # A message matters as much as the infection at its edge does.
        weights = linearised.by_message(target)
        relative = np.minimum(ratio(weights, np.maximum(image, vector)), 1)
        np.copyto(weights, relative, where=linearised.first_order)
        expected = done.mode.factor * done.pressure
        misfit = float(ratio(np.abs(done.image - expected).max(), expected.max()))
        return PowerStep(float(np.log(done.mode.factor)), image, weights, misfit), done

    def trail_at_risk(self, vector: Floats) -> tuple[str, ...]:
        return self.linearised.trail_at_risk(vector[: len(self._unit)] * self._unit)

    def infected(self, vector: Floats) -> Floats:
        """The infected share of each site."""
        nodes = self.linearised.pair.nodes(vector * self._unit)
        return nodes[self.linearised.infected].sum(axis=0)
