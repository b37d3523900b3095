"""The general engines: beside a NumPy script, and beside the fast path, on one thread.

The network is that of `engines.py`. betac's times are those of the whole call.
"""

import sys
from functools import partial
from unittest.mock import patch

from engines import DEGREES, RATES, STEPS, require_same
from measure import in_turns, report
from peers import with_numpy

from betac import networks, validation
from betac.theory import Model, models
from betac.validation.engines import choice

RISK = {"beta": 0.3, "J": 1.0, "mu": 0.4}


def simulated(model: Model, network: networks.Multiplex, **options: float) -> validation.Simulation:
    return validation.simulate(model, network, workers=1, progress=False, rng=1, **options)


def risk_perception(network: networks.Multiplex) -> bool:
    model = models.risk_perception(**RISK)
    simulated(model, network, duration=2)
    (ours, run), (theirs, infected) = in_turns(
        partial(simulated, model, network, duration=STEPS, replicas=64),
        partial(with_numpy.risk_perception, network, STEPS, **RISK),
    )
    require_same("Risk perception", (run.infected,), (infected,))
    updates = STEPS * len(network)
    detail = f"{64 * updates / ours:.3g} against {updates / theirs:.3g} updates/s"
    return report("Risk perception, 64 replicas / NumPy", 64 * theirs / ours, 8, detail)


def events(network: networks.Multiplex) -> bool:
    fast = partial(simulated, models.uau_sis(clock="continuous", **RATES), network, replicas=2)

    def general(**options: float) -> validation.Simulation:
        with patch.object(choice, "FAST", ()):
            return fast(**options)

    fast(duration=1), general(duration=1)
    (ours, run), (theirs, other) = in_turns(general, fast)
    require_same("uau_sis", (run.infected, run.aware), (other.infected, other.aware))
    speeds = run.events / ours, other.events / theirs
    detail = "{:.3g} against {:.3g} events/s".format(*speeds)
    return report("Continuous uau_sis, general / fast path", speeds[0] / speeds[1], 1 / 3, detail)


def main() -> bool:
    network = DEGREES.sample(10_000, rng=1)
    return all([risk_perception(network), events(network)])


if __name__ == "__main__":
    sys.exit(not main())
