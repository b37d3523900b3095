"""Models, and the equations that SymPy derives from them."""

from . import models
from .attributes import core1, core2, k1, k2, scaled
from .errors import MethodError, ModelError
from .model import Model
from .transitions import Transition, contact, fraction, population, spontaneous

__all__ = [
    "MethodError",
    "Model",
    "ModelError",
    "Transition",
    "contact",
    "core1",
    "core2",
    "fraction",
    "k1",
    "k2",
    "models",
    "population",
    "scaled",
    "spontaneous",
]
