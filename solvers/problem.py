"""A model, a network and a method, checked against each other."""

from dataclasses import dataclass
from typing import Any

from ..networks import JointDegrees, Multiplex, NetworkError
from ..theory.declaration.model import Model, require_model
from ..theory.errors import MethodError
from ..theory.methods.registry import checked_closure, checked_method, require_degrees_suffice
from .inputs.rates import Network, Values, cause_values
from .methods.effective_degree.system import EffectiveDegree
from .methods.mean_field.mixing import DegreeMixing, NetworkMixing
from .methods.mean_field.precise import precise_values
from .methods.mean_field.system import MeanField
from .methods.pair.system import Pair

System = MeanField | EffectiveDegree | Pair


@dataclass(frozen=True)
class Problem:
    """`precise` holds the degree distribution in mpmath, where more digits are asked for."""

    model: Model
    network: Network
    method: str
    closure: str
    precise: DegreeMixing | None = None

    @classmethod
    def checked(
        cls, model: Model, network: Network, method: str | None, closure: str | None
    ) -> "Problem":
        require_model(model)
        if not isinstance(network, Multiplex | JointDegrees):
            raise NetworkError(
                f"Expected a Multiplex or JointDegrees, not {type(network).__name__}. "
                "Wrap graphs or matrices in networks.Multiplex(awareness=..., contact=...)."
            )
        by_node = isinstance(network, Multiplex)
        method = ("mmca" if by_node else "hmf") if method is None else checked_method(method)
        if method == "mmca" and not by_node:
            raise MethodError(
                'The MMCA follows every node, so it needs a Multiplex. Use method="hmf", or draw '
                "a network with degrees.sample(n)."
            )
        if method in ("hmf", "effective-degree"):
            require_degrees_suffice(model, method)
        return cls(model, network, method, checked_closure(closure, method))

    @property
    def mixing(self) -> DegreeMixing:
        if self.precise is not None:
            return self.precise
        if self.method == "mmca" and isinstance(self.network, Multiplex):
            return NetworkMixing(self.network)
        return DegreeMixing.of(self.network)

    def values(self, **overrides: Any) -> Values:
        if self.precise is not None:
            return precise_values(self.model, self.precise, **overrides)
        return cause_values(self.model, self.network, **overrides)

    def mean_field(self, values: Values, healthy: bool = False) -> MeanField:
        return MeanField(self.model.structure, self.mixing, values, self.closure, healthy)

    def system(self) -> System:
        """The equations of the whole model."""
        structure = self.model.structure
        if self.method == "pair":
            return Pair(structure, self.network, self.values())
        if self.method != "effective-degree":
            return self.mean_field(self.values())
        system = EffectiveDegree(structure, self.mixing, self.values())
        if system.states != structure.resting:
            raise MethodError(
                f"The effective-degree method follows awareness alone in {self.model.name}, so it "
                'gives only the threshold. Use method="pair" or "hmf".'
            )
        return system
