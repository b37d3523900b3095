"""Delimited text into a table."""

import re
from array import array
from collections.abc import Iterator
from dataclasses import replace
from io import BytesIO
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np

from ...errors import NetworkError
from ..cells import is_numeric
from ..edge_lists import EdgeList
from ..lines import (
    COMMENTS,
    SPACES,
    Row,
    Shape,
    check_lines,
    find_delimiter,
    is_comment,
    numbered_lines,
    rows_of,
    shown,
    split,
)
from ..messages import warn
from ..options import Options
from .headers import KnowsHeader, find_header
from .table import CellTable, Column, without_blank_columns

#: From this many bytes on, importing pandas for its parser pays.
LARGE = 2**20
_SAMPLE = 200
_WIDEST = 1000
_LONGEST_FIXED = 64
#: The most cells for each byte of the file, so that a few wide rows cannot take all memory.
_SPARSEST = 4
OTHER_LISTS = (
    'For a node and its neighbours on each line, give format="adjacency"; for a group on each '
    'line, format="groups".'
)

MATRIX_OR_EDGES = (
    'It may be an adjacency matrix or a list of edges. Give format="matrix" or "edges".'
)

_DICT = re.compile(rb"(?m)^([^{\n]*+)(?<=[ \t,;])(\{(?:'.*)?\})[ \t]*+$")
#: The columns, and the line of each row where that is known.
_Parsed = tuple[list[Column], np.ndarray | None]


