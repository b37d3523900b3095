"""Lines of text into rows of cells."""

import csv
import re
from collections.abc import Iterator
from io import BytesIO
from itertools import islice
from typing import NamedTuple

from ..errors import NetworkError
from .cells import is_numeric

#: Stands for any run of spaces and tabs.
SPACES = " "
COMMENTS = "#%"

_WORD = re.compile(r""""((?:[^"]|"")*)"(?!\S)|'([^']*)'(?!\S)|(\S+)""")
_QUOTED = re.compile(r'(?<![^\s,;|])"(?:[^"]|"")*+"')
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


def numbered_lines(data: bytes, offset: int = 0, first: int = 1) -> Iterator[tuple[int, int, str]]:
    """The number, offset and text of each line that is not blank."""
    stream = BytesIO(data)
    stream.seek(offset)
    for number, line in enumerate(stream, first):
        if (text := line.decode().rstrip("\n")).strip():
            yield number, offset, text
        offset += len(line)


def is_comment(text: str, marks: str) -> bool:
    return text.lstrip()[0] in marks and not _SPREADSHEET_ERROR.match(text)


def rows_of(data: bytes, delimiter: str, marks: str, start: Row | None = None) -> Iterator[Row]:
    """The rows that hold anything, from `start` on."""
    lines = numbered_lines(data, start.offset, start.line) if start else numbered_lines(data)
    mark = re.escape(delimiter)
    cell = rf'(?: *"(?:[^"]|"")*"(?!")[^{mark}]*|(?! *")[^{mark}]*)'
    closed = re.compile(rf"{cell}(?:{mark}{cell})*")
    for number, offset, text in lines:
        if is_comment(text, marks):
            continue
        if '"' in text and delimiter != SPACES:
            more = islice(lines, _LONGEST_CELL_IN_LINES)
            while not closed.fullmatch(text):
                if (following := next(more, None)) is None:
                    raise NetworkError(f"Line {number} opens a quote that is not closed. Close it.")
                text += " " + following[2]
        if cells := split(text, delimiter, marks):
            yield Row(number, offset, cells)


def split(text: str, delimiter: str, marks: str = "") -> list[str]:
    """Trimmed cells, without blank ones at the end and without a comment there."""
    if delimiter == SPACES:
        if "#" in marks and "#" in text and '"' not in text:
            text = re.split(r"\s#(?:\s|$)|(?<=[0-9])\s+#", text)[0]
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
            text = re.sub(rf"({re.escape(delimiter)}\s*[0-9.]+)\s+#.*", r"\1", text)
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
    possible = [delimiter for delimiter in "\t;,|" if _splits(body, delimiter)]
    for delimiter in possible:  # Where several do, a header shows which is meant.
        header = rf"[^\W\d]\w*({re.escape(delimiter)}[^\W\d]\w*)+"
        if re.fullmatch(header, first.replace('"', "")):
            return delimiter
    return possible[0] if possible else SPACES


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
