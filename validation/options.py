"""Checks of the options that the simulators share."""

from math import isfinite
from typing import Any

from ..networks.errors import is_number
from ..theory.errors import ModelError


def whole_number(name: str, value: Any, least: int = 1) -> int:
    if not (_is_finite(value) and value == int(value) and value >= least):
        raise ModelError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def positive_number(name: str, value: Any) -> float:
    if not (_is_finite(value) and value > 0):
        raise ModelError(f"{name} must be a finite number above 0, not {value!r}.")
    return float(value)


def length_of_time(name: str, value: Any, clock: str) -> float:
    if clock == "discrete":
        return whole_number(f"{name}, in steps,", value)
    return positive_number(name, value)


def _is_finite(value: Any) -> bool:
    return is_number(value) and isfinite(value)
