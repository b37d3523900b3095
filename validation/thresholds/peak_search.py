"""From a coarse bracket to the top of a peak: survey widely, move a window onto it, run longer."""

from collections.abc import Callable
from functools import reduce
from math import ceil, exp, inf, log
from typing import Literal

import numpy as np

from .curves import LogCurve, Scan
from .estimates import Curve, Findings
from .experiment import POINTS, Experiment
from .peak_fit import DROP, PeakFit

_MOST_WINDOWS = 12
#: The survey goes in steps of about a fifth, until this share of the nodes is infected.
_STEP, _WIDESPREAD = log(2) / 4, 1 / 3
#: Why a window's runs stopped: the top is precise; the window is the wrong one; the curve is
#: highest at a limit of the search; the runs are as long as they may be.
StopReason = Literal["done", "move", "edge", "long"]


def find_peak(
    experiment: Experiment,
    bracket: tuple[float, float] | None,
    scan_at: Callable[[np.ndarray, float], Scan],
    precision: float,
    longest: float,
) -> Findings:
    """Without an (inactive, active) bracket, the whole range of the search is surveyed.

    `scan_at` takes the positions and the precision aimed at, which is infinite in the survey.
    """
    if bracket is None:
        survey = _survey_all(experiment, lambda at: scan_at(at, inf))
    else:
        survey = _survey_beyond(experiment, lambda at: scan_at(at, inf), *bracket)
    rising = survey.means[0] <= survey.means[-1]
    maxima = sorted(survey.local_maxima() or [int(survey.logs.argmax())], reverse=not rising)
    limits = [experiment.low, experiment.high]
    if len(maxima) > 1:
        first, last = sorted(maxima[:2])
        limits[int(rising)] = survey.positions[first + survey.logs[first:last].argmin()]
    window = _crossings(survey, maxima[0])
    settled: list[LogCurve] = []
    for _ in range(_MOST_WINDOWS):
        low, high = np.clip(window, limits[0], limits[1])
        scan = scan_at(np.linspace(low, high, POINTS), precision)
        curve, fit, stop = _refine(scan, settled, limits, precision, longest)
        if stop != "move":
            break
        if scan.shortfall <= 1:
            settled.append(curve)
        window = _better_window(curve, fit)
    seen = curve.joined(survey)
    heights, shares = np.exp(seen.logs), seen.means / len(experiment.network)
    found: Findings = {
        "curve": Curve(scan.name, np.exp(seen.positions), heights, heights * seen.errors, shares)
    }
    if stop == "edge":
        edge = f"{experiment.parameter} = {exp((low, high)[fit.drops.argmin()]):.4g}"
        reason = f"the {scan.name} has no peak: it is highest where the search ends, at {edge}"
        return found | {"status": "no threshold", "reason": reason}
    if fit.inside and stop != "move":
        found |= {
            "value": exp(fit.position),
            "interval": (exp(fit.interval[0]), exp(fit.interval[1])),
            "width": fit.width,
            "peaks": tuple(map(exp, [fit.position, *survey.positions[maxima[1:]]])),
        }
    if stop != "done":
        found["only_wide"] = stop == "long" and scan.shortfall <= 1 and fit.inside
        return found | {"status": "too short", "reason": _why_short(scan, fit, stop)}
    if len(maxima) > 1:
        places = ", ".join(f"{peak:.3g}" for peak in found["peaks"])
        reason = (
            f"the {scan.name} peaks near {experiment.parameter} = {places}, as when hubs or dense "
            "groups sustain the disease by themselves. The value is the first onset; give "
            "search=(low, high) for another"
        )
        return found | {"status": "several peaks", "reason": reason}
    return found


def _survey_all(experiment: Experiment, scan_at: Callable[[np.ndarray], Scan]) -> LogCurve:
    scans = ceil((experiment.high - experiment.low) / (_STEP * POINTS))
    positions = experiment.grid(experiment.low, experiment.high, scans * POINTS)
    return reduce(LogCurve.joined, (LogCurve.of(scan_at(at)) for at in np.split(positions, scans)))


