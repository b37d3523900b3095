"""What a user may say about a file, where the file does not say it itself."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...common.layers import LAYERS
from ..errors import NetworkError


@dataclass(frozen=True)
class Options:
    columns: Any = None
    header: bool | int | None = None
    delimiter: str | None = None
    comments: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    format: str | None = None

    def __post_init__(self) -> None:
        if not (self.header is None or (isinstance(self.header, int) and self.header >= 0)):
            raise NetworkError(f"header must be True, False or a line number, not {self.header!r}.")
        mark = self.delimiter
        if not (mark is None or (isinstance(mark, str) and len(mark) == 1 and mark not in '"\r\n')):
            raise NetworkError(f'delimiter must be one character, such as ";", not {mark!r}.')
        if not isinstance(self.comments, str | None):
            raise NetworkError('comments must be the characters that open a comment, such as "#".')
        if self.format not in (None, "edges", "matrix"):
            raise NetworkError(
                f'format must be "edges" or "matrix", not {self.format!r}. '
                "All other formats are known by their content."
            )


def options_for(layer: str | None, given: dict[str, Any]) -> Options:
    """With a file for each layer, an option may be a dict with a value for each."""
    chosen = dict(given)
    for name, value in given.items():
        if isinstance(value, Mapping) and value and set(value) <= set(LAYERS):
            if layer is None:
                raise NetworkError(f"{name}= is given by layer, which needs a file for each layer.")
            chosen[name] = value.get(layer)
    return Options(**chosen)
