"""Errors about models, their parameters and the methods applied to them."""

import inspect
from collections.abc import Callable, Iterable
from difflib import get_close_matches


class ModelError(ValueError):
    """A declaration, a parameter's value or an option is faulty."""


class MethodError(ModelError):
    """A method cannot express this model, or cannot run on this kind of network."""


def suggest(name: str, known: Iterable[str]) -> str:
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
