"""`sweep`: any function of a model and a network, over a grid."""

import inspect
import os
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from ...common.arguments import Seed, generator, suggest
from ...common.progress import task
from ...theory.declaration.model import Model, require_model
from .files import load_sweep
from .grid import Grid, SweepError, Values
from .job import Job, Network, Record
from .provenance import inputs_without_labels, names_nodes, provenance
from .results import Results

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client


def sweep(
    function: Callable[..., object],
    model: Model,
    network: Network | Callable[..., Network],
    over: Mapping[str, Values],
    *,
    draws: int | None = None,
    measure: Callable[[Any], object] | None = None,
    executor: "Executor | Client | None" = None,
    workers: int | None = None,
    checkpoint: str | os.PathLike | None = None,
    progress: bool | None = None,
    rng: Seed = None,
    **options: object,
) -> "xr.Dataset":
    """Call ``function(model, network, **options)`` at every point of a grid.

    Parameters
    ----------
    function : callable
        Such as `threshold`, `steady_state` or `validation.simulate`, or one of your own.
    model : Model
    network : Multiplex, JointDegrees or callable
        A function makes the network from its own axes, and from `rng` if it takes that.
    over : dict
        Each axis and its values. An axis names a parameter of the model, a keyword of a `network`
        that is a function, or a keyword of `function`.
    draws : int, optional
        How many networks to draw by ``network(rng=...)``. Each serves the whole grid.
    measure : callable, optional
        Turns a result into a number or a dict of numbers, in place of its usual fields.
    executor : concurrent.futures.Executor or Dask client, optional
    workers : int, optional
        Processes; by default one for each core, unless the sweep is over in seconds.
    checkpoint : path, optional
        A file that keeps the finished points, from which the same call resumes.
    progress : bool, optional
        Whether to show a bar; by default once the work has lasted a while.
    rng : int or Generator, optional
        One seed gives the same numbers with any workers and any executor.
    **options
        Further keywords for `function`, the same at every point.

    Returns
    -------
    xarray.Dataset
        A point that fails holds NaN, and its reason in the variable `error`.

    Examples
    --------
    >>> from betac import networks, solvers, theory
    >>> model, degrees = theory.models.sis(), networks.JointDegrees.regular(4)
    >>> found = solvers.sweep(solvers.threshold, model, degrees, {"mu": [0.2, 0.4]})
    >>> found.value.values.round(6).tolist()
    [0.05, 0.1]
    """
    from .workers import run

    _require_inputs(function, model, network, executor, draws=draws, workers=workers)
    grid = Grid.checked(over, draws, function, model, network)
    path = None if checkpoint is None else Path(checkpoint).expanduser()
    saved = load_sweep(path) if path and path.exists() else None
    if rng is None and saved is not None and saved.attrs["seed"]:
        rng = int(saved.attrs["seed"])
    job = Job(function, model, network, grid, options, measure, _seed(rng))
    _require_options(job)
    attributes = provenance(job)
    results = Results(grid, attributes, path)
    if saved is not None:
        older = saved.attrs.get("inputs") == inputs_without_labels(job)
        results.resume(saved.assign_attrs(inputs=attributes["inputs"]) if older else saved)
        if older and names_nodes(job):
            warnings.warn(
                f"The checkpoint {path} is of a release that did not record the nodes' labels. "
                "Its points are kept; delete it if the labels have changed since.",
                RuntimeWarning,
                stacklevel=2,
            )
    results.save(now=True)
    resumed = 0 if saved is None else sum(len(b) for b in job.batches() if results.has(b))
    with task("sweep", progress, len(grid), "point", resumed) as bar:
        try:
            open_batches = (batch for batch in job.batches() if not results.has(batch))
            run(
                job,
                open_batches,
                cast(Executor, executor),
                workers,
                _Progress(results, bar.advance),
            )
        finally:
            results.save(now=True)
    _tell_of_failures(results.errors, grid)
    return results.dataset()


class _Progress(NamedTuple):
    """Where the workers' results go."""

    results: Results
    advance_bar: Callable[[int], object]

    def finished(self, done: list[tuple[range, list[Record]]]) -> None:
        for batch, records in done:
            self.results.add(batch, records)
            self.advance_bar(len(batch))
        self.results.save()

    def stranded(self) -> None:
        self.results.save(now=True)
        warnings.warn(
            f"The cluster has no worker, and the sweep waits for one. {self.results.whereabouts()} "
            "Start a worker, or stop with Ctrl-C.",
            RuntimeWarning,
            stacklevel=7,
        )


def _require_inputs(
    function: object, model: Model, network: object, executor: object, **counts: object
) -> None:
    if not callable(function):
        raise SweepError(
            f"A sweep takes a function first, such as solvers.threshold, not a "
            f"{type(function).__name__}."
        )
    require_model(model)
    if not (isinstance(network, Network) or callable(network)):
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
    # A model's parameter may have the name of an option, such as duration.
    of_both = set(job.grid.of_model) & set(job.takes)
    if twice := job.options.keys() & (job.grid.axes.keys() - of_both):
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


def _seed(rng: Seed) -> int:
    """A whole number that, given as `rng`, repeats the sweep."""
    drawn = generator(rng, error=SweepError)
    return int(rng) if isinstance(rng, Integral) else int.from_bytes(drawn.bytes(16))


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
