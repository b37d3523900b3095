"""What a model on a network asks of a method or an engine."""

from ...common.features import Feature
from ...networks import Multiplex
from ...networks.errors import warn
from ...theory.declaration.acts import act_of
from ...theory.declaration.model import Model
from ...theory.errors import ModelError
from .rates import Network


def needs(model: Model, network: Network) -> frozenset[str]:
    """The features of both. A layer that the network lacks is an error."""
    found = model.features | network.features(model.structure.layers)
    if model.clock == "continuous" and (stepped := found & {Feature.ACTIVITY, Feature.SNAPSHOTS}):
        raise ModelError(
            f"{model.name} is in continuous time, but {min(stepped)} change once in each step. "
            "Use a model in discrete time, such as model.discretised(dt)."
        )
    for cause in model.structure.causes:
        act = act_of(cause)
        counted = [each.layer for each in cause.observables if each.layer]
        if act.layer and not act.in_groups:
            counted.append(act.layer)
        for layer in counted:
            if Feature.GROUPS in network.features([layer]):
                raise ModelError(
                    f"The {layer} layer is made of groups, so it has no neighbours for '{cause}'. "
                    "Use theory.group on it, or give the layer as edges."
                )
        if act.in_groups and Feature.GROUPS not in network.features([str(act.layer)]):
            raise ModelError(
                f"'{cause}' needs groups, but the {act.layer} layer has none. Give it as "
                "networks.Groups(...) or networks.Groups.triangles(graph)."
            )
    return found


def warn_of_layers(model: Model, network: Network) -> None:
    """Point out the layers that the model may not use as its author meant."""
    _warn_of_empty_layers(model, network)
    quorums = (act.quorum for act in map(act_of, model.structure.causes) if act.quorum)
    for layer in dict.fromkeys(quorum.count.layer for quorum in quorums):
        if Feature.WEIGHTS in network.features([layer]):
            warn(
                f"The {layer} layer has weights, but the fraction rule of {model.name} counts "
                "each neighbour once. For neighbours who act by their weight, write "
                f'theory.contact(rate, layer="{layer}", by=...), whose rate may hold theory.weight.'
            )


def _warn_of_empty_layers(model: Model, network: Network) -> None:
    """Nobody can be infected along a layer without edges, which is seldom what was meant."""
    causes = [cause for move in model.structure.infections for cause in move.causes]
    routes = [cause.layer for cause in causes]
    routes += [each.layer for cause in causes if not cause.layer for each in cause.observables]
    if not (isinstance(network, Multiplex) or network.tabulated):
        return
    for layer in dict.fromkeys(filter(None, routes)):
        if not network.degree(layer).any():
            warn(
                f"{model.name} infects along the {layer} layer, which has no edges. Give it some "
                f"with {layer}=PATH or Multiplex({layer}=...), or use Multiplex.identical(graph)."
            )
