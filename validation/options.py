"""Checks of the options that the simulators share."""

from functools import partial

from ..common import arguments
from ..theory.errors import ModelError

whole_number = partial(arguments.whole_number, error=ModelError)
positive_number = partial(arguments.positive_number, error=ModelError)
generator = partial(arguments.generator, error=ModelError)


def length_of_time(name: str, value: object, clock: str) -> float:
    if clock == "discrete":
        return whole_number(f"{name}, in steps,", value)
    return positive_number(name, value)
