"""What the pair closure supports, and its derivation."""

import sympy as sp

from ....common.features import Feature as F
from ...algebra.chain import has_threshold
from ...algebra.pair_chain import counts_of
from ...algebra.symbols import BETA, BETA_C, equation
from ...declaration.observables import time
from ...declaration.structure import Structure
from ...errors import MethodError
from ...printing.derivation import NO_THRESHOLD, Step
from ..base import Method, Request
from ..notation import NodeNotation
from .equations import pair_equations
from .linearisation import CONDITION, OVER_A_PERIOD, R, linearisation_steps
from .regular import first_root, regular_growth
from .system import EdgeSystem


class PairClosure(Method):
    name = "pair"
    features = frozenset(
        {F.DISCRETE, F.CONTINUOUS, F.FRACTION, F.COUNTS, F.SHARES, F.SENDER, F.TIME, F.BRANCHING}
        | {F.COMPETING, F.BY_NODE, F.CORE, F.DEGREE_TABLE, F.NAMED_LAYERS, F.WEIGHTS, F.DIRECTIONS}
    )

    def why_not(self, structure: Structure, needs: frozenset[str]) -> str | None:
        lost = sorted(needs & {F.SENDER, F.DIRECTIONS})
        if lost and F.DEGREE_TABLE in needs:
            return f"On a degree table, pair does not take {' or '.join(lost)}."
        return super().why_not(structure, needs)

    def _equations(self, request: Request) -> EdgeSystem:
        require_exact_counts(request.structure, request.mean_counts)
        return pair_equations(NodeNotation.of(request)).system

    def derive(self, request: Request) -> tuple[list[Step], sp.Basic | None]:
        structure = request.structure
        require_exact_counts(structure, request.mean_counts)
        equations = pair_equations(NodeNotation.of(request))
        steps = equations.steps()
        if not has_threshold(structure):
            return [*steps, NO_THRESHOLD], None
        if time in structure.observables:
            return [*steps, OVER_A_PERIOD], CONDITION
        steps += linearisation_steps(equations)
        if (growth := regular_growth(equations)) is None:
            return steps, CONDITION
        threshold = first_root(sp.numer(sp.together(growth - 1)))
        found = [equation(R(BETA), growth)]
        found += [] if threshold is None else [equation(BETA_C, threshold)]
        text = "On a network where every node has $k$ neighbours, the growth factor $R$ is"
        steps.append(Step("threshold", text, tuple(found)))
        return steps, equation(growth, 1) if threshold is None else threshold


def require_exact_counts(structure: Structure, mean_counts: bool) -> None:
    if mean_counts and any(map(counts_of, structure.causes)):
        raise MethodError(
            'The pair closure averages over the neighbours\' counts, and has no closure="mean". '
            'Leave closure out, or use method="mmca" or "hmf".'
        )
