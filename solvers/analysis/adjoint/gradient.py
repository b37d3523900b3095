"""The derivatives in every node's fields, carried back to nodes' parameters and edges' weights."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np
import sympy as sp
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, lgmres

from ....common.features import Feature
from ....networks import Multiplex
from ....networks.frozen import find_layer
from ....theory.declaration.acts import act_of
from ....theory.declaration.observables import Neighbours, Sender, weight
from ....theory.equations.program import Program
from ....theory.equations.quantities import Parameter
from ....theory.equations.request import Request
from ....theory.errors import MethodError
from ...equations.neighbours import Neighbourhoods
from ...errors import ConvergenceError
from ...numerics.arrays import Floats
from ...problem import Problem
from .instant import Part


@dataclass(frozen=True)
class Gradient:
    """A result's derivatives.

    `adjoint` solves for their parts, with the equations of a request. For the threshold of a
    `parameter` those are of the growth, which the threshold moves so as to keep.
    """

    problem: Problem
    adjoint: Callable[[Request], list[Part]]
    parameter: str | None = None
    _solved: dict[Request, list[Part]] = field(default_factory=dict)

    @property
    def network(self) -> Multiplex:
        return cast(Multiplex, self.problem.network)

    @property
    def instants(self) -> int:
        """How many states of the system went into them."""
        return len({instant.time for instant, _ in self._parts(self._request())})

    def checked(self) -> "Gradient":
        """Itself, once the adjoint is known to have a solution."""
        self._parts(self._request())
        return self

    def by_node(self, name: str) -> Floats:
        structure, request = self.problem.model.structure, self._request()
        quorums = filter(None, (act_of(cause).quorum for cause in structure.causes))
        if any(name == x.name for each in quorums for x in each.level.free_symbols):
            raise MethodError(
                f"{name} is the level of a fraction rule, which moves the result in jumps. "
                "Give it a value for each node, and compare results."
            )
        if name in self._of_senders() - request.by_node:
            raise MethodError(
                f"The edited equations have one {name} for all senders. Give it its values by node "
                "before you derive them."
            )
        return _by_node(self._parts(request), name, len(self.network))

    def by_edge(self, layer: str) -> sparse.csr_array:
        layer = find_layer(layer, self.network.layers)
        self._require_weights(layer)
        found = sparse.csr_array((len(self.network),) * 2)
        for instant, weights in self._parts(self._request(layer)):
            fields, program = instant.fields, instant.system.program
            pulled = fields.pull_back(weights, [layer])
            for variable, step in program.steps.items():
                weighs = step.layers[:1] == (layer,) and any(x.has(weight) for x in step.parts)
                if weighs and variable in pulled:
                    slopes = cast(Neighbourhoods, fields.carrier(variable)).by_edge()
                    found += sparse.diags_array(pulled[variable]) @ slopes
        directed = Feature.DIRECTIONS in self.network.features([layer])
        return sparse.csr_array(found.T if directed else found + found.T)

    def _require_weights(self, layer: str) -> None:
        structure = self.problem.model.structure
        if without := self.network.features([layer]) & {Feature.GROUPS, Feature.ACTIVITY}:
            raise MethodError(
                f"The {layer} layer has no edges: {min(without)} have none. Use by_node."
            )
        along = [c for c in structure.causes if act_of(c).along_edges and c.layer == layer]
        if not along and any(x.layer == layer for x in structure.causes + structure.observables):
            raise MethodError(
                f"On the {layer} layer neighbours are only counted, which takes no notice of an "
                "edge's weight. Remove edges, and compare results."
            )
        if along and Feature.WEIGHTS not in self._request(layer).features_of(layer):
            raise MethodError(
                f"The edited equations have no weights on the {layer} layer. Give it weights, "
                "derive the equations with network=, and edit them again."
            )

    def _request(self, weighted: str | None = None) -> Request:
        """The equations in which each sender has its own parameters, and each edge a weight.

        Weights make an average over counts far dearer, so such a layer gets them only if asked.
        """
        request, causes = self.problem._request, self.problem.model.structure.causes
        if self.problem._is_edited:
            return self.problem._equations.request
        contacts = [cause for cause in causes if act_of(cause).along_edges]
        dear = {c.layer for c in contacts if c.rate.has(Neighbours) and not request.mean_counts}
        kinds = dict(request.layers)
        for layer in dict.fromkeys(str(cause.layer) for cause in contacts):
            cheap = layer == weighted or layer not in dear
            if cheap and Feature.ACTIVITY not in request.features_of(layer):
                kinds[layer] = request.features_of(layer) | {Feature.WEIGHTS}
        return replace(
            request, by_node=request.by_node | self._of_senders(), layers=tuple(kinds.items())
        )

    def _of_senders(self) -> frozenset[str]:
        model = self.problem.model
        senders = (each for each in model.structure.observables if isinstance(each, Sender))
        return frozenset(each.of.name for each in senders).intersection(model.parameters)

    def _parts(self, request: Request) -> list[Part]:
        if request not in self._solved:
            parts = self.adjoint(request)
            self._solved[request] = parts if self.parameter is None else self._at_threshold(parts)
        return self._solved[request]

    def _at_threshold(self, parts: list[Part]) -> list[Part]:
        name = str(self.parameter)
        if not (slope := _by_node(parts, name, len(self.network)).sum()):
            raise MethodError(f"The growth does not change with {name} at the threshold.")
        return [(at, {x: each / -slope for x, each in weights.items()}) for at, weights in parts]


def _by_node(parts: list[Part], name: str, nodes: int) -> Floats:
    found = np.zeros(nodes)
    for instant, weights in parts:
        program = instant.system.program
        for variable in (x for x, given in program.inputs.items() if given == Parameter(name)):
            _require_fixed_pools(instant.system.program, variable, name)
            found += instant.fields.pull_back(weights, [variable]).get(variable, 0)
    if not np.isfinite(found).all():
        raise MethodError(f"The rates have no finite derivative in {name} here. Move it a bit.")
    return found


def _require_fixed_pools(program: Program, variable: sp.Symbol, name: str) -> None:
    for message in program.messages.values():
        if program.resting_on([variable]) & {message.weights, *message.classes}:
            raise MethodError(
                f"There are no derivatives by node in {name}, which is taken at the sender on "
                f"{Feature.ACTIVITY}. Give it a value for each node, and compare results."
            )


def solved(fed_back: Callable[[Floats], Floats], source: Floats) -> Floats:
    """y = source + fed_back(y)."""
    if not source.any():
        return source

    def apply(flat: Floats) -> Floats:
        return flat - fed_back(flat.reshape(source.shape)).ravel()

    scale, matrix = np.abs(source).max(), LinearOperator((source.size,) * 2, apply, dtype=float)
    found, failed = lgmres(matrix, source.ravel() / scale, rtol=1e-10, maxiter=200)
    if failed:
        raise ConvergenceError(
            "The derivatives by node and by edge do not converge. Some process may be right at its "
            "own threshold. Move its rate a little."
        )
    return scale * found.reshape(source.shape)
