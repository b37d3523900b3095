"""Wrote the recorded numbers, when run with the release 12a51a6. Never run it with a later one.

The folder `tests` of that release must be on the path too. The one argument is a journal outside
the project, from which an interrupted run goes on.
"""

import inspect
import json
import lzma
import pickle
import signal
import sys
import time
import traceback
from functools import partial
from itertools import product
from pathlib import Path

import networkx as nx
import numpy as np
import questions
import tiny_cases
from random_models import random_model, random_network

from betac import networks
from betac.theory import models

HERE = Path(__file__).parent
#: A case that takes more seconds of the processor is left out: of the gallery, and of the others.
LONGEST, LONGEST_AT_RANDOM = 2, 0.8
NODES = 6
VALUES = {"beta": 0.55, "mu": 0.4, "lam": 0.35, "delta": 0.3, "gamma": 0.25, "alpha": 0.4}
VALUES |= {"kappa": 0.2, "sigma": 0.6, "m": 0.1, "eta": 0.5, "xi": 0.2, "nu": 0.45}
VALUES |= {"J": 0.7, "p": 0.3, "omega": 0.5, "rho": 0.6}
VARIANTS = {
    "lacs_strict": ("lacs", {"strict": True, "alpha": 0.5}),
    "heterogeneous_lacs_by_core": ("heterogeneous_lacs", {"contact_measure": "core"}),
    "heterogeneous_lacs_random": ("heterogeneous_lacs", {"response": "random", "rng": 1}),
    "mass_media_reminds": ("mass_media", {"reminds": True}),
    "risk_perception_by_news": ("risk_perception", {"layer": "awareness"}),
    "uau_sis_by_node": ("uau_sis", {"mu": [0.2, 0.3, 0.4, 0.5, 0.6, 0.7]}),
    "uau_sis_tiny_mu": ("uau_sis", {"mu": 1e-12}),
    "uau_sis_continuous_tiny_mu": ("uau_sis", {"mu": 1e-12, "clock": "continuous"}),
}
KINDS = ("weighted", "directed", "snapshots", "activity")
MEAN_FIELDS, OTHERS = ("hmf", "mmca"), ("pair", "master", "effective-degree")
BASIC = ("threshold", "steady", "trajectory")
BRIEF = ("threshold", "trajectory")
#: These models get the dearer questions too.
FEW = ("sis", "sis_continuous", "uau_sis", "uau_sis_continuous", "sir", "risk_perception")

inputs, cases = {}, {}


def gallery():
    """The name and the arguments of each model, on each clock that it has."""
    chosen = {}
    for name in models.__all__:
        chosen[name] = name, {}
        if clock := inspect.signature(getattr(models, name)).parameters.get("clock"):
            other = "continuous" if clock.default == "discrete" else "discrete"
            chosen[f"{name}_{other}"] = name, {"clock": other}
    for label, (name, options) in (chosen | VARIANTS).items():
        free = getattr(models, name)().parameters
        yield label, (name, {key: VALUES[key] for key in free} | options)


def layer(kind, rng):
    graph = nx.cycle_graph(
        rng.permutation(NODES).tolist(), nx.DiGraph if kind == "directed" else nx.Graph
    )
    extra = 5 if kind == "directed" else 3
    graph.add_edges_from(rng.choice(NODES, 2, replace=False).tolist() for _ in range(extra))
    nx.set_edge_attributes(graph, {edge: rng.uniform(0.3, 1) for edge in graph.edges}, "weight")
    if kind == "snapshots":
        return networks.Snapshots([layer("plain", rng), layer("weighted", rng)])
    if kind == "activity":
        return networks.ActivityDriven(rng.uniform(0.2, 1, NODES), links=2)
    if kind == "groups":
        return networks.Groups([(0, 1, 2), (1, 3, 4), (2, 3, 4, 5), (0, 5)])
    return networks.Layer(graph, weight=kind == "weighted", directed=kind == "directed")


