"""Tell a file's format from its content, and hand it to its parser.

Only lists of neighbours, which can look just like lists of edges, are also told by their name.
"""

import os
import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from pathlib import Path

from ....common.layers import LAYERS
from ...errors import NetworkError
from ..cells import plain
from ..contents import Contents
from ..options import Options
from ..tables import edge_tables
from ..tables.table import from_frame
from ..tables.text import Text, weights_from_dicts
from ..unpacking import as_utf8, is_zip, load, without_first_lines
from . import arrays, graphs, grids, lists, multinet, pajek, saving
from .workbooks import chosen_sheet, is_workbook, sheets_as_csv

#: How each format opens.
_PARSERS: dict[str, Callable[[bytes, Options], Contents]] = {
    rf'(.*+\n){{0,5}}"?{saving.SIGNATURE} version': saving.from_saved,
    r"\s*+%++\s*+MatrixMarket": arrays.from_matrix_market,
    r"\s*+<(\?xml|graphml|gexf|!--|!DOCTYPE graphml)": graphs.from_xml,
    r"\s*+(?>(?:[%#].*+\s*+)*)\*(vertices|network)\b": pajek.from_pajek,
    graphs.GML_OPENING: graphs.from_gml,
    multinet.MPX_OPENING: multinet.from_mpx,
    lists.NETWORKX_OPENING: lists.from_adjacency,
}
_TO_EDGES = "Save its edges as a list, with two nodes on each line"
_UNREADABLE = {
    r"\s*+<(!DOCTYPE )?html": "a web page, not the data. Download the raw file",
    r"version https://git-lfs": "a Git LFS pointer, not the data. Fetch it with git lfs pull",
    r'\s*+(\{\s*+"|\[\s*+[\[{])': "JSON. Load it with NetworkX, and give the graph to Multiplex",
    r"\s*+(strict\s++)?(di)?graph\b[^{\n]*+\{\s*+[^\s\'}]": f"Graphviz's DOT. {_TO_EDGES}",
    r"(?>(c\b.*+\n)*)p (edge|col|sp) \d++ \d++\s++[eac] ": f"a DIMACS file. {_TO_EDGES}",
    r"(?>(\d++ [^\W\d].*+\n)+)#\n\d++ \d": f"in the Trivial Graph Format. {_TO_EDGES}",
    r">>(graph|sparse)6<<": "graph6. Load it with NetworkX, and give the graph to Multiplex",
}
_BY_NAME = {".adjlist": "adjacency", ".multiline_adjlist": "adjacency", ".sif": "sif"}


def is_frame(source: object) -> bool:
    return hasattr(source, "columns") and hasattr(source, "iloc")


def as_path(source: object) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise NetworkError(
            f"Expected a path or a pandas DataFrame, not {type(source).__name__}. A layer's name "
            "or number needs the path first; graphs and arrays go to Multiplex."
        )
    return Path(os.path.expanduser(source))


def contents_of(source: object, options: Options, layers: Sequence[Hashable]) -> Contents:
    if is_frame(source):
        if options.format not in (None, "edges", "matrix"):
            raise NetworkError(f'format="{options.format}" is for files, not for a DataFrame.')
        matrix = grids.from_square_frame(source, options)
        return matrix or edge_tables.from_table(from_frame(source), options, layers)
    path = as_path(source)
    data = load(path)
    if is_workbook(data):
        return _from_workbook(sheets_as_csv(data), options, layers)
    if is_zip(data) or data.startswith(b"\x93NUMPY"):
        return arrays.from_numpy(data)
    if re.match(rb"MATLAB \d\.\d MAT-file", data):
        return arrays.from_matlab(data)
    data = without_first_lines(as_utf8(data, options.encoding), options.skip)
    opening = data[:100_000].decode(errors="ignore")
    if options.format is None:
        for pattern, parser in _PARSERS.items():
            if re.match(pattern, opening, re.IGNORECASE | re.MULTILINE):
                return parser(data, options)
        for pattern, problem in _UNREADABLE.items():
            if re.match(pattern, opening, re.IGNORECASE):
                raise NetworkError(f"It is {problem}.")
        named = [_BY_NAME[end.lower()] for end in path.suffixes[-2:] if end.lower() in _BY_NAME]
        if named and options.columns is None:
            options = replace(options, format=named[0])
    return _from_text(data, options, layers, path)


def _from_text(
    data: bytes, options: Options, layers: Sequence[Hashable], path: Path | None
) -> Contents:
    if options.format == "adjacency":
        return lists.from_adjacency(data, options)
    if options.format == "sif":
        return lists.from_sif(data, options, layers)
    if options.format == "groups":
        return lists.from_groups(data, options)
    if (found := weights_from_dicts(data, options.weight)) is not None:
        return edge_tables.from_networkx(found, options)
    text = Text(data, options)
    matrix = None if layers and not options.format else grids.from_grid(text)
    return matrix or edge_tables.from_text(text, layers, path)


def _from_workbook(
    sheets: dict[str, bytes], options: Options, layers: Sequence[Hashable]
) -> Contents:
    """Layers may be sheets, or the values of a column on one sheet."""
    options = replace(options, delimiter=",")
    sheets = {name: without_first_lines(text, options.skip) for name, text in sheets.items()}
    names = {plain(name): name for name in sheets}
    wanted = [names.get(plain(layer)) for layer in layers or LAYERS]
    if options.sheet is not None or None in wanted:
        return _from_text(chosen_sheet(sheets, options.sheet), options, layers, None)
    found = {name: _from_text(sheets[name], options, (), None) for name in filter(None, wanted)}
    return Contents({name: each.only_layer() for name, each in found.items()})
