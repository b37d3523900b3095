"""Running the programs that `theory.export` writes."""

import shutil
import subprocess

import pytest
from scipy.io import loadmat, savemat

from betac import theory
from betac.networks import ActivityDriven, Groups, JointDegrees, Snapshots

needs_octave = pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave")
_MARKS = {"awareness": "1", "contact": "2"}


def loaded(model, *how, **options):
    script = {}
    exec(theory.export(model, *how, **options), script)
    return script


def in_octave(folder, source, commands, **data):
    """The variables after these commands, where the source is that of the function `equations`."""
    (folder / "equations.m").write_text(source, "utf-8")
    (folder / "drive.m").write_text(f"load in.mat; {commands}; save -v7 out.mat", "utf-8")
    savemat(folder / "in.mat", data)
    done = subprocess.run(["octave-cli", "-qf", "drive.m"], cwd=folder, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return loadmat(folder / "out.mat")


def fields(network):
    """What the opening comments ask for."""
    if isinstance(network, JointDegrees):
        return _by_degree(network)
    found = {}
    for name in network.layers:
        layer = network.connections(name)
        if isinstance(layer, ActivityDriven):
            found |= {"a2": layer.activities, "m2": layer.links}
        elif isinstance(layer, Snapshots):
            found[name] = [step.outgoing.toarray() for step in layer.steps]
        else:
            matrix = layer.members if isinstance(layer, Groups) else layer.outgoing
            found[name] = matrix.astype(float)
    return found


def _by_degree(table):
    found = {"P": table.weights, "k1": table.k1, "k2": table.k2}
    if "groups" in table.layers:
        sizes = table.connections("groups").by_size
        return found | {f"g_groups_{size}": counts for size, counts in sizes.items()}
    found |= dict.fromkeys(["k_1", "k_2", "k_1_2"], 0 * table.k1)
    for kind in table.edge_kinds(list(_MARKS)):
        found["_".join(["k", *map(_MARKS.get, kind.layers)])] = kind.count
    return found
