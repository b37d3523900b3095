"""Saved sweeps and checkpoints."""

import csv
import json
import re
import shutil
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


@pytest.mark.slow
@FILES
@pytest.mark.parametrize("variable", ["beta/mu", "provenance", ".", "", "a;=9", "\0"])
def test_any_name_and_any_option_can_be_saved(tmp_path, name, variable):
    def named(model, network, note):
        return {variable: model.values["lam"], "text": "a\0b"}

    call = named, MODEL, DEGREES, {"lam": [0.2, 0.1]}
    found = sweep(*call, note="n" * 200_000, checkpoint=tmp_path / "kept")
    assert sweep(*call, note="n" * 200_000, checkpoint=tmp_path / "kept").identical(found)
    save_sweep(found, tmp_path / name)
    xr.testing.assert_identical(load_sweep(tmp_path / name), found)


def test_a_checkpoint_that_fails_later_costs_no_work(tmp_path):
    def remove_the_folder(model, network):
        shutil.rmtree(tmp_path, ignore_errors=True)
        return model.values["lam"]

    with pytest.warns(RuntimeWarning, match="Cannot write .* goes on"):
        found = sweep(remove_the_folder, MODEL, DEGREES, {"lam": [0.1]}, checkpoint=tmp_path / "a")
    assert found.value == 0.1


def _resaved(found, path, change=list, encoding="utf-8", **dialect):
    save_sweep(found, path)
    with open(path, encoding="utf-8", newline="") as file:
        rows = change(list(csv.reader(file)))
    with open(path, "w", encoding=encoding, newline="") as file:
        csv.writer(file, **dialect).writerows(rows)
    return path


def _with_decimal_commas(rows):
    return [[re.sub(r"^(\d+)\.(?=\d)", r"\1,", cell) for cell in row] for row in rows]


@pytest.mark.parametrize(
    "how",
    [
        {"delimiter": ";"},
        {"delimiter": ";", "change": _with_decimal_commas, "encoding": "utf-8-sig"},
        {"delimiter": "\t", "encoding": "utf-16"},
        {"quoting": csv.QUOTE_ALL},
        {"change": lambda rows: [*rows, [], [""] * 9]},
        {"change": lambda rows: [rows[0], *sorted(rows[1:], key=lambda row: row[::-1])]},
        {"change": lambda rows: [row[::-1] for row in rows]},
        {"change": lambda rows: [[{"True": "TRUE", "nan": ""}.get(c, c) for c in r] for r in rows]},
    ],
)
def test_a_csv_that_has_been_through_a_spreadsheet_loads(found, tmp_path, how):
    xr.testing.assert_identical(load_sweep(_resaved(found, tmp_path / "a.csv", **how)), found)


def test_an_added_column_is_left_out_by_name(found, tmp_path):
    path = _resaved(found, tmp_path / "a.csv", lambda rows: [["mine", *row] for row in rows])
    with pytest.warns(RuntimeWarning, match="left out: mine"):
        assert load_sweep(path).identical(found)


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ({"change": lambda rows: [*rows[:3], rows[2], *rows[3:]]}, "line 4 repeats .* line 3"),
        ({"change": lambda rows: rows[:-1]}, "only 55 of 56 rows"),
        ({"change": lambda rows: rows[:29]}, "an axis lacks values"),
        ({"change": lambda rows: [rows[0], *rows[2:]]}, "line 1 .* no row below fills it"),
        ({"change": lambda rows: [row[1:] for row in rows]}, "line 1 must name one column 'lam'"),
        ({"change": lambda r: [*r[:2], ["Total", *r[2][1:]]]}, "line 3 has 'Total' as its lam"),
        ({"change": lambda r: [*r[:2], ["0.7", *r[2][1:]], *r[3:]]}, "line 3 has a value on an"),
        ({"change": lambda rows: [[c[:99] for c in row] for row in rows]}, "line 2 .* cut"),
        ({"encoding": "gbk"}, r"line \d+ is not UTF-8"),
    ],
)
def test_a_csv_that_has_lost_something_is_refused_with_the_line(found, tmp_path, how, message):
    with pytest.raises(SweepError, match=message):
        load_sweep(_resaved(found, tmp_path / "a.csv", **how))


def test_no_text_becomes_a_formula_under_another_separator(tmp_path):
    texts = ["a;=9+9", "a\t@b", "a\n-1", 'a;"=1"', "a;'b", "a; +1"]
    found = sweep(lambda model, network, x, y: x, MODEL, DEGREES, {"x": texts}, y="b;=1")
    save_sweep(found, tmp_path / "a.csv")
    assert not re.search(r'[;\t\n][ "]*[=+@-]', (tmp_path / "a.csv").read_text())
    assert load_sweep(tmp_path / "a.csv").identical(found)


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_overwriting_keeps_the_permissions(found, tmp_path, mode):
    network = networks.Multiplex.identical(networks.ring(3))
    for save, thing, name in [
        (save_sweep, found, "a.nc"),
        (save_sweep, found, "a.csv"),
        (networks.write, network, "b.csv"),
    ]:
        save(thing, path := tmp_path / name)
        path.chmod(mode)
        save(thing, path)
        assert path.stat().st_mode & 0o777 == mode


def test_a_checkpoint_of_other_first_cases_is_refused(tmp_path):
    call = partial(sweep, lambda model, network, start: 1, MODEL, DEGREES, {"lam": [0.1]})
    call(start={"AI": pd.Index([1, 2])}, checkpoint=tmp_path / "kept")
    with pytest.raises(SweepError, match="other inputs"):
        call(start={"AI": pd.Index([1, 3])}, checkpoint=tmp_path / "kept")
