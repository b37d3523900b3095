"""The probability trees of a discrete model, with the names that its derivation uses."""

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp
from matplotlib.axes import Axes

from ..theory.declaration.model import Model, require_model
from ..theory.methods.notation import NodeNotation
from . import style as look
from .canvas import Canvas, Point, width
from .style import PlotError

_LEAF, _BETWEEN = 0.5, 0.35


@dataclass(frozen=True)
class _Branch:
    """A state after `stage` stages, reached with `chance`."""

    state: str
    stage: int
    chance: str
    onward: tuple["_Branch", ...]

    @property
    def leaves(self) -> int:
        return sum(branch.leaves for branch in self.onward) or 1

    def walk(self) -> Iterator["_Branch"]:
        yield self
        for branch in self.onward:
            yield from branch.walk()


def probability_trees(model: Model, ax: Axes | None = None) -> Axes:
    """For each state, the ways through the stages of one step, and their probabilities.

    `theory.derive(model, "mmca")` defines the symbols.
    """
    require_model(model)
    if model.clock != "discrete":
        raise PlotError(
            f"{model.name} is in continuous time, so it has no probability trees. Draw its "
            "state_diagram, or the trees of model.discretised()."
        )
    notation = NodeNotation(model.structure, "mean", time=())
    trees = [_grown(notation, state, 0, "") for state in model.states]
    branches = [branch for tree in trees for branch in tree.walk()]
    box = max(width(look.text(branch.state), 10) for branch in branches) + 0.2
    level = max(width(branch.chance) for branch in branches if branch.chance) + box + 0.45
    across = level * len(model.structure.stages) + box + _BETWEEN
    rows = [trees[first : first + 2] for first in range(0, len(trees), 2)]
    heights = [max(tree.leaves for tree in row) * _LEAF + _BETWEEN for row in rows]
    low = (-box / 2 - 0.1, _BETWEEN - sum(heights))
    canvas = Canvas(ax, model.structure, low, (low[0] + 2 * across - _BETWEEN + 0.2, 0))
    for number, row in enumerate(rows):
        for column, tree in enumerate(row):
            top = -sum(heights[:number]) - (heights[number] - _BETWEEN - tree.leaves * _LEAF) / 2
            _draw(canvas, tree, (column * across, top), level, box)
    return canvas.ax


def _grown(notation: NodeNotation, state: str, stage: int, chance: str) -> _Branch:
    """Stages that cannot move the node are passed over."""
    stages = notation.structure.stages
    leaving = ((n, t) for n in range(stage, len(stages)) for t in stages[n] if t.source == state)
    number, move = next(leaving, (0, None))
    if move is None:
        return _Branch(state, stage, chance, ())
    fires = sp.S.One if move.certain else notation.field(move.causes)
    ways = [(state, 1 - fires)] * (not move.certain) + [(move.target, fires)]
    onward = (_grown(notation, end, number + 1, look.formula(odds)) for end, odds in ways)
    return _Branch(state, stage, chance, tuple(onward))


def _draw(canvas: Canvas, tree: _Branch, corner: Point, level: float, box: float) -> Point:
    """Draw a tree below and right of the corner, and return where its root stands."""
    left, top = corner
    x, middle = left + tree.stage * level, top - tree.leaves * _LEAF / 2
    for branch in tree.onward:
        end, height = _draw(canvas, branch, (left, top), level, box)
        fork = x + box / 2 + 0.12
        path = [x, fork, fork, end], [middle, middle, height, height]
        canvas.ax.plot(*path, color="0.3", linewidth=0.9 * canvas.scale, linestyle="-")
        canvas.write(branch.chance, (end - level / 2 + 0.06, height + 0.025), va="bottom")
        top -= branch.leaves * _LEAF
    canvas.state(tree.state, (x, middle), 10)
    return x, middle
