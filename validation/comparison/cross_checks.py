"""`cross_check`: every analytic threshold that applies, beside the simulated one."""

from collections.abc import Iterable
from dataclasses import replace
from math import ceil, inf
from typing import Any

import numpy as np

from ...common.arguments import Seed, keywords, suggest
from ...common.progress import announced
from ...networks import JointDegrees, Multiplex
from ...solvers import ConvergenceError, FiniteThreshold
from ...solvers.finite.peak import predicted
from ...solvers.inputs.rates import in_range
from ...theory.declaration.model import Model, require_parameter
from ...theory.errors import MethodError, ModelError
from ...theory.methods.finite import FiniteSize
from ..engines.binding import require_inputs
from ..options import generator, positive_number
from ..thresholds.estimates import SimulatedThreshold
from ..thresholds.search import simulated_threshold
from .predictions import Claims, Methods, Prediction, Theory, claimed, method_names, theories
from .prevalence import checked_values, default_values, prevalence_curves
from .question import Question
from .result import CrossCheck
from .verdicts import Comparison, compare

#: The nodes drawn from a JointDegrees.
NODES = 10_000
#: A method that was not named is left out if it would take more seconds than this.
_MOST_SECONDS = 5
#: One that sees only the degrees is as slow on a small network as on a large one, and of less use
#: there. It gets a second for so many nodes, in which their simulation takes about as long.
_NODES_A_SECOND = 2000


@announced("cross-check")
def cross_check(
    model: Model,
    network: Multiplex | JointDegrees,
    *,
    methods: Methods | None = None,
    claims: Claims = None,
    tolerance: float = 0.05,
    parameter: str = "beta",
    closure: str | None = None,
    prevalence: bool | Iterable[float] = False,
    nodes: int | None = None,
    workers: int | None = None,
    progress: bool | None = None,
    rng: Seed = None,
    **options: Any,
) -> CrossCheck:
    """Simulate the threshold, judge each theory's value against it, and say which to use.

    Parameters
    ----------
    model : Model
        It needs a value for every parameter but `parameter`.
    network : Multiplex or JointDegrees
        From a `JointDegrees` one network of `nodes` nodes is drawn, by default 10,000. The theories
        are solved on that network, so that the luck of the draw is no part of their error.
    methods : str or list of str, optional
        Some of `theory.METHODS`, and "finite" for `solvers.finite_threshold`. By default every one
        that applies and is quick. The verdict is then that of the closest.
    claims : dict, optional
        Thresholds of your own, by name. Each is a number, a SymPy expression in the model's
        parameters, or a function of the network. `methods=()` judges them alone.
    tolerance : float
        A value "agrees" if the whole 95% interval of its relative error lies within this, and
        "differs" if none of it does. Otherwise, or if the simulation is in doubt, it is
        "inconclusive".
    parameter : str
        The parameter whose threshold is sought.
    closure : {"mean", "binomial"}, optional
        As in `theory.derive`. By default a fraction rule in the MMCA is shown with both.
    prevalence : bool or list of float
        Values of `parameter`, or True, to compare prevalence curves too.
    nodes, workers, progress, rng, **options
        The last four are for `simulated_threshold`, such as `precision`, `search` and `start`.

    Returns
    -------
    CrossCheck

    Notes
    -----
    A model with a fraction rule is simulated by the "survival" protocol from 10% infected, and the
    methods that can follow a start do so. One whose onset is abrupt is simulated by survival from
    90% infected, and compared with the value down to which the theories' endemic state lasts.

    Examples
    --------
    >>> from betac import networks, theory, validation
    >>> network = networks.Multiplex.identical(networks.random_regular(100, 6, rng=1))
    >>> check = validation.cross_check(theory.models.sis(mu=0.5), network, precision=0.05, rng=1)
    >>> check.closest.method, check["mmca"].verdict
    ('finite', 'differs')
    """
    if positive_number("tolerance", tolerance) >= 1:
        raise ModelError(f"tolerance is a share of the value: 0.05 for ±5%, not {tolerance!r}.")
    _require_known(options)
    rng = generator(rng)
    network = _drawn(network, nodes, rng)
    require_inputs(model, network)
    require_parameter(model, parameter)
    model = model.bind(**{parameter: None})
    named = None if methods is None else method_names(methods)
    solved = None if named is None else [name for name in named if name != FiniteSize.name]
    asked, own = theories(model, network, solved, closure), claimed(claims, model, network)
    with_finite = named is None or FiniteSize.name in named
    names = [theory.name for theory in asked] + [FiniteSize.name] * with_finite
    if clash := sorted(set(own) & set(names)):
        raise ModelError(f"The claim {clash[0]!r} has the name of a method. Rename it.")
    along = None
    if not isinstance(prevalence, bool):
        along = checked_values(prevalence, model, network, parameter)

    question = Question.of(model, network, parameter, options)
    found, refused = _predictions(asked, question, at_any_cost=named is not None)
    pool: dict[str, Any] = {"workers": workers, "progress": progress}
    simulated = simulated_threshold(
        model, network, parameter=parameter, rng=rng, **pool, **question.options
    )
    finite = None
    if with_finite and (named is not None or simulated.protocol == "quasi-stationary"):
        try:
            question.require_all_at_risk()
            known = {} if closure or question.start else found
            # Under a fraction rule the question has not looked for an abrupt onset.
            abrupt = None if question.start else question.abrupt
            finite = _finite(simulated, known, abrupt, at_any_cost=named is not None)
            found[FiniteSize.name] = Prediction(finite.value)
        except (MethodError, ConvergenceError) as error:
            refused[FiniteSize.name] = str(error)
    fault = question.fault if simulated.value == inf else ""

    def compared(name: str, prediction: Prediction) -> Comparison:
        value = prediction.value
        none = value == inf or not in_range(model, network, **{parameter: value})
        one = compare(name, value, simulated, tolerance, none and "search" not in question.options)
        verdict = "inconclusive" if fault else one.verdict
        return replace(one, invasion=prediction.invasion, verdict=verdict)

    found |= {name: Prediction(value) for name, value in own.items()}
    comparisons = tuple(compared(*item) for item in found.items())
    unnamed = tuple(names) if named is None else ()
    check = CrossCheck(
        simulated, comparisons, refused, float(tolerance), None, finite, unnamed, fault
    )
    if prevalence is False:
        return check
    along = default_values(simulated) if along is None else along
    answered = [theory for theory in asked if named is not None or theory.name in found]
    curves = prevalence_curves(simulated, along, answered, question.start, rng, **pool)
    return replace(check, prevalence=curves)


