"""Reduction of a model to two states, by its linear response and its linear noise approximation.

A case k recovers at the rate 1, and infects a healthy node i at the rate

    W[i, k] exp(-Σ_l M[i, l] x_l),

where x_l is 1 if l is infected. W is the next-generation matrix. M says how a case shields others,
as by warning them, and M[i, i] how its node stays protected afterwards. At rest this process obeys

    log ρ_i - log(1 - ρ_i) - log (Wρ)_i + (Mρ)_i = log β_i.

So M follows from the response ∂ρ_i / ∂log β_l of the model's own mean field. The model may also
fluctuate ν times as much as this process does, at the same response. One case of the process then
stands for ν true ones, which multiplies 1 + M by ν.

References
----------
After N. G. van Kampen, Stochastic Processes in Physics and Chemistry (North-Holland, 1992),
chapter X, for the fluctuations.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import solve_continuous_lyapunov, solve_discrete_lyapunov
from scipy.sparse.csgraph import connected_components

from ..errors import ConvergenceError
from ..methods.mean_field.onset import mean_field
from ..methods.mean_field.system import MeanField
from ..numerics.arrays import Floats, Integers
from ..numerics.power_iteration import PowerStep, perron_of_map
from ..numerics.tolerances import COMPLEX_STEP, REDUCED_CLOSURE
from .branching import Branching

#: A node with less than this share of the highest prevalence is left out.
_NEGLIGIBLE = 1e-4
#: Nodes with the same contacts form one class if their rates agree to within this share.
_ALIKE = 0.1
#: The relative rise in β that gives the direction in which it pushes the shares.
_STEP = 1e-5
#: A pair closure whose rates must be raised by more than this factor has no threshold.
_LARGEST_SCALE = 1e6


@dataclass(frozen=True, eq=False)
class Reduced:
    """The process, for classes of nodes that have the same contacts, and so none with each other.

    `rates` is W, `shielding` is M between two nodes, `self_shielding` its diagonal, and `noise`
    is ν. `prevalence` is that of the mean field.
    """

    sizes: Floats
    rates: Floats
    shielding: Floats
    self_shielding: Floats
    prevalence: Floats
    noise: float = 1.0

    def pair_threshold(self) -> float:
        """The factor on W at which the pair closure of this process has its threshold.

        While few are infected, an edge with the rates w and w' has both ends infected with the
        chance (w ρ_k + w' ρ_i) / (2 + w + w').
        """
        count = len(self.sizes)

        def step(vector: Floats) -> PowerStep:
            """The vector has the factor, ρ, and the chance of i given that k is infected."""
            scale, infected = vector[0], vector[1 : count + 1]
            given = vector[count + 1 :].reshape(count, count)
            if not scale < _LARGEST_SCALE:
                raise ConvergenceError("The pair closure of the reduced process has no threshold.")
            rates = scale * self.rates * np.exp(-self.self_shielding[:, None] * given)
            inflow = rates * infected
            given = np.minimum((inflow + inflow.T) / (2 + rates + rates.T) / infected, 1)
            after = (inflow * (1 - given)) @ self.sizes
            growth = (self.sizes * infected) @ after / (self.sizes @ infected**2)
            # Half steps keep a bipartite network from alternating.
            mode = infected + after / growth
            mode /= mode.max()
            image = np.concatenate([[scale / np.sqrt(growth)], mode, given.ravel()])
            weights = np.concatenate([[1 / scale], np.ones(count), np.tile(mode, count)])
            return PowerStep(np.log(growth), image, weights, abs((image - vector) * weights).max())

        start = np.concatenate([[1], self.prevalence / self.prevalence.max(), np.zeros(count**2)])
        return float(perron_of_map(step, start, REDUCED_CLOSURE).image[0])


def classes(infections: sparse.csr_array, prevalence: Floats) -> Integers:
    """Each node's class, or -1 outside the component that holds the most infection."""
    part = connected_components(infections, directed=False)[1]
    kept = part == np.bincount(part, prevalence).argmax()
    kept &= prevalence > _NEGLIGIBLE * prevalence[kept].max()
    # Two rows have the same mean of these irregular numbers only if they are proportional.
    marks, keys = np.sin(np.arange(1.0, len(kept) + 1) ** 2), []
    for matrix in (infections, infections.T):
        totals = (matrix @ np.ones(len(kept)))[kept] + 1e-300
        keys += [((matrix @ marks)[kept] / totals).round(10), (np.log(totals) / _ALIKE).round()]
    found = np.full(len(kept), -1)
    found[kept] = np.unique(keys, axis=1, return_inverse=True)[1].ravel()
    return found


