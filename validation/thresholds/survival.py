"""The papers' protocol: the value at which half of the runs survive, by logistic regression.

References
----------
After D. J. Venzon and S. H. Moolgavkar, Appl. Stat. 37, 87 (1988), for the interval by profile
likelihood.
"""

from collections.abc import Callable
from math import exp

import numpy as np
from scipy.special import log_expit

from .bracket import Trials
from .estimates import Findings
from .experiment import POINTS

_SURVEY_STEP = np.log(1.2)
_MOST_ROUNDS = 200
#: Half of the 95% quantile of χ² with one degree of freedom.
_HALF_CHI_SQUARE = 1.92


def find_half_survival(
    trials: Trials, infected_at: Callable[[np.ndarray], np.ndarray], nodes: int, precision: float
) -> Findings:
    """Each round runs where survival is still in doubt."""
    inactive, active = trials.bracket
    window, seen = np.sort([inactive, active]), trials

    def extended(positions: np.ndarray) -> Trials:
        counts = infected_at(positions)
        order = np.argsort(np.append(seen.positions, positions))
        return Trials(
            np.append(seen.positions, positions)[order],
            np.vstack([seen.spread, counts > 0])[order],
            np.append(seen.infected, counts.mean(axis=1) / nodes)[order],
        )

    for _ in range(_MOST_ROUNDS):
        seen = extended(np.linspace(window[0], window[1], POINTS + 2)[1:-1])
        middle, interval, width = _logistic(seen, window, np.sign(active - inactive))
        reached = np.abs(np.expm1(interval - middle)).max()
        if reached <= precision:
            break
        wanted = [min(interval[0], middle - 1.5 * width), max(interval[1], middle + 1.5 * width)]
        window = np.clip(wanted, *trials.positions[[0, -1]])
    # A weak outbreak can persist in a window that is narrower than a factor of two.
    steps = np.sign(inactive - active) * _SURVEY_STEP * np.arange(1, POINTS + 1)
    surveyed = np.clip(middle + steps, *trials.positions[[0, -1]])
    seen = extended(surveyed)
    apart = np.isin(seen.positions, surveyed) & (np.abs(seen.positions - middle) > 3 * width)
    windows = seen.positions[apart & seen.active]
    found: Findings = {"curve": seen.curve()}
    if not trials.positions[0] < interval[0] < interval[1] < trials.positions[-1]:
        reason = "about half of the runs survive at the very end of the range searched"
        return found | {"status": "no threshold", "reason": reason}
    others = (trials.positions[:-1] + np.diff(trials.positions) / 2)[trials.crossings[1:]]
    others = np.append(others, windows[:1])
    found |= {
        "value": exp(middle),
        "interval": (exp(interval[0]), exp(interval[1])),
        "width": width,
        "peaks": (exp(middle), *map(exp, others)),
    }
    if len(others):
        places = ", ".join(f"{value:.3g}" for value in found["peaks"])
        reason = f"survival passes one half near {places}. Give search=(low, high) to pick one"
        return found | {"status": "several peaks", "reason": reason}
    if reached > precision:
        reason = f"{seen.spread.size} runs reached ±{reached:.2%} only. Ask for less precision"
        return found | {"status": "too short", "reason": reason, "only_wide": True}
    return found


def _logistic(seen: Trials, window: np.ndarray, sign: float) -> tuple[float, np.ndarray, float]:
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
    plausible = middles[profile >= profile.max() - _HALF_CHI_SQUARE]
    best = np.flatnonzero(profile >= profile.max() - 1e-6)
    column = best[len(best) // 2]
    interval = plausible[[0, -1]] + np.array([-1, 1]) * (middles[1] - middles[0])
    return middles[column], interval, widths[likelihood[:, column].argmax()]
