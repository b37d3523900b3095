"""A surface for diagrams, measured in inches, whose lettering shrinks with the Axes."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.text import Text
from matplotlib.textpath import TextPath

from ..theory.declaration.structure import Structure
from . import style as look

Point = tuple[float, float]

_LETTERING = 9.5


class Canvas:
    def __init__(self, ax: Axes | None, structure: Structure, low: Point, high: Point):
        width, height = high[0] - low[0], high[1] - low[1]
        self.ax, self._structure = look.axes(ax, (width, height)), structure
        room = [side / self.ax.figure.dpi for side in self.ax.bbox.size]
        self.scale = 1.0 if ax is None else min(room[0] / width, room[1] / height, 1.4)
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

    def write(self, text: str, at: Point, size: float = _LETTERING, **style: Any) -> Text:
        usual: dict[str, Any] = {"ha": "center", "va": "center", "color": "black", "usetex": False}
        return self.ax.text(*at, text, fontsize=size * self.scale, **usual | style)


def width(line: str, size: float = _LETTERING) -> float:
    """Of a line of text, in inches."""
    return float(TextPath((0, 0), line, size=size).vertices[:, 0].max()) / 72
