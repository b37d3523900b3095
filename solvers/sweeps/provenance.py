"""What a sweep was made from, as the attributes of its dataset."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import MISSING, fields, is_dataclass
from functools import partial
from hashlib import sha256
from importlib.metadata import version
from numbers import Number
from pathlib import Path
from types import CodeType, FunctionType, MethodType
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from ...theory.declaration.values import ByLabel, UniformByNode
from ...theory.equations.edited import EditedName
from .grid import SweepError
from .job import Job

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

FORMAT, FORMAT_VERSION = "betac sweep", 1
_PLAIN = (Number, str, bytes, range, np.generic, sp.Basic, type(None))
#: The fields that the parts of a model had in the first release.
_FIRST_FIELDS = {
    "Cause": ("kind", "rate", "layer", "by", "level", "strict"),
    "Transition": ("source", "target", "causes", "symbol"),
    "Structure": ("clock", "states", "aware", "infected", "stages"),
    "Model": ("structure", "name", "_values"),
}


def provenance(job: Job) -> dict[str, object]:
    """`inputs` is a digest of everything but the seed, including what the others only name."""
    model = job.model
    made = f"made by {_name(job.network)}" if callable(job.network) else job.network.fingerprint
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "betac_version": version("betac"),
        "function": _name(job.function),
        "options": _json(job.options),
        "model": model.name,
        "clock": model.clock,
        "declaration": model.table(),
        "parameters": _json(_fixed(job)),
        "network": made,
        "seed": str(job.seed) if job.random else "",
        "inputs": _digest(repr((inputs_without_labels(job), _labels(job))).encode()),
    }


def inputs_without_labels(job: Job) -> str:
    """The digest that earlier releases stored as `inputs`."""
    everything: list[object] = [job.function, job.measure, _options(job), job.model.structure]
    everything += [_fixed(job), job.network, list(job.grid.axes.items()), job.network_at(0)]
    return _digest(repr(_described(everything, ())).encode())


def names_nodes(job: Job) -> bool:
    """Whether a value or the start is given by the nodes' labels."""
    start = job.options.get("start")
    starts = start.values() if isinstance(start, Mapping) else ()
    by_label = any(isinstance(value, ByLabel) for value in _fixed(job).values())
    return by_label or not all(isinstance(each, Number) for each in starts)


def _fixed(job: Job) -> dict[str, object]:
    return {name: value for name, value in job.model.values.items() if name not in job.grid.axes}


def _labels(job: Job) -> object:
    """A network's fingerprint leaves them out. Plain ones, perhaps millions, stay as they are."""
    nodes = getattr(job.network_at(0), "nodes", ())
    return [node if type(node) in (int, str) else _described(node, ()) for node in nodes]


def require_format(attributes: Mapping, path: Path) -> None:
    if attributes.get("format") != FORMAT:
        raise SweepError(f"{path} is not a sweep that betac saved.")
    if (found := attributes.get("format_version")) != FORMAT_VERSION:
        raise SweepError(
            f"{path} has format version {found}, but this betac reads version {FORMAT_VERSION}. "
            f"It was written by betac {attributes.get('betac_version')}: install that."
        )


def _options(job: Job) -> dict[str, object]:
    """The nodes in `start` may be a pandas Index or Series, which has no parts to describe."""
    if not isinstance(start := job.options.get("start"), Mapping):
        return job.options
    listed = {state: x.tolist() for state, x in start.items() if hasattr(x, "to_numpy")}
    return job.options | {"start": {**start, **listed}}


def _json(values: Mapping[str, object]) -> str:
    return json.dumps(dict(values), default=_shown, sort_keys=True)


def _shown(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray):
        return f"array of {value.size}, SHA-256 {_described(value, ())}"
    if isinstance(value, UniformByNode):
        return f"{value}, seed {value.seed}"
    return str(value) if isinstance(value, _PLAIN) else _name(value)


def _name(thing: object) -> str:
    if isinstance(thing, partial):
        return _name(thing.func)
    return getattr(thing, "__name__", type(thing).__name__)


def _digest(data: bytes) -> str:
    return sha256(data).hexdigest()


def _described(thing: object, within: tuple[int, ...]) -> object:
    """Plain data that tells one input from another, and is the same in every process."""
    if isinstance(thing, EditedName):
        return str(thing), repr(thing.system.equations)
    if isinstance(thing, _PLAIN):
        return repr(thing)
    if id(thing) in within:
        return "itself"
    if isinstance(thing, np.ndarray) and thing.dtype != object:
        return _digest(f"{thing.dtype}{thing.shape}".encode() + thing.tobytes())
    if isinstance(fingerprint := getattr(thing, "fingerprint", None), str):
        return fingerprint
    parts = [_described(part, (*within, id(thing))) for part in _parts(thing)]
    unordered = isinstance(thing, Mapping | set | frozenset)
    return _name(thing), sorted(parts, key=repr) if unordered else parts


def _parts(thing: object) -> list[object]:
    if isinstance(thing, Mapping):
        return list(thing.items())
    if isinstance(thing, list | tuple | set | frozenset | np.ndarray):
        return list(thing)
    if isinstance(thing, partial):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, MethodType):
        return [thing.__func__, thing.__self__]
    if isinstance(thing, CodeType):
        return [thing.co_code, thing.co_consts, thing.co_names]
    if isinstance(thing, FunctionType) and not (thing.__module__ or "").startswith("betac."):
        return _function_parts(thing)
    if is_dataclass(thing) and not isinstance(thing, type):
        return _dataclass_parts(thing)
    return []


def _dataclass_parts(thing: "DataclassInstance") -> list[object]:
    """A field added since the first release counts only where it differs from its default, so
    that the digest of a model which does not use it stays what checkpoints have stored."""
    ours = type(thing).__module__.startswith("betac.")
    first = _FIRST_FIELDS.get(type(thing).__name__) if ours else None
    if first is None:
        return [getattr(thing, field.name) for field in fields(thing)]
    parts = [getattr(thing, name, None) for name in first]
    for field in fields(thing):
        if field.compare and field.name not in first:
            default = field.default if field.default_factory is MISSING else field.default_factory()
            if _described(value := getattr(thing, field.name), ()) != _described(default, ()):
                parts.append((field.name, value))
    return parts


def _function_parts(function: FunctionType) -> list[object]:
    """A user's function is its code and the values that it reads, with its module's functions."""
    used = {}
    for name in _names(function.__code__) & function.__globals__.keys():
        value = function.__globals__[name]
        foreign = isinstance(value, FunctionType) and value.__module__ != function.__module__
        used[name] = _name(value) if foreign else value
    closure = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # The variable is assigned only later.
            closure.append(cell.cell_contents)
    return [function.__code__, function.__defaults__, function.__kwdefaults__, closure, used]


def _names(code: CodeType) -> set[str]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)
