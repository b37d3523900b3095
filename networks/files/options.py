"""What a user may say about a file, where the file does not say it itself."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from math import inf
from os import PathLike
from typing import TYPE_CHECKING, TypeAlias, TypeVar

from ...common.arguments import is_number
from ...common.layers import LAYERS
from ..errors import NetworkError

if TYPE_CHECKING:
    from pandas import DataFrame

File: TypeAlias = "str | PathLike[str] | DataFrame"
Columns: TypeAlias = (
    str | Sequence[str | int | None] | Mapping[str, str | int | Sequence[str | int]]
)
Missing: TypeAlias = str | int | Iterable[Hashable]
Window: TypeAlias = float | str | timedelta
_T = TypeVar("_T")
#: One value for all layers, or a dict with a value for some of them.
ByLayer: TypeAlias = _T | Mapping[str, _T] | None

FORMATS = ("edges", "matrix", "adjacency", "sif", "groups")


class UnusedOptionError(NetworkError):
    """An option was given that means nothing for the file."""

    option: str


@dataclass(frozen=True)
class Options:
    """The options of `read`, for one layer."""

    columns: Columns | None = None
    header: bool | int | None = None
    delimiter: str | None = None
    comments: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    format: str | None = None
    skip: int | None = None
    missing: Missing | None = None
    zeros: str | None = None
    decimal: str | None = None
    weight: bool | str | None = None
    directed: bool | None = None
    window: Window | None = None

    def __post_init__(self) -> None:
        mark, window = self.delimiter, self.window
        formats = ", ".join(f'"{name}"' for name in FORMATS)
        rules = {
            "header": (_is_count(self.header), "True, False or a line number"),
            "delimiter": (
                isinstance(mark, str) and len(mark) == 1 and mark not in '"\r\n',
                'one character, such as ";"',
            ),
            "comments": (isinstance(self.comments, str), "the characters that open a comment"),
            "format": (self.format in FORMATS, f"one of {formats} (the others need no name)"),
            "skip": (_is_count(self.skip), "the number of lines to leave out at the top"),
            "missing": (isinstance(self.missing, int | Iterable), "a list of labels"),
            "zeros": (self.zeros in ("keep", "drop"), '"keep" or "drop"'),
            "decimal": (self.decimal in (".", ","), '"." or ","'),
            "weight": (isinstance(self.weight, bool | str), "True, False or a name"),
            "directed": (isinstance(self.directed, bool), "True or False"),
            "window": (
                isinstance(window, str | timedelta) or (is_number(window) and 0 < window < inf),
                'a length of time above 0, such as 3600 or "1h"',
            ),
        }
        for name, (holds, kind) in rules.items():
            if (value := getattr(self, name)) is not None and not holds:
                raise NetworkError(f"{name} must be {kind}, not {value!r}.")

    def refuse(self, kind: str, *names: str) -> None:
        """Those that mean nothing for this kind of file."""
        for name in names:
            if (value := getattr(self, name)) is not None:
                error = UnusedOptionError(
                    f"It was read as {kind}, for which {name}={value!r} means nothing. "
                    "Leave that out."
                )
                error.option = name
                raise error


def _is_count(value: object) -> bool:
    return isinstance(value, int) and value >= 0


def options_for(layer: str, given: Mapping[str, object], layers: Collection[str]) -> Options:
    """Each option may be a dict with a value for some of the `layers`."""
    chosen, known = dict(given), {*layers, *LAYERS}
    for name, value in given.items():
        if not isinstance(value, Mapping):
            continue
        if value and set(value) <= known:
            chosen[name] = value.get(layer)
        elif name != "columns":
            raise NetworkError(
                f"{name}= is a dict, so its keys must be among the layers: {', '.join(layers)}."
            )
    return Options(**chosen)  # type: ignore[arg-type]
