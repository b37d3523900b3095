"""A model, a network and a method, checked against each other."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..networks import JointDegrees, Multiplex, NetworkError
from ..theory.declaration.model import Model, require_model
from ..theory.equations.edited import EditedName, unedited
from ..theory.equations.request import Request
from ..theory.equations.system import System
from ..theory.methods.builtin import BY_DEGREE, BY_NODE
from ..theory.methods.derive import equations_of, request_of
from ..theory.methods.registry import checked_closure, method_named, require_support
from .inputs.needs import needs, warn_of_layers
from .inputs.period import period_of
from .inputs.rates import Network, Values, cause_values


@dataclass(frozen=True)
class Problem:
    """What a method is asked to solve.

    `closure` is that of fraction rules. `mean_counts` puts mean counts into the other rates, in
    place of averaging over them. `options` has those of the method's own that the user gave.
    """

    model: Model
    network: Network
    method: str
    closure: str
    mean_counts: bool = False
    options: Mapping[str, object] = field(default_factory=dict)

    @classmethod
    def checked(
        cls,
        model: Model,
        network: Network,
        method: str | None = None,
        closure: str | None = None,
        free: str | None = None,
        **options: object,
    ) -> "Problem":
        """`free` is a parameter whose value will be varied."""
        require_model(model)
        if not isinstance(network, Multiplex | JointDegrees):
            raise NetworkError(
                f"Expected a Multiplex or JointDegrees, not {type(network).__name__}. "
                "Wrap graphs or matrices in networks.Multiplex(awareness=..., contact=...)."
            )
        default = BY_NODE if isinstance(network, Multiplex) else BY_DEGREE
        chosen, model = method_named(default if method is None else method), model.acting(free)
        require_support(chosen, model.structure, needs(model, network))
        warn_of_layers(model, network)
        given = {name: x for name, x in options.items() if x is not None and x is not False}
        closed = checked_closure(closure, chosen)
        mean_counts = closure == "mean"
        if isinstance(chosen.name, EditedName):
            mean_counts = chosen.name.system.request.mean_counts
            equations_of(chosen.name, request_of(model, closed, mean_counts, network))
        return cls(model, network, chosen.name, closed, mean_counts, given)

    @property
    def _theory(self) -> str:
        """The method's own name, whether or not its equations were edited."""
        return unedited(self.method)

    @property
    def _is_edited(self) -> bool:
        return isinstance(self.method, EditedName)

    @property
    def _request(self) -> Request:
        return request_of(self.model, self.closure, self.mean_counts, self.network)

    @property
    def _equations(self) -> System:
        """The printed equations that the method's solver runs, edited or not."""
        return equations_of(self.method, self._request)

    def values(self, **overrides: float) -> Values:
        """The numbers of the causes, with other values for some parameters."""
        return cause_values(self.model, self.network, **overrides)

    def any_values(self, parameter: str | None = None) -> Values:
        """The causes' numbers, with a stand-in for the parameter sought: by default any unset."""
        unset = [name for name in self.model.parameters if name not in self.model.values]
        return self.values(**dict.fromkeys([parameter] if parameter else unset, 0.5))

    def period(self, **overrides: float) -> float | None:
        """The time after which the rates and the layers repeat; None if they never change.

        In discrete time it is a whole number of steps.
        """
        return period_of(self.model, self.network, overrides, "Or use solvers.trajectory.")
