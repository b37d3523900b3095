"""`simulated_threshold`: the threshold of one network, from simulation alone."""

from math import inf, log, nan, sqrt

import numpy as np

from ...common.arguments import Seed, suggest
from ...networks import Multiplex
from ...solvers.inputs.start import Given, Start
from ...theory.declaration.model import Model
from ...theory.errors import MethodError, ModelError
from ..engines.threads import ThreadPool
from ..options import length_of_time, positive_number
from .bracket import Trials, bracket_onset
from .components import Components
from .estimates import Findings, SimulatedThreshold
from .experiment import POINTS, Experiment, decay_periods
from .infection_graph import must_die_out
from .outbreaks import Variability
from .peak_search import find_peak
from .quasi_stationary import Susceptibility
from .survival import find_half_survival

PROTOCOLS = ("quasi-stationary", "survival", "outbreak")


def simulated_threshold(
    model: Model,
    network: Multiplex,
    *,
    parameter: str = "beta",
    protocol: str | None = None,
    precision: float = 0.02,
    search: tuple[float, float] | None = None,
    duration: float | None = None,
    infected: float | None = None,
    aware: float | None = None,
    start: Given = None,
    workers: int | None = None,
    progress: bool | None = None,
    rng: Seed = None,
) -> SimulatedThreshold:
    """The value of a parameter at which the disease begins to spread on this network.

    Parameters
    ----------
    model : Model
        It needs a value for every parameter but `parameter`.
    network : Multiplex
    parameter : str
    protocol : {"quasi-stationary", "outbreak", "survival"}, optional
        The peak of the susceptibility, which is the default for a model with an endemic state; the
        peak of the variability of outbreak sizes, for one without; or the value at which half of
        the runs last for `duration`.
    precision : float
        Runs grow until the 95% interval lies within this share of the value.
    search : (float, float), optional
        The range to look in. By default the search finds its own.
    duration : float, optional
        For "survival" the length of each run, by default that of `simulate`. Otherwise the longest
        that a replica may run, by default 50,000 infectious periods or more.
    infected, aware : float, optional
        As in `simulate`. `aware` is 0 for "survival" and otherwise 1/2, so that awareness which
        can sustain itself is present.
    start : dict or result, optional
        In place of those two, as in `simulate`. Outbreaks begin at one random node, so for them it
        gives only the healthy population, such as those who are immune.
    workers, progress, rng
        As in `simulate`.

    Returns
    -------
    SimulatedThreshold
        Look at its `.status`: a threshold that cannot be found is a result, and no error.

    Examples
    --------
    >>> from betac import networks, theory, validation
    >>> network = networks.Multiplex.identical(networks.random_regular(100, 6, rng=1))
    >>> model = theory.models.sis(mu=0.5)
    >>> found = validation.simulated_threshold(model, network, precision=0.05, rng=1)
    >>> found.status, round(found.value, 1)
    ('ok', 0.1)
    """
    if positive_number("precision", precision) >= 1:
        raise ModelError(f"precision is a share of the value: 0.02 for ±2%, not {precision!r}.")
    with ThreadPool(workers, progress, "simulating") as pool:
        experiment = Experiment(model, network, parameter, search, pool, rng, start)
        protocol = _protocol(experiment.model, protocol)
        if duration is not None:
            duration = length_of_time("duration", duration, model.clock)
        begun, aware = _start(experiment, protocol, start, infected, aware)
        if protocol == "survival":
            fields = _by_survival(experiment, begun, duration, precision)
        elif protocol == "outbreak":
            fields = _by_outbreaks(experiment, begun, aware, duration, precision)
        else:
            fields = _by_susceptibility(experiment, begun, aware, duration, precision)
    return SimulatedThreshold(
        model.bind(**{parameter: None}), network, parameter, protocol, **fields
    )


def _start(
    experiment: Experiment, protocol: str, start: Given, infected: float | None, aware: float | None
) -> tuple[Start, float]:
    """Where the runs begin, and the aware share of a trial whether awareness sustains itself."""
    if start is None:
        aware = (0.0 if protocol == "survival" else 0.5) if aware is None else aware
        begun = experiment.start(infected, aware)
        if infected == 0:
            raise ModelError("With infected=0 there is no disease to follow. Give a share above 0.")
        return experiment.start(0, aware) if protocol == "outbreak" else begun, aware
    begun = Start.of(experiment.model, experiment.network, start, infected, aware or 0.0)
    present = begun.chances().any(axis=1)
    if protocol == "outbreak" and (present & (begun.statuses >= len(begun.model.states))).any():
        raise ModelError(
            "Each outbreak begins at one random node, so start= can only describe a population "
            'that has never been infected, as in {"R": 0.3}.'
        )
    if protocol != "outbreak" and not present @ experiment.infected:
        raise ModelError("With nobody infected in start= there is no disease to follow.")
    return begun, 0.5 * bool(present @ experiment.aware)


