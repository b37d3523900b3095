"""The GTH elimination, for the stationary distributions of many small Markov chains at once.

The elimination of Grassmann, Taksar and Heyman never subtracts, so a share of 1e-100 comes out
with all its digits. Every state also restarts at state 0 with a rate far below any other. That
changes no digit of an irreducible chain, and settles a reducible one (δ = 0, μ = 0) on the
limit that a node starting in state 0 reaches.

References
----------
After W. K. Grassmann, M. I. Taksar and D. P. Heyman, Oper. Res. 33, 1107 (1985).
"""

from collections.abc import Mapping

import mpmath
import numpy as np

from .arithmetic import is_precise
from .arrays import Numbers

RESTART = 1e-40
#: A result below this is the trace of the restart, and stands for 0.
NEGLIGIBLE = 1e-25
#: An infection this small, far below the restart too, follows the linearised equations.
INFINITESIMAL = 1e-100
_LARGE = 1e100

Flows = Mapping[tuple[int, int], Numbers]


def stationary(flows: Flows, count: int) -> list[Numbers]:
    """Each state's share, where `flows[x, y]` is a rate or a step's probability, by site."""
    weights = relative_weights(flows, count)
    norm = 1 / sum(weights)
    return [weight * norm for weight in weights]


def relative_weights(flows: Flows, count: int) -> list[Numbers]:
    """The shares up to a factor: state 0 has the weight 1, unless a long chain overflows."""
    precise = any(map(is_precise, flows.values()))
    restart = mpmath.eps**2 if precise else RESTART
    rows: list[dict[int, Numbers]] = [{0: restart} for _ in range(count)]
    columns: list[set[int]] = [set() for _ in range(count)]
    for (source, target), flow in flows.items():
        if source != target:
            rows[source][target] = flow + restart if target == 0 else flow
            columns[target].add(source)
    arriving: list[dict[int, Numbers]] = [{} for _ in range(count)]
    for last in range(count - 1, 0, -1):
        leaving = rows.pop()
        stay = 1 / sum(leaving.values())
        for source in sorted(s for s in columns[last] if s < last):
            row = rows[source]
            through = arriving[last][source] = row.pop(last) * stay
            for target, flow in leaving.items():
                if target != source:
                    row[target] = row[target] + through * flow if target in row else through * flow
                    columns[target].add(source)
    weights: list[Numbers] = [mpmath.mpf(1) if precise else 1.0]
    for state in range(1, count):
        weights.append(sum(weights[s] * w for s, w in arriving[state].items()))
        floats = not precise and isinstance(weights[-1], np.ndarray | float | complex)
        if state > 2 and floats and np.max(weights[-1].real) > _LARGE:
            scale = 1 / np.maximum(weights[-1].real, 1)
            weights = [weight * scale for weight in weights]
    return weights
