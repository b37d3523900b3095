"""Anderson's acceleration of an iteration x -> G(x) on non-negative numbers, with its guard.

Of the last few steps it takes the combination whose residual is least. Near the fixed point that
is GMRES on the linearised map, at one evaluation of G a step and with no derivative.

Like every secant method it is drawn to any root, also to one that the iteration itself leaves: an
infection of 0 above the threshold, or a mode that another one outgrows. The way to such a
*repelling* root points against the step G(x) - x. The guard never goes against that step, and never
takes away all of an unknown at once.

References
----------
After D. G. Anderson, J. ACM 12, 547 (1965); H. F. Walker and P. Ni, SIAM J. Numer. Anal. 49, 1715
(2011); and A. S. Banerjee, P. Suryanarayana and J. E. Pask, Chem. Phys. Lett. 647, 31 (2016), who
extrapolate only now and then.
"""

import numpy as np
from scipy.linalg.lapack import dposv, dpotrf

from .arrays import Floats
from .tolerances import LINEAR_RANGE

#: The steps that are remembered, and the most numbers that they may take.
_DEPTH, _MOST_NUMBERS = 20, 10**8
#: With more unknowns, memory sets the speed, so differences are kept in single precision. No digit
#: of the result depends on them.
_LARGE = 10**5
#: Where progress ends, the steps are halved down to this share.
_LEAST_DAMPING = 1 / 4
#: An extrapolation leaves this share of each unknown that matters. Any other may fall or rise by
#: the square of this factor.
_KEPT = 1 / 4


def precision_for(size: int) -> type:
    """The type of the weights and differences of so many unknowns."""
    return np.float32 if size > _LARGE else np.float64


def largest(values: Floats) -> float:
    """The maximum norm, without a copy."""
    return float(max(values.max(), -values.min()))


class Anderson:
    """One iteration in `size` unknowns, whose residual must halve within `patience` steps.

    Only every `period`-th step is extrapolated. That suits a map which carries probability along a
    chain of unknowns, and so needs several steps to recover from an extrapolation.

    Examples
    --------
    >>> x, anderson = np.ones(1), Anderson(1, patience=10)
    >>> for _ in range(8):
    ...     x = anderson.advance(x, np.cos(x), np.cos(x) - x, weights=np.ones(1))
    >>> x.round(6)
    array([0.739085])
    """

    def __init__(self, size: int, patience: int, period: int = 1):
        self._history, self._patience, self._period = _History(size), patience, period
        self._least = [np.inf, np.inf]
        #: The share of the step G(x) - x that is taken.
        self.damping = 1.0
        #: The steps since the residual last halved.
        self.idle = 0
        #: The weighted length of the last extrapolation, which estimates the error.
        self.distance = np.inf
        #: Whether the last step was turned round, to lead away from a repelling root.
        self.leaving = False

    @property
    def stalled(self) -> bool:
        return self.idle > self._patience

    def watch(self, *residuals: float) -> None:
        """Note the progress, in one norm or two."""
        self.idle += 1
        for norm, residual in enumerate(residuals):
            if residual < self._least[norm] / 2:
                self._least[norm], self.idle = residual, 0

    def damp(self) -> bool:
        """Halve the steps, which may overshoot, and begin anew. False if they are short already."""
        if self.damping <= _LEAST_DAMPING:
            return False
        self.damping, self.idle, self._least = self.damping / 2, 0, [np.inf, np.inf]
        self._history.clear()
        return True

    def advance(
        self, point: Floats, image: Floats, residual: Floats, weights: Floats, plain: bool = False
    ) -> Floats:
        """The next point, from `image` = G(`point`). A `plain` step is not extrapolated.

        The `residual` is G(x) - x times the `weights`, and a weight times its unknown is at most
        about 1. The arrays are kept until the next call, and must not change.
        """
        history, self.distance, self.leaving = self._history, np.inf, False
        if self.damping < 1:
            image = point + self.damping * (image - point)
        if plain:
            history.clear()
        history.add(image, residual)
        if not history.steps or history.steps % self._period:
            return image
        change = history.extrapolation()
        weighted = change * weights
        fall, rise = -float(weighted.min()), float(weighted.max())
        self.distance = max(fall, rise)
        if (along := residual @ weighted) < -self.damping * (residual @ residual):
            is_straight = along < -0.9 * np.linalg.norm(residual) * np.linalg.norm(weighted)
            worst = np.abs(residual).argmax()
            is_long = self.distance > LINEAR_RANGE or (
                is_straight and change[worst] < -image[worst] / 2
            )
            # Plain steps in between may spiral round a root, which is wanted even if it repels.
            self.leaving = bool(is_long and (is_straight or self._period == 1))
            if self.leaving:
                # The way back to the repelling root shows how far one may go forwards.
                change, fall, rise = -change, rise, fall
            elif is_straight or self._period == 1:
                return image
        if (excess := max(fall / (1 - _KEPT), rise)) > 1:
            change /= excess
        after = image + change
        return np.clip(after, _KEPT**2 * image, image / _KEPT**2, out=after)


class _History:
    """The differences between the last images of an iteration, and between their residuals."""

    def __init__(self, size: int):
        self._depth = min(max(_MOST_NUMBERS // (2 * size), 3), _DEPTH, size)
        self._images: Floats = np.empty((self._depth, size), precision_for(size))
        self._residuals = np.empty_like(self._images)
        self._products = np.zeros((self._depth, self._depth))
        self._rounding = 10 * float(np.finfo(self._images.dtype).eps)
        self.clear()

    def clear(self) -> None:
        self.steps = 0
        self._last: tuple[Floats, Floats] | None = None

    def add(self, image: Floats, residual: Floats) -> None:
        last, self._last = self._last, (image, residual)
        if last is None:
            return
        row, used = self.steps % self._depth, min(self.steps + 1, self._depth)
        np.subtract(image, last[0], out=self._images[row])
        np.subtract(residual, last[1], out=self._residuals[row])
        products = self._residuals[:used] @ self._residuals[row]
        self._products[row, :used] = self._products[:used, row] = products
        # This ridge keeps steps that are parallel to within rounding from being told apart.
        self._products[row, row] *= 1 + self._rounding
        self.steps = self.steps + 1 if 0 < products[row] < np.inf else 0

    def extrapolation(self) -> Floats:
        """What to add to the last image to make the residual least."""
        assert self._last is not None
        used, kind = min(self.steps, self._depth), self._images.dtype
        newest_first = (self.steps - 1 - np.arange(used)) % used
        products = self._products[newest_first][:, newest_first]
        # A pivot of Cholesky's factor is the part of a step that the newer ones do not span. An
        # older step without one says the same as they do, but of where the map was different.
        factor, failed_at = dpotrf(products)
        novel = factor.diagonal() ** 2 > 10 * self._rounding * products.diagonal()
        novel[failed_at - 1 if failed_at else used :] = False
        wanted = self._residuals[:used] @ self._last[1].astype(kind, copy=False)
        kept, shares = newest_first[novel], np.zeros(used, kind)
        shares[kept] = dposv(products[novel][:, novel], -wanted[kept])[1]
        return shares @ self._images[:used]
