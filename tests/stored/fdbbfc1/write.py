"""Wrote this folder, when run with the release fdbbfc1. Never run it with a later one."""

import json
import pickle
import shutil
import sys
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np

from betac import networks, solvers, theory, validation
from betac.theory import models

HERE = Path(__file__).parent
VALUES = {"lam": 0.3, "delta": 0.6, "mu": 0.4, "gamma": 0.2}
AWARE = models.self_awareness(**VALUES, kappa=0.2, sigma=0.5, m=0.1)
DEGREES = networks.JointDegrees.power_law(2.5, low=3, high=8)
#: The arguments of `solvers.sweep` for each stored checkpoint.
SWEEPS = {
    "thresholds": (solvers.threshold, AWARE, DEGREES, {"lam": [0.1, 0.2], "mu": [0.3, 0.5]}),
    "simulations": (
        validation.simulate,
        models.lacs(delta=0.8, mu=0.6, alpha=0.4),
        networks.Multiplex.identical(networks.ring(30)),
        {"beta": [0.6, 0.7, 0.8, 0.9]},
    ),
}
OPTIONS = {"thresholds": {}, "simulations": {"duration": 10, "rng": 1}}


def objects():
    club = nx.relabel_nodes(nx.karate_club_graph(), {0: "teacher"})
    club = networks.Multiplex(nx.Graph(club.edges), nx.Graph(list(club.edges)[::2]))
    sis = models.sis(mu=0.4)
    small = networks.JointDegrees.regular(6).sample(100, rng=1)
    moves = [
        theory.Transition("S", "I", theory.contact(0.5, layer="contact", by="I")),
        theory.Transition("I", "R", theory.spontaneous(1)),
    ]
    sir = theory.Model(states=("S", "I", "R"), infected="I", transitions=moves)
    endemic = AWARE.bind(beta=0.4)
    rough = {"precision": 0.1, "rng": 1}
    return {
        "model": endemic,
        "model by node": models.sis(beta=np.linspace(0.1, 0.5, 34), mu=0.4),
        "model drawn by node": models.heterogeneous_lacs(response="random", rng=1),
        "own model": sir,
        "multiplex": club,
        "power law": DEGREES,
        "law": DEGREES.law,
        "degree table": networks.JointDegrees.of(club),
        "threshold": solvers.threshold(AWARE, club),
        "branches": solvers.threshold(models.lacs(delta=0.8, mu=0.6, alpha=0.4), DEGREES),
        "digits": solvers.threshold(AWARE, DEGREES, digits=30),
        "metacritical": solvers.metacritical(models.uau_sis(**VALUES), DEGREES),
        "state": solvers.steady_state(endemic, club),
        "final state": solvers.steady_state(sir, small),
        "trajectory": solvers.trajectory(endemic, DEGREES, duration=5),
        "outbreak": solvers.trajectory(sir, DEGREES, duration=5, points=6),
        "simulation": validation.simulate(endemic, club, duration=20, replicas=4, rng=1),
        "simulated outbreak": validation.simulate(sir, small, duration=20, replicas=4, rng=1),
        "simulated threshold": validation.simulated_threshold(sis, small, **rough),
        "extrapolated": validation.extrapolated_threshold(
            sis, networks.JointDegrees.regular(6), (40, 80, 160), draws=1, **rough
        ),
        "cross-check": validation.cross_check(sis, small, prevalence=[0.1, 0.2], **rough),
        "validation": validation.validate(quick=True, models="mass_media", rng=1),
        "derivation": theory.derive(sis, "mmca"),
        "lattice": theory.lattice(),
        "functions": [
            solvers.threshold,
            partial(solvers.steady_state, method="pair"),
            validation.simulate,
            validation.simulated_threshold,
            models.uau_sis,
            networks.random_regular,
        ],
        "errors": [theory.ModelError("a"), networks.NetworkError("b"), solvers.SweepError("c")],
    }


def half_finished(name):
    """Ctrl-C after the second batch leaves a checkpoint."""
    from betac.solvers.sweep_table import Table

    add, added = Table.add, []

    def interrupted(self, *batch):
        add(self, *batch)
        added.append(batch)
        if len(added) == 2:
            raise KeyboardInterrupt

    Table.add = interrupted
    try:
        solvers.sweep(
            *SWEEPS[name], **OPTIONS[name], workers=1, checkpoint=HERE / f"{name}.part.nc"
        )
    except KeyboardInterrupt:
        Table.add = add


if __name__ == "__main__":
    stored, printed = {}, {}
    for name, thing in objects().items():
        try:
            stored[name] = pickle.dumps(thing)
            pickle.loads(stored[name])
            printed[name] = None if name == "functions" else repr(thing)
        except Exception as error:
            stored.pop(name, None)
            print(f"This release cannot pickle the {name}: {error}", file=sys.stderr)
    for name, packed in stored.items():
        (HERE / f"{name.replace(' ', '_')}.pickle").write_bytes(packed)
    (HERE / "printed.json").write_text(json.dumps(printed, indent=1, ensure_ascii=False) + "\n")
    networks.write(pickle.loads(stored["multiplex"]), HERE / "multiplex.csv")
    for name in SWEEPS:
        half_finished(name)
        whole = solvers.sweep(*SWEEPS[name], **OPTIONS[name], workers=1)
        for suffix in ("nc", "csv"):
            solvers.save_sweep(whole, HERE / f"{name}.{suffix}")
    shutil.rmtree(HERE / "__pycache__", ignore_errors=True)
