"""Which column plays which role, going by the header or by what the user says."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

from ...errors import NetworkError
from ..cells import is_numeric, plain
from ..options import Columns, Options
from .table import CellTable

#: The position of each role's column.
Roles = dict[str, int]
#: The names or positions that the user gives to each role.
_Given = dict[str, list[object]]

_SKIPPED = (None, "", "_", "-", "skip")
_LONGEST_NAME = 100
#: A label may span several columns. A list that repeats "member" would rather mean many members.
_REPEATED = ("source", "target", "node")
_SPANNING = (*_REPEATED, "group", "member")
#: The role of a column of numbers that nothing names as the weight. It may serve as one.
MEASURE = "measure"
#: How tables name a column of nodes, and one that merely numbers the rows.
NODE = r"(node|vertex|actor|person|user|individual)?(id|name|label)?"
ROW_NUMBERS = r"|unnamed0|id|index|row|no|nr|edge|edgeid"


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

    def given(self, table: CellTable, options: Options) -> tuple[CellTable, Roles]:
        """The roles of `columns=`. A label that spans several columns gets a new one."""
        roles = self._as_mapping(options.columns)
        if not isinstance(options.columns, Mapping):
            roles = self._by_name(table, roles)
        if unknown := [role for role in roles if role not in self.patterns]:
            raise NetworkError(
                f"columns= has no role {unknown[0]!r}. Choose from: {', '.join(self.patterns)}."
            )
        if missing := [role for role in self.required if role not in roles]:
            raise NetworkError(f"columns= must say which column is {' and which '.join(missing)}.")
        places = {role: [self._position(table, x) for x in each] for role, each in roles.items()}
        if odd := [r for r, x in places.items() if not x or (x[1:] and r not in _SPANNING)]:
            raise NetworkError(f"columns= must give {odd[0]} one column.")
        for role, parts in places.items():
            if parts[1:]:
                table, places[role] = (
                    table.with_joined(parts, options.missing),
                    [len(table.columns)],
                )
        return table, {role: place for role, (place,) in places.items()}

    def _by_name(self, table: CellTable, roles: _Given) -> _Given:
        """A list of the header's own words goes by name, unless it turns the edges round."""
        names = list(map(plain, table.names or []))
        listed = list(roles.values()) == [[i] for i in range(len(roles))]
        if not (listed and all(plain(word) in names for word in roles)):
            return roles
        if set(roles) <= set(self.patterns):
            needed = [role for role in self.required if role in roles]
            own = [names.index(plain(role)) for role in needed]
            said = [list(roles).index(role) for role in needed]
            if said != own and sorted(said) == sorted(own):
                return roles
            if said != sorted(said) and own == sorted(own) and "source" in needed:
                raise self.unclear(table, "columns= may go by the names or by the positions")
            return {role: [role] for role in roles}
        return self._in_order(list(roles))

    def _in_order(self, columns: Sequence[object]) -> _Given:
        order = [*self.required, *["weight"] * ("weight" in self.patterns)]
        if len(columns) > len(order):
            raise NetworkError(f"columns= must hold the roles {' and '.join(self.required)}.")
        return {role: [column] for role, column in zip(order, columns, strict=False)}

    def unclear(self, table: CellTable, reason: str, *layouts: Sequence[str]) -> NetworkError:
        ways = " or ".join(f'columns="{",".join(layout)}"' for layout in layouts)
        ways = ways or f'columns={{"{self.required[0]}": NAME or POSITION, ...}}'
        return NetworkError(
            f"The columns are unclear: {reason}. {opening(table)}. "
            f"Settle it with {ways}. The roles are {', '.join(self.patterns)}; _ skips a column."
        )

    def _as_mapping(self, columns: object) -> _Given:
        if isinstance(columns, str):
            columns = [word.strip() for word in columns.split("," if "," in columns else None)]
            if all("=" in word for word in columns):
                pairs = (word.split("=", 1) for word in columns)
                columns = {role: parts.split("+") for role, parts in pairs}
        if isinstance(columns, Mapping):
            return {
                str(role).lower(): list(x) if isinstance(x, list | tuple) else [x]
                for role, x in columns.items()
            }
        if not isinstance(columns, Sequence):
            raise NetworkError(f"columns= must be a list or a dict of roles, not {columns!r}.")
        roles: _Given = {}
        for position, word in enumerate(columns):
            if word not in _SKIPPED:
                roles.setdefault(str(word).lower(), []).append(position)
        if not (roles.keys() & set(self.required) or any(word in _SKIPPED for word in columns)):
            return self._in_order(columns)
        if any(places[1:] and role not in _REPEATED for role, places in roles.items()):
            raise NetworkError("columns= gives two columns the same role. Use _ to skip one.")
        return roles

    def _names_in(self, columns: Columns | None) -> set[str]:
        chosen = () if columns is None else chain(*self._as_mapping(columns).values())
        return {plain(each) for each in chosen if isinstance(each, str) and not each.isdecimal()}

    def _position(self, table: CellTable, column: object) -> int:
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
