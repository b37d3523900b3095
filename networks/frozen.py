"""What a network and a degree table have in common: they never change, and they print well."""

import re
from collections.abc import Collection
from hashlib import sha256
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ..common.display import Printable, Rows
from ..common.layers import LAYERS
from .errors import NetworkError

#: Plain numbers by name, with a dict of its own for each layer.
Summary = dict[str, Any]


def find_layer(name: object, layers: Collection[str]) -> str:
    """The name as `layers` has it. "awareness" and "contact" may be written in any case."""
    found = name.lower() if isinstance(name, str) and name.lower() in LAYERS else name
    if not isinstance(found, str) or found not in layers:
        choices = " or ".join(f'"{layer}"' for layer in layers)
        raise NetworkError(
            f"The network has no layer {name!r}. Add that layer, or use one that it has: {choices}."
        )
    return found


def checked_name(name: object) -> str:
    """A layer's name stands in formulas, in files and on the command line, so it is one word."""
    if not (isinstance(name, str) and re.fullmatch(r"[^\W\d][\w-]*", name)):
        raise NetworkError(f'Name a layer with one word, such as "information", not {name!r}.')
    return name.lower() if name.lower() in LAYERS else name


def read_only(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


def digest(*arrays: ArrayLike) -> str:
    """A hash of the numbers, whatever their width and the machine's byte order."""
    hashed = sha256()
    for array in map(np.atleast_1d, arrays):
        hashed.update(len(array).to_bytes(8, "little"))
        hashed.update(np.ascontiguousarray(array, "<f8" if array.dtype.kind == "f" else "<i8").data)
    return hashed.hexdigest()


def text_digest(*parts: object) -> str:
    return sha256(" ".join(map(str, parts)).encode()).hexdigest()


def degree_statistics(degrees: np.ndarray, weights: np.ndarray | None = None) -> Summary:
    return {
        "mean_degree": float(np.average(degrees, weights=weights)),
        "mean_square_degree": float(np.average(degrees.astype(float) ** 2, weights=weights)),
        "min_degree": degrees.min().item(),
        "max_degree": degrees.max().item(),
    }


def correlation(k1: np.ndarray, k2: np.ndarray, weights: np.ndarray | None = None) -> float | None:
    """Pearson's coefficient, or None where a degree does not vary."""
    if np.ptp(k1) == 0 or np.ptp(k2) == 0:
        return None
    x, y = (k - np.average(k, weights=weights) for k in (k1, k2))
    xy, xx, yy = (np.average(product, weights=weights) for product in (x * y, x * x, y * y))
    return float(np.clip(xy / np.sqrt(xx) / np.sqrt(yy), -1, 1)) if xx and yy else None


class Frozen(Printable):
    """Refuses assignment, and prints its `summary` as text or HTML."""

    def summary(self) -> Summary:
        raise NotImplementedError

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError(f"A {type(self).__name__} cannot be changed. Build a new one.")

    __delattr__ = __setattr__

    def _title(self) -> str:
        return type(self).__name__

    def _rows(self) -> Rows:
        summary = self.summary()
        layers = {key: value for key, value in summary.items() if isinstance(value, dict)}
        blank = [""] * (len(layers) - 1)
        rows = [
            [key, _shown(value), *blank]
            for key, value in summary.items()
            if key not in layers and value is not None
        ]
        if layers:
            rows.append(["", *layers])
        for key in dict.fromkeys(["kind", *(key for layer in layers.values() for key in layer)]):
            values = [layer.get(key) for layer in layers.values()]
            if any(values) or key in ("edges", "min_degree"):
                rows.append([key, *map(_shown, values)])
        return [(key.replace("_", " "), *cells) for key, *cells in rows]


def _shown(value: float | str | None) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return f"{value:,}" if isinstance(value, int) else f"{value:.6g}"
