"""The pair closure linearised at its disease-free state.

Nothing in the closure subtracts, so its own map at an infection of 1e-100 is the linearisation,
to every digit. That map is homogeneous, though not quite linear: what an infected node hears
depends on its neighbours' states given that it is infected. Its growth is found by power
iteration, with the shortcuts of `pair_modes`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ....theory.algebra.chain import has_threshold
from ....theory.declaration.awareness import without_disease
from ...errors import ConvergenceError
from ...inputs.rates import Values
from ...numerics.arithmetic import ratio
from ...numerics.fixed_point import EXTINCT, Blocks
from ...numerics.markov import INFINITESIMAL, NEGLIGIBLE
from ..base import Growth
from .modes import FAINT, class_mode, network_mode
from .system import Pair

#: Messages below this are of first order in the infection.
_FIRST_ORDER = 1e-50
_TOLERANCE = 1e-8
_PASSES = 3000
_DYING = 0.02


class PairOnset:
    """A small infection on the disease-free state, which each pass shapes further."""

    def __init__(self, pair: Pair):
        self.pair = pair
        self.nodes, joints = _disease_free(pair)
        self.infected = np.isin(pair.states, pair.structure.infected)
        for joint in joints:
            own, other = joint.sum(axis=1), joint.sum(axis=0)
            joint[:, self.infected] = INFINITESIMAL * own[:, None]
            joint[self.infected] = INFINITESIMAL * other
        seeded = self.nodes.copy()
        seeded[self.infected] = INFINITESIMAL
        self.messages = pair.messages(seeded, joints)
        #: The share of a pass that is taken. It shrinks while the passes swing to and fro.
        self.stride, self.passes, self.swing = 1.0, 0, np.zeros(len(pair.weights))
        infections = pair.structure.infections
        self.from_population = any(c.layer is None for t in infections for c in t.causes)

    def growth(self) -> Growth:
        """The growth at the pair's present values: exact near 1, and rough far from it."""
        before = np.inf
        for _ in range(_PASSES):
            factor, change = self._pass()
            if factor == 0 or max(change, abs(factor / before - 1)) < _TOLERANCE + _far(factor):
                return self._result(factor, change)
            before = factor
        raise _unsettled(change)

    def critical(
        self, values_at: Callable[[float], Values], guess: float, most: float
    ) -> tuple[float, Growth]:
        """The value, up to `most`, of a factor of all infection rates at which the growth is 1.

        The value moves with every pass, so that one iteration finds it and the mode together.
        """
        value = min(guess, most)
        for _ in range(_PASSES):
            self.pair.values = values_at(value)
            factor, change = self._pass()
            error = max(change, abs(factor - 1))
            if error < _TOLERANCE:
                return value / factor, self._result(1.0, error)
            if factor == 0 or (value == most and factor < 1 and change < 0.01 * (1 - factor)):
                return np.inf, self._result(factor, 0.0)
            value = min(value / factor**self.stride, most)
            if value < 1e-12 * guess:
                return 0.0, self._result(factor, 0.0)
        raise _unsettled(error)

    def _result(self, factor: float, residual: float) -> Growth:
        return Growth(factor, self.pair.nodes(self.messages)[self.infected].sum(axis=0), residual)

    def _pass(self) -> tuple[float, float]:
        """One pass: the growth factor, and the relative change of the infection's shape."""
        pair, old = self.pair, self.messages
        new = pair.update(old)
        pressure, image = self._pressure(old), self._pressure(new)
        if not image.any():
            return 0.0, 0.0
        if self.from_population:
            factor = float(image.sum() / pressure.sum())
            new = [_scaled(block, INFINITESIMAL / image.max()) for block in new]
        elif pair.pooled:
            echo = self._pressure(pair.update(old, pooled_above=_FIRST_ORDER))
            weights = pair.weights * self._degrees()
            factor, mode = class_mode(weights, pressure, echo, image)
            new = self._rescaled(new, ratio(INFINITESIMAL * mode, image), mode)
        else:
            factor, mode = network_mode(pair.links, self._flows(new), pressure, image)
            new = self._rescaled(
                new, ratio(INFINITESIMAL * mode * (pressure > 0), factor * pressure), mode
            )
        self.passes += 1
        shaped = self._pressure(new)
        before, self.swing = self.swing, (shaped - pressure) / shaped.max()
        if self.passes > 3 and self.swing @ before < -0.6 * (before @ before):
            self.stride = max(0.8 * self.stride, 0.3)
        if self.stride < 1:
            new = [self.stride * a + (1 - self.stride) * b for a, b in zip(new, old, strict=True)]
        self.messages = new
        return factor, float(np.abs(self.swing).max())

    def _degrees(self) -> Any:
        layers = {c.layer for t in self.pair.structure.infections for c in t.causes}
        return sum(self.pair.network.degree(str(layer)) for layer in layers)

    def _rescaled(self, messages: Blocks, gain: np.ndarray, mode: np.ndarray) -> Blocks:
        """Multiply what is of first order by the gain of the site that it comes from."""
        pair, typical = self.pair, gain[mode.argmax()]
        gain = np.where((gain > 0) & (mode > 0), gain, typical)
        gains = [gain[each.owner if pair.pooled else each.neighbour] for each in pair.links]
        outdated = 0.1 * gain[mode > FAINT].max()
        pulls = []
        for (kind, field), pull in zip(pair.slots, messages, strict=False):
            if field.event[1] in pair.structure.infections:
                # A pull of order 1 acts on a state that only the infection brings about. It is a
                # ratio of two amplitudes, and is dropped for one pass where they have moved apart.
                pull = np.where((pull > _FIRST_ORDER) & (gains[kind] < outdated), 0, pull)
            pulls.append(_scaled(pull, gains[kind]))
        extras = messages[len(pair.slots) :]
        scales = [typical] * (len(pair.states) * pair.has_population) + gains
        return pulls + [_scaled(x, scale) for x, scale in zip(extras, scales, strict=False)]

    def _flows(self, messages: Blocks) -> Blocks:
        """The first-order pull of infection along each half-edge, by kind of link."""
        pair = self.pair
        found = [np.zeros(len(each)) for each in pair.links]
        for (kind, field), pull in zip(pair.slots, messages, strict=False):
            if field.event[1] in pair.structure.infections:
                each = pair.links[kind]
                exposed = self.nodes[pair.states.index(field.state)][each.owner]
                found[kind] += (
                    pull * exposed * pair.direct(field.event, each.layers, None, each.owner)
                )
        return found

    def _pressure(self, messages: Blocks) -> np.ndarray:
        """The first-order infection that reaches each site."""
        pair, sites = self.pair, len(self.pair.weights)
        total = np.zeros(sites)
        for each, flow in zip(pair.links, self._flows(messages), strict=True):
            total += each.by_site(flow, sites)
        if self.from_population:
            shares = zip(pair.states, messages[len(pair.slots) :], strict=False)
            total += sum(share[0] for state, share in shares if state in pair.structure.infected)
        return total


