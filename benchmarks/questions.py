"""What sensitivities and a choice of nodes cost on 100,000 nodes, in thresholds."""

import sys
from functools import partial

from measure import best_time, in_turns, report

from betac import networks, solvers, theory

DEGREES = networks.JointDegrees.power_law(2.5, low=3, high=300, coupling="independent")
MODELS = (
    theory.models.sis(mu=0.4),
    theory.models.uau_sis(lam=0.15, delta=0.6, mu=0.4, gamma=0.2),
)


def all_derivatives(model: theory.Model, network: networks.Multiplex) -> list[object]:
    found = solvers.sensitivity(model, network)
    return [*map(found.by_node, model.parameters), *map(found.by_edge, model.structure.layers)]


def costs(model: theory.Model, network: networks.Multiplex) -> list[bool]:
    (one, _), (every, _) = in_turns(
        partial(solvers.threshold, model, network), partial(all_derivatives, model, network)
    )
    detail = f"{every:.2f} s against {one:.2f} s"
    met = [report(f"All nodes and edges, {model.name}", every / one, 3, detail, True)]
    seconds, found = best_time(partial(solvers.best_nodes, model, network, 100, {"beta": 0}), 1)
    detail = f"{seconds:.1f} s; β_c {found.threshold:.5f}, and {found.by_degree:.5f} by degree"
    return [*met, report(f"The best 100 nodes, {model.name}", seconds / one, 100, detail, True)]


if __name__ == "__main__":
    large = DEGREES.sample(10**5, rng=1)
    results = [met for each in MODELS for met in costs(each, large)]
    sys.exit(not all(results))
