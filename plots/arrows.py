"""Where a diagram's arrows bend and their labels stand, so that nothing hides anything else."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

#: A point or a size in inches; several points; or boxes, as rows of two opposite corners.
Inches = NDArray[np.float64]
Ends = tuple[str, str]

#: How far an arrow may bow out to its left. Two opposite arrows bow at least the second amount.
_BOWS = (0.0, 0.09, 0.45, -0.45, 0.8, -0.8, 1.25, -1.25, 1.7, -1.7)
#: How far along its arrow a label may stand, and the gap that it keeps.
_ALONG, _GAP = (0.5, 0.36, 0.64, 0.26, 0.74), 0.05
_STEPS = np.linspace(0, 1, 81)[:, None]


@dataclass(frozen=True)
class Arrow:
    """`bend` is Matplotlib's `rad`, `curve` are points on it, and `label` is the box of its label.

    `clashes` counts what it or its label lies on.
    """

    bend: float
    curve: Inches
    label: Inches
    clashes: int


def arranged(boxes: Mapping[str, Inches], sizes: Mapping[Ends, Inches]) -> dict[Ends, Arrow]:
    """An arrow for each pair of states, with a label of the given size."""
    centres = {state: box.mean(axis=0) for state, box in boxes.items()}
    middle = np.mean(list(centres.values()), axis=0)
    order = sorted(sizes, key=lambda ends: np.hypot(*(centres[ends[0]] - centres[ends[1]])))
    curves: dict[Ends, tuple[float, Inches]] = {}
    for ends in order:
        others = [box for state, box in boxes.items() if state not in ends]
        bows = _BOWS[1:] if ends[::-1] in sizes else (_BOWS[0], *_BOWS[2:])
        tried = {bow: _curve(centres[ends[0]], centres[ends[1]], bow) for bow in bows}
        apexes = [_apex(curve) for bow, curve in curves.values() if bow]
        costs = {bow: _cost(bow, curve, others, apexes, middle) for bow, curve in tried.items()}
        bow = min(bows, key=costs.__getitem__)
        curves[ends] = (bow, tried[bow])
    found: dict[Ends, Arrow] = {}
    lines = [curve for _, curve in curves.values()]
    for ends, (bow, curve) in curves.items():
        filled = [*boxes.values(), *(arrow.label for arrow in found.values())]
        sides = (np.sign(bow),) if abs(bow) == _BOWS[1] else _outward_first(curve, middle)
        spots = [_beside(curve, *spot, sizes[ends]) for spot in product(_ALONG, sides)]
        clashes = [_overlaps(spot, filled) + _crossed([spot], lines, 0) for spot in spots]
        best = int(np.argmin(clashes))
        bend = -2 * bow / float(np.hypot(*(curve[-1] - curve[0])))
        found[ends] = Arrow(bend, curve, spots[best], clashes[best])
    return found


def _cost(
    bow: float, curve: Inches, boxes: list[Inches], apexes: list[Inches], middle: Inches
) -> tuple[int, bool, float, float]:
    """An arrow avoids other states, then other arrows, then bending, and then the middle."""
    doubled = any(np.hypot(*(_apex(curve) - other)) < 2 * _GAP for other in apexes)
    inward = -float(np.hypot(*(_apex(curve) - middle)))
    return _crossed(boxes, [curve], 2 * _GAP), doubled, abs(bow), inward


def _apex(curve: Inches) -> Inches:
    return curve[len(curve) // 2]


def _left_of(step: Inches) -> Inches:
    return np.array([-step[1], step[0]]) / np.hypot(*step)


def _curve(start: Inches, end: Inches, bow: float) -> Inches:
    return start + _STEPS * (end - start) + 4 * _STEPS * (1 - _STEPS) * bow * _left_of(end - start)


def _outward_first(curve: Inches, middle: Inches) -> tuple[int, int]:
    left = _left_of(curve[-1] - curve[0])
    outward = left @ (_apex(curve) - middle) + _GAP * left[1]
    return (1, -1) if outward >= 0 else (-1, 1)


def _beside(curve: Inches, along: float, side: float, size: Inches) -> Inches:
    """The box of this size that just clears the curve's tangent there."""
    at = round(along * (len(curve) - 1))
    normal = side * _left_of(curve[at + 1] - curve[at - 1])
    corner = np.where(abs(normal) > _GAP, np.sign(normal), 0)
    centre = curve[at] + _GAP * normal + corner * size / 2
    return np.array([centre - size / 2, centre + size / 2])


def _overlaps(box: Inches, others: list[Inches]) -> int:
    """Lettering on lettering counts as many crossed lines, for it cannot be read at all."""
    low, high = np.array(others).transpose(1, 0, 2)
    return len(_BOWS) * int(((box[0] < high + _GAP) & (low - _GAP < box[1])).all(axis=1).sum())


def _crossed(boxes: list[Inches], curves: list[Inches], margin: float) -> int:
    points = np.array(curves)
    inside = (((low - margin < points) & (points < high + margin)).all(-1) for low, high in boxes)
    return sum(int(each.any(axis=1).sum()) for each in inside)
