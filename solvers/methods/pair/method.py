"""The pair closure as a method."""

import numpy as np

from ....networks import JointDegrees
from ....theory.methods.builtin import PairClosure
from ...inputs.rates import Network, Values
from ...problem import Problem
from ..base import Critical, Growth, Onset, Solver, System
from ..mean_field.onset import largest_factor, rough_threshold
from .system import Pair
from .threshold import PairOnset, pair_at_rest


class _Resting(Pair):
    def at_rest(self) -> np.ndarray:
        return pair_at_rest(self)


class PairSolver(PairClosure, Solver):
    def system(self, problem: Problem) -> System:
        return _Resting(problem.model.structure, problem.network, problem.values())

    def onset(self, problem: Problem, values: Values) -> Onset:
        linear = PairOnset(Pair(problem.model.structure, problem.network, values))
        return Onset(linear.growth(), linear.nodes)

    def factor_thresholds(self, problem: Problem, parameter: str) -> list[Critical]:
        values = problem.values(**{parameter: 1.0})
        linear = PairOnset(Pair(problem.model.structure, problem.network, values))
        guess, most = rough_threshold(problem, parameter), largest_factor(problem, parameter)
        if guess == np.inf:
            return [(guess, Onset(Growth(0.0, 0.0), linear.nodes))]
        value, growth = linear.critical(lambda x: problem.values(**{parameter: x}), guess, most)
        return [(value, Onset(growth, linear.nodes))]

    def for_dense(self, network: Network) -> Network:
        return JointDegrees.of(network)
