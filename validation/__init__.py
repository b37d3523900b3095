"""Simulators, simulated thresholds, and the cross-check of theory against them."""

from .cross_checks import CrossCheck, cross_check
from .estimates import SimulatedThreshold
from .extrapolation import ExtrapolatedThreshold, extrapolated_threshold
from .runs import simulate
from .simulation import Simulation
from .suite import validate
from .suite_results import Validation
from .thresholds import simulated_threshold

__all__ = [
    "CrossCheck",
    "ExtrapolatedThreshold",
    "SimulatedThreshold",
    "Simulation",
    "Validation",
    "cross_check",
    "extrapolated_threshold",
    "simulate",
    "simulated_threshold",
    "validate",
]
