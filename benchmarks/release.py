"""Today's code beside the first release, which is unpacked from the git history.

python benchmarks/release.py [SEEDS]

Each version runs in a process of its own, on one thread. They take turns, so that a slow spell of
the machine meets both. The time of a cross-check varies much with its seed: give more for a
steadier ratio.
"""

import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path

import numpy as np
from measure import ONE_THREAD, report

RELEASE = "fdbbfc1"
SETUP = """
from time import process_time as seconds
import betac
from betac import networks, validation
from betac.theory import models

power_law, options = networks.JointDegrees.power_law, {"workers": 1, "progress": False}
large = power_law(2.5, low=3, high=100, coupling="independent").sample(10_000, rng=1)
small = power_law(2.5, low=4, high=31).sample(2000, rng=1)
regular = networks.JointDegrees.regular(6).sample(2000, rng=1)
continuous = models.heterogeneous_response(lam=0.05, delta=0.02, mu=0.03, alpha=2)
discrete = models.uau_sis(lam=0.15, delta=0.6, mu=0.4, gamma=0.5)


def steps(seed, duration=1000):
    model = models.uau_sis(beta=0.3, lam=0.15, delta=0.6, mu=0.4, gamma=0.5)
    run = validation.simulate(model, large, duration=duration, replicas=64, rng=seed, **options)
    return [(run.infected, run.infected_error), (run.aware, run.aware_error)]


def cross_check(model, network, seed, **more):
    found = validation.cross_check(model, network, rng=seed, **options, **more).simulated
    return [(found.value, found.value * found.precision / 2), found.precision]


"""
#: After a setup it answers each line, which is a call, with the CPU seconds and the result.
SERVER = """
import json, sys
for line in sys.stdin:
    began = seconds()
    result = eval(line)
    print(json.dumps([seconds() - began, result]), flush=True)
"""
Version = Callable[[str], list]


@contextmanager
def version(folder: str | None, setup: str = SETUP) -> Iterator[Version]:
    """The betac in a folder, or else today's."""
    command, environment = [sys.executable, "-c", setup + SERVER], os.environ | ONE_THREAD
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    # With -c, Python looks in the working directory first.
    with subprocess.Popen(command, cwd=folder, env=environment, **pipes) as process:

        def call(line: str) -> list:
            print(line, file=process.stdin)
            return json.loads(process.stdout.readline() or sys.exit(f"{line} failed."))

        if folder and not Path(call("betac.__file__")[1]).is_relative_to(Path(folder).resolve()):
            sys.exit("The release was not the betac that Python imported.")
        yield call


def require_same(name: str, ours: list, theirs: list) -> None:
    """Each is a value with its standard error."""
    print(f"{name}: today {ours[0]:.4f}, in the release {theirs[0]:.4f}")
    if not abs(ours[0] - theirs[0]) < 4 * np.hypot(ours[1], theirs[1]):
        sys.exit(f"{name}: the answers differ.")


def steps(today: Version, release: Version) -> bool:
    today("steps(0, duration=2)"), release("steps(0, duration=2)")
    turns = [(today("steps(1)"), release("steps(1)")) for _ in range(5)]
    (ours, found), (theirs, known) = (min(runs) for runs in zip(*turns, strict=True))
    for name, own, other in zip(("Infected", "Aware"), found, known, strict=True):
        require_same(name, own, other)
    detail = f"{ours:.3g} against {theirs:.3g} s"
    return report("Discrete uau_sis, 64 replicas / release", theirs / ours, 1.5, detail)


def cross_checks(today: Version, release: Version, case: str, seeds: int, needed: float) -> bool:
    """`case` names a model and a network of the server."""
    for each in (today, release):
        each(f"cross_check({case}, 0, duration=500, search=(0.05, 0.1))")  # Compiles the kernels.
    seconds = np.zeros(2)
    for seed in range(seeds):
        call = f"cross_check({case}, {seed})"
        (ours, found), (theirs, known) = today(call), release(call)
        require_same(f"Threshold in {ours:.3g} against {theirs:.3g} s", found[0], known[0])
        if found[1] > 0.02:
            sys.exit("The default precision was not reached.")
        seconds += ours / seeds, theirs / seeds
    detail = "{:.3g} against {:.3g} s".format(*seconds)
    return report(f"Cross-check ({case}) / release", seconds[1] / seconds[0], needed, detail)


@contextmanager
def unpacked(release: str) -> Iterator[str | None]:
    """A folder that holds this release as `betac`, or None if the history lacks it."""
    command = ["git", "archive", "--prefix=betac/", release]
    packed = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True)
    if packed.returncode:
        print(f"Skipped: this checkout's history does not hold {release}.")
        yield None
        return
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=BytesIO(packed.stdout)) as archive:
            archive.extractall(folder, filter="data")
        # Without this file, an installed betac would be preferred.
        Path(folder, "betac", "__init__.py").touch()
        yield folder


def main(seeds: int) -> bool:
    with unpacked(RELEASE) as folder:
        if folder is None:
            return True
        with version(None) as today, version(folder) as release:
            met = [
                steps(today, release),
                cross_checks(today, release, "continuous, small", seeds, 3),
            ]
            # These are quick, and spend their extra time on theories that the release lacks.
            for case in ("discrete, regular", "discrete, small"):
                met.append(cross_checks(today, release, case, 4 * seeds, 2 / 3))
            return all(met)


if __name__ == "__main__":
    sys.exit(not main(int(sys.argv[1]) if sys.argv[1:] else 2))
