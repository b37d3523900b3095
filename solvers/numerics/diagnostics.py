"""What the numerical core did for a result: its algorithms, their residuals, and each fallback.

A question that is marked `@diagnosed` opens a record, and leaves it in its result. The core's
routines report to the open record, so no method has to pass their reports on.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import wraps
from typing import ParamSpec, TypeVar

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
        Each other way that had to be taken, with the reason. One that recurs is listed once.

    Examples
    --------
    >>> from betac import networks, solvers, theory
    >>> model = theory.models.sis(clock="continuous", beta=0.5, mu=1)
    >>> solvers.steady_state(model, networks.JointDegrees.regular(4)).diagnostics.fallbacks
    ()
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


class Diagnosed:
    """A result that tells how it was found.

    That is no field of the result, so it enters neither a comparison nor a checkpoint's digest.
    """

    _diagnostics = Diagnostics()

    @property
    def diagnostics(self) -> Diagnostics:
        """The algorithms that ran, the check of stability, and each fallback with its reason."""
        return self._diagnostics


P = ParamSpec("P")
Result = TypeVar("Result", bound=Diagnosed)


def with_diagnostics(result: Result, diagnostics: Diagnostics) -> Result:
    """The result itself. It and the results inside it, such as its branches, now have these."""
    object.__setattr__(result, "_diagnostics", diagnostics)
    for value in vars(result).values():
        for part in value if isinstance(value, tuple) else (value,):
            if isinstance(part, Diagnosed):
                with_diagnostics(part, diagnostics)
    return result


def diagnosed(question: Callable[P, Result]) -> Callable[P, Result]:
    """Record what the core does during each call, and leave that in the result."""

    @wraps(question)
    def call(*arguments: P.args, **keywords: P.kwargs) -> Result:
        with recording() as record:
            result = question(*arguments, **keywords)
        return with_diagnostics(result, record.diagnostics())

    return call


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
