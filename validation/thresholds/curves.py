"""A measured curve: its standard errors by the jackknife, and its local maxima.

References
----------
After B. Efron, The Jackknife, the Bootstrap and Other Resampling Plans (SIAM, 1982).
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np


class Scan(Protocol):
    """Runs at several positions, each in independent replicas."""

    name: str
    positions: np.ndarray
    #: Whether a replica's chance errors at different positions are correlated.
    coupled: bool

    @property
    def duration(self) -> float: ...

    @property
    def shortfall(self) -> float:
        """How many times longer the runs must be before their averages can be trusted."""

    def extend(self, factor: float) -> None: ...

    def moments(self) -> np.ndarray:
        """[mean or mean square, position, replica]"""

    def height(self, mean: np.ndarray, square: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True)
class LogCurve:
    """The logarithm of a scan's height, with its standard error, and the mean number of nodes."""

    positions: np.ndarray
    logs: np.ndarray
    errors: np.ndarray
    means: np.ndarray
    replicas: int
    #: For a coupled scan, D[position, replica], such that D Dᵀ is the covariance of the `logs`.
    deviations: np.ndarray | None = None

    @classmethod
    def of(cls, scan: Scan) -> "LogCurve":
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
        deviations = (partial - partial.mean(axis=1, keepdims=True)) * np.sqrt(1 - 1 / replicas)
        return cls(
            scan.positions,
            whole[:, 0],
            np.sqrt(variance),
            moments[0].mean(axis=1),
            replicas,
            deviations if scan.coupled else None,
        )

    @property
    def variance(self) -> float:
        """One for the whole curve, as a point's own error rises and falls with its height."""
        return float(np.mean(self.errors**2) + 1e-14)

    @property
    def noise(self) -> np.ndarray:
        """[position, source]: the errors of the `logs`, from independent sources of variance 1."""
        independent = np.sqrt(self.variance) * np.eye(len(self.logs))
        return independent if self.deviations is None else self.deviations

    @property
    def freedom(self) -> int:
        """The degrees of freedom with which the noise is known."""
        return (self.replicas - 1) * (len(self.logs) if self.deviations is None else 1)

    def joined(self, other: "LogCurve") -> "LogCurve":
        """This curve, and the other's points outside its range."""
        outside = (other.positions < self.positions[0]) | (other.positions > self.positions[-1])
        columns = np.hstack([self._columns, other._columns[:, outside]])
        positions, logs, errors, means = columns[:, np.argsort(columns[0])]
        return LogCurve(positions, logs, errors, means, self.replicas)

    @property
    def _columns(self) -> np.ndarray:
        return np.array([self.positions, self.logs, self.errors, self.means])

    def local_maxima(self) -> list[int]:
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
