"""`validate`: every built-in model and method against simulation, on dense and sparse networks."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from math import hypot, inf, log1p, nan
from typing import Any

import numpy as np
from tqdm import tqdm

from ...common.arguments import suggest
from ...networks import Multiplex
from ...theory import models as built_in
from ...theory.errors import MethodError, ModelError
from ..comparison.cross_checks import cross_check
from ..comparison.predictions import theories
from ..comparison.verdicts import Comparison, measured
from ..engines.randomness import independent
from ..thresholds.estimates import standard_error
from .cases import DENSE, SPARSE, Dense, Sparse, dense_network
from .dense import foot_threshold
from .records import RECORDS
from .results import Row, Validation

#: Within this of the simulation a theory must lie, on the densest network.
TOLERANCE = 0.03
#: The standard errors by which an error may stray from its record.
STRAY = 3.5


@dataclass(frozen=True)
class Effort:
    """`dense` has the degree, the nodes and the infectious periods of each dense network."""

    dense: tuple[tuple[int, int, int], ...]
    most_nodes: int
    precision: float


QUICK = Effort(((64, 5000, 150),), most_nodes=1000, precision=0.025)
FULL = Effort(((8, 8000, 150), (32, 8000, 150), (128, 16_000, 300)), 10_000, precision=0.01)


def validate(
    quick: bool = False,
    *,
    models: str | Iterable[str] | None = None,
    workers: int | None = None,
    progress: bool | None = None,
    rng: Any = None,
) -> Validation:
    """Check every method on every built-in model, or on the `models` named, in two ways.

    On dense networks, where mean-field theory becomes exact, the 95% interval of its error must lie
    within ±3% at degree 128, and the error must have shrunk since degree 8. On a paper's sparse
    network the error must stay within 3.5 standard errors of its record.

    The `quick` form takes about a minute, and the full one several. It has small networks and one
    degree, and fails there only where a theory differs by more than 3% beyond doubt.
    """
    names = (
        built_in.__all__ if models is None else [models] if isinstance(models, str) else [*models]
    )
    for name in names or [""]:
        if name not in built_in.__all__:
            raise ModelError(
                f"There is no built-in model {name!r}. {suggest(name, built_in.__all__)}"
            )
    effort = QUICK if quick else FULL
    cases: list[Sparse | Dense] = [*(case for case in SPARSE if case.quick or not quick), *DENSE]
    # Each case has its own stream, whichever others run.
    chosen = [
        (case, own)
        for case, own in zip(cases, independent(rng, len(cases)), strict=True)
        if case.name.partition(",")[0] in names
    ]
    draw = cache(dense_network)
    rows: list[Row] = []
    hidden = None if progress is None else not progress
    for case, own in tqdm(chosen, desc="validating", unit="case", leave=False, disable=hidden):
        if isinstance(case, Sparse):
            rows += sparse_rows(case, effort, own, workers)
        else:
            rows += dense_rows(case, effort, own, workers, draw)
    return Validation(tuple(rows), bool(quick))


def sparse_rows(
    case: Sparse, effort: Effort, rng: np.random.Generator, workers: int | None
) -> Iterator[Row]:
    nodes = min(case.family.nodes, effort.most_nodes)
    network, precision = case.family.draw(nodes), max(effort.precision, case.finest)
    check = cross_check(
        case.model, network, precision=precision, workers=workers, progress=False, rng=rng
    )
    found, label = check.simulated, f"{case.family.name}, {nodes:,} nodes"
    noise, errors = RECORDS.get((case.name, case.family.name, nodes), (nan, {}))
    allowed = STRAY * hypot(noise, standard_error(found.interval))

    def row(one: Comparison, fault: str) -> Row:
        return Row("sparse", case.name, label, found.value, found.interval, one, fault)

    for one in check:
        if one.method not in errors:
            yield row(one, "there is no record of its error")
        elif (recorded := errors[one.method]) is None:
            held = found.value == inf and one.verdict == "differs"
            yield row(one, "" if held else "on record, only the theory has a threshold")
        else:
            held = one.error > -1 and abs(log1p(one.error) - log1p(recorded)) <= allowed
            yield row(one, "" if held else f"its error on record is {recorded:+.1%}")
    for method in errors:
        if method not in check.methods:
            nothing = Comparison(method, nan, nan, (nan, nan), "inconclusive")
            yield row(nothing, f"it gave no value. {check.refused.get(method, '')}")


def dense_rows(
    case: Dense,
    effort: Effort,
    rng: np.random.Generator,
    workers: int | None,
    draw: Callable[[int, int], Multiplex] = dense_network,
) -> Iterator[Row]:
    sparsest: dict[str, Comparison] = {}
    for k, nodes, periods in effort.dense:
        model, network = case.model(k), draw(k, nodes)
        value, interval = foot_threshold(model, network, periods, rng, workers)
        for theory in theories(model, network, None, None):
            given = theory.solver.for_dense(network)
            try:
                analytic = theory.threshold(model, given, "beta", {})
            except MethodError:
                continue
            one = measured(theory.name, analytic, value, interval, TOLERANCE)
            first = sparsest.setdefault(theory.name, one)
            fault = _dense_fault(one, first) if k == effort.dense[-1][0] else ""
            yield Row("dense", case.name, f"k = {k}", value, interval, one, fault)


def _dense_fault(densest: Comparison, sparsest: Comparison) -> str:
    if densest.verdict == "differs":
        return f"it differs by more than {TOLERANCE:.0%}"
    if densest is sparsest:
        return ""
    if densest.verdict != "agrees":
        return f"it is not within {TOLERANCE:.0%} beyond doubt"
    shrunk = max(map(abs, densest.interval)) < min(map(abs, sparsest.interval))
    return "" if shrunk or sparsest.verdict != "differs" else "its error does not shrink"
