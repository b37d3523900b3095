"""What the search for a simulated threshold returns."""

from dataclasses import dataclass
from math import isfinite, log, nan
from typing import Literal, TypedDict

import numpy as np

from ...common.display import Printable, Rows
from ...networks import Multiplex
from ...theory.declaration.model import Model

Status = Literal["ok", "no threshold", "several peaks", "too short"]


@dataclass(frozen=True, eq=False)
class Curve:
    """The measured quantity `name` against the parameter's `values`, in ascending order.

    `infected` is the mean share of infected nodes there, or the mean size of an outbreak.
    """

    name: str
    values: np.ndarray
    heights: np.ndarray
    errors: np.ndarray
    infected: np.ndarray


class Findings(TypedDict, total=False):
    """The fields of a SimulatedThreshold that a search fills in."""

    curve: Curve
    status: Status
    reason: str
    value: float
    interval: tuple[float, float]
    peaks: tuple[float, ...]
    width: float
    awareness_kept: bool
    only_wide: bool


@dataclass(frozen=True, repr=False, eq=False)
class SimulatedThreshold(Printable):
    """A threshold, with a 95% `interval` for the chance in the simulation and the fit.

    Unless `status` is "ok", `reason` says what is wrong. `value` is infinite if the disease never
    persists in the range searched, and NaN if nothing could be located. `peaks` lists every peak
    seen, from `value` on, and `width` is that of the first, relative to `value`.
    """

    model: Model
    network: Multiplex
    parameter: str
    protocol: str
    curve: Curve
    status: Status = "ok"
    reason: str = ""
    value: float = nan
    interval: tuple[float, float] = (nan, nan)
    peaks: tuple[float, ...] = ()
    width: float = nan
    #: Whether runs were conditioned on the survival of awareness.
    awareness_kept: bool = False
    #: Whether the runs were "too short" only for the precision asked for, so the interval holds.
    only_wide: bool = False

    @property
    def precision(self) -> float:
        """The further end of the interval from the value, relative to the value."""
        return max(self.value - self.interval[0], self.interval[1] - self.value) / self.value

    def _title(self) -> str:
        return f"Simulated threshold of {self.model.name} on {len(self.network)} nodes"

    def _rows(self) -> Rows:
        rows = [*estimate_rows(self.parameter, self.value, self.interval)]
        rows.append(("protocol", self.protocol))
        rows.append(status_row(self.status, self.reason))
        return rows


def estimate_rows(parameter: str, value: float, interval: tuple[float, float]) -> Rows:
    if not isfinite(value):
        return [(f"{parameter}_c", "none")]
    return [
        (f"{parameter}_c", f"{value:.5g}"),
        ("95% interval", "{:.5g} to {:.5g}".format(*interval)),
    ]


def status_row(status: Status, reason: str) -> tuple[str, str]:
    return "status", f"{status}: {reason}" if reason else status


def standard_error(interval: tuple[float, float]) -> float:
    """That of the logarithm of a value with this 95% interval."""
    return log(interval[1] / interval[0]) / 4
