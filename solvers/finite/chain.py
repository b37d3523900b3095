"""The quasi-stationary law of a chain of births and deaths, for an infection's slow variable.

Let ε = 1 - β_c/β. In the endemic state at ε, n nodes are infected, and an outbreak from one of them
takes hold with the mean chance P. The slow variable m = n P / ε counts the cases in units whose
noise is that of continuous SIS on a complete graph, where m = n. It falls by one at the rate g m,
and rises by one at the rate

    g m (β/β_c) (1 - ε(m + offset)),

where ε(m) is the ε whose endemic state has this m, and g the turnover of the infected. The offset
turns m into the number of cases that compete with any one of them.

On the complete graph this is the exact chain. On many nodes it becomes the logistic diffusion,
whose susceptibility peaks at z = √(n P) = 1.63.

References
----------
After I. Nåsell, Extinction and Quasi-Stationarity in the Stochastic Logistic SIS Model (Springer,
2011).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import minimize_scalar

from ..numerics.arrays import Floats
from ..numerics.diagnostics import report
from ..numerics.power_iteration import PowerStep, perron_of_map
from ..numerics.tolerances import PEAK_PLACE, QUASI_STATIONARY

#: A chain with more states than this takes several at a step, which leaves its diffusion as it is.
_STATES = 2000
#: The chain ends so many standard deviations above the endemic state.
_DEVIATIONS = 10


@dataclass(frozen=True)
class Law:
    """The quasi-stationary mean of the number infected, its susceptibility, and its lifetime."""

    mean: float
    susceptibility: float
    lifetime: float


@dataclass(frozen=True, eq=False)
class SlowChain:
    """From endemic states at the `distances` ε, with `infected` n and `strengths` z² = n P."""

    distances: Floats
    infected: Floats
    strengths: Floats
    offset: float
    turnover: float
    #: The factor by which a finer theory moves the curves along β.
    stretch: float = 1.0

    def effective_nodes(self, distance: Floats | float) -> Floats:
        """z²/ε²: the nodes of the complete graph that has the same z at this ε."""
        return self._interpolated(self.strengths / self.distances**2, distance)

    def law(self, ratio: float) -> Law:
        """At β = ratio β_c."""
        ratio /= self.stretch
        distance = max(1 - 1 / ratio, 0.0)
        nodes = float(self.effective_nodes(distance))
        grid, counts = self._endemic_counts
        last = min(distance * nodes + _DEVIATIONS * (np.sqrt(nodes) + 1), counts[-1] + 3)
        step = max(1.0, last / _STATES)
        states = step * np.arange(1, int(last / step) + 1)
        susceptible = 1 - np.interp(states + self.offset, counts, grid)
        births_over_deaths = np.maximum(ratio * susceptible, 1e-9)
        log_law = quasi_stationary(step * np.log(births_over_deaths))
        cases_per_unit = self.infected * self.distances / self.strengths
        infected = states * self._interpolated(cases_per_unit, np.interp(states, counts, grid))
        mean = np.exp(log_law) @ infected
        variance = np.exp(log_law) @ (infected - mean) ** 2
        with np.errstate(over="ignore"):
            lifetime = step * np.exp(-log_law[0]) / self.turnover
        return Law(float(mean), float(variance / mean), float(lifetime))

    def peak(self) -> float:
        """β/β_c where the susceptibility is highest."""
        logs = np.linspace(-0.2, 1, 13) * -np.log1p(-self.distances[-2])
        top = int(np.argmax([self.law(np.exp(x)).susceptibility for x in logs]))
        found = minimize_scalar(
            lambda x: -self.law(np.exp(x)).susceptibility,
            bounds=(logs[max(top - 1, 0)], logs[min(top + 1, len(logs) - 1)]),
            options={"xatol": PEAK_PLACE * logs[-1]},
        )
        report("Brent's minimisation", found.nfev)
        return float(np.exp(found.x))

    @cached_property
    def _endemic_counts(self) -> tuple[Floats, Floats]:
        """ε, and m there. Both go on below 0, where a case has less than no competitor."""
        grid = np.concatenate([[-1, 0], np.geomspace(self.distances[0] / 20, 1, 400)])
        return grid, np.maximum.accumulate(grid * self.effective_nodes(np.maximum(grid, 0)))

    def _interpolated(self, values: Floats, distance: Floats | float) -> Floats:
        """Interpolated in the logarithm, and continued straight for a little beyond the ends."""
        curve = PchipInterpolator(self.distances, np.log(values))
        inside = np.clip(distance, self.distances[0], self.distances[-1])
        beyond = np.minimum(distance - inside, self.distances[-1])
        return np.exp(curve(inside) + curve(inside, 1) * beyond)


def quasi_stationary(log_ratios: Floats) -> Floats:
    """The logarithm of the law q on 1, 2, ..., given the births over the deaths in each state.

    What flows down from m is what flows up to it, and what restarts at m or above. With the
    products π of the ratios, that makes h_m = m q_m / π_m the Perron vector of

        h_m -> Σ_{k ≤ m} (q_k + q_k+1 + ...) / π_k.

    Unlike q and π, it stays within the range of floats.
    """
    log_products = np.append(0, np.cumsum(log_ratios[:-1]))
    log_weights = log_products - np.log(np.arange(1, len(log_products) + 1))

    def step(vector: Floats) -> PowerStep:
        log_tails = np.logaddexp.accumulate((log_weights + np.log(vector))[::-1])[::-1]
        image = np.cumsum(np.exp(log_tails - log_tails[0] - log_products))
        return PowerStep(log_tails[0], image, 1 / image, abs(vector / image - 1).max())

    mode = perron_of_map(step, np.ones(len(log_products)), QUASI_STATIONARY).image
    log_law = log_weights + np.log(mode)
    return np.asarray(log_law - np.logaddexp.reduce(log_law))
