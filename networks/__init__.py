"""Layers, degree distributions, generators and files. Nothing here knows a model."""

from .degrees.joint import JointDegrees
from .degrees.marginals import PowerLaw
from .errors import NetworkError, NetworkWarning
from .files.degree_tables import read_degrees
from .files.reading import read
from .files.saving import write
from .generators.single_layers import (
    configuration_model,
    erdos_renyi,
    random_regular,
    ring,
    with_extra_links,
)
from .layers.multiplex import Multiplex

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
