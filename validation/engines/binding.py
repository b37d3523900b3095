"""A model's declared rates as numbers on one network, and the start of a run."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ...networks import JointDegrees, Multiplex
from ...solvers.inputs.occupancy import starting_shares
from ...solvers.inputs.rates import CauseValues, cause_values, neighbours_needed
from ...theory.declaration.model import Model, require_model
from ...theory.declaration.transitions import Cause
from ...theory.errors import MethodError, ModelError


@dataclass(frozen=True, eq=False)
class Binding:
    model: Model
    network: Multiplex
    values: dict[Cause, CauseValues]

    @classmethod
    def of(cls, model: Model, network: Multiplex) -> "Binding":
        require_inputs(model, network)
        return cls(model, network, cause_values(model, network))

    def acts(self, cause: Cause) -> bool:
        """Whether the cause can ever act."""
        seen = cause.kind in ("spontaneous", "fraction") or set(cause.by) & set(self.model.states)
        return bool(seen and np.any(self.values[cause].rate))

    def needed(self, cause: Cause) -> np.ndarray:
        """For each node, the fewest neighbours that set off a fraction rule."""
        degree = self.network.degree(str(cause.layer))
        return np.minimum(
            neighbours_needed(self.values[cause].level, degree, cause.strict), degree + 1
        )

    @property
    def infectious_period(self) -> float:
        """Roughly how long an infection lasts: the unit in which the length of runs is chosen."""
        fastest = max(float(np.mean(value.rate)) for value in self.values.values())
        period = self.stay(self.model.structure.infected) or 1 / (fastest or 1)
        return max(period, 1.0) if self.model.clock == "discrete" else period

    @property
    def default_duration(self) -> float:
        """100 infectious periods; in steps, from the papers' 1,000 to 100,000."""
        time = 100 * self.infectious_period
        return min(max(1000, round(time)), 100_000) if self.model.clock == "discrete" else time

    def stay(self, states: tuple[str, ...]) -> float | None:
        """The longest mean time to leave these states spontaneously, or None if one may never."""
        declared = self.model.structure
        index = {state: number for number, state in enumerate(declared.states)}
        flow = np.zeros((len(index), len(index)))
        for move in declared.transitions:
            for cause in move.causes:
                if cause.kind == "spontaneous":
                    flow[index[move.source], index[move.target]] += np.mean(self.values[cause].rate)
        inside = [index[state] for state in states]
        leaving = (np.diag(flow.sum(axis=1)) - flow)[np.ix_(inside, inside)]
        if not inside or np.linalg.matrix_rank(leaving) < len(inside):
            return None
        return float(np.linalg.solve(leaving, np.ones(len(inside))).max())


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


def starting_states(model: Model, nodes: int, infected: float, aware: float) -> np.ndarray:
    """The states at the start, before they are shuffled. A share above 0 is at least one node."""
    shares = starting_shares(model, infected, aware)
    seed = model.states.index(model.structure.seed)
    counts = np.zeros(len(shares), np.int64)
    for state in (seed, *range(1, len(shares))):
        if shares[state] and not counts[state]:
            counts[state] = min(max(round(shares[state] * nodes), 1), nodes - counts.sum())
    counts[0] = nodes - counts.sum()
    return np.repeat(np.arange(len(shares), dtype=np.uint8), counts)


def shuffled(start: np.ndarray, replicas: int, rng: np.random.Generator) -> np.ndarray:
    """states[replica, node]: the start, dealt out anew for each replica."""
    states = np.tile(start, (replicas, 1))
    return rng.permuted(states, axis=1, out=states)
