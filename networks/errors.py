"""What goes wrong with networks, degree tables and their files."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from ..common import arguments


class NetworkError(ValueError):
    """A network, a degree table or a file is faulty, ambiguous or too large."""


class NetworkWarning(UserWarning):
    """The input was accepted, but may not mean what its author meant."""


def warn(message: str) -> None:
    """Warn at the line that called into this folder, however deep the cause lies."""
    folder = Path(__file__).parent
    frame, level = sys._getframe(), 1
    while frame.f_back and Path(frame.f_code.co_filename).is_relative_to(folder):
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


whole_number = partial(arguments.whole_number, least=0, error=NetworkError)
generator = partial(arguments.generator, error=NetworkError)
