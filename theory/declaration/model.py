"""A model: its structure, from which everything is derived, and its parameters' values."""

import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from types import MappingProxyType

import sympy as sp

from ...common.arguments import suggest
from ...common.display import html_table, text_table
from ...common.features import Feature
from ...common.spelling import spelled
from ...common.warnings import warn
from ..errors import ModelError
from .attributes import is_parameter
from .faults import faults, warnings_about
from .observables import States, as_states, time
from .slips import review_callers
from .structure import Clock, Structure
from .timing import without_idle_time
from .transitions import Transition
from .values import Value, by_node, checked_value, describe, require_in_range


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Model:
    """An immutable declaration of states and transitions, with values for some parameters.

    Parameters
    ----------
    states : list of str
        Healthy nodes start in the first.
    infected : str or list of str
        Every state that carries the disease, latent ones too.
    aware : str or list of str, optional
        The states that count as aware.
    transitions : list of Transition
        For a model in continuous time.
    stages : list of lists of Transition
        For a model in discrete time. A node passes through the stages in order within one step,
        and sees its neighbours as they stood when the step began.
    name : str, optional

    Examples
    --------
    >>> import sympy as sp
    >>> from betac.theory import Model, Transition, contact, spontaneous
    >>> beta, mu = sp.symbols("beta mu")
    >>> catch = Transition("S", "I", contact(beta, layer="contact", by="I"))
    >>> recover = Transition("I", "R", spontaneous(mu))
    >>> Model(states=["S", "I", "R"], infected="I", transitions=[catch, recover]).bind(mu=0.5)
    <Model model, continuous time: beta, mu=0.5>
    """

    #: The declaration as it was given, and the same without the causes whose rate is 0.
    declared: Structure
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
        review_callers(sys._getframe(1))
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
        for warning in warnings_about(structure):
            warn(warning)
        vars(self).update(declared=structure, structure=_acting(structure), name=name, _values={})

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update({"declared": state["structure"]} | state)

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
        return tuple(sorted(s.name for s in self.declared.symbols if is_parameter(s)))

    @property
    def features(self) -> frozenset[str]:
        """What a method or an engine must support."""
        varying = any(map(by_node, self._values.values()))
        return self.structure.features | ({Feature.BY_NODE} if varying else set())

    @property
    def endemic(self) -> bool:
        """Whether the disease can persist. If not, as in SIR, an outbreak has a final size."""
        return self.acting().structure.endemic

    @property
    def values(self) -> Mapping[str, Value]:
        """The parameters that have a value."""
        return MappingProxyType(self._values)

    def bind(self, **values: Value) -> "Model":
        """A copy of the model with these values.

        Parameters
        ----------
        **values
            Each is a number, None for a symbol, or a number for each node: a dict or a pandas
            Series by the nodes' labels, or an array in the order of `network.nodes`.

        Returns
        -------
        Model

        Examples
        --------
        >>> from betac.theory import models
        >>> models.sis().bind(mu=0.4).values["mu"]
        0.4
        """
        known = dict(self._values)
        for name, value in values.items():
            require_parameter(self, name, sought=False)
            if value is None:
                known.pop(name, None)
            else:
                known[name] = checked_value(name, value)
        require_in_range(self.declared, known)
        return self._with(_values=known)

    def with_structure(self, structure: Structure) -> "Model":
        """The same name and values on a structure that was made from this model's."""
        return self._with(structure=structure)

    def acting(self, free: str | None = None) -> "Model":
        """The model without the causes that its values switch off, where that changes its kind.

        SIRS whose immunity wanes at the rate 0 is SIR, and has a final size. So it is if the
        branch back to S has the chance 0. A model that imports cases at the rate 0 has a threshold.
        So has one with the factor exp(-a time) at a = 0. The parameter `free` switches nothing off.
        """
        numbers = {n: v for n, v in self._values.items() if n != free and not by_node(v)}
        zeros, ones = (frozenset(n for n, v in numbers.items() if v == x) for x in (0, 1))
        if not (zeros or (ones and self.structure.chances)):
            return self
        return self.with_structure(_switched_off(self.structure, zeros, ones))

    def _with(self, **changes: object) -> "Model":
        changed = object.__new__(Model)
        vars(changed).update(vars(self), **changes)
        return changed

    def discretised(self, dt: float | None = None) -> "Model":
        """This continuous-time model in synchronous steps of length `dt`, a new parameter.

        Each rate r becomes the probability r·dt. The transitions that neither infect nor cure
        come first, and a state's further targets move to later stages. The error is O(dt).

        Parameters
        ----------
        dt : float, optional
            Without it, the length of a step stays a symbol.

        Returns
        -------
        Model

        Examples
        --------
        >>> from betac.theory import models
        >>> models.sis(clock="continuous").discretised(0.1).clock
        'discrete'
        """
        declared = self.declared
        if declared.clock == "discrete":
            raise ModelError(f"{self.name} is in discrete time already.")
        if "dt" in self.parameters:
            raise ModelError(f"{self.name} already has a parameter named dt. Rename it.")
        step = sp.Symbol("dt")
        stages: dict[tuple[bool, int], dict[str, Transition]] = {}
        for transition in declared.transitions:
            ends = {s in declared.infected for s in (transition.source, *transition.targets)}
            key = (len(ends) == 2, 0)
            while transition.source in stages.setdefault(key, {}):
                key = (key[0], key[1] + 1)
            stages[key][transition.source] = transition.with_causes(
                replace(cause, rate=cause.rate.xreplace({time: time * step}) * step)
                for cause in transition.causes
            )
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
        for number, stage in enumerate(self.declared.stages, 1):
            rows += [(str(number), str(t), str(cause)) for t in stage for cause in t.causes]
        return rows if discrete else [row[1:] for row in rows]

    def __repr__(self) -> str:
        given = [
            f"{n}={describe(self._values[n])}" if n in self._values else n for n in self.parameters
        ]
        return spelled(f"<Model {self.name}, {self.clock} time: {', '.join(given)}>")

    def _repr_html_(self) -> str:
        return html_table(repr(self)[1:-1], self._rows(), header=True)


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        hint = " Call it, with its parameters' values." if callable(model) else ""
        shown = repr(model) if isinstance(model, str) else f"a {type(model).__name__}"
        raise ModelError(f"Expected a Model, such as theory.models.sis(), not {shown}.{hint}")


