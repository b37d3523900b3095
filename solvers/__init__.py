"""The derived equations in numbers: thresholds, steady states, trajectories and sweeps."""

from ..common import moved as _moved
from .analysis.best_nodes import BestNodes, best_nodes
from .analysis.continuation import Continuation, continuation
from .analysis.reproduction import Reproduction, reproduction
from .analysis.sensitivity import Sensitivity, sensitivity
from .errors import ConvergenceError
from .finite.outbreaks import OutbreakChance, outbreak_chance
from .finite.peak import finite_threshold
from .finite.result import FiniteThreshold
from .methods.base import Growth, Onset, Solver
from .methods.builtin import register_built_in
from .methods.mean_field.compiled.listing import generated_source
from .numerics.diagnostics import Diagnostics
from .results import Metacritical, State, Threshold, Trajectory
from .states import steady_state, trajectory
from .sweeps.driver import sweep
from .sweeps.files import load_sweep, save_sweep
from .sweeps.grid import SweepError
from .thresholds import metacritical, threshold

__all__ = [
    "BestNodes",
    "Continuation",
    "ConvergenceError",
    "Diagnostics",
    "FiniteThreshold",
    "Growth",
    "Metacritical",
    "Onset",
    "OutbreakChance",
    "Reproduction",
    "Sensitivity",
    "Solver",
    "State",
    "SweepError",
    "Threshold",
    "Trajectory",
    "best_nodes",
    "continuation",
    "finite_threshold",
    "generated_source",
    "load_sweep",
    "metacritical",
    "outbreak_chance",
    "reproduction",
    "save_sweep",
    "sensitivity",
    "steady_state",
    "sweep",
    "threshold",
    "trajectory",
]

register_built_in()
_moved.keep_old_mpf()
_moved.keep_old_modules(__name__)
