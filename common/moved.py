"""Pickles name the module of each class. This finds the classes whose modules have moved."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

#: Each module of a release that a pickle may name, and the modules that now hold its names.
MOVED = {
    "networks.adjacency": ["networks.layers.adjacency"],
    "networks.degree_tables": ["networks"],
    "networks.degrees": ["networks.degrees.joint"],
    "networks.generators": ["networks"],
    "networks.marginals": ["networks"],
    "networks.multiplex": ["networks"],
    "networks.reading": ["networks"],
    "networks.saving": ["networks"],
    "solvers.sweep_files": ["solvers"],
    "solvers.sweep_grid": ["solvers"],
    "solvers.sweeps": ["solvers"],
    "theory.attributes": ["theory", "theory.declaration.values"],
    "theory.derivation": ["theory.printing.derivation"],
    "theory.methods": ["theory"],
    "theory.model": ["theory.declaration.model"],
    "theory.notation": ["theory.methods.notation"],
    "theory.ring": ["theory.methods.ring"],
    "theory.symbols": ["theory.algebra.symbols"],
    "theory.transitions": ["theory.declaration.transitions"],
    "theory.typeset": ["theory"],
    "validation.cross_checks": ["validation"],
    "validation.estimates": ["validation.thresholds.estimates"],
    "validation.extrapolation": ["validation"],
    "validation.prevalence": ["validation.comparison.prevalence"],
    "validation.runs": ["validation"],
    "validation.simulation": ["validation"],
    "validation.suite": ["validation"],
    "validation.suite_results": ["validation.suite.results"],
    "validation.thresholds": ["validation"],
    "validation.verdicts": ["validation.comparison.verdicts"],
}
_PACKAGE = "betac."


def old_names(module: str) -> Callable[[str], object]:
    """The `__getattr__` of an old module, or of the subpackage that has taken its name."""

    def find(name: str) -> object:
        for new in MOVED[module.removeprefix(_PACKAGE)] if not name.startswith("__") else ():
            if (found := vars(import_module(_PACKAGE + new)).get(name)) is not None and (
                not isinstance(found, ModuleType)
            ):
                return found
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


class _Finder:
    """Python asks this last, so it answers only for modules that no longer exist."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        known = name.startswith(_PACKAGE) and name.removeprefix(_PACKAGE) in MOVED
        return ModuleSpec(name, self) if known else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = old_names(module.__name__)


def find_old_modules() -> None:
    sys.meta_path.append(_Finder())
