"""The functions that a `Program` has beyond SymPy's own. Each is safe where a node has no link."""

import sympy as sp

#: Shares closer than this are tied: 7 of 100 reach 0.07, though 0.07 * 100 > 7 in floating point.
TIE = 1e-12


class NoneOf(sp.Function):
    """NoneOf(x, k) = (1 - x)^k, the chance that none of k trials of the chance x succeeds."""

    @classmethod
    def eval(cls, chance: sp.Expr, trials: sp.Expr) -> sp.Expr | None:
        return sp.S.One if 0 in (chance, trials) else None


class AnyOf(sp.Function):
    """AnyOf(x, k) = 1 - (1 - x)^k, with all its digits however small it is."""

    @classmethod
    def eval(cls, chance: sp.Expr, trials: sp.Expr) -> sp.Expr | None:
        return sp.S.Zero if 0 in (chance, trials) else None


class Reaches(sp.Function):
    """Reaches(x, strict) is 1 if x ≥ 0, or with `strict` if x > 0, and 0 if x is undefined."""

    @classmethod
    def eval(cls, margin: sp.Expr, strict: sp.Expr) -> sp.Expr | None:
        if not margin.is_Rational:
            return None
        return sp.Integer(bool(margin > TIE if strict else margin >= -TIE))


class BinomialTail(sp.Function):
    """BinomialTail(k, x, level, strict): the chance that the share of successes reaches a level.

    There are k trials of the chance x. Without any trial it is 0.
    """

    @classmethod
    def eval(
        cls, trials: sp.Expr, chance: sp.Expr, level: sp.Expr, strict: sp.Expr
    ) -> sp.Expr | None:
        return sp.S.Zero if chance == 0 and Reaches(-level, strict) == 0 else None
