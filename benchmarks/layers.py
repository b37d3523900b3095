"""Discrete SIS on each kind of layer: beside a NumPy script, and on ten times the nodes.

The script runs with one replica and with 64 at once, and its faster way counts. betac's times are
those of the whole call. The larger network's time and memory include building it.
"""

import sys
import tracemalloc
from functools import partial

import numpy as np
from measure import best_time, in_turns, report
from peers import layers_with_numpy as peer

from betac import networks, theory, validation
from betac.networks import ActivityDriven, Groups, JointDegrees, Layer, Multiplex, Snapshots

NODES, REPLICAS, STEPS, MU = 10_000, 64, 150, 0.4
#: Both averages are over 64 replicas and 75 steps, and good to about 0.0002.
SAME = 0.002


def three_layers(n: int) -> Multiplex:
    names = ("home", "work", "travel")
    return Multiplex(**{x: networks.erdos_renyi(n, 3, rng=i) for i, x in enumerate(names)})


def weighted(n: int) -> Multiplex:
    matrix = networks.erdos_renyi(n, 6, rng=1)
    matrix.data = np.random.default_rng(1).uniform(0.2, 1.8, matrix.nnz)
    return Multiplex(contact=Layer((matrix + matrix.T) / 2, weight=True))


def directed(n: int) -> Multiplex:
    return JointDegrees({(3, 9): 1, (9, 3): 1}, ["contact.in", "contact.out"]).sample(n, rng=1)


def groups(n: int) -> Multiplex:
    return Multiplex(contact=networks.erdos_renyi(n, 6, rng=1), groups=Groups.random(n, 3, rng=2))


def activity_driven(n: int) -> Multiplex:
    return Multiplex(contact=ActivityDriven.power_law(n, 2.1, low=0.05, links=3, rng=1))


def snapshots(n: int) -> Multiplex:
    return Multiplex(contact=Snapshots(networks.erdos_renyi(n, 6, rng=i) for i in range(5)))


#: How to build each, its NumPy script, and the chance of infection on each of its layers.
KINDS = [
    (three_layers, peer.static, {"home": 0.2, "work": 0.1, "travel": 0.05}),
    (weighted, peer.static, {"contact": 0.2}),
    (directed, peer.static, {"contact": 0.2}),
    (groups, peer.groups, {"contact": 0.15, "groups": 0.3}),
    (activity_driven, peer.activity_driven, {"contact": 0.8}),
    (snapshots, peer.snapshots, {"contact": 0.2}),
]


def simulated(network: Multiplex, rates: dict[str, float], steps: int) -> float:
    causes = [
        (theory.group if name == "groups" else theory.contact)(rate, layer=name, by="I")
        for name, rate in rates.items()
    ]
    stage = [
        theory.Transition("S", "I", *causes),
        theory.Transition("I", "S", theory.spontaneous(MU)),
    ]
    model = theory.Model(states=("S", "I"), infected="I", stages=[stage])
    options = {"replicas": REPLICAS, "workers": 1, "progress": False, "rng": 1}
    return validation.simulate(model, network, duration=steps, **options).infected


def against_numpy(name: str, network: Multiplex, script, rates: dict[str, float]) -> bool:
    simulated(network, rates, 2)
    run = partial(peer.sis, script(network, rates), NODES, steps=STEPS, mu=MU)
    (ours, found), (together, expected), (alone, _) = in_turns(
        partial(simulated, network, rates, STEPS),
        partial(run, REPLICAS),
        partial(run, 1),
        repeats=2,
    )
    if abs(found - expected) > SAME:
        sys.exit(f"{name}: the answers differ. betac gives {found}, the script {expected}.")
    theirs = min(together, REPLICAS * alone)
    detail = f"{ours:.3g} against {theirs:.3g} s; prevalence {found:.4f} and {expected:.4f}"
    return report(f"{name}, 64 replicas / NumPy", theirs / ours, 5, detail)


def growth(name: str, build, rates: dict[str, float]) -> list[bool]:
    def work(nodes: int, steps: int) -> None:
        simulated(build(nodes), rates, steps)

    seconds, peaks = [], []
    for nodes in (NODES, 10 * NODES):
        seconds.append(best_time(partial(work, nodes, STEPS // 5), 1)[0])
        tracemalloc.start()
        work(nodes, 4)
        peaks.append(tracemalloc.get_traced_memory()[1] / 2**20)
        tracemalloc.stop()
    return [
        report(f"{name}, 10 times the nodes: {what}", big / small, most, f"{big:.3g} {unit}", True)
        for what, (small, big), most, unit in (
            ("time", seconds, 20, "s"),
            ("memory", peaks, 12, "MiB"),
        )
    ]


def main() -> bool:
    met = []
    for build, script, rates in KINDS:
        name = build.__name__.replace("_", " ")
        if not sys.argv[1:] or build.__name__ in sys.argv[1:]:
            met += [against_numpy(name, build(NODES), script, rates), *growth(name, build, rates)]
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
