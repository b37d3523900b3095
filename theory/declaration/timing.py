"""How rates depend on the time: whether they repeat, and where they jump."""

from collections.abc import Mapping
from fractions import Fraction
from functools import cache
from math import lcm

import sympy as sp
from sympy.core.relational import Relational

from .observables import Observable, time
from .structure import Structure

#: Periods whose ratio needs a larger denominator count as having no common period.
_DENOMINATOR = 400


@cache
def periods(structure: Structure) -> tuple[sp.Expr, ...] | None:
    """The period of each wave in the rates: none without `time`, and None if they never repeat.

    A wave is a sine, a cosine, a `Mod` or a `frac` of a linear function of the time. The function
    may rise in stairs, as floor(time / 7) does. The length of a stair then counts as a period too.
    """
    found = []
    for cause in structure.causes:
        waves = {}
        for wave in cause.rate.atoms(sp.sin, sp.cos, sp.Mod, sp.frac):
            stairs = [s for s in wave.args[0].atoms(sp.floor, sp.ceiling) if s.has(time)]
            speeds = [_speed(stair.args[0]) for stair in stairs]
            speed = _speed(wave.args[0].xreplace({stair: stair.args[0] for stair in stairs}))
            length = {sp.frac: sp.S.One, sp.Mod: wave.args[-1]}.get(type(wave), 2 * sp.pi)
            if speed is not None and None not in speeds and not length.has(Observable):
                waves[wave] = [length / speed, *(1 / each for each in filter(None, speeds))]
        if cause.rate.xreplace(dict.fromkeys(waves, sp.Dummy())).has(time):
            return None
        found += sorted((each for lengths in waves.values() for each in lengths), key=str)
    return tuple(dict.fromkeys(found))


def common_period(lengths: list[float]) -> float | None:
    """The shortest time that is a whole multiple of each of the lengths, if there is one."""
    ratios = [Fraction(each / lengths[0]).limit_denominator(_DENOMINATOR) for each in lengths]
    if any(abs(r * lengths[0] / each - 1) > 1e-9 for r, each in zip(ratios, lengths, strict=True)):
        return None
    return lengths[0] * lcm(*(ratio.numerator for ratio in ratios))


def switches(structure: Structure, numbers: Mapping[sp.Symbol, sp.Expr]) -> list[sp.Expr]:
    """Functions of the time alone, whose sign changes wherever a rate jumps or has a corner."""
    found: set[sp.Expr] = set()
    for cause in structure.causes:
        rate = cause.rate.xreplace(numbers)
        found |= {each.lhs - each.rhs for each in rate.atoms(Relational)}
        found |= {each.args[0] for each in rate.atoms(sp.Heaviside, sp.sign, sp.Abs)}
        found |= {
            a - b for each in rate.atoms(sp.Min, sp.Max) for a in each.args for b in each.args
        }
        found |= {
            sp.sin(sp.pi * each.args[0]) for each in rate.atoms(sp.floor, sp.ceiling, sp.frac)
        }
        found |= {sp.sin(sp.pi * each.args[0] / each.args[1]) for each in rate.atoms(sp.Mod)}
    return sorted((each for each in found if each.free_symbols == {time}), key=str)


def last_change(structure: Structure, numbers: Mapping[sp.Symbol, sp.Expr]) -> float | None:
    """The time from which on the rates are constant, as after a lockdown; None if never."""
    jumps = switches(structure, numbers)
    if any(_speed(each) is None for each in jumps):
        return None
    last = max([0.0, *(float(-each.subs(time, 0) / _speed(each)) for each in jumps)])
    for cause in structure.causes:
        rate = cause.rate.xreplace(numbers)
        steps = (s for s in rate.atoms(Relational, sp.Heaviside) if s.free_symbols == {time})
        if rate.xreplace({step: step.subs(time, last + 1) for step in steps}).has(time):
            return None
    return last


def _speed(argument: sp.Expr) -> sp.Expr | None:
    """The slope of a linear function of the time."""
    if not (argument.has(time) and argument.is_polynomial(time)):
        return None
    speed = argument.diff(time)
    return None if speed.has(Observable) else speed
