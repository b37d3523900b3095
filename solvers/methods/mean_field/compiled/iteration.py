"""Nonlinear Gauss-Seidel iteration with Aitken's extrapolation, for several lanes side by side.

A pass overwrites each message at once, which halves the number of passes. Each lane ends on its
own, and one that converges too slowly is left to `numerics.fixed_point`. That solver takes one
system at a time: around the same kernel it takes 4.3 times as long for 128 points on 1,000 nodes,
and 1.3 times as long for one point on 300,000.

References
----------
After Ortega and Rheinboldt, Iterative Solution of Nonlinear Equations in Several Variables (1970),
section 7.4, and A. C. Aitken, Proc. R. Soc. Edinburgh 46, 289 (1926).
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np

from ....equations.binding import Binding
from ....numerics.arrays import Floats, Integers, Mask
from ....numerics.diagnostics import report, report_fallback
from ....numerics.tolerances import EXTINCT, FIXED_POINT
from .passes import Pass, merged
from .source import WIDTH, Source

#: Newton's method in NumPy costs about as much as this many passes.
_MOST_PASSES = 2000
#: The passes between two tests of convergence.
_STRIDE = 4
#: Two estimates of what is left that differ by less than this share are trusted.
_STEADY = 0.3


@dataclass(frozen=True)
class Reached:
    """`messages[message, node]`, and `shares[state, node]` if they are at the fixed point."""

    messages: Floats
    shares: Floats | None


def iterate(source: Source, bindings: Sequence[Binding], start: Floats) -> list[Reached]:
    """Each binding is a lane, and begins at `start[message, node]`."""
    lanes = _Lanes(Pass(source, bindings), start)
    found: dict[int, Reached] = {}
    for passes in range(_STRIDE, _MOST_PASSES + 1, _STRIDE):
        for _ in range(_STRIDE - 2):
            lanes.one_pass()
        (before, earlier), last = lanes.one_pass(), lanes.messages.copy()
        change, peak = lanes.one_pass()
        with np.errstate(all="ignore"):
            # Each change is `ratio` times the last, so `ahead` times the last one is yet to come.
            ratio = np.minimum(np.nan_to_num(change / before), 1 - 1 / _MOST_PASSES)
            ahead = ratio / (1 - ratio)
        dying = (peak < 0.01 * EXTINCT) & (peak <= earlier)
        # A tenth of the change is added, for a ratio that is small by chance.
        close = change * (0.1 + ahead) <= FIXED_POINT * peak
        finite = np.isfinite(lanes.means).all(axis=0)
        done = (close | (change <= 1e-15 * peak) | dying).all(axis=0) & finite
        ended = done | ~finite | (passes == _MOST_PASSES)
        if ended.any():
            for number, reached in lanes.finish(np.flatnonzero(ended), peak > EXTINCT, done):
                usable = np.isfinite(reached.messages).all()
                found[number] = reached if usable else Reached(start, None)
            for lane in np.flatnonzero(ended):
                report("Gauss-Seidel, compiled", passes, float(change[:, lane].max(initial=0)))
        if ended.all():
            break
        lanes.extrapolate(last, ahead, (change < before) & ~ended)
        if ended.any():
            lanes.keep(np.flatnonzero(~ended))
    if any(reached.shares is None for reached in found.values()):
        report_fallback("The compiled iteration did not converge, so the search went on in NumPy.")
    return [found[number] for number in range(len(bindings))]


class _Lanes:
    def __init__(self, run: Pass, start: Floats):
        self.run, self.numbers = run, np.arange(run.lanes)
        self.messages = np.repeat(start[:, :, None], run.lanes, axis=2)
        self.means = self.messages.mean(axis=1)
        self.ahead = np.zeros_like(self.means)

    def keep(self, lanes: Integers) -> None:
        self.run = self.run.of_lanes(lanes)
        self.numbers, self.messages, self.means, self.ahead = (
            np.take(array, lanes, axis=-1)
            for array in (self.numbers, self.messages, self.means, self.ahead)
        )

    def extrapolate(self, last: Floats, ahead: Floats, shrinking: Mask) -> None:
        """Sum the geometric series of each message that moves one way at a steady ratio.

        No message more than halves or doubles, so none jumps to the root that has no infection.
        """
        steady = shrinking & (np.abs(ahead - self.ahead) < _STEADY * ahead) & (ahead > 0.05)
        self.ahead = np.where(steady, 0, ahead)
        for message, lane in zip(*np.nonzero(steady), strict=True):
            now = self.messages[message, :, lane]
            step = now - last[message, :, lane]
            now[:] = np.clip(now + ahead[message, lane] * step, now / 2, np.minimum(2 * now, 1))
            self.means[message, lane] = now.mean()

    def one_pass(self, shares: Floats | None = None) -> tuple[Floats, Floats]:
        """The largest change and the largest value, by message and lane."""
        count, size, lanes = self.messages.shape
        tallies = np.zeros((count, 3, WIDTH // lanes, lanes))
        shares = np.empty((0, size, lanes)) if shares is None else shares
        self.run(self.means, *map(merged, (self.messages, tallies, shares)))
        self.means = tallies[:, 2].sum(axis=1) / size
        return tallies[:, 0].max(axis=1), tallies[:, 1].max(axis=1)

    def finish(self, lanes: Integers, alive: Mask, done: Mask) -> list[tuple[int, Reached]]:
        """One more pass gives the shares of these lanes, with what has died out at exactly 0."""
        last = copy(self)
        last.keep(lanes)
        kept = (alive | ~done)[:, lanes]
        last.messages *= kept[:, None]
        last.means *= kept
        shares = np.empty((len(self.run.source.program.states), *last.messages.shape[1:]))
        last.one_pass(shares)
        last.messages *= kept[:, None]
        return [
            (
                int(number),
                Reached(last.messages[..., n], shares[..., n].copy() if done[lane] else None),
            )
            for n, (lane, number) in enumerate(zip(lanes, last.numbers, strict=True))
        ]
