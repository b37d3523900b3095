"""Pairs of node numbers into the adjacency matrix of a simple graph, counting what is lost."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass

import numpy as np
from scipy.sparse import csr_array

from ..errors import NetworkError, warn
from ..frozen import read_only
from ..limits import check_size


@dataclass(frozen=True)
class Cleaning:
    """What was done to a layer to make it simple, undirected and unweighted."""

    loops_dropped: int = 0
    duplicates_merged: int = 0
    directions_ignored: int = 0
    weights_ignored: int = 0
    zero_weights_dropped: int = 0
    interlayer_edges_dropped: int = 0


def total(cleanings: list[Cleaning]) -> Cleaning:
    return Cleaning(*map(sum, zip(*map(astuple, cleanings), strict=True)))


def warn_of_losses(
    losses: Mapping[str, Cleaning], weights: bool = True, directions: bool = True
) -> None:
    """One warning for all that was dropped unasked. `losses` has a phrase for each source."""
    lost = {
        "weight": ("weights", [n for n, c in losses.items() if weights and c.weights_ignored]),
        "directed": (
            "directions",
            [n for n, c in losses.items() if directions and c.directions_ignored],
        ),
    }
    if lost := {option: found for option, found in lost.items() if found[1]}:
        what = " and ".join(f"the {kind} of {' and '.join(names)}" for kind, names in lost.values())
        keep, drop = (", ".join(f"{option}={value}" for option in lost) for value in (True, False))
        warn(
            f"{what[0].upper()}{what[1:]} were dropped. To keep them, give "
            f"networks.Layer(source, {keep}); to drop them without this warning, {drop}."
        )


def simplify(
    n: int,
    sources: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray | None = None,
    directed: bool | None = False,
) -> tuple[csr_array, Cleaning]:
    """`directed=None` is for plain lists, which show direction only by giving a pair both ways."""
    check_size(n, "nodes")
    check_size(len(sources), "edges")
    zeros = weighted = 0
    keep = sources != targets
    if weights is not None:
        _check_weights(weights)
        zeros = int(np.count_nonzero(weights == 0))
        keep &= weights != 0
        weighted = int(np.count_nonzero(keep & (weights != 1)))
    loops = len(keep) - int(np.count_nonzero(keep)) - zeros
    if loops or zeros:
        sources, targets = sources[keep], targets[keep]
    arcs = distinct(2 * pair_keys(n, sources, targets) + (sources > targets))
    keys = _without_repeats(arcs >> 1)
    mutual = len(arcs) - len(keys)
    one_way = len(keys) - mutual if directed or (directed is None and mutual) else 0
    duplicates = len(sources) - len(arcs if directed else keys)
    del arcs
    return from_keys(n, keys), Cleaning(loops, duplicates, one_way, weighted, zeros)


def with_weights_or_directions(
    n: int,
    sources: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray | None,
    directed: bool | None,
    *,
    keep_weights: bool,
    keep_directions: bool,
) -> tuple[csr_array, Cleaning]:
    """The matrix whose row i lists who acts on i. `directed` is as in `simplify`.

    The weights of a repeated edge add up. If two opposite arcs become one edge, it takes the
    larger weight, so that a symmetric matrix stays as it is.
    """
    check_size(n, "nodes")
    check_size(len(sources), "edges")
    weights = np.ones(len(sources)) if weights is None else np.asarray(weights, float)
    (_check_kept_weights if keep_weights else _check_weights)(weights)
    zeros = int(np.count_nonzero(weights == 0))
    keep = (sources != targets) & (weights != 0)
    sources, targets, weights = sources[keep], targets[keep], weights[keep]
    ignored = 0 if keep_weights else int(np.count_nonzero(weights != 1))
    if directed is False:
        sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
    values = weights if keep_weights else np.ones(len(weights))
    arcs = csr_array((values, (targets, sources)), shape=(n, n))
    duplicates, one_way = len(sources) - arcs.nnz, 0
    if directed is False or not keep_directions:
        if directed or (directed is None and arcs.multiply(arcs.T).nnz):
            one_way = (arcs != arcs.T).nnz // 2
        arcs = arcs.maximum(arcs.T)
    loops = len(keep) - len(sources) - zeros
    return canonical(arcs, keep_weights), Cleaning(loops, duplicates, one_way, ignored, zeros)


def pair_keys(n: int, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """One number for each unordered pair, in the order of the upper triangle."""
    return np.minimum(sources, targets).astype(np.int64) * n + np.maximum(sources, targets)


def edge_keys(matrix: csr_array) -> np.ndarray:
    return pair_keys(matrix.shape[0], *edge_ends(matrix))


def edge_ends(matrix: csr_array) -> tuple[np.ndarray, np.ndarray]:
    """Each edge once, the lower node first."""
    rows, columns = matrix.tocoo().coords
    upper = rows < columns
    return rows[upper], columns[upper]


def from_keys(n: int, keys: np.ndarray) -> csr_array:
    """The symmetric matrix of sorted, distinct `pair_keys`."""
    starts = np.searchsorted(keys, np.arange(n + 1) * n).astype(np.int32)
    columns = (keys % max(n, 1)).astype(np.int32)
    upper = csr_array((np.ones(len(keys), np.int8), columns, starts), shape=(n, n))
    return canonical(upper + upper.T)


def canonical(matrix: csr_array, weighted: bool = False) -> csr_array:
    """A matrix as every layer has it: sorted, with int32 indices, and ones unless `weighted`."""
    matrix = matrix.tocsr()
    matrix.sum_duplicates()
    indices, starts = (a.astype(np.int32, copy=False) for a in (matrix.indices, matrix.indptr))
    values = matrix.data.astype(float, copy=False) if weighted else np.ones(len(indices))
    result = csr_array((values, indices, starts), shape=matrix.shape)
    result.has_canonical_format = True
    return result


def frozen(matrix: csr_array) -> csr_array:
    for array in (matrix.data, matrix.indices, matrix.indptr):
        read_only(array)
    return matrix


def distinct(values: np.ndarray) -> np.ndarray:
    """`np.unique`, which hashes integers and is many times slower on millions of them."""
    return _without_repeats(np.sort(values))


def _without_repeats(ordered: np.ndarray) -> np.ndarray:
    first = np.ones(len(ordered), bool)
    np.not_equal(ordered[1:], ordered[:-1], out=first[1:])
    return ordered[first]


def _check_weights(weights: np.ndarray) -> None:
    if np.isnan(weights).any():
        raise NetworkError("A weight is NaN. Write 0 where there is no edge, and 1 where there is.")
    if negative := np.count_nonzero(weights < 0):
        warn(f"Negative weights count as edges, and there are {negative:,}. Give 0 for no edge.")


def _check_kept_weights(weights: np.ndarray) -> None:
    if (wrong := ~np.isfinite(weights) | (weights < 0)).any():
        raise NetworkError(
            f"A weight multiplies a rate, so it must be a finite number from 0 up, not "
            f"{weights[wrong][0]:g}; {np.count_nonzero(wrong):,} of {len(weights):,} are not. "
            "Mend them, or give 0 for no edge."
        )
