"""Files that an earlier release wrote still open. Never write those in `stored/` anew."""

import json
import lzma
import pickle
import re
import runpy
import shutil
import zipfile
from pathlib import Path

import pytest
import sympy as sp

from betac import networks, solvers, theory, validation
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
    monkeypatch.setattr("betac.solvers.sweeps.provenance.version", lambda _: "99")
    model, degrees = models.sis(clock="continuous"), networks.JointDegrees.regular(4)
    with pytest.warns(RuntimeWarning, match="points are kept"):
        found = solvers.sweep(solvers.threshold, model, degrees, {"mu": RATES}, checkpoint=path)
    assert found.value.values == pytest.approx(THRESHOLDS)


def test_a_network_of_version_1():
    network = networks.read(STORED / "network_1.csv")
    assert network.nodes == ("a", 1, ("b", 2))
    assert network.awareness.toarray().tolist() == [[0, 1, 0], [1, 0, 0], [0, 0, 0]]
    assert network.contact.toarray().tolist() == [[0, 0, 0], [0, 0, 1], [0, 1, 0]]


RELEASE = STORED / "fdbbfc1"
PRINTED = json.loads((RELEASE / "printed.json").read_text())
WRITER = runpy.run_path(str(RELEASE / "write.py"))


def unpickled(name):
    return pickle.loads((RELEASE / f"{name.replace(' ', '_')}.pickle").read_bytes())


def numbers(text):
    return set(re.findall(r"\d+(?:\.\d+)?", text))


@pytest.mark.parametrize("name", [name for name, text in PRINTED.items() if text])
def test_a_pickle_opens_and_still_prints_every_number(name):
    thing = unpickled(name)
    if name in ("derivation", "lattice"):  # How a formula is laid out may change.
        assert r"\beta_{c}" in thing.latex()
    else:
        # This mean is exactly 0.922225, so the processor's order of adding decides its rounding.
        assert numbers(PRINTED[name]) <= numbers(repr(thing).replace("0.92223 ", "0.92222 "))
    assert repr(pickle.loads(pickle.dumps(thing))) == repr(thing)


def test_pickled_functions_are_today_s():
    threshold, _, simulate, _, model, generator = unpickled("functions")
    assert (threshold, simulate) == (solvers.threshold, validation.simulate)
    assert (model, generator) == (models.uau_sis, networks.random_regular)


def test_pickled_models_and_networks_give_their_pickled_results():
    model, network = unpickled("model"), unpickled("multiplex")
    assert network == networks.read(RELEASE / "multiplex.csv")
    assert solvers.threshold(model, network).value == pytest.approx(unpickled("threshold").value)
    state = solvers.steady_state(model, network)
    assert state.probabilities == pytest.approx(unpickled("state").probabilities)
    path = solvers.trajectory(model, unpickled("power law"), duration=5)
    assert path.infected == pytest.approx(unpickled("trajectory").infected)
    assert unpickled("degree table") == networks.JointDegrees.of(network)


@pytest.mark.parametrize("name", WRITER["SWEEPS"])
def test_a_half_finished_checkpoint_keeps_its_points_and_finishes(name, tmp_path):
    path = shutil.copy(RELEASE / f"{name}.part.nc", tmp_path)
    before = solvers.load_sweep(path)
    assert (before.error == "").sum() == 2
    found = solvers.sweep(*WRITER["SWEEPS"][name], **WRITER["OPTIONS"][name], checkpoint=path)
    assert (found.error == "").all()
    measure = "value" if "value" in found else "infected"
    done = (before.error == "").values
    assert (found[measure].values[done] == before[measure].values[done]).all()
    for suffix in ("nc", "csv"):
        whole = solvers.load_sweep(RELEASE / f"{name}.{suffix}")
        assert found[measure].values == pytest.approx(whole[measure].values)


LATER = STORED / "12a51a6"
READER = runpy.run_path(str(LATER / "contents.py"))
PICKLED = json.loads(lzma.decompress((LATER / "pickled.json.xz").read_bytes()))
CONTINUED = json.loads((LATER / "continued.json").read_text())


def opened(name):
    with zipfile.ZipFile(LATER / "pickles.zip") as archive:
        return pickle.loads(archive.read(f"{name}.pickle"))


def close_to(part):
    return part if isinstance(part, str) else pytest.approx(part, rel=1e-7, abs=1e-10, nan_ok=True)


def slow_if(condition, name):
    return pytest.param(name, marks=[pytest.mark.slow] * condition)


@pytest.mark.parametrize("name", list(PICKLED))
def test_a_pickle_of_12a51a6_opens_whole(name):
    thing, expected = opened(name), PICKLED[name]
    assert type(thing).__name__ == expected["class"]
    # A sensitivity's slopes by node are among these, and are computed from what it holds.
    found = READER["contents"](thing)
    for member, held in expected["contents"].items():
        assert found[member] == [close_to(part) for part in held], member
    assert numbers(expected["printed"]) <= numbers(repr(thing))
    assert repr(pickle.loads(pickle.dumps(thing))) == repr(thing)
    if hasattr(thing, "latex"):
        assert all(step.latex() for step in getattr(thing, "steps", ()))
        assert r"\begin{align*}" in thing.latex()


