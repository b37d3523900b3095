"""The edges of a file as it gives them, whatever its format."""

from bisect import bisect
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from ..errors import NetworkError
from ..layers.raw import Labels, Source, from_matrix
from .cells import MISSING, label
from .lines import shown
from .messages import warn
from .options import Missing

_MOST_LAYERS = 10_000
#: Codes for "nobody" are few, such as -1 and -2. More negative ids than this are just ids.
_MOST_CODES = 3
_NO_NAMES = ("#N/A", "N/A", "n/a", "<NA>", "NaN", "NULL")


class Zero(Enum):
    """What a weight of 0 means."""

    EMPTY = auto()  # An entry of a matrix, which nobody would take for an edge.
    NO_EDGE = auto()  # In a column of 0/1 flags, or under a name such as "weight".
    MEASURED = auto()  # An event with a distance, a duration or a rating of 0.
    UNKNOWN = auto()  # In a column without a name. It is read as measured, with a warning.


@dataclass(frozen=True, eq=False)
class EdgeList:
    """Row i joins `labels[sources[i]]` to `labels[targets[i]]`."""

    labels: Labels
    sources: np.ndarray
    targets: np.ndarray
    #: NaN where a row has none.
    weights: np.ndarray | None = None
    #: For all rows or for each; None if the format leaves it open.
    directed: bool | np.ndarray | None = None
    zero: Zero = Zero.NO_EDGE
    #: Whether the file lists its nodes, which then keep that order.
    declared: bool = False
    lines: np.ndarray | None = None
    #: The columns or attributes that `weight=` may name.
    attributes: tuple[str, ...] = ()
    #: Whether the rows are contacts in time. `times` are worked out only when they are needed.
    timed: bool = False
    times: np.ndarray | None = None
    durations: np.ndarray | None = None
    #: Whether the times are known to be in seconds.
    in_seconds: bool = False
    interlayer: int = 0

    def take(self, rows: np.ndarray) -> "EdgeList":
        by_row = {k: v[rows] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **by_row)  # type: ignore[arg-type]

    def where(self, row: int) -> str:
        ends = shown([self.labels[self.sources[row]], self.labels[self.targets[row]]])
        return f"the edge {ends}" if self.lines is None else f"line {self.lines[row]} ({ends})"

    def those(self, marked: np.ndarray) -> str:
        """The count of the marked rows, and the first of them, to end a sentence with."""
        if not (count := int(np.count_nonzero(marked))):
            return "no edge"
        first = self.where(int(np.argmax(marked)))
        return f"1 row, {first}" if count == 1 else f"{count:,} rows, of which the first is {first}"


def of_rows(
    labels: Labels, rows: list[tuple[int, int, float, bool, int]], numbered: bool = True
) -> EdgeList:
    """From (source, target, weight, directed, line), for a format that declares its nodes."""
    table = np.array(rows, float).reshape(-1, 5)
    sources, targets, directed, lines = table[:, [0, 1, 3, 4]].T.astype(np.int32)
    return EdgeList(
        labels,
        sources,
        targets,
        None if np.isnan(table[:, 2]).all() else table[:, 2],
        directed.astype(bool),
        declared=True,
        lines=lines if numbered else None,
    )


def of_matrix(matrix: Source, labels: Labels | None = None, directed: bool = True) -> EdgeList:
    """The entry [u, v] is the arc from u to v."""
    raw = from_matrix(matrix, "stored")
    labels = raw.labels if labels is None else labels
    return EdgeList(labels, raw.sources, raw.targets, raw.weights, directed, Zero.EMPTY, True)


def by_layer(
    edges: EdgeList, keys: Labels, own: np.ndarray, other: np.ndarray
) -> dict[Hashable, EdgeList]:
    """Split the rows by the layers of their two ends, which are positions in `keys`."""
    if len(keys) > _MOST_LAYERS:
        raise NetworkError(f"{len(keys):,} layers are too many. Name the columns with columns=.")
    if not len(own):
        raise NetworkError("It holds no edges, and so no layers.")
    starting, ending = (_rows_by_code(codes, len(keys)) for codes in (own, other))
    layers = {}
    for code, (key, first, second) in enumerate(zip(keys, starting, ending, strict=True)):
        if not len(first) + len(second):
            continue
        layer = edges.take(first[other[first] == code])
        layer = replace(layer, interlayer=len(first) + len(second) - 2 * len(layer.sources))
        mentioned = edges.sources[first], edges.targets[second]
        layers[key] = layer if edges.declared else _over(layer, np.concatenate(mentioned))
    return layers


def _rows_by_code(codes: np.ndarray, count: int) -> list[np.ndarray]:
    ends = np.cumsum(np.bincount(codes, minlength=count))
    return np.split(np.argsort(codes.astype(np.uint16), kind="stable"), ends[:-1])