def require_parameter(model: Model, name: str, sought: bool = True) -> None:
    if isinstance(name, sp.Symbol):
        raise ModelError(f"Give the parameter by its name, {name.name!r}, and not as a symbol.")
    if name not in model.parameters:
        hint = " Name the one whose threshold you seek with parameter=." * sought
        raise ModelError(
            f"{model.name} has no parameter {name!r}. {suggest(name, model.parameters)}{hint}"
        )


def warn_if_by_node(model: Model, parameter: str) -> None:
    """A parameter that is sought takes one value for all nodes, in place of those it has."""
    if by_node(model.values.get(parameter)):
        warn(
            f"The values of {parameter} by node are ignored, as one {parameter} is sought for all "
            f"nodes. To keep their pattern, write {parameter} times another parameter in the rate, "
            "and give that one the values."
        )


def _acting(structure: Structure) -> Structure:
    """Without the causes of rate 0 and outcomes of chance 0, unless no infection would be left."""
    structure = structure.without_outcomes({})
    idle = {cause for cause in structure.causes if cause.rate == 0}
    infecting = {cause for move in structure.infections for cause in move.causes}
    idle -= infecting if infecting <= idle else set()
    return structure.without(idle) if idle else structure


@cache
def _switched_off(structure: Structure, names: frozenset[str], ones: frozenset[str]) -> Structure:
    zeros = dict.fromkeys(map(sp.Symbol, names), sp.S.Zero)
    structure = without_idle_time(structure, zeros)
    idle = {cause for cause in structure.causes if cause.rate.xreplace(zeros) == 0}
    infecting = {cause for move in structure.infections for cause in move.causes}
    imported = {cause for cause in idle & infecting if not structure.needs_infected(cause)}
    if imported and imported != infecting:
        structure = structure.without(imported)
    less = structure.without(idle - infecting) if idle - infecting else structure
    less = less.without_outcomes(zeros | dict.fromkeys(map(sp.Symbol, ones), sp.S.One))
    if infecting - idle and (fewer := less.without(idle)).carriers != less.carriers:
        less = fewer
    ends = structure.endemic and not less.endemic
    return less if ends or set(less.carriers) < set(structure.carriers) else structure
