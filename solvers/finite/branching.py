"""A small outbreak as a multitype branching process, from the mean field's linearisation.

An infected node at site i in state s starts a line that never dies out with the chance u[s, i].
Let h[s, i] be the rate at which it infects others whose lines never die out. Then

    0 = Σ_t T[s, t] (u[t, i] - u[s, i]) + h[s, i] (1 - u[s, i])

in continuous time, where T holds the node's own moves and u = 0 in the healthy states. In discrete
time 1 - u[s, i] = (1 - Σ_t T[s, t] u[t, i]) exp(-h[s, i]), and exp(-h) is a product over the
neighbours.

References
----------
After K. B. Athreya and P. E. Ney, Branching Processes (Springer, 1972), chapter V.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ...networks import Multiplex
from ...theory.errors import MethodError
from ...theory.methods.builtin import BY_DEGREE, BY_NODE
from ..abrupt import infected_at_rest
from ..inputs.occupancy import site_weights
from ..methods.mean_field.linear import linearised
from ..methods.mean_field.next_generation import gains, growth_of
from ..methods.mean_field.onset import mean_field, onset
from ..numerics.arithmetic import firing, log_escape
from ..numerics.arrays import Array, Floats
from ..numerics.fixed_point import Blocks, fixed_point
from ..numerics.markov import RESTART
from ..numerics.tolerances import ESTIMATE
from ..problem import Problem
from .cycles import Contacts


@dataclass(frozen=True)
class Transmission:
    """One route by which the states marked in `by` infect.

    `slopes[j, e]` is the field at site j per unit of the entry e of a message, and `inflows[t, j]`
    what a unit of that field brings into state t. A message has an entry for each node, or else
    `pool[e, i]` is the part that site i has in it.
    """

    by: Floats
    slopes: sparse.csr_array
    inflows: Floats
    pool: sparse.csr_array | None


class Branching:
    """The process at the disease-free state, for a `parameter` that scales every infection rate.

    `threshold` is the mean field's, and `mode` has the infected at each site there.
    """

    def __init__(self, problem: Problem, parameter: str):
        self.parameter = parameter
        by_node = isinstance(problem.network, Multiplex)
        self.problem = replace(problem, method=BY_NODE if by_node else BY_DEGREE, options={})
        values = self.values = problem.values(**{parameter: 1.0})
        healthy = self.healthy = mean_field(self.problem, values, healthy=True)
        rest = onset(self.problem, values)
        if (found := rest.shares) is None or rest.period != 1:
            raise MethodError(
                f"Without the disease {problem.model.name} does not come to rest, so an outbreak "
                "is no simple branching process. Use the simulators in betac.validation."
            )
        shares = found[[problem.model.states.index(state) for state in healthy.states]]
        self.shares = found
        self.messages = healthy.messages(shares)
        linear = linearised(healthy, self.messages, shares)
        self.states, self.continuous = linear.infected, linear.continuous
        self.weights = site_weights(problem.network)
        sites = len(self.weights)
        self.gains = gains(linear)
        growth = growth_of(self.gains, healthy.mixing)
        self.threshold, self.mode = float(growth.threshold), growth.mode * np.ones(sites)
        #: [site, state, state]: minus the generator of a node's own moves, or a step's chances.
        self.moves = np.zeros((sites, len(self.states), len(self.states)))
        for (source, target), move in linear.moves.items():
            row = self.moves[:, self.states.index(source)]
            if self.continuous:
                row[:, self.states.index(source)] += move
            if target in self.states:
                row[:, self.states.index(target)] += -move if self.continuous else move
        self.transmissions = [
            Transmission(
                np.isin(self.states, by).astype(float),
                slope.matrix(sites),
                np.array([route.inflows.get(s, 0) * np.ones(sites) for s in self.states]),
                view.matrix() if slope.edges is None else None,
            )
            for route in linear.routes
            for (view, by), slope in route.slopes
        ]

    @property
    def along_edges_only(self) -> bool:
        return all(route.pool is None for route in self.transmissions)

    def endemic(self, value: float, tolerance: float = ESTIMATE) -> Floats:
        """[infected state, site], in the mean field's steady state with the most infection."""
        system = mean_field(self.problem, self.problem.values(**{self.parameter: value}))
        if (shares := system.nearly_at_rest(tolerance)) is not None:
            return shares[np.isin(system.states, self.states)]
        return infected_at_rest(self.problem, self.parameter, value)

    def survival(self, value: float, tolerance: float = ESTIMATE) -> Floats:
        """u[state, site], at this value of the parameter."""
        identity = np.eye(len(self.states))

        def update(blocks: Blocks) -> Blocks:
            rate = self._success_rate(blocks[0].reshape(len(self.states), -1), value).T
            if self.continuous:
                success = rate
                matrix = self.moves + identity * (rate + RESTART)[:, None]
            else:
                success = np.asarray(firing(-rate))
                matrix = identity - (1 - success)[:, :, None] * self.moves * (1 - 1e-15)
            if len(self.states) == 1:  # LAPACK would be called once for each site.
                return [success[:, 0] / matrix[:, 0, 0]]
            return [np.linalg.solve(matrix, success[:, :, None])[:, :, 0].T.ravel()]

        start = np.ones(len(self.states) * len(self.weights))
        return fixed_point(update, [start], tolerance)[0].reshape(len(self.states), -1)

    def turnover(self, infected: Floats, survival: Floats, value: float) -> float:
        """The rate at which the `infected[state, site]` would be replaced at the threshold."""
        weighted = infected * self.weights
        new_lines = np.sum(weighted * self._success_rate(survival, value))
        return float(new_lines / np.sum(weighted * survival) * self.threshold / value)

    def _success_rate(self, survival: Array, value: float) -> Array:
        """h[state, site]"""
        total = np.zeros_like(survival)
        for route in self.transmissions:
            lines = value * (route.inflows * survival).sum(axis=0)
            if route.pool is not None:
                sent = route.pool.T @ (route.slopes.T @ (self.weights * lines)) / self.weights
            elif self.continuous:
                sent = route.slopes.T @ lines
            else:
                terms = route.slopes.data * np.repeat(lines, np.diff(route.slopes.indptr))
                sent = np.zeros_like(total[0])
                np.add.at(sent, route.slopes.indices, -log_escape(terms))
            total += np.outer(route.by, sent)
        return total

    @cached_property
    def infections(self) -> sparse.csr_array:
        """[target, source]: the next-generation matrix of the infections along edges."""
        sites = len(self.weights)
        parts = (
            sparse.diags_array(gain.time_in(gain.channel[1]) * np.ones(sites))
            @ gain.slope.matrix(sites)
            for gain in self.gains
            if gain.slope.edges is not None
        )
        found = sparse.csr_array(sum(parts, sparse.csr_array((sites, sites))))
        found.eliminate_zeros()
        return found

    @cached_property
    def contacts(self) -> Contacts | None:
        """The infections along edges, if there are any that go both ways."""
        return Contacts.of(self.infections)
