"""Degree distributions and rates in mpmath, with power laws of any cutoff.

A sum over a power law becomes a rule of a few hundred points: the first degrees one by one, and
the tail as an integral in log k with Gregory's end corrections. The summands are analytic in k,
so the rule gains digits as quickly as a tanh-sinh quadrature. Hurwitz's ζ gives the norm.
"""

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from functools import cache, reduce
from operator import mul

import mpmath
import numpy as np
import sympy as sp
from mpmath import mpf
from numpy.typing import ArrayLike

from ....common.layers import LAYERS
from ....networks import JointDegrees, PowerLaw
from ....theory.declaration.attributes import extremes
from ....theory.declaration.model import Model
from ....theory.declaration.observables import Sender
from ....theory.declaration.transitions import Cause
from ....theory.declaration.values import Value, limits
from ....theory.errors import MethodError
from ...equations.mixing import DegreeMixing
from ...inputs.rates import CauseValues, Sites, Values
from ...numerics.arrays import Array, Number, Numbers
from ...numerics.compile import compiled

#: The tail is followed up to this log k.
_FARTHEST = 1e12


def exact(value: Value) -> Number:
    """A number in mpmath. A float stands for its shortest decimal: 0.1 is a tenth."""
    if isinstance(value, Fraction | sp.Rational):
        return mpf(value.numerator) / value.denominator
    return mpf(repr(float(value))) if isinstance(value, float | np.generic) else mpf(value)


def _array(values: Iterable[Value]) -> Array:
    return np.array([exact(value) for value in values], dtype=object)


class TableMixing(DegreeMixing):
    """The rows of a table; a power law's weights are computed anew to the working precision."""

    def __init__(self, degrees: JointDegrees):
        degree = cache(lambda layer: _array(degrees.degree(layer)))
        weights = _array(degrees.weights)
        if law := degrees.law:
            first, second = (degree(name) ** -exact(law.exponent) / _norm(law) for name in LAYERS)
            coupling = exact(law.coupling)
            weights = first * ((degrees.k1 == degrees.k2) * coupling + second * (1 - coupling))
        super().__init__(degree, weights / weights.sum(), degrees)

    def numbers(self, array: Array) -> Array:
        return _array(array)


def _norm(law: PowerLaw) -> Number:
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

    def mean(self, *factors: Numbers) -> Number:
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

    def _sum(self, factors: list[Array]) -> Number:
        terms = reduce(mul, factors, self.weights)
        total = mpmath.fsum(terms)
        diverges = self.law.high == np.inf and abs(terms[-1]) > 1e-6 * abs(total)
        return mpmath.inf if diverges else total


def _rule(law: PowerLaw, level: int) -> Iterator[tuple[Number, Number]]:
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


def _gregory(order: int) -> list[Number]:
    """The weights of the first terms by which a sum exceeds its integral."""
    series: list[Number] = [Fraction(1)]  # Of x / log(1 + x).
    for n in range(1, order + 1):
        series.append(-sum(c * Fraction((-1) ** (n - j), n - j + 1) for j, c in enumerate(series)))
    return [
        sum(series[n + 1] * (-1) ** (n - j) * int(sp.binomial(n, j)) for n in range(j, order))
        for j in range(order)
    ]


class PreciseValues(CauseValues):
    def at(
        self,
        observed: Mapping[sp.Symbol, ArrayLike],
        sites: Sites = slice(None),
        senders: Sites | None = None,
    ) -> Numbers:
        values = {s: x[sites] if np.ndim(x) else x for s, x in self.constants.items()}
        for each in self.expression.atoms(Sender):
            value = self.constants[each.of]
            values[each] = value[senders] if np.ndim(value) else value
        values |= {symbol: np.multiply(x, mpf(1)) for symbol, x in observed.items()}
        return compiled((self.expression,), precise=True)(values)[0] * mpf(1)


def precise_values(model: Model, mixing: DegreeMixing, **overrides: Number) -> Values:
    """Every cause's numbers. The ranges of the constant ones are checked in floats beforehand."""
    structure, given = model.structure, {**model.values, **overrides}
    symbols: dict[sp.Symbol, Numbers] = {sp.Symbol(name): exact(x) for name, x in given.items()}
    for attribute, (_, layer) in structure.attributes.items():
        degree = symbols[attribute] = mixing.degree(layer)
        symbols |= dict(zip(extremes(attribute), (degree.min(), degree.max()), strict=True))

    def numbers(cause: Cause, expression: sp.Expr) -> Numbers:
        value = compiled((expression,), precise=True)(symbols)[0] * mpf(1)
        # A node without neighbours never uses the rate, which may be k^(-α).
        if cause.layer and np.ndim(value) and not (linked := mixing.degree(cause.layer) > 0).all():
            return np.where(linked, value, mpf(0))
        return value

    found: dict[Cause, CauseValues] = {}
    for cause, what, expression, limit in limits(structure):
        if cause not in found:
            rate = None if cause.observables else numbers(cause, expression)
            constants = {s: symbols[s] for s in cause.free_symbols if s in symbols}
            limit = np.inf if expression.has(*map(sp.Symbol, overrides)) else limit
            level = numbers(cause, cause.level)
            found[cause] = PreciseValues(rate, level, expression, constants, what, limit)
    return found
