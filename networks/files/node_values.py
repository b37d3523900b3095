"""`read_values`: a number for each node, from a table with a row for each."""

import re
from collections.abc import Hashable
from itertools import takewhile
from typing import Any

import numpy as np

from ..errors import NetworkError
from .cells import MISSING, is_numeric, number, plain
from .formats.detection import table_of
from .messages import counted, naming, warn
from .options import Columns, File, Missing, Options
from .placeholders import lacking_nodes, warn_of_look_alikes
from .tables.edge_columns import is_fractional
from .tables.roles import NODE, ROW_NUMBERS, Roles, Vocabulary, opening
from .tables.table import CellTable, numbered
from .tables.text import Text

VALUES = Vocabulary({"node": rf"(?=.){NODE}", "value": "values?"}, required=("node", "value"))


def read_values(
    path: File,
    *,
    value: str | None = None,
    columns: Columns | None = None,
    header: bool | int | None = None,
    skip: int | None = None,
    missing: Missing | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    comments: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> dict[Hashable, float]:
    """Read a number for each node, for a model's parameter or for `ActivityDriven`.

    Parameters
    ----------
    path : path or DataFrame
        Text or xlsx, with a row for each node. Without a header, its columns are the node's label
        and the number.
    value : str, optional
        The name of the column of numbers, where there are several.
    columns, header, skip, missing, delimiter, decimal, comments, encoding, sheet
        As in `read`. The roles are node and value.

    Returns
    -------
    dict
        By label. The labels are those that `read` gives to the same cells.

    Examples
    --------
    >>> import pandas as pd
    >>> from betac.networks import read_values
    >>> people = pd.DataFrame({"name": ["Ann", "Bob"], "age": [31, 8], "mu": [0.1, 0.4]})
    >>> read_values(people, value="mu")
    {'Ann': 0.1, 'Bob': 0.4}
    """
    given = {name: x for name, x in locals().items() if name not in ("path", "value")}
    return values_of(path, value=value, **given)


def values_of(
    path: File, usual: str = "value", value: str | None = None, **given: Any
) -> dict[Hashable, float]:
    """Unless the user names a column, one with the `usual` name comes first."""
    options = Options(**given)
    if value is not None and options.columns is not None:
        raise NetworkError("value= and columns= both say which column has the numbers. Give one.")
    with naming(path):
        table = table_of(path, options, _parsed)
        if options.columns is None:
            roles = _roles(table, usual, value)
        else:
            table, roles = VALUES.given(table, options)
        if table.columns[roles["node"]].ends_in_total:
            table.refuse_total()
        labels, (nodes,) = numbered(table.columns[roles["node"]])
        kept = ~lacking_nodes(labels, [nodes], options.missing, lambda x: counted(x, table.where))
        warn_of_look_alikes(labels)
        values = _numbers(table, roles["value"], options)
        repeated = np.ones(len(table), bool)
        repeated[np.unique(nodes, return_index=True)[1]] = False
        faults = {
            "has no node": table.columns[roles["node"]].blank,
            "has no number as its value": ~np.isfinite(values),
            "repeats a node": repeated,
        }
        for fault, rows in faults.items():
            if (rows & kept).any():
                raise NetworkError(
                    f"{table.where(int(np.argmax(rows & kept)))} {fault}. Give each node one row "
                    "with its label and a number, or name the columns with columns=."
                )
        return dict(zip((labels[i] for i in nodes[kept]), values[kept].tolist(), strict=True))


def _parsed(text: Text) -> CellTable:
    """Every row of data has a number, so the last row above them is a header, whatever it says."""
    wide = [row.cells for row in text.head if row.cells[1:]]
    if not wide:
        raise NetworkError(
            "It has one column. Put each node's label before its number, or name the character "
            "between the two with delimiter=."
        )
    top = list(takewhile(lambda cells: not _has_value(cells), wide))
    if text.delimiter == "," and not (text.options.delimiter or top):
        ends = [",".join(cells).rsplit(None, 1)[1:] for cells in wide]
        if ends and all(end and is_numeric(end[0]) and "," in end[0] for end in ends):
            raise NetworkError(
                'Its commas may part the cells or be decimal marks. Give delimiter="," or " ".'
            )

    def knows(cells: list[str]) -> bool:
        named = "node" in map(VALUES.role, cells) and not _has_value(cells)
        return named or cells in top[-1:] or VALUES.is_header(cells, text.options.columns)

    return text.table(knows)


def _has_value(cells: list[str]) -> bool:
    """Or a gap or a spoilt number in its place."""
    spoilt = cells[-1].lower() in MISSING or cells[-1][0].isdigit()
    return spoilt or any(not np.isnan(number(cell)) for cell in cells)


def _roles(table: CellTable, usual: str, value: str | None) -> Roles:
    names, columns = [plain(name) for name in table.names or ()], table.columns
    if value is not None and plain(value) not in names:
        raise VALUES.unclear(table, f"none is named {value!r}")
    if not names:
        if len(columns) > 2:
            raise VALUES.unclear(table, f"it has {len(columns)} of them, and no header")
        return {"node": _first_as_nodes(table, [0]), "value": 1}
    roles = VALUES.named(table)
    if (wanted := plain(value or usual)) in names:
        roles["value"] = names.index(wanted)
    others = [i for i in range(len(names)) if i not in roles.values()]
    if len(roles) + len(others) > 2:  # Then a column that counts the rows is neither.
        others = [
            i
            for i in others
            if not (re.fullmatch(ROW_NUMBERS, names[i]) and _counts(columns[i].numbers))
        ]
    if "node" not in roles:
        if (len(others) > 1 and len(columns[others[0]].cells) < len(table)) or not others:
            raise VALUES.unclear(table, "the header does not say which holds the nodes")
        roles["node"] = _first_as_nodes(table, others)
        others = others[1:]
    if "value" not in roles:
        numeric = [i for i in others if np.isfinite(columns[i].numbers).any()] or others
        if len(numeric) != 1:
            raise NetworkError(
                f"It is unclear which column has the values. {opening(table)}. Give value=NAME."
            )
        roles["value"] = numeric[0]
    return roles


def _first_as_nodes(table: CellTable, places: list[int]) -> int:
    """Where no name says which of these columns has the labels."""
    columns, names = table.columns, table.names or []
    if is_fractional(columns[places[0]]):
        raise VALUES.unclear(table, "the nodes would be numbers that are not whole")
    for i in places[1:]:
        if len(columns[i].cells) == len(table) and not is_fractional(columns[i]):
            warn(
                f"The nodes were taken from {names[places[0]]!r}, but {names[i]!r} could hold them "
                'too. Name their column `id`, or give columns="node=NAME,value=NAME".'
            )
            break
    return places[0]


def _counts(numbers: np.ndarray) -> bool:
    return numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def _numbers(table: CellTable, place: int, options: Options) -> np.ndarray:
    """A fraction such as 1/3 is a number too, as on the command line."""
    column = table.columns[place]
    parts = [re.fullmatch(r"([0-9]{1,9})/([1-9][0-9]{0,8})", str(cell)) for cell in column.cells]
    fractions = np.array([int(x[1]) / int(x[2]) if x else np.nan for x in parts])[column.codes]
    return np.where(np.isnan(fractions), table.amounts(column, options.decimal), fractions)
