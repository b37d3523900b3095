"""Layers, degree distributions, generators and files. Nothing here knows a model."""

from .degrees import JointDegrees
from .errors import NetworkError, NetworkWarning
from .generators import configuration_model, erdos_renyi, random_regular, ring, with_extra_links
from .marginals import PowerLaw
from .multiplex import Multiplex

__all__ = [
    "JointDegrees",
    "Multiplex",
    "NetworkError",
    "NetworkWarning",
    "PowerLaw",
    "configuration_model",
    "erdos_renyi",
    "random_regular",
    "ring",
    "with_extra_links",
]
