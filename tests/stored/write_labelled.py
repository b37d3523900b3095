"""Wrote `labelled_1.nc`, when run with the release 12a51a6. Never run it with a later one."""

from pathlib import Path

import networkx as nx

from betac import networks, solvers
from betac.theory import models

RECOVERY = {"a": 0.2, "b": 0.5, "c": 0.8}


def sweep(labels, checkpoint, mu=RECOVERY, **options):
    """A path of three nodes has the same edges under any labels."""
    network = networks.Multiplex.identical(nx.path_graph(labels))
    call = solvers.steady_state, models.sis(mu=mu), network, {"beta": [0.6, 0.9]}
    return solvers.sweep(*call, checkpoint=checkpoint, **options)


if __name__ == "__main__":
    sweep("abc", Path(__file__).with_name("labelled_1.nc"))
