"""The words of a command line that are options of the readers of files."""

import re
from collections.abc import Callable, Collection, Hashable
from functools import partial
from typing import TypeVar

from ..common.arguments import keywords
from ..common.layers import LAYERS
from ..networks import NetworkError
from ..networks.files.node_values import read_values, values_of
from ..networks.files.options import UnusedOptionError
from .words import Keywords, Words, literal

#: Options that may be a truth value or a number. All others are text.
_LITERALS = ("header", "sheet", "weight", "directed", "window", "skip")
#: Options that describe edges. They reach a file of groups only if there is no file of edges.
_OF_EDGES = ("columns", "format", "weight", "directed", "window", "zeros")
_T = TypeVar("_T")


class FileOptions:
    """NAME=VALUE holds for every file that can use it, and LAYER.NAME=VALUE for one layer."""

    def __init__(self, words: Words, reader: Callable, layers: Collection[str] = ()) -> None:
        names = [name for name in keywords(reader) if name not in ("path", *LAYERS)]
        self._common = {name: _value(name, words.take(name)) for name in names}
        self._own = {
            layer: {name: _value(name, words.take(f"{layer}.{name}", False)) for name in names}
            for layer in layers
        }
        self._used: set[str] = set()
        self._unused: dict[str, UnusedOptionError] = {}

    def of(self, layers: Collection[str] = (), without: Collection[str] = ()) -> Keywords:
        """The keywords for one call of the reader, `without` these options for all files."""
        found: Keywords = {}
        for name, common in self._common.items():
            common = None if name in without else common
            own = {layer: self._own.get(layer, {}).get(name) for layer in layers}
            if any(value is not None for value in own.values()):
                found[name] = {layer: common if x is None else x for layer, x in own.items()}
            elif common is not None:
                found[name] = common
        return found

    def read(self, reader: Callable[..., _T], layers: Collection[str], *without: str) -> _T:
        """One of several calls. An option for all files that it cannot use may serve another."""
        options = self.of(layers, without)
        try:
            found = reader(**options)
        except UnusedOptionError as error:
            if error.option in without or self._common[error.option] is None:
                raise
            self._unused[error.option] = error
            return self.read(reader, layers, *without, error.option)
        self._used |= options.keys()
        return found

    def read_groups(self, reader: Callable[..., _T], layer: str, beside_edges: bool) -> _T:
        return self.read(partial(reader, format="groups"), [layer], *_OF_EDGES * beside_edges)

    def finish(self) -> None:
        for name in self._unused.keys() - self._used:
            raise self._unused[name]


def values_reader(
    words: Words, path: str, name: str, usual: str, common: Keywords | None = None
) -> Callable[[], dict[Hashable, float]]:
    """What reads a number for each node. Its options are the words `name`.OPTION=VALUE."""
    texts = {x: words.take(f"{name}.{x}", False) for x in keywords(read_values) if x != "path"}
    own = {option: _value(option, text) for option, text in texts.items() if text is not None}
    options: Keywords = (common or {}) | own

    def read() -> dict[Hashable, float]:
        try:
            return values_of(path, usual, **options)
        except NetworkError as error:
            remedies = rf"(?<=\s)(?=({'|'.join(texts)})=)"
            raise NetworkError(re.sub(remedies, f"{name}.", str(error))) from None

    return read


def _value(name: str, text: str | None) -> object:
    if text is not None and name in _LITERALS:
        return literal(text)
    if text is not None and name == "layers":
        return tuple(text.split(","))
    return "\t" if name == "delimiter" and text in ("tab", r"\t") else text