def test_each_public_class_has_a_pickle():
    released = json.loads((LATER / "signatures.json").read_text())
    names = {name.split(".")[1] for name in released if name.count(".") == 1}
    classes = {name for name in names if name[0].isupper() and not name.isupper()}
    missing = classes - {each["class"] for each in PICKLED.values()}
    assert missing == {"Method", "Solver", "PlotError"}


def test_pickled_parts_are_equal_to_today_s():
    beta, where = sp.Symbol("beta"), {"layer": "contact", "by": "I"}
    assert opened("cause contact") == theory.contact(beta, **where)
    assert opened("cause group") == theory.group(beta, **where)
    assert opened("cause population") == theory.population(beta, by="I")
    assert opened("cause spontaneous") == theory.spontaneous(beta)
    assert opened("cause fraction") == theory.fraction(0.5, **where, strict=True, rate=beta)
    assert opened("observable neighbours") == theory.neighbours(**where)
    assert opened("observable share") == theory.share(by=("A", "I"))
    assert opened("observable sender") == theory.sender(theory.k1)
    assert opened("observable scaled") == theory.scaled(theory.k2)
    assert opened("observable degree") == theory.degree("work")
    assert opened("observable core") == theory.core("work")
    for name in ("time", "weight", "k1", "k2", "core1", "core2"):
        assert opened(f"observable {name}") == getattr(theory, name)


@pytest.mark.parametrize("method", ["hmf", "effective-degree", "mmca", "pair", "master"])
def test_a_pickled_trajectory_goes_on(method):
    first = opened(f"trajectory {method}")
    problem = first.model, first.network, method
    later = solvers.trajectory(*problem, start=first, duration=2, points=2)
    whole = solvers.trajectory(*problem, duration=4, points=2)
    assert later.probabilities[-1] == pytest.approx(whole.probabilities[-1], abs=1e-7)


@pytest.mark.parametrize(("version", "name"), [(1, "plain"), (2, "of every kind")])
def test_a_network_file_of_12a51a6(version, name):
    path = LATER / f"network_{version}.csv"
    assert f"version {version}" in path.read_text().splitlines()[0]
    assert networks.read(path) == opened(f"network {name}")


@pytest.mark.parametrize("name", [slow_if(name == "simulation", name) for name in CONTINUED])
def test_a_state_file_of_12a51a6_goes_on(name):
    found, expected = READER["run"](name, f"start={LATER / name}.npz"), CONTINUED[name]
    assert found["times"] == pytest.approx(expected["times"])
    # The file fixes where a simulation starts, but not its random numbers.
    kept = slice(1 if name == "simulation" else None)
    for state, shares in expected["shares"].items():
        assert found["shares"][state][kept] == pytest.approx(shares[kept], abs=1e-7)


@pytest.mark.parametrize(
    "name", [slow_if(name == "simulations", name) for name in READER["SWEEPS"]]
)
def test_a_checkpoint_of_12a51a6_keeps_its_points_and_finishes(name, tmp_path):
    path = shutil.copy(LATER / f"{name}.part.nc", tmp_path)
    before, (arguments, options) = solvers.load_sweep(path), READER["SWEEPS"][name]
    done = (before.error == "").values
    assert 0 < done.sum() < done.size
    found = solvers.sweep(*arguments, **options, workers=1, checkpoint=path)
    assert (found.error == "").all()
    measure = "value" if "value" in found else "infected"
    assert (found[measure].values[done] == before[measure].values[done]).all()
    for suffix in ("nc", "csv"):
        whole = solvers.load_sweep(LATER / f"{name}.{suffix}")
        assert set(whole) <= set(found)
        assert found[measure].values == pytest.approx(whole[measure].values)


labelled_sweep = runpy.run_path(str(STORED / "write_labelled.py"))["sweep"]


@pytest.mark.parametrize("given", [{}, {"mu": 0.5, "start": {"I": ["a"]}}])
def test_a_checkpoint_of_the_same_edges_under_other_labels_is_refused(given, tmp_path):
    first = labelled_sweep("abc", tmp_path / "kept", **given)
    assert labelled_sweep("bac", None, **given).network == first.network
    with pytest.raises(solvers.SweepError, match="the nodes' labels"):
        labelled_sweep("bac", tmp_path / "kept", **given)
    assert labelled_sweep("abc", tmp_path / "kept", **given).identical(first)


def test_a_checkpoint_without_labels_resumes_and_then_has_them(tmp_path, monkeypatch):
    path = shutil.copy(STORED / "labelled_1.nc", tmp_path)
    stored = solvers.load_sweep(path)
    monkeypatch.delattr("betac.solvers.sweeps.job.Job.run")
    with pytest.warns(RuntimeWarning, match="did not record the nodes' labels"):
        assert labelled_sweep("abc", path).equals(stored)
    with pytest.raises(solvers.SweepError, match="the nodes' labels"):
        labelled_sweep("bac", path)
