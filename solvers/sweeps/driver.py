"""`sweep`: any function of a model and a network, over a grid."""

import inspect
import os
import sys
import warnings
from collections.abc import Callable, Mapping
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...common.arguments import generator, suggest
from ...networks import JointDegrees, Multiplex
from ...theory.declaration.model import Model, require_model
from .files import load_sweep
from .grid import Grid, SweepError
from .job import Job
from .provenance import provenance
from .results import Results

if TYPE_CHECKING:
    import xarray as xr


def sweep(
    function: Callable[..., Any],
    model: Model,
    network: Multiplex | JointDegrees | Callable[..., Multiplex | JointDegrees],
    over: Mapping[str, Any],
    *,
    draws: int | None = None,
    measure: Callable[[Any], Any] | None = None,
    executor: Any = None,
    workers: int | None = None,
    checkpoint: str | os.PathLike | None = None,
    progress: bool | None = None,
    rng: Any = None,
    **options: Any,
) -> "xr.Dataset":
    """`function(model, network, **options)` at every point of a grid, as a labelled dataset.

    over: each axis and its values. It names a parameter of the model, a keyword of a `network`
        that is a function, or a keyword of `function`.
    draws: how many networks to draw by `network(rng=...)`. Each serves the whole grid.
    measure: turns a result into a number or a dict of numbers, in place of its usual fields.
    executor: any `concurrent.futures` executor, or a Dask client.
    workers: processes; by default one for each core, unless the sweep is over in seconds.
    checkpoint: a file that keeps the finished points, from which the same call resumes.
    progress: whether to show a bar; by default once the work has lasted a while.
    rng: one seed gives the same numbers with any workers and any executor.

    A point that fails holds NaN, and its reason in the variable `error`.
    """
    from tqdm import tqdm

    from .workers import Done, run

    _require_inputs(function, model, network, executor, draws=draws, workers=workers)
    grid = Grid.checked(over, draws, function, model, network)
    path = None if checkpoint is None else Path(checkpoint).expanduser()
    saved = load_sweep(path) if path and path.exists() else None
    if rng is None and saved is not None and saved.attrs["seed"]:
        rng = int(saved.attrs["seed"])
    job = Job(function, model, network, grid, options, measure, _seed(rng))
    _require_options(job)
    results = Results(grid, provenance(job), path)
    if saved is not None:
        results.resume(saved)
    results.save(now=True)
    bar = tqdm(
        desc="sweep",
        total=len(grid),
        initial=0 if saved is None else sum(len(b) for b in job.batches() if results.has(b)),
        unit="point",
        leave=False,
        delay=0 if progress else 2,
        disable=not (_watched() if progress is None else progress),
    )

    def report(done: Done) -> None:
        for batch, records in done:
            results.add(batch, records)
            bar.update(len(batch))
        results.save()

    with bar:
        try:
            run(job, (b for b in job.batches() if not results.has(b)), executor, workers, report)
        finally:
            results.save(now=True)
    _tell_of_failures(results.errors, grid)
    return results.dataset()


def _require_inputs(function: Any, model: Any, network: Any, executor: Any, **counts: Any) -> None:
    if not callable(function):
        raise SweepError(
            f"A sweep takes a function first, such as solvers.threshold, not a "
            f"{type(function).__name__}."
        )
    require_model(model)
    if not (isinstance(network, Multiplex | JointDegrees) or callable(network)):
        raise SweepError(
            "The network must be a Multiplex, a JointDegrees, or a function that returns one, not "
            f"a {type(network).__name__}."
        )
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise SweepError(
            f"executor must be a concurrent.futures executor or a Dask client, not {executor!r}."
        )
    for name, count in counts.items():
        if count is not None and not (isinstance(count, Integral) and int(count) >= 1):
            raise SweepError(f"{name} must be a whole number of at least 1, not {count!r}.")


def _require_options(job: Job) -> None:
    """Refuse at once a call that would fail at every point."""
    if twice := job.options.keys() & job.grid.axes.keys():
        raise SweepError(f"{min(twice)} is both an axis and a fixed option. Give it once.")
    names = [*job.options, *job.grid.of_function]
    names += [name for name in ("rng", "workers", "progress") if name in job.takes]
    try:
        inspect.signature(job.function).bind(job.model, job.network, **dict.fromkeys(names))
    except TypeError as error:
        unknown = next((name for name in names if name not in job.takes), None)
        hint = "" if unknown is None or not job.takes[2:] else suggest(unknown, job.takes[2:])
        if unknown in job.model.parameters:
            hint = f"Fix a parameter with model.bind({unknown}=...)."
        raise SweepError(
            f"The function cannot be called as function(model, network, ...): {error}. {hint}"
        ) from None


def _seed(rng: Any) -> int:
    """A whole number that, given as `rng`, repeats the sweep."""
    drawn = generator(rng, error=SweepError)
    return int(rng) if isinstance(rng, Integral) else int.from_bytes(drawn.bytes(16))


def _watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def _tell_of_failures(errors: np.ndarray, grid: Grid) -> None:
    if not len(failed := np.flatnonzero(errors != "")):
        return
    values = grid.at(int(failed[0]), tuple(grid.axes))
    first = f"At {', '.join(f'{name}={value}' for name, value in values.items())}: "
    first += errors[failed[0]]
    if len(failed) == len(errors):
        raise SweepError(f"Every point failed. {first}")
    warnings.warn(
        f"{len(failed):,} of {len(errors):,} points failed; the variable `error` says why. {first}",
        RuntimeWarning,
        stacklevel=3,
    )
