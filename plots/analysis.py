"""Pictures of the answers that follow a threshold."""

import numpy as np
from matplotlib.axes import Axes

from ..solvers import Reproduction, trajectory
from . import style as look
from .style import PlotError

#: The infected share from which an outbreak is drawn.
_SEED = 1e-6


def early_growth(result: Reproduction, ax: Axes | None = None) -> Axes:
    """An outbreak from a millionth infected on a logarithmic axis, beside its exponential growth.

    Parameters
    ----------
    result : Reproduction
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> from betac import networks, plots, solvers, theory
    >>> model = theory.models.sir(beta=0.2, mu=0.5)
    >>> ax = plots.early_growth(solvers.reproduction(model, networks.JointDegrees.regular(6)))
    """
    look.require(result, Reproduction, "a result of solvers.reproduction")
    model, state, rate = result.model, result.disease_free, result.growth_rate
    if state is None or rate is None or not 1e-4 < abs(rate) < np.inf:
        raise PlotError("This result has no exponential growth or decay to draw.")
    start = {name: (1 - _SEED) * state.share(name) for name in model.states[1:]}
    start[model.structure.seeds[0]] = _SEED
    # The seed has grown a hundredfold after 4.6/r, and has reached everybody after 14/r.
    duration = 20 / abs(rate) if model.clock == "continuous" else int(np.ceil(20 / abs(rate)))
    run = trajectory(
        model, state.network, result.method, duration=duration, start=start, closure=result.closure
    )
    ax, anchor = look.axes(ax), len(run) // 4
    straight = run.infected[anchor] * np.exp(rate * (run.times - run.times[anchor]))
    look.line(ax, run.times, run.infected, f"{result.method}, $R_0$ = {result.number:.3g}", {})
    shown = straight <= 1
    look.line(ax, run.times[shown], straight[shown], f"growth at the rate {rate:.3g}", {})
    ax.set_yscale("log")
    return look.finish(ax, "step" if model.clock == "discrete" else "time", look.share("infected"))
