"""Lines of text into rows of cells."""

import csv
import re
from collections.abc import Iterator
from io import BytesIO
from itertools import islice
from math import isnan
from statistics import mode
from typing import NamedTuple

from ..errors import NetworkError
from .cells import is_numeric, number

#: Stands for any run of spaces and tabs.
SPACES = " "
COMMENTS = "#%"
_DELIMITERS = "\t;,|"

#: In bytes. A row of a dense matrix of 20,000 nodes, written in full precision, takes half.
LONGEST_LINE = 2**20

_WORD = re.compile(r""""((?>(?:[^"]++|"")*))"(?!\S)|'([^']*+)'(?!\S)|(\S++)""")
_QUOTED = re.compile(r'(?<![^\s,;|])"(?>(?:[^"]++|"")*)"')
_SPREADSHEET_ERROR = re.compile(r"\s*#(N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!)")
_LONGEST_CELL_IN_LINES = 50


class Row(NamedTuple):
    line: int
    offset: int
    cells: list[str]

    def __str__(self) -> str:
        return f"Line {self.line} ({shown(self.cells)})"


def shown(cells: list) -> str:
    text = ", ".join(map(str, cells))
    return repr(text if len(text) <= 60 else text[:57] + "...")


def check_lines(data: bytes) -> None:
    start = 0
    while len(data) - start > LONGEST_LINE:
        if (end := data.rfind(b"\n", start, start + LONGEST_LINE + 1)) < 0:
            line = data.count(b"\n", 0, start) + 1
            raise NetworkError(
                f"Line {line} is longer than the limit of {LONGEST_LINE:,} bytes. Check that "
                "the file has a line for each row."
            )
        start = end + 1


def numbered_lines(data: bytes, offset: int = 0, first: int = 1) -> Iterator[tuple[int, int, str]]:
    """The number, offset and text of each line that is not blank."""
    check_lines(data)
    stream = BytesIO(data)
    stream.seek(offset)
    for count, line in enumerate(stream, first):
        if (text := line.decode().rstrip("\n")).strip():
            yield count, offset, text
        offset += len(line)


def is_comment(text: str, marks: str) -> bool:
    return text.lstrip()[0] in marks and not _SPREADSHEET_ERROR.match(text)


class Shape(NamedTuple):
    """What most rows of a table look like, so that a row typed with spaces can be recognised."""

    width: int
    #: Whether no cell holds a space, and whether the rows open with words rather than numbers.
    one_word_each: bool
    words: bool

    @classmethod
    def of(cls, rows: list[list[str]]) -> "Shape":
        width = mode(map(len, rows))
        usual = [cells for cells in rows if len(cells) == width]
        spaced = any(" " in cell for cells in usual for cell in cells)
        return cls(width, not spaced, not any(is_numeric(cells[0]) for cells in usual))

    def mended(self, cells: list[str], text: str, delimiter: str) -> list[str]:
        """Split at spaces too: between numbers, and between words where tabs are lacking."""
        short = text.count(delimiter) + 1 < self.width
        words = " ".join(cells).split()
        if '"' in text or "" in cells or len(words) == len(cells):
            return cells
        if all(map(is_numeric, words)):
            unread = delimiter == "\t" and any(isnan(number(cell)) for cell in cells)  # Not 1 500.
            return words if short or unread else cells
        tabbed = delimiter == "\t" and self.one_word_each and self.words
        return words if short and tabbed and len(words) <= self.width else cells


def rows_of(
    data: bytes, delimiter: str, marks: str, start: Row | None = None, shape: Shape | None = None
) -> Iterator[Row]:
    """The rows that hold anything, from `start` on."""
    lines = numbered_lines(data, start.offset, start.line) if start else numbered_lines(data)
    mark = re.escape(delimiter)
    cell = rf'(?: *+"(?>(?:[^"]++|"")*)"[^{mark}]*+|(?! *+")[^{mark}]*+)'
    closed = re.compile(rf"{cell}(?>(?:{mark}{cell})*)")
    for line, offset, text in lines:
        if is_comment(text, marks):
            continue
        if '"' in text and delimiter != SPACES:
            more = islice(lines, _LONGEST_CELL_IN_LINES)
            while not closed.fullmatch(text):
                if (following := next(more, None)) is None or len(text) > LONGEST_LINE:
                    raise NetworkError(f"Line {line} opens a quote that is not closed. Close it.")
                text += " " + following[2]
        if cells := split(text, delimiter, marks):
            if shape and " " in text:
                cells = shape.mended(cells, text, delimiter)
            yield Row(line, offset, cells)


def split(text: str, delimiter: str, marks: str = "") -> list[str]:
    """Trimmed cells, without blank ones at the end and without a comment there."""
    if delimiter == SPACES:
        if "#" in marks and "#" in text and '"' not in text:
            text = re.split(r"\s#(?:\s|$)|(?<=[0-9])\s++#", text)[0]
        if '"' not in text and "'" not in text:
            return text.split()
        cells = [a.replace('""', '"') or b or c for a, b, c in _WORD.findall(text)]
    elif '"' in text:
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise NetworkError(f"{shown([text])} cannot be split into cells: {error}.") from None
    else:
        if "#" in marks and "#" in text:
            text = re.sub(rf"({re.escape(delimiter)} *+[0-9.]++)\s++#.*", r"\1", text)
        cells = text.split(delimiter)
    cells = list(map(str.strip, cells))
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_delimiter(lines: list[str]) -> str:
    """The first of tab, semicolon, comma and bar that splits most lines, or else spaces."""
    first = lines[0] if lines else ""
    if declared := re.fullmatch(r'"?sep=([^"])"?', first):
        return declared[1]
    lines = _QUOTED.sub("q", "\n".join(lines)).replace('"', "").split("\n")
    body = lines[len(lines) // 2 :]  # Clear of any title.
    for delimiter in _DELIMITERS:  # A header shows which is meant.
        header = rf"[^\W\d]\w*({re.escape(delimiter)}[^\W\d]\w*)+"
        often = 2 * sum(delimiter in line for line in body) > len(body)
        if often and re.fullmatch(header, first.replace('"', "")):
            return delimiter
    return next((each for each in _DELIMITERS if _splits(body, each)), SPACES)


def _splits(lines: list[str], delimiter: str) -> bool:
    rows = [split(line, delimiter) for line in lines if line.strip(delimiter + " ")]
    wide = [cells for cells in rows if len(cells) > 1]
    if 2 * len(wide) < len(rows) or not wide:
        return False
    if delimiter == "\t":  # Tabs may also be mere padding, among spaces or after commas.
        one_word_each = all(len(cell.split()) == 1 for cells in wide for cell in cells)
        return not (
            (one_word_each and len(wide) < len(rows))
            or all(cells[0].endswith((",", ";")) for cells in wide)
            or all(re.fullmatch(r"[0-9.]+( +[0-9.]+)+", cells[0]) for cells in wide)
        )
    return delimiter != "," or not _has_only_decimal_commas(lines)


def _has_only_decimal_commas(lines: list[str]) -> bool:
    rows = [line.split() for line in lines if "," in line]
    return all(
        len(words) > 2
        and all(is_numeric(word) and word[-1] != "," for word in words if "," in word)
        for words in rows
    )
