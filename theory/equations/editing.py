"""Putting a user's own equations in the place of derived ones."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import sympy as sp

from ..algebra.symbols import equation
from ..declaration.observables import Observable, Sender, Share, time
from ..errors import MethodError, ModelError
from .chains import SiteSystem
from .lowering import lowered
from .quantities import Index, head, quantities_in
from .request import Request
from .system import System

Spell = Callable[[sp.Basic], str]


def replaced(system: System, equations: Sequence[sp.Eq], spell: Spell) -> System:
    """These equations stand for those with the same left sides. `spell` prints a symbol."""
    given: dict[sp.Basic, sp.Eq] = {}
    for each in equations:
        if not isinstance(each, sp.Eq):
            raise ModelError(
                f"replace takes equations, such as sympy.Eq(left, right), and not {each!r}."
            )
        if each.lhs in given:
            raise ModelError(f"Two equations have the left side {spell(each.lhs)}. Give one.")
        given[each.lhs] = equation(each.lhs, _plain(each.rhs, system))
        _require_known(given[each.lhs], system, spell)
    changed = replace(
        system,
        definitions=tuple(given.get(each.lhs, each) for each in system.definitions),
        evolution=tuple(given.get(each.lhs, each) for each in system.evolution),
        edited=True,
    )
    changed = changed.completed(frozenset(given))
    if isinstance(changed, SiteSystem):
        try:
            lowered(changed)
        except MethodError as error:
            raise ModelError(
                f"In the equation of {' or '.join(map(spell, given))}: {error}"
            ) from None
    return changed


def require_fitting(system: System, request: Request) -> None:
    """Edited equations hold only for the rules and the kinds of layer of their derivation."""
    own = system.request
    if own.structure != request.structure:
        raise MethodError(
            "The edited equations were derived for other states or transitions than this question "
            "needs. Give the model that was derived, or if a rate of 0 takes a transition out of "
            "it, derive model.acting(). The manual lists the questions that take no edits."
        )
    for layer in own.structure.layers:
        if differing := own.features_of(layer) ^ request.features_of(layer):
            raise MethodError(
                f"On the {layer} layer, the edited equations and this network differ in "
                f"{min(differing)}. Derive them with network=, and edit them again."
            )
    senders = {each.of.name for each in own.structure.observables if isinstance(each, Sender)}
    if varying := senders & request.by_node - own.by_node:
        raise MethodError(
            f"The edited equations have one {min(varying)} for all senders. Give it its values by "
            "node before you derive them."
        )


def _plain(expression: sp.Expr, system: System) -> sp.Expr:
    """With exact numbers, and with one symbol for each name, whatever its assumptions."""
    exact = {number: sp.Rational(repr(float(number))) for number in expression.atoms(sp.Float)}
    known = system.quantities() | system.request.structure.symbols
    by_name = {symbol.name: symbol for symbol in known if symbol.is_Symbol}
    bare = {x: by_name.get(x.name, x) for x in expression.free_symbols - known}
    return expression.xreplace(exact | bare)


def _require_known(new: sp.Eq, system: System, spell: Spell) -> None:
    sides = [each.lhs for each in system.equations]
    if new.lhs not in sides:
        raise ModelError(
            f"No definition or equation of motion has the left side {spell(new.lhs)}. Take the "
            f"left side from one that is printed: {', '.join(map(spell, sides))}."
        )
    place = min(sides.index(new.lhs), len(system.definitions))
    later = {head(each.lhs) for each in system.definitions[place:]}
    known = {head(symbol) for symbol in quantities_in(*system.equations)}
    for symbol in sorted(quantities_in(new.rhs) - new.rhs.atoms(sp.Dummy), key=str):
        if head(symbol) in later:
            raise ModelError(
                f"The equation of {spell(new.lhs)} uses {spell(symbol)}, which is not defined "
                "before it. Write that quantity out."
            )
        is_share = isinstance(symbol, Share) and isinstance(system, SiteSystem)
        if is_share and set(symbol.by) <= set(system.request.structure.resting):
            continue
        if isinstance(symbol, Observable) and symbol != time:
            raise ModelError(
                f"The equation of {spell(new.lhs)} holds {symbol}, which belongs in a declared "
                "rate. Write it with the symbols in derivation.symbols, such as a sum over j."
            )
        if head(symbol) not in known and system.meaning(symbol) is None:
            raise ModelError(
                f"The equation of {spell(new.lhs)} has the unknown symbol {spell(symbol)}. Use the "
                "model's parameters, and the symbols in derivation.symbols. A new parameter has to "
                "stand in a rate of the model."
            )
    bare = new.rhs.xreplace({each: sp.Dummy() for each in quantities_in(new.rhs) if each.args})
    clock = {each for each in bare.free_symbols if system.meaning(each) is Index.TIME}
    if clock and time not in system.request.structure.symbols:
        raise ModelError(
            f"The equation of {spell(new.lhs)} depends on the time, but the model's rates do not. "
            "Declare the rate with theory.time, so that the solvers know its period."
        )
