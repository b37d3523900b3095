"""The verdict on one analytic threshold: an equivalence test by its confidence interval.

Its relative error is e = analytic / simulated - 1, and the ends of the simulation's 95% interval
give the ends of e's. It "agrees" if all of that interval lies within ± the tolerance, "differs" if
none of it does, and is otherwise "inconclusive".

References
----------
After W. J. Westlake, J. Pharm. Sci. 61, 1340 (1972).
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import inf, isfinite, isnan, nan
from typing import Literal

from ...common.display import Printable, Rows
from ..thresholds.estimates import SimulatedThreshold

Verdict = Literal["agrees", "differs", "inconclusive"]
HEADER = ("method", "threshold", "error", "95% interval", "verdict")


@dataclass(frozen=True, repr=False)
class Comparison(Printable):
    """An analytic threshold beside the simulation. `error` is NaN where that found no value."""

    method: str
    value: float
    error: float
    interval: tuple[float, float]
    verdict: Verdict
    #: Where a small outbreak begins to grow, if `value`, where the disease persists, is another.
    invasion: float | None = None

    _has_header = True

    def cells(self) -> tuple[str, ...]:
        value = f"{self.value:.5g}" if isfinite(self.value) else "none"
        if not isfinite(self.error):
            return self.method, value, "", "", self.verdict
        interval = "{:+.1%} to {:+.1%}".format(*self.interval)
        return self.method, value, f"{self.error:+.1%}", interval, self.verdict

    def _title(self) -> str:
        return "An analytic threshold against the simulated one"

    def _rows(self) -> Rows:
        return [HEADER, self.cells()]


def compare(
    method: str,
    value: float,
    simulated: SimulatedThreshold,
    tolerance: float,
    beyond_reach: bool = False,
) -> Comparison:
    """`beyond_reach`: the theory has no threshold, and the simulation looked everywhere."""
    if simulated.value == inf:
        tried = simulated.curve.values
        missed = tried[0] * (1 + tolerance) < value < tried[-1] * (1 - tolerance)
        verdict: Verdict = "agrees" if beyond_reach else "differs" if missed else "inconclusive"
        return Comparison(method, value, nan, (nan, nan), verdict)
    found = measured(method, value, simulated.value, simulated.interval, tolerance)
    return found if trusted(simulated) else replace(found, verdict="inconclusive")


def trusted(simulated: SimulatedThreshold) -> bool:
    """Whether the interval holds. That of a settled run does, though wider than asked for."""
    return simulated.status == "ok" or (simulated.only_wide and len(simulated.peaks) == 1)


def measured(
    method: str, value: float, simulated: float, interval: tuple[float, float], tolerance: float
) -> Comparison:
    errors = (value / interval[1] - 1, value / interval[0] - 1)
    return Comparison(method, value, value / simulated - 1, errors, judge(errors, tolerance))


def judge(interval: tuple[float, float], tolerance: float) -> Verdict:
    low, high = interval
    if isnan(low) or isnan(high):
        return "inconclusive"
    if low > tolerance or high < -tolerance:
        return "differs"
    return "agrees" if -tolerance <= low and high <= tolerance else "inconclusive"


def advice(undecided: Comparison, tolerance: float, precision: float) -> str:
    """What would settle an interval that spans the tolerance. Time grows as 1 / precision²."""
    needed = abs(abs(undecided.error) - tolerance) / 2
    if needed < precision / 10:
        return (
            f"{undecided.method} lies at the tolerance itself: longer runs will hardly settle it."
        )
    return f"{undecided.method} spans the tolerance. precision={needed:.1g} may settle it."


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """Agreement needs every verdict to agree, and at least one."""
    found = set(verdicts)
    if "differs" in found:
        return "differs"
    return "agrees" if found == {"agrees"} else "inconclusive"
