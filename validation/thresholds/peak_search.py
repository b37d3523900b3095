"""From a coarse bracket to the top of a peak: survey widely, move a window onto it, run longer."""

from collections.abc import Callable
from functools import reduce
from math import ceil, exp
from typing import Any

import numpy as np

from .bracket import RUNG
from .estimates import Curve
from .experiment import POINTS, Experiment
from .peaks import DROP, Profile, Scan, Top

_MOST_WINDOWS = 12
#: The survey goes in steps of about a fifth, until this share of the nodes is infected.
_STEP, _WIDESPREAD = RUNG / 4, 1 / 3


def find_peak(
    experiment: Experiment,
    bracket: tuple[float, float] | None,
    scan_at: Callable[[np.ndarray], Scan],
    precision: float,
    longest: float,
) -> dict[str, Any]:
    """The fields of a SimulatedThreshold. Without a (quiet, active) bracket, survey everything."""
    if bracket is None:
        survey = _survey_all(experiment, scan_at)
    else:
        survey = _survey_beyond(experiment, scan_at, *bracket)
    rising = survey.means[0] <= survey.means[-1]
    summits = (survey.summits() or [int(survey.logs.argmax())])[:: 1 if rising else -1]
    limits = [experiment.low, experiment.high]
    if len(summits) > 1:
        first, last = sorted(summits[:2])
        limits[int(rising)] = survey.positions[first + survey.logs[first:last].argmin()]
    window = _crossings(survey, summits[0])
    settled: list[Profile] = []
    for _ in range(_MOST_WINDOWS):
        low, high = np.clip(window, limits[0], limits[1])
        scan = scan_at(np.linspace(low, high, POINTS))
        profile, top, ending = _refine(scan, settled, limits, precision, longest)
        if ending != "move":
            break
        if scan.shortfall <= 1:
            settled.append(profile)
        window = _better_window(profile, top)
    seen = profile.joined(survey)
    heights, shares = np.exp(seen.logs), seen.means / len(experiment.network)
    found: dict[str, Any] = {
        "curve": Curve(scan.name, np.exp(seen.positions), heights, heights * seen.errors, shares)
    }
    if ending == "edge":
        edge = f"{experiment.parameter} = {exp((low, high)[top.drops.argmin()]):.4g}"
        reason = f"the {scan.name} has no peak: it is highest where the search ends, at {edge}"
        return found | {"status": "no threshold", "reason": reason}
    if top.inside and ending != "move":
        found |= {
            "value": exp(top.position),
            "interval": (exp(top.interval[0]), exp(top.interval[1])),
            "width": top.width,
            "peaks": tuple(map(exp, [top.position, *survey.positions[summits[1:]]])),
        }
    if ending != "done":
        found["only_wide"] = ending == "long" and scan.shortfall <= 1 and top.inside
        return found | {"status": "too short", "reason": _why_short(scan, top, ending)}
    if len(summits) > 1:
        places = ", ".join(f"{peak:.3g}" for peak in found["peaks"])
        reason = (
            f"the {scan.name} peaks near {experiment.parameter} = {places}, as when hubs or dense "
            "groups sustain the disease by themselves. The value is the first onset; give "
            "search=(low, high) for another"
        )
        return found | {"status": "several peaks", "reason": reason}
    return found


def _survey_all(experiment: Experiment, scan_at: Callable[[np.ndarray], Scan]) -> Profile:
    scans = ceil((experiment.high - experiment.low) / (_STEP * POINTS))
    positions = experiment.grid(experiment.low, experiment.high, scans * POINTS)
    return reduce(Profile.joined, (Profile.of(scan_at(at)) for at in np.split(positions, scans)))


