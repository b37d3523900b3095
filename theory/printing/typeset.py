"""Expressions as a paper would print them, in LaTeX and in plain text."""

import re
from collections.abc import Sequence
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter

from ..algebra.symbols import ADJACENCY, Quantity, escape

#: About the characters that fit on a line of an article's text.
LINE = 57

_NAMES = {"lam": r"\lambda", "dt": r"\Delta t", "core1": "c_{1}", "core2": "c_{2}"} | {
    f"{name}{layer}_{end}": rf"{letter}_{{{layer}}}^{{\{end}}}"
    for name, letter in (("k", "k"), ("core", "c"))
    for layer in (1, 2)
    for end in ("min", "max")
}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho"
_SIGNS = dict(zip(_GREEK.split(), "αβγδεζηθικλμνξοπρ", strict=True)) | {
    **{"sigma": "σ", "tau": "τ", "phi": "φ", "chi": "χ", "psi": "ψ", "omega": "ω"},
    **{"varepsilon": "ε", "Delta": "Δ", "Theta": "Θ", "Lambda": "Λ", "sum": "Σ", "prod": "Π"},
    **{"langle": "⟨", "rangle": "⟩", "to": "→", "partial": "∂", "ne": "≠", "mid": "|"},
    **{"leq": "≤", "geq": "≥", "sqrt": "√", "cdot": "·", "min": "min", "max": "max"},
    **{name: name for name in ("log", "sin", "cos", "tan", "tanh", "exp")},
}


class _Printer(LatexPrinter):
    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        if re.search(r"(?<!\\)[%&#$]", symbol.name):
            return rf"\text{{{escape(symbol.name)}}}"
        return _NAMES.get(symbol.name) or super()._print_Symbol(symbol, style)

    def _as_ordered_terms(self, expr: sp.Expr, order: Any = None) -> list[sp.Expr]:
        terms = super()._as_ordered_terms(expr, order)
        return sorted(
            terms, key=lambda term: (bool(term.as_coeff_Mul()[0] < 0), not term.is_number)
        )

    def _print_Mul(self, expr: sp.Expr) -> str:
        coefficient, rest = expr.as_coeff_Mul(rational=True)
        if coefficient < 0:
            return "- " + self._product([-expr])
        above, below = [sp.Integer(coefficient.p)], [sp.Integer(coefficient.q)]
        for factor in _joined_powers(rest):
            if factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
                below.append(factor.base**-factor.exp)
            else:
                above.append(factor)
        if all(factor == 1 for factor in below):
            return self._product(above)
        in_front = not any(isinstance(factor, sp.Sum) for factor in below)
        sums = [factor for factor in above if in_front and isinstance(factor, sp.Sum)]
        above = [factor for factor in above if factor not in sums]
        top, bottom = (self._product(part, alone=True) for part in (above, below))
        if not in_front and r"\frac" in bottom:
            bottom = rf"\displaystyle {bottom}"
        return rf"\frac{{{top}}}{{{bottom}}}" + (f" {self._product(sums)}" if sums else "")

    def _product(self, factors: list[sp.Expr], alone: bool = False) -> str:
        factors = sorted((factor for factor in factors if factor != 1), key=_place)
        if alone and len(factors) == 1:
            return self._print(factors[0])
        texts = []
        for number, factor in enumerate(factors, 1):
            text = self._print(factor)
            open_sum = isinstance(factor, sp.Sum) and number < len(factors)
            texts.append(rf"\left({text}\right)" if factor.is_Add or open_sum else text)
        return " ".join(texts) or "1"

    def _print_Sum(self, expr: sp.Expr) -> str:
        sign = r"\sum" if isinstance(expr, sp.Sum) else r"\prod"
        indices = ",".join(self._print(limit[0]) for limit in expr.limits)
        return f"{sign}_{{{indices}}} {self._product([expr.function])}"

    _print_Product = _print_Sum

    def _print_Heaviside(self, expr: sp.Expr, exp: str | None = None) -> str:
        text = rf"\Theta_{{{expr.args[1]}}}\left({self._print(expr.args[0])}\right)"
        return f"{text}^{{{exp}}}" if exp else text

    def _print_Derivative(self, expr: sp.Derivative) -> str:
        (variable,) = expr.variables
        d = "d" if variable.name == "t" else r"\partial "
        function = self._print(expr.expr).replace("(t)", "")
        return rf"\frac{{{d}{function}}}{{{d}{self._print(variable)}}}"


def _joined_powers(product: sp.Expr) -> list[sp.Expr]:
    """The factors, with k k^(-α) written as one power."""
    powers: dict[sp.Expr, sp.Expr] = {}
    for factor in product.as_ordered_factors():
        base, power = factor.as_base_exp()
        powers[base] = powers.get(base, 0) + power
    return [base**power for base, power in powers.items()]


def _place(factor: sp.Expr) -> float:
    """Numbers, parameters, degrees, quantities, brackets, and last what reaches to the right."""
    if isinstance(factor, sp.Sum | sp.Product):
        return 5
    base = factor.as_base_exp()[0]
    if base.is_Symbol:
        return 3 if "{" in base.name else 2 if base.name in ("k1", "k2", "m", "dt") else 1
    if isinstance(base, Quantity):
        return 2.5 if base.name in ADJACENCY.values() else 3
    return 0 if factor.is_Number else 2.5 if base.is_Function else 4


def latex(expression: sp.Basic) -> str:
    """A SymPy expression in LaTeX, with `lam` as λ and sums and products as papers write them."""
    return _Printer().doprint(expression)


