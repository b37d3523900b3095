"""The unknowns of the master equations in one row. A cell is one vector of counts in a block."""

from collections import defaultdict
from functools import cache

import numpy as np
from scipy.special import gammaln, xlogy

from ....theory.declaration.observables import Neighbours
from ....theory.declaration.structure import Structure
from ...inputs.rates import Values
from ...numerics.arrays import Floats, Integers, Mask
from .equations import Layout
from .firing import Neighbourhoods
from .forms import Form


@cache
def compositions(total: int, states: int) -> Integers:
    """[state, vector]: every way to count `total` neighbours by state, in lexicographic order."""
    counts, left = np.zeros((0, 1), int), np.array([total])
    for _ in range(states - 1):
        parent = np.repeat(np.arange(len(left)), left + 1)
        taken = np.arange(len(parent)) - np.searchsorted(parent, parent)
        counts, left = np.vstack([counts[:, parent], taken]), left[parent] - taken
    return np.vstack([counts, left])


@cache
def with_one_more(total: int, states: int) -> Integers:
    """[state, vector of total - 1]: the vector of `total` that has one more in that state."""
    # Taking one away keeps the lexicographic order.
    return np.array([np.flatnonzero(row) for row in compositions(total, states)])


class Cells(Layout):
    """The blocks of a form, laid out for some number of states. The joint classes come first.

    `counts[kind, state, cell]` are a cell's neighbours. Each row of `lines[kind][k]` lists the
    cells of a block with k edges of that kind that differ in the counts of that kind alone.
    """

    def __init__(self, form: Form, states: int):
        self.form, self.states = form, states
        owner, place, edges, copies = form.blocks
        order = np.lexsort((*edges.T, ~form.joint[owner]))
        self.place = place[order]
        shapes = np.column_stack([edges, form.joint[owner]])[order]
        firsts = np.flatnonzero(np.append(True, (shapes[1:] != shapes[:-1]).any(axis=1)))
        lines: list[dict[int, list[Integers]]] = [defaultdict(list) for _ in form.classes.kinds]
        counts, sizes, filled = [], [], 0
        for first, blocks in zip(firsts, np.diff([*firsts, len(shapes)]), strict=True):
            degrees = shapes[first, :-1].tolist()
            vectors = [compositions(k, states) for k in degrees]
            index = np.indices((blocks, *(each.shape[1] for each in vectors)))
            cells = filled + np.arange(index[0].size).reshape(index[0].shape)
            counts.append(np.empty((len(degrees), states, cells.size)))
            for kind, k in enumerate(degrees):
                counts[-1][kind] = vectors[kind][:, index[kind + 1].ravel()]
                if k:
                    rows = np.moveaxis(cells, kind + 1, -1)
                    lines[kind][k].append(rows.reshape(-1, rows.shape[-1]))
            sizes += [cells.size // blocks] * blocks
            filled += cells.size
        self.counts: Floats = np.concatenate(counts, axis=2)
        self.lines = [{k: np.vstack(each[k]) for k in sorted(each)} for each in lines]
        super().__init__(form.classes, sizes, owner[order], copies[order])
        #: The number of cells of the joint classes.
        self.joint = int(form.joint[self.owner][self.block].sum())

    def beside(self, states: Mask) -> Mask:
        return np.asarray(self.counts[:, states].any(axis=(0, 1)))

    def independent(self, shares: Floats) -> Floats:
        ends = self.classes.degrees.T * self.classes.weights
        chances = ends @ shares.T / ends.sum(axis=1, keepdims=True)
        terms = xlogy(self.counts, chances[:, :, None]) - gammaln(self.counts + 1)
        logs = terms.sum(axis=(0, 1)) + gammaln(self.counts.sum(axis=1) + 1).sum(axis=0)
        return shares[:, self.owner[self.block]] * np.exp(logs)

    def neighbourhoods(
        self, structure: Structure, values: Values, states: tuple[str, ...], cells: slice
    ) -> Neighbourhoods:
        """Some of the cells as nodes, with the neighbours that they count."""
        classes, owner = self.classes, self.owner[self.block[cells]]

        @cache
        def count(n: Neighbours) -> Floats:
            counted = np.outer(classes.on(n.layer), np.isin(states, n.by))
            return np.tensordot(counted, self.counts[:, :, cells], 2)

        def degree(layer: str) -> Integers:
            return (classes.degrees @ classes.on(layer))[owner]

        return Neighbourhoods(structure, values, classes.site[owner], count, degree)
