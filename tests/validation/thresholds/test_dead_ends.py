import networkx as nx
import numpy as np
import pytest

from betac.networks import Layer, Multiplex, Snapshots
from betac.theory import models
from betac.validation import simulated_threshold
from betac.validation.engines.binding import Binding
from betac.validation.thresholds.infection_graph import must_die_out


def directed(graph):
    return Layer(graph, directed=True)


PATH = directed(nx.path_graph(50, nx.DiGraph))


@pytest.mark.parametrize("search", [None, (0.5, 1)])
@pytest.mark.parametrize("clock", ["discrete", "continuous"])
def test_a_long_directed_path_has_no_threshold(clock, search):
    model = models.sis(clock=clock, mu=0.4)
    found = simulated_threshold(model, Multiplex(contact=PATH), search=search, workers=1, rng=1)
    assert (found.status, found.value) == ("no threshold", np.inf) and "no cycle" in found.reason


@pytest.mark.parametrize(
    ("layer", "mu"),
    [
        (directed(nx.cycle_graph(50, nx.DiGraph)), 0.4),
        (Snapshots([PATH, directed(nx.DiGraph([(49, 0)]))]), 0.4),
        (PATH, 0),
        (PATH, [0] + [0.4] * 49),
    ],
)
def test_a_cycle_or_a_node_that_never_recovers_can_keep_the_disease(layer, mu):
    assert not must_die_out(Binding.of(models.sis(beta=0.5, mu=mu), Multiplex(contact=layer)))


def test_isolated_nodes_hold_no_replica_back():
    graph, model = nx.florentine_families_graph(), models.sis(mu=0.4)
    options = {"precision": 0.06, "duration": 8000, "workers": 1, "rng": 1}
    joined = simulated_threshold(model, Multiplex(contact=graph), **options)
    graph.add_nodes_from(range(45))
    found = simulated_threshold(model, Multiplex(contact=graph), **options)
    assert joined.status == found.status == "ok"
    assert found.interval[0] < joined.interval[1] and joined.interval[0] < found.interval[1]
