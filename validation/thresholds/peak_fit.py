"""The top of a measured peak by generalised least squares, with Fieller's interval.

A polynomial of low degree misplaces the top of a skewed peak, by an amount that longer runs do not
shrink: a cubic by up to 12% of the peak's width. So the logarithm of the height is written as

    y(x) = Σ_k c_k P_k(x),    k = 0, ..., 9,

in Legendre's polynomials over the window, and the terms beyond the parabola count as errors of
known size, like the noise (generalised least squares). Short runs then give nearly a parabola,
whose interval includes what it leaves out. Long runs determine the higher terms, one by one.

Over a window in which y falls by d, the sizes are s_k = 0.4 d (0.6 √d)^(k - 2). They bound the
coefficients of exact curves, for windows centred or not: those of complete graphs of 20 to 10^5
nodes, of a star, a bipartite graph and a ring, and of Reed-Frost outbreaks.

References
----------
After E. C. Fieller, J. R. Stat. Soc. B 16, 175 (1954).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legder, legval, legvander
from scipy.linalg import block_diag
from scipy.special import chdtri, stdtrit

from .curves import LogCurve

#: A window should reach from the top down to e^-DROP of it, on either side. A narrower one hardly
#: shows the curvature, and a wider one has large terms of high degree.
DROP = 0.5
_DEGREE = 9
_FINE = np.linspace(-1, 1, 2001)
#: [place in the window, term]: each polynomial's value, slope and second derivative.
_VALUES, _SLOPES, _CURVATURES = (legval(_FINE, legder(np.eye(_DEGREE + 1), m)).T for m in range(3))


@dataclass(frozen=True)
class PeakFit:
    """The maximum of a curve. `drops` are from there to either end of the window.

    `width` is that of the Gaussian which has the curve's mean curvature over the window. It is NaN
    where that curvature cannot be told from 0.
    """

    position: float
    interval: tuple[float, float]
    width: float
    drops: np.ndarray
    drop_errors: np.ndarray
    #: The interval keeps clear of both ends.
    inside: bool

    @classmethod
    def of(cls, curve: LogCurve, earlier: Sequence[LogCurve] = ()) -> "PeakFit":
        """The interval is where the slope cannot be told from 0 (Fieller's method).

        The points of `earlier` curves join in where they lie within this one's range.
        """
        low, high = curve.positions[[0, -1]]
        middle, half = (low + high) / 2, (high - low) / 2
        curves = (curve, *earlier)
        points = np.hstack(
            [[c.positions, c.logs, np.full(len(c.logs), c.variance)] for c in curves]
        )
        within = abs(points[0] - middle) < 1.05 * half
        positions, logs, variances = points[:, within]
        terms, covariance, response = _fit((positions - middle) / half, logs, variances)
        # The fit takes the points for independent. Where they are not, that may hide some noise.
        assumed = response * np.sqrt(variances)
        measured = response @ block_diag(*(c.noise for c in curves))[within]
        hidden = measured @ measured.T - assumed @ assumed.T
        heights = _VALUES @ terms
        top = int(heights.argmax())

        def errors(rows: np.ndarray) -> np.ndarray:
            fitted, more = (np.sum(rows @ part * rows, axis=1) for part in (covariance, hidden))
            return np.sqrt(fitted + np.maximum(more, 0))

        student = stdtrit(curve.freedom, 0.975)
        steep = abs(_SLOPES @ terms) > student * errors(_SLOPES)
        before, after = _FINE[:top][steep[:top]], _FINE[top + 1 :][steep[top + 1 :]]
        curvature = -_CURVATURES[top, 2] * terms[2]
        curved = -terms[2] > 2 * np.sqrt(covariance[2, 2])
        return cls(
            middle + half * _FINE[top],
            (middle + half * before.max(initial=-1), middle + half * after.min(initial=1)),
            half / np.sqrt(curvature) if curved else np.nan,
            heights[top] - heights[[0, -1]],
            errors(_VALUES[top] - _VALUES[[0, -1]]),
            bool(len(before) and len(after)),
        )

    @property
    def precision(self) -> float:
        return float(np.abs(np.expm1(np.array(self.interval) - self.position)).max())


def _fit(x: np.ndarray, y: np.ndarray, variances: np.ndarray) -> tuple[np.ndarray, ...]:
    """The coefficients c_k, their covariance, and their derivatives by y.

    A peak of another shape than the exact ones shows by its misfit. The sizes are then doubled
    until it fits. What misfit remains is put down to the noise.
    """
    weighted, target = legvander(x, _DEGREE) / np.sqrt(variances)[:, None], y / np.sqrt(variances)
    parabola = np.linalg.lstsq(weighted[:, :3], target)[0]
    depth = float(np.clip(np.ptp(_VALUES[:, :3] @ parabola), DROP / 2, 4 * DROP))
    sizes = 0.4 * depth * (0.6 * np.sqrt(depth)) ** np.arange(1, _DEGREE - 1)
    freedom = len(x) - 3
    for factor in (1, 2, 4):
        design = np.vstack([weighted, np.eye(_DEGREE + 1)[3:] / (factor * sizes[:, None])])
        inverse, wanted = np.linalg.pinv(design), np.append(target, np.zeros(len(sizes)))
        terms = inverse @ wanted
        misfit = np.sum((wanted - design @ terms) ** 2)
        if misfit <= (allowed := chdtri(freedom, 0.05)):
            break
    covariance = inverse @ inverse.T * max(1, misfit / allowed)
    return terms, covariance, inverse[:, : len(x)] / np.sqrt(variances)
