"""The derived equations in numbers: thresholds, steady states, trajectories and sweeps."""

from .errors import ConvergenceError
from .methods.base import Growth, Onset, Solver
from .methods.builtin import register_built_in
from .results import Metacritical, State, Threshold, Trajectory
from .states import steady_state, trajectory
from .sweeps.driver import sweep
from .sweeps.files import load_sweep, save_sweep
from .sweeps.grid import SweepError
from .thresholds import metacritical, threshold

__all__ = [
    "ConvergenceError",
    "Growth",
    "Metacritical",
    "Onset",
    "Solver",
    "State",
    "SweepError",
    "Threshold",
    "Trajectory",
    "load_sweep",
    "metacritical",
    "save_sweep",
    "steady_state",
    "sweep",
    "threshold",
    "trajectory",
]

register_built_in()
