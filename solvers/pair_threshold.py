"""The pair closure linearised at its disease-free state.

Nothing in the closure subtracts, so its own map at an infection of 1e-100 is the linearisation,
to every digit. That map is homogeneous, though not quite linear: what an infected node hears
depends on its neighbours' states given that it is infected. Its growth is found by power
iteration. On a network each pass is condensed into a sparse node-to-node matrix, whose
eigenvector corrects the amplitudes, so hubs and separate components do not slow it down.
"""

from collections.abc import Callable, Mapping

import numpy as np
from scipy import sparse

from ..theory.awareness import without_disease
from ..theory.chain import require_threshold
from ..theory.transitions import Cause
from .arithmetic import ratio
from .errors import ConvergenceError
from .fixed_point import EXTINCT, Blocks
from .next_generation import Growth
from .pair import Pair
from .perron import perron
from .rates import CauseValues

_AMPLITUDE = 1e-100
#: Messages below this are of first order in the infection.
_FIRST_ORDER = 1e-50
_TOLERANCE = 1e-9
_PASSES = 3000

Values = Mapping[Cause, CauseValues]


class PairOnset:
    """A small infection on the disease-free state, which each pass shapes further."""

    def __init__(self, pair: Pair):
        require_threshold(pair.structure)
        self.pair = pair
        self.nodes, joints = _disease_free(pair)
        seed = pair.states.index(pair.structure.seed)
        for joint in joints:
            own, other = joint.sum(axis=1), joint.sum(axis=0)
            joint[:, seed] = _AMPLITUDE * own
            joint[seed] = _AMPLITUDE * other
        seeded = self.nodes.copy()
        seeded[seed] = _AMPLITUDE
        self.messages = pair.messages(seeded, joints)
        infections = pair.structure.infections
        self.local = not pair.pooled and all(c.layer for t in infections for c in t.causes)

    def growth(self) -> Growth:
        """The growth at the pair's present values."""
        before = np.inf
        for _ in range(_PASSES):
            factor, change = self._pass()
            if factor == 0 or max(change, abs(factor / before - 1)) < _TOLERANCE:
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
            value = min(value / factor, most)
            if value < 1e-12 * guess:
                return 0.0, self._result(factor, 0.0)
        raise _unsettled(error)

    def _result(self, factor: float, residual: float) -> Growth:
        infected = np.isin(self.pair.states, self.pair.structure.infected)
        return Growth(factor, self.pair.nodes(self.messages)[infected].sum(axis=0), residual)

    def _pass(self) -> tuple[float, float]:
        """One pass: the growth factor, and the relative change of the infection's shape."""
        pair, old = self.pair, self.messages
        new = pair.update(old)
        before, after = self._pressures(old), self._pressures(new)
        pressure = self._by_site(before, old)
        image = self._by_site(after, new)
        if not image.any():
            return 0.0, 0.0
        factor = float(image @ pair.weights / (pressure @ pair.weights))
        scales: list = [_AMPLITUDE / image.max()] * len(new)
        if self.local:
            factor, amplitude = self._coarse(pressure, after, image)
            gain = np.where(pressure > 0, ratio(amplitude, factor * pressure), scales[0])
            by_kind = [gain[each.neighbour] for each in pair.links]
            scales[: len(pair.slots)] = [by_kind[kind] for kind, _ in pair.slots]
        scaled = [np.where(x < _FIRST_ORDER, x * s, x) for x, s in zip(new, scales, strict=True)]
        # Half a step damps the swing between the two sides of a bipartite layer.
        self.messages = (
            scaled if self.local else [(a + b) / 2 for a, b in zip(old, scaled, strict=True)]
        )
        shaped = self._by_site(self._pressures(scaled), scaled)
        return factor, float(np.abs(shaped - pressure).max() / shaped.max())

    def _pressures(self, messages: Blocks) -> Blocks:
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

    def _by_site(self, pressures: Blocks, messages: Blocks) -> np.ndarray:
        pair, sites = self.pair, len(self.pair.weights)
        total = np.zeros(sites)
        for each, pressure in zip(pair.links, pressures, strict=True):
            total += each.by_site(pressure, sites)
        if pair.global_ and not self.local:
            shares = zip(pair.states, messages[len(pair.slots) :], strict=False)
            total += sum(share[0] for state, share in shares if state in pair.structure.infected)
        return total

    def _coarse(
        self, pressure: np.ndarray, after: Blocks, image: np.ndarray
    ) -> tuple[float, np.ndarray]:
        """The eigenpair of the matrix that takes each node's pressure to its neighbours'."""
        links = [(each, u) for each, u in zip(self.pair.links, after, strict=True) if u.any()]
        rows = np.concatenate([each.owner for each, _ in links])
        columns = np.concatenate([each.neighbour for each, _ in links])
        entries = np.concatenate([u for _, u in links]) * ratio(pressure > 0, pressure)[columns]
        matrix = sparse.csr_array((entries, (rows, columns)), shape=(len(image),) * 2)
        plain = image / image.max()
        factor, vector = perron(matrix.dot, len(image), start=plain)
        vector /= vector.max()
        # Where the eigenvector is lost in rounding, plain iteration keeps the shape.
        faint = np.clip(plain, 1e-100, 1e-9) * (plain > 0)
        return factor, _AMPLITUDE * np.where(vector > 1e-9, vector, faint)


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
