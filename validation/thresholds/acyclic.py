"""Networks on which an infection can never come back to a node that it has left.

There it ends at any rate, but only after it has run down the longest path. Runs of a fixed length
would take that delay for an onset.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...networks import Layer, Snapshots
from ..engines.binding import Binding
from ..engines.links import snapshots_of


def must_die_out(binding: Binding) -> bool:
    """Whether every infection ends by itself, and passes only along arcs that form no cycle."""
    structure, size = binding.model.structure, len(binding.network)
    arcs = sparse.csr_array((size, size))
    for cause in {cause for move in structure.infections for cause in move.causes}:
        if cause.kind != "contact" or not set(cause.by) <= set(structure.infected):
            return False
        layer = binding.network.connections(str(cause.layer))
        if not isinstance(layer, Layer | Snapshots):
            return False
        arcs = sum((step.incoming for step in snapshots_of(layer)), arcs)
    if connected_components(arcs, connection="strong")[0] < size:
        return False
    own = (c for t in structure.transitions if t.source in structure.infected for c in t.causes)
    rates = (binding.values[c] for c in own if c.kind == "spontaneous")
    # `stay` goes by typical rates, and one node that never recovers would keep the disease.
    uneven = any(not r.varying and np.any(r.rate) and not np.all(r.rate) for r in rates)
    return not uneven and binding.stay(structure.infected) is not None