def _survey_beyond(
    experiment: Experiment, scan_at: Callable[[np.ndarray], Scan], inactive: float, active: float
) -> LogCurve:
    """Short runs from just short of the bracket to far beyond it."""
    step = _STEP if active > inactive else -_STEP
    near, far = (0, -1) if step > 0 else (-1, 0)

    def beyond(edge: float, step: float, points: int = POINTS // 2) -> LogCurve:
        low, high = sorted([edge + step, edge + points * step])
        return LogCurve.of(scan_at(experiment.grid(low, high, points)))

    def may_go_on(end: int, step: float) -> bool:
        return bool(experiment.low < survey.positions[end] + step < experiment.high)

    def has_fallen(end: int) -> bool:
        return bool(survey.logs[end] < survey.logs.max() - 1)

    survey = beyond(inactive - 3 * step, step, POINTS)
    # In a small group the disease soon dies out even at the peak, which the bracket then misses.
    for _ in range(4):
        if may_go_on(near, -step) and not has_fallen(near):
            survey = survey.joined(beyond(survey.positions[near], -step))
    for _ in range(6):
        widespread = survey.means[far] > _WIDESPREAD * len(experiment.network)
        if may_go_on(far, step) and not (widespread and has_fallen(far)):
            survey = survey.joined(beyond(survey.positions[far], step))
    return survey


def _refine(
    scan: Scan, earlier: list[LogCurve], limits: list[float], precision: float, longest: float
) -> tuple[LogCurve, PeakFit, StopReason]:
    """Lengthen the runs until the top is precise, or the window proves to be the wrong one."""
    at_limit = np.isclose(scan.positions[[0, -1]], limits, rtol=0, atol=1e-9)
    while True:
        curve = LogCurve.of(scan)
        fit, factor = PeakFit.of(curve, earlier), scan.shortfall
        least = fit.drops - 2 * fit.drop_errors
        # A run that is still settling shows a peak too wide, if anything.
        if (least > 2 * DROP).all() or (factor <= 1 and (least > 3 * DROP).any()):
            return curve, fit, "move"
        if factor <= 1:
            # One replica's rare excursion makes a spike, which would pass for a sharp peak.
            precise = fit.precision <= precision and curve.errors.max() < DROP / 2
            if precise and fit.inside:
                return curve, fit, "done"
            if not fit.inside and (precise or curve.errors.max() < 0.02):
                return curve, fit, "edge" if at_limit[fit.drops.argmin()] else "move"
            factor = (fit.precision / precision) ** 2 if fit.inside else 4
            # The more work lies ahead, the sooner a better window repays the fresh start.
            moved_often = len(earlier) >= _MOST_WINDOWS / 3
            margin = fit.drop_errors if factor < 2 or moved_often else 0.0
            narrow = (fit.drops + margin < 0.4 * DROP) & ~at_limit
            wide = (fit.drops - fit.drop_errors > 1.5 * DROP) & (factor > 2)
            if narrow.any() or (wide.any() and not moved_often):
                return curve, fit, "move"
        if scan.duration >= longest:
            return curve, fit, "long"
        # The noise of a coupled scan is known less well, and with it how long the runs must be.
        most = 1.3 if scan.coupled else 1.6
        scan.extend(min(max(factor, 1.2), most, longest / scan.duration))


def _crossings(curve: LogCurve, top: int) -> np.ndarray:
    """Where the curve first falls DROP below a point, on either side; else the ends."""
    ends = []
    for side in (slice(top, None, -1), slice(top, None)):
        positions, fall = curve.positions[side], curve.logs[top] - curve.logs[side]
        (below,) = np.nonzero(fall > DROP)
        if not len(below):
            ends.append(positions[-1])
            continue
        last = below[0] - 1
        # A peak narrower than the grid may lie well to one side of its highest point.
        part = max((DROP - fall[last]) / (fall[last + 1] - fall[last]), 0 if last else 0.7)
        ends.append(positions[last] + part * (positions[last + 1] - positions[last]))
    return np.array(ends)


def _better_window(curve: LogCurve, fit: PeakFit) -> np.ndarray:
    ends = curve.positions[[0, -1]]
    if (fit.drops - 2 * fit.drop_errors).min() > 3 * DROP:
        return _crossings(curve, int(curve.logs.argmax()))
    # Near its top the curve is a parabola. Err wide, which costs far less than too narrow.
    drops = np.maximum(fit.drops - fit.drop_errors / 2, DROP / 4)
    reach = (ends - fit.position) * np.sqrt(DROP / drops)
    least = np.array([-0.5, 0.5]) * (ends[1] - ends[0])
    reach = np.where((fit.drops < DROP / 4) & (abs(reach) < abs(least)), least, reach)
    return fit.position + reach


def _why_short(scan: Scan, fit: PeakFit, stop: StopReason) -> str:
    if stop == "move":
        return f'the peak of the {scan.name} kept moving. Try protocol="survival"'
    if scan.shortfall > 1:
        return (
            f"the runs had not settled after a time of {scan.duration:g}. Give a longer duration, "
            'or protocol="survival" if the model is bistable'
        )
    reached = f"reached ±{fit.precision:.2%} only" if fit.inside else "showed no clear peak"
    return f"runs of a time of {scan.duration:g} {reached}. Give a longer duration"
