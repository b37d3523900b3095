"""The papers' protocol: the value at which half of the runs, from one start, last to the end."""

from collections.abc import Callable
from math import exp
from typing import Any

import numpy as np
from scipy.special import log_expit

from .bracket import Ladder
from .experiment import POINTS

_SURVEY_STEP = np.log(1.2)
_MOST_ROUNDS = 200


def find_half_survival(
    ladder: Ladder, infected_at: Callable[[np.ndarray], np.ndarray], nodes: int, precision: float
) -> dict[str, Any]:
    """The fields of a SimulatedThreshold. Each round runs where survival is still in doubt."""
    quiet, active = ladder.ends
    window, seen = np.sort([quiet, active]), ladder

    def extended(positions: np.ndarray) -> Ladder:
        found = infected_at(positions)
        order = np.argsort(np.append(seen.positions, positions))
        return Ladder(
            np.append(seen.positions, positions)[order],
            np.vstack([seen.spread, found > 0])[order],
            np.append(seen.infected, found.mean(axis=1) / nodes)[order],
        )

    for _ in range(_MOST_ROUNDS):
        seen = extended(np.linspace(window[0], window[1], POINTS + 2)[1:-1])
        middle, interval, width = _logistic(seen, window, np.sign(active - quiet))
        reached = np.abs(np.expm1(interval - middle)).max()
        if reached <= precision:
            break
        wanted = [min(interval[0], middle - 1.5 * width), max(interval[1], middle + 1.5 * width)]
        window = np.clip(wanted, *ladder.positions[[0, -1]])
    # A weak outbreak can smoulder in a window that is narrower than the ladder's rungs.
    steps = np.sign(quiet - active) * _SURVEY_STEP * np.arange(1, POINTS + 1)
    surveyed = np.clip(middle + steps, *ladder.positions[[0, -1]])
    seen = extended(surveyed)
    apart = np.isin(seen.positions, surveyed) & (np.abs(seen.positions - middle) > 3 * width)
    windows = seen.positions[apart & seen.active]
    fields: dict[str, Any] = {"curve": seen.curve()}
    if not ladder.positions[0] < interval[0] < interval[1] < ladder.positions[-1]:
        reason = "about half of the runs survive at the very end of the range searched"
        return fields | {"status": "no threshold", "reason": reason}
    others = (ladder.positions[:-1] + np.diff(ladder.positions) / 2)[ladder.crossings[1:]]
    others = np.append(others, windows[:1])
    fields |= {
        "value": exp(middle),
        "interval": (exp(interval[0]), exp(interval[1])),
        "width": width,
        "peaks": (exp(middle), *map(exp, others)),
    }
    if len(others):
        places = ", ".join(f"{value:.3g}" for value in fields["peaks"])
        reason = f"survival passes one half near {places}. Give search=(low, high) to pick one"
        return fields | {"status": "several peaks", "reason": reason}
    if reached > precision:
        reason = f"{seen.spread.size} runs reached ±{reached:.2%} only. Ask for less precision"
        return fields | {"status": "too short", "reason": reason, "only_wide": True}
    return fields


def _logistic(seen: Ladder, window: np.ndarray, sign: float) -> tuple[float, np.ndarray, float]:
    """The midpoint of a logistic curve, its 95% interval by profile likelihood, and its width.

    A grid serves even where all runs die on one side of a gap and all survive on the other.
    """
    span = window[1] - window[0]
    near = np.abs(seen.positions - window.mean()) <= span
    lived = seen.spread[near].sum(axis=1)
    died = seen.spread.shape[1] - lived
    middles = window.mean() + span * np.linspace(-1, 1, 401)
    widths = span * np.geomspace(1e-3, 10, 60)
    likelihood = np.empty((len(widths), len(middles)))
    for row, width in zip(likelihood, widths, strict=True):
        odds = sign * (seen.positions[near] - middles[:, None]) / width
        row[:] = np.sum(lived * log_expit(odds) + died * log_expit(-odds), axis=1)
    profile = likelihood.max(axis=0)
    plausible = middles[profile >= profile.max() - 1.92]
    best = np.flatnonzero(profile >= profile.max() - 1e-6)
    column = best[len(best) // 2]
    interval = plausible[[0, -1]] + np.array([-1, 1]) * (middles[1] - middles[0])
    return middles[column], interval, widths[likelihood[:, column].argmax()]