def _protocol(model: Model, protocol: str | None) -> str:
    endemic = model.structure.endemic
    if protocol is None:
        return "quasi-stationary" if endemic else "outbreak"
    if protocol not in PROTOCOLS:
        raise ModelError(f"There is no protocol {protocol!r}. {suggest(protocol, PROTOCOLS)}")
    if endemic and protocol == "outbreak":
        raise MethodError(
            f"In {model.name} the disease can persist, so an outbreak has no final size. "
            'Use protocol="quasi-stationary".'
        )
    if not endemic and protocol != "outbreak":
        raise MethodError(f'{model.name} has no endemic state. Use protocol="outbreak".')
    return protocol


def _by_susceptibility(
    experiment: Experiment, start: Start, aware: float, longest: float | None, precision: float
) -> Findings:
    few = 7 if experiment.discrete else 3
    middle, bracket = log(experiment.guess), None
    components, around = Components(experiment, start), [experiment.low, experiment.high]
    acyclic = must_die_out(experiment.binding(middle))
    if acyclic or not experiment.range_given:
        trials = _survival_trials(experiment, components, few)
        if acyclic:
            reason = "the disease always dies out, since the arcs that carry it form no cycle"
            return _no_threshold(experiment, trials) | {"reason": reason, "value": inf}
        if not len(trials.crossings):
            return _no_threshold(experiment, trials)
        inactive, middle = bracket = trials.bracket
        around = sorted([2 * inactive - middle, middle])
    kept = experiment.awareness_persists(middle, aware)
    initial = components.initial_condition(experiment.grid(around[0], around[1]))
    limit = longest or _longest(experiment, middle, precision)
    found = find_peak(
        experiment,
        bracket,
        lambda at, aim: Susceptibility(experiment, at, initial, kept, limit, aim),
        precision,
        limit,
    )
    if found.get("status") == "no threshold":
        # The curve alone does not tell a disease that never lasts from one that sets in gradually.
        ends, time = np.log(found["curve"].values[[0, -1]]), experiment.time(1000, middle)
        if experiment.still_infected(ends, few, initial.start, time).any():
            found["reason"] += '. Yet the disease can last: try protocol="survival"'
        else:
            found["value"] = inf
    return found | {"awareness_kept": kept}


def _survival_trials(experiment: Experiment, components: Components, replicas: int) -> Trials:
    """Where the disease outlasts the time in which it would die out below its threshold."""
    middle, periods = log(experiment.guess), experiment.decay_periods + 10
    # Events cost the more the further a value lies beyond the onset, so try few at a time.
    points = POINTS if experiment.discrete else POINTS // 2

    def outlasting(periods: float) -> Trials:
        time = experiment.spacing(periods, middle)
        return bracket_onset(
            experiment,
            lambda at: experiment.still_infected(at, replicas, components.start, time),
            1,
            points,
        )

    trials = outlasting(periods)
    if trials.active.any() or (brief := decay_periods(components.largest)) > periods / 2:
        return trials
    # A handful of nodes has a peak, though it may lose the disease soon at every value.
    again = outlasting(brief)
    return again if len(again.crossings) else trials


def _by_outbreaks(
    experiment: Experiment, start: Start, aware: float, longest: float | None, precision: float
) -> Findings:
    # At the threshold of a random network the mean size is of this order.
    critical = len(experiment.network) ** (1 / 3)
    middle, bracket = log(experiment.guess), None
    kept = experiment.awareness_persists(middle, aware)

    def mean_sizes(at: np.ndarray) -> np.ndarray:
        means = Variability(experiment, at, 8, start, kept, 8).moments()[0]
        return means.mean(axis=1, keepdims=True)

    if not experiment.range_given:
        trials = bracket_onset(experiment, mean_sizes, critical)
        if not len(trials.crossings):
            return _no_threshold(experiment, trials)
        _, middle = bracket = trials.bracket
        kept = experiment.awareness_persists(middle, aware)
    replicas = 16 if experiment.discrete else 8
    outbreaks = round(100 * critical / replicas)
    found = find_peak(
        experiment,
        bracket,
        lambda at, _: Variability(experiment, at, replicas, start, kept, outbreaks),
        precision,
        longest or 5 * _longest(experiment, middle, precision),
    )
    return found | {"awareness_kept": kept}


def _by_survival(
    experiment: Experiment, start: Start, duration: float | None, precision: float
) -> Findings:
    time = duration or experiment.binding(log(experiment.guess)).default_duration

    def infected_at(at: np.ndarray) -> np.ndarray:
        return experiment.still_infected(at, 8 if experiment.discrete else 4, start, time)

    trials = bracket_onset(experiment, infected_at, 1)
    if not len(trials.crossings):
        return _no_threshold(experiment, trials)
    return find_half_survival(trials, infected_at, len(experiment.network), precision)


def _longest(experiment: Experiment, position: float, precision: float) -> float:
    periods = max(50_000, 200 * sqrt(len(experiment.network))) * max(1, (0.02 / precision) ** 2)
    return experiment.time(periods, position)


def _no_threshold(experiment: Experiment, trials: Trials) -> Findings:
    always = trials.active[0]
    span = "{} from {:.3g} to {:.3g}".format(experiment.parameter, *experiment.limits)
    return {
        "curve": trials.curve(),
        "status": "no threshold",
        "reason": f"the disease {'spreads' if always else 'dies out'} at every {span}",
        "value": nan if always else inf,
    }
