"""The MMCA's derivatives in the rate of every act, from one linear solve.

At rest the shares p are the nodes' response to their fields f, and the fields follow from the
shares and the rates r. For a quantity J that is a sum of functions of each node's fields,

    dJ/dr = bᵀ ∂f/∂r,   where   b = ∂J/∂f + (∂p/∂f)ᵀ (∂f/∂p)ᵀ b.

For the threshold, p is the disease-free state and J is wᵀKz, with the next-generation matrix K and
its left and right leading eigenvectors. The threshold moves so that this stays as it is.
"""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, lgmres

from ...common.features import Feature as F
from ...networks import Multiplex
from ...theory.declaration.observables import Sender, weight
from ...theory.declaration.transitions import Cause
from ...theory.errors import MethodError
from ...theory.methods.builtin import BY_NODE
from ..errors import ConvergenceError
from ..inputs.needs import needs
from ..methods.base import Critical
from ..methods.mean_field.fields.links import Channel
from ..methods.mean_field.linear import linearised
from ..methods.mean_field.next_generation import Gain, gains, operator
from ..methods.mean_field.onset import mean_field
from ..methods.mean_field.system import MeanField, Shares
from ..numerics.arrays import Floats, Numbers
from ..numerics.perron import perron_of_matrix
from ..problem import Problem
from .acts import STEP, Acts, States
from .growth import healthy_shares

FEATURES = frozenset(
    {F.DISCRETE, F.CONTINUOUS, F.BRANCHING, F.COMPETING, F.SHARES, F.SENDER}
    | {F.BY_NODE, F.CORE, F.NAMED_LAYERS, F.WEIGHTS, F.DIRECTIONS}
)
#: A share that changes faster than this with a field jumps, as where a state is never left.
_JUMP = 1e15

Vector = dict[Channel, Floats]


@dataclass(frozen=True)
class Gradient:
    """For each cause, the derivatives in the rates of its acts."""

    network: Multiplex
    parts: list[tuple[Acts, Floats]]

    def by_node(self, name: str) -> Floats:
        symbol, found = sp.Symbol(name), np.zeros(len(self.network))
        for acts, by_rate in self.parts:
            if acts.expression.has(symbol):
                found += acts.at_receivers(acts.through(symbol, by_rate))
            if acts.expression.has(Sender(symbol)):
                found += acts.at_senders(acts.through(Sender(symbol), by_rate))
        if not np.isfinite(found).all():
            raise MethodError(f"The rates have no finite derivative in {name} here. Move it a bit.")
        return found

    def by_edge(self, layer: str) -> sparse.csr_array:
        found = sparse.csr_array((len(self.network),) * 2)
        for acts, by_rate in self.parts:
            if acts.cause.layer == layer:
                found += acts.on_edges(acts.through(weight, by_rate))
        return sparse.csr_array(found.T if self.network.static(layer).directed else found + found.T)


def require_adjoint(problem: Problem) -> Multiplex:
    if problem.method != BY_NODE or not isinstance(problem.network, Multiplex):
        raise MethodError(
            f'Derivatives by node and by edge need method="{BY_NODE}" on a Multiplex.'
        )
    if unknown := sorted(needs(problem.model, problem.network) - FEATURES):
        raise MethodError(
            f"There are no derivatives by node and by edge for {' or '.join(unknown)}. Give a "
            "parameter a value for each node, and compare thresholds or steady states."
        )
    return problem.network


def prevalence_gradient(problem: Problem, shares: Floats) -> Gradient:
    """At the steady state `shares[state, node]`."""
    network, system = require_adjoint(problem), mean_field(problem, problem.values())
    rest = _Rest(system, network, shares)

    def infected(_: MeanField, response: Shares) -> Numbers:
        pairs = zip(system.states, response, strict=True)
        return sum(x for state, x in pairs if state in system.structure.infected) / len(network)

    return Gradient(network, rest.by_rate(infected, {}))


def threshold_gradient(problem: Problem, parameter: str, critical: Critical) -> Gradient:
    network, (value, onset) = require_adjoint(problem), critical
    healthy = mean_field(problem, problem.values(**{parameter: value}), healthy=True)
    assert onset.shares is not None
    rest = _Rest(healthy, network, healthy_shares(healthy, onset.shares))
    linear = linearised(healthy, rest.messages, rest.shares)
    found = gains(linear)
    left, right = _eigenvectors(found, onset.growth.mode, len(network))
    left = {channel: channel[0].matrix().T @ block for channel, block in left.items()}
    exposures = [gain.slope(right[gain.channel]) for gain in found]

    def worth(gain: Gain) -> Numbers:
        """What a unit of the field that infects a node adds to the growth."""
        return sum(block * gain.time_in(by) for (_, by), block in left.items())

    def growth(system: MeanField, response: Shares) -> Numbers:
        changed = gains(linearised(system, rest.messages, response))
        return sum(worth(gain) * x for gain, x in zip(changed, exposures, strict=True))

    direct: dict[Cause, Floats] = {}
    for causes, route in zip(healthy.chain.entries, linear.routes, strict=True):
        own = gains(replace(linear, routes=[route]))
        for cause in causes:
            field, acts = healthy.fields[cause], rest.acts[cause]
            if not field.by_infected:
                raise MethodError(
                    f"There are no derivatives by node and by edge for '{cause}'. Declare an "
                    "infection with contact or population, by infected states alone."
                )
            ((channel, _),) = field.slopes(healthy.by_channel(rest.messages))
            if own and channel in right:
                by_node = np.broadcast_to(worth(own[0]), len(network))
                more = by_node[acts.receivers] * acts.sent(right[channel])
                direct[cause] = direct.get(cause, 0) + more
    parts = rest.by_rate(growth, direct)
    if not (slope := Gradient(network, parts).by_node(parameter).sum()):
        raise MethodError(f"The growth does not change with {parameter} at the threshold.")
    return Gradient(network, [(acts, -by_rate / slope) for acts, by_rate in parts])


