"""Thresholds from simulation alone."""

from ...common.moved import old_names

__getattr__ = old_names(__name__)