def multiplex(kinds, seed):
    rng = np.random.default_rng([4, seed])
    layers = {name: layer(kind, rng) for name, kind in kinds.items()}
    return networks.Multiplex(**layers, nodes=range(NODES))


def gallery_network(kind, third=()):
    """The plain one has unequal degrees and core indices, triangles, and some shared edges."""
    rng = np.random.default_rng(1)
    names = ("awareness", "contact", *third)
    layers = {name: layer(name if name == "groups" else kind, rng) for name in names}
    if kind == "plain":
        layers["awareness"] = nx.Graph([(0, 1), (1, 2), (0, 2), (2, 3), (3, 4), (4, 5), (1, 4)])
        layers["contact"] = nx.Graph([(0, 1), (0, 3), (1, 3), (1, 5), (3, 4), (4, 5), (2, 4)])
    return networks.Multiplex(**layers, nodes=range(NODES))


def kept(name, thing):
    inputs.setdefault(name, thing if isinstance(thing, tuple) else pickle.dumps(thing))
    return name


def ask(methods, asked, model, network, *tags, **options):
    for method, question in product(methods, asked):
        name = "-".join([method or "best", model, *tags, *map(str, options.values()), question])
        assert name not in cases
        cases[name] = {
            **{"model": model, "network": network, "method": method},
            **{"question": question, "options": options},
        }


def ask_the_gallery(label, stored):
    model = questions.model_of(inputs[kept(label, stored)])
    third = [name for name in model.structure.layers if name not in ("awareness", "contact")]
    network = partial(gallery_network, third=third)

    def on(kind, thing):
        return label, kept(" ".join([kind, *third]), thing)

    plain = on("plain", network("plain"))
    table = *on("table", networks.JointDegrees.of(network("plain"))), "table"
    ask((*MEAN_FIELDS, *OTHERS), BASIC, *plain)
    ask(("hmf", "effective-degree"), BASIC, *table)
    ask(("pair", "master"), BASIC if label in FEW else ["trajectory"], *table)
    if not third:
        regular = *on("regular", networks.JointDegrees.regular(3, shared=1)), "regular"
        ask(["pair"], BASIC if label in FEW else ["threshold"], *regular)
    for closure in ("mean", "binomial"):
        ask(MEAN_FIELDS, BASIC if model.endemic else BRIEF, *plain, closure=closure)
    for kind in KINDS:
        ask(MEAN_FIELDS, BASIC, *on(kind, network(kind)), kind)
        if label in ("lacs", "risk_perception"):
            ask(MEAN_FIELDS, BASIC, *on(kind, network(kind)), kind, closure="mean")
    ask(["hmf"], ["digits"], *table)
    ask(MEAN_FIELDS, ["reproduction"] + ["metacritical"] * ("lam" in model.parameters), *plain)
    ask(MEAN_FIELDS, ["threshold"], *plain, parameter="mu")
    ask(["hmf"], ["sensitivity"], *plain, of="threshold")
    outcome = "prevalence" if model.endemic else "final_size"
    for of in ("threshold", outcome) if model.endemic or label in FEW else ["threshold"]:
        ask(["mmca"], ["gradient"], *plain, of=of)
    if label in FEW:
        ask(["hmf", "pair"], ["sensitivity"], *plain, of=outcome)
        ask(["pair"], ["sensitivity"], *plain, of="threshold")
        ask(["pair"], ["reproduction", "metacritical"], *plain)
        ask(["master", "effective-degree"], ["reproduction", "metacritical"], *table)
        ask(["effective-degree"], ["threshold"], *table, "by_class", by_class=True)
        ask([None], ["finite"], *plain)
        for form in ("factorised", "closed"):
            ask(["master"], BRIEF, *table, form=form)
        ask(["hmf", "pair"], ["finite"], *regular, nodes=200)
        for kind in KINDS:
            ask(["pair"], BASIC, *on(kind, network(kind)), kind)
            ask(["mmca"], ["reproduction", "gradient"], *on(kind, network(kind)), kind)
    if label in ("lacs", "lacs_strict"):
        ring = networks.Multiplex.identical(networks.ring(12))
        ask(["lattice", "ring"], BASIC, *on("cycle", ring))


