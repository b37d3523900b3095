"""Models, and the equations that SymPy derives from them."""

from . import models
from .attributes import core1, core2, k1, k2, scaled
from .errors import MethodError, ModelError
from .methods import METHODS, derive
from .model import Model
from .ring import lattice
from .transitions import Transition, contact, fraction, population, spontaneous
from .typeset import latex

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
