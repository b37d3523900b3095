"""Errors and warnings that say which file they are about."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from .. import errors

_FILE = ContextVar("file", default="")


def name_of(source: object) -> str:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else "The table"


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Begin every error and every warning with the name of the file."""
    token = _FILE.set(f"{name_of(source)}: ")
    try:
        yield
    except errors.NetworkError as error:
        error.args = (f"{name_of(source)}: {error}",)
        raise error.with_traceback(None) from None
    finally:
        _FILE.reset(token)


def counted(marked: np.ndarray, where: Callable[[int], str], what: str = "row") -> str:
    """The count of the marked rows, and the first of them, to end a sentence with."""
    if not (count := int(np.count_nonzero(marked))):
        return f"no {what}"
    first = where(int(np.argmax(marked)))
    many = f"{count:,} {what}s, of which the first is"
    return f"{f'1 {what},' if count == 1 else many} {first[0].lower()}{first[1:]}"


def warn(message: str) -> None:
    errors.warn(_FILE.get() + message)