def ask_the_tiny_cases():
    for (name, case), clock in product(tiny_cases.CASES.items(), ("discrete", "continuous")):
        label = name.replace("'", "").replace(" ", "_")
        model = kept(f"{label}_{clock}", tiny_cases.declared(name, clock))
        network = kept(f"network for {name}", case.network)
        ask((*MEAN_FIELDS, "pair"), BASIC, model, network)
        ask(MEAN_FIELDS, BASIC, model, network, closure="mean")


def ask_a_random_model(seed):
    model = random_model(seed)
    label = kept(f"seed{seed}", model)
    plain = label, kept(f"network {seed}", random_network(seed, 5))
    ask((*MEAN_FIELDS, "effective-degree"), BASIC, *plain)
    # These two take too long to be asked everything of each model.
    ask(["pair"], BASIC if seed % 5 == 2 else [BRIEF[seed // 2 % 2]], *plain)
    if seed % 3 == 0:
        ask(["master"], BASIC if seed % 5 == 0 else [BRIEF[seed // 6 % 2]], *plain)
    rng = np.random.default_rng([5, seed])
    method = MEAN_FIELDS[seed % 3 > 0]
    kinds = ["directed"] + ["weighted"] * (method == "mmca")
    if model.clock == "discrete":
        kinds += ["activity"] + ["snapshots"] * (method == "mmca")
    kinds = {name: str(rng.choice(kinds)) for name in ("awareness", "contact")}
    layered = kept(f"layers {seed}", multiplex(kinds, seed))
    closure = str(rng.choice(["mean", "binomial"]))
    ask(
        [method],
        BASIC if seed % 5 == 1 else BRIEF,
        label,
        layered,
        *kinds.values(),
        closure=closure,
    )


class TooLong(BaseException):
    pass


def interrupt(_, frame):
    """Compiling and importing are done once, so they do not count."""
    files = [each.f_code.co_filename for each, _ in traceback.walk_stack(frame)]
    if not any("numba" in file or "importlib" in file for file in files):
        raise TooLong
    signal.setitimer(signal.ITIMER_PROF, LONGEST_AT_RANDOM)


def outcome_of(case):
    began = time.process_time()
    longest = LONGEST_AT_RANDOM if case["model"].startswith("seed") else LONGEST
    try:
        signal.setitimer(signal.ITIMER_PROF, longest)
        numbers, shares = questions.answer(case, inputs)
        found = {
            "numbers": {name: value.tolist() for name, value in numbers.items()},
            "shares": {name: value.round(10).tolist() for name, value in shares.items()},
        }
    except questions.REFUSALS as refusal:
        found = {"refusal": f"{type(refusal).__name__}: {refusal}"}
    except TooLong:
        found = {"left out": f"takes over {longest} s"}
    except Exception as error:
        found = {"left out": f"fails with {error!r}"}
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return found | {"seconds": round(time.process_time() - began, 3)}


def ask_all():
    for label, stored in gallery():
        ask_the_gallery(label, stored)
    ask_the_tiny_cases()
    for seed in range(300):
        ask_a_random_model(seed)
    signal.signal(signal.SIGPROF, interrupt)


def main(journal):
    ask_all()
    with journal.open("a+", buffering=1) as file:
        file.seek(0)
        done = dict(map(json.loads, file))
        for name, case in cases.items():
            if name not in done:
                done[name] = outcome_of(case)
                print(json.dumps([name, done[name]]), file=file)
    recorded = {name: case | done[name] for name, case in cases.items()}
    left_out = {name: done[name]["left out"] for name in cases if "left out" in done[name]}
    recorded = {name: case for name, case in recorded.items() if name not in left_out}
    (HERE / "left_out.json").write_text(json.dumps(left_out, indent=1) + "\n")
    (HERE / "numbers.json.xz").write_bytes(lzma.compress(json.dumps(recorded).encode()))
    (HERE / "inputs.pickle.xz").write_bytes(lzma.compress(pickle.dumps(inputs)))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
