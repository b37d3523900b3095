"""Pickles name the module of each class. This finds the classes whose modules have moved.

When a class that users may have pickled moves, add its old module to `MOVED`. If that module still
exists, also give it the line `__getattr__ = old_names(__name__)`.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import module_from_spec
from os.path import join
from types import ModuleType

#: Each module of a release that a pickle may name, and the modules that now hold its names.
MOVED: dict[str, list[str]] = {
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
#: The modules of the adjoint that a `Sensitivity` of 12a51a6 holds. It drops that, and solves anew.
_RETIRED = [
    *(f"solvers.analysis.adjoint.{name}" for name in ("acts", "counts", "kinds")),
    *(f"solvers.methods.mean_field.fields.{name}" for name in ("census", "edges", "pools")),
    "solvers.methods.mean_field.mixing",
]
MOVED |= {module: [] for module in _RETIRED}
_PACKAGE = "betac."


class Retired:
    """It stands for any class of a retired module, and holds what the pickle gives it."""


def old_names(module: str) -> Callable[[str], object]:
    """The `__getattr__` of an old module, or of the subpackage that has taken its name."""

    def find(name: str) -> object:
        if module.removeprefix(_PACKAGE) in _RETIRED and name[0].isupper():
            return Retired
        for new in MOVED[module.removeprefix(_PACKAGE)] if not name.startswith("__") else ():
            if (found := vars(import_module(_PACKAGE + new)).get(name)) is not None and (
                not isinstance(found, ModuleType)
            ):
                return found
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


def keep_old_modules(folder: str) -> None:
    """Put a stand-in into `sys.modules` for each module of this folder that no longer exists.

    A folder calls this as it is imported. Python imports a module's parents first, and then looks
    into `sys.modules` once more.
    """
    for old in MOVED:
        if not (_PACKAGE + old).startswith(f"{folder}."):
            continue
        name, place = folder, sys.modules[folder].__path__[0]
        for part in old.split(".")[1:]:  # Its subpackage may be gone too.
            name = f"{name}.{part}"
            # A folder without an origin holds only the bytecode that an upgrade left behind.
            if not getattr(PathFinder.find_spec(part, [place]), "origin", None):
                sys.modules.setdefault(name, _stand_in(name))
            place = join(place, part)


def _stand_in(name: str) -> ModuleType:
    module = module_from_spec(ModuleSpec(name, None))
    if name.removeprefix(_PACKAGE) in MOVED:
        vars(module)["__getattr__"] = old_names(name)
    return module


def keep_old_mpf() -> None:
    """Let mpmath 1.4 open the numbers that 1.3 pickled, whose class and state it no longer knows.

    A pickle names our result before its numbers, so this has run by the time they are read.
    """
    from mpmath import ctx_mp_python, libmp, mpf

    if hasattr(ctx_mp_python, "mpf"):
        return

    class Pickled(mpf):
        __slots__ = ()

        def __setstate__(self, state: tuple[int, str, int, int]) -> None:
            sign, hexadecimal, exponent, bits = state
            self._mpf_ = sign, libmp.MPZ(int(hexadecimal, 16)), exponent, bits  # type: ignore[misc]
            self.__class__ = mpf

    ctx_mp_python.mpf = Pickled
