"""The directed graph along which an infection can pass, and whether it has a cycle."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...networks import Groups, Layer, Snapshots
from ...theory.declaration.acts import act_of
from ...theory.declaration.transitions import Cause
from ..engines.binding import Binding
from ..engines.links import arcs_of


def must_die_out(binding: Binding) -> bool:
    """Whether every infection ends by itself, and passes only along arcs that form no cycle.

    It then lasts as long as the longest path, which runs of a fixed length would take for an onset.
    """
    structure = binding.model.structure
    arcs = infecting_arcs(binding)
    if arcs is None or connected_components(arcs, connection="strong")[0] < len(binding.network):
        return False
    own = (c for t in structure.transitions if t.source in structure.carriers for c in t.causes)
    rates = (binding.values[c] for c in own if act_of(c).spontaneous)
    # `stay` goes by typical rates, and one node that never recovers would keep the disease.
    uneven = any(not r.varying and np.any(r.rate) and not np.all(r.rate) for r in rates)
    return not uneven and binding.stay(structure.carriers) is not None


def infecting_arcs(binding: Binding) -> sparse.csr_array | None:
    """[target, source] for all that ever carry the disease, in a group only enough to join it.

    None if there are none, or if it also has other ways.
    """
    structure, nodes = binding.model.structure, len(binding.network)
    ends = [np.zeros((2, 0), np.int64)]
    for cause in {cause for move in structure.infections for cause in move.causes}:
        for name in _carrying_layers(cause, binding):
            layer = binding.network.connections(name) if name else None
            if isinstance(layer, Groups):
                members = layer.members
                star = np.array(
                    [members.indices, members.indices[members.indptr[:-1]].repeat(layer.sizes)]
                )
                found = np.hstack([star, star[::-1]])
            elif isinstance(layer, Layer | Snapshots):
                arcs = arcs_of(binding.network, str(name))
                found = np.array([arcs.receivers, arcs.senders])
            else:
                return None
            if binding.edgewise(cause):
                found = found[:, binding.edge_rates(cause) > 0]
            elif not (values := binding.values[cause]).varying:
                found = found[:, np.broadcast_to(values.rate, nodes)[found[0]] > 0]
            ends.append(found)
    targets, sources = np.hstack(ends)
    matrix = sparse.csr_array((np.ones(len(targets)), (targets, sources)), (nodes, nodes))
    return matrix if matrix.nnz else None


def _carrying_layers(cause: Cause, binding: Binding) -> list[str | None]:
    """Those on which a case sets off the cause. None stands for a way that needs no neighbour."""
    structure, act = binding.model.structure, act_of(cause)
    unprompted = act.quorum and not binding.needed(cause).all()
    if unprompted or not structure.needs_infected(cause):
        return [None]
    infected = set(structure.infected)
    if act.by and set(act.by) <= infected:
        return [act.layer]
    return [each.layer for each in cause.observables if each.by and set(each.by) <= infected]
