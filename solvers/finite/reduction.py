"""Any declared model on a small network, reduced to nodes that are only infected or healthy.

A case k recovers at the rate 1, and infects a healthy node i at the rate

    W[i, k] exp(-Σ_l M[i, l] x_l),

where x_l is 1 if l is infected. W is the next-generation matrix. M says how a case shields others,
as by warning them, and M[i, i] how its node stays protected afterwards. At rest this process obeys

    log ρ_i - log(1 - ρ_i) - log (Wρ)_i + (Mρ)_i = log β_i.

So M follows from the response ∂ρ_i / ∂log β_l of the model's own mean field. The model may also
fluctuate ν times as much as this process does, at the same response. One case of the process then
stands for ν true ones, which multiplies 1 + M by ν.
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
from .branching import Branching

#: A node with less than this share of the highest prevalence is left out.
_NEGLIGIBLE = 1e-4
#: Nodes with the same contacts form one class if their rates agree to within this share.
_ALIKE = 0.1
_COMPLEX_STEP, _STEP = 1e-30, 1e-5
_TOLERANCE, _MOST_STEPS = 1e-6, 5000


@dataclass(frozen=True, eq=False)
class Reduced:
    """The process, for classes of nodes that have the same contacts, and so none with each other.

    `rates` is W, `shielding` is M between two nodes, `lingering` its diagonal, and `noise` is ν.
    `prevalence` is that of the mean field.
    """

    sizes: Floats
    rates: Floats
    shielding: Floats
    lingering: Floats
    prevalence: Floats
    noise: float = 1.0

    def pair_threshold(self) -> float:
        """The factor on W at which the pair closure of this process has its threshold.

        While few are infected, an edge with the rates w and w' has both ends infected with the
        chance (w ρ_k + w' ρ_i) / (2 + w + w').
        """
        scale, infected = 1.0, self.prevalence
        both: Floats = np.zeros_like(self.rates)
        for _ in range(_MOST_STEPS):
            rates = scale * self.rates * np.exp(-self.lingering[:, None] * both)
            inflow = rates * infected
            both = np.minimum((inflow + inflow.T) / (2 + rates + rates.T) / infected, 1)
            after = (inflow * (1 - both)) @ self.sizes
            growth = float((self.sizes * infected) @ after / (self.sizes @ infected**2))
            if abs(after - infected).max() < _TOLERANCE * infected.max():
                return scale
            infected, scale = (infected + after / growth) / 2, scale / np.sqrt(growth)
            if not scale < 1 / _TOLERANCE:
                break
        raise ConvergenceError("The pair closure of the reduced process has no threshold.")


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
    problem, count = branching.problem, labels.max() + 1
    system, faster = (
        mean_field(problem, problem.values(**{branching.parameter: value * x}))
        for x in (1, 1 + _STEP)
    )
    shares, infected = system.at_rest(), np.isin(system.states, problem.model.structure.carriers)
    # The nodes that are left out can still pass on awareness, so they form one more class.
    members = np.eye(count + (labels.min() < 0))[labels]
    sizes, means = members.sum(axis=0), members / members.sum(axis=0)
    jacobian = _jacobian(system, shares, members)
    # In discrete time the new cases grow more slowly than β. The push is a rise in the former.
    moves, pushes = (
        node_moves(system, shares),
        (faster.advance(shares) - system.advance(shares)) @ means,
    )
    new = np.einsum("si,sti->i", shares[~infected], moves[~infected][:, infected]) @ means
    pushes = pushes[1:, :count] * new[:count] / (infected @ pushes[:, :count])
    pushes = np.vstack([np.eye(len(sizes), count) * row for row in pushes])
    cases = np.kron(infected[1:] - 1.0 * infected[0], np.eye(len(sizes))[:count])
    response = -cases @ np.linalg.solve(jacobian, pushes)
    inverse, prevalence = np.linalg.inv(response), (infected @ shares @ means)[:count]
    along = (means.T @ (branching.infections @ means))[:count] * branching.threshold
    rates, kept = along[:, :count], sizes[:count]
    shielding = inverse - np.diag(1 / (prevalence * (1 - prevalence)))
    shielding += rates * kept / (rates @ (kept * prevalence))[:, None]
    # Next to a node that is left out, its missing cases over a tiny prevalence would pass for M.
    shielding[along[:, count:].any(axis=1)] = 0

    kicks = np.einsum(
        "xyi,ic,cd->xcyd", _kicks(shares, moves, branching.continuous), means, np.diag(1 / sizes)
    )
    total, kicks = kept @ cases, kicks[1:, :, 1:].reshape(jacobian.shape)
    if branching.continuous:
        covariance = solve_continuous_lyapunov(jacobian, -kicks)
    else:
        covariance = solve_discrete_lyapunov(jacobian + np.eye(len(jacobian)), kicks)
    own = solve_continuous_lyapunov(prevalence[:, None] * inverse, np.diag(2 * prevalence / kept))
    noise = float(total @ covariance @ total / (kept @ own @ kept))
    if not noise > 0:
        raise ConvergenceError("The mean field's endemic state is not stable.")
    lingering = np.diag(shielding)
    between = (shielding - np.diag(lingering)) / kept
    return Reduced(kept, rates, noise * between, noise * (1 + lingering) - 1, prevalence, noise)


def _jacobian(system: MeanField, shares: Floats, members: Floats) -> Floats:
    """Of the change in the shares, by [state, class]. The first state takes up the rest."""
    columns, means = [], members / members.sum(axis=0)
    for state in range(1, len(shares)):
        for member in members.T:
            step = np.zeros(shares.shape, complex)
            step[0], step[state] = -1j * _COMPLEX_STEP * member, 1j * _COMPLEX_STEP * member
            columns.append((system.advance(shares + step).imag[1:] @ means).ravel())
    steps = system.structure.clock == "discrete"
    return np.transpose(columns) / _COMPLEX_STEP - steps * np.eye(len(columns))


def node_moves(system: MeanField, shares: Floats) -> Floats:
    """[source, target, node]: the rates, or the chances in a step."""
    moves = np.zeros((len(shares), *shares.shape))
    for (source, target), move in system.moves_at(system.messages(shares)).items():
        moves[system.states.index(source), system.states.index(target)] = move
    return moves


def _kicks(shares: Floats, moves: Floats, continuous: bool) -> Floats:
    """[state, state, node]: the covariance that a node's own moves add in a unit of time."""
    jumps = np.eye(len(shares))[None] - np.eye(len(shares))[:, None]
    found = np.einsum("si,sti,stx,sty->xyi", shares, moves, jumps, jumps, optimize=True)
    if not continuous:
        drifts = np.einsum("sti,stx->sxi", moves, jumps)
        found -= np.einsum("si,sxi,syi->xyi", shares, drifts, drifts)
    return found
