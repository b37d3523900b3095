"""What the text of a cell means: a label, a number, a date."""

import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from decimal import Decimal

#: How programs write a missing value. Among the names of nodes, each is just another name.
MISSING = {"", "na", "nan", "n/a", "#n/a", "null", "none", "<na>"}

_WHOLE = re.compile(r"[+-]?[0-9]{1,100}([.,]0*)?|-?[0-9](\.[0-9]{1,30})?[eE]\+[0-9]{1,2}")
_PADDED = re.compile(r"0[0-9]+")
_NUMBER = re.compile(r"[+-]?+([0-9]++([.,][0-9]*+)?|[.,][0-9]++)([eE][+-]?+[0-9]++)?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,' \xa0\u202f’])[0-9]{3}(\1[0-9]{3})*([.,][0-9]+)?")
_MOMENT = re.compile(
    r"([0-9]{1,4}([-/.])[0-9]{1,2}\2[0-9]{2,4}\b|[0-9]{1,2}:[0-9]{2}\b).*|.*T\d\d:.*"
)
_TRUTHS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}


def label(cell: Hashable) -> Hashable:
    """A whole number becomes an int however it is spelt: 1, 1.0, 1,0 or R's 1e+05."""
    if not isinstance(cell, str):
        return int(cell) if isinstance(cell, float) and cell.is_integer() else cell
    if cell.isascii():
        if cell >= "A":  # It begins like no number.
            return cell
        if cell.isdigit() and len(cell) <= 100:
            return int(cell)
    elif cell.isdecimal() and len(cell) <= 100:  # The digits of another script.
        return int(cell)
    if _WHOLE.fullmatch(cell):
        exact = Decimal(cell.replace(",", "."))
        if exact == int(exact):
            return int(exact)
    return cell if cell.isascii() else unicodedata.normalize("NFC", cell.replace("\xa0", " "))


def labels_apart(*groups: Sequence[Hashable]) -> list[list[Hashable]]:
    """The labels of each group of cells. 007 is 7, unless another spelling of 7 occurs too."""
    labels = [list(map(label, cells)) for cells in groups]
    zeros = [c for cells in groups for c in cells if isinstance(c, str) and "0" < c < "1"]
    if not any(map(_PADDED.fullmatch, zeros)):
        return labels
    spellings: dict[Hashable, set] = {}
    for cells, names in zip(groups, labels, strict=True):
        for cell, name in zip(cells, names, strict=True):
            spellings.setdefault(name, set()).add(cell)
    return [
        [
            cell if len(spellings[name]) > 1 and _PADDED.fullmatch(str(cell)) else name
            for cell, name in zip(cells, names, strict=True)
        ]
        for cells, names in zip(groups, labels, strict=True)
    ]


def in_order(labels: Iterable[Hashable]) -> tuple[Hashable, ...]:
    """Numbers by size, then the rest by their text, so the order of rows does not matter."""
    labels = list(labels)
    numbers = sorted([each for each in labels if type(each) is int])
    return (*numbers, *sorted([each for each in labels if type(each) is not int], key=str))


def is_numeric(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_in_thousands(cell: str) -> bool:
    return _GROUPED.fullmatch(cell) is not None


def is_moment(cell: object) -> bool:
    return _MOMENT.fullmatch(str(cell)) is not None and str(cell).count(".") < 3


def number(cell: object, decimal: str | None = None) -> float:
    """NaN if the cell holds none. Without `decimal`, a lone comma or point is the decimal mark."""
    if not isinstance(cell, str):
        try:
            return float(cell)  # type: ignore[arg-type]
        except (TypeError, ValueError, OverflowError):
            return float("nan")
    cell = cell.replace("−", "-")
    if (grouped := _GROUPED.fullmatch(cell)) and grouped[1] != decimal:
        lone = grouped[1] in ".," and not grouped[2] and not grouped[3]
        if decimal or not lone:
            cell = cell.replace(grouped[1], "")
    if is_numeric(cell):
        return float(cell.replace(",", "."))
    if cell.endswith("%") and is_numeric(share := cell[:-1].strip()):
        return float(share.replace(",", ".")) / 100
    return _TRUTHS.get(cell.lower(), float("nan"))


def loosely(name: Hashable) -> Hashable:
    """The same for names that a typist would take for one: Work, WORK, work."""
    if not isinstance(name, str):
        return name
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".")


def plain(name: object) -> str:
    """A column's or a layer's name without case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", str(name)).casefold())
