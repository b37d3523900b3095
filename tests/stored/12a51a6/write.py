"""Wrote the pickles and files here, when run with the release 12a51a6. Never run a later one.

The folder `tests` of that release must be on the path too.
"""

import json
import lzma
import pickle
import zipfile
from functools import partial

import networkx as nx
import numpy as np
import record
import sympy as sp
import tiny_cases
from contents import DEGREES, HERE, RING, RUNS, SWEEPS, contents, run
from questions import model_of
from signatures import signatures

from betac import networks, solvers, theory, validation
from betac.theory import models

PLAIN = record.gallery_network("plain")
LAYERED = {kind: record.gallery_network(kind) for kind in record.KINDS}
LAYERED["groups"] = record.gallery_network("plain", ["groups"])
GALLERY = {label: model_of(stored) for label, stored in record.gallery()}
NEWS, SIS, SIR = GALLERY["uau_sis"], GALLERY["sis_continuous"], GALLERY["sir"]
SEASONS = tiny_cases.declared("seasons in time", "continuous").bind(own=0.5)
EVERY_KIND = networks.Multiplex(
    contact=tiny_cases.LAYERS["both"],
    **{name: layer for name, layer in tiny_cases.LAYERS.items() if name != "both"},
).relabelled(["teacher", 1, ("b", 2), "3"])


def declarations():
    yield from ((f"model {label}", model) for label, model in GALLERY.items())
    yield "model without values", models.uau_sis()
    yield "model discretised", GALLERY["heterogeneous_response"].discretised().bind(dt=0.5)
    for name in tiny_cases.CASES:
        for clock in ("discrete", "continuous"):
            yield f"model {name} {clock}", tiny_cases.declared(name, clock)
    beta, where = sp.Symbol("beta"), {"layer": "contact", "by": "I"}
    yield "cause spontaneous", theory.spontaneous(beta)
    yield "cause contact", theory.contact(beta, **where)
    yield "cause group", theory.group(beta, **where)
    yield "cause population", theory.population(beta, by="I")
    yield "cause fraction", theory.fraction(0.5, **where, strict=True, rate=beta)
    yield "transition", theory.Transition("S", {"I": 0.3, "R": 0.7}, theory.spontaneous(beta))
    yield "observable neighbours", theory.neighbours(**where)
    yield "observable share", theory.share(by=("A", "I"))
    yield "observable sender", theory.sender(theory.k1)
    yield "observable scaled", theory.scaled(theory.k2)
    yield "observable degree", theory.degree("work")
    yield "observable core", theory.core("work")
    for name in ("time", "weight", "k1", "k2", "core1", "core2"):
        yield f"observable {name}", getattr(theory, name)
    yield "feature", theory.Feature.COUNTS


def layers():
    yield "layer plain", networks.Layer(nx.path_graph("abc"))
    for name in ("weighted", "directed", "both", "groups", "active", "snapshots"):
        yield f"layer {name}", tiny_cases.LAYERS[name]
    yield "network plain", PLAIN
    yield "network of every kind", EVERY_KIND
    for kind, network in LAYERED.items():
        yield f"network {kind}", network
    for kind in ("directed", "activity", "groups"):
        yield f"table {kind}", networks.JointDegrees.of(LAYERED[kind])
    yield "table plain", DEGREES
    yield "table shared", networks.JointDegrees.regular(4, shared=2)
    yield "table power law", networks.JointDegrees.power_law(2.5, low=3, high=8)
    yield "table without end", networks.JointDegrees.power_law(3.5, low=3, high=10**9)
    yield "law", networks.JointDegrees.power_law(2.5, low=3, high=8).law


def derivations():
    for method in theory.METHODS:
        yield f"derivation {method}", theory.derive(SIS, method)
    for method in ("hmf", "mmca"):
        derive = partial(theory.derive, method=method)
        yield f"derivation {method} news", derive(NEWS)
        yield f"derivation {method} values", derive(NEWS, values=True)
        yield f"derivation {method} counts", derive(GALLERY["risk_perception"])
        yield f"derivation {method} mean", derive(GALLERY["risk_perception"], closure="mean")
        yield f"derivation {method} fraction", derive(GALLERY["lacs"])
        yield f"derivation {method} groups", derive(GALLERY["group_awareness"])
        yield f"derivation {method} time", derive(SEASONS)
        for kind in ("directed", "activity") if method == "hmf" else record.KINDS:
            yield f"derivation {method} {kind}", derive(GALLERY["sis"], network=LAYERED[kind])
    yield (
        "derivation mmca sender",
        theory.derive(
            tiny_cases.declared("weights and sender", "discrete"),
            "mmca",
            network=LAYERED["weighted"],
        ),
    )
    for method in ("pair", "master"):
        yield f"derivation {method} steps", theory.derive(GALLERY["sis"], method)
    yield "derivation ring", theory.derive(GALLERY["sis"], "ring")
    yield "derivation finite", theory.derive(SIS, "finite")
    yield "derivation lattice", theory.lattice()
    yield "step", theory.derive(NEWS)["threshold"]


