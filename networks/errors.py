"""What goes wrong with networks, degree tables and their files."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from ..common import arguments, warnings


class NetworkError(ValueError):
    """A network, a degree table or a file is faulty, ambiguous or too large."""


class NetworkWarning(UserWarning):
    """The input was accepted, but may not mean what its author meant."""


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Other libraries' parsers meet a damaged file with exceptions of every type."""
    try:
        yield
    except NetworkError:
        raise
    except RecursionError:
        raise NetworkError(
            f"Its brackets are nested hundreds deep, and a network in {kind} needs about five "
            "levels. Check that each bracket is closed."
        ) from None
    except Exception as error:
        problem = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise NetworkError(f"It is not a valid {kind} file: {problem[:200]}") from error


warn = partial(warnings.warn, category=NetworkWarning)
whole_number = partial(arguments.whole_number, least=0, error=NetworkError)
generator = partial(arguments.generator, error=NetworkError)
