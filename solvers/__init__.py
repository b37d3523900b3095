"""The derived equations in numbers: thresholds, steady states, trajectories and sweeps."""

from .errors import ConvergenceError
from .results import Metacritical, State, Threshold, Trajectory
from .states import steady_state, trajectory
from .thresholds import metacritical, threshold

__all__ = [
    "ConvergenceError",
    "Metacritical",
    "State",
    "Threshold",
    "Trajectory",
    "metacritical",
    "steady_state",
    "threshold",
    "trajectory",
]