def theories():
    for method in theory.METHODS:
        network = DEGREES if method in ("hmf", "effective-degree") else PLAIN
        yield f"threshold {method}", solvers.threshold(SIS, network, method)
        yield f"state {method}", solvers.steady_state(SIS, network, method)
        yield f"trajectory {method}", solvers.trajectory(SIS, network, method, duration=2, points=3)
    yield "threshold news", solvers.threshold(NEWS, PLAIN)
    yield "threshold branches", solvers.threshold(GALLERY["lacs"], DEGREES)
    yield "threshold digits", solvers.threshold(NEWS, DEGREES, digits=30)
    yield "threshold abrupt", solvers.threshold(GALLERY["sais"], DEGREES)
    yield "threshold snapshots", solvers.threshold(NEWS, LAYERED["snapshots"])
    yield "state final", solvers.steady_state(SIR, PLAIN)
    yield "state cycle", solvers.steady_state(NEWS, LAYERED["snapshots"])
    yield "trajectory outbreak", solvers.trajectory(SIR, PLAIN, "pair", duration=3)
    yield "metacritical", solvers.metacritical(NEWS, DEGREES)
    yield "reproduction", solvers.reproduction(NEWS, PLAIN)
    yield "continuation", solvers.continuation(GALLERY["sais"], DEGREES, between=(0.1, 0.6))
    yield "best nodes", solvers.best_nodes(NEWS, PLAIN, 2, {"beta": 0})
    yield "outbreak chance", solvers.outbreak_chance(SIR, PLAIN)
    yield "finite threshold", solvers.finite_threshold(SIS, DEGREES, "pair", nodes=200)
    yield "finite threshold small", solvers.finite_threshold(SIS, RING)
    yield "growth", solvers.Growth(1.5, np.ones(2), 1e-9)
    yield "onset", solvers.Onset(solvers.Growth(1.5))
    yield "sensitivity hmf", solvers.sensitivity(NEWS, DEGREES)
    yield "sensitivity threshold", solvers.sensitivity(NEWS, PLAIN)
    yield "sensitivity prevalence", solvers.sensitivity(NEWS, PLAIN, of="prevalence")
    yield "sensitivity final size", solvers.sensitivity(SIR, PLAIN, of="final_size")
    for kind, network in LAYERED.items():
        model = GALLERY["group_awareness"] if kind == "groups" else NEWS
        yield f"sensitivity {kind}", solvers.sensitivity(model, network)
    for kind, network in (("counts", PLAIN), ("weighted counts", LAYERED["weighted"])):
        model = GALLERY["risk_perception"]
        yield f"sensitivity {kind}", solvers.sensitivity(model, network, of="prevalence")


def simulations():
    sis, small = models.sis(mu=0.4), networks.JointDegrees.regular(6).sample(60, rng=1)
    brief = {"duration": 10, "replicas": 4, "workers": 1, "rng": 1}
    rough = {"precision": 0.1, "workers": 1, "rng": 1}
    yield "simulation", validation.simulate(NEWS, PLAIN, **brief)
    yield "simulation recorded", validation.simulate(SIR, PLAIN, record=True, **brief)
    yield "simulated threshold", validation.simulated_threshold(sis, small, **rough)
    family = networks.JointDegrees.regular(6)
    yield (
        "extrapolated",
        validation.extrapolated_threshold(sis, family, (40, 80, 160), draws=1, **rough),
    )
    yield "cross-check", validation.cross_check(sis, small, prevalence=[0.1, 0.2], **rough)
    yield "validation", validation.validate(quick=True, models="mass_media", workers=1, rng=1)


def errors():
    kinds = (theory.ModelError, theory.MethodError, solvers.ConvergenceError, solvers.SweepError)
    for kind in (*kinds, networks.NetworkError, networks.NetworkWarning):
        yield f"error {kind.__name__}", kind("a reason")


def write_pickles():
    """A result is pickled before its use, and again after it if it then holds more."""
    held = {}
    with zipfile.ZipFile(HERE / "pickles.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for kind in (declarations, layers, derivations, theories, simulations, errors):
            for name, thing in kind():
                fresh = pickle.dumps(thing)
                expected = {"class": type(thing).__name__, "printed": repr(thing)}
                expected["contents"] = contents(thing)
                versions = {name: fresh}
                if len(used := pickle.dumps(thing)) > len(fresh):
                    versions[f"{name} after use"] = used
                for label, packed in versions.items():
                    archive.writestr(f"{label}.pickle", packed)
                    held[label] = expected
    (HERE / "pickled.json.xz").write_bytes(lzma.compress(json.dumps(held).encode()))


def write_sweep(name):
    """Ctrl-C after the first batch leaves a checkpoint."""
    from betac.solvers.sweeps.results import Results

    (arguments, options), add = SWEEPS[name], Results.add
    whole = solvers.sweep(*arguments, **options, workers=1)
    for suffix in ("nc", "csv"):
        solvers.save_sweep(whole, HERE / f"{name}.{suffix}")

    def interrupted(self, *batch):
        add(self, *batch)
        raise KeyboardInterrupt

    (HERE / f"{name}.part.nc").unlink(missing_ok=True)
    Results.add = interrupted
    try:
        solvers.sweep(*arguments, **options, workers=1, checkpoint=HERE / f"{name}.part.nc")
    except KeyboardInterrupt:
        Results.add = add


def write_files():
    networks.write(PLAIN, HERE / "network_1.csv")
    networks.write(EVERY_KIND, HERE / "network_2.csv")
    later = {}
    for name in RUNS:
        run(name, f"--save={HERE / name}.npz")
        later[name] = run(name, f"start={HERE / name}.npz")
    (HERE / "continued.json").write_text(json.dumps(later) + "\n")
    for name in SWEEPS:
        write_sweep(name)
    (HERE / "signatures.json").write_text(json.dumps(signatures(), indent=1) + "\n")


if __name__ == "__main__":
    write_files()
    write_pickles()
