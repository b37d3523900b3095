"""The network that a command line describes: files, a table of degrees, or a generator."""

import os
from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .. import networks
from ..common.arguments import Seed, generator
from ..common.layers import LAYERS
from ..networks import JointDegrees, Multiplex
from .arguments import UsageError
from .file_options import FileOptions
from .layer_source import Added, Request, activity_readers, own_options, prepared, requests
from .words import Keywords, Words, literal, number

Network = Multiplex | JointDegrees
_WAYS = (
    "FILE --awareness LAYER --contact LAYER; --awareness FILE --contact FILE; --degrees FILE; "
    "--power-law EXPONENT; --regular K; --erdos-renyi MEAN; or --ring"
)
_NEEDS_NODES = "This needs a network of nodes and edges. Add --nodes N."


@dataclass(frozen=True)
class Source:
    """Call it for the network. `draw` makes `nodes` nodes where `base` would not do so itself."""

    base: Network | None
    draw: Callable[[int, np.random.Generator], Multiplex] | None
    nodes: int | None
    complete: bool
    extra_links: int | None

    def __call__(self, rng: Seed) -> Network:
        random = generator(rng, error=UsageError)
        network = self._built(random)
        if not isinstance(network, Multiplex):
            if network is None or self.complete or self.extra_links is not None:
                raise UsageError(_NEEDS_NODES)
            return network
        if self.extra_links is not None:
            network = _with_contacts_as_awareness(network, self.extra_links, random)
        return network.completed() if self.complete else network

    def _built(self, rng: np.random.Generator) -> Network | None:
        if self.nodes is not None and self.draw is not None:
            return self.draw(self.nodes, rng)
        if self.nodes is not None and isinstance(self.base, JointDegrees):
            return self.base.sample(self.nodes, rng=rng)
        return self.base

    def drawn(self, nodes: int) -> "Source":
        """With this size, if it has only degrees so far."""
        sized = self.nodes is not None or isinstance(self.base, Multiplex)
        return self if sized else replace(self, nodes=nodes)


@dataclass(frozen=True)
class LayeredSource(Source):
    """With further layers. A plain Source stays apart, since checkpoints hold its digest."""

    added: tuple[Added, ...]

    def _built(self, rng: np.random.Generator) -> Multiplex:
        network = Source._built(self, rng)
        if isinstance(network, JointDegrees) or (network is None and self.draw):
            raise UsageError(_NEEDS_NODES)

        def another() -> Multiplex:
            if isinstance(self.base, Multiplex) or not (drawn := Source._built(self, rng)):
                raise UsageError("--layer NAME alone needs a generator. Else give NAME=FILE.")
            assert isinstance(drawn, Multiplex)
            return drawn

        for each in self.added:
            layers = {} if network is None else _with_edges(network)
            size = self.nodes if network is None else len(network)
            layer = each.made(layers, size, another, rng)
            nodes = None if network is None else network.nodes
            network = Multiplex(nodes=nodes, **layers | {each.request.name: layer})
        assert network is not None
        return network


def _with_edges(network: Multiplex) -> Keywords:
    """Without the empty layer that stands in for awareness or contact where it was left out."""
    kept = (name for name in network.layers if name not in LAYERS or network.degree(name).any())
    return {name: network.connections(name) for name in kept}


def _with_contacts_as_awareness(
    network: Multiplex, more: int, rng: np.random.Generator
) -> Multiplex:
    if not network.features(["contact"]):
        awareness: object = networks.with_extra_links(network.contact, more, rng=rng)
    elif more:
        raise UsageError("--extra-links needs a plain contact layer. Use --identical in its place.")
    else:
        awareness = network.connections("contact")
    return Multiplex(nodes=network.nodes, **_with_edges(network) | {"awareness": awareness})


