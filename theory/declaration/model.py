"""A model: its structure, from which everything is derived, and its parameters' values."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import Any, Literal

import sympy as sp

from ...common.display import html_table, text_table
from ..errors import ModelError
from .attributes import NETWORK_SYMBOLS
from .faults import faults
from .transitions import Cause, States, Transition, as_states
from .values import Value, checked_values, describe

Clock = Literal["discrete", "continuous"]


@dataclass(frozen=True)
class Structure:
    """A declaration without values: the key under which derivations and compiled code are kept.

    A continuous-time model has one stage, which holds all its transitions.
    """

    clock: Clock
    states: tuple[str, ...]
    aware: tuple[str, ...]
    infected: tuple[str, ...]
    stages: tuple[tuple[Transition, ...], ...]

    @cached_property
    def transitions(self) -> tuple[Transition, ...]:
        return tuple(transition for stage in self.stages for transition in stage)

    @cached_property
    def causes(self) -> tuple[Cause, ...]:
        """The distinct causes, in the order declared."""
        return tuple(dict.fromkeys(c for t in self.transitions for c in t.causes))

    @cached_property
    def symbols(self) -> frozenset[sp.Symbol]:
        return frozenset().union(*(cause.free_symbols for cause in self.causes))

    @cached_property
    def resting(self) -> tuple[str, ...]:
        """The states in which a node can be found between two steps."""
        possible = set(self.states)
        if self.clock == "discrete":
            for stage in self.stages:
                taken = [t for t in stage if t.source in possible]
                possible -= {t.source for t in taken if t.certain}
                possible |= {t.target for t in taken}
        return tuple(state for state in self.states if state in possible)

    @cached_property
    def disease_free(self) -> tuple[str, ...]:
        """The resting states of a population that has never met the disease.

        They can be reached from the first state without an infected node: so not the R of SIR.
        """
        moves = [
            t
            for t in self.transitions
            if t.target not in self.infected and not all(map(self.needs_infected, t.causes))
        ]
        reached = _reachable({self.states[0]}, moves)
        return tuple(state for state in self.resting if state in reached)

    @cached_property
    def seed(self) -> str:
        """The state of the nodes infected at the start: infectious and aware, if there is one."""
        infectious = {s for t in self.infections for cause in t.causes for s in cause.by}
        candidates = [state for state in self.resting if state in self.infected]
        return max(candidates, key=lambda state: (state in infectious, state in self.aware))

    @cached_property
    def infections(self) -> tuple[Transition, ...]:
        """The transitions by which a node catches the disease."""
        return tuple(
            t
            for t in self.transitions
            if t.source not in self.infected and t.target in self.infected
        )

    @cached_property
    def endemic(self) -> bool:
        """Whether a node can always be infected again, so that the disease can persist."""
        infected = set(self.infected)
        after = _reachable(infected, self.transitions)
        return all(_reachable({state}, self.transitions) & infected for state in after)

    def needs_infected(self, cause: Cause) -> bool:
        """Whether the cause is silent wherever nobody is infected."""
        return bool(cause.by) and set(cause.by) <= set(self.infected)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Model:
    """An immutable declaration of states and transitions, with values for some parameters.

    Give `transitions` for continuous time. Give `stages` for discrete time: a node passes
    through them in order within one step, and sees its neighbours as they stood when the step
    began. Healthy nodes start in the first of `states`. `infected` lists every state that
    carries the disease, latent ones too.
    """

    structure: Structure
    name: str
    _values: dict[str, Value] = field(default_factory=dict)

    def __init__(
        self,
        *,
        states: States,
        infected: States,
        aware: States = (),
        transitions: Iterable[Transition] | None = None,
        stages: Iterable[Iterable[Transition] | Transition] | None = None,
        name: str = "model",
    ):
        found = []
        if (transitions is None) == (stages is None):
            found.append("Give either `transitions` (continuous time) or `stages` (discrete time).")
        lists = [transitions or ()] if stages is None else stages
        structure = Structure(
            "continuous" if stages is None else "discrete",
            as_states(states),
            as_states(aware),
            as_states(infected),
            tuple(tuple(stage) if isinstance(stage, Iterable) else (stage,) for stage in lists),
        )
        found += faults(structure)
        if not found:
            if structure.states[0] not in structure.resting:
                found.append("The first state, where healthy nodes start, never outlasts a step.")
            if not set(structure.resting) & set(structure.infected):
                found.append("No infected state outlasts a step.")
        if found:
            raise ModelError(f"The declaration of {name} is faulty:\n- " + "\n- ".join(found))
        vars(self).update(structure=structure, name=name, _values={})

    @property
    def clock(self) -> Clock:
        return self.structure.clock

    @property
    def states(self) -> tuple[str, ...]:
        """The states in which a node can be found; one that lasts less than a step is left out."""
        return self.structure.resting

    @property
    def aware(self) -> tuple[str, ...]:
        return tuple(state for state in self.states if state in self.structure.aware)

    @property
    def infected(self) -> tuple[str, ...]:
        return tuple(state for state in self.states if state in self.structure.infected)

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(sorted(s.name for s in self.structure.symbols - NETWORK_SYMBOLS))

    @property
    def values(self) -> Mapping[str, Value]:
        """The parameters that have a value."""
        return MappingProxyType(self._values)

    def bind(self, **values: Any) -> "Model":
        """The model with these values: each a number, an array by node, or None for a symbol."""
        bound = object.__new__(Model)
        vars(bound).update(vars(self), _values=checked_values(self, values))
        return bound

    def discretised(self, dt: float | None = None) -> "Model":
        """This continuous-time model in synchronous steps of length `dt`, a new parameter.

        Each rate r becomes the probability r·dt. The transitions that neither infect nor cure
        come first, and a state's further targets move to later stages. The error is O(dt).
        """
        declared = self.structure
        if declared.clock == "discrete":
            raise ModelError(f"{self.name} is in discrete time already.")
        if "dt" in self.parameters:
            raise ModelError(f"{self.name} already has a parameter named dt. Rename it.")
        stages: dict[tuple[bool, int], dict[str, Transition]] = {}
        for transition in declared.transitions:
            ends = {state in declared.infected for state in (transition.source, transition.target)}
            key = (len(ends) == 2, 0)
            while transition.source in stages.setdefault(key, {}):
                key = (key[0], key[1] + 1)
            stages[key][transition.source] = transition.scaled_by(sp.Symbol("dt"))
        return Model(
            states=declared.states,
            aware=declared.aware,
            infected=declared.infected,
            stages=[stages[key].values() for key in sorted(stages)],
            name=f"{self.name} (discretised)",
        ).bind(**self._values, dt=dt)

    def table(self) -> str:
        """The transitions and their causes, as a text table."""
        return text_table(self._rows())

    def _rows(self) -> list[tuple[str, ...]]:
        discrete = self.clock == "discrete"
        rows: list[tuple[str, ...]] = [
            ("stage", "transition", "probability" if discrete else "rate")
        ]
        for number, stage in enumerate(self.structure.stages, 1):
            rows += [(str(number), str(t), str(cause)) for t in stage for cause in t.causes]
        return rows if discrete else [row[1:] for row in rows]

    def __repr__(self) -> str:
        given = [
            f"{n}={describe(self._values[n])}" if n in self._values else n for n in self.parameters
        ]
        return f"<Model {self.name}, {self.clock} time: {', '.join(given)}>"

    def _repr_html_(self) -> str:
        return html_table(repr(self)[1:-1], self._rows(), header=True)


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        hint = " Call it, with its parameters' values." if callable(model) else ""
        shown = repr(model) if isinstance(model, str) else f"a {type(model).__name__}"
        raise ModelError(f"Expected a Model, such as theory.models.sis(), not {shown}.{hint}")


def _reachable(start: set[str], transitions: Iterable[Transition]) -> set[str]:
    moves = [(t.source, t.target) for t in transitions]
    reached = set(start)
    while new := {target for source, target in moves if source in reached} - reached:
        reached |= new
    return reached
