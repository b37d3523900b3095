"""Random groups, as arrays with a row of node numbers for each group."""

from itertools import combinations
from math import comb

import numpy as np

from ..errors import NetworkError


def random_groups(n: int, count: int, size: int, rng: np.random.Generator) -> np.ndarray:
    """`count` different groups, each set of them as likely as any other."""
    if count > (possible := comb(n, size)):
        raise NetworkError(
            f"{n:,} nodes have only {possible:,} different groups of {size}, not {count:,}. "
            "Lower mean_degree."
        )
    if 2 * count > possible:  # Most draws would repeat a group, and all of them fit in memory.
        every = np.array(list(combinations(range(n), size)), np.int32)
        return every[np.sort(rng.choice(possible, count, replace=False))]
    found = np.empty((0, size), np.int32)
    while missing := count - len(found):
        drawn = np.empty((missing, size), np.int32)
        for place, last in enumerate(range(n - size, n)):  # Floyd's sampling without replacement.
            member = rng.integers(last + 1, size=missing)
            taken = (drawn[:, :place] == member[:, None]).any(axis=1)
            drawn[:, place] = np.where(taken, last, member)
        found = np.concatenate([found, np.sort(drawn, axis=1)])
        found = found[~_repeats(found)]
    return found


def _repeats(rows: np.ndarray) -> np.ndarray:
    """Whether each row equals an earlier one."""
    order = np.lexsort(rows.T)
    repeated = np.zeros(len(rows), bool)
    repeated[order[1:]] = (rows[order[1:]] == rows[order[:-1]]).all(axis=1)
    return repeated
