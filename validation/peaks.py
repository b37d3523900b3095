"""The statistics of a measured curve: its errors, its peaks, and the top of one of them."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval, polyvander

#: A fit reaches from the top down to e^-DROP of it, on either side. Over that range a cubic in the
#: logarithms finds the top of the complete graph's exact curve to 0.1%; a parabola is 0.8% off.
DROP = 0.5
_DRAWS, _FINE = 2000, np.linspace(-1, 1, 401)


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
        """The points from which the curve falls beyond doubt on both sides, before it rises higher."""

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
    def of(cls, profile: Profile, rng: np.random.Generator) -> "Top":
        """The interval comes from fitting again with the errors redrawn, as Student's t."""
        low, high = profile.positions[[0, -1]]
        middle, half = (low + high) / 2, (high - low) / 2
        # About half of the points decide where the top lies.
        freedom = len(profile.logs) * (profile.replicas - 1) / 2
        noise = rng.standard_normal((_DRAWS, len(profile.logs))) * profile.errors
        noise *= np.sqrt(freedom / rng.chisquare(freedom, (_DRAWS, 1)))
        noise[0] = 0
        fit = np.linalg.pinv(polyvander((profile.positions - middle) / half, 3))
        cubics = np.einsum("dp,cp->cd", profile.logs + noise, fit)
        curves = polyval(_FINE, cubics)
        tops = _FINE[curves.argmax(axis=1)]
        drops = curves.max(axis=1, keepdims=True) - curves[:, [0, -1]]
        ends = np.quantile(tops, [0.025, 0.975]) + np.array([-0.5, 0.5]) * (_FINE[1] - _FINE[0])
        bend = -polyval(tops[0], polyder(cubics[:, 0], 2))
        return cls(
            middle + half * tops[0],
            (middle + half * ends[0], middle + half * ends[1]),
            half / np.sqrt(bend) if bend > 0 else np.nan,
            drops[0],
            (curves[:, [curves[0].argmax()]] - curves[:, [0, -1]]).std(axis=0),
            bool(np.abs(ends).max() < 1),
        )

    @property
    def precision(self) -> float:
        return float(np.abs(np.expm1(np.array(self.interval) - self.position)).max())
