"""What a network and a degree table have in common: they never change, and they print well."""

from hashlib import sha256
from typing import Any, NoReturn

import numpy as np

from ..common.display import Printable, Rows
from ..common.layers import LAYERS
from .errors import NetworkError


def check_layer(name: str) -> str:
    if not isinstance(name, str) or name.lower() not in LAYERS:
        raise NetworkError(f'There is no layer {name!r}. Choose "awareness" or "contact".')
    return name.lower()


def read_only(array: np.ndarray) -> np.ndarray:
    array.flags.writeable = False
    return array


def digest(*arrays: Any) -> str:
    """A hash of the numbers, whatever their width and the machine's byte order."""
    hashed = sha256()
    for array in map(np.atleast_1d, arrays):
        hashed.update(len(array).to_bytes(8, "little"))
        hashed.update(np.ascontiguousarray(array, "<f8" if array.dtype.kind == "f" else "<i8").data)
    return hashed.hexdigest()


def degree_statistics(degrees: np.ndarray, weights: np.ndarray | None = None) -> dict[str, Any]:
    return {
        "mean_degree": float(np.average(degrees, weights=weights)),
        "mean_square_degree": float(np.average(degrees.astype(float) ** 2, weights=weights)),
        "min_degree": int(degrees.min()),
        "max_degree": int(degrees.max()),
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

    def summary(self) -> dict[str, Any]:
        raise NotImplementedError

    def __setattr__(self, name: str, value: Any = None) -> NoReturn:
        raise AttributeError(f"A {type(self).__name__} cannot be changed. Build a new one.")

    __delattr__ = __setattr__

    def _title(self) -> str:
        return type(self).__name__

    def _rows(self) -> Rows:
        summary = self.summary()
        layers = [summary.pop(name, {}) for name in LAYERS]
        rows = [(key, _shown(value), "") for key, value in summary.items() if value is not None]
        if layers[0]:
            rows.append(("", *LAYERS))
        for key in layers[0]:
            first, second = (layer[key] for layer in layers)
            if first or second or key in ("edges", "min_degree"):
                rows.append((key, _shown(first), _shown(second)))
        return [(key.replace("_", " "), first, second) for key, first, second in rows]


def _shown(value: Any) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:.6g}"
