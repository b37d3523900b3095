"""Steady states and trajectories."""

from contextlib import suppress
from numbers import Real

import numpy as np

from ..theory.algebra.chain import has_fraction_rule
from ..theory.declaration.model import Model
from ..theory.errors import ModelError
from .dynamics import follow, mean_over_cycle, settle
from .errors import ConvergenceError
from .inputs.occupancy import site_weights, starting_shares
from .inputs.rates import Network
from .methods.mean_field.onset import onset
from .methods.pair.system import Pair
from .methods.pair.threshold import pair_at_rest
from .problem import Problem
from .results import State, Trajectory

#: The infected share that starts an outbreak whose final size is asked for.
SEED = 1e-6
_RECORD_BYTES = 2**30


def steady_state(
    model: Model,
    network: Network,
    method: str | None = None,
    *,
    infected: float | None = None,
    aware: float = 0.0,
    closure: str | None = None,
) -> State:
    """The state at rest: endemic if the equations have such a root, and else disease-free.

    Where the start matters, it is followed through time. A fraction rule starts from 20%
    `infected` unless told otherwise, and may end in a cycle. A model without an endemic state
    starts from its disease-free state with a millionth infected, and gives its `final_size`.
    """
    problem = Problem.checked(model, network, method, closure)
    system, structure = problem.system(), model.structure
    if infected is None and not aware and not has_fraction_rule(structure) and structure.endemic:
        # Certain events, such as μ = 0 or 1, can make the root singular. Time still leads there.
        with suppress(ConvergenceError):
            shares = pair_at_rest(system) if isinstance(system, Pair) else system.at_rest()
            return State(model, network, shares.T, problem.method)
    if infected is None and not aware and not structure.endemic:
        start = (1 - SEED) * onset(problem, problem.values()).shares
        start[model.states.index(structure.seed)] += SEED
    else:
        start = uniform_start(problem, 0.2 if infected is None else infected, aware)
    point, period = settle(system, system.begin(start))
    return State(model, network, mean_over_cycle(system, point, period).T, problem.method, period)


def trajectory(
    model: Model,
    network: Network,
    method: str | None = None,
    *,
    duration: float = 100,
    infected: float = 0.2,
    aware: float = 0.0,
    points: int | None = None,
    closure: str | None = None,
) -> Trajectory:
    """The state over time, from a share `infected`, with a share `aware` of the others.

    It is recorded at `points` times from 0 to `duration`: by default at every step up to 1,000,
    or at 201 times of a continuous model, and at fewer where that would take over a gigabyte.
    """
    problem = Problem.checked(model, network, method, closure)
    system, start = problem.system(), uniform_start(problem, infected, aware)
    times = _times(model, duration, points, max(2, _RECORD_BYTES // start.nbytes))
    records = np.empty((len(times), *start.T.shape))
    for record, point in zip(records, follow(system, system.begin(start), times), strict=True):
        record[:] = system.occupancy(point).T
    return Trajectory(model, network, problem.method, times, records)


def uniform_start(problem: Problem, infected: float, aware: float) -> np.ndarray:
    shares = starting_shares(problem.model, infected, aware)
    return np.repeat(shares[:, None], len(site_weights(problem.network)), axis=1)


def _times(model: Model, duration: float, points: int | None, room: int) -> np.ndarray:
    discrete = model.clock == "discrete"
    if not (isinstance(duration, Real) and 0 < duration < np.inf) or (discrete and duration % 1):
        kind = "whole number of steps" if discrete else "time"
        raise ModelError(f"duration must be a positive {kind}, not {duration!r}.")
    if points is None:
        points = min(1001 if discrete else 201, room)
    elif not (isinstance(points, int | np.integer) and 2 <= points <= 8 * room):
        raise ModelError(f"points must be a whole number from 2 to {8 * room:,}, not {points!r}.")
    times = np.linspace(0, float(duration), points)
    return np.unique(times.round().astype(int)) if discrete else times
