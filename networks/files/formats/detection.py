"""Tell a file's format from its content, never from its name, and hand it to its parser."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....common.layers import LAYERS
from ...errors import NetworkError
from .. import saving
from ..cells import plain
from ..contents import Contents
from ..options import Options
from ..tables import edge_tables
from ..tables.table import from_frame
from ..tables.text import Text
from ..unpacking import as_utf8, is_zip, load
from . import graphs as graph_formats
from . import matrices, sections
from .workbooks import chosen_sheet, is_workbook, sheets_as_csv

_AFTER_COMMENTS = r"\s*+(?:[%#].*+\s*+)*+"
_GML_PREAMBLE = r'(?:\w++\s++(?:"[^"]*+"|[\d.]++)\s++)*+'
_PARSERS: dict[str, Callable[[bytes], Contents]] = {
    rf'(.*\n){{0,5}}"?{saving.SIGNATURE} version': saving.from_saved,
    r"\s*%+\s*MatrixMarket": matrices.from_matrix_market,
    r"\s*<(\?xml|graphml|!--|!DOCTYPE graphml)": graph_formats.from_graphml,
    _AFTER_COMMENTS + r"\*(vertices|network)\b": sections.from_pajek,
    _AFTER_COMMENTS + _GML_PREAMBLE + r"graph\s*\[": graph_formats.from_gml,
    # A plain list may have the comment "# Edges" too, but no layer's name after each pair.
    rf"\s*+(?:--.*+\s*+)*+(?={sections.MPX_SECTION}(?:$|multi|\d\.))"
    r"(?=(?-i:#(?!EDGES)[A-Z]{4})|(?s:.*)^#\s*EDGES[\s,]*\n.+,.+,\s*[^\W\d])": sections.from_mpx,
}
_UNREADABLE = {
    r"\s*<(!DOCTYPE )?html": "a web page, not the data. Download the raw file",
    r"version https://git-lfs": "a Git LFS pointer, not the data. Fetch it with git lfs pull",
    r'\s*(\{\s*"|\[\s*[\[{])': "JSON, which cannot be read. Load it with NetworkX, for Multiplex",
}


def is_frame(source: Any) -> bool:
    return hasattr(source, "columns") and hasattr(source, "iloc")


def as_path(source: Any) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise NetworkError(
            f"Expected a path or a pandas DataFrame, not {type(source).__name__}. A layer's name "
            "or number needs the path first; graphs and arrays go to Multiplex."
        )
    return Path(os.path.expanduser(source))


@contextmanager
def naming(source: Any) -> Iterator[None]:
    """Begin every error with the name of the file."""
    try:
        yield
    except NetworkError as error:
        name = os.fspath(source) if isinstance(source, str | os.PathLike) else "The table"
        raise NetworkError(f"{name}: {error}") from None


def contents_of(source: Any, options: Options, layers: Sequence[Any]) -> Contents:
    if is_frame(source):
        matrix = matrices.from_square_frame(source, options)
        return matrix or edge_tables.from_table(from_frame(source), options, layers)
    path = as_path(source)
    data = load(path)
    if is_workbook(data):
        return _from_workbook(sheets_as_csv(data), options, layers)
    if is_zip(data) or data.startswith(b"\x93NUMPY"):
        return matrices.from_numpy(data)
    data = as_utf8(data, options.encoding)
    opening = data[:100_000].decode(errors="ignore")
    if options.format is None:
        for pattern, parser in _PARSERS.items():
            if re.match(pattern, opening, re.IGNORECASE | re.MULTILINE):
                return parser(data)
        for pattern, problem in _UNREADABLE.items():
            if re.match(pattern, opening, re.IGNORECASE):
                raise NetworkError(f"It is {problem}.")
    return _from_text(Text(edge_tables.without_attribute_dicts(data), options), layers, path)


def _from_text(text: Text, layers: Sequence[Any], path: Path | None) -> Contents:
    matrix = None if layers and not text.options.format else matrices.from_grid(text)
    return matrix or edge_tables.from_text(text, layers, path)


def _from_workbook(sheets: dict[str, bytes], options: Options, layers: Sequence[Any]) -> Contents:
    """Layers may be sheets, or the values of a column on one sheet."""
    options = replace(options, delimiter=",")
    names = {plain(name): name for name in sheets}
    wanted = [names.get(plain(layer)) for layer in layers or LAYERS]
    if options.sheet is not None or None in wanted:
        return _from_text(Text(chosen_sheet(sheets, options.sheet), options), layers, None)
    found = {n: _from_text(Text(sheets[n], options), (), None) for n in filter(None, wanted)}
    declared = dict.fromkeys(node for each in found.values() for node in each.declared)
    return Contents({name: each.only_layer() for name, each in found.items()}, tuple(declared))
