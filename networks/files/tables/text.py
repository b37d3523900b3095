"""Delimited text into a table."""

import re
from array import array
from collections.abc import Iterator
from io import BytesIO
from itertools import islice, takewhile

import numpy as np

from ...errors import NetworkError, warn
from ..cells import is_numeric
from ..lines import (
    COMMENTS,
    SPACES,
    Row,
    find_delimiter,
    is_comment,
    numbered_lines,
    rows_of,
    shown,
    split,
)
from ..options import Options
from .headers import KnowsHeader, find_header
from .table import Column, Table, without_blank_columns

#: From this many bytes on, importing pandas for its parser pays.
LARGE = 2**20
_SAMPLE = 200
_WIDEST = 1000


class Text:
    """Delimited text, of which only the first rows have been looked at."""

    def __init__(self, data: bytes, options: Options) -> None:
        self.data, self.options = data, options
        self.marks = COMMENTS if options.comments is None else options.comments
        opening = takewhile(lambda line: is_comment(line[2], self.marks), numbered_lines(data))
        self.remarks = tuple(text.strip() for _, _, text in opening)
        lines = (text for _, _, text in numbered_lines(data) if not is_comment(text, self.marks))
        self.delimiter = options.delimiter or find_delimiter(list(islice(lines, _SAMPLE)))
        self.head = list(islice(self.rows(), _SAMPLE))
        if not self.head:
            hint = ' If its labels begin with # or %, give comments="".' if self.remarks else ""
            raise NetworkError(f"It holds no data.{hint}")

    def rows(self, start: Row | None = None) -> Iterator[Row]:
        return rows_of(self.data, self.delimiter, self.marks, start)

    def table(self, knows: KnowsHeader) -> Table:
        header, first = find_header(self.data, self.head, knows, self.options.header)
        body = self.head[first:]
        if not body:
            raise NetworkError("It holds a header, but no rows below it.")
        names = _rejoined(header.cells) if header else self._commented_header(knows, body)
        columns, lines = self._parsed_at_once(header, body), None
        if columns is None:
            columns, lines = self._parsed_by_row(header, body[0])
            self._warn_of_lost_rows(len(columns), knows, body)
        if names and len(names) == len(columns) - 1 and _numbers_the_rows(columns[0]):
            names = ["", *names]  # R gives the column of row names no heading.
        if names and len(names) > len(columns) and (self.delimiter == SPACES or not knows(names)):
            names = None  # A title, or names with spaces that cannot be told apart.
        if names:
            names = names + [""] * (len(columns) - len(names))
            blank = Column(np.zeros_like(columns[0].codes), [""])
            columns += [blank] * (len(names) - len(columns))
        return without_blank_columns(Table(names, columns, lines, self.remarks, self.delimiter))

    def _commented_header(self, knows: KnowsHeader, body: list[Row]) -> list[str] | None:
        if self.options.header is None:
            for remark in reversed(self.remarks):
                text = re.sub(r"^\W+((?i:columns?|format|fields):\s*)?", "", remark)
                for names in (split(text, self.delimiter), split(text, SPACES), split(text, ",")):
                    if len(names) == len(body[0].cells) and knows(names):
                        return names
        return None

    def _parsed_by_row(self, header: Row | None, start: Row) -> tuple[list[Column], array]:
        seen: list[dict[str, int]] = []
        codes: list[array] = []
        lines, examples = array("i"), dict[int, Row]()
        for row in self.rows(start):
            cells = row.cells
            if header and cells == header.cells:  # Files that were joined end to end.
                continue
            examples.setdefault(len(cells), row)
            if len(cells) > _WIDEST:
                raise NetworkError(f"{row} has {len(cells):,} cells, and the table is not square.")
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
        return columns, lines

    def _check_widths(
        self, rows: dict[int, Row], header: Row | None, columns: list[Column]
    ) -> None:
        """Only a last number may be left out, or cells for which the header keeps a place."""
        narrow, wide = rows[min(rows)], rows[max(rows)]
        if len(narrow.cells) < 2 or min(rows) < 2:
            raise NetworkError(
                f"{narrow} has one cell, but a row needs two or more. Mend or remove it, or name "
                "the character between the cells with delimiter=."
            )
        if len(rows) == 1 or (
            header and self.delimiter != SPACES and max(rows) <= len(header.cells)
        ):
            return
        optional = max(rows) == min(rows) + 1 and all(is_numeric(c) for c in columns[-1].cells if c)
        if not optional or (header and max(rows) > len(header.cells)):
            raise NetworkError(
                f"{narrow} has {min(rows)} cells, but {str(wide).replace('Line', 'line', 1)} has "
                f"{max(rows)}. Put quotes round labels that hold the delimiter, or set delimiter=."
            )

    def _parsed_at_once(self, header: Row | None, body: list[Row]) -> list[Column] | None:
        """By pandas' C parser; or None if the file is small or untidy, and goes row by row."""
        data, start, width = self.data, body[0].offset, len(body[0].cells)
        untidy = [mark.encode() for mark in self.marks] + [b"'"] * (self.delimiter == SPACES)
        untidy += [data[header.offset : data.find(b"\n", header.offset)]] if header else []
        if len(data) < LARGE or width < 2 or any(len(row.cells) != width for row in body):
            return None
        if any(data.find(each, start) >= 0 for each in untidy):
            return None
        import pandas as pd

        samples = list(zip(*(row.cells for row in body), strict=True))
        fractional = [any("." in c and is_numeric(c) for c in sample) for sample in samples]
        types = [
            # Labels stay bytes, not millions of Python strings; only weights are parsed here.
            "f8" if i > 1 and fractional[i] and not fractional[1] else _room_for(sample)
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
        return None if any("" in column.cells for column in columns) else columns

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


def _room_for(sample: tuple[str, ...]) -> str:
    longest = max(len(cell.encode()) for cell in sample)
    return f"S{8 * (2 * longest // 8 + 1)}"


def _coded(values: np.ndarray) -> Column:
    """Fixed-width text is hashed as whole numbers, eight bytes at a time."""
    from pandas import factorize

    if values.dtype.kind == "f":
        codes, distinct = factorize(values, use_na_sentinel=False)
        return Column(codes.astype(np.int32), distinct.tolist())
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
