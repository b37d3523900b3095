"""A model's declared rates as numbers on one network."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ...common.features import Feature
from ...networks import JointDegrees, Multiplex
from ...solvers.inputs.needs import needs
from ...solvers.inputs.rates import TIE, CauseValues, cause_values, neighbours_needed
from ...theory.declaration.acts import act_of
from ...theory.declaration.model import Model, require_model
from ...theory.declaration.observables import Sender, Weight, weight
from ...theory.declaration.transitions import Cause, Transition, spontaneous
from ...theory.declaration.values import out_of_range
from ...theory.errors import MethodError, ModelError
from .links import arcs_of, snapshots_of


@dataclass(frozen=True, eq=False)
class Binding:
    model: Model
    network: Multiplex
    values: dict[Cause, CauseValues]
    features: frozenset[str]

    @classmethod
    def of(cls, model: Model, network: Multiplex) -> "Binding":
        require_inputs(model, network)
        features = needs(model, network)
        binding = cls(model, network, cause_values(model, network), features)
        for cause in filter(binding.edgewise, model.structure.causes):
            binding.edge_rates(cause)
        return binding

    def acts(self, cause: Cause) -> bool:
        """Whether the cause can ever act."""
        act = act_of(cause)
        possible = act.spontaneous or act.quorum or set(act.by) & set(self.model.states)
        return bool(possible and (self.values[cause].varying or np.any(self.values[cause].rate)))

    def needed(self, cause: Cause) -> np.ndarray:
        """For each node, the fewest neighbours that make the cause's quorum."""
        quorum = act_of(cause).quorum
        assert quorum is not None
        degree = self.network.degree(quorum.count.layer)
        return np.minimum(
            neighbours_needed(self.values[cause].level, degree, quorum.strict), degree + 1
        )

    @property
    def infectious_period(self) -> float:
        """Roughly how long an infection lasts: the unit in which the length of runs is chosen."""
        fastest = max(self.values[cause].typical for cause in self.model.structure.causes)
        period = self.stay(self.model.structure.carriers) or 1 / (fastest or 1)
        return max(period, 1.0) if self.model.clock == "discrete" else period

    @property
    def default_duration(self) -> float:
        """100 infectious periods; in steps, from the papers' 1,000 to 100,000."""
        time = 100 * self.infectious_period
        return min(max(1000, round(time)), 100_000) if self.model.clock == "discrete" else time

    @property
    def fastest_rate(self) -> float:
        """Roughly the rate of the fastest transition, were all of a node's neighbours to act."""
        moves = self.model.structure.transitions
        return max(sum(self.values[c].typical * self.reach(c) for c in t.causes) for t in moves)

    def reach(self, cause: Cause) -> float:
        """Roughly how often a cause can act on a node that is found along an edge, by weight."""
        if (actors := act_of(cause).actors) is None:
            return 1.0
        layer = self.network.connections(actors.layer)
        degree = layer.degree
        if Feature.WEIGHTS in layer.features:
            degree = np.mean([step.incoming.sum(axis=1) for step in snapshots_of(layer)], axis=0)
        return float(degree @ degree / (degree.sum() or 1))

    def stay(self, states: tuple[str, ...]) -> float | None:
        """The longest mean time to leave these states spontaneously, or None if one may never."""
        declared = self.model.structure
        index = {state: number for number, state in enumerate(declared.states)}
        flow = np.zeros((len(index), len(index)))
        for move in declared.transitions:
            rate = sum(self.values[c].typical for c in move.causes if act_of(c).spontaneous)
            for target, chance in self.chances(move):
                flow[index[move.source], index[target]] += rate * np.mean(chance)
        inside = [index[state] for state in states]
        leaving = (np.diag(flow.sum(axis=1)) - flow)[np.ix_(inside, inside)]
        if not inside or np.linalg.matrix_rank(leaving) < len(inside):
            return None
        return float(np.linalg.solve(leaving, np.ones(len(inside))).max())

    def chances(self, move: Transition) -> list[tuple[str, np.ndarray]]:
        """Each target of a transition, with its chance for each node."""
        nodes = len(self.network)
        return [
            (
                target,
                np.broadcast_to(self.values[spontaneous(c)].rate if move.branches else 1, nodes),
            )
            for target, c in move.outcomes
        ]

    def edgewise(self, cause: Cause) -> bool:
        """Whether a cause has a rate of its own for each edge, which is fixed during a run."""
        fixed = all(isinstance(each, Weight | Sender) for each in cause.observables)
        if not (act_of(cause).along_edges and fixed):
            return False
        features = self.network.connections(str(cause.layer)).features
        return Feature.ACTIVITY not in features and bool(
            cause.observables or Feature.WEIGHTS in features
        )

    def edge_rates(self, cause: Cause) -> np.ndarray:
        """The rates of an `edgewise` cause, checked, in the order of the layer's `Arcs`."""
        arcs, values = arcs_of(self.network, str(cause.layer)), self.values[cause]
        multiplied = not cause.rate.has(weight)
        rates = values.at({weight: arcs.weights}, arcs.receivers, arcs.senders)
        rates = np.broadcast_to(rates, arcs.weights.shape) * (arcs.weights if multiplied else 1.0)
        (wrong,) = (~np.isfinite(rates) | (rates < 0) | (rates > values.limit + TIE)).nonzero()
        if not len(wrong):
            return rates
        edge = wrong[0]
        ends = (self.network.nodes[end[edge]] for end in (arcs.senders, arcs.receivers))
        shown = "{:g} from node {!r} to node {!r}".format(rates[edge], *ends)
        if not (multiplied and rates[edge] > 1 and arcs.weights[edge] > 1):
            raise out_of_range(values.what, cause.rate, shown, values.limit)
        error = out_of_range(values.what, cause.rate * weight, shown, values.limit)
        raise ModelError(f"{error} Or write the probability as {1 - (1 - cause.rate) ** weight}.")


def require_inputs(model: Model, network: Multiplex) -> None:
    require_model(model)
    if isinstance(network, JointDegrees):
        raise MethodError(
            "A simulation needs a network, and a JointDegrees is only a distribution. "
            "Draw one with degrees.sample(10_000, rng=1)."
        )
    if not isinstance(network, Multiplex):
        raise ModelError(
            f"A simulation needs a Multiplex, not a {type(network).__name__}. "
            "Make one with networks.Multiplex(awareness=..., contact=...)."
        )


def state_mask(states: Iterable[str], among: Sequence[str]) -> int:
    return sum(1 << among.index(state) for state in states if state in among)


def plane_names(model: Model) -> tuple[str, ...]:
    """The resting states, then those that exist only within a step."""
    return tuple(dict.fromkeys(model.states + model.structure.states))


def node_kinds(columns: list, nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """One node of each kind, and each node's kind: those alike in every column are of one kind."""
    examples, kinds = np.zeros(1, np.int64), np.zeros(nodes, np.int64)
    for column in columns:
        if np.ndim(column) and np.any(column != column[examples][kinds]):
            ranks = np.unique(column, return_inverse=True)[1]
            _, examples, kinds = np.unique(
                kinds * nodes + ranks, return_index=True, return_inverse=True
            )
    return examples, kinds
