"""Each built-in method with its numbers takes the place of its derivation alone."""

from ...theory.methods.registry import register
from .master.effective_degree import EffectiveDegreeSolver
from .master.method import MasterSolver
from .mean_field.method import ByDegree, ByNode
from .pair.method import PairSolver
from .ring.lattice import LatticeSolver
from .ring.method import RingSolver


def register_built_in() -> None:
    general = (ByDegree(), EffectiveDegreeSolver(), ByNode(), PairSolver(), MasterSolver())
    for solver in (*general, LatticeSolver(), RingSolver()):
        register(solver)
