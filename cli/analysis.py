"""The commands for the questions that follow a threshold."""

from argparse import Namespace
from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple

from .. import solvers
from ..theory import Model
from .model_source import chosen_model
from .network_source import chosen_network
from .output import about, prepare_picture, print_json, save_picture
from .words import Words

Options = dict[str, object]


class _Question(NamedTuple):
    """Its picture, the fields of its JSON, and the options that are no plain numbers or words."""

    picture: str
    fields: tuple[str, ...]
    own: Callable[[Namespace, Words, Model], Options] = lambda *_: {}


def run(given: Namespace) -> None:
    question, words = _QUESTIONS[given.command], Words(given.words)
    function = getattr(solvers, given.command.replace("-", "_"))
    if getattr(given, "method", None):
        words.add("method", given.method)
    model = chosen_model(given.model, words, given.seed)
    options = question.own(given, words, model) | words.options(model.parameters, function)
    network = chosen_network(given, words)(given.seed)
    prepare_picture(given.plot)
    found = function(model, network, **options)
    if given.json:
        content = {name: getattr(found, name) for name in ("method", *question.fields)}
        print_json(about(model) | {"network": network.fingerprint} | content)
    else:
        print(found)
    if given.plot:
        draw = getattr(import_module("..plots", __package__), question.picture)
        save_picture(draw(found), given.plot)


_QUESTIONS = {
    "reproduction": _Question("early_growth", ("number", "growth_rate")),
}
