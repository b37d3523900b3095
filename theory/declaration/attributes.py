"""Node attributes: the symbols of a rate that take their values from the network."""

from dataclasses import dataclass

import sympy as sp

from ...common.layers import LAYERS
from ..errors import ModelError

k1, k2, core1, core2 = sp.symbols("k1 k2 core1 core2")

DEGREES = dict(zip(LAYERS, (k1, k2), strict=True))
CORES = dict(zip(LAYERS, (core1, core2), strict=True))
#: Each attribute's measure and layer.
ATTRIBUTES = {
    symbol: (measure, layer)
    for measure, symbols in (("degree", DEGREES), ("core", CORES))
    for layer, symbol in symbols.items()
}
#: The symbols of each attribute's smallest and largest value on the network.
EXTREMES = {symbol: sp.symbols(f"{symbol}_min {symbol}_max") for symbol in ATTRIBUTES}
NETWORK_SYMBOLS = frozenset(ATTRIBUTES).union(*EXTREMES.values())


def scaled(attribute: sp.Symbol) -> sp.Expr:
    """A degree or core index mapped onto [0, 1]: (k - k_min) / (k_max - k_min)."""
    if attribute not in EXTREMES:
        raise ModelError(f"scaled() takes k1, k2, core1 or core2, not {attribute!r}.")
    low, high = EXTREMES[attribute]
    return (attribute - low) / (high - low)


@dataclass(frozen=True)
class UniformByNode:
    """A parameter's value that is uniform on [0, 1] and drawn anew for each node.

    It holds a seed, so that theory and simulation see the same draw on one network.
    """

    seed: int

    def __str__(self) -> str:
        return "uniform by node"
