"""Tell a file's format from its content, and hand it to its parser.

Lists of neighbours, which can look just like lists of edges, and the two files that hold groups
together, are also told by their name.
"""

import os
import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ....common.layers import LAYERS
from ...errors import NetworkError
from ..cells import plain
from ..contents import Contents
from ..options import Options
from ..tables import edge_tables
from ..tables.table import CellTable, from_frame
from ..tables.text import OTHER_LISTS, Text, weights_from_dicts
from ..unpacking import as_utf8, is_zip, load, without_first_lines
from . import arrays, graphs, grids, groups, json_files, lists, multinet, pajek, saving
from .workbooks import chosen_sheet, is_workbook, sheets_as_csv


class _Format(NamedTuple):
    name: str
    opening: str
    parser: Callable[[bytes, Options], Contents]
    #: As in `Contents`.
    obeys: tuple


_OF_GRAPHS = ("zeros", ("format", "edges"))
_OF_MATRICES = (("zeros", "drop"), ("format", "matrix"))
_OF_LINES = ("format", "delimiter", "comments", "header")
_OF_TABLES = ("format", "columns", "missing", "zeros", "decimal")
#: No table opens as these do.
_SURE = [
    _Format("Matrix Market", r"\s*+%++\s*+MatrixMarket", arrays.from_matrix_market, _OF_MATRICES),
    _Format(
        "GraphML or GEXF",
        r"\s*+<(\?xml|graphml|gexf|!--|!DOCTYPE graphml)",
        graphs.from_xml,
        _OF_GRAPHS,
    ),
    _Format(
        "Pajek", r"\s*+(?>(?:[%#].*+\s*+)*)\*(vertices|network)\b", pajek.from_pajek, _OF_GRAPHS
    ),
    _Format("GML", graphs.GML_OPENING, graphs.from_gml, _OF_GRAPHS),
    _Format("JSON", json_files.JSON_OPENING, json_files.from_json, ()),
]
#: `format=` reads these as plain text.
_LIKELY = [
    _Format(
        "a network that betac wrote",
        rf'(.*+\n){{0,5}}"?{saving.SIGNATURE} version',
        saving.from_saved,
        (),
    ),
    _Format("multinet's format", multinet.MPX_OPENING, multinet.from_mpx, ("zeros",)),
]
_TO_EDGES = "Save its edges as a list, with two nodes on each line"
_NO_DATA = {
    r"\s*+<(!DOCTYPE )?html": "a web page, not the data. Download the raw file",
    r"\s*+```": "a block of Markdown. Remove the lines of backticks",
    r"version https://git-lfs": "a Git LFS pointer, not the data. Fetch it with git lfs pull",
}
_UNREADABLE = {
    r"\s*+(strict\s++)?(di)?graph\b[^{\n]*+\{\s*+[^\s\'}]": f"Graphviz's DOT. {_TO_EDGES}",
    r"(?>(c\b.*+\n)*)p (edge|col|sp) \d++ \d++\s++[eac] ": f"a DIMACS file. {_TO_EDGES}",
    r"(?>(\d++ [^\W\d].*+\n)+)#\n\d++ \d": f"in the Trivial Graph Format. {_TO_EDGES}",
    r">>(graph|sparse)6<<": "graph6. Load it with NetworkX, and give the graph to Multiplex",
}
_BY_NAME = {".adjlist": "adjacency", ".multiline_adjlist": "adjacency", ".sif": "sif"}


def _is_frame(source: object) -> bool:
    return hasattr(source, "columns") and hasattr(source, "iloc")


def _as_path(source: object) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise NetworkError(
            f"Expected a path or a pandas DataFrame, not {type(source).__name__}. A layer's name "
            "or number needs the path first; graphs and arrays go to Multiplex."
        )
    return Path(os.path.expanduser(source))


