"""What a method's equations depend on."""

from dataclasses import dataclass

from ..declaration.structure import Structure


@dataclass(frozen=True)
class Request:
    """All that a derivation depends on.

    `closure` is that of fraction rules. `mean_counts` puts mean counts into the other rates, in
    place of averaging over them. `by_node` names the parameters that vary by node, and `layers`
    has the features of each layer that is not a plain one.
    """

    structure: Structure
    closure: str
    mean_counts: bool = False
    by_node: frozenset[str] = frozenset()
    layers: tuple[tuple[str, frozenset[str]], ...] = ()

    def features_of(self, layer: str) -> frozenset[str]:
        return dict(self.layers).get(layer, frozenset())
