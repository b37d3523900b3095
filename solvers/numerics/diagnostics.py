"""What the numerical core did for a result: its algorithms, their residuals, and each fallback.

A question opens a record with `recording`. The core's routines report to the open one, so no method
has to pass their reports on.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from ...common.display import Printable, Rows


@dataclass(frozen=True)
class Work:
    """All calls of one algorithm. `residual` is that of the last, and None if it has none."""

    algorithm: str
    calls: int
    iterations: int
    residual: float | None


@dataclass(frozen=True, repr=False)
class Diagnostics(Printable):
    """How a result was found.

    Attributes
    ----------
    work : tuple
        For each algorithm that ran: its `algorithm`, `calls`, `iterations` and last `residual`.
    stability : str
        For a steady state, whether its stability was checked, and what the check found.
    fallbacks : tuple of str
        Each time that another way had to be taken, with the reason.
    """

    work: tuple[Work, ...] = ()
    stability: str = ""
    fallbacks: tuple[str, ...] = ()

    def _title(self) -> str:
        return "Diagnostics"

    def _rows(self) -> Rows:
        rows = []
        for each in self.work:
            text = f"calls: {each.calls}, iterations: {each.iterations}"
            if each.residual is not None:
                text += f", residual: {each.residual:.1e}"
            rows.append((each.algorithm, text))
        if self.stability:
            rows.append(("stability", self.stability))
        return rows + [("fallback", reason) for reason in self.fallbacks]


@dataclass
class Record:
    work: dict[str, Work] = field(default_factory=dict)
    stability: str = ""
    fallbacks: list[str] = field(default_factory=list)

    def diagnostics(self) -> Diagnostics:
        fallbacks = tuple(dict.fromkeys(self.fallbacks))
        return Diagnostics(tuple(self.work.values()), self.stability, fallbacks)


#: One question may ask another, and both then hear of the inner one's work.
_open: ContextVar[tuple[Record, ...]] = ContextVar("records", default=())


@contextmanager
def recording() -> Iterator[Record]:
    record = Record()
    token = _open.set((*_open.get(), record))
    try:
        yield record
    finally:
        _open.reset(token)


def report(algorithm: str, iterations: int, residual: float | None = None) -> None:
    """One finished call of an algorithm."""
    for record in _open.get():
        earlier = record.work.get(algorithm, Work(algorithm, 0, 0, None))
        total = earlier.iterations + iterations
        record.work[algorithm] = Work(algorithm, earlier.calls + 1, total, residual)


def report_stability(finding: str) -> None:
    for record in _open.get():
        record.stability = finding


def report_fallback(reason: str) -> None:
    """A sentence on what failed, and on what was done in its place."""
    for record in _open.get():
        record.fallbacks.append(reason)
