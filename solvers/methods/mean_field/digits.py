"""A degree-based threshold in mpmath: to many digits, or over a power law without a table."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import mpmath

from ....networks import JointDegrees, Multiplex
from ....theory.errors import ModelError
from ...equations.mixing import DegreeMixing
from ...errors import ConvergenceError
from ...inputs.rates import Network, Values, table_for_checks
from ...problem import Problem
from ..base import Critical
from .precise import LawMixing, TableMixing, precise_values

_GUARD_DIGITS = 25


@dataclass(frozen=True, kw_only=True)
class PreciseProblem(Problem):
    """`mixing` holds the degree distribution in mpmath."""

    mixing: DegreeMixing

    def values(self, **overrides: float) -> Values:
        return precise_values(self.model, self.mixing, **overrides)


def wants_digits(problem: Problem) -> bool:
    return "digits" in problem.options or not getattr(problem.network, "tabulated", True)


def in_digits(
    solve: Callable[[Problem, str], list[Critical]], problem: Problem, parameter: str, smooth: bool
) -> list[Critical]:
    """With `smooth`, the summands are analytic in the degree, so a power law needs no table."""
    digits = problem.options.get("digits", 17)
    if not (isinstance(digits, int) and 1 <= digits <= 10_000):
        raise ModelError(f"digits must be a whole number from 1 to 10,000, not {digits!r}.")
    degrees = problem.network
    if isinstance(degrees, Multiplex):
        degrees = JointDegrees.of(
            degrees, None if degrees.plain else problem.model.structure.layers
        )

    def solved(mixing: DegreeMixing, table: Network) -> list[Critical]:
        precise = PreciseProblem(**vars(replace(problem, network=table)), mixing=mixing)
        found = solve(precise, parameter)
        same = table is problem.network
        return [
            (mpmath.mpf(x), onset if same else replace(onset, shares=None)) for x, onset in found
        ]

    with mpmath.workdps(digits + _GUARD_DIGITS):
        if not smooth or degrees.law is None or (degrees.tabulated and len(degrees) < 1000):
            return solved(TableMixing(degrees), degrees)
        before, tolerance = None, mpmath.mpf(10) ** (-0.7 * digits)
        for level in range(4, 14):
            found = solved(LawMixing(degrees.law, level), table_for_checks(degrees, always=True))
            # Each level doubles the digits that are right.
            if before is not None and mpmath.almosteq(found[0][0], before, tolerance, 0):
                return found
            before = found[0][0]
    raise ConvergenceError(f"The sums over the power law did not reach {digits} digits.")
