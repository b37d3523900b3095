"""Errors and warnings that say which file they are about."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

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
        raise errors.NetworkError(f"{name_of(source)}: {error}") from None
    finally:
        _FILE.reset(token)


def warn(message: str) -> None:
    errors.warn(_FILE.get() + message)
