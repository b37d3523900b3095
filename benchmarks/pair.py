"""The pair closure beside the simulation that it replaces, on one thread."""

import sys
from functools import partial
from pathlib import Path

from measure import best_time, in_turns, report

from betac import networks, solvers, theory, validation

sys.path.append(str(Path(__file__).parents[1] / "tests"))

DEGREES = networks.JointDegrees.power_law(2.5, low=3, high=100, coupling="independent")
MODEL = theory.models.self_awareness(lam=0.15, delta=0.6, mu=0.4, gamma=0.2, kappa=0.2, sigma=0.5)
#: The closure is no exact theory. Its prevalence must lie this close to the simulated one.
GAP = 0.005


def simulated(model: theory.Model, network: networks.Multiplex) -> float:
    run = validation.simulate(model, network, duration=1000, replicas=64, workers=1, rng=1)
    return run.infected


def steady_states() -> tuple[list[bool], float]:
    """Whether each is as fast as 64 replicas of 1,000 steps, and the seconds that one takes."""
    small, network = (DEGREES.sample(nodes, rng=1) for nodes in (500, 10**4))
    solvers.steady_state(MODEL.bind(beta=0.2), small, "pair")
    simulated(MODEL.bind(beta=0.2), small)
    critical, met, seconds = solvers.threshold(MODEL, network, "pair").value, [], []
    for multiple in (1.05, 1.5, 4):
        model = MODEL.bind(beta=multiple * critical)
        (ours, state), (theirs, infected) = in_turns(
            partial(solvers.steady_state, model, network, "pair"),
            partial(simulated, model, network),
            repeats=2,
        )
        if abs(state.infected - infected) > GAP:
            sys.exit(f"The pair closure has {state.infected} infected, and simulation {infected}.")
        detail = (
            f"{ours:.2f} s against {theirs:.2f} s; infected {state.infected:.4f}, {infected:.4f}"
        )
        met.append(report(f"Pair steady state at {multiple} β_c", ours / theirs, 1, detail, True))
        seconds.append(ours)
    return met, sum(seconds) / len(seconds)


def final_sizes(steady: float) -> list[bool]:
    """The rumour that the first cases start has half of the nodes vaccinated. So an outbreak is
    slowest near twice the threshold, and is timed there too."""
    from user_cases import vaccination

    model = vaccination().bind(lam=0.5, p=0.5, delta=1, mu=1)
    network = networks.JointDegrees.regular(6).sample(500, rng=1)
    critical, met = solvers.threshold(model, network, "pair").value, []
    for multiple in (1.003, 2.006):
        near = model.bind(beta=multiple * critical)
        ours, state = best_time(partial(solvers.steady_state, near, network, "pair"), 1)
        detail = f"{ours:.1f} s, in steady states of {steady:.2f} s; size {state.final_size:.2g}"
        met.append(report(f"Pair final size at {multiple} β_c", ours / steady, 10, detail, True))
    return met


if __name__ == "__main__":
    results, mean_seconds = steady_states()
    sys.exit(not all(results + final_sizes(mean_seconds)))
