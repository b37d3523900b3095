"""Transitions between states, and the kinds of cause that drive them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

import sympy as sp

from .limits import at_zero
from .observables import Neighbours, Observable, Rate, Sender, Share, States, as_rate, as_states

Outcomes = tuple[tuple[str, sp.Expr], ...]
_WORDING = {
    "spontaneous": "{rate}",
    "contact": "{rate} for each {layer} neighbour in {states}",
    "fraction": "{rate} when the share of {layer} neighbours in {states} {reaches} {level}",
    "population": "{rate} times the share of all nodes in {states}",
    "group": "{rate} for each {layer} group whose other members are all in {states}",
}
KINDS = tuple(_WORDING)


@dataclass(frozen=True)
class Cause:
    """One independent reason for a transition. `rate` is a probability in discrete time.

    Attributes and counts in `rate` and `level` are those of the node that changes state.
    """

    kind: Literal["spontaneous", "contact", "fraction", "population", "group"]
    rate: sp.Expr
    layer: str | None = None
    by: tuple[str, ...] = ()
    level: sp.Expr = sp.S.Zero
    strict: bool = False

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """Its symbols, and those that it takes at the sender."""
        own = self.rate.free_symbols | self.level.free_symbols
        return own | {symbol.of for symbol in own if isinstance(symbol, Sender)}

    @property
    def observables(self) -> tuple[Observable, ...]:
        """Those of the rate, in a fixed order."""
        return _observables(self.rate)

    def renamed(self, names: Mapping[str, tuple[str, ...]]) -> "Cause":
        """With each state replaced by the states listed for it, of which there may be none."""

        def states(by: tuple[str, ...]) -> tuple[str, ...]:
            return tuple(new for state in by for new in names.get(state, ()))

        def observed(old: Observable) -> sp.Expr:
            by = tuple(sorted(states(old.by)))
            return Neighbours(old.layer, by) if isinstance(old, Neighbours) else Share(by)

        rate = at_zero(
            self.rate, (old for old in self.observables if old.by and not states(old.by))
        )
        rate = rate.xreplace({old: observed(old) for old in self.observables if states(old.by)})
        return replace(self, rate=rate, by=states(self.by))

    def __str__(self) -> str:
        return _WORDING.get(self.kind, f"{self.kind}({{rate}})").format(
            rate=self.rate,
            layer=self.layer,
            level=self.level,
            states=", ".join(map(str, self.by)),
            reaches="exceeds" if self.strict else "reaches",
        )


@cache
def _observables(rate: sp.Expr) -> tuple[Observable, ...]:
    return tuple(sorted(rate.atoms(Observable), key=str))


def spontaneous(rate: Rate) -> Cause:
    """A cause that acts once on the node, whoever its neighbours are.

    Parameters
    ----------
    rate : float or sympy.Expr
        A rate, or in discrete time a probability. It may hold `neighbours`, `share` and `time`.

    Returns
    -------
    Cause

    Examples
    --------
    >>> from betac.theory import spontaneous
    >>> print(spontaneous(0.5))
    1/2
    """
    return Cause("spontaneous", as_rate(rate))


def contact(rate: Rate, *, layer: str, by: States) -> Cause:
    """A cause that acts once for each neighbour in the given states.

    Parameters
    ----------
    rate : float or sympy.Expr
        What each such neighbour does. It may also hold `sender` and `weight`. An edge's weight
        multiplies the rate, unless the rate mentions `weight`.
    layer : str
        The layer along which it acts.
    by : str or list of str
        The states in which a neighbour acts.

    Returns
    -------
    Cause

    Examples
    --------
    >>> from betac.theory import contact
    >>> print(contact(0.5, layer="contact", by="I"))
    1/2 for each contact neighbour in I
    """
    return Cause("contact", as_rate(rate), layer, as_states(by))


def fraction(level: Rate, *, layer: str, by: States, strict: bool = False, rate: Rate = 1) -> Cause:
    """A cause that acts when a large enough share of the neighbours is in the given states.

    A node without neighbours on the layer has no share, and the cause never acts on it.
    Every neighbour counts once, whatever the weight of its edge.

    Parameters
    ----------
    level : float or sympy.Expr
        The share that sets it off.
    layer : str
    by : str or list of str
        The layer and the states of the neighbours that count.
    strict : bool
        Whether the share must exceed the level. By default it need only reach it.
    rate : float or sympy.Expr
        The rate or probability with which it then acts.

    Returns
    -------
    Cause

    Examples
    --------
    >>> from betac.theory import fraction
    >>> print(fraction(0.5, layer="awareness", by="A"))
    1 when the share of awareness neighbours in A reaches 1/2
    """
    return Cause("fraction", as_rate(rate), layer, as_states(by), as_rate(level), strict)


def population(rate: Rate, *, by: States) -> Cause:
    """A cause that acts once, in proportion to the share of all nodes in the given states.

    Parameters
    ----------
    rate : float or sympy.Expr
        The rate or probability if every node were in those states.
    by : str or list of str

    Returns
    -------
    Cause

    Examples
    --------
    >>> from betac.theory import population
    >>> print(population(0.5, by="I"))
    1/2 times the share of all nodes in I
    """
    return Cause("population", as_rate(rate), None, as_states(by))


def group(rate: Rate, *, layer: str, by: States) -> Cause:
    """A cause that acts once for each group whose other members are all in the given states.

    Parameters
    ----------
    rate : float or sympy.Expr
        What each such group does.
    layer : str
        A layer that the network gives as `networks.Groups`.
    by : str or list of str

    Returns
    -------
    Cause

    Examples
    --------
    >>> from betac.theory import group
    >>> print(group(0.5, layer="teams", by="I"))
    1/2 for each teams group whose other members are all in I
    """
    return Cause("group", as_rate(rate), layer, as_states(by))


@dataclass(frozen=True, init=False)
class Transition:
    """A change of one node's state.

    Parameters
    ----------
    source : str
        The state that the node leaves.
    target : str or dict
        The state that it enters; or several, each with its chance. The chances add up to 1.
    *causes : Cause
        Each acts independently of the others.
    symbol : str, optional
        In discrete time, the LaTeX name of the chance that the transition does not happen.

    Examples
    --------
    >>> from betac.theory import Transition, spontaneous
    >>> print(Transition("I", {"R": 0.9, "S": 0.1}, spontaneous(1)))
    I -> R (9/10) or S (1/10)
    """

    source: str
    #: One state, or for a branching its outcomes. Read `outcomes` or `targets`, which fit both.
    target: str | Outcomes
    causes: tuple[Cause, ...]
    symbol: str | None

    def __init__(
        self,
        source: str,
        target: str | Mapping[str, Rate],
        *causes: Cause,
        symbol: str | None = None,
    ):
        stored: str | Outcomes
        if isinstance(target, Mapping):
            stored = tuple((state, as_rate(chance)) for state, chance in target.items())
            stored = stored[0][0] if len(stored) == 1 and stored[0][1] == 1 else stored
        else:
            stored = target if isinstance(target, str) else repr(target)
        vars(self).update(source=source, target=stored, causes=causes, symbol=symbol)

    @property
    def outcomes(self) -> Outcomes:
        """Each target with its chance. In a branching, the source itself may be one."""
        return ((self.target, sp.S.One),) if isinstance(self.target, str) else self.target

    @property
    def targets(self) -> tuple[str, ...]:
        return tuple(state for state, _ in self.outcomes)

    @property
    def branches(self) -> bool:
        return not isinstance(self.target, str)

    @property
    def certain(self) -> bool:
        """In discrete time, whether it happens whatever the parameters and neighbours."""
        return any(cause.kind == "spontaneous" and cause.rate == 1 for cause in self.causes)

    def with_causes(self, causes: Iterable[Cause]) -> "Transition":
        return Transition(self.source, dict(self.outcomes), *causes, symbol=self.symbol)

    def scaled_by(self, factor: Rate) -> "Transition":
        """The same transition, with the rate of each cause multiplied by the factor."""
        return self.with_causes(replace(c, rate=c.rate * as_rate(factor)) for c in self.causes)

    def __str__(self) -> str:
        if isinstance(self.target, str):
            return f"{self.source} -> {self.target}"
        return f"{self.source} -> " + " or ".join(f"{s} ({chance})" for s, chance in self.target)
