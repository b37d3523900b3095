"""A sweep on two cores against one, by the clock, and a second sweep against the first.

With --full, the time of a whole phase diagram of Guo et al. 2015 on all cores: 100 × 100 points,
20 runs each, of 1,000 steps on 10,000 nodes.
"""

import os
import sys
import time
from functools import partial

import numpy as np
import psutil
from measure import best_time, in_turns, report

from betac import networks, solvers, validation
from betac.theory import models

NETWORK = networks.JointDegrees.power_law(3, low=4, high=100).sample(10_000, rng=1)


def phase_diagram(side: int, **how):
    over = {"alpha": np.linspace(0.01, 1, side), "beta": np.linspace(0.01, 1, side)}
    options = {"replicas": 20, "duration": 1000, "infected": 0.1, "rng": 1}
    model = models.lacs(delta=0.8, mu=0.6)
    return solvers.sweep(validation.simulate, model, NETWORK, over, **options, **how)


def steady_states(side: int, **how):
    over = {"lam": np.linspace(0, 1, side), "beta": np.linspace(0, 1, side)}
    model = models.uau_sis(delta=0.6, mu=0.4, gamma=0)
    return solvers.sweep(solvers.steady_state, model, NETWORK, over, **how)


def cpu_time_with_workers() -> float:
    """Of those that have ended, and of those that wait for the next sweep."""
    waiting = psutil.Process().children(recursive=True)
    return sum(os.times()[:4]) + sum(sum(worker.cpu_times()[:2]) for worker in waiting)


def second_against_first() -> bool:
    """A sweep with next to no work, so that all its time goes to the workers."""
    call = solvers.threshold, models.sis(), networks.JointDegrees.regular(4), {"mu": [0.2, 0.4]}
    solvers.sweep(*call, workers=1)
    work = partial(solvers.sweep, *call, workers=2)
    first, second = (best_time(work, repeats, time.perf_counter)[0] for repeats in (1, 3))
    return report("a second sweep", first / second, 10, f"{second:.3f} s against {first:.2f} s")


def two_against_one(name: str, sweep, side: int) -> bool:
    """Virtual cores may slow each other. The same work then takes more CPU time on two."""
    sweep(1, workers=1)  # Derive, and fill numba's cache.
    sweeps = (partial(sweep, side, workers=workers) for workers in (1, 2))
    works = (partial(best_time, work, 1, cpu_time_with_workers) for work in sweeps)
    (one, (alone, first)), (two, (together, second)) = in_turns(
        *works, repeats=2, clock=time.perf_counter
    )
    if not first.identical(second) or (first.error != "").any():
        raise RuntimeError(f"The {name} failed, or depend on the workers.")
    detail = f"{two:.1f} s against {one:.1f} s; CPU time {together:.1f} s against {alone:.1f} s"
    return report(f"{name}, two cores", one / two, 1.7, detail)


if __name__ == "__main__":
    if "--full" in sys.argv:
        seconds, _ = best_time(partial(phase_diagram, 100), 1, time.perf_counter)
        print(f"A 100 × 100 LACS phase diagram took {seconds / 60:.1f} minutes.")
    else:
        met = [
            second_against_first(),
            two_against_one("simulations", phase_diagram, 21),
            two_against_one("steady states", steady_states, 56),
        ]
        sys.exit(not all(met))