def _predictions(
    asked: list[Theory], question: Question, at_any_cost: bool
) -> tuple[dict[str, Prediction], dict[str, str]]:
    """Each theory's value, or else its reason."""
    found, refused = {}, {}
    for theory in asked:
        try:
            if not at_any_cost:
                by_size = max(len(question.network) / _NODES_A_SECOND, 1)
                most = min(by_size, _MOST_SECONDS) if theory.solver.by_degree else _MOST_SECONDS
                _require_quick(theory.cost(question), most)
            found[theory.name] = theory.prediction(question)
        except (MethodError, ConvergenceError) as error:
            refused[theory.name] = str(error)
    return found, refused


def _require_quick(seconds: float, most: float = _MOST_SECONDS) -> None:
    if seconds > most:
        raise MethodError(
            f"It would take about {ceil(seconds)} seconds. Name it in methods= to run it."
        )


def _finite(
    simulated: SimulatedThreshold,
    found: dict[str, Prediction],
    abrupt: bool | None,
    at_any_cost: bool,
) -> FiniteThreshold:
    if simulated.protocol != "quasi-stationary":
        raise MethodError(
            f"It predicts the peak of the susceptibility, which the {simulated.protocol} protocol "
            "does not measure."
        )
    known = {name: each.invasion or each.value for name, each in found.items()}
    model, network, parameter = simulated.model, simulated.network, simulated.parameter
    afford = (lambda _: None) if at_any_cost else _require_quick
    return predicted(model, network, None, None, parameter, known.get, afford, abrupt)


def _require_known(options: dict[str, object]) -> None:
    names = dict.fromkeys(keywords(cross_check) + keywords(simulated_threshold))
    known = [name for name in names if name not in ("model", "network")]
    for name in options:
        if name not in known:
            raise ModelError(f"cross_check has no option {name!r}. {suggest(name, known)}")


def _drawn(
    network: Multiplex | JointDegrees, nodes: int | None, rng: np.random.Generator
) -> Multiplex:
    if isinstance(network, JointDegrees):
        return network.sample(NODES if nodes is None else nodes, rng=rng)
    if nodes is not None:
        raise ModelError("nodes= is the size of a network drawn from a JointDegrees. Leave it out.")
    return network
