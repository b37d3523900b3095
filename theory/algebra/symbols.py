"""Indexed quantities, and the symbols that every derivation shares."""

import re
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction

from ...common.layers import LAYERS

i, j, N = sp.symbols("i j N", integer=True)
t = sp.Symbol("t", real=True)
BETA = sp.Symbol("beta")
BETA_C = sp.Symbol("beta_c")
LAYER_NUMBER = {layer: number for number, layer in enumerate(LAYERS, 1)}
ADJACENCY = dict(zip(LAYERS, "ab", strict=True))


class Quantity(AppliedUndef):
    """An unknown function, printed with its indices as subscripts and its time in brackets.

    Each @ in its name takes the place of one of its first arguments.
    """

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        times = [str(argument) for argument in self.args if argument.has(t)]
        indices = [printer._print(argument) for argument in self.args if not argument.has(t)]
        text = re.sub("@", lambda _: indices.pop(0), self.name)
        subscript = ("" if all(len(index) == 1 for index in indices) else ",").join(indices)
        if indices and (numbered := re.fullmatch(r"([^_]+)_(\w)", text)):
            text = f"{numbered[1]}_{{{numbered[2]},{subscript}}}"
        elif indices:
            text = f"{{{text}}}_{{{subscript}}}" if "_" in text else f"{text}_{{{subscript}}}"
        text += "".join(f"({time.replace(' ', '')})" for time in times)
        if exp is None:
            return text
        return rf"\left({text}\right)^{{{exp}}}" if "^" in text or times else f"{text}^{{{exp}}}"


def quantity(name: str, *arguments: Any) -> sp.Expr:
    """The quantity with this LaTeX name, at these indices and, if `t` is among them, time."""
    if not arguments:
        return sp.Symbol(name)
    return UndefinedFunction(name, bases=(Quantity,))(*arguments)


class LargestEigenvalue(sp.Function):
    """Λ_max of the matrix that the argument names."""

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        power = f"^{{{exp}}}" if exp else ""
        return rf"\Lambda_{{\max}}{power}({printer._print(self.args[0])})"


def mean(degree: sp.Symbol, power: int = 1) -> sp.Symbol:
    """The symbol ⟨k⟩ or ⟨k²⟩ of a layer's degree."""
    return sp.Symbol(rf"\langle {sp.latex(degree**power)}\rangle")


def label(name: str) -> str:
    """A user's name for a state or a model, safe to stand in a formula."""
    return (
        name
        if re.fullmatch("[A-Za-z0-9]+", name)
        else rf"\text{{{escape(name)}}}".replace("@", "at")
    )


def escape(text: str) -> str:
    """Text that LaTeX prints as it is."""
    named = {"\\": "backslash", "^": "asciicircum", "~": "asciitilde"}
    named |= {"{": "braceleft", "}": "braceright", "<": "less", ">": "greater"}
    return re.sub(
        r"[\\^~%&#$_{}<>]",
        lambda found: rf"\text{named[found[0]]}{{}}" if found[0] in named else "\\" + found[0],
        " ".join(text.split()),
    )


def equation(left: Any, right: Any) -> sp.Eq:
    return sp.Eq(left, right, evaluate=False)


def tidy(expression: sp.Expr) -> sp.Expr:
    """The expression factored, if that is shorter, with 1 - x in place of -(x - 1)."""
    sign, factors = sp.S.One, []
    for factor in sp.Mul.make_args(sp.factor(expression)):
        base, power = factor.as_base_exp()
        if base.is_Add and power.is_Integer and base.as_coeff_Add()[0] < 0:
            sign, factor = sign * (-1) ** power, (-base) ** power
        factors.append(factor)
    return min(expression, sp.Mul(sign, *factors), key=sp.count_ops)


def merged(branches: sp.Expr) -> sp.Expr:
    """A sum over the branches of a probability tree, as one product if it is one."""
    factored = tidy(branches)
    if all(len(sp.Add.make_args(factor)) <= 2 for factor in sp.Mul.make_args(factored)):
        return factored
    terms = sp.Add.make_args(branches)
    shared = sp.Mul(*set.intersection(*(set(sp.Mul.make_args(term)) for term in terms)))
    return sp.Mul(shared, sp.Add(*(term / shared for term in terms)))
