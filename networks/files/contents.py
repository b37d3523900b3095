"""What a file holds, whatever its format, and the choice of a layer from it."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from ..errors import NetworkError
from ..layers.connections import Connections
from ..layers.raw import Labels
from .cells import label, plain
from .edge_lists import EdgeList

#: Edges that have yet to be cleaned, or a finished layer.
Stored: TypeAlias = EdgeList | Connections


@dataclass(frozen=True)
class Contents:
    """A file without layers has one, under the key None."""

    layers: Mapping[Hashable, Stored]
    layer_names: Mapping[Hashable, str] = field(default_factory=dict)
    node_names: Mapping[Hashable, Hashable] = field(default_factory=dict)
    #: Whether `write` made it, so that its layers have their final names.
    saved: bool = False
    #: What the file was read as, and the options that its reader obeys. A pair of a name and a
    #: value stands for an option that it obeys with that value alone.
    kind: str = ""
    obeys: tuple[str | tuple[str, object], ...] = ()

    def read_as(self, kind: str, *obeys: str | tuple[str, object]) -> "Contents":
        return replace(self, kind=self.kind or kind, obeys=self.obeys + obeys)

    def find(self, wanted: Hashable) -> Hashable | None:
        """By key or name, then the same in any case, then by position from 1."""
        for form in (label, plain):
            found = [
                key
                for key in self.layers
                if key is not None
                and form(wanted) in (form(key), form(self.layer_names.get(key, key)))
            ]
            if len(found) == 1 and form(wanted) != "":
                return found[0]
        if all(isinstance(key, str) for key in self.layers):
            return dict[Hashable, Hashable](enumerate(self.layers, 1)).get(label(wanted))
        return None

    def layer(self, wanted: Hashable) -> Stored:
        if None in self.layers:
            raise NetworkError(
                f"It holds one network, and no layer {wanted!r}. Give it as contact=PATH, and the "
                "other layer as awareness=PATH; or name its column of layers with columns=."
            )
        if (key := self.find(wanted)) is None:
            raise NetworkError(f"It has no layer {wanted!r}. Choose from: {self.listing()}.")
        return self.layers[key]

    def only_layer(self) -> Stored:
        if len(self.layers) > 1:
            raise NetworkError(
                f"It holds {len(self.layers)} layers: {self.listing()}. Choose with "
                "read(path, awareness=LAYER, contact=LAYER). If these are no layers, or to merge "
                "them, leave their column out of columns=."
            )
        return next(iter(self.layers.values()))

    def listing(self) -> str:
        names = self.layer_names
        listed = [f"{key} ({names[key]})" if key in names else str(key) for key in self.layers]
        return ", ".join(listed[:30]) + (", ..." if listed[30:] else "")


def one_network(layer: Stored) -> Contents:
    return Contents({None: layer})


def several_networks(layers: Mapping[Hashable, Stored]) -> Contents:
    """For a format that names its networks even where it holds only one."""
    if not layers:
        raise NetworkError("It holds no network.")
    return Contents(layers) if len(layers) > 1 else one_network(*layers.values())


def names_or_ids(names: Sequence[object], ids: Labels) -> Labels:
    """Names serve as labels only if every node has one of its own."""
    labels = tuple(label(name.strip() if isinstance(name, str) else name) for name in names)
    usable = all(isinstance(name, str | int) and name != "" for name in labels)
    return labels if usable and len(set(labels)) == len(labels) else ids