def aligned(equations: Sequence[sp.Eq]) -> str:
    """Equations as rows for `align`, each broken at its signs where it is too long."""
    lefts = [latex(equation.lhs) for equation in equations]
    room = LINE - max(map(_width, lefts))
    rights = (_broken(latex(equation.rhs), room) for equation in equations)
    return " \\\\\n".join(f"{left} &= {right}" for left, right in zip(lefts, rights, strict=True))


def _broken(right: str, room: float) -> str:
    lines = [""]
    for term in _split(right, " [+-] "):
        pieces = _pieces(term, room)
        for number, piece in enumerate(pieces):
            starts_long_term = number == 0 and len(pieces) > 1
            full = starts_long_term or _width(lines[-1] + piece) > room
            if full and lines[-1] not in ("", "1"):
                lines.append("" if re.match(" [+-] ", piece) else r"\times")
            lines[-1] += piece
    # Without the braces MathJax takes a line's first sign for that of a number.
    return " \\\\\n&\\quad {}".join(line.strip() for line in lines)


def _pieces(term: str, room: float) -> list[str]:
    """A term in parts that fit: cut between its factors, and if need be inside a bracket."""
    if _width(term) <= room:
        return [term]
    first, *others = _split(term, r" (?=\\prod|\\left\()|(?<=\\right\)) ")
    while others and r"\left" not in first:
        first += others.pop(0)
    if others:
        return [piece for factor in (first, *others) for piece in _pieces(factor, room)]
    bracket = re.fullmatch(r"(.*?)\\left\((.*)\\right\)", term)
    if not bracket or bracket[1].count("{") > bracket[1].count("}"):
        return [term]
    # A line cannot end between \left and \right.
    inner = _split(bracket[2], " [+-] ")
    left = room - _width(bracket[1]) - 1
    pieces = [p for n, part in enumerate(inner) for p in _pieces(part, room - 3 if n else left)]
    pieces[0] = bracket[1] + r"\Bigl(" + pieces[0]
    pieces[-1] += r"\Bigr)"
    return pieces


def _split(text: str, pattern: str) -> list[str]:
    """Cut before each match that no brace or bracket encloses."""
    cuts, depth = [0], 0
    for found in re.finditer(rf"\\left\b|\\right\b|[{{}}]|{pattern}", text):
        depth += {"\\left": 1, "{": 1, "\\right": -1, "}": -1}.get(found[0], 0)
        if depth == 0 and found[0].startswith(" ") and found.start() > 0:
            cuts.append(found.start())
    return [text[start:end] for start, end in zip(cuts, [*cuts[1:], None], strict=True)]


def _width(text: str) -> float:
    """A rough printed width in characters: scripts are small, and fractions are stacked."""
    while "\\frac{" in text:
        before, top, bottom, after = _last_fraction(text)
        text = before + max(top, bottom, key=_width) + after
    text = re.sub(r"\\(left|right|Bigl|Bigr|text|displaystyle)\b", "", text)
    text = re.sub(r"\\[A-Za-z]+", "x", re.sub(r"\\(sum|prod|to)", "xxx", text)).replace(" ", "")
    scripts = "".join(re.findall(r"[_^]\{([^{}]*)\}", text))
    plain = re.sub(r"[_^{}]", "", text)
    return len(plain) - 0.3 * len(scripts) + 1.2 * len(re.findall("[+-]", plain))


def _last_fraction(text: str, command: str = "\\frac") -> tuple[str, str, str, str]:
    """The text before the last fraction, its two parts, and the text after it."""
    start = text.rindex(command + "{")
    parts, depth, opened = [], 0, 0
    for position in range(start + len(command), len(text)):
        opened = position if depth == 0 else opened
        depth += {"{": 1, "}": -1}.get(text[position], 0)
        if depth == 0:
            parts.append(text[opened + 1 : position])
            if len(parts) == 2:
                break
    return text[:start], parts[0], parts[1], text[position + 1 :]


def plain(expression: sp.Basic) -> str:
    """The same in one line of Unicode, for a terminal."""
    text = latex(expression)
    while "\\binom{" in text:
        before, top, bottom, after = _last_fraction(text, "\\binom")
        text = f"{before}C({top}, {bottom}){after}"
    while "\\frac{" in text:
        before, *parts, after = _last_fraction(text)
        top, bottom = (f"[{p}]" if " " in _unicode(p).replace("∂ ", "") else p for p in parts)
        text = f"{before}{top} / {bottom}{after}"
    return _unicode(text)


def _unicode(text: str) -> str:
    text = re.sub(r"\\sqrt\{([^{}]*)\}", r"√(\1)", text)
    text = re.sub(r"\\bar\{(.)\}", "\\1\u0304", text)
    text = re.sub(r"\\([A-Za-z]+)", lambda found: _SIGNS.get(found[1], ""), text)
    text = re.sub(r"k_\{(\d)\}|k_(\d)", r"k\1\2", text)
    text = text.replace("⟨ ", "⟨").replace("Δ t", "Δt")
    for _ in range(3):
        text = re.sub(r"([_^])\{([^{}]*[ +-][^{}]*)\}", _bracketed, text)
        text = re.sub(r"\{([^{}]*)\}", r"\1", text)
    return " ".join(text.split()).replace(" )", ")")


def _bracketed(script: re.Match) -> str:
    return f"{script[1]}({script[2].replace(' ', '')})"
