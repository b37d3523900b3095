"""The network that a command line describes: files, a table of degrees, or a generator."""

import os
from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .. import networks
from ..common.arguments import keywords
from ..common.layers import LAYERS
from ..networks import JointDegrees, Multiplex
from .arguments import UsageError
from .words import Words, literal, number

Network = Multiplex | JointDegrees
_WAYS = (
    "FILE --awareness LAYER --contact LAYER; --awareness FILE --contact FILE; --degrees FILE; "
    "--power-law EXPONENT; --regular K; --erdos-renyi MEAN; or --ring"
)


@dataclass(frozen=True)
class Source:
    """Call it for the network. `draw` makes `nodes` nodes where `base` would not do so itself."""

    base: Network | None
    draw: Callable[[int, np.random.Generator], Multiplex] | None
    nodes: int | None
    complete: bool
    extra_links: int | None

    def __call__(self, rng: Any) -> Network:
        rng = np.random.default_rng(rng)
        if self.nodes is None:
            network = self.base
        elif self.draw is not None:
            network = self.draw(self.nodes, rng)
        else:
            assert isinstance(self.base, JointDegrees)
            network = self.base.sample(self.nodes, rng=rng)
        if not isinstance(network, Multiplex):
            if network is None or self.complete or self.extra_links is not None:
                raise UsageError("This needs a network of nodes and edges. Add --nodes N.")
            return network
        if self.extra_links is not None:
            more = networks.with_extra_links(network.contact, self.extra_links, rng=rng)
            network = Multiplex(more, network.contact, nodes=network.nodes)
        return network.completed() if self.complete else network

    def drawn(self, nodes: int) -> "Source":
        """With this size, if it has only degrees so far."""
        sized = self.nodes is not None or isinstance(self.base, Multiplex)
        return self if sized else replace(self, nodes=nodes)


def chosen_network(given: Namespace, words: Words) -> Source:
    """It takes the last of the words, and refuses any that are left before it reads a file."""
    path = words.files.pop(0) if words.files else None
    ways = {
        path or "--awareness and --contact": path or given.awareness or given.contact,
        "--degrees": given.degrees,
        "--power-law": given.power_law,
        "--regular": given.regular,
        "--erdos-renyi": given.erdos_renyi,
        "--ring": given.ring or None,
    }
    chosen = [name for name, value in ways.items() if value is not None]
    if path is not None and len(chosen) > 1 and not os.path.exists(path):
        raise UsageError(f"What is {path!r}? Give a parameter as NAME=VALUE.")
    if len(chosen) != 1:
        both = f"{' and '.join(chosen)} each give a network. " if chosen else ""
        raise UsageError(f"{both}Give one network: {_WAYS}.")
    base, draw = _plan(given, words, path)
    words.finish()
    extra = 0 if given.identical and given.extra_links is None else given.extra_links
    return Source(base(), draw, given.nodes, given.complete, extra)


def _plan(given: Namespace, words: Words, path: str | None) -> tuple[Callable, Callable | None]:
    if given.ring:
        return lambda: None, _ring
    if given.regular is not None:
        return partial(JointDegrees.regular, given.regular), None
    if (mean := given.erdos_renyi) is not None:
        degrees = partial(JointDegrees.poisson, mean, coupling="independent")
        return degrees, partial(_erdos_renyi, mean)
    if given.power_law is not None:
        return partial(_power_law, given, _law_options(words)), None
    if given.degrees is not None:
        options = _file_options(words, networks.read_degrees)
        return partial(networks.read_degrees, given.degrees, **options), None
    if given.nodes is not None:
        raise UsageError("A file has its own nodes. --nodes goes with --degrees or a generator.")
    layers = {layer: getattr(given, layer) for layer in LAYERS}
    if path is None and any(
        layer and layer.isdecimal() and not os.path.exists(layer) for layer in layers.values()
    ):
        raise UsageError("Name the file that holds the layers: FILE --awareness 2 --contact 1.")
    return partial(networks.read, path, **layers, **_file_options(words, networks.read)), None


def _ring(nodes: int, rng: np.random.Generator) -> Multiplex:
    return Multiplex.identical(networks.ring(nodes))


def _erdos_renyi(mean: float, nodes: int, rng: np.random.Generator) -> Multiplex:
    return Multiplex(*(networks.erdos_renyi(nodes, mean, rng=rng) for _ in LAYERS))


def _law_options(words: Words) -> dict[str, Any]:
    texts = {name: words.take(name) for name in ("low", "high", "mean", "coupling")}
    return {
        name: literal(text) if name == "coupling" else number(name, text)
        for name, text in texts.items()
        if text is not None
    }


def _power_law(given: Namespace, options: dict[str, Any]) -> JointDegrees:
    if "high" not in options and given.nodes is None:
        raise UsageError(
            "A power law needs its highest degree: high=100, high=inf, or --nodes N for √N."
        )
    cutoff = {} if "high" in options else {"n": given.nodes}
    return JointDegrees.power_law(given.power_law, **options, **cutoff)


def _file_options(words: Words, reader: Callable) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name in keywords(reader):
        if name in ("path", *LAYERS):
            continue
        both = _file_option(name, words.take(name))
        layers = LAYERS if reader is networks.read else ()
        own = {each: _file_option(name, words.take(f"{each}.{name}", False)) for each in layers}
        if any(value is not None for value in own.values()):
            found[name] = {each: both if value is None else value for each, value in own.items()}
        else:
            found[name] = both
    return found


def _file_option(name: str, text: str | None) -> Any:
    if text is not None and name in ("header", "sheet"):
        return literal(text)
    return "\t" if name == "delimiter" and text in ("tab", r"\t") else text
