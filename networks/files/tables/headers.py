"""Where a table's title and header end, and its data begin."""

import re
from collections.abc import Callable

from ...errors import NetworkError
from ..cells import MISSING, is_moment, is_numeric
from ..lines import Row

#: Says whether cells are the names of columns that the reader is looking for.
KnowsHeader = Callable[[list[str]], bool]

_DEEPEST_HEADER = 30
#: Each word that is looked for costs a pass over the whole file.
_MOST_WORDS, _LONGEST_WORD = 8, 200


def find_header(
    data: bytes, rows: list[Row], knows: KnowsHeader, header: bool | int | None
) -> tuple[Row | None, int]:
    """The header, if there is one, and the position in `rows` of the first row of data."""
    first = next((i for i, row in enumerate(rows) if len(row.cells) > 1), 0)
    if header is True:
        return rows[first], first + 1
    if header:
        for position, row in enumerate(rows):
            if row.line == header:
                return row, position + 1
        raise NetworkError(f"header={header} names a line that holds no cells. Lines count from 1.")
    if header is not None:
        return None, first
    for position in range(first, min(len(rows), _DEEPEST_HEADER)):
        row = rows[position]
        names = [cell for cell in row.cells if len(cell) == 1]  # u and v may well be nodes.
        numbered = knows(row.cells) and all(cell[-1:].isdigit() for cell in row.cells[:2])
        below = [other for other in rows[position + 1 :] if other.cells != row.cells]
        if numbered and _is_like_data(row, below):  # So may user1, over user7.
            if position == first and not _recurs(data, row, row.cells[:2]):
                raise _unclear(row)
            continue
        if knows(row.cells) and not _recurs(data, row, names):
            if not any(_is_like_data(above, rows[position + 1 :]) for above in rows[:position]):
                return row, position + 1
            if not names:
                raise _unclear(rows[first])
            break
    found = None
    for position in range(first, min(len(rows) - 1, _DEEPEST_HEADER)):
        row, below = rows[position], rows[position + 1 :]
        if len(row.cells) < 2:
            continue
        if not _is_heading(data, row, below):
            return found, position
        if found and len(found.cells) == len(rows[-1].cells) == len(row.cells):
            raise _unclear(found)
        found = row
    return found, rows.index(found) + 1 if found else first


def _is_heading(data: bytes, row: Row, below: list[Row]) -> bool:
    """Whether a row of unknown words is a title or a header; an error if that cannot be told."""
    cells = row.cells
    if not cells[0] and cells[1:] == [str(i) for i in range(len(cells) - 1)]:
        return True  # pandas numbers its unnamed columns.
    words = [cell for cell in cells if not _is_value(cell) and cell.lower() not in MISSING]
    if not words or _recurs(data, row, words):
        return False
    widths = {len(other.cells) for other in below[len(below) // 2 :]}
    if len(cells) > max(widths) + 1 or (len(cells) not in widths and len(cells) > 3):
        return True
    body = [other.cells for other in below if any(map(_is_value, other.cells))]
    body = [other for other in body if len(other) in widths]
    numeric = [
        column
        for column in range(min(len(cells), min(widths)))
        if body and all(_is_value(other[column]) for other in body)
    ]
    over_numbers = [cells[column] in words for column in numeric]
    # One word over numbers may be a node of the first two columns, but is no weight.
    if numeric and all(over_numbers) and (len(numeric) > 1 or numeric[0] > 1):
        return True
    if not any(over_numbers) and (numeric or _is_like_data(row, below)):
        return False
    raise _unclear(row)


def _is_like_data(row: Row, below: list[Row]) -> bool:
    """Whether its first cells are built like those below, as U12 is like U7."""
    shapes = {_shape(cell) for other in below for cell in other.cells}
    return len(row.cells) > 1 and all(_shape(cell) in shapes for cell in row.cells[:2])


def _shape(cell: str) -> str:
    if len(cell) == 1 and cell.isalpha():
        return "a"
    if len(cell) >= 8 and re.fullmatch(r"[0-9a-fA-F-]+", cell) and not is_numeric(cell):
        return "hash"
    return re.sub(r"[0-9]+", "0", cell)


def _is_value(cell: str) -> bool:
    return is_numeric(cell.removesuffix("%").strip()) or is_moment(cell)


def _recurs(data: bytes, row: Row, words: list[str]) -> bool:
    """Whether one of the words is a cell of a later row, other than a repeat of this one."""
    end = data.find(b"\n", row.offset) + 1 or len(data)
    line = data[row.offset : end].strip()
    for word in [word.encode() for word in words if len(word) <= _LONGEST_WORD][:_MOST_WORDS]:
        text = re.escape(word)
        cell = re.compile(rb"""%s(?<![^\s,;|"']%s)(?![^\s,;|"'])""" % (text, text))
        after = end
        while match := cell.search(data, after):
            start = data.rfind(b"\n", 0, match.start()) + 1
            after = data.find(b"\n", match.start()) + 1 or len(data)
            other = data[start:after].strip()
            if other != line and (other[:1] == line[:1] or other[:1] not in b"#%"):
                return True
    return False


def _unclear(row: Row) -> NetworkError:
    return NetworkError(
        f"{row} may be a heading or data. Give header=False if it is data, header=True if it is "
        f"the header, or the header's line number. If it is a title, give skip={row.line}."
    )
