"""`read`: a Multiplex from one file with layers, or from a file for each layer."""

from itertools import chain
from typing import Any

from ...common.layers import LAYERS
from ..errors import NetworkError, warn
from ..layers.multiplex import Multiplex, assembled
from ..layers.raw import Labels, RawLayer, all_labels
from .cells import in_order, loosely
from .contents import Contents
from .formats.detection import contents_of, naming
from .options import options_for


def read(
    path: Any = None,
    *,
    awareness: Any = None,
    contact: Any = None,
    columns: Any = None,
    header: Any = None,
    delimiter: Any = None,
    comments: Any = None,
    encoding: Any = None,
    sheet: Any = None,
    format: Any = None,
) -> Multiplex:
    """Read a network. The format is told from the content; a DataFrame may stand for a file.

    `read(path, awareness=LAYER, contact=LAYER)` takes two layers of one file, by name or number.
    `read(awareness=PATH, contact=PATH)` takes a file for each. A layer left out has no edges.

    The options are needed only where an error or a warning asks for them. With a file for each
    layer, each may be a dict such as `{"contact": "time,source,target"}`.

    columns: the role of each column in order ("time,source,target"; _ skips one), or a dict from
        role to a column's name or position. The roles are source, target, weight, layer,
        target_layer and time.
    header: whether there is one, or the number of its line.
    delimiter: the character between cells; " " is any run of spaces and tabs.
    comments: the characters that open a comment line; "#%" unless given.
    encoding: the code page of a file that is not Unicode.
    sheet: the name or number of a workbook's sheet.
    format: "edges" or "matrix", for a small square table that could be either.
    """
    options = {"columns": columns, "header": header, "delimiter": delimiter, "comments": comments}
    options |= {"encoding": encoding, "sheet": sheet, "format": format}
    given = {name: x for name, x in zip(LAYERS, (awareness, contact), strict=True) if x is not None}
    if path is not None:
        return _from_one_file(path, given, options)
    if not given:
        raise NetworkError("Give a path, or a path for each layer as awareness= and contact=.")
    layers: dict[str, RawLayer] = {}
    declared: Labels = ()
    for name, source in given.items():
        own = options_for(name, options)
        again = (
            layers and type(awareness) is type(contact) and own == options_for(LAYERS[0], options)
        )
        if again and (awareness is contact or (awareness == contact) is True):
            layers[name] = layers[LAYERS[0]]
            continue
        with naming(source):
            contents = contents_of(source, own, ())
            layers[name] = contents.only_layer()
        declared = all_labels(contents.declared, declared)
    with naming(" and ".join(dict.fromkeys(_name(source) for source in given.values()))):
        return _network(layers, declared)


def _from_one_file(path: Any, wanted: dict[str, Any], options: dict[str, Any]) -> Multiplex:
    for name, layer in wanted.items():
        if not (isinstance(layer, str) or hasattr(layer, "__index__")):
            raise NetworkError(
                f"After a path, {name}= is the name or number of a layer. For a file for each "
                "layer, give read(awareness=PATH, contact=PATH)."
            )
    with naming(path):
        contents = contents_of(path, options_for(None, options), list(wanted.values()))
        if not wanted and all(contents.find(name) is not None for name in LAYERS):
            wanted = {name: name for name in LAYERS}
        layers = {name: contents.layer(layer) for name, layer in wanted.items()}
        network = _named(
            _network(layers or {"contact": contents.only_layer()}, contents.declared), contents
        )
    if not wanted:
        warn(
            f"{_name(path)} holds one layer, which was taken as the contact layer; the awareness "
            "layer has no edges. Say so with contact=PATH, or add awareness=PATH."
        )
    return network


def _network(layers: dict[str, Any], declared: Labels) -> Multiplex:
    """Declared nodes keep the file's order; the others follow, sorted."""
    first, *others = (layer.labels for layer in layers.values())
    if all(labels == first for labels in others) and (not declared or declared == first):
        _warn_of_look_alikes(first)
        return Multiplex(**layers)
    rest = set(chain(first, *others)).difference(declared)
    nodes = (*declared, *in_order(rest))
    _warn_of_look_alikes(nodes)
    return Multiplex(nodes=nodes, **layers)


def _warn_of_look_alikes(nodes: Labels) -> None:
    if isinstance(nodes, range):
        return
    # One pass over all the text shows whether any label has another spelling at all.
    text = "\n".join([node for node in nodes if isinstance(node, str)])
    if loosely(text) == text and ".\n" not in text:
        return
    first: dict[str, str] = {}
    for node in nodes:
        if isinstance(node, str) and (twin := first.setdefault(loosely(node), node)) != node:
            warn(
                f"{twin!r} and {node!r} were read as two nodes. If they are one, spell it one way."
            )
            return


def _named(network: Multiplex, contents: Contents) -> Multiplex:
    if not contents.node_names or not contents.node_names.keys() >= set(network.nodes):
        return network
    labels = tuple(contents.node_names[node] for node in network.nodes)
    return assembled(labels, *map(network.layer, LAYERS), *map(network.cleaning, LAYERS))


def _name(source: Any) -> str:
    return "The table" if hasattr(source, "columns") else str(source)
