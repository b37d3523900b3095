"""Degree distributions and rates in mpmath, with power laws of any cutoff.

A sum over a power law becomes a rule of a few hundred points: the first degrees one by one, and
the tail as an integral in log k with Gregory's end corrections. The summands are analytic in k,
so the rule gains digits as quickly as a tanh-sinh quadrature. Hurwitz's ζ gives the norm.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import reduce
from operator import mul
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from mpmath import mpf

from ....networks import JointDegrees, PowerLaw
from ....theory.declaration.attributes import DEGREES, EXTREMES
from ....theory.declaration.model import Model
from ....theory.declaration.transitions import Cause
from ....theory.errors import MethodError
from ...inputs.rates import CauseValues
from ...numerics.compile import compiled
from .mixing import DegreeMixing

#: The tail is followed up to this log k.
_FARTHEST = 1e12


def exact(value: Any) -> Any:
    """A number in mpmath. A float stands for its shortest decimal: 0.1 is a tenth."""
    if isinstance(value, Fraction | sp.Rational):
        return mpf(value.numerator) / value.denominator
    return mpf(repr(float(value))) if isinstance(value, float | np.generic) else mpf(value)


def _array(values: Any) -> np.ndarray:
    return np.array([exact(value) for value in values], dtype=object)


def table_mixing(degrees: JointDegrees) -> DegreeMixing:
    """The rows of a table; a power law's weights are computed anew to the working precision."""
    by_layer = {layer: _array(degrees.degree(layer)) for layer in DEGREES}
    weights = _array(degrees.weights)
    if law := degrees.law:
        first, second = (k ** -exact(law.exponent) / _norm(law) for k in by_layer.values())
        coupling = exact(law.coupling)
        weights = first * ((degrees.k1 == degrees.k2) * coupling + second * (1 - coupling))
    return DegreeMixing(by_layer.__getitem__, weights / weights.sum())


def _norm(law: PowerLaw) -> Any:
    exponent = exact(law.exponent)
    if law.high - law.low < 1000:
        return mpmath.fsum(mpf(k) ** -exponent for k in range(law.low, int(law.high) + 1))
    if exponent == 1:
        return mpmath.digamma(exact(law.high) + 1) - mpmath.digamma(law.low)
    beyond = 0 if law.high == np.inf else mpmath.zeta(exponent, exact(law.high) + 1)
    return mpmath.zeta(exponent, law.low) - beyond


class LawMixing(DegreeMixing):
    """k1 runs down a column and k2 along a row, so that independent degrees cost no square.

    Each `level` doubles the points of the tail.
    """

    def __init__(self, law: PowerLaw, level: int):
        if law.high == np.inf and law.exponent <= 2:
            raise MethodError(
                "With no cutoff and an exponent of at most 2 the mean degree is infinite, and a "
                "link has no distribution at its end. Give a finite `high`."
            )
        points, weights = map(_array, zip(*_rule(law, level), strict=True))
        self.law = law
        by_layer = {"awareness": points[:, None], "contact": points[None, :]}
        super().__init__(
            by_layer.__getitem__, weights * points ** -exact(law.exponent) / _norm(law)
        )

    def mean(self, *factors: Any) -> Any:
        size, coupling = len(self.weights), exact(self.law.coupling)
        grids = [np.array(factor, dtype=object, ndmin=2) for factor in factors]
        if any(not grid.any() for grid in grids):
            return mpf(0)
        total = mpf(0)
        if coupling > 0:
            total += coupling * self._sum(
                [np.broadcast_to(g, (size, size)).diagonal() for g in grids]
            )
        if coupling < 1:
            rows = [g[0] for g in grids if len(g) == 1]
            columns = [g[:, 0] for g in grids if len(g) > 1 and g.shape[1] == 1]
            if squares := [g for g in grids if min(g.shape) > 1]:
                inner = [self._sum([*rows, *lines]) for lines in zip(*squares, strict=True)]
                total += (1 - coupling) * self._sum([*columns, np.array(inner)])
            else:
                total += (1 - coupling) * self._sum(columns) * self._sum(rows)
        return total

    def _sum(self, factors: list[np.ndarray]) -> Any:
        terms = reduce(mul, factors, self.weights)
        total = mpmath.fsum(terms)
        diverges = self.law.high == np.inf and abs(terms[-1]) > 1e-6 * abs(total)
        return mpmath.inf if diverges else total


def _rule(law: PowerLaw, level: int) -> Iterator[tuple[Any, Any]]:
    """Points k and weights w, such that Σ w g(k) is the sum of g over the law's degrees."""
    order = mpmath.mp.dps
    start = law.low + 4 * order
    if law.high <= 2 * start:
        yield from ((k, 1) for k in range(law.low, int(law.high) + 1))
        return
    yield from ((k, 1) for k in range(law.low, start))
    corrections = _gregory(order)
    yield from ((start + n, weight) for n, weight in enumerate(corrections))
    step, near = mpf(2) ** -level, mpmath.log(start)
    reach = int(mpmath.asinh(1.5 * order) / step) + 1
    if law.high < np.inf:
        yield from ((exact(law.high) - n, weight) for n, weight in enumerate(corrections))
    for n in range(-reach, reach + 1):
        grown, slope = mpmath.exp(mpmath.pi / 2 * mpmath.sinh(n * step)), mpmath.cosh(n * step)
        if law.high < np.inf:
            span = mpmath.log(exact(law.high)) - near
            offset, width = span * grown / (1 + grown), span * grown / (1 + grown) ** 2
        elif grown > _FARTHEST:
            return
        else:
            offset = width = grown
        k = mpmath.exp(near + offset)
        yield k, k * width * slope * step * mpmath.pi / 2


def _gregory(order: int) -> list[Any]:
    """The weights of the first terms by which a sum exceeds its integral."""
    series: list[Any] = [Fraction(1)]  # Of x / log(1 + x).
    for n in range(1, order + 1):
        series.append(-sum(c * Fraction((-1) ** (n - j), n - j + 1) for j, c in enumerate(series)))
    return [
        sum(series[n + 1] * (-1) ** (n - j) * int(sp.binomial(n, j)) for n in range(j, order))
        for j in range(order)
    ]


def precise_values(
    model: Model, mixing: DegreeMixing, **overrides: Any
) -> dict[Cause, CauseValues]:
    """Every cause's numbers. Their ranges are checked in floats beforehand."""
    given = {**model.values, **overrides}
    symbols = {sp.Symbol(name): exact(value) for name, value in given.items()}
    for layer, symbol in DEGREES.items():
        degree = symbols[symbol] = mixing.degree(layer)
        symbols |= dict(zip(EXTREMES[symbol], (degree.min(), degree.max()), strict=True))

    def numbers(cause: Cause) -> CauseValues:
        # A node without neighbours never uses the rate, which may be k^(-α).
        own = (
            {DEGREES[cause.layer]: np.maximum(mixing.degree(cause.layer), mpf(1))}
            if cause.layer
            else {}
        )
        at = symbols | own
        parts = (compiled((e,), precise=True)(at)[0] for e in (cause.rate, cause.level))
        return CauseValues(*(part * mpf(1) for part in parts))

    return {cause: numbers(cause) for cause in model.structure.causes}
