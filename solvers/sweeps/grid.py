"""The grid of a sweep: its axes, what each one varies, and the numbering of its points."""

from collections.abc import Callable, Collection, Mapping, Sized
from dataclasses import dataclass
from functools import cached_property
from math import prod
from numbers import Real
from typing import Any

import numpy as np

from ...common.arguments import keywords, suggest
from ...theory.declaration.model import Model

#: The values of an axis: a list, a range, an array or a Series.
Values = Collection
#: The results of this many points take one or two gigabytes.
MOST_POINTS = 10**7
DRAW = "draw"
#: Keywords that the sweep fills in itself.
_RESERVED = ("model", "network", "rng", "workers", "progress", DRAW)


class SweepError(ValueError):
    """A sweep's grid, options, checkpoint or file is faulty."""


@dataclass(frozen=True, eq=False)
class Grid:
    """Each axis varies the `model`, the `network` or else an option of the function.

    Points are numbered with the network's axes slowest and the model's fastest, so that
    neighbours share a network and can run side by side.
    """

    axes: dict[str, np.ndarray]
    of_model: tuple[str, ...]
    of_network: tuple[str, ...]

    @classmethod
    def checked(
        cls,
        over: Mapping[str, Values],
        draws: int | None,
        function: Callable,
        model: Model,
        network: object,
    ) -> "Grid":
        if not isinstance(over, Mapping) or not (over or draws):
            raise SweepError('over maps names to their values, as in over={"lam": [0.1, 0.2]}.')
        for name, values in over.items():
            if isinstance(values, str | bytes | set | Mapping) or not _has_length(values):
                raise SweepError(
                    f"The values of {name} must be a list, a range or an array, not {values!r}."
                )
        require_size([_length(values) for values in over.values()] + [draws or 1])
        builds = keywords(network) if callable(network) else ()
        known = dict.fromkeys((*model.parameters, *builds, *keywords(function)[2:]))
        choices = [name for name in known if name in model.parameters or name not in _RESERVED]
        for name in over:
            if name not in choices:
                raise SweepError(f"There is no {name!r} to sweep over. {suggest(name, choices)}")
        axes = {name: _axis(name, values) for name, values in over.items()}
        of_model = tuple(name for name in axes if name in model.parameters)
        of_network = tuple(name for name in axes if name in builds and name not in of_model)
        if draws is None:
            return cls(axes, of_model, of_network)
        if "rng" not in builds:
            raise SweepError(
                "draws needs a function that draws a network from its keyword rng, such as "
                "network=lambda rng: degrees.sample(1000, rng=rng)."
            )
        return cls(axes | {DRAW: np.arange(draws)}, of_model, (*of_network, DRAW))

    @cached_property
    def of_function(self) -> tuple[str, ...]:
        return tuple(name for name in self.axes if name not in self.of_model + self.of_network)

    @cached_property
    def order(self) -> tuple[str, ...]:
        """The axes from the slowest to the fastest."""
        return self.of_network + self.of_function + self.of_model

    def size(self, names: tuple[str, ...]) -> int:
        return prod(len(self.axes[name]) for name in names)

    def __len__(self) -> int:
        return self.size(self.order)

    def at(self, point: int, names: tuple[str, ...]) -> dict[str, Any]:
        """The values of these axes at a point."""
        values = {}
        for name in reversed(self.order):
            point, position = divmod(point, len(self.axes[name]))
            values[name] = self.axes[name].item(position)
        return {name: values[name] for name in names}

    def shaped(self, column: np.ndarray) -> np.ndarray:
        """An entry for each point, as an array over the axes in the user's order."""
        array = column.reshape([len(self.axes[name]) for name in self.order])
        return array.transpose([self.order.index(name) for name in self.axes])


def require_size(lengths: list[int]) -> None:
    if prod(lengths) > MOST_POINTS:
        shape = " × ".join(f"{length:,}" for length in lengths if length > 1)
        raise SweepError(
            f"A grid of {shape} points is beyond the limit of {MOST_POINTS:,}, which keeps the "
            "results in memory. Use fewer values, or split it into several sweeps."
        )


def _has_length(values: Values) -> bool:
    return isinstance(values, Sized) and getattr(values, "ndim", 1) == 1


def _length(values: Values) -> int:
    # len() overflows on a huge range.
    if isinstance(values, range) and values:
        return (values[-1] - values[0]) // values.step + 1
    return len(values)


def _axis(name: str, given: Values) -> np.ndarray:
    values = list(given if isinstance(given, list | tuple) else np.asarray(given))
    if not values:
        raise SweepError(f"{name} has no values. Give it at least one.")
    if all(isinstance(value, str) for value in values):
        axis = np.array([str(value) for value in values], object)
    elif all(isinstance(value, Real | np.bool_) for value in values):
        axis = np.array(values)
        axis = axis.astype({"b": bool, "i": np.int64, "u": np.int64}.get(axis.dtype.kind, float))
        if np.isnan(axis).any():
            raise SweepError(f"One value of {name} is NaN. Give numbers.")
    else:
        raise SweepError(f"The values of {name} must be all numbers or all text.")
    if len(set(axis.tolist())) < len(axis):
        raise SweepError(f"{name} repeats a value. Give each once; to repeat runs, use draws.")
    return axis
