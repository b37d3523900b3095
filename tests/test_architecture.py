"""A folder imports only from those below it, and the simulators see no derived equation."""

import ast
from pathlib import Path

import pytest

from betac.theory import models

ROOT = Path(__file__).parents[1]
BELOW = {"networks": set(), "theory": set()}
for _folder in ("solvers", "validation", "plots", "cli"):
    BELOW[_folder] = set(BELOW)
SOURCES = sorted(path for folder in BELOW for path in (ROOT / folder).rglob("*.py"))
#: What holds the declaration and its numbers, and nothing derived from them.
UNDERIVED = {"solvers.rates", "solvers.occupancy"} | {
    f"theory.{module}"
    for module in ("model", "transitions", "attributes", "values", "errors", "display")
}


def imported(path):
    """The modules of the package that a file imports, as `folder.module`."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level:
            start = [path.parent.name] * (node.level == 1) + [node.module] * bool(node.module)
            yield from (
                [".".join(start)]
                if node.module
                else (".".join([*start, a.name]) for a in node.names)
            )
        elif isinstance(node, ast.Import | ast.ImportFrom):
            names = [getattr(node, "module", None) or "", *(alias.name for alias in node.names)]
            assert not any(name.split(".")[0] == "betac" for name in names), "imports are relative"


@pytest.mark.parametrize("folder", BELOW)
def test_a_folder_imports_only_from_below(folder):
    for path in (ROOT / folder).rglob("*.py"):
        assert {name.split(".")[0] for name in imported(path)} <= BELOW[folder] | {folder}, path


def test_the_simulators_use_no_derived_equation():
    def defining(name):
        (path,) = (
            p for p in (ROOT / "validation").glob("*.py") if f"\ndef {name}(" in p.read_text()
        )
        return f"validation.{path.stem}"

    waiting, seen = [defining("simulate"), defining("simulated_threshold")], set()
    while waiting:
        name = waiting.pop()
        if name not in seen and name.startswith("validation."):
            waiting += imported(ROOT / f"{name.replace('.', '/')}.py")
        seen.add(name)
    outside = {name for name in seen if name.startswith(("solvers", "theory"))}
    assert "solvers.rates" in outside
    assert outside <= UNDERIVED


def test_no_solver_knows_a_model_by_name():
    for path in (ROOT / "solvers").glob("*.py"):
        constants = {
            n.value for n in ast.walk(ast.parse(path.read_text())) if isinstance(n, ast.Constant)
        }
        assert not constants & {*models.__all__, "US", "AS", "UI", "AI"}, path
        assert "theory.models" not in set(imported(path)), path


def test_one_module_owns_lambdify_and_no_text_is_evaluated():
    calls = {
        (getattr(node.func, "attr", None) or getattr(node.func, "id", None), path.name)
        for path in SOURCES
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call)
    }
    watched = {"lambdify", "sympify", "parse_expr", "eval"}
    assert {call for call in calls if call[0] in watched} == {("lambdify", "compile.py")}
