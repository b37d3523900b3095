"""Steady states and trajectories."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import ceil
from numbers import Real
from typing import Any, cast

import numpy as np

from ..common.batching import declare_batched
from ..common.progress import announced
from ..common.warnings import warn
from ..theory.algebra.chain import has_fraction_rule, has_threshold
from ..theory.declaration.model import Model
from ..theory.declaration.structure import reachable
from ..theory.declaration.timing import last_change, periods, why_no_period
from ..theory.errors import MethodError, ModelError
from ..theory.methods.builtin import BY_NODE
from ..theory.methods.registry import method_named
from ..theory.printing.derivation import exact_values
from .dynamics import follow, mean_over_cycle, settle, settle_driven
from .equilibrium import WellDamped, equilibrium
from .errors import ConvergenceError
from .inputs.occupancy import after_infection
from .inputs.rates import Network
from .inputs.start import Ending, Given, Start
from .methods.base import Solver, System, solver_of
from .numerics.arrays import Floats
from .numerics.diagnostics import diagnosed, report_stability
from .problem import Problem
from .results import State, Trajectory
from .third_argument import method_third

#: The infected share that starts an outbreak whose final size is asked for.
SEED = 1e-6
_RECORD_BYTES = 2**30


@announced("steady state")
@method_third
@diagnosed
def steady_state(
    model: Model,
    network: Network,
    method: str | None = None,
    *,
    infected: float | None = None,
    aware: float = 0.0,
    start: Given = None,
    closure: str | None = None,
    form: str | None = None,
) -> State:
    """The state at rest: endemic if the equations have such a root, and else disease-free.

    With a start, the equations are followed through time from there. So they are for a fraction
    rule and for rates that repeat, from 20% infected, and from beside a root that is
    unstable. The result may then be the mean over a cycle.
    A model without an endemic state, such as SIR, starts from its disease-free state with a
    millionth infected, and gives its `final_size`.

    Parameters
    ----------
    model, network, method, closure, form
        As in `threshold`. The model needs a value for every parameter.
    infected, aware, start : optional
        As in `trajectory`.

    Returns
    -------
    State

    Examples
    --------
    >>> from betac import networks, solvers, theory
    >>> model = theory.models.sis(clock="continuous", beta=0.5, mu=1)
    >>> round(solvers.steady_state(model, networks.JointDegrees.regular(4)).infected, 6)
    0.5
    """
    problem = Problem.checked(model, network, method, closure, form=form)
    if start is None and infected is None and not aware:
        return _without_start(model, problem)
    _timing(problem)  # Rates without a steady state are refused before the start is.
    return _from_start(model, problem, Start.of(problem.model, network, start, infected, aware))


def _without_start(
    model: Model,
    problem: Problem,
    solved: tuple[System, Floats] | None = None,
    sweep: WellDamped | None = None,
) -> State:
    """A sweep may have `solved` the system for its shares at rest already."""
    structure, network = problem.model.structure, problem.network
    constant = _timing(problem) == (0, None)
    if not structure.endemic:
        return _from_start(model, problem, _outbreak(problem))
    if constant and not has_fraction_rule(structure):
        system, shares = solved or (solver_of(problem).system(problem), None)
        if found := equilibrium(problem, system, shares, sweep):
            if found.beside is not None:
                return _from_beside_rest(model, problem, system, found.beside)
            return State(model, network, found.shares.T, problem.method, form=_form(system))
    return _from_start(model, problem, Start.of(problem.model, network))


def _from_start(model: Model, problem: Problem, start: Start) -> State:
    """Where the equations lead."""
    constant_from, period = _timing(problem)
    system, point = _begin(problem, start)
    now = start.time
    if period is None:
        if now < constant_from:
            *_, point = follow(system, point, np.array([now, constant_from]))
            now = constant_from
        shares, point, period = _settled(problem, system, point, now)
    else:
        point, period, now = settle_driven(system, point, period, now)
        shares = mean_over_cycle(system, point, period, now)
        period = period if problem.model.structure.endemic else 1
    report_stability("not checked: the equations were followed here from a start")
    shares, ever = start.declared(shares.T)
    network, form = problem.network, _form(system)
    return State(model, network, shares, problem.method, period, form, ever, now, point)


def _from_beside_rest(model: Model, problem: Problem, system: System, beside: Floats) -> State:
    """Where the equations lead from beside an unstable state at rest."""
    try:
        shares, point, period = _settled(problem, system, beside, 0.0)
    except ConvergenceError as error:
        raise type(error)(
            f"The state at rest of {model.name} is unstable. From beside it: {error}"
        ) from None
    report_stability("not checked: the equations were followed here from an unstable state at rest")
    network, form = problem.network, _form(system)
    return State(model, network, shares.T, problem.method, period, form, point=point)


def _settled(
    problem: Problem, system: System, point: Floats, now: float
) -> tuple[Floats, Floats, float]:
    """At constant rates: the attractor's mean shares, one of its points, and its period."""
    point, period = settle(system, point, partial(solver_of(problem).polished, system), now)
    shares = system.occupancy(point) if period == 1 else mean_over_cycle(system, point, period, now)
    return shares, point, period


