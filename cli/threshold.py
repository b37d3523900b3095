"""`betac threshold`."""

from argparse import Namespace
from typing import Any

import mpmath

from ..solvers import Threshold, threshold
from .model_source import chosen_model
from .network_source import chosen_network
from .output import about, print_json
from .state_file import with_saved_start
from .words import Words


def run(given: Namespace) -> None:
    words = Words(given.words)
    if given.method:
        words.add("method", given.method)
    model = chosen_model(given.model, words, given.seed)
    options = words.options(model.parameters, threshold)
    network = chosen_network(given, words)(given.seed)
    found = threshold(model, network, **with_saved_start(options, network))
    if not given.json:
        return print(found)
    asked = {"network": network.fingerprint, "method": found.method, "parameter": found.parameter}
    branches = [_numbers(branch) for branch in found.branches]
    print_json(about(model) | asked | _numbers(found) | {"branches": branches})


def _numbers(found: Threshold) -> dict[str, Any]:
    state = found.disease_free
    return {
        "value": float(found),
        **({"digits": mpmath.nstr(found.value, found.digits)} if found.digits else {}),
        "persistence": found.persistence,
        "reachable": found.reachable,
        "aware": None if state is None else state.aware,
        "residual": found.residual,
    }
