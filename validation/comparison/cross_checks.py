"""`cross_check`: every analytic threshold that applies, beside the simulated one."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from html import escape
from math import inf, isfinite
from textwrap import fill
from typing import Any

import numpy as np

from ...common.arguments import keywords, suggest
from ...common.display import Printable, Rows
from ...networks import JointDegrees, Multiplex
from ...solvers import ConvergenceError
from ...solvers.inputs.rates import in_range
from ...theory.algebra.chain import has_fraction_rule
from ...theory.declaration.model import Model, require_parameter
from ...theory.errors import MethodError, ModelError
from ..engines.binding import require_inputs
from ..options import generator, positive_number
from ..thresholds.estimates import SimulatedThreshold
from ..thresholds.search import simulated_threshold
from .predictions import Start, claimed, theories
from .prevalence import PrevalenceCurves, checked_values, default_values, prevalence_curves
from .verdicts import HEADER, Comparison, Verdict, advice, compare, worst

#: The nodes drawn from a JointDegrees.
NODES = 10_000
#: The papers' start for a fraction rule.
_START: dict[str, Any] = {"infected": 0.1, "aware": 0.0}


@dataclass(frozen=True, repr=False, eq=False)
class CrossCheck(Printable):
    """`check["pair"]` is one of `comparisons`. `refused` has the methods that gave no value."""

    simulated: SimulatedThreshold
    comparisons: tuple[Comparison, ...]
    refused: dict[str, str]
    tolerance: float
    prevalence: PrevalenceCurves | None = None

    _has_header = True

    @property
    def verdict(self) -> Verdict:
        """The worst of the verdicts: "agrees" only if every method and claim does."""
        return worst(one.verdict for one in self.comparisons)

    @property
    def methods(self) -> tuple[str, ...]:
        return tuple(one.method for one in self.comparisons)

    def __getitem__(self, method: str) -> Comparison:
        if method not in self.methods:
            why = self.refused.get(method) or suggest(method, self.methods)
            raise KeyError(f"This check has no value for {method!r}. {why}")
        return self.comparisons[self.methods.index(method)]

    def __iter__(self) -> Iterator[Comparison]:
        return iter(self.comparisons)

    def _title(self) -> str:
        found = self.simulated
        return (
            f"Cross-check of {found.parameter}_c in {found.model.name} on {len(found.network)} "
            f"nodes, to a tolerance of ±{100 * self.tolerance:g}%"
        )

    def _rows(self) -> Rows:
        found = self.simulated
        value, interval = "none" if found.value == inf else "not found", ""
        if isfinite(found.value):
            value, interval = f"{found.value:.5g}", "{:.5g} to {:.5g}".format(*found.interval)
        simulation = ("simulation", value, "", interval, f"({found.protocol})")
        return [HEADER, simulation, *(one.cells() for one in self.comparisons)]

    def _notes(self) -> list[str]:
        found = self.simulated
        notes = [f"{method} gave no value: {why}" for method, why in self.refused.items()]
        if found.status != "ok":
            notes.insert(0, f"simulation, {found.status}: {found.reason}.")
        else:
            doubtful = (one for one in self if one.verdict == "inconclusive")
            notes += [advice(one, self.tolerance, found.precision) for one in doubtful]
        return notes

    def __repr__(self) -> str:
        notes = (fill(n, 100, initial_indent="  ", subsequent_indent="    ") for n in self._notes())
        curves = [repr(self.prevalence)] if self.prevalence else []
        return "\n".join([super().__repr__(), *notes, *curves])

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>{escape(note)}</p>" for note in self._notes())
        curves = self.prevalence._repr_html_() if self.prevalence else ""
        return super()._repr_html_() + notes + curves


def cross_check(
    model: Model,
    network: Multiplex | JointDegrees,
    *,
    methods: str | Iterable[str] | None = None,
    claims: Any = None,
    tolerance: float = 0.05,
    parameter: str = "beta",
    closure: str | None = None,
    prevalence: bool | Iterable[float] = False,
    nodes: int | None = None,
    workers: int | None = None,
    progress: bool | None = None,
    rng: Any = None,
    **options: Any,
) -> CrossCheck:
    """Simulate the threshold, and judge each method's value against it.

    network: from a JointDegrees one network of `nodes` nodes is drawn, by default 10,000. The
        theories are solved on that network, so that the luck of the draw is no part of their error.
    methods: by default all of `theory.METHODS`, and "lattice" for a fraction rule on a ring.
    claims: thresholds of your own, as {name: claim}. Each is a number, a SymPy expression in the
        model's parameters, or a function of the network. `methods=()` judges them alone.
    tolerance: a value "agrees" if the whole 95% interval of its relative error lies within this,
        and "differs" if none of it does. Otherwise, or if the simulation is in doubt, it is
        "inconclusive".
    closure: of a fraction rule. By default the MMCA is shown with both.
    prevalence: values of `parameter`, or True, to compare prevalence curves too.
    workers, progress, options: for `simulated_threshold`, such as `precision` and `search`.

    A fraction rule can be bistable, so it is simulated by the "survival" protocol from 10%
    `infected`, and "hmf" and "mmca" follow the same start.

    The simulated threshold is that of this very network, and the theories know nothing of chance
    extinction. On 2,000 nodes that alone makes them some 5% low: see `extrapolated_threshold`.
    """
    if positive_number("tolerance", tolerance) >= 1:
        raise ModelError(f"tolerance is a share of the value: 0.05 for ±5%, not {tolerance!r}.")
    _require_known(options)
    options = {name: value for name, value in options.items() if value is not None}
    rng = generator(rng)
    network = _drawn(network, nodes, rng)
    require_inputs(model, network)
    require_parameter(model, parameter)
    model = model.bind(**{parameter: None})
    start: Start = {}
    if has_fraction_rule(model.structure) and model.structure.endemic:
        options = {"protocol": "survival", **_START} | options
        start = {name: options[name] for name in _START}
    asked, own = theories(model, network, methods, closure), claimed(claims, model, network)
    if clash := sorted(set(own) & {theory.name for theory in asked}):
        raise ModelError(f"The claim {clash[0]!r} has the name of a method. Rename it.")
    along = None
    if not isinstance(prevalence, bool):
        along = checked_values(prevalence, model, network, parameter)

    values, refused = {}, {}
    for theory in asked:
        try:
            values[theory.name] = theory.threshold(model, network, parameter, start)
        except (MethodError, ConvergenceError) as error:
            refused[theory.name] = str(error)
    pool: dict[str, Any] = {"workers": workers, "progress": progress}
    simulated = simulated_threshold(model, network, parameter=parameter, rng=rng, **pool, **options)

    def compared(name: str, value: float) -> Comparison:
        none = value == inf or not in_range(model, network, **{parameter: value})
        return compare(name, value, simulated, tolerance, none and "search" not in options)

    comparisons = tuple(compared(*item) for item in (values | own).items())
    check = CrossCheck(simulated, comparisons, refused, float(tolerance))
    if prevalence is False:
        return check
    along = default_values(simulated) if along is None else along
    return replace(check, prevalence=prevalence_curves(simulated, along, asked, start, rng, **pool))


def _require_known(options: dict[str, Any]) -> None:
    names = dict.fromkeys(keywords(cross_check) + keywords(simulated_threshold))
    known = [name for name in names if name not in ("model", "network")]
    for name in options:
        if name not in known:
            raise ModelError(f"cross_check has no option {name!r}. {suggest(name, known)}")


def _drawn(network: Any, nodes: int | None, rng: np.random.Generator) -> Multiplex:
    if isinstance(network, JointDegrees):
        return network.sample(NODES if nodes is None else nodes, rng=rng)
    if nodes is not None:
        raise ModelError("nodes= is the size of a network drawn from a JointDegrees. Leave it out.")
    return network
