"""`read_degrees`: a JointDegrees from a table with a row for each node, or for each class."""

import re
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from ...common.layers import LAYERS
from ..degrees.columns import parsed
from ..degrees.joint import JointDegrees, from_rows
from ..errors import NetworkError
from ..generators.wiring import why_impossible
from .cells import plain
from .formats.detection import table_of
from .messages import naming, warn
from .options import Columns, File, Options
from .tables.roles import Roles, Vocabulary
from .tables.table import CellTable

_K = "(?:k|d|deg|degree|degrees|layer)"
DEGREES = Vocabulary(
    {
        "k1": rf"{_K}+1|{_K}*(aware|awareness|info|information|communication|virtual|online){_K}*",
        "k2": rf"{_K}+2|{_K}*(contacts?|physical|contagion|disease|offline){_K}*",
        "shared": rf"{_K}?(shared|both|overlap|common)(edges|links|{_K})?|k12",
        "weight": r"weights?|w|n|(p|n|prob)(k|k1k2)?|probability|(node)?counts?|freq|frequency"
        r"|(n|num|number|numberof)?nodes|number|fraction|share|proportion|percent|percentage",
        "node": r"(node|vertex|actor|person|user)?(id|name|label|index)?|unnamed0|i",
    },
    required=("k1", "k2"),
)


