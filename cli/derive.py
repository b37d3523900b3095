"""`betac derive`."""

from argparse import Namespace
from typing import Any

from ..theory import MethodError, Model, derive, latex
from ..theory.methods.builtin import BY_DEGREE, BY_NODE
from ..theory.printing.derivation import Derivation
from ..theory.printing.typeset import plain
from .arguments import UsageError
from .model_source import chosen_model
from .output import about, prepare_picture, print_json, save_picture
from .words import Words


def run(given: Namespace) -> None:
    words = Words(given.words)
    model, closure = chosen_model(given.model, words), words.take("closure")
    # The values that a model has by default stay symbols, unless the line gives any.
    numbers = any(map(words.gave, model.parameters))
    words.finish()
    if given.json and (given.latex or given.standalone):
        raise UsageError("--json holds the LaTeX too. Give only one of the flags.")
    prepare_picture(given.plot)
    found = _derivation(model, given.method, closure, numbers)
    if given.json:
        print_json(about(model) | _content(found))
    else:
        print(found.latex(given.standalone) if given.latex or given.standalone else found)
    if given.plot:
        from ..plots import probability_trees, state_diagram

        draw = probability_trees if model.clock == "discrete" else state_diagram
        save_picture(draw(model), given.plot)


def _derivation(model: Model, method: str | None, closure: str | None, values: bool) -> Derivation:
    try:
        return derive(model, method or BY_DEGREE, closure=closure, values=values)
    except MethodError:
        if method is not None:
            raise
    return derive(model, BY_NODE, closure=closure, values=values)


def _content(found: Derivation) -> dict[str, Any]:
    def both(expression: Any) -> dict[str, str]:
        return {"text": plain(expression), "latex": latex(expression)}

    return {
        "method": found.method,
        "threshold": None if found.threshold is None else both(found.threshold),
        "steps": [
            {"name": step.name, "text": step.text, "equations": [*map(both, step.equations)]}
            for step in found
        ],
    }
