"""The commands for the questions that follow a threshold."""

from argparse import Namespace
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib import import_module
from typing import TypeVar

from .. import solvers
from ..common.display import text_table
from .arguments import UsageError
from .model_source import chosen_model
from .network_source import chosen_network
from .output import about, prepare_picture, print_json, save_picture
from .words import Words, spelt_as_in

Result = TypeVar("Result")

#: So many nodes or edges are printed. The JSON has them all.
_TOP = 10


class _Command:
    def __init__(self, given: Namespace):
        self.given = given
        self.words = Words(given.words, following=given.command == "continuation")
        if getattr(given, "method", None):
            self.words.add("method", given.method)
        self.model = chosen_model(given.model, self.words, given.seed)

    def ask(self, function: Callable[..., Result], **own: object) -> Result:
        options = self.words.options(self.model.parameters, function) | own
        require_options(function, options)
        self.network = chosen_network(self.given, self.words)(self.given.seed)
        prepare_picture(self.given.plot)
        return function(self.model, self.network, **options)

    def tell(self, found: object, *fields: str, **more: object) -> None:
        if not self.given.json:
            return print(found)
        content = {name: getattr(found, name) for name in ("method", *fields)} | more
        print_json(about(self.model) | {"network": self.network.fingerprint} | content)

    def draw(self, picture: str, found: object, **options: object) -> None:
        if self.given.plot:
            function = getattr(import_module("..plots", __package__), picture)
            save_picture(function(found, **options), self.given.plot)


def run(given: Namespace) -> None:
    _COMMANDS[given.command](_Command(given))


def require_options(function: Callable[..., object], given: Iterable[str]) -> None:
    if function is solvers.best_nodes and not {"count", "change"} <= set(given):
        raise UsageError("Say how many nodes, and what changes there: count=10 change=beta:0,mu:1.")


def _reproduction(command: _Command) -> None:
    found = command.ask(solvers.reproduction)
    command.tell(found, "number", "counts_cases", "growth_rate")
    command.draw("early_growth", found)


def _sensitivity(command: _Command) -> None:
    name, layer = map(command.words.take, ("by_node", "by_edge"))
    found = command.ask(solvers.sensitivity)
    ranked: dict[str, Sequence[tuple[object, ...]]] = {}
    if name := name and spelt_as_in(command.model.parameters, name):
        ranked["by_node"] = found.ranked_nodes(name)
    if layer:
        ranked["by_edge"] = found.ranked_edges(layer)
    command.tell(found, "of", "parameter", "value", "by_parameter", "elasticities", **ranked)
    for kind, rows in () if command.given.json else ranked.items():
        header = [f"{name} of node"] if kind == "by_node" else [f"{layer} edge", ""]
        shown = [[*map(str, row[:-1]), f"{row[-1]:.4g}"] for row in rows[:_TOP]]
        print("\n" + text_table([[*header, "derivative"], *shown]))
    command.draw("sensitivities", found, by_node=name, by_edge=None if name else layer)


def _continuation(command: _Command) -> None:
    found = command.ask(solvers.continuation)
    branches = [
        {name: value for name, value in vars(branch).items() if not name.startswith("_")}
        for branch in found.branches
    ]
    command.tell(found, "parameter", "between", "onsets", "folds", branches=branches)
    command.draw("bifurcation_diagram", found)


def _best_nodes(command: _Command) -> None:
    found = command.ask(solvers.best_nodes, rng=command.given.seed)
    others = ("before", "by_degree", "by_core", "at_random", "lower_is_safer", "harmful")
    command.tell(found, "parameter", "change", "nodes", "threshold", *others)
    command.draw("node_choices", found)


_COMMANDS: Mapping[str, Callable[[_Command], None]] = {
    "reproduction": _reproduction,
    "sensitivity": _sensitivity,
    "continuation": _continuation,
    "best-nodes": _best_nodes,
}
