"""Simulators, simulated thresholds, and the cross-check of theory against them."""

from .runs import simulate
from .simulation import Simulation

__all__ = ["Simulation", "simulate"]
