"""The threshold of a dense network, from the low end of its simulated prevalence curve.

A susceptibility peak lies some 2/√N above the threshold of a large network, which would use up a
tolerance of 3%. A stationary prevalence ρ is off by only about 1/(Nρ). So 1/β is fitted by a cubic
in ρ, and followed to ρ = 0. That needs a smooth curve, as on networks without hubs.

References
----------
After F. E. Satterthwaite, Biometrics Bull. 2, 110 (1946), for the interval's degrees of freedom.
"""

import numpy as np
from numpy.polynomial.polynomial import polyder, polyfit, polyval, polyvander
from scipy.special import stdtrit

from ...networks import Multiplex
from ...theory.declaration.model import Model
from ..engines.binding import Binding
from ..engines.randomness import independent
from ..simulation.result import Simulation
from ..simulation.runs import simulate_batch

#: The prevalences aimed at. They are densest at the low end, where the runs are noisiest.
TARGETS = np.geomspace(0.05, 0.3, 8)
_DEGREE = 3
#: Infectious periods: five times the slowest relaxation, which takes about 1/ρ.
_BURN_IN = 100


def prevalence_threshold(
    model: Model, network: Multiplex, periods: int, rng: np.random.Generator, workers: int | None
) -> tuple[float, tuple[float, float]]:
    """β_c and its 95% interval, from runs that are measured for so many infectious periods."""
    period = Binding.of(model.bind(beta=0), network).infectious_period

    def runs(betas: np.ndarray, replicas: int, skipped: int, measured: int) -> list[Simulation]:
        return simulate_batch(
            [model.bind(beta=beta) for beta in betas],
            network,
            independent(rng, len(betas)),
            replicas=replicas,
            duration=round((skipped + measured) * period),
            burn_in=round(skipped * period),
            infected=0.1,
            aware=0.5 * bool(model.aware),
            workers=workers,
        )

    trials = np.geomspace(0.8, 8, 16) / (period * network.degree("contact").mean())
    seen = np.array([run.infected for run in runs(trials, 1, 25, 15)])
    usable = (seen > TARGETS[0] / 2) & (seen < 1.5 * TARGETS[-1])
    betas = 1 / polyval(TARGETS, polyfit(seen[usable], 1 / trials[usable], _DEGREE))
    found = runs(betas, 8, _BURN_IN, periods)
    shares, errors = np.transpose([(run.infected, run.infected_error) for run in found])
    return intercept(betas, shares, errors, found[0].replicas - 1)


def intercept(
    betas: np.ndarray, shares: np.ndarray, errors: np.ndarray | float, freedom: int
) -> tuple[float, tuple[float, float]]:
    """Where the curve meets ρ = 0. Each of `errors` has `freedom` degrees of freedom."""
    fit = np.linalg.pinv(polyvander(shares, _DEGREE))
    cubic = fit @ (1 / betas)
    parts = (fit[0] * polyval(shares, polyder(cubic)) * errors) ** 2
    # Welch and Satterthwaite's degrees of freedom for a sum of estimated variances.
    student = stdtrit(freedom * parts.sum() ** 2 / np.sum(parts**2), 0.975)
    reach = student * np.sqrt(parts.sum())
    return float(1 / cubic[0]), (float(1 / (cubic[0] + reach)), float(1 / (cubic[0] - reach)))
