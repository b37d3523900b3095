"""The master equations' time against that of a simulated threshold, and their memory with hubs."""

import sys
from functools import partial

import numpy as np
from measure import best_time, report, time_and_memory
from reference_thresholds import OPTIONS, evenly, six_regular

from betac import networks, solvers, validation
from betac.theory import models

KAN = models.self_awareness(delta=0.6, mu=0.4, gamma=0, lam=0.15, kappa=0.2, sigma=1)
NIE = models.heterogeneous_response(lam=0.05, delta=0.02, mu=0.03, alpha=1)
LAW = networks.JointDegrees.power_law(2.5, low=4, high=31)
HUBS = """
from betac import networks, solvers, theory
degrees = networks.JointDegrees.power_law(2.5, low=4, high=100, coupling="independent")
model = theory.models.heterogeneous_response(lam=0.05, delta=0.02, mu=0.03, alpha=2)
"""


def against_simulation(name: str, model, degrees, family, **effort) -> bool:
    """A simulation that stops short of 1% saves time here, and can only lower the ratio."""
    solved, found = best_time(lambda: solvers.threshold(model, degrees, "master"), 2)
    small = family(500, np.random.default_rng(0))
    validation.simulate(model.bind(beta=found.value), small, duration=10, **OPTIONS)  # Compiles.
    simulated, run = best_time(
        lambda: validation.extrapolated_threshold(
            model, family, exponent=0.5, rng=1, **effort, **OPTIONS
        ),
        1,
    )
    width = (run.interval[1] - run.interval[0]) / 2 / run.value
    detail = (
        f"{found.value:.4g} in {solved:.2f} s, against {run.value:.4g} ± {width:.1%} in "
        f"{simulated:.0f} s"
    )
    return report(name, simulated / solved, 10, detail)


def memory() -> bool:
    found = time_and_memory(HUBS, 'solvers.threshold(model, degrees, "master")')
    detail = f"{found['peak'] / 1e9:.2f} GB in {found['seconds']:.0f} s"
    return report("Degrees to 100, memory over 2 GB", found["peak"] / 2e9, 1, detail, at_most=True)


if __name__ == "__main__":
    apart = networks.JointDegrees.regular(6)
    met = [
        against_simulation(
            "Master, 6-regular layers", KAN, apart, partial(six_regular, False), draws=2
        ),
        against_simulation(
            "Master, Nie's power law", NIE, LAW, partial(evenly, LAW), draws=1, precision=0.03
        ),
        memory(),
    ]
    sys.exit(not all(met))
