"""Sliding motion: a rate that jumps at some share can hold it there, and stall an integrator.

If the share rises below that level and falls above it, the equations have no ordinary solution.
An integrator crosses the level back and forth in steps as short as its tolerance, without end.
The same holds for the mean share or count of a node's neighbours, as in a fraction rule.
"""

import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from ..theory.declaration.acts import act_of
from ..theory.declaration.observables import Neighbours, Share
from ..theory.declaration.structure import Structure
from ..theory.declaration.transitions import Cause
from ..theory.errors import MethodError
from .errors import ConvergenceError
from .numerics.arrays import Floats
from .numerics.radau import Derivative

#: To pass a jump once, an integrator evaluates its two sides in turn a few dozen times.
_CROSSINGS = 400
#: No headway in so many: neither in the unknowns, nor in the time, in units of its scale.
_HEADWAY = 0.02
#: A derivative has jumped if its slope is this many times the inverse of the model's time scale.
_STEEP = 1e3


class StuckAtJump(ConvergenceError, MethodError):
    """The method's equations have no solution beyond some time."""


def guarded(derivative: Derivative, structure: Structure, time_scale: float) -> Derivative:
    """The same derivative, which raises once the integration is stuck at a jump."""
    if not any(map(_jumps, structure.causes)):
        return derivative
    # How often each unknown's derivative has jumped since `then`. Many nodes may pass one by one.
    crossings: dict[int, int] = {}
    then, there = -np.inf, np.zeros(1)
    before, earlier = np.zeros(1), np.zeros(1)

    def watched(time: float, point: Floats) -> Floats:
        nonlocal then, there, before, earlier
        change = derivative(time, point)
        gaps = np.abs(change - earlier)
        unknown = int(gaps.argmax())
        if max(abs(time - then) / time_scale, np.abs(point - there).max()) > _HEADWAY:
            then, there = time, point.copy()
            crossings.clear()
        elif gaps[unknown] * time_scale > _STEEP * np.abs(point - before).max():
            crossings[unknown] = crossings.get(unknown, 0) + 1
            if crossings[unknown] > _CROSSINGS:
                raise _stuck(structure, time)
        before, earlier = point.copy(), change.copy()
        return change

    return watched


def _jumps(cause: Cause) -> bool:
    steps = cause.rate.atoms(Relational, sp.Heaviside, sp.sign, sp.floor, sp.ceiling)
    return bool(act_of(cause).quorum) or any(step.has(Share, Neighbours) for step in steps)


def _stuck(structure: Structure, time: float) -> StuckAtJump:
    moves = " or ".join(str(t) for t in structure.transitions if any(map(_jumps, t.causes)))
    causes = list(filter(_jumps, structure.causes))
    remedy = "Make the switch smooth, as with (1 + tanh((share - level) / 0.001)) / 2"
    if any(act_of(cause).quorum or cause.rate.has(Neighbours) for cause in causes):
        averaged = 'Use closure="binomial", which averages over the neighbours'
        remedy = f"{averaged}. {remedy}" if any(c.rate.has(Share) for c in causes) else averaged
    return StuckAtJump(
        f"At the time {time:.4g} a share is stuck where the rate of {moves} jumps: it rises below "
        f"that level and falls above it. {remedy}, or simulate the model."
    )
