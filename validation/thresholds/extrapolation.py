"""`extrapolated_threshold`: the threshold of an infinite network, by finite-size scaling.

A peak lies at x(N) = x_c + a N^(-b), and its width shrinks with the same power: b = 1/2 on random
networks with a finite cutoff, and 1/ν⊥ = 0.9117 on a ring. The widths give b where it is unknown.

References
----------
After R. C. Paule and J. Mandel, J. Res. Natl. Bur. Stand. 87, 377 (1982), for the variance between
networks, and I. Jensen, J. Phys. A 32, 5233 (1999), for ν⊥.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from math import inf, nan
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import stdtrit

from ...common.arguments import Seed
from ...common.display import Printable, Rows
from ...common.progress import announced
from ...networks import JointDegrees, Multiplex
from ...theory.declaration.model import Model
from ...theory.errors import ModelError
from ..engines.randomness import independent
from ..options import positive_number, whole_number
from .estimates import SimulatedThreshold, Status, estimate_rows, standard_error, status_row
from .search import simulated_threshold

Family = JointDegrees | Callable[[int, np.random.Generator], Multiplex]
#: A width is known only once the top is placed to this share of it. Before that, it mostly tells
#: of the window in which the search happened to stop.
_RESOLVED = 0.1
#: To get there, a search is repeated so often at most, each time up to four times as precisely.
_REPEATS = 2


@dataclass(frozen=True, repr=False, eq=False)
class ExtrapolatedThreshold(Printable):
    """The limit of `thresholds`, which follow log x(N) = log `value` + `amplitude` N^-`exponent`.

    The 95% `interval` covers the chance in the runs, in the networks drawn and in the exponent.
    """

    thresholds: tuple[SimulatedThreshold, ...]
    status: Status = "ok"
    reason: str = ""
    value: float = nan
    interval: tuple[float, float] = (nan, nan)
    exponent: float = nan
    amplitude: float = nan
    #: The standard error of an exponent that was measured.
    exponent_error: float = 0.0

    @property
    def sizes(self) -> np.ndarray:
        """The number of nodes for each of `thresholds`."""
        return np.array([len(found.network) for found in self.thresholds])

    def _title(self) -> str:
        return f"Simulated threshold of {self.thresholds[0].model.name}, at infinite size"

    def _rows(self) -> Rows:
        rows = [*estimate_rows(self.thresholds[0].parameter, self.value, self.interval)]
        error = f" ± {self.exponent_error:.2g}" if self.exponent_error else ""
        rows.append(("exponent", f"{self.exponent:.3g}{error}"))
        for size in np.unique(self.sizes):
            values = (f"{t.value:.5g}" for t in self.thresholds if len(t.network) == size)
            rows.append((f"{size} nodes", ", ".join(values)))
        rows.append(status_row(self.status, self.reason))
        return rows


@announced("extrapolation")
def extrapolated_threshold(
    model: Model,
    family: Family,
    sizes: Sequence[int] = (500, 2000, 8000),
    *,
    draws: int = 3,
    exponent: float | None = None,
    precision: float = 0.01,
    rng: Seed = None,
    **options: Any,
) -> ExtrapolatedThreshold:
    """Simulated thresholds of `draws` networks of each size, extrapolated to infinite size.

    Parameters
    ----------
    model : Model
    family : JointDegrees or function
        The function `family(n, rng)` returns a `Multiplex` of n nodes.
    sizes : list of int
        At least three.
    draws : int
    exponent : float, optional
        The b in N^(-b). By default it is 1/2 for a `JointDegrees` without large hubs, and is
        otherwise measured from the widths of the peaks.
    precision, rng, **options
        For each `simulated_threshold`. To measure b, a narrow peak is given a finer precision.

    Returns
    -------
    ExtrapolatedThreshold

    Examples
    --------
    >>> from betac import networks, theory, validation
    >>> model, degrees = theory.models.sis(mu=0.5), networks.JointDegrees.regular(6)
    >>> options = {"draws": 1, "precision": 0.04, "rng": 1}
    >>> found = validation.extrapolated_threshold(model, degrees, (100, 200, 400), **options)
    >>> found.exponent, round(found.value, 1)
    (0.5, 0.1)
    """
    if not (isinstance(family, JointDegrees) or callable(family)):
        raise ModelError(
            "Extrapolation needs networks of several sizes: give a JointDegrees, or a function "
            f"(n, rng) that returns a Multiplex, not a {type(family).__name__}."
        )
    if np.ndim(sizes) != 1 or len(set(sizes)) < 3:
        raise ModelError(f"Give at least three different sizes, not {sizes!r}.")
    each = sorted([whole_number("Each size", n, 2) for n in sizes] * whole_number("draws", draws))
    if exponent is not None:
        exponent = positive_number("exponent", exponent)
    elif options.get("protocol") == "survival":
        raise ModelError('With protocol="survival" there is no peak to measure. Give exponent=.')
    elif isinstance(family, JointDegrees) and _mean_field(family, each[-1]):
        exponent = 0.5
    found = []
    for size, own in zip(each, independent(rng, len(each)), strict=True):
        drawn = (
            family.sample(size, rng=own) if isinstance(family, JointDegrees) else family(size, own)
        )
        search = partial(simulated_threshold, model, drawn, rng=own, **options)
        one = search(precision=precision)
        found.append(one if exponent else _resolved(one, search))
    return extrapolate(tuple(found), exponent)


def _resolved(
    found: SimulatedThreshold, search: Callable[..., SimulatedThreshold]
) -> SimulatedThreshold:
    """The same peak, sought precisely enough for its width to be known."""
    for _ in range(_REPEATS):
        if found.status != "ok" or found.precision <= 1.5 * _RESOLVED * found.width:
            break
        finer = search(precision=float(np.fmax(_RESOLVED * found.width, found.precision / 4)))
        if finer.status != "ok":
            break
        found = finer
    return found


def _mean_field(degrees: JointDegrees, nodes: int) -> bool:
    """Whether the contact layer branches, unlike a ring, and has no degree above √N."""
    return degrees.tabulated and bool(
        degrees.weights @ degrees.k2 > 2 and degrees.k2.max() ** 2 <= nodes
    )


def extrapolate(
    found: tuple[SimulatedThreshold, ...], exponent: float | None
) -> ExtrapolatedThreshold:
    flawed = [one for one in found if one.status != "ok"]
    status = flawed[-1].status if flawed else "ok"
    reason = f"on {len(flawed[-1].network)} nodes, {flawed[-1].reason}" if flawed else ""
    usable = [one for one in found if np.isfinite(one.value)]
    sizes = np.array([len(one.network) for one in usable], float)
    if len(set(sizes)) < 3:
        if not flawed:
            raise ModelError("The family gave fewer than three sizes. It must return n nodes.")
        return ExtrapolatedThreshold(found, status, reason, inf if found[-1].value == inf else nan)
    logs = np.log([one.value for one in usable])
    errors = np.array([standard_error(one.interval) for one in usable])
    exponent_error = 0.0
    if exponent is None:
        widths = np.array([one.width for one in usable])
        known = np.isfinite(widths)
        if len(set(sizes[known])) < 3:
            reason = "too few peaks have a known width. Give a finer precision, or exponent="
            return ExtrapolatedThreshold(found, "too short", reason)
        x, y, noise = np.array([-np.log(sizes), np.log(widths), errors / widths])[:, known]
        (_, exponent), covariance = _line(x, y, noise, rescale=True)
        exponent_error = np.sqrt(covariance[1, 1])
        if not exponent > 2 * exponent_error:
            reason = "the peaks do not narrow with size. Give larger sizes, or exponent="
            return ExtrapolatedThreshold(found, "too short", reason, exponent=exponent)
    limit, amplitude, error = _limit(sizes, logs, errors, exponent)
    shifted = _limit(sizes, logs, errors, exponent - exponent_error)[0]
    reach = stdtrit(len(sizes) - 2, 0.975) * np.hypot(error, shifted - limit)
    low, value, high = np.exp(limit + np.array([-reach, 0, reach])).tolist()
    return ExtrapolatedThreshold(
        found, status, reason, value, (low, high), float(exponent), amplitude, float(exponent_error)
    )


def _limit(
    sizes: np.ndarray, logs: np.ndarray, errors: np.ndarray, exponent: float
) -> tuple[float, float, float]:
    """The intercept, the slope, and the intercept's error.

    What the errors leave unexplained is put down to the draw of the networks, with a variance
    that falls as 1/N (the rule of Paule and Mandel).
    """
    shifts = sizes**-exponent

    def excess(scatter: float) -> float:
        total = np.sqrt(errors**2 + scatter / sizes)
        (limit, slope), _ = _line(shifts, logs, total)
        return float(np.sum(((logs - limit - slope * shifts) / total) ** 2) - (len(sizes) - 2))

    scatter = brentq(excess, 0, 1e4 * sizes.max()) if excess(0) > 0 else 0
    (limit, slope), covariance = _line(shifts, logs, np.sqrt(errors**2 + scatter / sizes))
    return float(limit), float(slope), float(np.sqrt(covariance[0, 0]))


def _line(
    x: np.ndarray, y: np.ndarray, errors: np.ndarray, rescale: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Weighted least squares: intercept and slope, and their covariance."""
    line, covariance = np.polyfit(x, y, 1, w=1 / errors, cov=True if rescale else "unscaled")
    return line[::-1], covariance[::-1, ::-1]
