"""Warnings for where an infection near its threshold is not the theory's one slow variable."""

from collections.abc import Iterator

import numpy as np

from ..errors import ConvergenceError
from ..methods.base import solver_of
from ..methods.mean_field.onset import mean_field
from ..numerics.arrays import Floats
from ..numerics.diagnostics import report_fallback
from ..numerics.perron import perron
from ..numerics.tolerances import COMPLEX_STEP, WARNING_EIGENVALUE
from .basis import Basis, endemic_below
from .branching import Branching
from .cycles import SPARSE, Contacts
from .reduction import node_moves
from .slow_variable import SlowVariable

#: On stars and bipartite graphs the error passes 3% where the mode has fewer nodes than about this.
_LOCALISED = 10
#: On fewer nodes than this the peak is so flat that a small error in its shape moves it far.
_FEWEST_NODES = 13
#: Where following all pairs moves the peak by more than this, it can still be far off.
_LARGE_SHIFT = 0.08
#: The immune time over the time in which an outbreak grows. On complete graphs the peak of SIRS is
#: too low by 0.3 times that or more, so by 3% here.
_WAVES = 0.1
#: The share of cases that stands for a rare disease.
_RARE = 1e-7


def model_warnings(branching: Branching, slow: SlowVariable, abrupt: bool | None) -> Iterator[str]:
    """The caller may know already whether the onset is `abrupt`."""
    if abrupt is None:
        abrupt = _is_abrupt(branching)
    if abrupt:
        yield (
            "The onset is abrupt: a large outbreak persists where a small one dies out. Use "
            'solvers.continuation, and simulate with protocol="survival".'
        )
    if branching.problem.model.aware and 1 - _awareness_gain(branching) < slow.distance:
        yield "Awareness is close to its own threshold, so it fluctuates as slowly as the disease."
    if _immune_time(branching) * slow.chain.turnover * slow.distance > _WAVES:
        yield (
            "Nodes take so long to become susceptible again that the infection comes in waves, "
            "and the value can be far too low. Use validation.simulated_threshold."
        )


def network_warnings(
    basis: Basis, branching: Branching, slow: SlowVariable, stretch: float | None
) -> Iterator[str]:
    """If all pairs were followed, they moved the peak by the factor `stretch`.

    They allow for the parts and cycles of one component, but only in a model of two states. Any
    other is reduced by its mean field, which is at its worst on just these networks.
    """
    has_two_states = len(basis.problem.model.states) == 2
    pairs_suffice = has_two_states and stretch is not None and abs(stretch - 1) < _LARGE_SHIFT
    contacts = branching.contacts
    if contacts is not None:
        yield from _competing_parts(contacts, slow.ratio, pairs_suffice)
    mode = branching.mode if contacts is None else contacts.mode
    participation_ratio = (slow.counts @ mode**2) ** 2 / (slow.counts @ mode**4)
    # Along arcs, the mode also holds the nodes that pass nothing on.
    nodes = min(participation_ratio, slow.chain.effective_nodes(slow.distance))
    if slow.counts.sum() < _FEWEST_NODES:
        yield "On so few nodes the peak is very flat, and the value can be off by 20%."
    elif nodes < _LOCALISED:
        yield f"The first infection rests on about {nodes:.0f} nodes, such as a hub or a clique."
    if contacts is None:
        return
    if contacts.clustered and not pairs_suffice:
        yield (
            "The contacts are sparse and have many triangles, which the theory allows for only "
            "roughly here. Use validation.simulated_threshold."
        )
    neighbours, _ = contacts.neighbourhood
    is_mean_field = not (basis.refinement or solver_of(basis.problem).correlations)
    if is_mean_field and neighbours < SPARSE:
        yield (
            f"It builds on the mean field {basis.name}, which is too low where a case has only "
            f"about {neighbours:.0f} neighbours."
        )


def _competing_parts(contacts: Contacts, ratio: float, pairs_suffice: bool) -> Iterator[str]:
    """Another component is critical before the peak at `ratio`, or any part half way there."""
    second = contacts.second_eigenvalue(elsewhere=True)
    competes = second * ratio > 1
    if not competes:
        second = second if pairs_suffice else contacts.second_eigenvalue()
        competes = second * np.sqrt(ratio) > 1
    if competes:
        yield (
            "Several parts of the network are close to their own thresholds: the next one lies "
            f"only {max(1 / second - 1, 0):.0%} above the first."
        )


def _is_abrupt(branching: Branching) -> bool:
    try:
        return endemic_below(branching.problem, branching.parameter, branching.threshold)
    except ConvergenceError as error:
        report_fallback(f"The onset is taken as continuous, since its check failed. {error}")
        return False


def _awareness_gain(branching: Branching) -> float:
    """The leading eigenvalue of the Jacobian of the disease-free state's own iteration."""
    if not (messages := branching.messages):
        return 0.0
    point = np.concatenate(messages)
    cuts = np.cumsum([len(block) for block in messages])[:-1]

    def product(vector: Floats) -> Floats:
        image = branching.healthy.update(np.split(point + 1j * COMPLEX_STEP * vector, cuts))
        return np.concatenate(image).imag / COMPLEX_STEP

    try:
        return perron(product, len(point), tolerance=WARNING_EIGENVALUE)[0]
    except ConvergenceError as error:
        report_fallback(f"Awareness is taken as far from its threshold, unchecked. {error}")
        return 0.0


def _immune_time(branching: Branching) -> float:
    """How much longer than its infection a typical node is lost to the disease, while that is rare.

    It is ∫ (1 - s(t) / s(∞)) dt less the time infected, where s is the node's mean susceptibility.
    """
    system = mean_field(branching.problem, branching.values)
    infected, weights = np.isin(system.states, branching.states), branching.weights * branching.mode
    shares = system.table(branching.shares) + _RARE * infected[:, None]
    flows = node_moves(system, shares) @ weights / weights.sum()
    entries = flows * np.outer(~infected, infected)
    flows -= entries
    # A rare restart makes the times finite, and leaves their differences as they are.
    restart = _RARE * flows.max()
    times = np.linalg.inv(np.diag(flows.sum(axis=1) + restart) - flows)
    rest, susceptibility = shares @ weights @ times, entries.sum(axis=1)
    rest /= rest.sum()
    if not (usual := rest @ susceptibility) > 0:
        return 0.0
    excess = (rest @ entries / usual - rest) @ times
    return float(-excess @ (susceptibility / usual + infected))
