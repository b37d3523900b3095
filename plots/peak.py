"""The curve from which a simulated threshold was read, with the theories beside it."""

from collections.abc import Iterable
from math import isfinite
from typing import Any

from matplotlib.axes import Axes

from ..solvers import Threshold
from . import style as look
from .style import PlotError

_HEIGHTS = {"susceptibility": r"susceptibility $\chi$", "survival": "share of runs that survive"}


def susceptibility(
    result: Any, ax: Axes | None = None, *, theories: Iterable[Threshold] = ()
) -> Axes:
    """The peak of a `simulated_threshold`, its 95% interval, and a line for each theory.

    A `cross_check` brings its own theories.
    """
    found = getattr(result, "simulated", result)
    if not hasattr(found, "curve"):
        raise PlotError(
            "This picture takes the result of validation.simulated_threshold or "
            f"validation.cross_check, not a {type(result).__name__}."
        )
    marks = _marks(result, [theories] if isinstance(theories, Threshold) else theories, found)
    ax, curve = look.axes(ax, (6.2, 3.6)), found.curve
    joined = {"color": "black", "linestyle": "-", "linewidth": 0.6}
    look.points(ax, curve.values, curve.heights, curve.errors, None, joined)
    if isfinite(found.value):
        ax.axvspan(*found.interval, color="0.82", zorder=0, label=f"simulation: {found.value:.4g}")
        ax.axvline(found.value, color="0.4", linewidth=0.8)
    for name, value in marks:
        ax.axvline(value, label=f"{look.text(name)}: {value:.4g}", **look.next_line(ax))
    if found.status == "ok":
        # The search may have passed through a far wider range than the peak's.
        near = [found.value, *(value for _, value in marks)]
        low, high = ax.get_xlim()
        ax.set_xlim(max(low, 0.6 * min(near)), min(high, 1.6 * max(near)))
    elif len(curve.values) and curve.values[-1] > 20 * curve.values[0]:
        ax.set_xscale("log")
    if found.status != "ok":
        ax.set_title(found.status, fontsize="medium")
    look.finish(ax, look.symbol(found.parameter), _HEIGHTS.get(curve.name, curve.name))
    if ax.get_legend():
        # Vertical lines would cross a legend inside the frame.
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
    return ax


def _marks(result: Any, theories: Iterable[Threshold], found: Any) -> list[tuple[str, float]]:
    marks = [(each.method, each.value) for each in getattr(result, "comparisons", ())]
    for theory in theories:
        look.require(theory, Threshold, "results of solvers.threshold as its theories")
        if theory.parameter != found.parameter:
            raise PlotError(
                f"The simulation varies {found.parameter}, but the threshold by {theory.method} is "
                f"in {theory.parameter}. Give both the same parameter."
            )
        marks.append((theory.method, float(theory.value)))
    return [(name, value) for name, value in marks if isfinite(value)]
