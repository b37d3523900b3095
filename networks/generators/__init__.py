"""Random and regular networks."""

from ...common.moved import old_names

__getattr__ = old_names(__name__)
