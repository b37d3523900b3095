"""betac's side of the rows of docs/speed.md, beside the release 12a51a6.

python benchmarks/rebuild.py [WORD ...]

Each version runs in a process of its own, on one thread, and they take turns. A row is run once to
warm the caches, and then twice more. With words, only the rows that hold one of them are run.
"""

import sys
from pathlib import Path

from measure import report
from release import Version, unpacked, version

RELEASE = "12a51a6"
FOLDERS = [str(Path(__file__).parents[1] / name) for name in ("benchmarks", "tests")]
SETUP = f"""
import resource, subprocess, sys, tempfile
from functools import cache
from pathlib import Path
from unittest.mock import patch
import numpy as np
from scipy import sparse
import betac
from betac import networks, solvers, validation
from betac.theory import models
from betac.validation.engines import choice
sys.path += {FOLDERS!r}
import layers, mmca, pair, reading, startup, user_cases

power_law, regular = networks.JointDegrees.power_law, networks.JointDegrees.regular(6)
quiet, folder = {{"workers": 1, "progress": False}}, tempfile.TemporaryDirectory()
drawn = cache(lambda n, degrees=mmca.DEGREES: degrees.sample(n, rng=1))
narrow, thirty = power_law(2.5, low=4, high=31), power_law(2.5, low=3, high=30)
uau = {{"lam": 0.15, "delta": 0.6, "mu": 0.4, "gamma": 0.5}}
continuous = models.uau_sis(clock="continuous", beta=0.3, **uau)
sis = models.sis(clock="continuous", beta=0.05, mu=0.3)
nie = models.heterogeneous_response(lam=0.05, delta=0.02, mu=0.03, alpha=2)
chain = sparse.diags_array([1.0, 1.0], offsets=[1, -1], shape=(20_000, 20_000))
path, axis = networks.Multiplex.identical(chain), np.linspace(0.01, 0.5, 24)
pair_critical = cache(lambda: solvers.threshold(pair.MODEL, drawn(10**4), "pair").value)
built = cache(lambda kind: layers.KINDS[kind][0](10**4))

def simulated(model, nodes=10**4, **options):
    return validation.simulate(model, drawn(nodes), rng=1, **quiet, **options).infected

def general(model):
    with patch.object(choice, "FAST", ()):
        return simulated(model, replicas=2)

def checked(model, degrees):
    return validation.cross_check(model, drawn(2000, degrees), rng=1, **quiet).simulated.value

def pair_state(multiple):
    model = pair.MODEL.bind(beta=multiple * pair_critical())
    return solvers.steady_state(model, drawn(10**4), "pair").infected

def final_size(model, degrees, method):
    return solvers.steady_state(model, drawn(500, degrees), method).final_size

@cache
def vaccination():
    model = user_cases.vaccination().bind(lam=0.5, p=0.5, delta=1, mu=1)
    return model.bind(beta=1.003 * solvers.threshold(model, drawn(500, regular), "pair").value)

def swept(model, network, over):
    return float(solvers.sweep(solvers.steady_state, model, network, over, **quiet).infected.mean())

@cache
def edge_list():
    ends, file = np.random.default_rng(1).integers(10**5, size=(10**6, 2)), Path(folder.name, "e")
    reading.write_list(file, reading.LISTS["numbers"][0], ends[ends[:, 0] != ends[:, 1]])
    return file

def started():
    (table := Path(folder.name, "degrees.csv")).write_text("k1,k2,weight\\n4,4,3\\n9,9,1\\n")
    command = [sys.executable, "-c", startup.COMMAND, *startup.WORDS.split(), str(table)]
    return subprocess.run(command, capture_output=True).returncode + 1

def seconds():
    used = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(each.ru_utime + each.ru_stime for each in used)
"""
LEVELS = "user_cases.awareness_levels().bind(beta=0.32)"
KAN = "models.self_awareness(**mmca.KAN)"
ROWS = {
    "continuous uau_sis": "simulated(continuous, replicas=1)",
    "discrete sis, 64 replicas": "simulated(models.sis(beta=0.2, mu=0.4), replicas=64)",
    "discrete sis, one replica": "simulated(models.sis(beta=0.2, mu=0.4), replicas=1)",
    "discrete uau_sis": "simulated(models.uau_sis(beta=0.3, **uau), replicas=64)",
    "risk_perception": "simulated(models.risk_perception(beta=0.3, J=1, mu=0.4), replicas=64)",
    "general engine": "general(continuous)",
    **{
        f"layers: {name}": f"layers.simulated(built({kind}), layers.KINDS[{kind}][2], 150)"
        for kind, name in enumerate(("three", "weights", "arcs", "groups", "activity", "snapshots"))
    },
    "cross-check, continuous": "checked(nie, narrow)",
    "cross-check, degree 6": "checked(models.uau_sis(**uau), regular)",
    "cross-check, power law": "checked(models.uau_sis(**uau), narrow)",
    "effective degree to 30": "solvers.steady_state(sis, drawn(1000, thirty), 'effective-degree')"
    ".infected",
    "effective degree to 1,000": "solvers.steady_state(sis, power_law(2.5, low=3, high=1000), "
    "'effective-degree').infected",
    "MMCA, 10^6 nodes": "solvers.threshold(models.uau_sis(**uau), drawn(10**6)).value",
    "MMCA, 24 × 24 points": f"swept({KAN}, drawn(1000), dict(lam=axis, beta=axis))",
    "MMCA, path": f"solvers.threshold({KAN}.bind(lam=0.15), path).value",
    "MMCA, 21 states, power law": f"final_size({LEVELS}, mmca.DEGREES, 'mmca')",
    "MMCA, 21 states, degree 6": f"final_size({LEVELS}, regular, 'mmca')",
    **{f"pair at {multiple} β_c": f"pair_state({multiple})" for multiple in (1.05, 1.5, 4)},
    "pair, vaccination": "final_size(vaccination(), regular, 'pair')",
    "reading 10^6 edges": "networks.read(contact=edge_list()).contact.nnz",
    "start of the command": "started()",
}


def compared(name: str, today: Version, release: Version) -> bool:
    today(ROWS[name]), release(ROWS[name])
    turns = [(today(ROWS[name]), release(ROWS[name])) for _ in range(2)]
    (ours, found), (theirs, known) = (min(runs) for runs in zip(*turns, strict=True))
    # A simulated threshold's search begins at a theory's, and may then take another path.
    if abs(found / known - 1) > (0.05 if name.startswith("cross-check") else 1e-6):
        sys.exit(f"{name}: today's answer is {found}, and the release's {known}.")
    return report(name, ours / theirs, 1.25, f"{ours:.3g} against {theirs:.3g} s", at_most=True)


def main(words: list[str]) -> bool:
    names = [name for name in ROWS if not words or any(word in name for word in words)]
    with unpacked(RELEASE) as folder:
        if folder is None:
            return True
        with version(None, SETUP) as today, version(folder, SETUP) as release:
            return all([compared(name, today, release) for name in names])  # noqa: C419


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:]))
