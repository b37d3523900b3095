"""Each built-in method with its numbers takes the place of its derivation alone."""

from ...theory.methods.registry import register
from .effective_degree.method import EffectiveDegreeSolver
from .lattice import LatticeSolver
from .master.method import MasterSolver
from .mean_field.method import ByDegree, ByNode
from .pair.method import PairSolver


def register_built_in() -> None:
    general = (ByDegree(), EffectiveDegreeSolver(), ByNode(), PairSolver(), MasterSolver())
    for solver in (*general, LatticeSolver()):
        register(solver)
