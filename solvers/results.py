"""What the solvers return."""

from dataclasses import dataclass
from functools import cached_property

import mpmath
import numpy as np

from ..common.display import Printable, Rows
from ..theory.declaration.faults import never_infected
from ..theory.declaration.model import Model
from ..theory.declaration.observables import States
from .abrupt import MARGIN, is_abrupt, worth_examining
from .equations.mixing import DegreeMixing
from .inputs.occupancy import Occupancy, after_infection, membership, site_weights
from .inputs.rates import Network
from .inputs.start import Ending
from .numerics.arrays import Number
from .numerics.diagnostics import Diagnosed, with_diagnostics
from .problem import Problem


@dataclass(frozen=True, repr=False, eq=False)
class State(Occupancy, Diagnosed):
    """A theory's state. With a `period` other than 1 the shares are means over a cycle."""

    method: str
    period: float = 1
    #: The variant of the method that was used, if it has several.
    form: str = ""
    #: [site, state]: the part of `probabilities` that has been infected at some time.
    ever: np.ndarray | None = None
    #: The time that this state belongs to, and all the method's unknowns then.
    time: float = 0.0
    point: np.ndarray | None = None

    def theta(self, what: States = "aware", layer: str = "awareness") -> float:
        """The chance that a random link of the layer leads to such a node: θ1^A by default."""
        return float(DegreeMixing.of(self.network).along(layer, self.by_node(what)))

    @property
    def final_size(self) -> float | None:
        """The share that has been infected, for a model without an endemic state."""
        if self.model.endemic:
            return None
        return float(site_weights(self.network) @ self._ever().sum(axis=1))

    def ending(self) -> Ending:
        """Where a run with this state as its `start` begins."""
        chances = np.hstack([self.probabilities - self._ever(), self._ever()])
        point = None if self.point is None else (self.method, self.point)
        return Ending(self.model.states, self.network, self.time, chances, point=point)

    def _ever(self) -> np.ndarray:
        return self.probabilities * after_infection(self.model) if self.ever is None else self.ever

    def _title(self) -> str:
        kind = "State" if self.period == 1 else f"Mean over a cycle of {_length(self)}"
        return f"{kind} of {self.model.name} by {_named(self.method, self.form)}"

    def _rows(self) -> Rows:
        size = [] if self.final_size is None else [("final size", f"{self.final_size:.6g}")]
        return [*size, *super()._rows()]


@dataclass(frozen=True, repr=False, eq=False)
class Threshold(Printable, Diagnosed):
    """The value of `parameter` at which a small infection neither grows nor shrinks.

    Attributes
    ----------
    value : float
        Infinite where there is no threshold.
    reachable : bool
        Whether the model can take the value: a probability above 1 is out of reach.
    persistence : float or None
        Where an outbreak leaves a lasting change, as in SAIS, the second threshold: the disease
        persists only above it.
    disease_free : State or None
        The state that the infection invades.
    mode : numpy.ndarray or None
        The shape of the first infection by node or degree class, with its largest entry 1.
    branches : tuple of Threshold
        Where a fraction rule allows several disease-free states, a threshold for each one found.
    residual : float
        How far the equations are from being met. It is large where the growth jumps.
    form : str
        The variant of the method that was used, if it has several.
    error : float or None
        How far `value` may lie from the true threshold, if the method estimates that itself.
    abrupt : bool or None
        Whether a large outbreak persists where a small one dies out. It is found when first asked
        for, by one steady state. None for a model without an endemic state, for rates that change
        with the time, and where the method finds no steady state.
    """

    value: Number
    parameter: str
    method: str
    model: Model
    reachable: bool
    disease_free: State | None
    mode: np.ndarray | None
    residual: float
    branches: tuple["Threshold", ...] = ()
    digits: int | None = None
    form: str = ""
    persistence: float | None = None
    error: float | None = None
    _problem: Problem | None = None
    _always_grows: bool = False

    sweep_fields = ("persistence",)

    @cached_property
    def abrupt(self) -> bool | None:
        if self.persistence is not None:
            return self.persistence < (1 - MARGIN) * float(self)
        return is_abrupt(self._problem, self.parameter, float(self)) if self._problem else None

    @cached_property
    def abrupt_if_quick(self) -> bool | None:
        """What is printed: `abrupt`, or None if that is costly and a mean field sees no sign."""
        if self.persistence is None and self._problem is not None:
            return self.abrupt if worth_examining(self._problem, self.parameter) else None
        return self.abrupt

    def __float__(self) -> float:
        return float(self.value)

    def __getstate__(self) -> dict:
        """mpmath 1.4 rounds a number as it unpickles it, so its exact parts go along."""
        parts = getattr(self.value, "_mpf_", None)
        return vars(self) | ({"_parts": parts} if parts else {})

    def __setstate__(self, state: dict) -> None:
        vars(self).update(state)
        if "_parts" in state:
            vars(self)["value"] = mpmath.mp.make_mpf(vars(self).pop("_parts"))

    def _title(self) -> str:
        return f"Threshold of {self.model.name} by {_named(self.method, self.form)}"

    def _shown(self) -> str:
        if self.value == np.inf:
            if reason := never_infected(self.model.acting(self.parameter).structure):
                return f"none: {reason}"
            return "none" + f": an infection grows at every {self.parameter}" * self._always_grows
        number = mpmath.nstr(self.value, self.digits) if self.digits else f"{self.value:.7g}"
        if self.error is not None:
            number = f"{self.value:.4g} ± {self.error:.2g}"
        return number + ("" if self.reachable else " (out of reach)")

    def _rows(self) -> Rows:
        rows = [(f"{self.parameter}_c", self._shown())]
        if self.persistence is not None:
            shown = "never" if self.persistence == np.inf else f"above {self.persistence:.7g}"
            rows = [(rows[0][0], f"{rows[0][1]}, above which an outbreak grows")]
            rows.append(("the disease persists", shown))
        if self.abrupt_if_quick:
            rows.append(("onset", "abrupt: a large outbreak persists where a small one dies out"))
        if (state := self.disease_free) is not None:
            cycle = f" (a cycle of {_length(state)})" if state.period != 1 else ""
            rows += [("aware without disease", f"{state.aware:.6g}{cycle}")] * bool(
                self.model.aware
            )
        for branch in self.branches if len(self.branches) > 1 else ():
            aware = branch.disease_free.aware if branch.disease_free else np.nan
            rows.append((f"branch with {aware:.4g} aware", branch._shown()))
        return [*rows, ("residual", f"{self.residual:.1e}")]