def contents_of(source: object, options: Options, layers: Sequence[Hashable]) -> Contents:
    if _is_frame(source):
        return _from_frame(source, options, layers)
    data = load(path := _as_path(source))
    if is_workbook(data):
        found = _from_workbook(sheets_as_csv(data), options, layers)
        obeys = (*(each for each in found.obeys if each != "delimiter"), "sheet", "skip")
        return replace(found, kind=f"{found.kind} in a workbook", obeys=obeys)
    if is_zip(data) or data.startswith(b"\x93NUMPY"):
        return arrays.from_numpy(data).read_as("NumPy's format", *_OF_MATRICES)
    if re.match(rb"MATLAB \d\.\d MAT-file", data):
        return arrays.from_matlab(data).read_as("MATLAB's format", *_OF_MATRICES)
    if options.format in (None, "groups") and (pair := groups.pair_of(path)):
        obeys = ("format", "encoding", "comments", "missing")
        return groups.from_pair(pair, options).read_as("a pair of files of groups", *obeys)
    data = without_first_lines(as_utf8(data, options.encoding), options.skip)
    if known := _format_of(data, strict=options.format in (None, "groups")):
        return known.parser(data, options).read_as(known.name, "encoding", "skip", *known.obeys)
    named = [_BY_NAME[end.lower()] for end in path.suffixes[-2:] if end.lower() in _BY_NAME]
    named += ["adjacency"] * bool(re.match(lists.NETWORKX_OPENING.encode(), data))
    if named and options.format is options.columns is None:
        options = replace(options, format=named[-1])
    return _from_text(data, options, layers, path).read_as("text", "encoding", "skip")


def table_of(source: object, options: Options, parsed: Callable[[Text], CellTable]) -> CellTable:
    """For the readers that take nothing but a table: in text, in a workbook or in a DataFrame."""
    if _is_frame(source):
        options.refuse(
            "a DataFrame", "header", "skip", "delimiter", "comments", "encoding", "sheet"
        )
        return from_frame(source)
    data = load(_as_path(source))
    if is_workbook(data):
        options.refuse("a workbook", "delimiter", "encoding")
        data = chosen_sheet(sheets_as_csv(data), options.sheet)
        options = replace(options, delimiter=",")
    else:
        options.refuse("text", "sheet")
        data = as_utf8(data, options.encoding)
    data = without_first_lines(data, options.skip)
    if known := _format_of(data, strict=False):
        raise NetworkError(f"It is {known.name}, and no table. Save it as CSV.")
    return parsed(Text(data, options))


def _format_of(data: bytes, strict: bool) -> _Format | None:
    """None for plain text. Unless `strict`, that is whatever could be plain text."""
    opening = data[:100_000].decode(errors="ignore")
    for each in _SURE + _LIKELY * strict:
        if re.match(each.opening, opening, re.IGNORECASE | re.MULTILINE):
            return each
    for pattern, problem in (_NO_DATA | (_UNREADABLE if strict else {})).items():
        if re.match(pattern, opening, re.IGNORECASE):
            raise NetworkError(f"It is {problem}.")
    if "\n# type: " in opening and data.count(b"\n# type: ") > 1:
        raise NetworkError("It holds several of Octave's variables as text. Save them with -v7.")
    return None


def _from_frame(frame: object, options: Options, layers: Sequence[Hashable]) -> Contents:
    if options.format == "groups":
        found = groups.from_table(from_frame(frame), options)
        return found.read_as("a DataFrame of groups", "format", "columns", "missing")
    if matrix := grids.from_square_frame(frame, options):
        return matrix.read_as("a matrix in a DataFrame", *_OF_MATRICES)
    obeys = (*_OF_TABLES[1:], ("format", "edges"), ("header", False))
    return edge_tables.from_table(from_frame(frame), options, layers).read_as(
        "a DataFrame of edges", *obeys
    )


def _from_text(
    data: bytes, options: Options, layers: Sequence[Hashable], path: Path | None
) -> Contents:
    if options.format == "adjacency":
        return lists.from_adjacency(data, options).read_as(
            "an adjacency list", *_OF_LINES, "missing", "zeros"
        )
    if options.format == "sif":
        return lists.from_sif(data, options, layers).read_as("SIF", *_OF_LINES, "missing")
    if options.format == "groups":
        return groups.from_text(Text(data, options)).read_as(
            "groups", *_OF_LINES, "columns", "missing"
        )
    if (found := weights_from_dicts(data, options.weight)) is not None:
        obeys = (*_OF_TABLES[1:], "delimiter", "comments", ("format", "edges"), ("header", False))
        return edge_tables.from_networkx(found, options).read_as("NetworkX's edge list", *obeys)
    text = Text(data, options, OTHER_LISTS)
    if (options.format or not layers) and (matrix := grids.from_grid(text)):
        return matrix.read_as("a matrix", *_OF_LINES, *_OF_MATRICES, "decimal")
    return edge_tables.from_text(text, layers, path).read_as(
        "an edge list", *_OF_LINES, *_OF_TABLES
    )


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
    obeys = [option for each in found.values() for option in each.obeys]
    return Contents({name: each.only_layer() for name, each in found.items()}).read_as(
        "layers", *obeys
    )
