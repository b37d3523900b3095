"""`derive`: the one entry to every method's derivation."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache, lru_cache
from typing import Protocol

import sympy as sp

from ...common.features import Feature
from ...common.progress import announced
from ..declaration.model import Model, require_model
from ..declaration.observables import Share
from ..declaration.structure import Structure
from ..declaration.transitions import Cause
from ..declaration.values import by_node
from ..equations.edited import EditedName
from ..equations.editing import require_fitting
from ..equations.system import System
from ..errors import MethodError
from ..printing.derivation import Derivation, Step, exact_values, substituted
from ..printing.letters import lettered, marked
from .base import Method, Request
from .builtin import BY_DEGREE
from .registry import checked_closure, method_named, require_support
from .reproduction import reproduction_steps


class Layered(Protocol):
    """What a derivation asks of a network."""

    def features(self, layers: Iterable[str]) -> frozenset[str]: ...


@announced("deriving")
def derive(
    model: Model,
    method: str = BY_DEGREE,
    *,
    closure: str | None = None,
    values: bool = False,
    network: Layered | None = None,
) -> Derivation:
    """Derive a model's equations and its threshold, step by step.

    Parameters
    ----------
    model : Model
    method : str
        One of `METHODS`.
    closure : {"mean", "binomial"}, optional
        "mean" puts the mean count of neighbours into a rate, as many papers do. "binomial" averages
        the rate over the counts. The default is to average, except for a fraction rule in the MMCA.
    values : bool
        Whether to put in the model's numbers. By default parameters stay symbols.
    network : Multiplex or JointDegrees, optional
        Give it if a layer has weights or directions, or changes in time. Only the kinds of its
        layers matter.

    Returns
    -------
    Derivation
        It prints in a terminal and in a notebook, and has `.threshold` and `.latex()`.

    Examples
    --------
    >>> from betac import theory
    >>> theory.derive(theory.models.sis(clock="continuous"), "pair").threshold
    mu/(k - 1)
    """
    chosen, request = requested(model, method, closure, network)
    if isinstance(chosen.name, EditedName):
        raise MethodError("These equations are derived already. Print that derivation itself.")
    if values:
        request = replace(request, structure=_with_exponents(request.structure, model))
    derivation = Derivation(model.name, chosen.name, *_steps(chosen, request))
    return substituted(derivation, exact_values(model.values)) if values else derivation


def requested(
    model: Model, method: str | Derivation, closure: str | None, network: Layered | None
) -> tuple[Method, Request]:
    """The method and what it is asked for, once it is known to apply."""
    require_model(model)
    chosen, layers = method_named(method), _kinds_of_layer(model.structure, network)
    require_support(chosen, model.structure, model.features.union(*dict(layers).values()))
    closed = checked_closure(closure, chosen)
    return chosen, request_of(model, closed, closure == "mean", network)


def request_of(model: Model, closure: str, mean_counts: bool, network: Layered | None) -> Request:
    varying = frozenset(name for name, value in model.values.items() if by_node(value))
    layers = _kinds_of_layer(model.structure, network)
    return Request(model.structure, closure, mean_counts, varying, layers)


def _kinds_of_layer(
    structure: Structure, network: Layered | None
) -> tuple[tuple[str, frozenset[str]], ...]:
    if network is None:
        return ()
    plain = {Feature.DEGREE_TABLE, Feature.NAMED_LAYERS}
    kinds = ((layer, frozenset(network.features([layer])) - plain) for layer in structure.layers)
    return tuple((layer, features) for layer, features in kinds if features)


def equations_of(name: str, request: Request) -> System:
    """What the solver of this method runs: the printed equations, before their letters change."""
    if isinstance(name, EditedName):
        require_fitting(name.system, request)
        return name.system
    if (found := _derived(method_named(name), request)) is None:
        raise MethodError(f"The solver of {name} does not run a printed system of equations.")
    return found


@lru_cache(maxsize=256)
def _derived(method: Method, request: Request) -> System | None:
    return method._equations(_with_marks(request))


def _with_marks(request: Request) -> Request:
    structure, varying, _ = marked(request.structure, request.by_node)
    return replace(request, structure=structure, by_node=varying)


def _with_exponents(structure: Structure, model: Model) -> Structure:
    """With numbers in the exponents of shares. The form of the threshold can depend on them."""
    numbers = exact_values(model.values)

    def put(cause: Cause) -> Cause:
        rate = cause.rate.replace(
            lambda part: part.is_Pow and part.base.has(Share),
            lambda power: power.base ** power.exp.xreplace(numbers),
        )
        return replace(cause, rate=rate)

    stages = (tuple(t.with_causes(map(put, t.causes)) for t in stage) for stage in structure.stages)
    return replace(structure, stages=tuple(stages))


@cache
def _steps(
    method: Method, request: Request
) -> tuple[tuple[Step, ...], sp.Basic | None, System | None]:
    with_marks, system = _with_marks(request), _derived(method, request)
    steps, threshold = method.derive(with_marks)
    last = reproduction_steps(with_marks.structure, steps, threshold) if method.general else []
    further = () if system is None else system.quantities()
    (finished, threshold), rename = lettered(
        request.structure, ([*steps, *last], threshold), further
    )
    return tuple(finished), threshold, system and system.renamed(rename, request)
