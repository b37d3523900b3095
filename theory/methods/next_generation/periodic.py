"""The threshold where rates or layers repeat in time: the growth over one period."""

import sympy as sp

from ...algebra.symbols import BETA, BETA_C, LargestEigenvalue, equation, t
from ...printing.derivation import Step

_M, _T = sp.symbols("M T")
PERIOD = {"T": "the period after which all rates and layers repeat"}


def floquet_steps(linearisation: Step, factor: sp.Symbol | None) -> tuple[list[Step], sp.Basic]:
    """The threshold as the point where the monodromy matrix has the spectral radius 1."""
    matrix = sp.Function("M")(BETA_C) if factor == BETA else _M
    condition = equation(LargestEigenvalue(matrix), 1)
    terms = {
        "M": "the matrix by which the linearised equations carry the infected shares from the "
        "start of a period to its end"
    }
    text = "At the threshold the infection neither grows nor shrinks over a period:"
    return [linearisation, Step("threshold", text, (condition,), terms)], condition


def over_a_period(rate: sp.Expr) -> sp.Expr:
    """The mean in time. A sine or a cosine that is merely added drops out."""
    constant, changing = rate.as_independent(t, as_Add=False)
    if changing == 1:
        return rate
    steady, waves = changing.as_independent(t, as_Add=True)
    shapes = [wave.as_independent(t, as_Add=False)[1] for wave in sp.Add.make_args(waves)]
    if all(isinstance(x, sp.sin | sp.cos) and not x.args[0].diff(t).has(t) for x in shapes):
        return constant * steady
    return constant * sp.Integral(changing, (t, 0, _T)) / _T
