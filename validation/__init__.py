"""Simulators, simulated thresholds, and the cross-check of theory against them."""

from .cross_checks import CrossCheck, cross_check
from .estimates import SimulatedThreshold
from .extrapolation import ExtrapolatedThreshold, extrapolated_threshold
from .runs import simulate
from .simulation import Simulation
from .thresholds import simulated_threshold

__all__ = [
    "CrossCheck",
    "ExtrapolatedThreshold",
    "SimulatedThreshold",
    "Simulation",
    "cross_check",
    "extrapolated_threshold",
    "simulate",
    "simulated_threshold",
]
