"""Continuous UAU-SIS in FastGEMF."""

import time

import fastgemf
import numpy as np
from scipy.sparse import csr_matrix

from betac.networks import Multiplex


def uau_sis(
    network: Multiplex,
    queue: str,
    duration: float,
    beta: float,
    lam: float,
    delta: float,
    mu: float,
    gamma: float,
) -> tuple[float, float, float]:
    """Events per second, and the infected and aware shares over the second half of the time."""
    schema = (
        fastgemf.ModelSchema("uau_sis")
        .define_compartment(["US", "AS", "AI"])
        .add_network_layer("awareness", "contact")
        .add_node_transition("forget", "AS", "US", "delta")
        .add_node_transition("recover", "AI", "AS", "mu")
        .add_edge_interaction("told", "US", "AS", "AS", "awareness", "lam")
        .add_edge_interaction("warned", "US", "AS", "AI", "awareness", "lam")
        .add_edge_interaction("caught", "US", "AI", "AI", "contact", "beta")
        .add_edge_interaction("caught_aware", "AS", "AI", "AI", "contact", "reduced")
    )
    talks, meets = (
        csr_matrix(layer, dtype=float) for layer in (network.awareness, network.contact)
    )
    configuration = (
        fastgemf.ModelConfiguration(schema)
        .add_parameter(beta=beta, lam=lam, delta=delta, mu=mu, reduced=gamma * beta)
        .get_networks(awareness=talks, contact=meets)
    )
    start = {"percentage": {"US": 80, "AI": 20}}
    run = fastgemf.Simulation(
        configuration, queue, initial_condition=start, stop_condition={"time": duration}
    )
    began = time.process_time()
    run.run()
    seconds = time.process_time() - began
    times, counts, *_ = run.get_results()
    shares = counts[:, np.array(times) > duration / 2].mean(axis=1) / len(network)
    return (len(times) - 1) / seconds, float(shares[2]), float(np.sum(shares[1:]))
