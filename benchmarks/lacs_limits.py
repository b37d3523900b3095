"""Two simulated facts about LACS that judge the master equations and the ring. Name one to run it.

ring: the threshold of the endless ring. At the threshold of directed percolation the prevalence
    falls as t^-0.159464, so the rows printed here fall below it, and rise above it. Survival for a
    fixed time would put it too low.
jump: the levels α above which awareness cannot last, and an outbreak sets off no cascade of it.
"""

import sys
from functools import partial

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
    run = partial(validation.simulate, network=network, duration=300, **OPTIONS)
    # These values of β lie between the thresholds without and with awareness.
    betas = (0.07, 0.08, 0.09)
    print(f"α, awareness that lasts alone, and outbreaks from 10% that last at β = {betas}")
    for alpha in (0.37, 0.4, 0.41, 0.43, 0.45, 0.47):
        model = MODEL.bind(alpha=alpha)
        alone = run(model.bind(beta=0), infected=0.0, aware=0.55).aware
        lasting = ", ".join(f"{run(model.bind(beta=x), infected=0.1).survival:.0%}" for x in betas)
        print(f"{alpha}: simulated {alone:.3f}; {lasting}", flush=True)
        found = solvers.threshold(model, GUO, "master", infected=0.1)
        aware = max(branch.disease_free.aware for branch in found.branches)
        print(f"    master {aware:.3f}; β_c = {found.value:.4f}", flush=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or ("ring", "jump"):
        {"ring": ring, "jump": jump}[name]()
