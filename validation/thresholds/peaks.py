"""The statistics of a measured curve: its errors, its peaks, and the top of one of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval, polyvander
from scipy.special import stdtrit

#: A fit reaches from the top down to e^-DROP of it, on either side. Over that range a cubic in the
#: logarithms finds the top of the complete graph's exact curve to 0.1%; a parabola is 0.8% off.
DROP = 0.5
_FINE = np.linspace(-1, 1, 1001)


class Scan(Protocol):
    """Runs at several positions, each in independent replicas."""

    name: str
    positions: np.ndarray

    @property
    def duration(self) -> float: ...

    @property
    def shortfall(self) -> float: ...

    def extend(self, factor: float) -> None: ...

    def moments(self) -> np.ndarray: ...

    def height(self, mean: np.ndarray, square: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True)
class Profile:
    """The logarithm of a scan's height, with its standard error, and the mean number of nodes."""

    positions: np.ndarray
    logs: np.ndarray
    errors: np.ndarray
    means: np.ndarray
    replicas: int

    @classmethod
    def of(cls, scan: Scan) -> "Profile":
        """By the jackknife over the replicas."""
        moments = scan.moments()
        replicas, total = moments.shape[2], moments.sum(axis=2, keepdims=True)
        whole, partial = (
            np.log(np.maximum(scan.height(*means), 1e-6))
            for means in (total / replicas, (total - moments) / (replicas - 1))
        )
        variance = (replicas - 1) * partial.var(axis=1)
        # Few replicas know their variance badly, and neighbouring positions have much the same.
        variance = np.convolve(np.pad(variance, 1, "edge"), [0.25, 0.5, 0.25], "valid")
        return cls(
            scan.positions, whole[:, 0], np.sqrt(variance), moments[0].mean(axis=1), replicas
        )

    def joined(self, other: "Profile") -> "Profile":
        """This profile, and the other's points outside its range."""
        outside = (other.positions < self.positions[0]) | (other.positions > self.positions[-1])
        columns = np.hstack([self._columns, other._columns[:, outside]])
        positions, logs, errors, means = columns[:, np.argsort(columns[0])]
        return Profile(positions, logs, errors, means, self.replicas)

    @property
    def _columns(self) -> np.ndarray:
        return np.array([self.positions, self.logs, self.errors, self.means])

    def summits(self) -> list[int]:
        """The points from which the curve surely falls on both sides, before it rises higher."""

        def falls(top: int, side: range) -> bool:
            for other in side:
                fall = self.logs[top] - self.logs[other]
                if fall < 0:
                    return False
                if fall > 0.1 + 3 * np.hypot(self.errors[top], self.errors[other]):
                    return True
            return False

        last = len(self.logs)
        return [
            top
            for top in range(last)
            if falls(top, range(top - 1, -1, -1)) and falls(top, range(top + 1, last))
        ]


@dataclass(frozen=True)
class Top:
    """The maximum of a cubic through a profile. `drops` are from there to either end."""

    position: float
    interval: tuple[float, float]
    width: float
    drops: np.ndarray
    drop_errors: np.ndarray
    #: The interval keeps clear of both ends.
    inside: bool

    @classmethod
    def of(cls, profile: Profile, earlier: Sequence[Profile] = ()) -> "Top":
        """The interval is where the cubic's slope cannot be told from 0 (Fieller's method).

        The points of `earlier` profiles join in where they lie within this one's range.
        """
        low, high = profile.positions[[0, -1]]
        middle, half = (low + high) / 2, (high - low) / 2
        # Weights go by the whole profile, as a point's own error rises and falls with its height.
        points = np.hstack(
            [
                [p.positions, p.logs, p.errors, np.full(len(p.logs), np.mean(p.errors**2) + 1e-30)]
                for p in (profile, *earlier)
            ]
        )
        positions, logs, errors, typical = points[:, abs(points[0] - middle) < 1.05 * half]
        powers, weights = polyvander((positions - middle) / half, 3), typical**-0.5
        fit = np.linalg.pinv(powers * weights[:, None]) * weights
        # How the cubic's height and slope, all along the window, depend on each point.
        heights, slopes = polyval(_FINE, fit).T, polyval(_FINE, polyder(fit)).T
        curve, cubic = heights @ logs, fit @ logs
        top = int(curve.argmax())
        # About half of the points decide where the top lies. Residuals can only add to the error.
        freedom = len(profile.logs) * (profile.replicas - 1) / 2
        misfit = np.sum((logs - powers @ cubic) ** 2 / typical)
        variances = errors**2 * max(1, (freedom + misfit) / (freedom + len(logs) - len(cubic)))
        steep = abs(slopes @ logs) > stdtrit(freedom, 0.975) * np.sqrt(slopes**2 @ variances)
        before, after = _FINE[:top][steep[:top]], _FINE[top + 1 :][steep[top + 1 :]]
        bend = -polyval(_FINE[top], polyder(cubic, 2))
        return cls(
            middle + half * _FINE[top],
            (middle + half * before.max(initial=-1), middle + half * after.min(initial=1)),
            half / np.sqrt(bend) if bend > 0 else np.nan,
            curve[top] - curve[[0, -1]],
            np.sqrt((heights[top] - heights[[0, -1]]) ** 2 @ variances),
            bool(len(before) and len(after)),
        )

    @property
    def precision(self) -> float:
        return float(np.abs(np.expm1(np.array(self.interval) - self.position)).max())