def _survey_beyond(
    experiment: Experiment, scan_at: Callable[[np.ndarray], Scan], quiet: float, active: float
) -> Profile:
    """Short runs from just short of the bracket to far beyond it."""
    step = _STEP if active > quiet else -_STEP
    near, far = (0, -1) if step > 0 else (-1, 0)

    def beyond(edge: float, step: float) -> Profile:
        low, high = sorted([edge + step, edge + POINTS * step])
        return Profile.of(scan_at(experiment.grid(low, high)))

    def may_go_on(end: int, step: float) -> bool:
        return bool(experiment.low < survey.positions[end] + step < experiment.high)

    def has_fallen(end: int) -> bool:
        return bool(survey.logs[end] < survey.logs.max() - 2 * DROP)

    survey = beyond(quiet - 3 * step, step)
    # In a small group the disease soon dies out even at the peak, which the bracket then misses.
    for _ in range(2):
        if may_go_on(near, -step) and not has_fallen(near):
            survey = survey.joined(beyond(survey.positions[near], -step))
    for _ in range(3):
        widespread = survey.means[far] > _WIDESPREAD * len(experiment.network)
        if may_go_on(far, step) and not (widespread and has_fallen(far)):
            survey = survey.joined(beyond(survey.positions[far], step))
    return survey


def _refine(
    scan: Scan, earlier: list[Profile], limits: list[float], precision: float, longest: float
) -> tuple[Profile, Top, str]:
    """Lengthen the runs until the top is precise, or the window proves to be the wrong one."""
    at_limit = np.isclose(scan.positions[[0, -1]], limits, rtol=0, atol=1e-9)
    was_precise = False
    while True:
        profile = Profile.of(scan)
        top, factor = Top.of(profile, earlier), scan.shortfall
        too_wide = top.drops - top.drop_errors > 1.5 * DROP
        too_narrow = (top.drops + top.drop_errors / 2 < 0.5 * DROP) & ~at_limit
        # A run that is still settling shows a peak too wide, if anything.
        if too_wide.all() or (factor <= 1 and too_wide.any()):
            return profile, top, "move"
        if factor <= 1:
            precise = top.precision <= precision
            if too_narrow.any():
                return profile, top, "move"
            # Stopping at the first narrow interval would favour those that are narrow by chance.
            if precise and top.inside and (was_precise or scan.duration >= longest):
                return profile, top, "done"
            was_precise = precise and top.inside
            if not top.inside and (precise or top.drop_errors.max() < 0.02):
                return profile, top, "edge" if at_limit[top.drops.argmin()] else "move"
            factor = (top.precision / precision) ** 2 if top.inside else 2
        if scan.duration >= longest:
            return profile, top, "long"
        scan.extend(min(max(factor, 1.3), 2.0, longest / scan.duration))


def _crossings(profile: Profile, top: int) -> np.ndarray:
    """Where the curve first falls DROP below a point, on either side; else the ends."""
    ends = []
    for side in (slice(top, None, -1), slice(top, None)):
        positions, fall = profile.positions[side], profile.logs[top] - profile.logs[side]
        (below,) = np.nonzero(fall > DROP)
        if not len(below):
            ends.append(positions[-1])
            continue
        last = below[0] - 1
        # A peak narrower than the grid may lie well to one side of its highest point.
        part = max((DROP - fall[last]) / (fall[last + 1] - fall[last]), 0 if last else 0.7)
        ends.append(positions[last] + part * (positions[last + 1] - positions[last]))
    return np.array(ends)


def _better_window(profile: Profile, top: Top) -> np.ndarray:
    ends = profile.positions[[0, -1]]
    if top.drops.max() > 3 * DROP and top.drops.min() > DROP:
        return _crossings(profile, int(profile.logs.argmax()))
    # Near its top the curve is a parabola. In doubt err wide, which shows sooner than too narrow.
    drops = np.maximum(top.drops - top.drop_errors / 2, DROP / 4)
    reach = (ends - top.position) * np.sqrt(DROP / drops)
    least = np.array([-0.5, 0.5]) * (ends[1] - ends[0])
    reach = np.where((top.drops < DROP / 4) & (abs(reach) < abs(least)), least, reach)
    return top.position + reach


def _why_short(scan: Scan, top: Top, ending: str) -> str:
    if ending == "move":
        return f'the peak of the {scan.name} kept moving. Try protocol="survival"'
    if scan.shortfall > 1:
        return (
            f"the runs had not settled after a time of {scan.duration:g}. Give a longer duration, "
            'or protocol="survival" if the model is bistable'
        )
    reached = f"reached ±{top.precision:.2%} only" if top.inside else "showed no clear peak"
    return f"runs of a time of {scan.duration:g} {reached}. Give a longer duration"
