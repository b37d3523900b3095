"""A model's states and transitions: the unaware above, the aware below."""

from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch
from matplotlib.text import Text

from ..theory.declaration.acts import act_of
from ..theory.declaration.model import Model, require_model
from ..theory.declaration.observables import Neighbours, Observable, Sender, Share, Time
from ..theory.declaration.structure import Structure
from ..theory.declaration.transitions import Cause
from . import style as look
from .arrows import Arrow, Ends, Inches, arranged
from .canvas import Canvas, height, width

Cell = tuple[int, int]
Labels = dict[Ends, list[str]]

#: In inches: the least distance of rows and of columns, and the margins about a state's name.
_ROW, _COLUMN, _PADDING = 1.7, 2.4, (0.1, 0.17)
#: By how much the states are moved apart, until no label lies on anything.
_SPREADS = (1.0, 1.25, 1.55)
#: A diagram with more arrows, or a label of more inches, has letters on its arrows and a key.
_MOST_ARROWS, _WIDEST = 20, 3.2
#: The inches between two lines of the key, whose scripts would otherwise touch.
_LEADING = 0.04


def state_diagram(model: Model, ax: Axes | None = None) -> Axes:
    """Draw every state and transition of a model, with its causes.

    Aware states stand in the lower row with a blue rim, and infected ones are filled. In discrete
    time a number in brackets is the stage. Where the causes would crowd the arrows, letters take
    their place, and a key stands below.

    Parameters
    ----------
    model : Model
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure of the right size is made.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from betac import plots, theory
    >>> ax = plots.state_diagram(theory.models.uau_sis())
    """
    require_model(model)
    structure = model.structure
    labels, notes = _labels(structure), [*dict.fromkeys(map(_explained, structure.observables))]
    lines = [line for each in labels.values() for line in each]
    crowded = len(labels) > _MOST_ARROWS or max(map(width, lines), default=0) > _WIDEST
    if not crowded:
        boxes, arrows = _laid_out(structure, labels)
    if crowded or any(arrow.clashes for arrow in arrows.values()):
        keys = {line: _key(number) for number, line in enumerate(dict.fromkeys(lines))}
        labels = {ends: [", ".join(keys[line] for line in each)] for ends, each in labels.items()}
        notes = [*(f"{key}: {line}" for line, key in keys.items()), *notes]
        boxes, arrows = _laid_out(structure, labels)
    drawn = [*boxes.values(), *(x for arrow in arrows.values() for x in (arrow.curve, arrow.label))]
    low, high = (edge(np.concatenate(drawn), axis=0) for edge in (np.min, np.max))
    tops = low[1] - 0.15 - np.cumsum([0, *(height(note) + _LEADING for note in notes)])
    right = max([high[0], *(low[0] + width(note) for note in notes)])
    canvas = Canvas(ax, structure, (low[0] - 0.15, tops[-1]), (right + 0.15, high[1] + 0.15))
    states = {state: canvas.state(state, tuple(box.mean(axis=0))) for state, box in boxes.items()}
    for (source, target), arrow in arrows.items():
        _connect(canvas, states[source], states[target], arrow.bend)
        canvas.write("\n".join(labels[source, target]), tuple(arrow.label.mean(axis=0)))
    for note, top in zip(notes, tops, strict=False):
        canvas.write(note, (low[0], top - height(note) / 2), ha="left")
    return canvas.ax


def _key(number: int) -> str:
    """a to z, then aa and onward."""
    return (_key(number // 26 - 1) if number >= 26 else "") + chr(ord("a") + number % 26)


def _laid_out(structure: Structure, labels: Labels) -> tuple[dict[str, Inches], dict[Ends, Arrow]]:
    sizes = {
        ends: np.array([max(map(width, lines)), sum(map(height, lines))])
        for ends, lines in labels.items()
    }
    halves = {s: np.add(_PADDING, (width(look.text(s), 12) / 2, 0)) for s in structure.states}
    widest = max((size[0] for size in sizes.values()), default=0)
    column = max(
        min(_COLUMN, 1.2 + 2 * widest), widest + 2 * max(x for x, _ in halves.values()) + 0.6
    )
    for spread in _SPREADS:
        centres = {
            s: spread * np.array([c * column, -r * _ROW]) for s, (r, c) in _cells(structure).items()
        }
        boxes = {s: np.array([at - halves[s], at + halves[s]]) for s, at in centres.items()}
        arrows = arranged(boxes, sizes)
        if not any(arrow.clashes for arrow in arrows.values()):
            break
    return boxes, arrows


def _cells(structure: Structure) -> dict[str, Cell]:
    """Two states share a column if only awareness lies between them."""
    aware, infected = set(structure.aware), set(structure.infected)
    twins: dict[str, str] = {}
    for source, target in ((t.source, x) for t in structure.transitions for x in t.targets):
        ends = {source, target}
        if len(ends & aware) == 1 and len(ends & infected) != 1 and not ends & twins.keys():
            twins |= {source: target, target: source} if source != target else {}
    columns: dict[str, int] = {}
    for state in structure.states:
        columns[state] = columns.get(twins.get(state, state), len(set(columns.values())))
    return {state: (int(state in aware), columns[state]) for state in structure.states}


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


def _labels(structure: Structure) -> Labels:
    labels: Labels = defaultdict(list)
    for number, stage in enumerate(structure.stages, 1):
        before = f"({number}) " if len(structure.stages) > 1 else ""
        for move in stage:
            for target, chance in move.outcomes:
                after = f", then {look.formula(chance)}" if move.branches else ""
                if target != move.source:
                    causes = (_described(structure, cause) for cause in move.causes)
                    labels[move.source, target] += [before + cause + after for cause in causes]
    return labels


def _described(structure: Structure, cause: Cause) -> str:
    act, rate = act_of(cause), look.formula(cause.rate)
    if act.spontaneous:
        return "always" if cause.rate == 1 and structure.clock == "discrete" else rate
    rate = f"({rate})" if cause.rate.is_Add else rate
    resting = set(structure.resting)
    groups = {"aware": structure.aware, "infected": structure.infected}
    named = (
        name for name, states in groups.items() if {*states} & resting == {*cause.by} & resting
    )
    who = next(named, look.text(" or ".join(cause.by)))
    if act.share:
        return f"{rate} × {who} share"
    if act.in_groups:
        several = len({each.layer for each in map(act_of, structure.causes) if each.in_groups}) > 1
        return f"{rate} per all-{who} group" + f" ({look.text(act.layer)})" * several
    if act.quorum is None:
        return f"{rate} per {who} {_whom(act.layer)}"
    level = f"{'>' if act.quorum.strict else '≥'} {look.formula(act.quorum.level)}"
    rule = f"if share of {who} {_whom(act.layer)}s {level}"
    return rule if cause.rate == 1 else f"{rate} {rule}"


def _whom(layer: str | None) -> str:
    usual = {"awareness": "neighbour", "contact": "contact"}
    return usual.get(str(layer), f"{look.text(layer)} neighbour")


def _explained(symbol: Observable) -> str:
    """What an observable in a rate stands for."""
    states = look.text(" or ".join(symbol.by))
    if isinstance(symbol, Neighbours):
        meaning = f"the number of {_whom(symbol.layer)}s in {states}"
    elif isinstance(symbol, Share):
        meaning = f"the share of all nodes in {states}"
    elif isinstance(symbol, Sender):
        meaning = f"{look.formula(symbol.of)} of the neighbour who acts"
    else:
        meaning = "the time" if isinstance(symbol, Time) else "the weight of the edge"
    return f"{look.formula(symbol)} is {meaning}"