def chosen_network(given: Namespace, words: Words) -> Source:
    """It takes the last of the words, and refuses any that are left before it reads a file."""
    path = words.files.pop(0) if words.files else None
    asked = requests(given)
    generators = {
        "--degrees": given.degrees,
        "--power-law": given.power_law,
        "--regular": given.regular,
        "--erdos-renyi": given.erdos_renyi,
        "--ring": given.ring or None,
    }
    chosen = [name for name, value in generators.items() if value is not None]
    layers = {} if chosen else _read_together(given, asked, path)
    if path or given.awareness or given.contact or layers:
        chosen.insert(0, path or "--awareness and --contact")
    if path is not None and len(chosen) > 1 and not os.path.exists(path):
        raise UsageError(f"What is {path!r}? Give a parameter as NAME=VALUE.")
    if len(chosen) > 1 or not (chosen or asked):
        both = f"{' and '.join(chosen)} each give a network. " if chosen else ""
        raise UsageError(f"{both}Give one network: {_WAYS}.")
    asked = [each for each in asked if each.name not in layers]
    base, draw = _generator(given, words)
    in_files = [each.name for each in asked if each.reads_edges_or_groups]
    reads = bool(path or layers or in_files)
    together = list(layers or LAYERS * bool(path))
    files = FileOptions(words if reads else Words([]), networks.read, [*together, *in_files])
    if path or layers:
        _check_files(given, path, layers)
        sources: Keywords = dict(layers)
        base = partial(files.read, partial(networks.read, path, **sources), together)
    activities = activity_readers(words, asked, alone=not reads)
    options = own_options(words, asked)
    words.finish()
    extra = 0 if given.identical and given.extra_links is None else given.extra_links
    parts = (base(), draw, given.nodes, given.complete, extra)
    edges = bool(together) or any(x.flag == "layer" and x.name in in_files for x in asked)
    added = [prepared(x, options[x.name], files, activities.get(x.name), edges) for x in asked]
    files.finish()
    if not asked:
        return Source(*parts)
    # Files bring the nodes that the other layers are then made for.
    return LayeredSource(*parts, tuple(sorted(added, key=lambda each: each.layer is None)))


def _read_together(given: Namespace, asked: list[Request], path: str | None) -> dict[str, str]:
    """The layers of one call of `read`: those inside the file `path`, or else a file for each."""
    layers = {name: getattr(given, name) for name in LAYERS if getattr(given, name) is not None}
    names = {*layers, *(each.name for each in asked)}
    for each in asked:
        copies = each.text in names - {each.name} and not each.is_file
        if each.flag == "layer" and each.text and not copies and not (path and each.is_file):
            layers[each.name] = each.text
    return layers


def _check_files(given: Namespace, path: str | None, layers: dict[str, str]) -> None:
    if given.nodes is not None:
        raise UsageError("A file has its own nodes. --nodes goes with --degrees or a generator.")
    if path is None and any(x.isdecimal() and not os.path.exists(x) for x in layers.values()):
        raise UsageError("Name the file that holds the layers: FILE --awareness 2 --contact 1.")


def _generator(given: Namespace, words: Words) -> tuple[Callable, Callable | None]:
    """What gives the degrees, and what draws a network where they would not do so themselves."""
    if given.regular is not None:
        return partial(JointDegrees.regular, given.regular), None
    if (mean := given.erdos_renyi) is not None:
        degrees = partial(JointDegrees.poisson, mean, coupling="independent")
        return degrees, partial(_erdos_renyi, mean)
    if given.power_law is not None:
        return partial(_power_law, given, _law_options(words)), None
    if given.degrees is not None:
        options = FileOptions(words, networks.read_degrees).of()
        return partial(networks.read_degrees, given.degrees, **options), None
    return lambda: None, _ring if given.ring else None


def _ring(nodes: int, rng: np.random.Generator) -> Multiplex:
    return Multiplex.identical(networks.ring(nodes))


def _erdos_renyi(mean: float, nodes: int, rng: np.random.Generator) -> Multiplex:
    return Multiplex(*(networks.erdos_renyi(nodes, mean, rng=rng) for _ in LAYERS))


def _law_options(words: Words) -> Keywords:
    texts = {name: words.take(name) for name in ("low", "high", "mean", "coupling")}
    return {
        name: literal(text) if name == "coupling" else number(name, text)
        for name, text in texts.items()
        if text is not None
    }


def _power_law(given: Namespace, options: Keywords) -> JointDegrees:
    if "high" not in options and given.nodes is None:
        raise UsageError(
            "A power law needs its highest degree: high=100, high=inf, or --nodes N for √N."
        )
    cutoff = {} if "high" in options else {"n": given.nodes}
    return JointDegrees.power_law(given.power_law, **options, **cutoff)
