"""Which column plays which role, going by the header or by what the user says."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...errors import NetworkError
from ..cells import is_numeric, plain
from ..options import Columns
from .table import CellTable

#: The position of each role's column.
Roles = dict[str, int]

_SKIPPED = (None, "", "_", "-", "skip")
_LONGEST_NAME = 100


def opening(table: CellTable) -> str:
    if table.names:
        return f"The header is {', '.join(table.names)[:300]}"
    return f"{table.where(0)} is the first"


@dataclass(frozen=True)
class Vocabulary:
    """For each role, a pattern for the names that people give its column."""

    patterns: dict[str, str]
    required: tuple[str, ...]

    def role(self, name: str) -> str | None:
        name = name[:_LONGEST_NAME]
        names = (plain(name), plain(re.sub(r"\s[(\[].*", "", name)))  # "Time (s)" is "time".
        found = (r for n in names for r, each in self.patterns.items() if re.fullmatch(each, n))
        return next(found, None)

    def is_header(self, cells: list[str], columns: Columns | None = None) -> bool:
        if any(map(is_numeric, cells)):
            return False
        wanted = self._names_in(columns)
        if wanted and wanted <= set(map(plain, cells)):
            return True
        return set(self.required) <= set(map(self.role, cells))

    def named(self, table: CellTable) -> Roles:
        """The roles that the header names. A column named by the role itself comes first."""
        names, roles = table.names or [], {}
        for role in self.patterns:
            found = [i for i, name in enumerate(names) if self.role(name) == role]
            found = [i for i in found if plain(names[i]) == plain(role)] or found
            if len(found) > 1 and role in (*self.required, "layer"):
                listed = " and ".join(repr(names[i]) for i in found)
                raise self.unclear(table, f"{listed} could each be the {role}")
            if found:
                roles[role] = found[0]
        return roles

    def given(self, table: CellTable, columns: Columns) -> Roles:
        roles = self._as_mapping(columns)
        names = list(map(plain, table.names or []))
        listed = not isinstance(columns, Mapping) and list(roles.values()) == [*range(len(roles))]
        if listed and all(plain(word) in names for word in roles):  # Names, then, not positions.
            known = set(roles) <= set(self.patterns)
            roles = dict(zip(roles if known else (*self.required, "weight"), roles, strict=False))
        if unknown := [role for role in roles if role not in self.patterns]:
            raise NetworkError(
                f"columns= has no role {unknown[0]!r}. Choose from: {', '.join(self.patterns)}."
            )
        if missing := [role for role in self.required if role not in roles]:
            raise NetworkError(f"columns= must say which column is {' and which '.join(missing)}.")
        return {role: self._position(table, column) for role, column in roles.items()}

    def unclear(self, table: CellTable, reason: str, *layouts: Sequence[str]) -> NetworkError:
        ways = " or ".join(f'columns="{",".join(layout)}"' for layout in layouts)
        ways = ways or f'columns={{"{self.required[0]}": NAME or POSITION, ...}}'
        return NetworkError(
            f"The columns are unclear: {reason}. {opening(table)}. "
            f"Settle it with {ways}. The roles are {', '.join(self.patterns)}; _ skips a column."
        )

    def _as_mapping(self, columns: Columns) -> dict[str, str | int | None]:
        if isinstance(columns, str):
            columns = [word.strip() for word in columns.split("," if "," in columns else None)]
            if all("=" in word for word in columns):
                columns = dict(word.split("=", 1) for word in columns)
        if isinstance(columns, Mapping):
            return {str(role).lower(): column for role, column in columns.items()}
        if not isinstance(columns, Sequence):
            raise NetworkError(f"columns= must be a list or a dict of roles, not {columns!r}.")
        words = {i: str(word).lower() for i, word in enumerate(columns) if word not in _SKIPPED}
        if set(words.values()) & set(self.required) or len(words) < len(columns):
            if len(set(words.values())) < len(words):
                raise NetworkError("columns= gives two columns the same role. Use _ to skip one.")
            return {role: position for position, role in words.items()}
        if len(columns) > len(self.required) + 1:
            raise NetworkError(f"columns= must hold the roles {' and '.join(self.required)}.")
        return dict(zip((*self.required, "weight"), columns, strict=False))

    def _names_in(self, columns: Columns | None) -> set[str]:
        chosen = () if columns is None else self._as_mapping(columns).values()
        return {plain(each) for each in chosen if isinstance(each, str) and not each.isdecimal()}

    def _position(self, table: CellTable, column: str | int | None) -> int:
        names = list(map(plain, table.names or []))
        if isinstance(column, str) and plain(column) in names:
            return names.index(plain(column))
        if re.fullmatch(r"[0-9]{1,6}", str(column)) and int(str(column)) < len(table.columns):
            return int(str(column))
        named = f", named {', '.join(table.names)}" if table.names else " and no header"
        raise NetworkError(
            f"columns= asks for the column {column!r}, but there are {len(table.columns)} columns "
            f"(counted from 0){named}. The roles are {', '.join(self.patterns)}."
        )
