"""Every notebook runs at the quick size, and is stored with the outputs of a clean run."""

import ast
import importlib
import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[1] / "notebooks"
VERDICTS = {"reproduced", "reproduced only in the approximation", "not reproduced"}


def figures(*numbers):
    return {f"fig-{number}" for number in numbers}


#: The tags of the cells that must draw a picture.
PICTURES = {
    "1_tour": {"states", "peak", "phases"},
    "2_nie_2017": figures(2, 3, 4, 5, 6),
    "3_kan_zhang_2015": figures(3, 4, 5, 6, 7) | {"thresholds"},
    "4_guo_2015": figures(3, 4, *range(7, 16)),
    "5_guo_2016": figures(2, 4, 5, 7),
    "6_your_own_model": {"states", "thresholds", "peak"},
    "7_which_theory": {"peak", "prevalence", "kappa"},
}
CLAIMS = {"2_nie_2017": 9, "3_kan_zhang_2015": 8, "4_guo_2015": 13, "5_guo_2016": 14}


def stored(name):
    return nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)


def code(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def executed(notebook):
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": FOLDER}}).execute()
    return notebook


def shown(cell, kind):
    return [output.data[kind] for output in cell.outputs if kind in output.get("data", ())]


def text_of(notebook):
    outputs = [output for cell in code(notebook) for output in cell.outputs]
    data = [v for o in outputs for kind, v in o.get("data", {}).items() if kind.startswith("text")]
    return "\n".join([*data, *(output.get("text", "") for output in outputs)])


def drawn(notebook):
    cells = (cell for cell in code(notebook) if shown(cell, "image/png"))
    return {tag for cell in cells for tag in cell.metadata.get("tags", ())}


def claims(notebook):
    """The rows of the table that ends the notebook."""
    (table,) = shown(notebook.cells[-1], "text/markdown")
    return [line.strip("| ").split(" | ") for line in table.splitlines() if line[:1] == "|"][2:]


def check_outputs(name, notebook):
    for cell in code(notebook):
        for output in cell.outputs:
            assert output.output_type != "error" and output.get("name") != "stderr", output
    assert drawn(notebook) == PICTURES[name]
    assert not re.search(r"(?<![\w<)⟩/])/\w+/|\b[A-Z]:\\\w+\\|\r|\bnan\b", text_of(notebook))
    if name in CLAIMS:
        rows = claims(notebook)
        assert len(rows) == CLAIMS[name]
        for *_, measured, verdict in rows:
            assert re.search(r"\d", measured) and verdict.strip("*") in VERDICTS


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setenv("BETAC_SIZE", "quick")
    monkeypatch.delenv("BETAC_HIV1", raising=False)
    monkeypatch.delenv("MPLBACKEND", raising=False)


def test_every_notebook_is_listed():
    assert {path.stem for path in FOLDER.glob("*.ipynb")} == set(PICTURES)


@pytest.mark.parametrize("name", PICTURES)
def test_a_notebook_runs(name, quick, request, monkeypatch):
    if name == "5_guo_2016":
        monkeypatch.setenv("BETAC_HIV1", str(request.getfixturevalue("hiv1")))
    notebook = executed(stored(name))
    check_outputs(name, notebook)
    assert "Size: quick." in text_of(notebook)


def test_without_the_hiv1_file_its_part_is_skipped(quick):
    notebook = stored("5_guo_2016")
    notebook.cells = [code(notebook)[0], *(c for c in code(notebook) if "HIV1.is_file" in c.source)]
    assert "Download humanHIV1_genetic_multiplex.edges" in text_of(executed(notebook))
    assert not drawn(notebook)


@pytest.mark.parametrize("name", PICTURES)
def test_stored_outputs_come_from_one_clean_run(name):
    notebook = stored(name)
    nbformat.validate(notebook)
    check_outputs(name, notebook)
    counts = [cell.execution_count for cell in code(notebook)]
    assert counts == list(range(1, len(counts) + 1))
    assert re.search(r"Size: (quick|coarse|paper)\.", text_of(notebook))
    assert (FOLDER / f"{name}.ipynb").stat().st_size < 1_200_000


@pytest.mark.parametrize("name", PICTURES)
def test_a_notebook_imports_only_what_is_public(name):
    tree = ast.parse("\n".join(cell.source for cell in code(stored(name))))
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("betac."):
            assert {a.name for a in node.names} <= set(importlib.import_module(node.module).__all__)
        elif isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_")
            folder = getattr(node.value, "id", "")
            if folder in ("networks", "plots", "solvers", "theory", "validation"):
                assert node.attr in importlib.import_module(f"betac.{folder}").__all__


@pytest.mark.parametrize(
    ("simulation", "approximation", "verdict"),
    [
        (True, False, "reproduced"),
        (True, True, "reproduced"),
        (False, True, "reproduced only in the approximation"),
        (False, False, "not reproduced"),
    ],
)
def test_a_verdict_follows_from_the_findings(simulation, approximation, verdict, monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    table = importlib.import_module("page").Claims("quick")
    table.add("A claim", "A test", (simulation, "1"), (approximation, "2"))
    assert repr(table) == f"{verdict}: A claim"