class Text:
    """Delimited text, of which only the first rows have been looked at.

    `advice` ends an error about the rows' widths, with what else the caller could read.
    """

    def __init__(self, data: bytes, options: Options, advice: str = "") -> None:
        self.advice = advice and f" {advice}"
        self.data = re.sub(rb'\A"?sep=[^"\n]"?(?=\n)', b"", data)  # Excel's word on the delimiter.
        self.options = options
        self.marks = COMMENTS if options.comments is None else options.comments
        opening = takewhile(lambda line: is_comment(line[2], self.marks), numbered_lines(data))
        self.remarks = tuple(text.strip() for _, _, text in opening)
        lines = (text for _, _, text in numbered_lines(data) if not is_comment(text, self.marks))
        self.delimiter = options.delimiter or find_delimiter(list(islice(lines, _SAMPLE)))
        self.shape: Shape | None = None
        self.head = list(islice(self.rows(), _SAMPLE))
        if not self.head:
            hint = ' If its labels begin with # or %, give comments="".' if self.remarks else ""
            raise NetworkError(f"It holds no data.{hint}")
        if self.delimiter != SPACES and not options.delimiter:
            self.shape = Shape.of([row.cells for row in self.head[len(self.head) // 2 :]])
            self.head = list(islice(self.rows(), _SAMPLE))

    def rows(self, start: Row | None = None) -> Iterator[Row]:
        return rows_of(self.data, self.delimiter, self.marks, start, self.shape)

    def table(self, knows: KnowsHeader) -> CellTable:
        _check_width(max(self.head, key=lambda row: len(row.cells)), self.advice)
        header, first = find_header(self.data, self.head, knows, self.options.header)
        body = self.head[first:]
        if not body:
            raise NetworkError("It holds a header, but no rows below it.")
        names = _rejoined(header.cells) if header else self._commented_header(knows, body)
        if (parsed := self._parsed_at_once(header, body)) is None:
            parsed = self._parsed_by_row(header, body[0])
            self._warn_of_lost_rows(len(parsed[0]), knows, body)
        columns, lines = parsed
        if names and len(names) == len(columns) - 1 and _numbers_the_rows(columns[0]):
            names = ["", *names]  # R gives the column of row names no heading.
        if names and len(names) > len(columns) and (self.delimiter == SPACES or not knows(names)):
            names = None  # A title, or names with spaces that cannot be told apart.
        if type(self.options.header) is not int:  # A line number says where the title ends.
            used = header if names or self.options.header else None
            warn_of_titles([row for row in self.head[:first] if row is not used])
        if names:
            names = names + [""] * (len(columns) - len(names))
            blank = Column(np.zeros_like(columns[0].codes), [""])
            columns += [blank] * (len(names) - len(columns))
        return without_blank_columns(CellTable(names, columns, lines, self.remarks, self.delimiter))

    def _commented_header(self, knows: KnowsHeader, body: list[Row]) -> list[str] | None:
        if self.options.header is None:
            for remark in reversed(self.remarks):
                text = re.sub(r"^\W+((?i:columns?|format|fields):\s*)?", "", remark)
                for names in (split(text, self.delimiter), split(text, SPACES), split(text, ",")):
                    if len(names) == len(body[0].cells) and knows(names):
                        return names
        return None

    def _parsed_by_row(self, header: Row | None, start: Row) -> _Parsed:
        seen: list[dict[str, int]] = []
        codes: list[array] = []
        lines, examples = array("i"), dict[int, Row]()
        for row in self.rows(start):
            cells = row.cells
            if header and cells == header.cells:  # Files that were joined end to end.
                continue
            if len(cells) == 1 and header and self._ends_in_blanks(row):
                cells = [*cells, ""]  # As pandas writes a missing value.
            examples.setdefault(len(cells), row)
            _check_width(row, self.advice)
            if max(len(seen), len(cells)) * len(lines) > _SPARSEST * len(self.data):
                raise _uneven(examples, self.advice)
            while len(seen) < len(cells):
                seen.append({"": 0} if lines else {})
                codes.append(array("i", [0]) * len(lines))
            cells = cells + [""] * (len(seen) - len(cells))
            for cell, known, column in zip(cells, seen, codes, strict=True):
                column.append(known.setdefault(cell, len(known)))
            lines.append(row.line)
        if not lines:
            raise NetworkError("It holds a header, but no rows below it.")
        columns = [Column(np.array(c), list(known)) for c, known in zip(codes, seen, strict=True)]
        self._check_widths(examples, header, columns)
        return columns, np.array(lines)

    def _ends_in_blanks(self, row: Row) -> bool:
        line = self.data[row.offset : self.data.find(b"\n", row.offset) + 1 or None]
        return self.delimiter != SPACES and self.delimiter.encode() in line

    def _check_widths(
        self, rows: dict[int, Row], header: Row | None, columns: list[Column]
    ) -> None:
        """Only a last number may be left out, or cells for which the header keeps a place."""
        if min(rows) < 2:
            raise NetworkError(
                f"{rows[1]} has one cell, but a row needs two or more. Mend or remove it, or name "
                f"the character between the cells with delimiter=.{self.advice}"
            )
        if len(rows) == 1 or (
            header and self.delimiter != SPACES and max(rows) <= len(header.cells)
        ):
            return
        optional = max(rows) == min(rows) + 1 and all(
            is_numeric(str(c)) for c in columns[-1].cells if c
        )
        if not optional or (header and max(rows) > len(header.cells)):
            raise _uneven(rows, self.advice)

    def _parsed_at_once(self, header: Row | None, body: list[Row]) -> _Parsed | None:
        """By pandas' C parser; or None if the file is small or untidy, and goes row by row."""
        data, start, width = self.data, body[0].offset, len(body[0].cells)
        untidy = [mark.encode() for mark in self.marks] + [b"'"] * (self.delimiter == SPACES)
        untidy += [data[header.offset : data.find(b"\n", header.offset)]] if header else []
        if (
            len(data) < LARGE
            or not 2 <= width <= _WIDEST
            or any(len(row.cells) != width for row in body)
        ):
            return None
        if any(data.find(each, start) >= 0 for each in untidy):
            return None
        if width * data.count(b"\n") > _SPARSEST * len(data):
            return None
        import pandas as pd

        samples = list(zip(*(row.cells for row in body), strict=True))
        fractional = [any("." in c and is_numeric(c) for c in sample) for sample in samples]
        if self.delimiter == ";" or self.options.decimal:  # A point may group thousands.
            fractional = [False] * width
        types = [
            # Labels stay bytes, not millions of Python strings; only weights are parsed here.
            "f8" if i > 1 and fractional[i] and not fractional[1] else _text_type(sample)
            for i, sample in enumerate(samples)
        ]
        stream = BytesIO(data)
        stream.seek(start)
        separator = r"\s+" if self.delimiter == SPACES else self.delimiter
        try:
            frame = pd.read_csv(
                stream,
                sep=separator,
                header=None,
                dtype=dict(enumerate(types)),
                na_filter=False,
                skipinitialspace=True,
                engine="c",
            )
            columns = [_coded(np.asarray(frame.pop(i), kind)) for i, kind in enumerate(types)]
        except (ValueError, KeyError):
            return None
        if any("" in column.cells for column in columns) or self._has_mixed_rows(columns, start):
            return None
        count = len(columns[0].codes)
        gaps = data.count(b"\n", start, -1) + 1 > count  # Blank lines, or cells of several.
        return columns, None if gaps else np.arange(count, dtype=np.int32) + body[0].line

    def _has_mixed_rows(self, columns: list[Column], start: int) -> bool:
        if self.delimiter != "\t" or self.data.find(b" ", start) < 0:
            return False
        spaced = (str(cell) for column in columns for cell in column.cells if " " in str(cell))
        return any(all(map(is_numeric, cell.split())) for cell in spaced)

    def _warn_of_lost_rows(self, width: int, knows: KnowsHeader, body: list[Row]) -> None:
        if self.options.comments is not None or all(is_numeric(row.cells[0]) for row in body):
            return
        for match in re.finditer(rb"(?m)^[#%]\w.*", self.data):
            cells = split(line := match[0].decode(), self.delimiter)
            if is_comment(line, self.marks) and len(cells) == width and not knows(cells):
                warn(
                    f"{shown(cells)} was skipped as a comment, but looks like a row. If labels "
                    'begin with # or %, give comments=""; if not, comments="#%".'
                )
                return


def warn_of_titles(rows: list[Row]) -> None:
    if rows:
        others = f" So was the rest up to line {rows[-1].line}." if rows[1:] else ""
        warn(
            f"{rows[0]} was skipped as a title.{others} Say so with skip={rows[-1].line}. If it is "
            "data, make it like the other rows and give header=False."
        )


class WithoutDicts(NamedTuple):
    data: bytes
    #: The keys of the dicts.
    names: tuple[str, ...]

    def described(self, edges: EdgeList) -> EdgeList:
        stated = edges.weights is not None and not np.isnan(edges.weights).all()
        weights = edges.weights if stated else None
        return replace(edges, weights=weights, attributes=self.names, one_by_default=True)


def weights_from_dicts(data: bytes, weight: bool | str | None) -> WithoutDicts | None:
    """NetworkX ends each line with a dict such as {'weight': 2}. Keep the weight alone."""
    check_lines(data)
    if not _DICT.search(data[:10_000]):
        return None
    name = weight if isinstance(weight, str) and f"'{weight}': ".encode() in data else "weight"
    entry = re.compile(rf"'{re.escape(name)}': (?:np\.\w++\()?([^,}})]++)".encode())

    def value(match: re.Match[bytes]) -> bytes:
        found = entry.search(match[2])
        return match[1] + (found[1] if found else b"nan")

    keys = dict.fromkeys(
        re.findall(r"[{ ]'([^'\n]{1,100})': ", data[:10_000].decode(errors="ignore"))
    )
    names = tuple(keys | {name: None} if name != "weight" else keys)
    # An empty dict is by far the commonest, and much faster replaced so.
    return WithoutDicts(_DICT.sub(value, data.replace(b" {}\n", b" nan\n")), names)


def _check_width(row: Row, advice: str) -> None:
    if len(row.cells) > _WIDEST:
        raise NetworkError(
            f"{row} has {len(row.cells):,} cells, and the table is not square.{advice}"
        )


def _uneven(rows: dict[int, Row], advice: str) -> NetworkError:
    narrow, wide = rows[min(rows)], str(rows[max(rows)]).replace("Line", "line", 1)
    return NetworkError(
        f"{narrow} has {min(rows)} cells, but {wide} has {max(rows)}. Put quotes round labels "
        f"that hold the delimiter, or set delimiter=.{advice}"
    )


def _text_type(sample: tuple[str, ...]) -> str:
    """Every row takes a fixed width in full, so long cells must be Python's strings."""
    longest = max(len(cell.encode()) for cell in sample)
    return f"S{8 * (2 * longest // 8 + 1)}" if longest <= _LONGEST_FIXED else "O"


def _coded(values: np.ndarray) -> Column:
    """Fixed-width text is hashed as whole numbers, eight bytes at a time."""
    from pandas import factorize

    if values.dtype.kind != "S":
        codes, distinct = factorize(values, use_na_sentinel=False)
        cells = [cell.strip() if isinstance(cell, str) else cell for cell in distinct.tolist()]
        return Column(codes.astype(np.int32), cells)
    if values.view(np.uint8).reshape(len(values), -1)[:, -1].any():
        raise ValueError("a cell may have been cut short")
    first, *others = values.view(np.uint64).reshape(len(values), -1).T
    codes, distinct = factorize(first)
    for word in filter(np.any, others):
        more, found = factorize(word)
        codes, distinct = factorize(codes * len(found) + more)
    example = np.empty(len(distinct), np.int64)
    example[codes] = np.arange(len(codes))
    return Column(codes.astype(np.int32), [c.decode().strip() for c in values[example].tolist()])


def _numbers_the_rows(column: Column) -> bool:
    return len(column.cells) == len(column.codes)


def _rejoined(names: list[str]) -> list[str]:
    """Mend a name such as P(k1,k2), which the delimiter has split."""
    whole: list[str] = []
    for name in names:
        if whole and whole[-1].count("(") > whole[-1].count(")"):
            whole[-1] += "," + name
        else:
            whole.append(name)
    return whole
