"""Simulators, simulated thresholds, and the cross-check of theory against them."""

from ..common import moved as _moved
from .comparison.cross_checks import cross_check
from .comparison.result import CrossCheck
from .simulation.result import Simulation
from .simulation.runs import simulate
from .suite.results import Validation
from .suite.run import validate
from .thresholds.estimates import SimulatedThreshold
from .thresholds.extrapolation import ExtrapolatedThreshold, extrapolated_threshold
from .thresholds.search import simulated_threshold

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

_moved.keep_old_modules(__name__)
