"""What larger jobs cost: ten times the nodes, and a cross-check."""

import sys
from functools import partial

from measure import best_time, report, time_and_memory
from peers import with_numpy

from betac import networks, validation
from betac.theory import models

RATES = {"beta": 0.3, "lam": 0.15, "delta": 0.6, "mu": 0.4, "gamma": 0.5}
SETUP = """
from betac import networks, theory, validation

degrees = networks.JointDegrees.power_law(2.5, low=3, high=100, coupling="independent")
model = theory.models.uau_sis(clock={clock!r}, **{rates})
validation.simulate(model, degrees.sample(1000, rng=1), duration=2)  # Loads the kernel.
network = degrees.sample({nodes}, rng=1)
"""


def scaling() -> list[bool]:
    met = []
    for clock, options in (("discrete", "duration=40"), ("continuous", "duration=25, replicas=1")):
        work = f"validation.simulate(model, network, workers=1, progress=False, rng=1, {options})"
        small, large = (
            time_and_memory(SETUP.format(clock=clock, rates=RATES, nodes=nodes), work, repeats=3)
            for nodes in (10**5, 10**6)
        )
        for name, key, limit, unit, size in (
            ("time", "seconds", 20, "s", 1),
            ("memory", "added", 12, "MB", 1e6),
        ):
            detail = f"{small[key] / size:.3g} to {large[key] / size:.3g} {unit}"
            title = f"{clock}, 10^5 to 10^6 nodes, {name}"
            met.append(report(title, large[key] / small[key], limit, detail, at_most=True))
    return met


def cross_check() -> list[bool]:
    """A default run on 2,000 nodes, against 300,000 steps of NumPy: 100 times a run of 3,000."""
    network = networks.JointDegrees.power_law(2.5, low=4, high=31).sample(2000, rng=1)
    allowed, met = 100 * best_time(lambda: with_numpy.uau_sis(network, 3000, **RATES))[0], []
    for model in (
        models.self_awareness(lam=0.15, delta=0.6, mu=0.4, gamma=0, kappa=0, sigma=1),
        models.heterogeneous_response(lam=0.05, delta=0.02, mu=0.03, alpha=2),
    ):
        validation.simulate(model.bind(beta=0.1), network, duration=2)
        check = partial(validation.cross_check, model, network, workers=1, progress=False)
        times, found = zip(*(best_time(partial(check, rng=s), 1) for s in range(3)), strict=True)
        precision = max(one.simulated.precision for one in found)
        detail = f"{min(times):.2g} to {max(times):.2g} s against {allowed:.2g} s, ±{precision:.1%}"
        name = f"{model.clock} cross-check / NumPy, time"
        met += [report(name, max(times) / allowed, 1, detail, at_most=True), precision <= 0.02]
    return met


if __name__ == "__main__":
    sys.exit(not all(scaling() + cross_check()))
