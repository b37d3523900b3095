"""How the two mean-field theories write a node's state, and close the fields that act on it.

Both take a node's neighbours as independent. Node by node, neighbour j is in given states with
its own probability. By degree, every link leads to such a node with one probability θ.
"""

from .base import Notation
from .degrees import DegreeNotation, Distribution, along_links
from .nodes import NodeNotation

__all__ = ["DegreeNotation", "Distribution", "NodeNotation", "Notation", "along_links"]
