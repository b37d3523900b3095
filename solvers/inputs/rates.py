"""The declared rates as numbers on a network."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache, reduce
from typing import TypeAlias

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from ...common.features import Feature
from ...networks import JointDegrees, Multiplex, Snapshots
from ...networks.errors import warn
from ...theory.declaration.acts import act_of
from ...theory.declaration.attributes import extremes
from ...theory.declaration.limits import divisors
from ...theory.declaration.model import Model
from ...theory.declaration.observables import Observable, Sender, Share, Time
from ...theory.declaration.transitions import Cause
from ...theory.declaration.values import (
    ByLabel,
    Value,
    by_node,
    in_order,
    limits,
    out_of_range,
)
from ...theory.errors import MethodError, ModelError
from ..numerics.compile import compiled

Network = Multiplex | JointDegrees
#: One number, or one for each site. A site is a node, or a row of a degree table.
BySite: TypeAlias = Value
Sites: TypeAlias = slice | np.ndarray

#: Shares closer than this are tied: 7 of 100 reach 0.07, though 0.07 * 100 > 7 in floating point.
TIE = 1e-12
#: The names of parameters that were probably meant as observables.
_LOOKALIKES = {
    "t": "the time, write theory.time",
    "time": "the time, write theory.time",
    "weight": "an edge's weight, write theory.weight",
}


@dataclass(frozen=True)
class CauseValues:
    """A cause's `rate` and `level`, each `BySite`.

    A rate that holds an observable is `varying`. Its `rate` is then None, and `at` evaluates its
    `expression`, with the `constants` for the parameters and attributes.
    """

    rate: BySite
    level: BySite
    expression: sp.Expr = sp.S.Zero
    constants: Mapping[sp.Symbol, BySite] = field(default_factory=dict)
    #: What the rate is, for an error, and the largest value that it may take.
    what: str = "rate"
    limit: float = np.inf

    @property
    def varying(self) -> bool:
        return self.rate is None

    @property
    def typical(self) -> float:
        """The size of the rate, by which to choose a time scale. No result may depend on it."""
        if not self.varying:
            return float(np.mean(self.rate))
        observed = {
            each: 0.0 if isinstance(each, Time) else 0.1 if isinstance(each, Share) else 1.0
            for each in self.expression.atoms(Observable)
            if not isinstance(each, Sender)
        }
        rates = np.ravel(self.at(observed, senders=slice(None)))
        return float(np.mean(np.where(np.isfinite(rates), np.maximum(rates, 0), 0)))

    def at(
        self,
        observed: Mapping[sp.Symbol, ArrayLike],
        sites: Sites = slice(None),
        senders: Sites | None = None,
    ) -> BySite:
        """The rate at these sites, unchecked. Sites run along the last axis of each array.

        `senders` has the site of the neighbour who acts on each, unless `observed` has its values.
        """
        if not self.varying:
            return _picked(self.rate, sites)
        values = {symbol: _picked(value, sites) for symbol, value in self.constants.items()}
        if senders is not None:
            for each in self.expression.atoms(Sender):
                values[each] = _picked(self.constants[each.of], senders)
        with np.errstate(all="ignore"):
            return compiled((self.expression,))(values | dict(observed))[0]

    def require_in_range(self, rates: ArrayLike, where: str = "") -> None:
        """Refuse rates from `at` that the model can really meet. They are never clipped."""
        real = np.ravel(np.real(np.asarray(rates)))
        if not (wrong := _outside(real, self.limit)).any():
            return
        first = real[wrong][0]
        if not np.isfinite(float(first)) and (shares := divisors(self.expression)):
            raise ModelError(
                f"{self.expression} = {first:g}{where}, but as the {self.what} it must be finite, "
                f"also as {' or '.join(map(str, shares))} tends to 0. Bound it with sympy.Min, or "
                "add a small number to the divisor."
            )
        raise out_of_range(self.what, self.expression, f"{first:g}{where}", self.limit)


Values = Mapping[Cause, CauseValues]


def cause_values(model: Model, network: Network, **overrides: float) -> dict[Cause, CauseValues]:
    """The numbers of every cause and of every branching's chance, checked against their range.

    `overrides` replace parameters and may exceed 1, for a threshold that lies out of reach.
    A rate that varies by node is 0 where the node has no neighbour to act on it.
    """
    symbols = symbol_values(model, network, overrides)
    unchecked = set(map(sp.Symbol, overrides))
    found: dict[Cause, CauseValues] = {}

    def numbers(cause: Cause, what: str, expression: sp.Expr, limit: float) -> BySite:
        value = _evaluate(expression, symbols, cause, network)
        _check(value, limit, what, expression, model, network)
        return value

    for cause, what, expression, limit in limits(model.structure):
        if cause not in found and expression == cause.rate:
            limit = np.inf if expression.free_symbols & unchecked else limit
            rate = None if cause.observables else numbers(cause, what, expression, limit)
            level = 0.0
            if quorum := act_of(cause).quorum:
                most = np.inf if quorum.level.free_symbols & unchecked else 1.0
                level = numbers(cause, f"level {what.partition(' ')[2]}", quorum.level, most)
            constants = {s: symbols[s] for s in cause.free_symbols if s in symbols}
            found[cause] = CauseValues(rate, level, expression, constants, what, limit)
    return found


def neighbours_needed(level: BySite, degree: np.ndarray, strict: bool) -> np.ndarray:
    """The fewest neighbours that set off a fraction rule; more than the degree if none do."""
    needed = np.floor((level + TIE) * degree) + 1 if strict else np.ceil((level - TIE) * degree)
    return np.where(degree > 0, np.maximum(needed, 0), 1).astype(np.int64)


def in_range(model: Model, network: Network, **values: float) -> bool:
    """Whether every rate, probability and level is valid with these values."""
    try:
        found = cause_values(model.bind(**values), network)
    except ModelError:
        return False
    contacts = ((c, x) for c, x in found.items() if act_of(c).along_edges and not x.varying)
    return all(
        np.max(x.rate * _largest_weights(network, str(c.layer))) <= x.limit + TIE
        for c, x in contacts
    )


def _largest_weights(network: Network, layer: str) -> BySite:
    """Of the edges along which each node is acted on."""
    if not isinstance(network, Multiplex) or Feature.WEIGHTS not in network.features([layer]):
        return 1.0
    found = network.connections(layer)
    steps = found.steps if isinstance(found, Snapshots) else [network.static(layer)]
    return reduce(np.maximum, (step.incoming.max(axis=1).toarray().ravel() for step in steps))


def table_for_checks(network: Network, always: bool = False) -> Network:
    """The network, or the first hundred degrees of a power law that is too wide to tabulate."""
    if isinstance(network, Multiplex) or (law := network.law) is None:
        return network
    if network.tabulated and not always:
        return network
    return JointDegrees.power_law(law.exponent, low=law.low, high=int(min(law.high, law.low + 99)))


def symbol_values(
    model: Model, network: Network, overrides: Mapping[str, float]
) -> dict[sp.Symbol, BySite]:
    """The value of every parameter and attribute."""
    given = {**model.values, **overrides}
    if missing := [name for name in model.parameters if name not in given]:
        raise ModelError(_no_value(model, missing))
    values = {sp.Symbol(name): _numbers(name, value, network) for name, value in given.items()}
    for attribute, (measure, layer) in model.structure.attributes.items():
        low, high = extremes(attribute)
        if measure == "degree":
            array = network.degree(layer).astype(float)
        elif isinstance(network, Multiplex):
            array = network.core(layer).astype(float)
        else:
            raise MethodError(
                f"{model.name} uses the core index, which a degree distribution does not have. "
                'Use method="mmca" on a Multiplex.'
            )
        values |= {attribute: array, low: array.min(), high: array.max()}
        if {low, high} <= model.structure.symbols and values[low] == values[high]:
            noun = "degree" if measure == "degree" else "core index"
            raise ModelError(
                f"Every node has the {noun} {array[0]:g} on the {layer} layer, so scaling it onto "
                "[0, 1] gives 0/0. Use another measure, or a network on which it varies."
            )
    return values


def _no_value(model: Model, missing: list[str]) -> str:
    mistaken = [name for name in missing if name in _LOOKALIKES]
    remedies = [
        f'Symbol("{name}") is an ordinary parameter, which is constant. If you mean '
        f"{_LOOKALIKES[name]} in its place."
        for name in mistaken
    ]
    if example := ", ".join(f"{name}=..." for name in missing if name not in mistaken):
        remedies.append(f"Give {example}")
    return f"{model.name} has no value for {', '.join(missing)}. {' '.join(remedies)}"


def _picked(value: BySite, sites: Sites) -> BySite:
    return value[sites] if np.ndim(value) else value


def _numbers(name: str, value: Value, network: Network) -> BySite:
    if not by_node(value):
        return np.float64(value)
    if not isinstance(network, Multiplex):
        raise MethodError(
            f"{name} has a value for each node, which a degree distribution cannot hold. "
            'Use method="mmca" on a Multiplex.'
        )
    if isinstance(value, ByLabel):
        return _matched(name, value, network)
    return in_order(name, value, network.nodes)


@lru_cache(maxsize=4)
def _matched(name: str, given: ByLabel, network: Multiplex) -> np.ndarray:
    return in_order(name, given, network.nodes, warn)


def _evaluate(
    expression: sp.Expr, symbols: Mapping[sp.Symbol, BySite], cause: Cause, network: Network
) -> BySite:
    with np.errstate(all="ignore"):
        (value,) = compiled((expression,))(symbols)
    if np.ndim(value) == 0:
        return float(value)
    if cause.layer is not None:
        value = np.where(network.degree(cause.layer) > 0, value, 0.0)
    return np.asarray(value, dtype=float)


def _outside(value: BySite, limit: float) -> np.ndarray:
    return ~(np.isfinite(value) & (value >= 0) & (value <= limit + TIE))


def _check(
    value: BySite, limit: float, what: str, expression: sp.Expr, model: Model, network: Network
) -> None:
    if not (wrong := _outside(value, limit)).any():
        return
    site = int(np.argmax(wrong))
    shown = f"{np.ravel(value)[site]:g}"
    if np.ndim(value):
        attributes = model.structure.attributes.items()
        degrees = [
            f"{symbol} = {network.degree(layer)[site]:g}"
            for symbol, (measure, layer) in attributes
            if measure == "degree"
        ]
        node = f"node {network.nodes[site]!r}" if isinstance(network, Multiplex) else "a node"
        shown += f" for {node}" + f" with {', '.join(degrees)}" * bool(degrees)
    raise out_of_range(what, expression, shown, limit)
