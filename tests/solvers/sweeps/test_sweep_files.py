"""Saved sweeps and checkpoints."""

import csv
import json
from functools import partial
from importlib.metadata import version

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from betac import networks, solvers
from betac.solvers import SweepError, load_sweep, save_sweep, sweep
from betac.theory import models

MODEL = models.uau_sis(lam=0.2, delta=0.3, mu=0.4, gamma=0.2)
DEGREES = networks.JointDegrees.regular(6)
LABELS = ["=1+1", "'quoted", "007", 'a,"b"\nc', "NA", "é λ", ""]
FILES = pytest.mark.parametrize("name", ["found.nc", "found.csv"])


@pytest.fixture(scope="module")
def found():
    def varied(model, network, label, count, flag, rng):
        if label == "NA":
            raise ValueError("-no")
        return {"x": rng.random(), "far": np.inf, "odd": count % 2 == 1, "@echo": label}

    over = {"lam": [0.3, 0.1], "label": LABELS, "count": [2, 1], "flag": [True, False]}
    with pytest.warns(RuntimeWarning):
        return sweep(varied, MODEL, DEGREES, over, rng=7)


@FILES
def test_a_saved_sweep_reads_back_unchanged(found, tmp_path, name):
    for part in (found, found.isel(lam=[1], label=[2, 0]), found.transpose()):
        save_sweep(part, tmp_path / name)
        xr.testing.assert_identical(load_sweep(tmp_path / name), part)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_netcdf_records_where_the_numbers_came_from(found, tmp_path):
    save_sweep(found, tmp_path / "found.nc")
    about = xr.load_dataset(tmp_path / "found.nc").attrs
    assert (about["model"], about["seed"], about["format_version"]) == ("uau_sis", "7", 1)
    assert (about["network"], about["betac_version"]) == (DEGREES.fingerprint, version("betac"))
    assert json.loads(about["parameters"]) == {"delta": 0.3, "mu": 0.4, "gamma": 0.2}
    assert about["declaration"] == MODEL.table()


def test_csv_is_a_plain_table_without_formulas(found, tmp_path):
    save_sweep(found, tmp_path / "found.csv")
    assert len(pd.read_csv(tmp_path / "found.csv")) == found.x.size
    with open(tmp_path / "found.csv", encoding="utf-8", newline="") as file:
        cells = {cell for row in csv.reader(file) for cell in row}
    assert {"'=1+1", "'@echo"} <= cells
    assert not any(cell.startswith(("=", "@", "+")) for cell in cells)


@FILES
def test_another_format_version_or_a_cut_file_is_refused(found, tmp_path, name):
    save_sweep(found.assign_attrs(format_version=2), path := tmp_path / name)
    with pytest.raises(SweepError, match="format version 2"):
        load_sweep(path)
    save_sweep(found, path)
    whole = path.read_bytes()
    path.write_bytes(whole[: whole.rindex(b"\n", 0, len(whole) - 300) + 1][: len(whole) * 9 // 10])
    with pytest.raises(SweepError, match="damaged"):
        load_sweep(path)


@FILES
def test_a_failed_write_leaves_the_earlier_file(found, tmp_path, name, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    save_sweep(found, tmp_path / name)
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(SweepError, match="No space left"):
        save_sweep(found.isel(lam=[0]), tmp_path / name)
    assert load_sweep(tmp_path / name).identical(found) and len(list(tmp_path.iterdir())) == 1


def test_an_interrupted_sweep_resumes_where_it_stopped_with_its_own_seed(tmp_path, capsys):
    stop, path, over = tmp_path / "stop", tmp_path / "kept", {"beta": [0.1, 0.2, 0.3, 0.4]}

    def chance(model, network, rng):
        if model.values["beta"] == 0.3 and stop.exists():
            raise KeyboardInterrupt
        print(model.values["beta"])
        return rng.random()

    stop.touch()
    with pytest.raises(KeyboardInterrupt):
        sweep(chance, MODEL, DEGREES, over, checkpoint=path)
    assert load_sweep(path).error.values.tolist() == ["", "", "not run yet", "not run yet"]
    stop.unlink()
    resumed = sweep(chance, MODEL, DEGREES, over, checkpoint=path)
    assert capsys.readouterr().out.split() == ["0.1", "0.2", "0.3", "0.4"]
    assert resumed.identical(sweep(chance, MODEL, DEGREES, over, rng=int(resumed.seed)))


def _scaled(factor):
    return lambda model, network, rng, extra=0: factor * rng.random()


@pytest.mark.parametrize(
    "change",
    [
        {"model": MODEL.bind(mu=0.5)},
        {"model": models.uau_sis(clock="continuous", **MODEL.values)},
        {"network": networks.JointDegrees.regular(4)},
        {"over": {"lam": [0.1, 0.3]}},
        {"over": {"beta": [0.1, 0.2]}},
        {"rng": 2},
        {"extra": 1},
        {"measure": abs},
        {"function": _scaled(3)},
        {"function": partial(_scaled(2), extra=1)},
        {"function": lambda model, network, rng, extra=0: 2 + rng.random()},
    ],
)
def test_a_checkpoint_of_other_inputs_is_refused_and_kept(tmp_path, change):
    call = {"function": _scaled(2), "model": MODEL, "network": DEGREES, "over": {"lam": [0.1, 0.2]}}
    call |= {"rng": 1, "checkpoint": tmp_path / "kept"}
    first = sweep(**call)
    with pytest.raises(SweepError, match="other inputs"):
        sweep(**call | change)
    assert sweep(**call | {"function": _scaled(2)}).identical(first)


def test_a_file_that_is_no_checkpoint_is_not_overwritten(tmp_path):
    call = partial(sweep, solvers.threshold, MODEL, DEGREES, {"lam": [0.1]})
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(SweepError, match="not a sweep"):
        call(checkpoint=tmp_path / "notes")
    assert (tmp_path / "notes").read_text() == "mine"
    with pytest.raises(SweepError, match="Cannot write"):
        call(checkpoint=tmp_path / "missing" / "kept")
