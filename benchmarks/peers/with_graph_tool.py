"""Discrete SIS in graph-tool, for the Python that has it: EDGES.npy NODES BETA MU STEPS."""

import json
import sys
import time

import graph_tool
import numpy as np
from graph_tool.dynamics import SISState


def main(edges: str, nodes: int, beta: float, mu: float, steps: int) -> None:
    graph_tool.openmp_set_num_threads(1)
    graph_tool.seed_rng(1)
    graph = graph_tool.Graph(directed=False)
    graph.add_vertex(nodes)
    graph.add_edge_list(np.load(edges))
    start = graph.new_vertex_property("int32_t")
    start.a[np.random.default_rng(1).permutation(nodes)[: nodes // 5]] = 1
    state = SISState(graph, beta=beta, gamma=mu, s=start)
    times = []
    for _ in range(3):
        began = time.process_time()
        state.iterate_sync(niter=steps)
        times.append(time.process_time() - began)
    # Measured apart, so that looking at the state is not held against its speed.
    infected = []
    for _ in range(100):
        state.iterate_sync(niter=5)
        infected.append(state.get_state().a.mean())
    print(json.dumps({"seconds": min(times), "infected": float(np.mean(infected))}))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), float(sys.argv[3]), float(sys.argv[4]), int(sys.argv[5]))