def _over(edges: EdgeList, nodes: np.ndarray) -> EdgeList:
    """With only these of its labels."""
    used = np.flatnonzero(np.bincount(nodes))
    position = np.zeros(used[-1] + 1 if len(used) else 0, np.int32)
    position[used] = np.arange(len(used))
    labels = tuple(edges.labels[i] for i in used.tolist())
    return replace(
        edges, labels=labels, sources=position[edges.sources], targets=position[edges.targets]
    )


def placeholders(labels: Labels, missing: Missing | None, of_layers: bool = False) -> list[int]:
    """The positions of the labels that stand for nobody. The labels are `in_order`.

    Unless the user lists them, they are words such as NA where nearly all labels are whole
    numbers, and a few negative numbers among others that are not. No layer is ever named NA.
    """
    if missing is not None:
        listed = missing.split(",") if isinstance(missing, str) else missing
        listed = listed if isinstance(listed, Iterable) else [listed]
        spelt = [each.strip() if isinstance(each, str) else each for each in listed]
        wanted = {"", *(each if each in labels else label(each) for each in spelt)}
        return [i for i, each in enumerate(labels) if each in wanted]
    numbers = bisect(labels, False, key=lambda each: type(each) is not int)
    if len(labels) - numbers > len(MISSING) + _MOST_CODES and not of_layers:
        return []
    words = [i for i in range(numbers, len(labels)) if str(labels[i]).lower() in MISSING]
    if numbers <= _MOST_CODES * (len(labels) - numbers - len(words)):
        return words * of_layers
    negative = bisect(labels, -1, hi=numbers)  # type: ignore[type-var]
    return [*range(negative if negative <= _MOST_CODES and 2 * negative < numbers else 0), *words]


def strays(labels: Labels) -> list[int]:
    """The positions of a word or two among numbers: a footer, a row of units, a spoilt cell."""
    numbers = bisect(labels, False, key=lambda each: type(each) is not int)
    few = len(labels) - numbers <= _MOST_CODES and numbers > _MOST_CODES * (len(labels) - numbers)
    return list(range(numbers, len(labels))) if few else []


def warn_of_strays(found: Iterable[Hashable], where: str) -> None:
    names = [str(each)[:30] for each in found]
    warn(
        f"{' and '.join(map(repr, names))} became a node, in {where}, but all other nodes are "
        f'numbers. Say so with missing="", or drop it with missing="{",".join(names)}".'
    )


def warn_of_suspects(labels: Labels, na_is_last: Callable[[], bool]) -> None:
    """Among names, NA may be Namibia, unless it only ever ends rows. #N/A and -1 name nobody."""
    numbers = bisect(labels, False, key=lambda each: type(each) is not int)
    words = labels[numbers:] if 2 * numbers < len(labels) else ()
    found = [each for each in (*_NO_NAMES, "NA") if each in words]
    found = [each for each in found if each != "NA" or na_is_last()]
    if words and numbers == 1 and labels[0] < 0:  # type: ignore[operator]
        found.insert(0, str(labels[0]))
    if found:
        warn(
            f"{' and '.join(map(repr, found))} became a node, but may stand for nobody. Say so "
            f'with missing="", or drop it with missing="{",".join(found)}".'
        )


def warn_of_placeholders(found: Iterable[Hashable], loss: str) -> None:
    names = [str(each) for each in found]
    warn(
        f"{' and '.join(map(repr, names))} {'were' if names[1:] else 'was'} taken for a missing "
        f"value, which {loss}. Say so "
        f'with missing="{",".join(names)}", or keep every label with missing="".'
    )


def without_placeholders(edges: EdgeList, missing: Missing | None) -> tuple[EdgeList, np.ndarray]:
    """The rows that join two real nodes, and which those are. The other end remains a node."""
    lost = np.zeros(len(edges.sources), bool)
    if found := placeholders(edges.labels, missing):
        lost = _touching(edges, found)
        if missing is None and len(lost) and lost.all():
            raise NetworkError(f"Every row lacks a node: {edges.those(lost)}. Check columns=.")
        if missing is None:
            warn_of_placeholders((edges.labels[i] for i in found), f"drops {edges.those(lost)}")
        edges = _over(edges.take(~lost), np.delete(np.arange(len(edges.labels)), found))
    if missing is None and (found := strays(edges.labels)):
        warn_of_strays((edges.labels[i] for i in found), edges.those(_touching(edges, found)))
    if missing is None:
        warn_of_suspects(edges.labels, lambda: _is_only_a_target(edges, "NA"))
    return edges, ~lost


def _is_only_a_target(edges: EdgeList, name: str) -> bool:
    node = edges.labels.index(name)
    return node not in edges.sources and int(np.count_nonzero(edges.targets == node)) > 1


def _touching(edges: EdgeList, nodes: list[int]) -> np.ndarray:
    return np.isin(edges.sources, nodes) | np.isin(edges.targets, nodes)
