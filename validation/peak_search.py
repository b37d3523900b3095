"""From a coarse bracket to the top of a peak: survey widely, move a window onto it, run longer."""

from collections.abc import Callable
from math import exp, inf
from typing import Any

import numpy as np

from .bracket import RUNG, Ladder
from .estimates import Curve
from .experiment import POINTS, Experiment
from .peaks import DROP, Profile, Scan, Top

_MOST_WINDOWS = 12
#: The survey goes on until this share of the nodes is infected: no further peak lies beyond.
_WIDESPREAD = 0.1


def find_peak(
    experiment: Experiment,
    ladder: Ladder,
    scan_at: Callable[[np.ndarray], Scan],
    precision: float,
    longest: float,
) -> dict[str, Any]:
    """The fields of a SimulatedThreshold."""
    quiet, active = ladder.ends
    survey = _survey(experiment, scan_at, quiet, active)
    summits = survey.summits() or [int(survey.logs.argmax())]
    if active < quiet:
        summits.reverse()
    limits = [experiment.low, experiment.high]
    if len(summits) > 1:
        first, last = sorted(summits[:2])
        limits[int(active > quiet)] = survey.positions[first + survey.logs[first:last].argmin()]
    window = _crossings(survey, summits[0])
    for _ in range(_MOST_WINDOWS):
        scan = scan_at(np.linspace(*np.clip(window, *limits), POINTS))
        profile, top, ending = _refine(scan, limits, precision, longest, experiment.rng)
        if ending != "move":
            break
        window = _better_window(profile, top)
    seen = profile.joined(survey)
    heights, shares = np.exp(seen.logs), seen.means / len(experiment.network)
    found: dict[str, Any] = {
        "curve": Curve(scan.name, np.exp(seen.positions), heights, heights * seen.errors, shares)
    }
    name = experiment.parameter
    if ending == "edge":
        edge = exp(profile.positions[0 if top.drops[0] < top.drops[1] else -1])
        reason = (
            f"the {scan.name} has no peak: it is highest where the search ends, {name} = {edge:.4g}"
        )
        beyond = active > quiet and top.drops[1] <= top.drops[0]
        return (
            found
            | {"status": "no threshold", "reason": reason}
            | ({"value": inf} if beyond else {})
        )
    if top.inside and ending != "move":
        others = [p for p in survey.positions[summits[1:]] if not limits[0] < p < limits[1]]
        found |= {
            "value": exp(top.position),
            "interval": (exp(top.interval[0]), exp(top.interval[1])),
            "width": top.width,
            "peaks": tuple(sorted(map(exp, [top.position, *others]))),
        }
    if ending != "done":
        return found | {"status": "too short", "reason": _why_short(scan, top, ending)}
    if len(found["peaks"]) > 1:
        places = ", ".join(f"{peak:.3g}" for peak in found["peaks"])
        reason = (
            f"the {scan.name} peaks near {name} = {places}, as when hubs or dense groups sustain "
            "the disease by themselves. The value is the first onset; give search=(low, high) for "
            "another"
        )
        return found | {"status": "several peaks", "reason": reason}
    return found


def _survey(
    experiment: Experiment, scan_at: Callable[[np.ndarray], Scan], quiet: float, active: float
) -> Profile:
    """Short runs from just short of the bracket to far beyond it, in steps of about a fifth."""
    step = np.sign(active - quiet) * RUNG / 4
    survey, first = None, quiet - 2 * step
    for _ in range(5):
        positions = experiment.grid(*sorted([first, first + (POINTS - 1) * step]))
        profile = Profile.of(scan_at(positions))
        survey = profile if survey is None else survey.joined(profile)
        first += POINTS * step
        far = -1 if step > 0 else 0
        widespread = profile.means[far] > _WIDESPREAD * len(experiment.network)
        fallen = profile.logs[far] < survey.logs.max() - 2 * DROP
        if (widespread and fallen) or not experiment.low < first < experiment.high:
            break
    assert survey is not None
    return survey


def _refine(
    scan: Scan, limits: list[float], precision: float, longest: float, rng: np.random.Generator
) -> tuple[Profile, Top, str]:
    """Lengthen the runs until the top is precise, or the window proves to be the wrong one."""
    at_limit = np.isclose(scan.positions[[0, -1]], limits, rtol=0, atol=1e-9)
    while True:
        profile = Profile.of(scan)
        top, factor = Top.of(profile, rng), scan.shortfall
        too_wide = top.drops - top.drop_errors > 1.7 * DROP
        too_narrow = top.drops + top.drop_errors < 0.5 * DROP
        # A run that is still settling shows a peak too wide, if anything.
        if too_wide.all() or (factor <= 1 and (too_wide | (too_narrow & ~at_limit)).any()):
            return profile, top, "move"
        if factor <= 1:
            precise = top.precision <= precision
            if precise and top.inside:
                return profile, top, "done"
            if not top.inside and (precise or top.drop_errors.max() < 0.02):
                return profile, top, "edge" if at_limit[top.drops.argmin()] else "move"
            factor = 1.1 * (top.precision / precision) ** 2 if top.inside else 2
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
    nearer = _crossings(profile, int(profile.logs.argmax()))
    if top.drops.min() > 1.7 * DROP:
        return nearer
    # Near its top the curve is a parabola.
    reach = (ends - top.position) * np.sqrt(DROP / np.maximum(top.drops, DROP / 4))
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
