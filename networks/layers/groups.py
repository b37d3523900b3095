"""A layer of groups: a hypergraph, or the simplices of a simplicial complex."""

from collections.abc import Hashable, Iterable
from dataclasses import asdict
from functools import cached_property
from itertools import chain

import numpy as np
from scipy.sparse import csr_array

from ...common.arguments import Seed, is_number
from ...common.features import Feature
from ..errors import NetworkError, generator, whole_number
from ..frozen import Summary, degree_statistics, digest
from ..generators.tuples import random_groups
from ..limits import check_size
from .adjacency import Cleaning, canonical, frozen
from .connections import Connections, row_lengths
from .raw import Labels, Source, is_graph
from .static import Layer


class Groups(Connections):
    """Groups of any size, for the cause `theory.group`.

    A group that is given twice counts once, and a group of one member is dropped.

    Parameters
    ----------
    groups : iterable of tuples, or XGI hypergraph
        The members of each group, by label. A dict from each group's name to its members will
        do too.

    Attributes
    ----------
    members, memberships : csr_array
        Row g lists the members of group g; row i lists the groups of node i.
    sizes, degree : ndarray
        The lengths of those rows.

    Examples
    --------
    >>> from betac.networks import Groups
    >>> groups = Groups([("Ann", "Bob", "Cy"), ("Cy", "Di")])
    >>> groups.nodes, groups.degree.tolist()
    (('Ann', 'Bob', 'Cy', 'Di'), [1, 1, 2, 1])
    """

    _FIELDS = ("members", "cleaning")

    members: csr_array

    def __init__(self, groups: Iterable[Iterable[Hashable]] | Source) -> None:
        declared, listed = _listed(groups)
        try:
            labels = tuple(dict.fromkeys(chain(declared, *listed)))
        except TypeError:
            raise NetworkError("A group's members are labels, such as numbers or text.") from None
        position = dict(zip(labels, range(len(labels)), strict=True))
        kept: dict[frozenset, list[int]] = {}
        for group in listed:
            if len(key := frozenset(group)) < len(group):
                twice = next(member for member in group if group.count(member) > 1)
                raise NetworkError(f"The group {group!r} repeats {twice!r}. List each member once.")
            if len(group) > 1:
                kept[key] = [position[member] for member in group]
        alone = sum(len(group) < 2 for group in listed)
        flat = np.fromiter(chain.from_iterable(kept.values()), np.int32)
        members = _members(flat, np.fromiter(map(len, kept), np.int64), len(labels))
        cleaning = Cleaning(loops_dropped=alone, duplicates_merged=len(listed) - alone - len(kept))
        self.__setstate__(
            {"labels": labels, "numbered": False, "members": members, "cleaning": cleaning}
        )

    @classmethod
    def triangles(cls, layer: Source) -> "Groups":
        """A group for every three nodes that are all joined to each other.

        Parameters
        ----------
        layer : NetworkX graph, square array, DataFrame or Layer
            Its weights and directions play no part.

        Returns
        -------
        Groups

        Examples
        --------
        >>> import networkx as nx
        >>> from betac.networks import Groups
        >>> Groups.triangles(nx.complete_graph(4)).sizes.tolist()
        [3, 3, 3, 3]
        """
        from .kernels import triangles

        edges = layer if isinstance(layer, Layer) else Layer(layer, False, False)
        # With each edge pointing to its end of higher degree, no hub has a long row to search.
        rank = np.argsort(np.argsort(np.diff(edges.joined.indptr), kind="stable"))
        u, v = edges.joined.tocoo().coords
        up = rank[u] < rank[v]
        upward = canonical(csr_array((np.ones(up.sum()), (u[up], v[up])), edges.joined.shape))
        count = triangles(upward.indptr, upward.indices, np.empty((0, 3), np.int32))
        check_size(3 * count, "edges")
        found = np.empty((count, 3), np.int32)
        triangles(upward.indptr, upward.indices, found)
        return of_rows(edges.labels, [found], edges.numbered)

    @classmethod
    def random(cls, n: int, mean_degree: float, *, size: int = 3, rng: Seed = None) -> "Groups":
        """Different groups of one size, each drawn evenly from the nodes 0 to n - 1.

        Parameters
        ----------
        n : int
            The number of nodes.
        mean_degree : float
            How many groups a node is in, on average. There are n · mean_degree / size groups,
            rounded to a whole number.
        size : int
            The members of each group.
        rng : int or Generator, optional

        Returns
        -------
        Groups

        Examples
        --------
        >>> from betac.networks import Groups
        >>> Groups.random(300, 2, rng=1).members.shape
        (200, 300)
        """
        n, size = whole_number("n", n, least=1), whole_number("size", size, least=2)
        check_size(n, "nodes")
        if not (is_number(mean_degree) and mean_degree >= 0):
            raise NetworkError(f"mean_degree must be 0 or more, not {mean_degree!r}.")
        check_size(n * mean_degree, "edges")
        rows = random_groups(n, round(n * mean_degree / size), size, generator(rng))
        return of_rows(range(n), [rows], numbered=True)

    @property
    def features(self) -> frozenset[Feature]:
        return frozenset({Feature.GROUPS})

    @cached_property
    def memberships(self) -> csr_array:
        return frozen(canonical(self.members.T))

    @cached_property
    def sizes(self) -> np.ndarray:
        return row_lengths(self.members)

    @cached_property
    def degree(self) -> np.ndarray:
        return row_lengths(self.memberships)

    @cached_property
    def by_size(self) -> dict[int, np.ndarray]:
        """For each size, how many groups of that size each node is in."""
        sizes = np.flatnonzero(np.bincount(self.sizes)).tolist()
        return {size: row_lengths(self.members[self.sizes == size].T.tocsr()) for size in sizes}

    @cached_property
    def fingerprint(self) -> str:
        return digest(self.members.shape, self.members.indptr, self.members.indices)

    def summary(self) -> Summary:
        """Counts, sizes and degree statistics, and what was dropped from the source."""
        found: Summary = {"kind": "groups", "groups": len(self.sizes)}
        if len(self.sizes):
            found |= {"mean_size": float(self.sizes.mean()), "max_size": int(self.sizes.max())}
        return found | (degree_statistics(self.degree) if len(self) else {}) | asdict(self.cleaning)

    def _moved(self, places: np.ndarray, nodes: Labels) -> dict[str, object]:
        return {"members": _members(places[self.members.indices], self.sizes, len(nodes))}


