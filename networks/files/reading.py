"""`read`: a Multiplex from one file with layers, or from a file for each layer."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import fields, replace
from difflib import get_close_matches
from functools import reduce
from itertools import chain
from os import PathLike
from os.path import exists
from typing import NamedTuple

from ...common.layers import LAYERS
from ...common.progress import announced
from ..errors import NetworkError
from ..frozen import checked_name
from ..layers.connections import Connections
from ..layers.groups import Groups
from ..layers.matching import laid_over
from ..layers.multiplex import Multiplex
from ..layers.raw import Labels, RawLayer, all_labels, warn_of_mismatch
from . import contacts, layering
from .cells import in_order
from .contents import Contents, Stored
from .edge_lists import EdgeList
from .formats.detection import contents_of
from .messages import name_of, naming, warn
from .options import ByLayer, Columns, File, Missing, Options, Window, options_for
from .placeholders import warn_of_look_alikes

_OPTIONS = [field.name for field in fields(Options)]


@announced("reading")
def read(
    path: "File | None" = None,
    *,
    awareness: "File | int | None" = None,
    contact: "File | int | None" = None,
    weight: ByLayer[bool | str] = None,
    directed: ByLayer[bool] = None,
    window: ByLayer[Window] = None,
    columns: ByLayer[Columns] = None,
    header: ByLayer[bool | int] = None,
    skip: ByLayer[int] = None,
    zeros: ByLayer[str] = None,
    missing: ByLayer[Missing] = None,
    delimiter: ByLayer[str] = None,
    decimal: ByLayer[str] = None,
    comments: ByLayer[str] = None,
    encoding: ByLayer[str] = None,
    sheet: ByLayer[str | int] = None,
    format: ByLayer[str] = None,
    **layers: "File | int | None",
) -> Multiplex:
    """Read a network from one file with layers, or from a file for each layer.

    The format is told from the content, and a DataFrame may stand for a file. Each option may be
    a dict with a value for some of the layers, such as ``weight={"contact": True}``. Those from
    `columns` on are needed only where an error or a warning asks for them. An option that means
    nothing for any of its files is refused.

    Parameters
    ----------
    path : path or DataFrame, optional
        A file that holds several layers.
    awareness, contact, **layers : path, DataFrame, str or int
        Each layer's own file; or after `path`, the name or number that the layer has there.
    weight : bool or str, optional
        True keeps the weights, and a name takes them from that column or attribute. "count" and
        "duration" weigh each pair by its contacts. False drops them without a warning.
    directed : bool, optional
        True keeps the directions that the format defines. False drops them without a warning.
    window : float, str or timedelta, optional
        Cuts a list of contacts into `Snapshots` of this length, in the file's unit or as "1h".
    columns : str, list or dict, optional
        The role of each column in order ("time,source,target"; _ skips one), or a dict from role
        to a column's name or position. The roles are source, target, weight, layer,
        target_layer, time, end and duration. A label may span several columns, as in
        ``{"source": ["home1", "member1"], ...}``. A table of groups has group and member.
    header : bool or int, optional
        Whether there is one, or the number of its line.
    skip : int, optional
        How many lines of title to leave out at the top.
    zeros : {"keep", "drop"}, optional
        Whether a row whose weight is 0 is an edge.
    missing : str or list, optional
        The labels that stand for nobody, such as "-1,NA", or "" for none.
    delimiter : str, optional
        The character between cells; " " is any run of spaces and tabs.
    decimal : {".", ","}, optional
        Settles whether a weight of 1,234 is a fraction or over a thousand.
    comments : str, optional
        The characters that open a comment line; "#%" unless given.
    encoding : str, optional
        The code page of a file that is not Unicode.
    sheet : str or int, optional
        The name or number of a workbook's sheet.
    format : {"edges", "matrix", "adjacency", "sif", "groups"}, optional
        For text that could be several of these. "groups" has a group on each line, or a
        table of memberships.

    Returns
    -------
    Multiplex

    Examples
    --------
    >>> import pandas as pd
    >>> from betac.networks import read
    >>> calls = pd.DataFrame({"time": [0, 5, 70], "from": [1, 2, 2], "to": [2, 1, 3]})
    >>> read(contact=calls, weight="count").contact.toarray().tolist()
    [[0.0, 2.0, 0.0], [2.0, 0.0, 1.0], [0.0, 1.0, 0.0]]
    >>> len(read(contact=calls, window=60).connections("contact").steps)
    2
    """
    options = {name: value for name, value in locals().items() if name in _OPTIONS}
    given = {"awareness": awareness, "contact": contact} | layers
    given = {_layer_name(name, x): x for name, x in given.items() if x is not None}
    if path is not None:
        return _from_one_file(path, given, options)
    if not given:
        raise NetworkError("Give a path, or a path for each layer as awareness= and contact=.")
    parts, parsed = {}, _parser([])
    for name, file in given.items():
        own = options_for(name, options, given)
        with naming(file):
            contents = parsed(file, own)
            parts[name] = _Part(file, contents, contents.only_layer(), own)
    return _network(parts, options)


class _Part(NamedTuple):
    """One layer as it was found."""

    file: object
    contents: Contents
    stored: Stored
    options: Options

    def obeys(self, option: str) -> bool:
        if option == "directed":
            return not (self.options.directed and isinstance(self.stored, Groups))
        known = ("weight", "window", *self.contents.obeys)  # `layering` answers for these two.
        return option in known or (option, getattr(self.options, option)) in known


def _layer_name(name: str, value: object) -> str:
    """Any unknown keyword is a layer, so a misspelt option must be told from one."""
    near = get_close_matches(name, _OPTIONS, 1, 0.75)
    is_file = hasattr(value, "iloc") or (isinstance(value, str | PathLike) and exists(value))
    if near and not is_file:
        raise NetworkError(f"read has no option {name}=. Did you mean {near[0]}=?")
    return checked_name(name)


def _identity(file: object) -> Hashable:
    return id(file) if hasattr(file, "iloc") else name_of(file)


def _parser(layers: list[Hashable]) -> Callable[[object, Options], Contents]:
    """It reads a file once for all the layers that want it with the same options."""
    known: dict[tuple, Contents] = {}

    def parsed(file: object, options: Options) -> Contents:
        key = _identity(file), repr(options)
        if key not in known:
            known[key] = contents_of(file, options, layers)
        return known[key]

    return parsed


def _from_one_file(path: File, wanted: Mapping, options: Mapping[str, object]) -> Multiplex:
    for name, layer in wanted.items():
        if not (isinstance(layer, str) or hasattr(layer, "__index__")):
            raise NetworkError(
                f"After a path, {name}= is the name or number of a layer. For a file for each "
                "layer, give read(awareness=PATH, contact=PATH)."
            )
    parsed, parts = _parser(list(wanted.values())), {}
    with naming(path):
        if not wanted:
            # The layers' names are not known yet, so an option by layer may name any.
            named = [
                key
                for name, x in options.items()
                if name != "columns" and isinstance(x, Mapping)
                for key in x
            ]
            contents = parsed(path, options_for("contact", options, named))
            if contents.saved or all(contents.find(name) is not None for name in LAYERS):
                wanted = {name: name for name in (contents.layers if contents.saved else LAYERS)}
                if len(contents.layers) > len(wanted):
                    warn(
                        f"Of its layers ({contents.listing()}), only awareness and contact were "
                        "read. Name each one that you want, as in read(path, contact=LAYER, "
                        "NAME=LAYER)."
                    )
        for name in wanted or ["contact"]:
            contents = parsed(path, own := options_for(name, options, wanted))
            stored = contents.layer(wanted[name]) if wanted else contents.only_layer()
            parts[name] = _Part(path, contents, stored, own)
    network = _network(parts, options)
    if not wanted:
        warn(
            f"{name_of(path)} holds one layer, which was taken as the contact layer; the awareness "
            "layer has no edges. Say so with contact=PATH, or add awareness=PATH."
        )
    if contents.node_names and contents.node_names.keys() >= set(network.nodes):
        return network.relabelled(tuple(contents.node_names[node] for node in network.nodes))
    return network


def _network(parts: dict[str, _Part], given: Mapping[str, object]) -> Multiplex:
    _refuse_unused(parts, given)
    parts = _where_they_apply(parts, given)
    nodes = _nodes([part.stored for part in parts.values()])
    warn_of_look_alikes(nodes)
    between = contacts.span(
        [p.stored for p in parts.values() if isinstance(p.stored, EdgeList) and p.options.window]
    )
    layers: dict[str, Connections] = {}
    for name, part in parts.items():
        twins = (n for n in layers if parts[n].stored is part.stored)
        if twin := next((n for n in twins if repr(parts[n].options) == repr(part.options)), None):
            layers[name] = layers[twin]
            continue
        with naming(part.file):
            layers[name] = laid_over(_layer(part.stored, part.options, nodes, between), nodes)
    leading = "contact" if "contact" in parts else next(iter(parts))
    for name, part in parts.items():
        if _identity(part.file) != _identity(parts[leading].file):
            warn_of_mismatch(name, part.stored.labels, leading, parts[leading].stored.labels)
    with naming(" and ".join(dict.fromkeys(name_of(part.file) for part in parts.values()))):
        network = Multiplex(nodes=None, **layers)
    _warn_of_losses(network, parts)
    return network


def _layer(
    stored: Stored, options: Options, nodes: Labels, between: contacts.Span
) -> RawLayer | Connections:
    if not isinstance(stored, EdgeList):
        return layering.as_stored(stored, options)
    edges = layering.prepared(stored, options)
    if options.window is None:
        return layering.static_layer(edges, options)
    return contacts.snapshots(edges, options, nodes, between)


def _refuse_unused(parts: dict[str, _Part], given: Mapping[str, object]) -> None:
    """An option for one layer must serve that layer, and an option for all must serve some."""
    for option, value in given.items():
        asked = [part for part in parts.values() if getattr(part.options, option) is not None]
        if not asked and isinstance(value, Mapping) and any(value.values()):
            raise NetworkError(f"{option}= names no layer that is read: {', '.join(parts)}.")
        deaf = [part for part in asked if not part.obeys(option)]
        by_layer = any(getattr(part.options, option) is not value for part in asked)
        if deaf and (by_layer or len(deaf) == len(asked)):
            with naming(deaf[0].file):
                deaf[0].options.refuse(deaf[0].contents.kind, option)


def _where_they_apply(parts: dict[str, _Part], given: Mapping[str, object]) -> dict[str, _Part]:
    """A window or a weight that is given for all layers is for those that have times or weights."""
    tests: dict[str, Callable[[_Part], bool]] = {
        "window": lambda part: layering.has_times(part.stored),
        "weight": lambda part: layering.gains_by(part.stored, part.options.weight or True),
    }
    for option, fits in tests.items():
        common = given[option] and not isinstance(given[option], Mapping)
        if common and any(map(fits, parts.values())):
            for name, part in parts.items():
                if not fits(part):
                    parts[name] = part._replace(options=replace(part.options, **{option: None}))
                    if option == "weight":
                        _warn_of_no_weights(name, parts[name])
    return parts


def _warn_of_no_weights(name: str, part: _Part) -> None:
    """A bare list of pairs needs no word. One with more in it may hold weights by another name."""
    edges = part.stored
    if isinstance(edges, EdgeList) and edges.weights is None and (edges.attributes or edges.timed):
        warn(
            f"{name_of(part.file)}: It has no such weights, so each edge of the {name} layer has "
            f"the weight 1.{layering.other_attributes(edges)} Give weight= for each layer, as in "
            f'weight={{"{name}": "count", ...}} or weight={{"{name}": False, ...}}.'
        )


def _nodes(layers: list[Stored]) -> Labels:
    """Declared nodes keep the file's order, those of later layers first. The rest are sorted."""
    if all(each.labels == layers[0].labels for each in layers):
        return layers[0].labels
    declaring = [each for each in layers if getattr(each, "declared", not isinstance(each, Groups))]
    declared = reduce(all_labels, [(), *(each.labels for each in reversed(declaring))])
    rest = set(chain.from_iterable(each.labels for each in layers)).difference(declared)
    return (*declared, *in_order(rest))


def _warn_of_losses(network: Multiplex, parts: dict[str, _Part]) -> None:
    """One warning for all the weights and directions that nobody has decided about."""
    losses, remedies = [], []
    for option, what in (("weight", "weights"), ("directed", "directions")):
        open_to_it = [name for name, part in parts.items() if getattr(part.options, option) is None]
        if names := [n for n in open_to_it if getattr(network.cleaning(n), f"{what}_ignored")]:
            losses.append(f"the {what} of the {' and the '.join(names)} layer")
            remedies.append(option)
    if losses:
        keep, drop = (" and ".join(f"{name}={x}" for name in remedies) for x in (True, False))
        warn(f"Reading dropped {', and '.join(losses)}. Keep them with {keep}, or say {drop}.")
