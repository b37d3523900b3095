"""Epidemic thresholds on multiplex networks: derived, solved, and checked by simulation.

Each folder is imported when it is first used, as in SPEC 1, so `import betac` is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import cli, networks, plots, solvers, theory, validation

__all__ = ["cli", "networks", "plots", "solvers", "theory", "validation"]


def __getattr__(name: str) -> object:
    if name in __all__:
        return import_module(f".{name}", __name__)
    if name == "__version__":
        from importlib.metadata import version

        return version(__name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
