"""Checks of a user's arguments. Each raises the `error` of the folder that calls it."""

import inspect
from collections.abc import Callable, Iterable
from difflib import get_close_matches
from math import inf
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias, TypeGuard

if TYPE_CHECKING:
    import numpy as np

#: What `numpy.random.default_rng` takes.
Seed: TypeAlias = (
    "int | Iterable[int] | np.random.Generator | np.random.BitGenerator | np.random.SeedSequence"
    " | None"
)


def suggest(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name and lists them all."""
    known = list(known)
    nearest = get_close_matches(str(name).lower(), known, n=1, cutoff=0.5)
    hint = f"Did you mean {nearest[0]!r}? " if nearest else ""
    return f"{hint}Choose from: {', '.join(known)}."


def keywords(function: Callable) -> tuple[str, ...]:
    """The names of a function's arguments, against which a user's options are checked."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:
        return ()
    return tuple(p.name for p in found if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL))


def is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, Real) and not isinstance(value, bool) and value == value


def whole_number(name: str, value: object, least: int = 1, *, error: type[ValueError]) -> int:
    """`value` as an int; 1e4 will do."""
    if not (is_number(value) and least <= value < inf and value == int(value)):
        raise error(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def positive_number(name: str, value: object, *, error: type[ValueError]) -> float:
    if not (is_number(value) and 0 < value < inf):
        raise error(f"{name} must be a finite number above 0, not {value!r}.")
    return float(value)


def generator(rng: Any, *, error: type[ValueError]) -> "np.random.Generator":
    """The generator of a `Seed`."""
    import numpy as np

    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise error(f"rng must be a seed from 0 up or a Generator, not {rng!r}.") from None
