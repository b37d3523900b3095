"""Models, and the equations that SymPy derives from them."""

from . import models
from .declaration.attributes import core1, core2, k1, k2, scaled
from .declaration.model import Model
from .declaration.transitions import Transition, contact, fraction, population, spontaneous
from .errors import MethodError, ModelError
from .methods.registry import METHODS, derive
from .methods.ring import lattice
from .printing.typeset import latex

__all__ = [
    "METHODS",
    "MethodError",
    "Model",
    "ModelError",
    "Transition",
    "contact",
    "core1",
    "core2",
    "derive",
    "fraction",
    "k1",
    "k2",
    "latex",
    "lattice",
    "models",
    "population",
    "scaled",
    "spontaneous",
]