@announced("trajectory")
@method_third
@diagnosed
def trajectory(
    model: Model,
    network: Network,
    method: str | None = None,
    *,
    duration: float = 100,
    infected: float | None = None,
    aware: float = 0.0,
    start: Given = None,
    points: int | None = None,
    closure: str | None = None,
    form: str | None = None,
) -> Trajectory:
    """The state over time.

    Parameters
    ----------
    model, network, method, closure, form
        As in `threshold`. The model needs a value for every parameter.
    duration : float
        The time to follow, or the number of steps.
    infected : float, optional
        The share of the nodes that is infected at the start; by default 0.2.
    aware : float
        The share of the others that is aware, spread evenly over the aware states.
    start : dict or result, optional
        In place of those two: for each state, a share of the nodes or a list of their labels. The
        rest begin in the first state. An earlier result goes on from where and when it ended.
    points : int, optional
        How many times to record. The default is every step up to 1,000, or 201 times of a
        continuous model, and fewer where that would take over a gigabyte.

    Returns
    -------
    Trajectory

    Examples
    --------
    >>> from betac import networks, solvers, theory
    >>> model = theory.models.sis(beta=0.5, mu=0.5)
    >>> ring = networks.Multiplex.identical(networks.ring(5))
    >>> solvers.trajectory(model, ring, duration=1, start={"I": [0]})[-1].by_node().tolist()
    [0.5, 0.5, 0.0, 0.0, 0.5]
    """
    problem = Problem.checked(model, network, method, closure, form=form)
    begun = Start.of(problem.model, network, start, infected, aware)
    system, point = _begin(problem, begun)
    shape = system.occupancy(point).T.shape
    times = _times(model, duration, points, max(2, _RECORD_BYTES // (8 * int(np.prod(shape)))))
    times = times + (begun.time if model.clock == "continuous" else int(begun.time))
    records = np.empty((len(times), shape[0], len(model.states)))
    # Most models' states say by themselves who has been infected.
    plain = np.array_equal(begun.statuses >= len(model.states), after_infection(model))
    ever = None if plain or problem.model.structure.endemic else np.empty_like(records)
    for number, last in enumerate(follow(system, point, times)):
        records[number], once = begun.declared(system.occupancy(last).T)
        if ever is not None:
            ever[number] = once
    return Trajectory(model, network, problem.method, times, records, _form(system), ever, last)


def _timing(problem: Problem) -> tuple[float, float | None]:
    """The time from which the rates are constant, and else their period."""
    model = problem.model
    if periods(model.structure) is not None:
        return 0.0, problem.period()
    if (last := last_change(model.structure, exact_values(model.values))) is None:
        raise MethodError(
            f"{why_no_period(model.structure)} A steady state needs rates that repeat or become "
            "constant. Use solvers.trajectory, whose last state has the final size."
        )
    return ceil(last) + 1, None


def _steady_states(
    models: list[Model], network: Network, _: object, method: str | None = None, **options: Any
) -> Iterator[State]:
    """For a sweep: `steady_state` of one model at several values."""
    problems = [Problem.checked(model, network, method) for model in models] * (len(models) > 1)
    # A value of 0 can change a model's kind, and it is then solved alone.
    together = {n: p for n, p in enumerate(problems) if p.model.structure == models[0].structure}
    systems = {n: solver_of(problem).system(problem) for n, problem in together.items()}
    rests = solver_of(problems[0]).all_at_rest(list(systems.values())) if systems else iter(())
    sweep = WellDamped()
    for n, model in enumerate(models):
        if n in together and (shares := next(rests)) is not None:
            yield diagnosed(_without_start)(model, together[n], (systems[n], shares), sweep)
        else:
            yield steady_state(model, network, method, **options)


def _side_by_side(model: Model, method: str | None = None, **options: object) -> int:
    solver = method_named(BY_NODE if method is None else method)
    plain = isinstance(solver, Solver) and model.structure.endemic and not options
    return cast(Solver, solver).side_by_side(model) if plain else 1


declare_batched(steady_state, _steady_states, _side_by_side)


def _outbreak(problem: Problem) -> Start:
    """The disease-free state, with a trace of infection."""
    model, network = problem.model, problem.network
    if not has_threshold(model.structure):
        return Start.of(model, network, infected=SEED)
    shares = solver_of(problem).onset(problem, problem.values()).shares
    if shares is None:
        return Start.of(model, network, infected=SEED)
    moves = model.structure.transitions
    at_risk = [
        not reachable([state], moves).isdisjoint(model.structure.carriers) for state in model.states
    ]
    if shares[at_risk].sum(axis=0).max() < SEED:
        warn(
            f"Left without the disease, every node of {model.name} becomes immune, and the "
            "outbreak starts only then. Give infected= or start= for one that begins at once."
        )
    seeds = np.isin(model.states, model.structure.seeds)
    seeded = np.broadcast_to(SEED * seeds / seeds.sum(), shares.T.shape)
    chances = np.hstack([(1 - SEED) * shares.T, seeded])
    return Start(model, network, earlier=Ending(model.states, network, chances=chances))


def _begin(problem: Problem, start: Start) -> tuple[System, np.ndarray]:
    system = solver_of(problem).system(replace(problem, model=start.tracked))
    chances = start.chances()
    point = system.begin(chances)
    # The same method goes on with its correlations too.
    method, last = start.earlier.point if start.earlier and start.earlier.point else ("", point)
    if method == problem.method:
        last = solver_of(problem)._restored(system, last)
    if method == problem.method and last.shape == point.shape:
        # Those never infected were found as a difference, and have its rounding.
        same = np.allclose(system.occupancy(last), chances, rtol=1e-9, atol=1e-14)
        point = last if same else point
    if not np.allclose(system.occupancy(point), chances, rtol=0, atol=1e-9):
        raise MethodError(
            f"{problem.method} cannot tell apart the nodes that this start does. Give start a "
            'share for each state, or use method="mmca" or "pair" on a Multiplex.'
        )
    return system, point


def _form(system: System) -> str:
    return getattr(system, "form", "")


def _times(model: Model, duration: float, points: int | None, most: int) -> np.ndarray:
    discrete = model.clock == "discrete"
    if not (isinstance(duration, Real) and 0 < duration < np.inf) or (discrete and duration % 1):
        kind = "whole number of steps" if discrete else "time"
        raise ModelError(f"duration must be a positive {kind}, not {duration!r}.")
    if points is None:
        points = min(1001 if discrete else 201, most)
    elif not (isinstance(points, int | np.integer) and 2 <= points <= 8 * most):
        raise ModelError(f"points must be a whole number from 2 to {8 * most:,}, not {points!r}.")
    times = np.linspace(0, float(duration), points)
    return np.unique(times.round().astype(int)) if discrete else times
