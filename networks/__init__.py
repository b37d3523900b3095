"""Networks of several layers: their kinds, degree distributions, generators and files."""

from ..common import moved as _moved
from .degrees.joint import JointDegrees
from .degrees.marginals import PowerLaw
from .errors import NetworkError, NetworkWarning
from .files.degree_tables import read_degrees
from .files.formats.saving import write
from .files.node_values import read_values
from .files.reading import read
from .generators.single_layers import (
    configuration_model,
    erdos_renyi,
    random_regular,
    ring,
    with_extra_links,
)
from .layers.activity import ActivityDriven
from .layers.groups import Groups
from .layers.multiplex import Multiplex
from .layers.snapshots import Snapshots
from .layers.static import Layer

__all__ = [
    "ActivityDriven",
    "Groups",
    "JointDegrees",
    "Layer",
    "Multiplex",
    "NetworkError",
    "NetworkWarning",
    "PowerLaw",
    "Snapshots",
    "configuration_model",
    "erdos_renyi",
    "random_regular",
    "read",
    "read_degrees",
    "read_values",
    "ring",
    "with_extra_links",
    "write",
]

_moved.keep_old_modules(__name__)