def of_rows(labels: Labels, blocks: list[np.ndarray], numbered: bool = False) -> Groups:
    """The Groups of arrays with a row of node numbers for each group, taken as they are."""
    flat = np.concatenate([np.empty(0, np.int32), *(block.ravel() for block in blocks)])
    sizes = np.repeat([block.shape[1] for block in blocks], [len(block) for block in blocks])
    members = _members(flat, sizes, len(labels))
    return Groups.assembled(labels=labels, numbered=numbered, members=members, cleaning=Cleaning())


def _members(flat: np.ndarray, sizes: np.ndarray, n: int) -> csr_array:
    starts = np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])
    return canonical(csr_array((np.ones(len(flat)), flat, starts), shape=(len(sizes), n)))


def _listed(groups: Source) -> tuple[Iterable[Hashable], list[tuple]]:
    """The nodes that the source declares, and its groups."""
    declared = ()
    if hasattr(getattr(groups, "edges", None), "dimembers"):
        raise NetworkError(
            "Groups have no direction. To drop it, give Groups(hypergraph.edges.members())."
        )
    if hasattr(getattr(groups, "edges", None), "members"):  # An XGI hypergraph.
        declared, groups = groups.nodes, groups.edges.members()
    elif isinstance(groups, dict):
        groups = groups.values()
    elif isinstance(groups, np.ndarray):
        groups = groups.tolist()
    elif is_graph(groups):
        raise NetworkError("A graph has no groups. For its triangles, use Groups.triangles(graph).")
    if isinstance(groups, str) or not isinstance(groups, Iterable) or hasattr(groups, "columns"):
        raise NetworkError(
            "Groups takes a list with the members of each group, such as [(0, 1, 2), (2, 3)], "
            f"not a {type(groups).__name__}."
        )
    return declared, [_as_tuple(group) for group in groups]


def _as_tuple(group: object) -> tuple:
    if isinstance(group, str | bytes) or not isinstance(group, Iterable):
        raise NetworkError(f"A group is a tuple of its members, such as (0, 1, 2), not {group!r}.")
    if isinstance(group, set | frozenset):  # A set of text has another order in each process.
        return tuple(sorted(group, key=lambda member: (type(member).__name__, str(member))))
    return tuple(group.tolist() if isinstance(group, np.ndarray) else group)
