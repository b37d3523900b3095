"""Each kind of layer as rows of a network file of version 2, and back."""

import numpy as np
from scipy.sparse import csr_array

from ...errors import NetworkError
from ...layers.activity import ActivityDriven
from ...layers.adjacency import Cleaning, canonical
from ...layers.connections import Connections
from ...layers.groups import Groups
from ...layers.raw import Labels
from ...layers.snapshots import Snapshots
from ...layers.static import Layer
from ..contacts import MOST_STEPS, of_steps

#: A member of a group, and a node with an activity, stand under "source".
COLUMNS = ("source", "target", "weight", "step", "group", "activity")
_USED = {
    "edges": ("source", "target", "weight"),
    "snapshots": ("source", "target", "weight", "step"),
    "groups": ("source", "group"),
    "activity": ("source", "activity"),
}

Rows = dict[str, np.ndarray]


def as_rows(layer: Connections) -> tuple[dict[str, object], Rows]:
    """What the rows do not say, and the rows by column."""
    if isinstance(layer, Layer):
        return {"kind": "edges", "weighted": layer.weighted, "directed": layer.directed}, _arcs(
            layer
        )
    if isinstance(layer, Snapshots):
        steps = [_arcs(step) for step in layer.steps]
        rows = {title: np.concatenate([step[title] for step in steps]) for title in _USED["edges"]}
        rows["step"] = np.repeat(np.arange(len(steps)), [len(step["source"]) for step in steps])
        about: dict[str, object] = {"kind": "snapshots", "steps": len(steps)}
        for flag in ("weighted", "directed"):
            flags = [getattr(step, flag) for step in layer.steps]
            about[flag] = flags[0] if len(set(flags)) == 1 else flags
        return about, rows
    if isinstance(layer, Groups):
        group, member = layer.members.tocoo().coords
        return {"kind": "groups"}, {"source": member, "group": group}
    if isinstance(layer, ActivityDriven):
        rows = {"source": np.arange(len(layer)), "activity": layer.activities}
        return {"kind": "activity", "links": layer.links}, rows
    raise NetworkError(f"A layer of the kind {type(layer).__name__} cannot be written.")


def _arcs(layer: Layer) -> Rows:
    arcs = layer.outgoing.tocoo()
    once = (arcs.row < arcs.col) | layer.directed
    return {"source": arcs.row[once], "target": arcs.col[once], "weight": arcs.data[once]}


def from_rows(about: dict, lines: list[bytes], labels: Labels, length: int) -> Connections:
    """Rows that `as_rows` cannot have given raise a ValueError. `length` is the file's."""
    kind, n = about["kind"], len(labels)
    types = [(title, float if title in ("weight", "activity") else int) for title in _USED[kind]]
    places = [COLUMNS.index(title) + 1 for title in _USED[kind]]
    rows = np.empty(0, types)
    if lines:
        rows = np.loadtxt(lines, types, comments=None, delimiter=",", usecols=places, ndmin=1)
    _require((rows["source"] >= 0) & (rows["source"] < n))
    if kind == "activity":
        _require(np.array_equal(rows["source"], np.arange(n)))
        return ActivityDriven(rows["activity"], about["links"]).relabelled(labels)
    if kind == "groups":
        sizes = np.unique(rows["group"], return_counts=True)[1]
        entries = np.ones(len(rows)), (rows["group"], rows["source"])
        members = canonical(csr_array(entries, (len(sizes), n)))
        _require(members.nnz == len(rows), sizes > 1)
        return Groups.assembled(labels=labels, members=members, cleaning=Cleaning())
    count = about.get("steps", 1)
    step = rows["step"] if kind == "snapshots" else np.zeros(len(rows), int)
    _require(0 < count <= max(MOST_STEPS, length), (step >= 0) & (step < count))
    _require(rows["source"] != rows["target"], (rows["weight"] > 0) & (rows["weight"] < np.inf))
    flags = [np.broadcast_to(np.array(about[f], bool), count) for f in ("weighted", "directed")]
    kinds = list(zip(*(each.tolist() for each in flags), strict=True))
    found = of_steps(labels, step, rows["source"], rows["target"], rows["weight"], kinds)
    return found if kind == "snapshots" else found.steps[0]


def _require(*conditions: bool | np.ndarray) -> None:
    if not all(map(np.all, conditions)):
        raise ValueError("the rows do not describe a layer")
