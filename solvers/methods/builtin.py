"""Each built-in method with its numbers takes the place of its derivation alone."""

from ...theory.methods.registry import register
from .effective_degree.method import EffectiveDegreeSolver
from .lattice import LatticeSolver
from .mean_field.method import ByDegree, ByNode
from .pair.method import PairSolver


def register_built_in() -> None:
    for solver in (ByDegree(), EffectiveDegreeSolver(), ByNode(), PairSolver(), LatticeSolver()):
        register(solver)
