"""`validate`: every built-in model and method against simulation, on dense and sparse networks."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from math import hypot, inf, log1p, nan

import numpy as np

from ...common.arguments import Seed, suggest
from ...common.progress import task
from ...networks import Multiplex
from ...theory import models as built_in
from ...theory.errors import MethodError, ModelError
from ...theory.methods.finite import FiniteSize
from ...theory.methods.pair.method import PairClosure
from ..comparison.cross_checks import cross_check
from ..comparison.verdicts import Comparison, measured
from ..engines.randomness import independent
from ..thresholds.estimates import standard_error
from .cases import DENSE, GALLERY, PAPERS, Dense, Sparse, dense_network
from .dense import prevalence_threshold
from .methods import affordable
from .records import RECORDS
from .results import Row, Validation

#: Within this of the simulation a theory must lie, on the densest network.
TOLERANCE = 0.03
#: The standard errors by which an error may stray from its record.
MOST_DEVIATIONS = 3.5


@dataclass(frozen=True)
class Effort:
    """`dense` has the degree, the nodes and the infectious periods of each dense network."""

    dense: tuple[tuple[int, int, int], ...]
    most_nodes: int
    precision: float
    #: What is left out of a case with `slow_pairs`.
    slow_methods: tuple[str, ...] = (FiniteSize.name,)


QUICK = Effort(
    ((64, 5000, 150),),
    most_nodes=1000,
    precision=0.025,
    slow_methods=(PairClosure.name, FiniteSize.name),
)
FULL = Effort(((8, 8000, 150), (32, 8000, 150), (128, 16_000, 300)), 10_000, precision=0.01)


def validate(
    quick: bool = False,
    *,
    models: str | Iterable[str] | None = None,
    workers: int | None = None,
    progress: bool | None = None,
    rng: Seed = None,
) -> Validation:
    """Check every method on every built-in model, in two ways.

    On dense networks, where mean-field theory becomes exact, the 95% interval of its error must lie
    within ±3% at degree 128, and the error must have shrunk since degree 8. On a sparse network
    the error must stay within 3.5 standard errors of its record. That part is a regression test: it
    shows that nothing has changed, and not that a theory is right.

    Parameters
    ----------
    quick : bool
        Whether to take smaller networks. The dense ones then have one degree, and a theory fails
        there only if it differs by more than 3% beyond doubt.
    models : str or list of str, optional
        Names from `theory.models`. By default all of them, which takes minutes.
    workers : int, optional
        Threads; by default one for each core. The numbers do not depend on it.
    progress : bool, optional
        Whether to show a bar; by default on a terminal.
    rng : int or Generator, optional

    Returns
    -------
    Validation

    Examples
    --------
    >>> from betac import validation
    >>> found = validation.validate(quick=True, models="risk_perception", rng=1)
    >>> found.passed, [row.method for row in found.rows]
    (True, ['hmf', 'mmca', 'pair', 'master', 'finite'])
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
    papers = [case for case in PAPERS if case.quick or not quick]
    cases: list[Sparse | Dense] = [*papers, *DENSE, *GALLERY]
    # Each case has its own stream, whichever others run.
    chosen = [
        (case, own)
        for case, own in zip(cases, independent(rng, len(cases)), strict=True)
        if case.name.partition(",")[0] in names
    ]
    draw = cache(dense_network)
    rows: list[Row] = []
    with task("validating", progress, len(chosen), "case") as bar:
        for case, own in chosen:
            if isinstance(case, Sparse):
                rows += sparse_rows(case, effort, own, workers)
            else:
                rows += dense_rows(case, effort, own, workers, draw)
            bar.advance()
    return Validation(tuple(rows), bool(quick))


def sparse_rows(
    case: Sparse, effort: Effort, rng: np.random.Generator, workers: int | None
) -> Iterator[Row]:
    nodes = min(case.family.nodes, effort.most_nodes)
    network, precision = case.family.draw(nodes), max(effort.precision, case.finest)
    skipped = effort.slow_methods if case.slow_pairs else ()
    methods = [theory.method for theory in affordable(case.model, network)]
    check = cross_check(
        case.model,
        network,
        methods=[name for name in (*methods, FiniteSize.name) if name not in skipped],
        precision=precision,
        workers=workers,
        progress=False,
        rng=rng,
    )
    found, label = check.simulated, f"{case.family.name}, {nodes:,} nodes"
    noise, errors = RECORDS.get((case.name, case.family.name, nodes), (nan, {}))
    allowed = MOST_DEVIATIONS * hypot(noise, standard_error(found.interval))

    def row(one: Comparison, fault: str) -> Row:
        return Row(case.kind, case.name, label, found.value, found.interval, one, fault)

    for one in check:
        if one.method not in errors:
            yield row(one, "there is no record of its error")
        elif (recorded := errors[one.method]) is None:
            held = found.value == inf and one.verdict != "agrees"
            yield row(one, "" if held else "on record, only the theory has a threshold")
        elif recorded == "none":
            held = found.value == inf and one.verdict == "agrees"
            yield row(one, "" if held else "on record, there is no threshold")
        else:
            held = one.error > -1 and abs(log1p(one.error) - log1p(recorded)) <= allowed
            yield row(one, "" if held else f"its error on record is {recorded:+.1%}")
    for method in errors:
        if method not in (*check.methods, *skipped):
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
        value, interval = prevalence_threshold(model, network, periods, rng, workers)
        for theory in affordable(model, network, dense=True):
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
