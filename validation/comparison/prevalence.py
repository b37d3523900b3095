"""Prevalence against a parameter: each theory's curve beside the simulated one."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from math import isfinite
from typing import Any

import numpy as np

from ...common.display import Printable, Rows
from ...networks import Multiplex
from ...solvers import ConvergenceError
from ...solvers.inputs.rates import cause_values, in_range
from ...theory.declaration.model import Model
from ...theory.errors import MethodError, ModelError
from ..engines.randomness import independent
from ..simulation.runs import simulate_batch
from ..thresholds.estimates import SimulatedThreshold
from .predictions import Theory
from .question import Keywords

#: The default values, as multiples of the simulated threshold.
_MULTIPLES = np.array([0.6, 1.2, 1.4, 1.7, 2.0, 2.5, 3.0])


@dataclass(frozen=True, repr=False, eq=False)
class PrevalenceCurves(Printable):
    """The share `name` at each of `values`: `simulated` with standard `errors`, and `theories`.

    It is the stationary infected share, or the outbreak size where there is no endemic state.
    A theory has NaN where it did not converge.
    """

    name: str
    parameter: str
    values: np.ndarray
    simulated: np.ndarray
    errors: np.ndarray
    theories: Mapping[str, np.ndarray]

    _has_header = True

    def gap(self, method: str) -> float:
        """The theory's share minus the simulated one, where they lie furthest apart."""
        gaps = self.theories[method] - self.simulated
        return float(gaps[np.nanargmax(abs(gaps))])

    def _title(self) -> str:
        return f"{self.name.capitalize()} against {self.parameter}"

    def _rows(self) -> Rows:
        rows = [(self.parameter, "simulation", *self.theories)]
        columns = (self.values, self.simulated, self.errors, *self.theories.values())
        for value, share, error, *others in zip(*columns, strict=True):
            rows.append(
                (f"{value:.4g}", f"{share:.4f} ± {error:.4f}", *map("{:.4f}".format, others))
            )
        return [*rows, ("largest gap", "", *(f"{self.gap(name):+.4f}" for name in self.theories))]


def checked_values(
    given: Iterable[float], model: Model, network: Multiplex, parameter: str
) -> np.ndarray:
    try:
        values = np.unique(np.asarray(given, float))
    except (TypeError, ValueError):
        values = np.empty(0)
    if not len(values):
        raise ModelError(f"prevalence must be True, or values of {parameter}, not {given!r}.")
    for value in values:
        cause_values(model.bind(**{parameter: value}), network)
    return values


def default_values(simulated: SimulatedThreshold) -> np.ndarray:
    """Around the simulated threshold, or else over the range in which it was sought."""
    curve = simulated.curve
    if not isfinite(simulated.value):
        values = np.geomspace(curve.values[0], curve.values[-1], len(_MULTIPLES))
    else:
        rising = curve.infected[-1] >= curve.infected[0]
        values = simulated.value * (_MULTIPLES if rising else 1 / _MULTIPLES[::-1])
    model, network, parameter = simulated.model, simulated.network, simulated.parameter
    return values[[in_range(model, network, **{parameter: value}) for value in values]]


def prevalence_curves(
    simulated: SimulatedThreshold,
    values: np.ndarray,
    theories: Sequence[Theory],
    start: Keywords,
    rng: np.random.Generator,
    **options: Any,
) -> PrevalenceCurves:
    """Where the start matters, theory and simulation share it."""
    network, endemic = simulated.network, simulated.protocol != "outbreak"
    models = [simulated.model.bind(**{simulated.parameter: value}) for value in values]
    aware = {} if "start" in start else {"aware": 0.5 * bool(models[0].structure.informed)}
    if not endemic and "start" in start:
        raise ModelError(
            "Outbreak sizes are compared from 1% infected, and not from start=. Leave out "
            "prevalence=, and give the start to simulate and steady_state."
        )
    if not endemic:
        start = {"infected": 0.01, **aware, **start}
    options |= {**aware, **start}
    replicas = 16 if models[0].clock == "discrete" else 4
    runs = simulate_batch(
        models, network, independent(rng, len(models)), replicas=replicas, **options
    )
    shares, errors = np.transpose(
        [
            (run.infected, run.error()) if endemic else (run.final_size, run.final_size_error)
            for run in runs
        ]
    )
    curves = {}
    for theory in theories:
        curve = np.full(len(models), np.nan)
        for number, model in enumerate(models):
            with suppress(MethodError, ConvergenceError):
                curve[number] = theory.prevalence(model, network, start)
        if not np.isnan(curve).all():
            curves[theory.name] = curve
    name = "infected share" if endemic else "outbreak size"
    return PrevalenceCurves(name, simulated.parameter, values, shares, errors, curves)
