"""Models, and the equations that SymPy derives from them."""

from ..common import moved as _moved
from ..common.features import Feature
from . import models
from .algebra.symbols import Average
from .declaration.attributes import core, core1, core2, degree, k1, k2, scaled
from .declaration.model import Model
from .declaration.observables import neighbours, sender, share, time, weight
from .declaration.transitions import Transition, contact, fraction, group, population, spontaneous
from .errors import MethodError, ModelError
from .methods.base import Method
from .methods.derive import derive
from .methods.registry import method_names, register
from .methods.ring import lattice
from .printing.typeset import latex
from .scripts.export import export

__all__ = [
    "METHODS",
    "Average",
    "Feature",
    "Method",
    "MethodError",
    "Model",
    "ModelError",
    "Transition",
    "contact",
    "core",
    "core1",
    "core2",
    "degree",
    "derive",
    "export",
    "fraction",
    "group",
    "k1",
    "k2",
    "latex",
    "lattice",
    "models",
    "neighbours",
    "population",
    "register",
    "scaled",
    "sender",
    "share",
    "spontaneous",
    "time",
    "weight",
]

_moved.keep_old_modules(__name__)

#: The names of the registered methods. It is looked up on each use, so that it shows new ones.
METHODS: tuple[str, ...]


def __getattr__(name: str) -> tuple[str, ...]:
    if name == "METHODS":
        return method_names()
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
