"""What the validation suite returns, and the accuracy tables."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, isfinite
from os import PathLike
from pathlib import Path
from typing import Literal

from ...common.atomic import replacing
from ...common.display import Printable, Rows
from ..comparison.verdicts import Comparison

_BEGIN, _END = "<!-- accuracy tables -->", "<!-- end of accuracy tables -->"


@dataclass(frozen=True)
class Row:
    """One method on one model and network. `fault` says why it fails, and is empty if it passes."""

    kind: Literal["dense", "sparse", "small"]
    model: str
    network: str
    simulated: float
    interval: tuple[float, float]
    comparison: Comparison
    fault: str = ""

    @property
    def method(self) -> str:
        return self.comparison.method

    @property
    def passed(self) -> bool:
        return not self.fault


@dataclass(frozen=True, repr=False)
class Validation(Printable):
    """The suite's `rows`. It has `passed` if none of them is among the `failures`.

    Examples
    --------
    >>> from betac import validation
    >>> found = validation.validate(quick=True, models="risk_perception", rng=1)
    >>> found.markdown().splitlines()[0]
    '### The gallery on small networks'
    """

    rows: tuple[Row, ...]
    quick: bool

    _has_header = True

    @property
    def failures(self) -> tuple[Row, ...]:
        return tuple(row for row in self.rows if not row.passed)

    @property
    def passed(self) -> bool:
        return not self.failures

    def markdown(self) -> str:
        """The accuracy tables: each method's relative error, for each kind of network."""
        titles = {
            "sparse": "The papers' networks",
            "small": "The gallery on small networks",
            "dense": "Dense networks",
        }
        parts = []
        for kind, title in titles.items():
            if rows := [row for row in self.rows if row.kind == kind]:
                parts.append(f"### {title}\n\n{_markdown(_by_method(rows))}\n")
        failed = (
            f"- Failed: {r.model}, {r.network}, {r.method}: {r.fault}\n" for r in self.failures
        )
        return "\n".join(parts + ["".join(failed)] * (not self.passed))

    def write(self, path: str | PathLike[str]) -> None:
        """Write `markdown()` to a file. A page that already has the tables keeps the rest."""
        path, tables = Path(path), f"{_BEGIN}\n\n{self.markdown()}\n{_END}"
        old = path.read_text("utf-8", errors="replace") if path.is_file() else ""
        new, found = re.subn(f"{_BEGIN}.*?{_END}", lambda _: tables, old, flags=re.DOTALL)
        with replacing(path, ValueError) as draft:
            draft.write_text(new if found else tables + "\n", "utf-8")

    def _title(self) -> str:
        form, count = "quick" if self.quick else "full", len(self.rows)
        return f"Validation suite, {form}: {count - len(self.failures)} of {count} checks passed"

    def _rows(self) -> Rows:
        rows = [("model", "network", "method", "error", "95% interval", "check")]
        for row in self.rows:
            outcome = "passed" if row.passed else f"FAILED: {row.fault}"
            interval = row.comparison.cells()[3]
            rows.append((row.model, row.network, row.method, _error(row), interval, outcome))
        return rows


def _error(row: Row) -> str:
    found = row.comparison
    if isfinite(found.error):
        return f"{found.error:+.1%}"
    return "none" if found.value == inf else f"β_c = {found.cells()[1]}"


def _by_method(rows: Sequence[Row]) -> Rows:
    """A line for each simulation, and a column for each method."""
    methods = sorted({row.method for row in rows}, key=lambda name: ("(" in name, name))
    lines: dict[tuple[str, ...], dict[str, str]] = {}
    for row in rows:
        simulated = "none" if row.simulated == inf else "not found"
        if isfinite(row.simulated):
            reach = (row.interval[1] - row.interval[0]) / (2 * row.simulated)
            simulated = f"{row.simulated:#.4g} ± {reach:.1%}"
        lines.setdefault((row.model, row.network, simulated), {})[row.method] = _error(row)
    return [
        ("Model", "Network", "Simulated β_c", *methods),
        *((*key, *(errors.get(name, "") for name in methods)) for key, errors in lines.items()),
    ]


def _markdown(rows: Rows) -> str:
    header, *body = ("| " + " | ".join(row) + " |" for row in rows)
    return "\n".join([header, "|---" * len(rows[0]) + "|", *body])
