"""The built-in methods: what each supports, and where its derivation is."""

import sympy as sp

from ...common.features import Feature as F
from ..declaration.structure import Structure
from ..equations.system import System
from ..errors import MethodError
from ..printing.derivation import Step
from .base import Method, Request
from .effective_degree import binary_process, effective_degree_steps
from .master import MasterEquations
from .mean_field import mean_field_steps, mean_field_system
from .notation import DegreeNotation, NodeNotation
from .pair.method import PairClosure
from .ring import lattice_steps
from .ring_closure import RingClosure

Steps = tuple[list[Step], sp.Basic | None]

_OF_MEAN_FIELDS = frozenset(
    {F.DISCRETE, F.CONTINUOUS, F.BRANCHING, F.COMPETING}
    | {F.FRACTION, F.COUNTS, F.SHARES, F.SENDER, F.TIME}
    | {F.NAMED_LAYERS, F.DIRECTIONS, F.GROUPS, F.ACTIVITY}
)


class HeterogeneousMeanField(Method):
    name = "hmf"
    aliases = ("dbmf",)
    formula = ("threshold",)
    features = _OF_MEAN_FIELDS | {F.DEGREE_TABLE}

    def derive(self, request: Request) -> Steps:
        return mean_field_steps(DegreeNotation.of(request))

    def _equations(self, request: Request) -> System:
        return mean_field_system(DegreeNotation.of(request))


class EffectiveDegree(Method):
    name = "effective-degree"
    features = frozenset({F.CONTINUOUS, F.DEGREE_TABLE})

    def why_not(self, structure: Structure, needs: frozenset[str]) -> str | None:
        if F.DISCRETE in needs:
            return (
                "The effective-degree equations change one neighbour at a time, so they need "
                "continuous time."
            )
        if reason := super().why_not(structure, needs):
            return reason
        try:
            binary_process(structure)
        except MethodError:
            return (
                "The effective-degree method needs two states, or two disease-free states, that "
                "spread by contact on one layer."
            )
        return None

    def derive(self, request: Request) -> Steps:
        return effective_degree_steps(DegreeNotation(request.structure, request.closure))


class MarkovChainApproach(Method):
    name = "mmca"
    aliases = ("qmf", "nimfa", "ibmf")
    closure = "mean"
    formula = ("threshold", "eigenvalue")
    features = _OF_MEAN_FIELDS | {F.BY_NODE, F.CORE, F.WEIGHTS, F.SNAPSHOTS}

    def why_not(self, structure: Structure, needs: frozenset[str]) -> str | None:
        if F.DEGREE_TABLE in needs:
            return (
                "The MMCA follows every node, so it needs a Multiplex, which you can draw with "
                "degrees.sample(n)."
            )
        return super().why_not(structure, needs)

    def derive(self, request: Request) -> Steps:
        return mean_field_steps(NodeNotation.of(request))

    def _equations(self, request: Request) -> System:
        return mean_field_system(NodeNotation.of(request))


class LatticeForms(Method):
    name = "lattice"
    general = False
    features = frozenset({F.DISCRETE, F.FRACTION, F.DEGREE_TABLE})

    def derive(self, request: Request) -> Steps:
        return lattice_steps(request.structure), None


BUILT_IN = (
    HeterogeneousMeanField(),
    EffectiveDegree(),
    MarkovChainApproach(),
    PairClosure(),
    MasterEquations(),
    LatticeForms(),
    RingClosure(),
)
#: What is used where the user names no method: on a degree table, and on a network.
BY_DEGREE, BY_NODE = HeterogeneousMeanField.name, MarkovChainApproach.name
