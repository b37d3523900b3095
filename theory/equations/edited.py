"""The name of a method whose equations a user has edited."""

from typing import Self

from .system import System


class EditedName(str):
    """It carries the `system`, so whatever passes a method's name on cannot lose the edits.

    `method` is the name of the method that derived the equations.
    """

    method: str
    system: System

    def __new__(cls, method: str, system: System) -> Self:
        name = super().__new__(cls, f"{method} (edited)")
        name.method, name.system = method, system
        return name

    def __eq__(self, other: object) -> bool:
        same_edits = not isinstance(other, EditedName) or other.system == self.system
        return str.__eq__(self, other) is True and same_edits

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__

    def __reduce__(self) -> tuple:
        return type(self), (self.method, self.system)


def unedited(name: str) -> str:
    return name.method if isinstance(name, EditedName) else name
