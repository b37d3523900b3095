"""The duality of the contact process, which gives an outbreak's chance from the endemic state.

In continuous SIS an outbreak from a node takes hold as often as that node is infected in the
endemic state of the network with its arcs reversed.

References
----------
After T. E. Harris, Ann. Probab. 4, 175 (1976), and T. M. Liggett, Interacting Particle Systems
(Springer, 1985), chapter VI.
"""

from dataclasses import replace

import numpy as np

from ...common.features import Feature
from ...networks import Layer, Multiplex
from ...networks.layers.multiplex import of_layers
from ...networks.layers.static import static
from ..abrupt import infected_at_rest
from ..inputs.rates import Network, in_range
from ..numerics.arithmetic import ratio
from ..numerics.arrays import Floats
from ..numerics.diagnostics import report_fallback
from ..numerics.tolerances import EXTINCT
from .basis import Basis
from .branching import Branching


def rescaled_chances(basis: Basis, branching: Branching, value: float) -> Floats:
    """The mean field's chances, at the same multiple of its own threshold."""
    equivalent = _multiple(basis, branching, value) * branching.threshold
    return branching.survival(equivalent if np.isfinite(equivalent) else 0.0)


def dual_chances(basis: Basis, branching: Branching, value: float) -> Floats:
    """The rescaled chances, with their odds corrected as the odds of being infected are."""
    model, network, parameter = basis.problem.model, basis.problem.network, basis.parameter
    chances = rescaled_chances(basis, branching, value)
    if basis.problem.method == branching.problem.method or not chances.any():
        return chances
    multiple = _multiple(basis, branching, value)
    coarse_value, fine_value = multiple * branching.threshold, multiple * basis.threshold
    if not in_range(model, network, **{parameter: max(coarse_value, fine_value)}):
        report_fallback(f"Duality is not used, since it needs a {parameter} that is out of range.")
        return chances
    dual = _reversed(network)
    coarse = infected_at_rest(replace(branching.problem, network=dual), parameter, coarse_value)
    fine = infected_at_rest(replace(basis.problem, network=dual), parameter, fine_value)
    coarse, fine = coarse.sum(axis=0), fine.sum(axis=0)
    has_odds = (coarse > EXTINCT) & (fine < 1 - EXTINCT)
    if not has_odds.any():
        report_fallback("Duality is not used, since each node is always or never infected.")
        return chances
    top, bottom = fine * (1 - coarse), coarse * (1 - fine)
    # A node that cannot be infected can still be the first case. It gets the others' correction.
    pooled = top[has_odds].sum() / bottom[has_odds].sum()
    weighted = chances * np.where(has_odds, ratio(top, bottom), pooled)
    return np.asarray(ratio(weighted, weighted + 1 - chances))


def _multiple(basis: Basis, branching: Branching, value: float) -> float:
    return value / (basis.limit or branching.threshold)


def _reversed(network: Network) -> Network:
    if not isinstance(network, Multiplex) or Feature.DIRECTIONS not in network.features():
        return network
    layers = {name: network.connections(name) for name in network.layers}
    for name, layer in layers.items():
        if isinstance(layer, Layer) and layer.directed:
            layers[name] = static(
                layer.labels, layer.outgoing, layer.cleaning, layer.weighted, True
            )
    return of_layers(network.nodes, layers)
