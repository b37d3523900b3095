"""The Poisson-binomial law of several counts, by convolution, for many sites at once.

The law grows by one neighbour at a time: P'(n) = Σ_o c_o P(n - step_o) over that neighbour's
outcomes o. Going back through the neighbours then gives, for each of them, the mean of a function
given its outcome. Sites with about as many neighbours share a grid, on which they advance together.

References
----------
After Barlow and Heidtmann, IEEE Trans. Reliability 33, 322 (1984), for the convolution, and the
forward-backward algorithm in Rabiner, Proc. IEEE 77, 257 (1989).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add, mul

import numpy as np

from .arithmetic import binomial, is_precise
from .arrays import Array, Integers, Mask, Numbers

#: An average of this many terms takes about a second and two gigabytes.
MOST_TERMS = 3e7
#: A cell of a grid costs this much less than a term, since it is neither stored nor looked up.
_CELLS_PER_TERM = 50
#: The largest number of neighbours on a grid, over the smallest.
_SPREAD = 1.3
#: Up to so many cells, an operation on a grid costs no more than calling it.
_SMALL_GRID = 1000
#: Neighbours times cells times outcomes where edges differ in their outcomes: of one site (2 GB),
#: and of all (some seconds an average).
_MOST_FOR_SITE, _MOST_PRODUCTS = 2.5e8, 2e9


class TooManyCounts(ValueError):
    """An exact average is out of reach."""

    def __init__(self, terms: float, limit: float = MOST_TERMS):
        self.terms = terms
        super().__init__(
            f"The exact average over the neighbours' counts takes about {terms:.0e} terms, and "
            f"the limit is {limit:.0e}: hubs have very many combinations of several counts. "
            'Use fewer counts in one rate, closure="mean", or the simulator.'
        )


def ragged_range(sizes: Integers) -> tuple[Integers, Integers]:
    """The row and the place in it of each entry, for rows of these sizes laid end to end."""
    rows = np.repeat(np.arange(len(sizes)), sizes)
    return rows, np.arange(len(rows)) - (np.cumsum(sizes) - sizes)[rows]


@dataclass(frozen=True)
class _Grid:
    """Sites that advance together. No count of theirs leaves a table of this `shape`."""

    sites: Integers
    shape: tuple[int, ...]
    #: By turn and site: whether the site has one more neighbour, and where its chances stand.
    present: Mask
    places: Integers


class Kind:
    """Neighbours that have the same possible outcomes.

    Parameters
    ----------
    number
        How many of them each site has.
    outcomes
        For each outcome, the 0 or 1 that it adds to each count. List the outcome that adds
        nothing too, if it can happen. The chances of the outcomes add up to 1.
    by_edge
        Whether each neighbour has its own chances, listed site after site as in a CSR matrix.
        Otherwise a site's neighbours are alike, and a chance is given by site, or once for all.
    reach
        With `by_edge`: which outcomes each neighbour can have, by [outcome, edge]. By default all.
    flags
        With `reach`: so many of the last counts stop at 1, and only say whether any neighbour has
        added to them. A flag has two values at any degree, so it costs a hub next to nothing.
    """

    def __init__(
        self,
        number: Integers,
        outcomes: Sequence[Sequence[int]],
        by_edge: bool = False,
        reach: Mask | None = None,
        flags: int = 0,
    ):
        self.number, self.by_edge = np.asarray(number).astype(np.int64), by_edge
        self.outcomes, self._reach = np.array(outcomes, dtype=np.int32), reach
        # The grid's axes: how often the second of two outcomes occurs, or the distinct counts.
        self._steps: Integers
        two_outcomes = len(self.outcomes) <= 2 and reach is None
        if two_outcomes:
            self._steps = np.arange(len(self.outcomes))[:, None]
        elif reach is None:
            self._steps, axis_of = np.unique(self.outcomes, axis=1, return_inverse=True)
        else:
            self._steps, axis_of = self.outcomes, np.arange(self.outcomes.shape[1])
        self._axes = self._steps.shape[1]
        self._row = np.unique(self.number, return_inverse=True)[1]
        #: The largest value on each axis, by site.
        self._most = self._largest(flags)
        #: The site of each entry of the law, in rising order.
        self.sites, self._points = self._entries_of_alike() if reach is None else self._entries()
        #: How many combinations of counts each site has, and where they start in the law.
        self.sizes: Integers = np.bincount(self.sites, minlength=len(self.number))
        self.starts: Integers = np.cumsum(self.sizes) - self.sizes
        #: `counts[c, entry]` for each entry of the law.
        self.counts: Integers
        if two_outcomes:
            rest = (self.number[self.sites] - self._points).astype(np.int32)
            self.counts = (
                self.outcomes[0, :, None] * rest + self.outcomes[-1, :, None] * self._points
            )
        else:
            self.counts = self._points[axis_of.ravel()]

    @property
    def products(self) -> Array:
        """By site, about how many products a mean given each neighbour takes."""
        return (self.number + 1) * np.prod(self._most + 1.0, axis=0) * len(self.outcomes)

    @property
    def batches(self) -> int:
        """The number of grids, on each of which some sites advance together."""
        return len(self._grids)

    def law(self, chances: Sequence[Numbers]) -> Array:
        """The chance of each combination of counts, site after site."""
        if len(self.outcomes) == 1 and _shared(chances):
            return np.reshape(chances[0], -1) ** self.number
        if not self.by_edge and len(self.number) > self._row.max() + 1 and _shared(chances):
            distinct, entries = self._distinct
            return distinct.law(chances)[entries]
        if not self.by_edge and len(self.outcomes) == 2:
            failure, success = (c if np.size(c) == 1 else np.take(c, self.sites) for c in chances)
            return binomial(self._points[0], self.number[self.sites], success, failure)
        law: Array = np.empty(len(self.sites), _common_type(chances))
        for grid, (entries, cells) in zip(self._grids, self._cells, strict=True):
            law[entries] = self._convolved(grid, chances, law.dtype).ravel()[cells]
        return law

    def given(self, values: Array, chances: Sequence[Numbers]) -> list[Array]:
        """For each outcome, the mean of `values[entry]` given that one neighbour has it."""
        if len(self.outcomes) == 1:
            return [np.repeat(values, self.number) if self.by_edge else values * (self.number > 0)]
        if not self.by_edge and len(self.outcomes) == 2:
            successes, others = self._points[0], self.number[self.sites] - 1
            failure, success = (c if np.size(c) == 1 else np.take(c, self.sites) for c in chances)
            laws = (binomial(successes - own, others, success, failure) for own in (0, 1))
            return [np.add.reduceat(values * law, self.starts) for law in laws]
        return list(self.means(values[None], chances)[1][0])

    def means(
        self, values: Array, chances: Sequence[Numbers], compiled: bool = False
    ) -> tuple[Array, Array]:
        """The means of `values[function, entry]` by [function, site], and those given that one
        neighbour has an outcome by [function, outcome, edge or site].

        The law of the earlier neighbours is kept, and the later ones are averaged out backwards.
        `compiled` needs a `reach`, and leaves 0 for the outcomes that a neighbour cannot have.
        """
        dtype = _common_type([values, *chances])
        size = self.number.sum() if self.by_edge else len(self.number)
        whole: Array = np.zeros((len(values), len(self.number)), dtype)
        given = np.zeros((len(values), len(self.outcomes), size), dtype)
        if compiled:
            from .count_kernel import forward_backward

            listing = self.number, self.starts, self.sizes, self._points, self._most
            numbers: list[Array] = [np.asarray(each, dtype) for each in (chances, values)]
            forward_backward(*listing, self._steps, self._reach, *numbers, whole, given)
            return whole, given
        axes = tuple(range(1, self._axes + 1))
        for grid, (entries, cells) in zip(self._grids, self._cells, strict=True):
            turns = list(zip(*self._turns(grid, chances), strict=True))
            earlier = [np.ones((1,) * self._axes + (len(grid.sites),), dtype)]
            for turn in turns[:-1]:
                earlier.append(self._with_one_more(earlier[-1], turn, grid.shape))
            later: Array = np.zeros((len(values), *grid.shape, len(grid.sites)), dtype)
            later.reshape(len(values), -1)[:, cells] = values[:, entries]
            for n in reversed(range(len(turns))):
                law, here = earlier.pop(), grid.present[n]
                shifted = self._shifted(later, law.shape[:-1])
                means = [(law * part).sum(axis=axes) for part in shifted[: len(self.outcomes)]]
                given[..., grid.places[n, here]] = np.stack(means, axis=1)[..., here]
                later = reduce(add, map(mul, turns[n], shifted))
            whole[:, grid.sites] = later.reshape(len(values), -1)
        return whole, given

    def includes(self, outcome: int) -> Mask:
        """The entries of the law that can occur with some neighbour in this outcome."""
        fewer = Kind(np.maximum(np.unique(self.number) - 1, 0), self.outcomes.tolist())
        shape = (self._row.max() + 1, *[self.number.max() + 2] * self._axes)
        grown = (fewer.sites, *(fewer._points + self._steps[outcome][:, None]))
        own = np.ravel_multi_index((self._row[self.sites], *self._points), shape)
        return np.isin(own, np.ravel_multi_index(grown, shape)) & (self.number[self.sites] > 0)

    def _convolved(self, grid: _Grid, chances: Sequence[Numbers], dtype: np.dtype) -> Array:
        table = np.ones((1,) * self._axes + (len(grid.sites),), dtype)
        for turn in zip(*self._turns(grid, chances), strict=True):
            table = self._with_one_more(table, turn, grid.shape)
        return table

    def _with_one_more(
        self, table: Array, chances: Sequence[Array], shape: tuple[int, ...]
    ) -> Array:
        """What would leave the `shape` stays at its border."""
        *widths, sites = table.shape
        grown = np.zeros((*(width + 1 for width in widths), sites), table.dtype)
        for step, chance in zip(self._padded_steps, chances, strict=True):
            grown[_window(step, widths)] += chance * table
        for axis, most in enumerate(shape):
            if widths[axis] == most:
                turned = grown.swapaxes(0, axis)
                turned[-2] += turned[-1]
                grown = turned[:-1].swapaxes(0, axis)
        return grown

    def _shifted(self, values: Array, widths: Sequence[int]) -> list[Array]:
        """For each step, `values[function, ...]` where it leads from a table of these widths."""
        for axis, width in enumerate(widths, 1):
            if values.shape[axis] == width:
                values = values.take(np.arange(width + 1), axis, mode="clip")
        return [values[:, *_window(step, widths)] for step in self._padded_steps]

    @cached_property
    def _padded_steps(self) -> list[tuple[int, ...]]:
        """The outcomes' steps, and then one that adds nothing, unless an outcome does so."""
        steps = [tuple(step) for step in self._steps.tolist()]
        return steps + [(0,) * self._axes] * all(map(any, steps))

    def _turns(self, grid: _Grid, chances: Sequence[Numbers]) -> list[Array]:
        """Each step's chance by turn and site. A site without a further neighbour stays put."""
        still = self._padded_steps.index((0,) * self._axes)
        padded = [*chances, False][: len(self._padded_steps)]
        return [
            np.where(grid.present, c if np.size(c) == 1 else np.take(c, grid.places), n == still)
            for n, c in enumerate(padded)
        ]

    def _largest(self, flags: int) -> Integers:
        if self._reach is None:
            return np.broadcast_to(self.number, (self._axes, len(self.number)))
        owners = np.repeat(np.arange(len(self.number)), self.number)
        adds = self._steps.T @ self._reach > 0
        most = np.array([np.bincount(owners[each], minlength=len(self.number)) for each in adds])
        most[self._axes - flags :] = np.minimum(most[self._axes - flags :], 1)
        return most

    def _entries(self) -> tuple[Integers, Integers]:
        """The sites and the grid points that the outcomes within `reach` can lead to."""
        products = self.products
        if products.max() > _MOST_FOR_SITE or products.sum() > _MOST_PRODUCTS:
            raise TooManyCounts(products.sum(), _MOST_PRODUCTS)
        found = []
        for grid in self._grids:
            table = self._convolved(grid, list(np.asarray(self._reach)), np.dtype(bool))
            *points, column = np.nonzero(table)
            found.append(np.array([grid.sites[column], *points], np.int32))
        entries = np.concatenate(found, axis=1)
        entries = entries.take(np.argsort(entries[0], kind="stable"), axis=1)
        return entries[0], entries[1:]

    def _entries_of_alike(self) -> tuple[Integers, Integers]:
        """The same where all neighbours can have all outcomes, so that only their number counts."""
        if self._axes > 1 or (self.by_edge and len(self.outcomes) > 1):
            cells = np.sum((self.number + 1.0) ** (self._axes + 1)) / (self._axes + 1)
            if cells > _CELLS_PER_TERM * MOST_TERMS:
                raise TooManyCounts(cells / _CELLS_PER_TERM)
        points = list(self._possible(np.unique(self.number)))
        lengths = np.array([each.shape[1] for each in points])
        if (terms := lengths[self._row].sum()) > MOST_TERMS:
            raise TooManyCounts(terms)
        sites, within = ragged_range(lengths[self._row])
        first = (np.cumsum(lengths) - lengths)[self._row]
        return sites, np.concatenate(points, axis=1)[:, first[sites] + within]

    def _possible(self, numbers: Integers) -> Iterator[Integers]:
        """The grid points that each of these rising numbers of neighbours can reach."""
        if len(self.outcomes) <= 2:
            most = numbers * (len(self.outcomes) - 1)
            yield from (np.arange(n + 1, dtype=np.int32)[None] for n in most)
            return
        reached = np.ones((1,) * self._axes, bool)
        for number in numbers:
            while (width := len(reached)) <= number:
                reached, before = np.zeros((width + 1,) * self._axes, bool), reached
                for step in self._steps:
                    reached[_window(step, before.shape)] |= before
            yield np.array(np.nonzero(reached), dtype=np.int32)

    @cached_property
    def _distinct(self) -> tuple["Kind", Integers]:
        """One site for each number of neighbours, and where its law holds each of our entries."""
        kind = Kind(np.unique(self.number), self.outcomes.tolist())
        shift = kind.starts[self._row] - self.starts
        return kind, np.arange(len(self.sites)) + shift[self.sites]

    @cached_property
    def _grids(self) -> list[_Grid]:
        # The most neighbours with which all sites together still make a small grid.
        few = (_SMALL_GRID / len(self.number)) ** (1 / self._axes) - 1
        sizes = self.number[None] if self._reach is None else np.vstack([self.number, self._most])
        bands = np.ceil(np.log1p(np.maximum(sizes, few)) / np.log(_SPREAD))
        band = np.ravel_multi_index(tuple(bands.astype(int)), (int(bands.max()) + 1,) * len(bands))
        first_edge = np.cumsum(self.number) - self.number
        grids = []
        for sites in (np.flatnonzero(band == each) for each in np.unique(band)):
            turn = np.arange(self.number[sites].max())[:, None]
            present = turn < self.number[sites]
            places = present * (first_edge[sites] + turn if self.by_edge else sites)
            grids.append(_Grid(sites, tuple(self._most[:, sites].max(axis=1) + 1), present, places))
        return grids

    @cached_property
    def _cells(self) -> list[tuple[Integers, Integers]]:
        """For each grid: its entries of the law, and where they lie in its flattened table."""
        found: list[tuple[Integers, Integers]] = []
        for grid in self._grids:
            column, within = ragged_range(self.sizes[grid.sites])
            entries = self.starts[grid.sites][column] + within
            point = (*self._points[:, entries], column)
            found.append((entries, np.ravel_multi_index(point, (*grid.shape, len(grid.sites)))))
        return found


def _window(step: Sequence[int], widths: Sequence[int]) -> tuple[slice, ...]:
    return tuple(slice(start, start + width) for start, width in zip(step, widths, strict=True))


def _shared(chances: Sequence[Numbers]) -> bool:
    return all(np.size(chance) == 1 for chance in chances)


def _common_type(arrays: Sequence[Numbers]) -> type:
    if any(map(is_precise, arrays)):
        return object
    return complex if any(map(np.iscomplexobj, arrays)) else float
