"""Two simulated facts about LACS that judge the master equations and the ring. Name one to run it.

ring: the threshold of the endless ring. At the threshold of directed percolation the prevalence
    falls as t^-0.159464, so the rows printed here fall below it, and rise above it. Survival for a
    fixed time would put it too low.
jump: the level α above which an outbreak no longer sets off a cascade of awareness.
"""

import sys

import numpy as np
from large_thresholds import GUO, same_edges

from betac import networks, solvers, validation
from betac.theory import models

MODEL = models.lacs(delta=0.8, mu=0.6)
OPTIONS = {"workers": 1, "progress": False, "rng": 1}


def ring() -> None:
    network = networks.Multiplex.identical(networks.ring(20_000))
    times = (500, 1000, 2000, 4000, 8000)
    print(f"prevalence times t^0.159464 at t = {times}")
    for beta in (0.7115, 0.758, 0.762, 0.766):
        model = MODEL.bind(alpha=0.6, beta=beta)
        run = validation.simulate(model, network, duration=8000, infected=0.5, **OPTIONS)
        late = [run.series()[(0.8 * t <= run.times) & (run.times <= t)].mean() for t in times]
        print(f"β = {beta}:", np.round(late * np.power(times, 0.159464), 3), flush=True)


def jump() -> None:
    network = same_edges(GUO, 20_000, np.random.default_rng(0))
    for alpha in (0.38, 0.4, 0.41, 0.43, 0.45):
        model = MODEL.bind(alpha=alpha)
        # This β lies between the thresholds with and without awareness.
        run = validation.simulate(
            model.bind(beta=0.07), network, duration=300, infected=0.1, **OPTIONS
        )
        found = solvers.threshold(model, GUO, "master", infected=0.1)
        print(
            f"α = {alpha}: {run.survival:.0%} of the outbreaks last, and {run.aware:.1%} are aware. "
            f"Master: β_c = {found.value:.4f}, of {len(found.branches)} disease-free states",
            flush=True,
        )


if __name__ == "__main__":
    for name in sys.argv[1:] or ("ring", "jump"):
        {"ring": ring, "jump": jump}[name]()
