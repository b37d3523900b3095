"""Convolution by FFT: the moves of a node whose neighbours lie in several blocks.

A cell knows the counts of its own block. Its move is the exact mean over the other blocks, which
are independent given the node's state. Plain contacts need one mean for each block: see
`theory.methods.master_terms`. Any other rate of counts needs the law of the counts in all other
blocks together, which is a convolution, and is taken by Fourier transform.

`numerics.counts` cannot serve here. It builds its laws from independent neighbours, while the law
of a block is itself the unknown. It would also list every combination of the blocks' counts, which
is the cost of the joint form that the blocks are there to avoid.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import fft

from ....theory.declaration.acts import act_of
from ....theory.declaration.observables import Neighbours
from ....theory.declaration.structure import Structure
from ....theory.methods.master_terms import is_plain, move_terms
from ...inputs.rates import Values
from ...numerics.arrays import Array, Floats, Integers, Mask
from ...numerics.compile import compiled
from .cells import Cells
from .firing import GlobalState, Neighbourhoods
from .forms import Form


@dataclass(frozen=True, eq=False)
class Factors:
    """One term of the moves, in numbers.

    `own` is what the cell's own neighbours contribute, if the term has plain contacts. The
    coefficients are [target, class], or where they depend on counts their transforms
    [target, class, frequency].
    """

    source: int
    targets: list[int]
    own: Floats | None
    coefficients: Array


def count_ranges(
    structure: Structure, states: tuple[str, ...], form: Form
) -> dict[Neighbours, int]:
    """The number of values of each count whose law is needed."""
    degrees = form.classes.degrees[~form.joint]
    counts = (n for cause in structure.causes if not is_plain(cause) for n in act_of(cause).counts)

    def largest(count: Neighbours) -> int:
        if set(count.by).isdisjoint(states):
            return 0
        return int((degrees @ form.classes.on(count.layer)).max(initial=0))

    return {count: 1 + largest(count) for count in counts}


class BlockConvolution:
    """The cells of the classes that are not joint.

    The counts whose law is needed are the digits of one number, their *code*. The codes of
    different blocks add up as the counts do, since no digit can overflow.
    """

    def __init__(self, structure: Structure, states: tuple[str, ...], cells: Cells):
        self.structure, self.states, self.cells = structure, states, cells
        self.terms, classes = move_terms(structure, states), cells.classes
        self.classes = np.flatnonzero(~cells.form.joint)
        first = cells.block[cells.joint]
        self.block = cells.block[cells.joint :] - first
        self.owner = np.searchsorted(self.classes, cells.owner[first:])
        self.place, self.copies = cells.place[first:], cells.copies[first:]
        self.ranges = count_ranges(structure, states, cells.form)
        *strides, codes = np.cumprod([1, *self.ranges.values()]).tolist()
        self.strides = dict(zip(self.ranges, strides, strict=True))
        self.codes = fft.next_fast_len(codes, real=True)
        #: [kind, state]: what one neighbour adds to the code.
        self.adds = np.zeros((len(classes.kinds), len(states)), int)
        for n, stride in self.strides.items():
            self.adds += stride * np.outer(classes.on(n.layer), np.isin(states, n.by))
        code = np.tensordot(self.adds, cells.counts[:, :, cells.joint :], 2).astype(int)
        self.entry = self.block * self.codes + code

    def factors(self, values: Values, global_state: GlobalState) -> list[Factors]:
        """Everything that does not depend on the point, but for its `global_state`."""
        cells, discrete = self.cells, self.structure.clock == "discrete"
        by_cell = cells.neighbourhoods(
            self.structure, values, self.states, slice(cells.joint, None)
        )
        by_code = Neighbourhoods(
            self.structure,
            values,
            cells.classes.site[self.classes],
            lambda n: np.arange(self.codes)[:, None] // self.strides[n] % self.ranges[n] * 1.0,
            lambda layer: cells.classes.degrees[self.classes] @ cells.classes.on(layer),
            self._possible,
        )
        others = {s: by_code.firing(cause, global_state) for cause, s in self.terms.others.items()}
        firing = cache(lambda cause: by_cell.firing(cause, global_state))
        found = []
        for term in self.terms.terms:
            each = np.broadcast_arrays(*compiled(term.coefficients)(others), self.classes)[:-1]
            coefficients = np.array(each, float)
            if not coefficients.any():
                continue
            if coefficients.ndim == 3:
                coefficients = fft.rfft(coefficients.swapaxes(1, 2))
            own = [1 - firing(cause) if discrete else firing(cause) for cause in term.contacts]
            found.append(
                Factors(
                    self.states.index(term.source),
                    list(map(self.states.index, term.targets)),
                    np.array(own).prod(axis=0) if own else None,
                    coefficients,
                )
            )
        return found

    def moves(self, factors: list[Factors], point: Floats) -> Floats:
        """[source, target, cell]."""
        cells = self.cells
        totals = cells.by_block(point)[:, cells.block[cells.joint :]]
        given = point[:, cells.joint :] / np.where(totals > 0, totals, 1)
        table = np.zeros((len(point), *given.shape))
        for term in factors:
            means = self._mean(term, given[term.source])
            for target, move in zip(term.targets, means, strict=True):
                table[term.source, target] += move
        # The terms have both signs, and a move that cannot happen is left with their rounding.
        return np.maximum(table, 0, out=table)

    def _mean(self, term: Factors, chances: Floats) -> Floats:
        own = 1.0 if term.own is None else term.own
        coefficients = term.coefficients[:, self.owner]
        if coefficients.ndim == 3:
            laws = np.bincount(self.entry, own * chances, len(self.owner) * self.codes)
            others = self._product_of_others(fft.rfft(laws.reshape(-1, self.codes)))
            means = fft.irfft(coefficients * others.conj(), self.codes)
            return own * means.reshape(len(means), -1).take(self.entry, axis=1)
        if term.own is None:
            return coefficients.take(self.block, axis=1)
        means = np.bincount(self.block, own * chances).astype(float)
        if self.structure.clock == "discrete":
            others = self._product_of_others(means[:, None])[:, 0]
            return own * (coefficients * others).take(self.block, axis=1)
        total = own + self._sum_of_others(means)[self.block]
        return coefficients.take(self.block, axis=1) * total

    def _product_of_others(self, by_block: Array) -> Array:
        copies = by_block ** (self.copies[:, None] - 1)
        places = np.ones((len(self.adds), len(self.classes), by_block.shape[1]), by_block.dtype)
        places[self.place, self.owner] = copies * by_block
        for shift in range(1, len(places)):
            copies *= places[self.place - shift, self.owner]
        return copies

    def _sum_of_others(self, by_block: Floats) -> Floats:
        return np.bincount(self.owner, by_block * self.copies)[self.owner] - by_block

    @cached_property
    def _possible(self) -> Mask:
        """[code, class]: whether some neighbours of such a node have this code."""
        degrees: Integers = self.cells.classes.degrees[self.classes]
        possible = np.zeros((self.codes, len(degrees)), bool)
        possible[0] = True
        for adds, edges in zip(self.adds, degrees.T, strict=True):
            for added in range(edges.max() * adds.any()):
                growing = possible[:, edges > added]
                shifted = [np.roll(growing, add, axis=0) for add in np.unique(adds)]
                possible[:, edges > added] = np.any(shifted, axis=0)
        return possible
