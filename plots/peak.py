"""The curve from which a simulated threshold was read, with the theories beside it."""

from collections.abc import Iterable
from math import isfinite

import numpy as np
from matplotlib.axes import Axes

from ..solvers import FiniteThreshold, Threshold
from ..theory.methods.finite import FiniteSize
from ..validation import CrossCheck, SimulatedThreshold
from . import style as look
from .style import PlotError

Theory = Threshold | FiniteThreshold

_HEIGHTS = {"susceptibility": r"susceptibility $\chi$", "survival": "share of runs that survive"}


def susceptibility(
    result: SimulatedThreshold | CrossCheck,
    ax: Axes | None = None,
    *,
    theories: Theory | Iterable[Theory] = (),
) -> Axes:
    """The peak of a simulated threshold, its 95% interval, and a line for each theory.

    Parameters
    ----------
    result : SimulatedThreshold or CrossCheck
        A cross-check brings its own theories.
    ax : Axes, optional
    theories : list of Threshold or FiniteThreshold
        The theory of finite networks also draws the curve that it predicts.

    Returns
    -------
    Axes

    Examples
    --------
    >>> from betac import networks, plots, theory, validation
    >>> network = networks.Multiplex.identical(networks.random_regular(100, 6, rng=1))
    >>> model = theory.models.sis(mu=0.5)
    >>> ax = plots.susceptibility(validation.cross_check(model, network, precision=0.05, rng=1))
    """
    found = result.simulated if isinstance(result, CrossCheck) else result
    if not isinstance(found, SimulatedThreshold):
        raise PlotError(
            "This picture takes the result of validation.simulated_threshold or "
            f"validation.cross_check, not a {type(result).__name__}."
        )
    given = [theories] if isinstance(theories, Theory) else list(theories)
    marks = _marks(result, given, found)
    ax, curve = look.axes(ax, (6.2, 3.6)), found.curve
    joined = {"color": "black", "linestyle": "-", "linewidth": 0.6}
    look.points(ax, curve.values, curve.heights, curve.errors, None, joined)
    if isfinite(found.value):
        ax.axvspan(*found.interval, color="0.82", zorder=0, label=f"simulation: {found.value:.4g}")
        ax.axvline(found.value, color="0.4", linewidth=0.8)
    for name, value in marks:
        ax.axvline(value, label=f"{look.text(name)}: {value:.4g}", **look.next_line(ax))
    for each in [getattr(result, "finite", None), *given]:
        if isinstance(each, FiniteThreshold) and each.chain and curve.name == "susceptibility":
            # In steps of about half the peak's width.
            values = each.limit * (1 + each.effective_nodes**-0.5) ** np.linspace(-5, 8, 90)
            label = "predicted curve"
            ax.plot(values, each.susceptibility(values), color="crimson", label=label, scalex=False)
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


def _marks(
    result: object, theories: list[Theory], found: SimulatedThreshold
) -> list[tuple[str, float]]:
    marks = [(each.method, each.value) for each in getattr(result, "comparisons", ())]
    for theory in theories:
        if not (finite := isinstance(theory, FiniteThreshold)):
            look.require(theory, Threshold, "results of solvers.threshold as its theories")
        if theory.parameter != found.parameter:
            raise PlotError(
                f"The simulation varies {found.parameter}, but the threshold by {theory.method} is "
                f"in {theory.parameter}. Give both the same parameter."
            )
        marks.append((FiniteSize.name if finite else theory.method, float(theory.value)))
    return [(name, value) for name, value in marks if isfinite(value)]
