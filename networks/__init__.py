"""Layers, degree distributions, generators and files. Nothing here knows a model."""

from .degree_tables import read_degrees
from .degrees import JointDegrees
from .errors import NetworkError, NetworkWarning
from .generators import configuration_model, erdos_renyi, random_regular, ring, with_extra_links
from .marginals import PowerLaw
from .multiplex import Multiplex
from .reading import read
from .saving import write

__all__ = [
    "JointDegrees",
    "Multiplex",
    "NetworkError",
    "NetworkWarning",
    "PowerLaw",
    "configuration_model",
    "erdos_renyi",
    "random_regular",
    "read",
    "read_degrees",
    "ring",
    "with_extra_links",
    "write",
]
