"""The probability trees of a discrete model, with the names that its derivation uses."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy as sp
from matplotlib.axes import Axes

from ..theory.algebra.chain import paths
from ..theory.algebra.simplify import merged
from ..theory.algebra.symbols import equation
from ..theory.declaration.model import Model, require_model
from ..theory.declaration.structure import Structure
from ..theory.methods.notation import NodeNotation
from ..theory.printing.derivation import Step
from ..theory.printing.letters import Derived, finished
from . import style as look
from .canvas import Canvas, Point, width
from .style import PlotError

#: In inches: the height that a leaf takes, and the gap between two trees.
_LEAF, _BETWEEN = 0.5, 0.35
#: For a stage and a state: each state that the stage may lead to, with its chance.
_Forks = dict[tuple[int, str], dict[str, str]]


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
    """Draw, for each state of a discrete model, the ways through the stages of one step.

    Each branch carries its probability. `theory.derive(model, "mmca")` defines the symbols.

    Parameters
    ----------
    model : Model
        A model in discrete time.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure of the right size is made.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from betac import plots, theory
    >>> ax = plots.probability_trees(theory.models.uau_sis())
    """
    require_model(model)
    if model.clock != "discrete":
        raise PlotError(
            f"{model.name} is in continuous time, so it has no probability trees. Draw its "
            "state_diagram, or the trees of model.discretised()."
        )
    forks = _forks(model.structure)
    trees = [_grown(forks, state, 0, "") for state in model.states]
    branches = [branch for tree in trees for branch in tree.walk()]
    box = max(width(look.text(branch.state), 10) for branch in branches) + 0.2
    level = max(width(branch.chance or "1") for branch in branches) + box + 0.45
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


def _forks(structure: Structure) -> _Forks:
    """The chances in the derivation's letters, which step aside for the user's."""
    places: list[tuple[int, str, str]] = []

    def chances(marked: Structure, _: frozenset[str]) -> Derived:
        notation = NodeNotation(marked, "mean", time=())
        ways: dict[tuple[int, str, str], sp.Expr] = defaultdict(sp.Add)
        for number, stage in enumerate(marked.stages):
            for state in dict.fromkeys(move.source for move in stage):
                for end, path, factors in paths(replace(marked, stages=(stage,)), state):
                    fields = ((notation.field(move.causes), fired) for _, move, fired in path)
                    odds = [field if fired else 1 - field for field, fired in fields]
                    ways[number, state, end] += sp.Mul(*odds, *map(notation.local, factors))
        places.extend(ways)
        return [Step("forks", "", tuple(equation(0, merged(x)) for x in ways.values()))], None

    (step,), _ = finished(structure, frozenset(), chances)
    forks: _Forks = defaultdict(dict)
    for (number, state, end), each in zip(places, step.equations, strict=True):
        if each.rhs != 0:
            forks[number, state][end] = look.formula(each.rhs)
    return forks


def _grown(forks: _Forks, state: str, stage: int, chance: str) -> _Branch:
    """Stages that cannot move the node are passed over."""
    number = min((n for n, source in forks if source == state and n >= stage), default=None)
    ways = {} if number is None else forks[number, state]
    onward = (_grown(forks, end, (number or 0) + 1, odds) for end, odds in ways.items())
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
