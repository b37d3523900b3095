"""Iterating the compiled map, for several sets of values side by side."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import partial

import numpy as np

from .....common import progress
from .....common.features import Feature
from .....networks import Multiplex
from .....theory.declaration.structure import Structure
from .....theory.declaration.transitions import Cause
from ....inputs.rates import Values
from ....numerics.arrays import Floats, Integers, Mask
from ....numerics.tolerances import EXTINCT
from .program import Program, program

#: What the kernel takes. Anything else is left to NumPy.
FEATURES = frozenset(
    {
        *(Feature.DISCRETE, Feature.CONTINUOUS, Feature.BRANCHING, Feature.COMPETING),
        *(Feature.BY_NODE, Feature.CORE, Feature.NAMED_LAYERS, Feature.DIRECTIONS),
    }
)
#: The values in a register: all registers together then fit in the first cache.
_WIDTH = 128
#: The relative distance from the fixed point at which the iteration ends.
_CLOSE = 1e-13
#: Newton's method in NumPy costs about as much as this many passes.
_MOST_PASSES = 2000
#: The passes between two looks at how the lanes converge.
_STRIDE = 4
#: Two estimates of what is left that differ by less than this share are trusted.
_STEADY = 0.3


@dataclass(frozen=True)
class Reached:
    """`messages[message, node]`, and `shares[state, node]` if they are at the fixed point."""

    messages: Floats
    shares: Floats | None


def program_for(
    structure: Structure, healthy: bool, values: Sequence[Values], in_time: bool = False
) -> Program:
    by_node = (c for c in values[0] if any(np.ndim(each[c].rate) for each in values))
    return program(structure, healthy, tuple(by_node), in_time)


def iterate(
    code: Program, network: Multiplex, values: Sequence[Values], start: Floats
) -> list[Reached]:
    """Each set of values is a lane, and begins at `start[message, node]`."""
    lanes = _Lanes(code, network, values, start)
    found: dict[int, Reached] = {}
    for passes in range(_STRIDE, _MOST_PASSES + 1, _STRIDE):
        for _ in range(_STRIDE - 2):
            lanes.one_pass()
        (before, earlier), last = lanes.one_pass(), lanes.messages.copy()
        change, peak = lanes.one_pass()
        with np.errstate(all="ignore"):
            # Each change is `ratio` times the last, so `ahead` times the last one is yet to come.
            ratio = np.minimum(np.nan_to_num(change / before), 1 - 1 / _MOST_PASSES)
            ahead = ratio / (1 - ratio)
        dying = (peak < 0.01 * EXTINCT) & (peak <= earlier)
        # A tenth of the change is added, for a ratio that is small by chance.
        done = ((change * (0.1 + ahead) <= _CLOSE * peak) | (change <= 1e-15 * peak) | dying).all(0)
        failed = ~np.isfinite(lanes.means).all(axis=0) | (passes == _MOST_PASSES)
        if (ended := done | failed).any():
            for number, reached in lanes.finish(np.flatnonzero(ended), peak > EXTINCT, done):
                finite = np.isfinite(reached.messages).all()
                found[number] = reached if finite else Reached(start, None)
        if ended.all():
            break
        lanes.leap(last, ahead, (change < before) & ~ended)
        if ended.any():
            lanes.keep(np.flatnonzero(~ended))
    return [found[number] for number in range(len(values))]


class Motion:
    """The equations of motion of a program that is `in_time`, as a function of the shares.

    It is called many thousand times, so the kernel's arrays are laid out once.
    """

    def __init__(self, code: Program, network: Multiplex, values: Values, states: tuple[str, ...]):
        from .kernel import one_pass

        rows = [[state in by for state in states] for by in code.messages]
        self._sums = np.reshape(np.array(rows, float), (-1, len(states)))
        self._messages = np.zeros((len(rows), len(network)))
        lanes = _Lanes(code, network, [values], self._messages)
        loaded = np.concatenate([lanes.rates[:, :, 0], np.zeros((len(states), len(network)))])
        self._shares, registers = loaded[len(lanes.rates) :], np.empty((code.registers, _WIDTH))
        registers[: len(lanes.inputs)] = lanes.inputs
        pairs = zip(code.messages, self._messages, strict=True)
        self._means = [(registers[code.inputs[by]], own) for by, own in pairs if by in code.inputs]
        given = code.table, registers, 1, lanes.starts, lanes.senders, loaded, self._messages
        self._run = partial(one_pass, *given, np.zeros((3, len(rows), _WIDTH)))

    def __call__(self, shares: Floats) -> Floats:
        self._shares[:], after = shares, np.empty(shares.shape)
        np.maximum(self._sums @ shares, 0, out=self._messages)
        for register, message in self._means:
            register[:] = message.mean()
        progress.step()
        self._run(after)
        return after


class _Lanes:
    def __init__(self, code: Program, network: Multiplex, values: Sequence[Values], start: Floats):
        self.code, self.numbers, size = code, np.arange(len(values)), len(network)
        self.starts, self.senders = _stacked(network, code.layers)
        self.messages = np.repeat(start[:, :, None], len(values), axis=2)
        self.means = self.messages.mean(axis=1)
        self.ahead = np.zeros_like(self.means)
        self.inputs = np.zeros((len(code.inputs), len(values)))
        for key, register in code.inputs.items():
            if isinstance(key, float):
                self.inputs[register] = key
            elif isinstance(key, Cause):
                self.inputs[register] = [each[key].rate for each in values]
        self.rates = np.empty((len(code.by_node), size, len(values)))
        for rates, cause in zip(self.rates, code.by_node, strict=True):
            rates[:] = np.transpose([np.broadcast_to(each[cause].rate, size) for each in values])

    def keep(self, lanes: Integers) -> None:
        for name in ("numbers", "messages", "means", "inputs", "rates", "ahead"):
            setattr(self, name, np.take(getattr(self, name), lanes, axis=-1))

    def leap(self, last: Floats, ahead: Floats, shrinking: Mask) -> None:
        """Sum the geometric series of each message that moves one way at a steady ratio (Aitken).

        No message more than halves or doubles, so none leaps to the root that has no infection.
        """
        steady = shrinking & (np.abs(ahead - self.ahead) < _STEADY * ahead) & (ahead > 0.05)
        self.ahead = np.where(steady, 0, ahead)
        for message, lane in zip(*np.nonzero(steady), strict=True):
            now = self.messages[message, :, lane]
            step = now - last[message, :, lane]
            now[:] = np.clip(now + ahead[message, lane] * step, now / 2, np.minimum(2 * now, 1))
            self.means[message, lane] = now.mean()

    def one_pass(self, shares: Floats | None = None) -> tuple[Floats, Floats]:
        """The largest change and the largest value, by message and lane."""
        from .kernel import one_pass

        code, (count, size, lanes) = self.code, self.messages.shape
        for by, mean in zip(code.messages, self.means, strict=True):
            if by in code.inputs:
                self.inputs[code.inputs[by]] = mean
        block = max(_WIDTH // lanes, 1)
        registers, tallies = (
            np.empty((code.registers, block, lanes)),
            np.zeros((3, count, block, lanes)),
        )
        registers[: len(self.inputs)] = self.inputs[:, None]
        shares = np.empty((0, size, lanes)) if shares is None else shares
        arrays = map(_merged, (self.rates, self.messages, tallies, shares))
        progress.step()
        one_pass(code.table, _merged(registers), lanes, self.starts, self.senders, *arrays)
        self.means = tallies[2].sum(axis=1) / size
        return tallies[0].max(axis=1), tallies[1].max(axis=1)

    def finish(self, lanes: Integers, alive: Mask, done: Mask) -> list[tuple[int, Reached]]:
        """One more pass gives the shares of these lanes, with what has died out at exactly 0."""
        last = copy(self)
        last.keep(lanes)
        kept = (alive | ~done)[:, lanes]
        last.messages *= kept[:, None]
        last.means *= kept
        shares = np.empty((self.code.states, *last.messages.shape[1:]))
        last.one_pass(shares)
        last.messages *= kept[:, None]
        return [
            (
                int(number),
                Reached(last.messages[..., n], shares[..., n].copy() if done[lane] else None),
            )
            for n, (lane, number) in enumerate(zip(lanes, last.numbers, strict=True))
        ]


def _merged(array: Floats) -> Floats:
    """With the lanes of one node after another on the last axis."""
    return array.reshape(*array.shape[:-2], array.shape[-2] * array.shape[-1])


def _stacked(network: Multiplex, layers: list[str]) -> tuple[Integers, Integers]:
    """Where each node's senders start on each layer, in one array of them all."""
    matrices = [network.static(name).incoming for name in layers]
    starts, offset = np.empty((len(layers), len(network) + 1), np.int64), 0
    for row, matrix in zip(starts, matrices, strict=True):
        row[:], offset = matrix.indptr + np.int64(offset), offset + matrix.nnz
    return starts, np.concatenate([*(m.indices for m in matrices), [0]], dtype=np.int32)
