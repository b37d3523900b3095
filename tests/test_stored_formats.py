"""Files that an earlier release wrote still open. Never write those in `stored/` anew."""

import shutil
from pathlib import Path

import pytest

from betac import networks, solvers
from betac.theory import models

STORED = Path(__file__).parent / "stored"
#: Continuous SIS on a 4-regular network has the mean-field threshold μ/4.
RATES, THRESHOLDS = [0.2, 0.4, 0.8], [0.05, 0.1, 0.2]


@pytest.mark.parametrize("name", ["sweep_1.nc", "sweep_1.csv"])
def test_a_sweep_of_version_1(name):
    found = solvers.load_sweep(STORED / name)
    assert found.mu.values.tolist() == RATES
    assert found.value.values == pytest.approx(THRESHOLDS)
    assert (found.model, found.method, found.reachable.all()) == ("sis", "hmf", True)


def test_a_checkpoint_of_version_1_resumes_in_a_later_release(tmp_path, monkeypatch):
    path = shutil.copy(STORED / "checkpoint_1.nc", tmp_path)
    assert solvers.load_sweep(path).error.values.tolist() == ["", "not run yet", "not run yet"]
    monkeypatch.setattr("betac.solvers.sweep_provenance.version", lambda _: "99")
    model, degrees = models.sis(clock="continuous"), networks.JointDegrees.regular(4)
    with pytest.warns(RuntimeWarning, match="points are kept"):
        found = solvers.sweep(solvers.threshold, model, degrees, {"mu": RATES}, checkpoint=path)
    assert found.value.values == pytest.approx(THRESHOLDS)


def test_a_network_of_version_1():
    network = networks.read(STORED / "network_1.csv")
    assert network.nodes == ("a", 1, ("b", 2))
    assert network.awareness.toarray().tolist() == [[0, 1, 0], [1, 0, 0], [0, 0, 0]]
    assert network.contact.toarray().tolist() == [[0, 0, 0], [0, 0, 1], [0, 1, 0]]
