"""`betac derive`."""

from argparse import Namespace
from pathlib import Path

import sympy as sp

from ..theory import MethodError, Model, derive, export, latex
from ..theory.methods.builtin import BY_DEGREE, BY_NODE
from ..theory.printing.derivation import Derivation
from ..theory.printing.typeset import plain
from .arguments import UsageError
from .layer_source import requests
from .model_source import chosen_model
from .network_source import Network, chosen_network
from .output import about, prepare_picture, print_json, require_writable, save_picture
from .words import Words


def run(given: Namespace) -> None:
    words = Words(given.words)
    model, closure = chosen_model(given.model, words), words.take("closure")
    # The values that a model has by default stay symbols, unless the line gives any.
    numbers = any(map(words.gave, model.parameters))
    if given.json + (given.latex or given.standalone) + bool(given.export) > 1:
        raise UsageError(
            "--json holds the LaTeX too. Give only one of --json, --latex and --export."
        )
    prepare_picture(given.plot)
    require_writable(given.export)
    network = _network(given, words)
    found = _derivation(model, given.method, closure, numbers, network)
    if given.export:
        _export(model, found.method, closure, network, Path(given.export).expanduser())
    elif given.json:
        print_json(about(model) | _content(found))
    else:
        print(found.latex(given.standalone) if given.latex or given.standalone else found)
    if given.plot:
        from ..plots import probability_trees, state_diagram

        draw = probability_trees if model.clock == "discrete" else state_diagram
        save_picture(draw(model), given.plot)


def _network(given: Namespace, words: Words) -> Network | None:
    """It only tells the kinds of the layers, so it may be left out."""
    sources = (given.awareness, given.contact, given.degrees, given.power_law, given.regular)
    if words.files or requests(given) or given.ring or {*sources, given.erdos_renyi} != {None}:
        return chosen_network(given, words)(0)
    words.finish()
    return None


def _derivation(
    model: Model, method: str | None, closure: str | None, values: bool, network: Network | None
) -> Derivation:
    try:
        return derive(model, method or BY_DEGREE, closure=closure, values=values, network=network)
    except MethodError:
        if method is not None:
            raise
    return derive(model, BY_NODE, closure=closure, values=values, network=network)


def _export(
    model: Model, method: str, closure: str | None, network: Network | None, path: Path
) -> None:
    language = {".py": "numpy", ".m": "matlab"}.get(path.suffix.lower())
    if language is None:
        raise UsageError(f"End the name {path} in .py for NumPy, or in .m for MATLAB.")
    source = export(model, method, language, closure=closure, network=network, name=path.stem)
    path.write_text(source, "utf-8")
    print(f"Wrote the {method} equations of {model.name} to {path}.")


def _content(found: Derivation) -> dict[str, object]:
    def both(expression: sp.Basic) -> dict[str, str]:
        return {"text": plain(expression), "latex": latex(expression)}

    return {
        "method": found.method,
        "threshold": None if found.threshold is None else both(found.threshold),
        "steps": [
            {"name": step.name, "text": step.prose, "equations": [*map(both, step.equations)]}
            for step in found
        ],
    }
