"""How far a search may go, where a rate depends on counts, shares or the time.

A run stops with an error once such a rate leaves its range, so the search tries the rates first.
"""

from itertools import islice, product

import numpy as np
import sympy as sp

from ...common.features import Feature
from ...solvers.inputs.rates import TIE
from ...theory.declaration.acts import act_of
from ...theory.declaration.observables import Neighbours, Share, Time, weight
from ...theory.declaration.transitions import Cause
from ..engines.binding import Binding
from ..engines.links import arcs_of

_SHARES = np.linspace(0, 1, 9)
#: The most combinations of observables that are tried for one rate, and the most nodes.
_COMBINATIONS, _NODES = 400, 200


def rates_out_of_range(binding: Binding, parameter: str, times: np.ndarray) -> int:
    """How many of some trial values of the rates that hold the parameter are out of range."""
    symbol = sp.Symbol(parameter)
    causes = (c for c in binding.model.structure.causes if symbol in c.free_symbols)
    return sum(_out_of_range(binding, cause, times) for cause in causes)


def _out_of_range(binding: Binding, cause: Cause, times: np.ndarray) -> int:
    network, values = binding.network, binding.values[cause]
    varying = [each for each in cause.observables if isinstance(each, Neighbours | Share | Time)]
    if not varying:
        return 0
    layer = cause.layer or next((each.layer for each in varying if each.layer), None)
    order = np.argsort(network.degree(layer)) if layer else np.arange(len(network))
    nodes = order[np.linspace(0, len(order) - 1, _NODES).astype(int)]
    heaviest = 1.0
    if act_of(cause).along_edges and Feature.WEIGHTS in network.features([str(layer)]):
        heaviest = arcs_of(network, str(layer)).weights.max(initial=0)

    def trials(observable: sp.Symbol) -> list[np.ndarray]:
        if isinstance(observable, Neighbours):
            degree = np.ceil(network.degree(observable.layer)[nodes])
            return [np.minimum(degree, 1), *np.floor(np.outer(_SHARES[::-1], degree))]
        return [times[:, None]] if isinstance(observable, Time) else list(_SHARES[::-1])

    found = 0
    for seen in islice(product(*map(trials, varying)), _COMBINATIONS):
        rates = values.at({weight: heaviest, **dict(zip(varying, seen, strict=True))}, nodes, nodes)
        rates = rates * (1 if cause.rate.has(weight) else heaviest)
        found += int(np.sum(np.isfinite(rates) & ((rates < 0) | (rates > values.limit + TIE))))
    return found
