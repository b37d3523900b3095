"""Any function of a model and a network, over a grid."""

from ...common.moved import old_names

__getattr__ = old_names(__name__)
