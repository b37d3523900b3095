"""The layers that --layer, --groups, --triangles and --activity add to a network."""

import os
from argparse import Namespace
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from .. import networks
from ..common.arguments import keywords
from ..common.layers import LAYERS
from ..networks import ActivityDriven, Groups, Multiplex
from ..networks.frozen import checked_name
from ..networks.layers.connections import Connections
from .arguments import UsageError
from .file_options import FileOptions, values_reader
from .words import Keywords, Words, literal, number

_EXAMPLES = {
    "layer": "--layer news=FILE",
    "groups": "--groups homes=FILE, or homes=2 for random ones",
    "triangles": "--triangles homes=contact",
    "activity": "--activity contact=0.1, or contact=FILE",
}
#: The words LAYER.NAME=VALUE that each flag takes.
_OPTIONS = {"groups": ("size",), "activity": ("links", "exponent")}


@dataclass(frozen=True)
class Request:
    """One use of a flag. `text` is what follows NAME=."""

    flag: str
    name: str
    text: str

    @property
    def is_file(self) -> bool:
        return os.path.isfile(os.path.expanduser(self.text))

    @property
    def is_random(self) -> bool:
        numeric = not (self.is_file or isinstance(literal(self.text), str))
        return not self.text or (self.flag in _OPTIONS and numeric)

    @property
    def reads_edges_or_groups(self) -> bool:
        return (
            not self.is_random if self.flag == "groups" else self.flag == "layer" and self.is_file
        )


@dataclass(frozen=True)
class Added:
    """A layer that has been read, or else what is needed to make it."""

    request: Request
    options: Keywords = field(default_factory=dict)
    layer: Connections | None = None

    def made(
        self,
        layers: dict[str, Connections],
        nodes: int | None,
        draw: Callable[[], Multiplex],
        rng: np.random.Generator,
    ) -> object:
        """`layers` are those so far, and `draw` gives another network of the same generator."""
        flag, text = self.request.flag, self.request.text
        if self.layer is not None:
            return self.layer
        if not self.request.is_random:
            if text not in layers:
                known = f"Choose from: {', '.join(layers)}." if layers else "Give that layer first."
                raise UsageError(f"--{flag}: {text!r} is no file and no other layer. {known}")
            return Groups.triangles(layers[text]) if flag == "triangles" else layers[text]
        if nodes is None:
            raise UsageError(f"--{flag} {self.request.name} needs a size. Add --nodes N.")
        if flag == "layer":
            return draw().contact
        if flag == "groups":
            return Groups.random(
                nodes, number(f"--{flag}", text), size=self.options.get("size", 3), rng=rng
            )
        links, activity = self.options.get("links", 1), number(f"--{flag}", text)
        if (exponent := self.options.get("exponent")) is None:
            return ActivityDriven(np.full(nodes, activity), links)
        return ActivityDriven.power_law(nodes, exponent, low=activity, links=links, rng=rng)


def requests(given: Namespace) -> list[Request]:
    found: list[Request] = []
    for flag, example in _EXAMPLES.items():
        for word in getattr(given, flag) or ():
            name, _, text = word.partition("=")
            if not text and (flag != "layer" or os.path.isfile(word)):
                raise UsageError(f"--{flag} takes the layer's name and its source: {example}.")
            name = checked_name(name)
            if name not in LAYERS and name in ("nodes", *keywords(networks.read)):
                raise UsageError(f"{name} is the name of an option. Give the layer another.")
            if name in (each.name for each in found) or _has_own_flag(given, name):
                raise UsageError(f"The layer {name} is given twice. Give it once.")
            found.append(Request(flag, name, text))
    return found


def _has_own_flag(given: Namespace, name: str) -> bool:
    return name in LAYERS and getattr(given, name) is not None


def own_options(words: Words, asked: Collection[Request]) -> dict[str, Keywords]:
    """By layer, the words such as links=2 or chat.links=2 that apply to it."""
    uses = [
        (each.name, option)
        for each in asked
        for option in _OPTIONS.get(each.flag, ())
        if each.is_random or option == "links"
    ]
    common = {option: words.take(option) for option in dict.fromkeys(o for _, o in uses)}
    found: dict[str, Keywords] = {each.name: {} for each in asked}
    for name, option in uses:
        if (text := words.take(f"{name}.{option}", False) or common[option]) is not None:
            found[name][option] = number(option, text)
    return found


def activity_readers(words: Words, asked: Collection[Request], alone: bool) -> dict[str, Callable]:
    """By layer. The options for all files reach those of activities only if they are `alone`."""
    files = [each for each in asked if each.flag == "activity" and not each.is_random]
    common = FileOptions(words, networks.read_values).of() if files and alone else {}
    return {x.name: values_reader(words, x.text, x.name, "activity", common) for x in files}


def prepared(
    request: Request,
    options: Keywords,
    files: FileOptions,
    activities: Callable | None,
    edges: bool,
) -> Added:
    """It reads the layer's file, if there is one. `edges` says whether some file holds edges."""
    name = request.name
    if activities:
        return Added(request, layer=ActivityDriven(activities(), options.get("links", 1)))
    if not request.reads_edges_or_groups:
        return Added(request, options)
    own: Keywords = {name: request.text}
    reader = partial(networks.read, **own)
    groups = request.flag == "groups"
    network = files.read_groups(reader, name, edges) if groups else files.read(reader, [name])
    if groups and not isinstance(network.connections(name), Groups):
        raise UsageError("--groups reads groups. Leave format= out, or use --layer.")
    return Added(request, layer=network.connections(name))
