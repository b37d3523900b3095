"""A model's states and transitions: the unaware above, the aware below."""

from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch
from matplotlib.text import Text

from ..theory.declaration.model import Model, require_model
from ..theory.declaration.structure import Structure
from ..theory.declaration.transitions import Cause
from . import style as look
from .canvas import Canvas, width

Cell = tuple[int, int]

_ROW, _LINE = 1.7, 0.22
#: How far an arrow bows out from the straight line, in inches.
_BOW, _BOW_AROUND = 0.09, 0.8


def state_diagram(model: Model, ax: Axes | None = None) -> Axes:
    """Every state and transition, with its causes. In discrete time (n) is the stage."""
    require_model(model)
    structure = model.structure
    cells = _cells(structure)
    labels: dict[tuple[str, str], list[str]] = defaultdict(list)
    for number, stage in enumerate(structure.stages, 1):
        for transition in stage:
            before = f"({number}) " if len(structure.stages) > 1 else ""
            labels[transition.source, transition.target] += [
                before + _described(structure, cause) for cause in transition.causes
            ]
    widest = max(width(line) for lines in labels.values() for line in lines)
    column = max(2.4, widest + 1.1)
    places = {state: np.array([c * column, -r * _ROW]) for state, (r, c) in cells.items()}
    arrows = {ends: _arrow(ends, cells, places, ends[::-1] in labels) for ends in labels}
    corners = [place + side * 0.45 for place in places.values() for side in (-1, 1)]
    for ends, (_, at, side) in arrows.items():
        size = np.array([max(map(width, labels[ends])), _LINE * len(labels[ends])])
        corners += [at + (side + corner) * (size / 2 + 0.05) for corner in (-1, 1)]
    canvas = Canvas(ax, structure, tuple(np.min(corners, 0)), tuple(np.max(corners, 0)))
    boxes = {state: canvas.state(state, tuple(place)) for state, place in places.items()}
    for ends, (bend, at, side) in arrows.items():
        _connect(canvas, boxes[ends[0]], boxes[ends[1]], bend)
        across, up = ("right", "center", "left")[side[0] + 1], ("top", "center", "bottom")
        canvas.write("\n".join(labels[ends]), tuple(at), ha=across, va=up[side[1] + 1])
    return canvas.ax


def _cells(structure: Structure) -> dict[str, Cell]:
    """Two states share a column if only awareness lies between them."""
    aware, infected = set(structure.aware), set(structure.infected)
    twins: dict[str, str] = {}
    for move in structure.transitions:
        ends = {move.source, move.target}
        if len(ends & aware) == 1 and len(ends & infected) != 1 and not ends & twins.keys():
            twins |= {move.source: move.target, move.target: move.source}
    columns: dict[str, int] = {}
    for state in structure.states:
        columns[state] = columns.get(twins.get(state, state), len(set(columns.values())))
    return {state: (int(state in aware), columns[state]) for state in structure.states}


def _arrow(
    ends: tuple[str, str], cells: dict[str, Cell], places: dict[str, np.ndarray], both_ways: bool
) -> tuple[float, np.ndarray, np.ndarray]:
    """Its bend, the anchor of its label, and the side of the anchor on which the label lies."""
    (row, column), (to_row, to_column) = (cells[end] for end in ends)
    start, step = places[ends[0]], places[ends[1]] - places[ends[0]]
    length = float(np.hypot(*step))
    right = np.array([step[1], -step[0]]) / length
    bow, along = _BOW if both_ways else 0.0, 0.5
    if row == to_row and abs(column - to_column) > 1:
        outward = np.array([0, -1 if row else 1])
        bow = _BOW_AROUND + 0.45 * (abs(column - to_column) - 2 + (both_ways and step[0] < 0))
    elif column == to_column:
        outward = right
    else:
        outward = -right if both_ways or step[0] > 0 else right
        outward = -outward if row == to_row == 1 else outward
        crossed = row != to_row and {(row, to_column), (to_row, column)} <= set(cells.values())
        along = 0.3 if crossed else 0.5
    side = np.sign(np.round(outward, 6)).astype(int)
    at = start + along * step + outward * (bow + 0.07)
    return 2 * bow / length * float(outward @ right), at, side


def _connect(canvas: Canvas, source: Text, target: Text, bend: float) -> None:
    arrow = FancyArrowPatch(
        source.get_position(),
        target.get_position(),
        patchA=source.get_bbox_patch(),
        patchB=target.get_bbox_patch(),
        connectionstyle=f"arc3,rad={bend}",
        arrowstyle="-|>",
        mutation_scale=13 * canvas.scale,
        shrinkA=3,
        shrinkB=3,
        color="0.2",
        linewidth=canvas.scale,
        zorder=5,  # After the boxes, which know their size only once they are drawn.
    )
    arrow.set_in_layout(False)
    canvas.ax.add_patch(arrow)


def _described(structure: Structure, cause: Cause) -> str:
    rate = look.formula(cause.rate)
    if cause.kind == "spontaneous":
        return "always" if cause.rate == 1 and structure.clock == "discrete" else rate
    rate = f"({rate})" if cause.rate.is_Add else rate
    resting = set(structure.resting)
    groups = {"aware": structure.aware, "infected": structure.infected}
    named = (
        name for name, states in groups.items() if {*states} & resting == {*cause.by} & resting
    )
    who = next(named, look.text(" or ".join(cause.by)))
    if cause.kind == "population":
        return f"{rate} × {who} share"
    whom = "neighbour" if cause.layer == "awareness" else "contact"
    if cause.kind == "contact":
        return f"{rate} per {who} {whom}"
    rule = f"if share of {who} {whom}s {'>' if cause.strict else '≥'} {look.formula(cause.level)}"
    return rule if cause.rate == 1 else f"{rate} {rule}"
