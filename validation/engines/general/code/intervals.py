"""Interval arithmetic: each function gives a (low, high) that holds every value it can take.

These are the operations that are not monotone. An end that cannot be told is infinite.
"""

import math
from typing import TypeAlias

import numpy as np

from ...vectors import kernel

Interval: TypeAlias = tuple[float, float]


@kernel
def span(low: float, high: float) -> Interval:
    return -math.inf if math.isnan(low) else low, math.inf if math.isnan(high) else high


@kernel
def _hull(a: float, b: float, c: float, d: float) -> Interval:
    if math.isnan(a) or math.isnan(b) or math.isnan(c) or math.isnan(d):
        return -math.inf, math.inf
    return min(a, b, c, d), max(a, b, c, d)


@kernel
def _product(a: float, b: float) -> float:
    """An infinite end is never reached, so 0 times it is 0."""
    return a * b if a and b else 0.0


@kernel
def times(a: Interval, b: Interval) -> Interval:
    return _hull(
        _product(a[0], b[0]), _product(a[0], b[1]), _product(a[1], b[0]), _product(a[1], b[1])
    )


@kernel
def over(a: Interval, b: Interval) -> Interval:
    if b[0] > 0 or b[1] < 0:
        return _hull(a[0] / b[0], a[0] / b[1], a[1] / b[0], a[1] / b[1])
    if b[0] == 0:
        return times(a, (1 / abs(b[1]), math.inf))
    return -math.inf, math.inf


@kernel
def absolute(a: Interval) -> Interval:
    return max(a[0], -a[1], 0.0), max(-a[0], a[1])


@kernel
def power(a: Interval, b: Interval) -> Interval:
    if b[0] != b[1] or b[0] % 1:
        a = max(a[0], 0.0), a[1]  # A negative base gives NaN, which an exact evaluation reports.
    elif b[0] % 2 == 0:
        a = absolute(a)
    elif b[0] < 0 and a[0] < 0 <= a[1]:
        return -math.inf, math.inf
    return _hull(a[0] ** b[0], a[0] ** b[1], a[1] ** b[0], a[1] ** b[1])


@kernel
def _wave(a: Interval, crest: float, first: float, last: float) -> Interval:
    """A wave of period 2π with a crest at `crest`, which is `first` and `last` at the ends of a."""
    start, end = (a[0] - crest) / math.tau, (a[1] - crest) / math.tau
    low = -1.0 if np.ceil(start - 0.5) <= end - 0.5 else min(first, last)
    return span(low, 1.0 if np.ceil(start) <= end else max(first, last))


@kernel
def cos(a: Interval) -> Interval:
    return _wave(a, 0.0, math.cos(a[0]), math.cos(a[1]))


@kernel
def sin(a: Interval) -> Interval:
    return _wave(a, math.pi / 2, math.sin(a[0]), math.sin(a[1]))


@kernel
def remainder(a: Interval, b: Interval) -> Interval:
    if b[0] == b[1] and a[0] // b[0] == a[1] // b[0]:
        return span(a[0] % b[0], a[1] % b[0])
    return min(b[0], 0.0), max(b[1], 0.0)


@kernel
def choice(condition: Interval, a: Interval, b: Interval) -> Interval:
    """A condition is 1 where it holds, and else 0."""
    if condition[0] == condition[1]:
        return a if condition[0] else b
    return min(a[0], b[0]), max(a[1], b[1])