@dataclass(frozen=True, repr=False, eq=False)
class Metacritical(Printable, Diagnosed):
    """The `value` of an awareness parameter beyond which it moves the epidemic `threshold`."""

    value: float
    parameter: str
    threshold: float
    method: str
    model: Model

    def _title(self) -> str:
        return f"Metacritical point of {self.model.name} by {self.method}"

    def _rows(self) -> Rows:
        return [(f"{self.parameter}_c", f"{self.value:.7g}"), ("beta_c", f"{self.threshold:.7g}")]


@dataclass(frozen=True, repr=False, eq=False)
class Trajectory(Printable, Diagnosed):
    """States over time: `probabilities[time, site, state]`. `trajectory[n]` is one `State`."""

    model: Model
    network: Network
    method: str
    times: np.ndarray
    probabilities: np.ndarray
    form: str = ""
    #: [time, site, state], where a state can be reached both with and without an infection.
    ever: np.ndarray | None = None
    #: All the method's unknowns at the end.
    point: np.ndarray | None = None

    _has_header = True

    @property
    def infected(self) -> np.ndarray:
        return self.share("infected")

    @property
    def aware(self) -> np.ndarray:
        return self.share("aware")

    def share(self, what: States) -> np.ndarray:
        """The share of "infected", "aware", a state or a list of these, at each of `times`."""
        return self.by_node(what) @ site_weights(self.network)

    def by_node(self, what: States = "infected") -> np.ndarray:
        return self.probabilities @ membership(self.model, what)

    def __getitem__(self, index: int) -> State:
        state = State(
            self.model,
            self.network,
            self.probabilities[index],
            self.method,
            form=self.form,
            ever=None if self.ever is None else self.ever[index],
            time=float(self.times[index]),
            point=self.point if index in (-1, len(self) - 1) else None,
        )
        return with_diagnostics(state, self.diagnostics)

    def ending(self) -> Ending:
        """Where a run with this trajectory as its `start` begins."""
        return self[-1].ending()

    @property
    def final_size(self) -> float | None:
        """The share that has been infected by the end, for a model without an endemic state."""
        return self[-1].final_size

    def __len__(self) -> int:
        return len(self.times)

    def _title(self) -> str:
        return f"Trajectory of {self.model.name} by {_named(self.method, self.form)}"

    def _rows(self) -> Rows:
        shown = np.unique(np.linspace(0, len(self) - 1, 6).astype(int))
        columns = (self.times[shown], self.infected[shown], self.aware[shown])
        return [("time", "infected", "aware")] + [
            tuple(f"{number:.6g}" for number in row) for row in zip(*columns, strict=True)
        ]


def _length(state: State) -> str:
    return f"{state.period:g}" + " steps" * (state.model.clock == "discrete")


def _named(method: str, form: str) -> str:
    return f"{method} ({form})" if form else method
