"""A surface for diagrams, measured in inches, whose lettering shrinks with the Axes."""

from functools import lru_cache

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.text import Text
from matplotlib.textpath import TextPath

from ..theory.declaration.structure import Structure
from . import style as look

Point = tuple[float, float]

#: The size of a label in points, the points to an inch, and the spacing of lines.
_LETTERING, _POINTS, _LEADING = 9.5, 72, 1.45


class Canvas:
    def __init__(self, ax: Axes | None, structure: Structure, low: Point, high: Point):
        width, height = high[0] - low[0], high[1] - low[1]
        self.ax, self._structure = look.axes(ax, (width, height)), structure
        space = [side / self.ax.figure.dpi for side in self.ax.bbox.size]
        self.scale = 1.0 if ax is None else min(space[0] / width, space[1] / height, 1.4)
        self.ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
        self.ax.set_axis_off()

    def state(self, name: str, at: Point, size: float = 12) -> Text:
        """Infected states are vermilion, and aware ones have a heavy blue rim."""
        ill, aware = name in self._structure.infected, name in self._structure.aware
        box = {
            "boxstyle": "round,pad=0.45,rounding_size=0.55",
            "facecolor": [0.62 + 0.38 * part for part in to_rgb(look.VERMILION)] if ill else "0.96",
            "edgecolor": look.BLUE if aware else "0.35",
            "linewidth": (2.0 if aware else 0.8) * self.scale,
        }
        return self.write(look.text(name), at, size, bbox=box, zorder=4)

    def write(self, text: str, at: Point, size: float = _LETTERING, **style: object) -> Text:
        usual: dict[str, object] = {
            "ha": "center",
            "va": "center",
            "color": "black",
            "usetex": False,
        }
        return self.ax.text(*at, text, fontsize=size * self.scale, **usual | style)  # type: ignore[arg-type]


def width(line: str, size: float = _LETTERING) -> float:
    """Of a line of text, in inches."""
    return _extent(line, size)[0]


def height(line: str, size: float = _LETTERING) -> float:
    """The same with the space to the next line. A fraction makes a line taller."""
    return max(_extent(line, size)[1], size / _POINTS) * _LEADING


@lru_cache(maxsize=1024)
def _extent(line: str, size: float) -> Point:
    wide, tall = np.ptp([(0, 0), *TextPath((0, 0), line, size=size).vertices], axis=0) / _POINTS
    return float(wide), float(tall)