def _far(factor: float) -> float:
    return 1e-3 * min(abs(np.log(factor)), 1)


def _scaled(block: np.ndarray, gain: Any) -> np.ndarray:
    return np.where(block < _FIRST_ORDER, block * gain, block)


def pair_at_rest(pair: Pair) -> np.ndarray:
    """The steady state with the most infection, by state and site.

    As the disease dies out, the states given an infected node tend to 0/0, and Newton's method
    falters. So below the threshold the search ends once little is left.
    """
    if not has_threshold(pair.structure):
        return pair.nodes(pair.solve())
    onset = PairOnset(pair)
    if onset.growth().factor > 1 + 100 * _TOLERANCE:
        nodes = pair.nodes(pair.solve())
        if not nodes[onset.infected].any():
            raise ConvergenceError("The pair closure fell onto an unstable disease-free state.")
        return nodes

    def dying(messages: Blocks) -> bool:
        return bool(pair.nodes(messages)[onset.infected].sum(axis=0).max() < _DYING)

    messages = pair.solve(dying)
    return onset.nodes if dying(messages) else pair.nodes(messages)


def _disease_free(pair: Pair) -> tuple[np.ndarray, Blocks]:
    """The shares and the joints at rest, solved over the disease-free states alone."""
    structure = without_disease(pair.structure)
    by_rate = {(cause.rate, cause.layer): value for cause, value in pair.values.items()}
    values = {cause: by_rate[cause.rate, cause.layer] for cause in structure.causes}
    healthy = Pair(structure, pair.network, values, pair.links)
    messages = [np.where(block > EXTINCT, block, 0) for block in healthy.solve()]
    place = np.array([pair.states.index(state) for state in healthy.states])
    nodes = np.zeros((len(pair.states), len(pair.weights)))
    nodes[place] = healthy.nodes(messages)
    nodes[nodes < NEGLIGIBLE] = 0
    joints = []
    for joint in healthy.joints(messages):
        joints.append(np.zeros((len(nodes), len(nodes), joint.shape[-1])))
        joints[-1][np.ix_(place, place)] = joint
    return nodes, joints


def _unsettled(error: float) -> ConvergenceError:
    return ConvergenceError(
        f"The pair closure's critical mode still changes by {error:.1e} after {_PASSES} passes. "
        "Awareness may be right at its own threshold: move its rate a little."
    )