def _eigenvectors(found: list[Gain], mode: Floats, size: int) -> tuple[Vector, Vector]:
    """The left and the right one of the next-generation matrix."""
    first = found[0]
    alike = all(g.channel == first.channel and g.slope.edges is first.slope.edges for g in found)
    if alike and first.slope.symmetric and first.slope.edges is not None:
        # The matrix is D A. The mode gives its right vector z, and the left one is A z.
        sending, total = (
            sum(gain.slope.coefficients[0] * gain.time_in(by) for gain in found)
            for by in (first.channel[1], None)
        )
        sent = mode * sending / np.where(total > 0, total, 1)
        return {first.channel: first.slope.edges @ sent}, {first.channel: sent}
    matrix, channels = operator(found, size), list(dict.fromkeys(g.channel for g in found))
    cuts = np.cumsum([view.matrix().shape[0] for view, _ in channels])[:-1]
    left, right = (np.split(perron_of_matrix(each)[1], cuts) for each in (matrix.T, matrix))
    return dict(zip(channels, left, strict=True)), dict(zip(channels, right, strict=True))


class _Rest:
    """A system at rest, with the acts of each of its causes."""

    def __init__(self, system: MeanField, network: Multiplex, shares: Shares):
        self.system, self.shares, self.size = system, shares, len(network)
        self.messages = system.messages(shares)
        by_state = dict(zip(system.states, system.table(shares), strict=True))
        discrete = system.structure.clock == "discrete"
        self.acts = {
            cause: Acts(cause, system.values[cause], network, by_state, discrete)
            for cause in system.fields
        }
        field_of = system.field_of(self.messages)
        self.fields = {cause: np.add(field_of(cause), 0j) for cause in system.fields}
        #: The sets of states on whose chances the fields depend.
        self.sets = list(dict.fromkeys(by for _, by in system.channels))

    def by_rate(
        self, quantity: Callable[[MeanField, Shares], Numbers], direct: Mapping[Cause, Floats]
    ) -> list[tuple[Acts, Floats]]:
        """`quantity` gives each node's term of J, and `direct` has ∂J/∂r at fixed fields."""
        structure = self.system.structure
        live = [c for c in self.acts if not (self.system.healthy and structure.needs_infected(c))]
        slopes = {cause: self._slopes(cause, quantity) for cause in live}

        def by_field(cause: Cause, by_set: Floats, own: float) -> Floats:
            of_quantity, of_sets = slopes[cause]
            return own * of_quantity + np.einsum("sn,sn->n", of_sets, by_set)

        def by_rate(cause: Cause, by_set: Floats, own: float) -> Floats:
            acts = self.acts[cause]
            return by_field(cause, by_set, own)[acts.receivers] * (acts.spared * acts.chances)

        def fed_back(by_set: Floats, own: float) -> Floats:
            found = np.zeros_like(by_set)
            for cause in live:
                acts = self.acts[cause]
                if cause.by:
                    self._add(found, [(cause.by, acts.to_senders(by_field(cause, by_set, own)))])
                if any(each.by for each in cause.observables):
                    self._add(found, acts.to_shares(by_rate(cause, by_set, own)))
            return found

        source = fed_back(np.zeros((len(self.sets), self.size)), 1)
        for cause, each in direct.items():
            self._add(source, self.acts[cause].to_shares(each))
        solved = _solved(lambda by_set: fed_back(by_set, 0), source)
        parts = [(self.acts[cause], by_rate(cause, solved, 1)) for cause in live]
        return parts + [(self.acts[cause], each) for cause, each in direct.items()]

    def _add(self, by_set: Floats, terms: list[tuple[States, Floats]]) -> None:
        for by, term in terms:
            if (present := tuple(s for s in self.system.states if s in by)) in self.sets:
                by_set[self.sets.index(present)] += term

    def _slopes(
        self, cause: Cause, quantity: Callable[[MeanField, Shares], Numbers]
    ) -> tuple[Floats, Floats]:
        """Of a node's term, and of its chance of each set of states, in its own field."""
        fields = self.fields | {cause: np.add(self.fields[cause], 1j * STEP)}
        held = copy(self.system)
        held.field_of = lambda *_: fields.__getitem__  # type: ignore[method-assign]
        response = held.response(self.messages)
        table = held.table(response)
        of_states = table.imag / STEP
        if np.abs(of_states).max() > _JUMP or np.abs(table.real - self.shares).max() > 1e-6:
            raise MethodError(
                "There are many states at rest, as some state is never left, so there are no "
                "derivatives by node and by edge. Give that state a small rate of leaving."
            )
        members = np.array([np.isin(held.states, by) for by in self.sets], float)
        of_quantity = np.broadcast_to(quantity(held, response).imag / STEP, self.size)
        return of_quantity, members.reshape(-1, len(table)) @ of_states


def _solved(fed_back: Callable[[Floats], Floats], source: Floats) -> Floats:
    """y = source + fed_back(y)."""
    if not source.any():
        return source

    def apply(flat: Floats) -> Floats:
        return flat - fed_back(flat.reshape(source.shape)).ravel()

    scale, matrix = np.abs(source).max(), LinearOperator((source.size,) * 2, apply, dtype=float)
    found, failed = lgmres(matrix, source.ravel() / scale, rtol=1e-10, maxiter=200)
    if failed:
        raise ConvergenceError(
            "The derivatives by node and by edge do not converge. Some process may be right at its "
            "own threshold. Move its rate a little."
        )
    return scale * found.reshape(source.shape)
