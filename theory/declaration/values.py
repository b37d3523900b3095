"""The values that parameters take, and the checks that need no network."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
import sympy as sp

from ...common.warnings import warn
from ..errors import ModelError
from .acts import act_of
from .structure import Structure
from .transitions import Cause, spontaneous

#: A real number, a read-only array with one entry for each node, a ByLabel or a UniformByNode.
Value = Any


@dataclass(frozen=True)
class UniformByNode:
    """A parameter's value that is uniform on [0, 1] and drawn anew for each node.

    It holds a seed, so that theory and simulation see the same draw on one network.
    """

    seed: int

    def __str__(self) -> str:
        return "uniform by node"


@dataclass(frozen=True, eq=False)
class ByLabel:
    """A value for each node, from a dict or a pandas Series, to be matched with the nodes' labels.

    `numbered` marks a Series whose index is only its default 0, 1, 2, ...
    """

    labels: tuple[Hashable, ...]
    values: np.ndarray
    numbered: bool = False

    def __array__(self, dtype: None = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.values, dtype, copy=copy)

    def __str__(self) -> str:
        return f"{len(self.labels)} values by label"


def require_in_range(structure: Structure, values: Mapping[str, Value]) -> None:
    """Check every rate, level and chance that these values turn into a number."""
    numbers = {sp.Symbol(n): float(v) for n, v in values.items() if not by_node(v)}
    for _, what, expression, limit in limits(structure):
        own = frozenset((s, numbers[s]) for s in expression.free_symbols if s in numbers)
        if shown := _outside(expression, own, limit):
            raise out_of_range(what, expression, shown, limit)


@lru_cache(maxsize=4096)  # SymPy takes longer over this than a sweep over one of its points.
def _outside(expression: sp.Expr, numbers: frozenset[tuple[sp.Symbol, float]], limit: float) -> str:
    value = expression.xreplace({symbol: sp.Float(number) for symbol, number in numbers})
    if not value.is_number or (value.is_real and 0 <= value <= limit):
        return ""
    return f"{float(value):g}" if value.is_real else str(value)


def limits(structure: Structure) -> Iterator[tuple[Cause, str, sp.Expr, float]]:
    """Each expression of each cause: what it is, and the largest value that it may take."""
    role, most = ("probability", 1.0) if structure.clock == "discrete" else ("rate", np.inf)
    for transition in structure.transitions:
        for cause in transition.causes:
            yield cause, f"{role} of {transition}", cause.rate, most
            if quorum := act_of(cause).quorum:
                yield cause, f"level of {transition}", quorum.level, 1.0
        for target, chance in transition.outcomes if transition.branches else ():
            yield spontaneous(chance), f"chance of {transition.source} -> {target}", chance, 1.0


def out_of_range(what: str, expression: sp.Expr, shown: str, limit: float) -> ModelError:
    allowed = "lie between 0 and 1" if limit == 1 else "be finite and at least 0"
    names = " or ".join(sorted(s.name for s in expression.free_symbols if type(s) is sp.Symbol))
    remedy = f" Change {names}." if names else ""
    return ModelError(f"{expression} = {shown}, but as the {what} it must {allowed}.{remedy}")


def by_node(value: Value) -> bool:
    return isinstance(value, np.ndarray | UniformByNode | ByLabel)


def in_order(
    name: str, value: Value, nodes: Sequence[Hashable], warn: Callable[[str], None] = warn
) -> np.ndarray:
    """Values by node, as an array in the order of these nodes."""
    if isinstance(value, UniformByNode):
        return np.random.default_rng(value.seed).random(len(nodes))
    if not isinstance(value, ByLabel):
        if len(value) != len(nodes):
            raise ModelError(
                f"{name} has {len(value)} values, but the network has {len(nodes)} nodes. "
                "Give one for each of network.nodes, in that order."
            )
        return value
    place = {label: number for number, label in enumerate(value.labels)}
    missing = [node for node in nodes if node not in place]
    if not missing:
        return value.values[[place[node] for node in nodes]]
    if value.numbered and len(place) == len(nodes):
        warn(
            f"The index of {name} is 0, 1, 2, ..., which are not the nodes' labels, so its values "
            "are taken in the order of network.nodes. Give it the labels as its index."
        )
        return value.values
    raise ModelError(
        f"{name} has no value for {len(missing)} of the {len(nodes)} nodes, such as "
        f"{missing[0]!r}. Give one for each label in network.nodes, or an array in their order."
    )


def describe(value: Value) -> str:
    if isinstance(value, np.ndarray):
        return f"array of {len(value)}"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def checked_value(name: str, value: Value) -> Value:
    if isinstance(value, UniformByNode | ByLabel):
        return value
    if hasattr(value, "items") and getattr(value, "ndim", 1) == 1:
        return _by_label(name, value)
    wrong = ModelError(
        f"{name} must be a number, or an array or a dict with one for each node, not {value!r}."
    )
    if isinstance(value, str | bytes | complex) or np.iscomplexobj(value):
        raise wrong
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise wrong from None
    if array.ndim > 1:
        raise wrong
    if not np.isfinite(array).all():
        raise ModelError(f"{name} is NaN or infinite. Give it a finite value.")
    if array.ndim == 0:
        # Fractions and mpmath numbers keep their digits, for the arbitrary-precision solvers.
        exact = isinstance(value, Real) and not isinstance(value, float | np.generic)
        return value if exact else float(array)
    array.flags.writeable = False
    return array


def _by_label(name: str, given: Mapping[Hashable, float]) -> ByLabel:
    items = list(given.items())
    labels = tuple(label for label, _ in items)
    if len(set(labels)) < len(labels):
        raise ModelError(f"The index of {name} repeats a label. Give each node one value.")
    numbered = type(getattr(given, "index", None)).__name__ == "RangeIndex"
    return ByLabel(labels, checked_value(name, [value for _, value in items]), numbered)
