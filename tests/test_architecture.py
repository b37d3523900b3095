"""A folder imports only from those below it, and the simulators see no derived equation."""

import ast
import subprocess
import sys
import tomllib
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from betac import theory
from betac.theory import models

ROOT = Path(__file__).parents[1]
BELOW = {"common": set(), "networks": {"common"}, "theory": {"common"}}
for _folder in ("solvers", "validation", "plots", "cli"):
    BELOW[_folder] = set(BELOW)
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for folder in BELOW
    for path in sorted((ROOT / folder).rglob("*.py"))
}
#: What holds the declaration and its numbers, and nothing derived from them.
UNDERIVED = (
    "solvers.codegen.",
    "solvers.inputs.",
    "solvers.numerics.compile",
    "theory.declaration.",
    "theory.errors",
)
#: The lowering, and the checks and the wording of a declaration.
READ_KINDS = tuple(f"theory.declaration.{name}" for name in ("acts", "faults", "transitions"))


@cache
def nodes(module):
    return list(ast.walk(ast.parse(MODULES[module].read_text())))


def imported(module):
    """The modules of the package that one imports, in functions and for type checkers too."""
    package = MODULES[module].relative_to(ROOT).parts[:-1]
    found = set()
    for node in nodes(module):
        if isinstance(node, ast.ImportFrom) and node.level:
            start = [*package[: len(package) + 1 - node.level], *filter(None, [node.module])]
            for alias in node.names:
                whole = ".".join([*start, alias.name])
                found.add(whole if whole in MODULES else ".".join(start))
        elif isinstance(node, ast.Import | ast.ImportFrom):
            names = [getattr(node, "module", None) or "", *(alias.name for alias in node.names)]
            assert not any(name.split(".")[0] == "betac" for name in names), "imports are relative"
    return found - {""}


def texts(module):
    return {node.value for node in nodes(module) if isinstance(node, ast.Constant)}


def inside(*rooms):
    return [module for module in MODULES if module.startswith(rooms)]


@pytest.mark.slow
@pytest.mark.parametrize("folder", BELOW)
def test_a_folder_imports_only_from_below(folder):
    for module in inside(folder):
        assert {name.split(".")[0] for name in imported(module)} <= BELOW[folder] | {folder}, module


def test_no_imports_run_in_a_circle():
    order = TopologicalSorter({module: imported(module) for module in MODULES}).static_order()
    assert set(order) == set(MODULES)


def test_every_subpackage_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {".".join(["betac", *p.relative_to(ROOT).parts[:-1]]) for p in MODULES.values()}
    assert set(listed) == {"betac", *folders}


def test_the_simulators_use_no_derived_equation():
    simulators = inside("validation.engines", "validation.simulation", "validation.thresholds")
    used = set().union(*map(imported, simulators))
    outside = {name for name in used if name.startswith(("solvers", "theory"))}
    assert "solvers.inputs.rates" in outside
    assert [name for name in outside if not name.startswith(UNDERIVED)] == []
    assert {name for name in used if name.startswith("validation.")} <= {
        *simulators,
        "validation.options",
    }


def test_no_solver_or_engine_knows_a_model_by_name():
    for module in inside("solvers", "validation.engines"):
        assert not texts(module) & {*models.__all__, "US", "AS", "UI", "AI"}, module
        assert not any(name.startswith("theory.models") for name in imported(module)), module


def reads_kind(module):
    """Whether it reads the `kind` of anything but an array's type."""
    return any(
        isinstance(node, ast.Attribute)
        and node.attr == "kind"
        and not ast.unparse(node.value).endswith("dtype")
        for node in nodes(module)
    )


def test_only_the_lowering_asks_for_the_kind_of_a_cause():
    # The suite's cases have a kind of their own.
    others = inside("theory", "solvers", "validation", "plots", "cli")
    readers = {m for m in others if reads_kind(m) and not m.startswith("validation.suite")}
    assert readers == set(READ_KINDS)


def test_only_a_method_knows_its_name():
    own = inside("theory.methods", "solvers.methods")
    named = [m for m in MODULES if m not in own and texts(m) & set(theory.METHODS)]
    assert named == []


def test_one_module_owns_lambdify_and_no_text_is_evaluated():
    calls = {
        (getattr(node.func, "attr", None) or getattr(node.func, "id", None), module)
        for module in MODULES
        for node in nodes(module)
        if isinstance(node, ast.Call)
    }
    assert {module for name, module in calls if name == "exec"} == {"solvers.codegen.loops"}
    watched = {"lambdify", "sympify", "parse_expr", "eval"}
    assert {c for c in calls if c[0] in watched} == {("lambdify", "solvers.numerics.compile")}


@pytest.mark.slow
def test_import_betac_loads_a_folder_when_it_is_used():
    code = (
        "import sys, betac; assert not {'sympy', 'numpy'} & set(sys.modules);"
        "print(betac.theory.models.sis().name, betac.__version__)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert done.stdout.split() == ["sis", version], done.stderr
