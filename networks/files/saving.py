"""The format in which a Multiplex is written, and from which it reads back unchanged.

It is CSV, `layer,source,target`, with the nodes numbered from 0. Comments above the header give
the version, the counts, and each node's label as JSON, which keeps 1 and "1" apart.
"""

import gzip
import json
import os
import re
from collections.abc import Hashable, Iterator
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from ...common.atomic import replacing
from ...common.layers import LAYERS
from ..errors import NetworkError
from ..layers.adjacency import edge_ends
from ..layers.multiplex import Multiplex
from ..layers.raw import Labels, RawLayer
from ..limits import check_size
from .contents import Contents

SIGNATURE = "# betac multiplex"
VERSION = 1

_HEADER = "layer,source,target\n"
_OTHER_FORMATS = {".gml", ".graphml", ".mpx", ".mtx", ".net", ".npy", ".npz", ".xlsx", ".zip"}
_BLOCK = 100_000


def write(network: Multiplex, path: str | os.PathLike[str]) -> None:
    """Save as CSV that `read(path)` turns back into an equal network; gzipped if named .gz."""
    if not isinstance(network, Multiplex):
        raise NetworkError(f"write takes a Multiplex and a path, not a {type(network).__name__}.")
    path = Path(path).expanduser()
    if _OTHER_FORMATS & {suffix.lower() for suffix in path.suffixes[-2:]}:
        raise NetworkError(f"{path.name}: networks are written as CSV. Name it .csv or .csv.gz.")
    with replacing(path, NetworkError) as draft, draft.open("wb") as file:
        packed = path.suffix.lower() == ".gz"
        with gzip.GzipFile("", "wb", 6, file, mtime=0) if packed else file as stream:
            stream.writelines(block.encode() for block in _blocks(network))


def from_saved(data: bytes) -> Contents:
    version = re.match(rf"{SIGNATURE} version ([0-9]{{1,9}})\n".encode(), data)
    if version and int(version[1]) != VERSION:
        raise NetworkError(
            f"Its format is version {int(version[1])}, but this betac reads {VERSION}. Upgrade it."
        )
    try:
        return _parsed(data)
    except NetworkError:
        raise
    except (ValueError, LookupError, TypeError, RecursionError):
        raise NetworkError(
            "betac wrote it, but it has since been edited or cut short. To read it as a plain "
            'table, with the nodes numbered from 0, give format="edges".'
        ) from None


def _parsed(data: bytes) -> Contents:
    head, _, body = data.partition(b"\n" + _HEADER.encode())
    _, counts, *nodes = head.decode().split("\n")
    n, edges = map(int, re.findall(r"^# (\d+) nodes and (\d+) edges$", counts)[0])
    check_size(n, "nodes")
    named = tuple(_from_json(json.loads(line.split(" ", 3)[3])) for line in nodes)
    labels: Labels = named or range(n)
    kinds = [("layer", "S10"), ("source", np.int32), ("target", np.int32)]
    rows = np.empty(0, kinds)
    if body.strip():
        rows = np.loadtxt(BytesIO(body.strip()), kinds, comments=None, delimiter=",", ndmin=1)
    parts = [rows[rows["layer"] == name.encode()] for name in LAYERS]
    if (
        not len(rows) == sum(map(len, parts)) == edges
        or (named and not len(set(named)) == len(named) == n)
        or any(((rows[end] < 0) | (rows[end] >= n)).any() for end in ("source", "target"))
    ):
        raise ValueError("the counts do not hold")
    layers = [RawLayer(labels, part["source"], part["target"], directed=False) for part in parts]
    return Contents(dict(zip(LAYERS, layers, strict=True)), labels)


def _blocks(network: Multiplex) -> Iterator[str]:
    edges = (network.awareness.nnz + network.contact.nnz) // 2
    yield f"{SIGNATURE} version {VERSION}\n# {len(network)} nodes and {edges} edges\n"
    if network.nodes != tuple(range(len(network))):
        yield "".join(f"# node {i} {_as_json(node)}\n" for i, node in enumerate(network.nodes))
    yield _HEADER
    for name in LAYERS:
        ends = np.column_stack(edge_ends(network.layer(name)))
        for start in range(0, len(ends), _BLOCK):
            yield "".join(f"{name},{i},{j}\n" for i, j in ends[start : start + _BLOCK].tolist())


def _as_json(node: Any) -> str:
    if isinstance(node, np.generic):
        node = node.item()
    if isinstance(node, tuple):
        return f"[{', '.join(map(_as_json, node))}]"
    if isinstance(node, str):
        # No part of a label may start a cell, where a spreadsheet would take it for a formula.
        return json.dumps(node).replace(",", r"\u002c").replace(";", r"\u003b")
    if isinstance(node, int | float) and node == node:
        return json.dumps(node)
    raise NetworkError(
        f"The label {node!r} cannot be written. Use text, numbers, or tuples of them."
    )


def _from_json(value: Any) -> Hashable:
    return tuple(map(_from_json, value)) if isinstance(value, list) else value
