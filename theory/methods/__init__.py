"""The registry of methods, and each method's derivation."""

from ...common.moved import old_names

__getattr__ = old_names(__name__)