def reduced(branching: Branching, value: float, labels: Integers) -> Reduced:
    """From the mean field's endemic state at this value, for the `classes` in `labels`."""
    endemic = _LinearisedState(branching, value, labels)
    count, sizes, prevalence = endemic.count, endemic.sizes[: endemic.count], endemic.prevalence
    inverse_response = np.linalg.inv(endemic.response())
    between_classes = endemic.means.T @ (branching.infections @ endemic.means)
    rates, from_left_out = np.hsplit(between_classes[:count] * branching.threshold, [count])
    shielding = inverse_response - np.diag(1 / (prevalence * (1 - prevalence)))
    shielding += rates * sizes / (rates @ (sizes * prevalence))[:, None]
    # Next to a node that is left out, its missing cases over a tiny prevalence would pass for M.
    shielding[from_left_out.any(axis=1)] = 0

    own_covariance = solve_continuous_lyapunov(
        prevalence[:, None] * inverse_response, np.diag(2 * prevalence / sizes)
    )
    noise = endemic.variance() / float(sizes @ own_covariance @ sizes)
    if not noise > 0:
        raise ConvergenceError("The mean field's endemic state is not stable.")
    diagonal = np.diag(shielding)
    off_diagonal = (shielding - np.diag(diagonal)) / sizes
    self_shielding = noise * (1 + diagonal) - 1
    return Reduced(sizes, rates, noise * off_diagonal, self_shielding, prevalence, noise)


class _LinearisedState:
    """The mean field near its endemic state, in the shares by [state but the first, class].

    The nodes that are left out can still pass on awareness, so they form a class after the others.
    """

    def __init__(self, branching: Branching, value: float, labels: Integers):
        problem, parameter = branching.problem, branching.parameter
        self.system = mean_field(problem, problem.values(**{parameter: value}))
        self.faster = mean_field(problem, problem.values(**{parameter: value * (1 + _STEP)}))
        self.continuous, self.shares = branching.continuous, self.system.at_rest()
        self.infected = np.isin(self.system.states, problem.model.structure.carriers)
        self.count = labels.max() + 1
        members = np.eye(self.count + (labels.min() < 0))[labels]
        self.sizes = members.sum(axis=0)
        self.means = members / self.sizes
        self.prevalence = (self.infected @ self.shares @ self.means)[: self.count]
        self.jacobian = _jacobian(self.system, self.shares, members)
        self.moves = node_moves(self.system, self.shares)
        #: The derivative of each class's prevalence in the shares.
        change_by_state = self.infected[1:] - 1.0 * self.infected[0]
        self.to_prevalence = np.kron(change_by_state, np.eye(self.count, len(self.sizes)))

    def response(self) -> Floats:
        """∂ρ_i / ∂log β_l, for a rise in the new cases. In discrete time β outgrows them."""
        shares, infected, count = self.shares, self.infected, self.count
        infections = self.moves[~infected][:, infected]
        incidence = np.einsum("si,sti->i", shares[~infected], infections) @ self.means
        change = (self.faster.advance(shares) - self.system.advance(shares)) @ self.means
        change = change[1:, :count] * incidence[:count] / (infected @ change[:, :count])
        forcing = np.vstack([np.eye(len(self.sizes), count) * row for row in change])
        return np.asarray(-self.to_prevalence @ np.linalg.solve(self.jacobian, forcing))

    def variance(self) -> float:
        """That of the number of cases, from Lyapunov's equation."""
        jacobian, by_node = self.jacobian, _diffusion(self.shares, self.moves, self.continuous)
        by_class = np.einsum("xyi,ic,cd->xcyd", by_node, self.means, np.diag(1 / self.sizes))
        diffusion = by_class[1:, :, 1:].reshape(jacobian.shape)
        if self.continuous:
            covariance = solve_continuous_lyapunov(jacobian, -diffusion)
        else:
            covariance = solve_discrete_lyapunov(jacobian + np.eye(len(jacobian)), diffusion)
        to_cases = self.sizes[: self.count] @ self.to_prevalence
        return float(to_cases @ covariance @ to_cases)


def _jacobian(system: MeanField, shares: Floats, members: Floats) -> Floats:
    """Of the change in the shares, by [state, class]. The first state takes up the rest."""
    columns, means = [], members / members.sum(axis=0)
    for state in range(1, len(shares)):
        for member in members.T:
            step = np.zeros(shares.shape, complex)
            step[0], step[state] = -1j * COMPLEX_STEP * member, 1j * COMPLEX_STEP * member
            columns.append((system.advance(shares + step).imag[1:] @ means).ravel())
    steps = system.structure.clock == "discrete"
    return np.transpose(columns) / COMPLEX_STEP - steps * np.eye(len(columns))


def node_moves(system: MeanField, shares: Floats) -> Floats:
    """[source, target, node]: the rates, or the chances in a step."""
    moves = np.zeros((len(shares), *shares.shape))
    for (source, target), move in system.moves_at(system.messages(shares)).items():
        moves[system.states.index(source), system.states.index(target)] = move
    return moves


def _diffusion(shares: Floats, moves: Floats, continuous: bool) -> Floats:
    """[state, state, node]: the covariance that a node's own moves add in a unit of time."""
    jumps = np.eye(len(shares))[None] - np.eye(len(shares))[:, None]
    found = np.einsum("si,sti,stx,sty->xyi", shares, moves, jumps, jumps, optimize=True)
    if not continuous:
        drifts = np.einsum("sti,stx->sxi", moves, jumps)
        found -= np.einsum("si,sxi,syi->xyi", shares, drifts, drifts)
    return found