def read_degrees(
    path: File,
    *,
    layers: Sequence[str] | None = None,
    links: int | Mapping[str, int] = 1,
    columns: Columns | None = None,
    header: bool | int | None = None,
    skip: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    comments: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> JointDegrees:
    """Read a table with a row for each node, or for each class with its count or probability.

    Parameters
    ----------
    path : path or DataFrame
        Text or xlsx. Without a header its columns are k1, k2 and optionally the weight.
    layers : list of str, optional
        For other layers than k1 and k2, what each column of degrees is, as in `JointDegrees`. A
        header may name them in any order, with or without "k" or "degree".
    links : int or dict
        As in `JointDegrees`, for columns of activities.
    decimal : {".", ","}, optional
        Settles whether 1,234 is a fraction or over a thousand.
    columns, header, skip, delimiter, comments, encoding, sheet
        As in `read`. The roles are k1, k2 and shared, or else the `layers`; weight; and node.

    Returns
    -------
    JointDegrees

    Examples
    --------
    >>> import pandas as pd
    >>> from betac.networks import read_degrees
    >>> table = pd.DataFrame({"k_work": [2, 8], "k_home": [3, 3], "count": [30, 10]})
    >>> read_degrees(table, layers=["home", "work"]).weights.tolist()
    [0.75, 0.25]
    """
    options = Options(
        columns, header, delimiter, comments, encoding, sheet, skip=skip, decimal=decimal
    )
    titles = [x.strip() for x in layers.split(",")] if isinstance(layers, str) else layers
    words = DEGREES if titles is None else _vocabulary(titles)
    with naming(path):
        table = table_of(
            path, options, lambda text: text.table(partial(words.is_header, columns=columns))
        )
        if columns is not None:
            table, roles = words.given(table, options)
        else:
            roles = _roles(table) if titles is None else _named_roles(table, words)
        table.refuse_total()
        names = [role for role in (*words.required, "shared") if role in roles]
        rows = np.column_stack([_numbers(table, roles, role, decimal) for role in names])
        by_node = "weight" not in roles
        weights = np.ones(len(rows)) if by_node else _numbers(table, roles, "weight", decimal)
        degrees = from_rows(rows, weights, titles, links)
        if by_node:
            _warn_if_no_network(LAYERS if titles is None else titles, rows)
        _warn_of_missing_mass(weights)
        return degrees


def _vocabulary(titles: Sequence[str]) -> Vocabulary:
    parsed(titles)
    own = {title.lower(): rf"{_K}*{plain(title)}{_K}*" for title in titles}
    others = {role: DEGREES.patterns[role] for role in ("weight", "node")}
    if len(own) < len(titles) or own.keys() & {*others, "shared"}:
        raise NetworkError("layers= needs names that differ from each other and from the roles.")
    return Vocabulary(own | others, tuple(own))


def _named_roles(table: CellTable, words: Vocabulary) -> Roles:
    layout = (*words.required, "weight")
    if not table.names:
        # A first column without repeats may number the nodes, and the last be a degree.
        listing = len(table.columns[0].cells) == len(table) > 3
        if len(table.columns) not in (len(layout) - 1, len(layout) - listing):
            reason = f"it has {len(table.columns)} of them, and no header"
            raise words.unclear(table, reason, layout, ("node", *words.required))
        return {role: i for i, role in enumerate(layout[: len(table.columns)])}
    roles = words.named(table)
    if absent := [role for role in words.required if role not in roles]:
        raise words.unclear(table, f"none is named {' or '.join(absent)}")
    if len(table.names) > len(roles) and not roles.keys() & {"weight", "node"}:
        raise words.unclear(table, "one of the others may be a weight")
    return roles


def _roles(table: CellTable) -> Roles:
    if table.names:
        return _from_header(table, table.names)
    first, second, *more = (column.numbers for column in table.columns)
    by_node, by_class = ("node", "k1", "k2"), ("k1", "k2", "weight")
    if len(more) > 1:
        layouts = ("k1", "k2", "shared", "weight"), (*by_node, "shared")
        raise DEGREES.unclear(table, "it has more than three, and no header", *layouts)
    if more and np.isnan(first).all():
        return {"k1": 1, "k2": 2}
    # A first column without repeats may be the nodes' ids, or the k of a table of P(k).
    listing = len(set(first.tolist())) == len(table) and (first != second).any()
    if listing and not more and len(table) >= 5 and (np.diff(first) > 0).all():
        raise DEGREES.unclear(
            table, "the first counts upwards, as one layer's k does", by_class[:2]
        )
    if listing and more and (more[0] == np.floor(more[0])).all():
        numbered = len(table) > 3 and first[0] in (0, 1) and (np.diff(first) == 1).all()
        if numbered or len(table) >= 20 or max(second.max(), more[0].max()) < len(table):
            raise DEGREES.unclear(table, "the first may be nodes or degrees", by_node, by_class)
    return {role: i for i, role in enumerate(by_class[: len(table.columns)])}


def _from_header(table: CellTable, names: list[str]) -> Roles:
    roles = DEGREES.named(table)
    others = [
        i
        for i, name in enumerate(names)
        if DEGREES.role(name) is None and not np.isnan(table.columns[i].numbers).all()
    ]
    missing = [role for role in DEGREES.required if role not in roles]
    if missing and len(others) == len(missing):
        roles |= dict(zip(missing, others, strict=True))
    elif missing:
        raise DEGREES.unclear(
            table,
            f"none is named {' or '.join(missing)} (for equal degrees on both layers, give k1 and "
            "k2 the same column)",
        )
    elif others and "weight" not in roles and "node" not in roles:
        raise DEGREES.unclear(table, f"{names[others[0]]!r} may be a weight, or something else")
    if "weight" in roles and plain(names[roles["weight"]]) in ("n", "nodes", "number"):
        values = table.columns[roles["weight"]].numbers
        if roles["weight"] == 0 and len(table) > 3 and (np.diff(values) == 1).all():
            raise DEGREES.unclear(table, f"{names[0]!r} may count the nodes or number them")
    return roles


def _numbers(table: CellTable, roles: Roles, role: str, decimal: str | None) -> np.ndarray:
    column = table.columns[roles[role]]
    counts = any(re.fullmatch("[0-9]{2,3}", str(cell)) for cell in column.cells)
    values = table.amounts(column, decimal, counts)
    whole = role != "weight" and not role.endswith(".activity")
    wrong = ~np.isfinite(values) | (values < 0) | (whole & (values != np.floor(values)))
    if wrong.any():
        kind = "a whole number, 0 or more" if whole else "a count or a probability"
        raise NetworkError(
            f"{table.where(int(np.argmax(wrong)))} needs {kind} as its {role}. Mend or remove "
            "the row, or name the columns with columns=."
        )
    return values


def _warn_of_missing_mass(weights: np.ndarray) -> None:
    if weights.max() < 1 and abs(weights.sum() - 1) > 0.01:
        warn(
            f"The probabilities add up to {weights.sum():.6g}, and were scaled to 1. "
            "Check that no rows are missing or repeated."
        )


def _warn_if_no_network(titles: Sequence[str], rows: np.ndarray) -> None:
    """Only a warning, since the nodes may be a sample of a larger network."""
    for layer, degrees in zip(titles, rows.T, strict=False):
        if not re.search("[.&]", layer) and (reason := why_impossible(degrees.astype(np.int64))):
            warn(
                f"No network of just these {len(rows):,} nodes has their {layer} degrees: "
                f"{reason}. They were read as a sample from a larger one."
            )
            return
