"""`betac sweep`."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

from .. import solvers
from ..common.display import text_table
from ..networks import Multiplex
from ..solvers.inputs.rates import Network
from ..solvers.sweeps.files import checked_destination
from ..theory import Model
from ..theory.methods.finite import FiniteSize
from .analysis import require_options
from .arguments import QUESTIONS, UsageError
from .model_source import chosen_model
from .network_source import Source, chosen_network
from .output import prepare_picture, print_json, require_writable, save_picture
from .state_file import with_saved_start
from .words import Keywords, Words

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client


def run(given: Namespace) -> None:
    simulated = given.function.startswith("simulate")
    home = import_module("..validation", __package__) if simulated else solvers
    function = getattr(home, given.function.replace("-", "_"))
    words = Words(given.words, sweeping=True)
    if given.method:
        words.add("method", given.method)
    if function is solvers.threshold and given.method == FiniteSize.name:
        function = solvers.finite_threshold
        words.take("method")
    model = chosen_model(given.model, words, given.seed)
    options = words.options(model.parameters, function)
    source = chosen_network(given, words)
    require_options(function, [*options, *words.axes])
    if not (words.axes or given.draws):
        raise UsageError("Give a parameter several values: lam=0:0.5:11, or lam=0.1,0.2,0.5.")
    if given.draws and source.nodes is None and not source.extra_links:
        raise UsageError("--draws needs networks to draw: a generator or --degrees, and --nodes N.")
    network = source if given.draws else source(given.seed)
    if simulated and not (given.draws or isinstance(network, Multiplex)):
        raise UsageError("A simulation needs a network of nodes and edges. Add --nodes N.")
    if isinstance(options.get("start"), Path):
        options = with_saved_start(options, source(given.seed))
    if given.output:
        require_writable(str(checked_destination(given.output)))
    prepare_picture(given.plot)
    with _cluster(given.scheduler) as executor:
        how = {"draws": given.draws, "executor": executor, "workers": given.workers}
        how["rng"] = given.seed
        found = solvers.sweep(
            function, model, network, words.axes, checkpoint=given.checkpoint, **how, **options
        )
        _deliver(found, given)
        if given.plot:
            shared = {name: options[name] for name in options.keys() & {"method", "closure"}}
            _draw(found, given, _curve_maker(model, network, how | shared))


@contextmanager
def _cluster(address: str | None) -> Iterator["Client | None"]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise UsageError('--scheduler needs Dask: pip install "dask[distributed]".') from None
    with Client(address, set_as_default=False) as client:
        yield client


def _deliver(found: "xr.Dataset", given: Namespace) -> None:
    try:
        if given.output:
            solvers.save_sweep(found, given.output)
    except solvers.SweepError as error:
        _show(found, given.json)
        raise solvers.SweepError(f"{error} The results are printed instead.") from error
    if given.output and not given.json:
        print(f"Saved {found['error'].size:,} points in {given.output}")
    else:
        _show(found, given.json)


def _show(found: "xr.Dataset", as_json: bool) -> None:
    axes = list(found["error"].dims)
    columns = dict(
        zip(
            axes, zip(*product(*(found[a].values.tolist() for a in axes)), strict=True), strict=True
        )
    )
    columns |= {name: each.values.ravel().tolist() for name, each in found.data_vars.items()}
    if as_json:
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        return print_json({"provenance": found.attrs, "axes": axes, "points": rows})
    shown = [
        [found[name].attrs.get("long_name", name), *map(_cell, cells)]
        for name, cells in columns.items()
        if name != "network" and any(cell != "" for cell in cells)
    ]
    print(text_table(list(zip(*shown, strict=True))))


def _cell(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else " ".join(str(value).split())


def _curve_maker(model: Model, network: Network | Source, how: Keywords) -> Callable:
    return lambda over: solvers.sweep(solvers.threshold, model, network, over, **how)


def _draw(found: "xr.Dataset", given: Namespace, thresholds: Callable) -> None:
    from .. import plots
    from ..plots.curves import long_axes

    axes, what, curve = long_axes(found), "value" if "value" in found else None, None
    asks_threshold = "parameter" in found.attrs
    if "beta" in axes and not asks_threshold:
        with suppress(solvers.SweepError):  # The model may have no threshold.
            curve = thresholds({name: found[name].values for name in axes if name != "beta"})
    if given.function in QUESTIONS:
        picture = plots.answers(found, threshold=curve)
    elif axes:
        picture = plots.phase_diagram(found, threshold=curve, what=what)
    else:
        picture = (plots.threshold_curve if what else plots.prevalence)(found)
    save_picture(picture, given.plot)
