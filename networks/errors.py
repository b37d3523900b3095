"""What goes wrong with networks, degree tables and their files."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Real
from pathlib import Path
from typing import Any


class NetworkError(ValueError):
    """A network, a degree table or a file is faulty, ambiguous or too large."""


class NetworkWarning(UserWarning):
    """The input was accepted, but may not mean what its author meant."""


def warn(message: str) -> None:
    """Warn at the line that called into this folder, however deep the cause lies."""
    folder = Path(__file__).parent
    frame, level = sys._getframe(), 1
    while frame.f_back and Path(frame.f_code.co_filename).parent == folder:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, NetworkWarning, stacklevel=level)


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Other libraries' parsers meet a damaged file with exceptions of every type."""
    try:
        yield
    except NetworkError:
        raise
    except Exception as error:
        raise NetworkError(f"It is not a valid {kind} file: {str(error)[:200]}") from error


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and value == value


def whole_number(name: str, value: Any, least: int = 0) -> int:
    """`value` as an int; 1e4 will do."""
    if not (is_number(value) and least <= value < float("inf") and value == int(value)):
        raise NetworkError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)
