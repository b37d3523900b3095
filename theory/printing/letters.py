"""The derivations' own letters step aside for those of a user's parameters.

A method derives its steps from a copy of the declaration whose parameters carry a mark, so that
a user's H is never taken for the matrix H. Our letters are then changed, and the marks removed.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields, is_dataclass, replace
from string import ascii_lowercase, ascii_uppercase
from typing import TypeVar

import sympy as sp
from sympy.core.function import AppliedUndef

from ..algebra.names import GREEK, MARK, tokens
from ..algebra.symbols import BETA_C, equation, is_time, quantity
from ..declaration.attributes import is_parameter
from ..declaration.observables import Observable, Sender
from ..declaration.structure import Structure
from .derivation import FORMULA, Step
from .glossary import explained
from .typeset import symbol_name, typeset

Derived = tuple[Sequence[Step], sp.Basic | None]
_Part = TypeVar("_Part")

_GREEK = [
    rf"\{name}"
    for name in ["xi", "zeta", "chi", "psi", "phi", "omega", "eta", "nu", "upsilon", "kappa"]
]
_INDICES = [*"lsuvmrhw", r"\ell"]
#: A name's first letter, after any braces and accents. A degree or a core index has none.
_FIRST = re.compile(
    r"(?:\{|\\(?:bar|hat|tilde|overline)\{)*(?![kc]_)(\\(?!math|text|langle)[A-Za-z]+|[A-Za-z])"
)


def finished(
    structure: Structure,
    by_node: frozenset[str],
    derive: Callable[[Structure, frozenset[str]], Derived],
) -> Derived:
    """A method's steps and threshold, with every symbol explained and none of two meanings.

    `derive` gets the structure, and the names of the parameters that vary by node, with marks.
    """
    copy, varying, _ = marked(structure, by_node)
    return lettered(structure, derive(copy, varying))[0]


def lettered(
    structure: Structure, derived: Derived, further: Iterable[sp.Expr] = ()
) -> tuple[Derived, Callable[[sp.Basic], sp.Basic]]:
    """The same for what was derived with marks. Also gives the change of letters as a function.

    `further` has symbols that are printed nowhere, and change with the others.
    """
    parameters = set(filter(is_parameter, structure.symbols))
    marks, (steps, threshold) = marked(structure, frozenset())[2], derived
    declared = frozenset(marks.get(symbol, symbol) for symbol in parameters)
    steps = explained(steps, declared)
    atoms = {a for step in steps for e in step.equations for a in e.atoms(sp.Symbol, AppliedUndef)}
    names = {symbol_name(symbol.name) for symbol in parameters}
    changes = _Changes(atoms - declared, names, {mark: symbol for symbol, mark in marks.items()})
    changes.include(set(further) - declared)
    threshold = None if threshold is None else changes.of(threshold)
    return (tuple(map(changes.step, steps)), threshold), changes.of


def marked(
    structure: Structure, by_node: frozenset[str]
) -> tuple[Structure, frozenset[str], dict[sp.Symbol, sp.Symbol]]:
    """Both with a mark on each parameter that could be a symbol of ours, and those marks."""
    parameters = filter(is_parameter, structure.symbols)
    ours_too = (symbol for symbol in parameters if symbol.name not in (*GREEK, "lam", "dt"))
    marks = {symbol: sp.Symbol(symbol.name + MARK) for symbol in ours_too}
    senders = {Sender(symbol): Sender(mark) for symbol, mark in marks.items()}
    varying = frozenset(name + MARK * (sp.Symbol(name) in marks) for name in by_node)
    return _marked(structure, marks | senders) if marks else structure, varying, marks


def _marked(part: _Part, marks: dict[sp.Symbol, sp.Symbol]) -> _Part:
    if isinstance(part, sp.Basic):
        return part.xreplace(marks)
    if isinstance(part, tuple):
        return tuple(_marked(each, marks) for each in part)  # type: ignore[return-value]
    if not is_dataclass(part):
        return part
    copy = object.__new__(type(part))
    vars(copy).update({f.name: _marked(getattr(part, f.name), marks) for f in fields(part)})
    return copy  # type: ignore[return-value]


def letter(name: str) -> str | None:
    """The letter of a LaTeX name. The variants of a Greek letter count as one."""
    found = _FIRST.match(name)
    return found and found[1].replace(r"\var", "\\")


def _name(atom: sp.Expr) -> str:
    return typeset(atom) if atom.is_Symbol else atom.name


class _Changes:
    """`ours` are the derivation's symbols, and `theirs` the LaTeX of the user's."""

    def __init__(self, ours: set[sp.Expr], theirs: set[str], unmarked: dict[sp.Symbol, sp.Symbol]):
        self.symbols: dict[sp.Expr, sp.Expr] = dict(unmarked)
        if _name(BETA_C) in theirs:
            self.symbols[BETA_C] = sp.Symbol(r"\beta_{\mathrm{crit}}")
        # Braces mark a state, or a parameter at a node. They and β_c keep their letters.
        ours = {atom for atom in ours if not atom.name.startswith("{") and atom != BETA_C}
        self.indices = {
            letter(_name(s)) for s in ours if s.is_Symbol and (s.is_integer or is_time(s))
        }
        used, wanted = {letter(_name(atom)) for atom in ours}, set(map(letter, theirs))
        taken = used | wanted | {"d", "e"}
        self.letters: dict[str, str] = {}
        for old in sorted(filter(None, used & wanted)):
            self.letters[old] = next(new for new in self._spare(old) if new not in taken)
            taken.add(self.letters[old])
        self.moved: set[sp.Expr] = set()
        self.include(ours)

    def include(self, ours: set[sp.Expr]) -> None:
        """These change their letters too."""
        plain = (x for x in ours if not (x.name.startswith("{") or isinstance(x, Observable)))
        self.moved |= {atom for atom in plain if letter(_name(atom)) in self.letters}

    def _spare(self, old: str) -> list[str]:
        if old.startswith("\\"):
            preferred = _GREEK
        elif old in self.indices and old.islower():
            preferred = [r"\tau"] * (old == "t") + _INDICES
        else:
            preferred = [old.swapcase(), *("KDFJQSUV" if old.isupper() else "xyzwvu")]
        return [*preferred, *ascii_uppercase, *ascii_lowercase, *("\\" + name for name in GREEK)]

    def of(self, expression: sp.Basic) -> sp.Basic:
        if not (self.moved or self.symbols):
            return expression
        if isinstance(expression, sp.Eq):
            return equation(self.of(expression.lhs), self.of(expression.rhs))
        for atom in expression.atoms(sp.Symbol) & self.moved:
            self.symbols.setdefault(atom, sp.Symbol(self._renamed(atom), **atom.assumptions0))
        calls = {
            call: quantity(self._renamed(call), *(a.xreplace(self.symbols) for a in call.args))
            for call in expression.atoms(AppliedUndef) & self.moved
        }
        return expression.xreplace(self.symbols | calls)

    def _renamed(self, atom: sp.Expr) -> str:
        name = _name(atom)
        found = _FIRST.match(name)
        assert found
        return name[: found.start(1)] + self.letters[str(letter(name))] + name[found.end(1) :]

    def formula(self, source: str) -> str:
        """Inline LaTeX. In a script only indices change, and in a word nothing does."""
        parts, kept = tokens(source), []
        opened: list[str] = []
        for number, token in enumerate(parts):
            before, after = parts[number - 1] if number else "", parts[number + 1 : number + 2]
            if token == "{":
                opened.append(before)
            elif token == "}":
                opened.pop()
            old = letter(token + "".join(after)) if token[-1].isalpha() else None
            in_word = any(each.startswith((r"\math", r"\text")) for each in opened)
            in_script = bool({"_", "^"} & {*opened, before})
            braced = before == "{" and "".join(parts[max(number - 2, 0) : number]) == "{"
            if (
                old in self.letters
                and not (in_word or braced)
                and (old in self.indices or not in_script)
            ):
                new = self.letters[old]
                token = new + " " * (new.startswith("\\") and "".join(after).isalpha())
            kept.append(token)
        return "".join(kept)

    def text(self, text: str) -> str:
        return FORMULA.sub(lambda found: f"${self.formula(found[1])}$", text)

    def step(self, step: Step) -> Step:
        return replace(
            step,
            text=self.text(step.text),
            equations=tuple(map(self.of, step.equations)),
            terms={self.formula(s): self.text(text) for s, text in (step.terms or {}).items()},
            preface=step.preface and self.step(step.preface),
        )
