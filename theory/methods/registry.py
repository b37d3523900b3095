"""The one registry of methods. The solvers, the cross-check and the command line read it."""

from copy import copy

from ...common.arguments import suggest
from ...common.features import Feature
from ..declaration.structure import Structure
from ..equations.edited import EditedName
from ..errors import MethodError, ModelError
from ..printing.derivation import Derivation
from .base import Method
from .builtin import BUILT_IN
from .finite import FiniteSize

CLOSURES = ("mean", "binomial")

_methods: dict[str, Method] = {method.name: method for method in (*BUILT_IN, FiniteSize())}


def register(method: Method) -> None:
    """Add a method, so that `derive`, the solvers, the cross-check and the command line find it.

    Parameters
    ----------
    method : Method
        An instance of a subclass of `Method`, or of `solvers.Solver` if it also gives numbers.
        It takes the place of any method of the same name.

    Examples
    --------
    >>> from betac import theory
    >>> class Toy(theory.Method):
    ...     name = "toy"
    >>> theory.register(Toy())  # doctest: +SKIP
    """
    name = getattr(method, "name", None)
    if not (isinstance(method, Method) and name and name == _spelt(name)):
        raise MethodError(
            "register takes an instance of theory.Method whose name is in lower case, with "
            f"hyphens for underscores, not {method!r}."
        )
    _methods[name] = method


def methods() -> tuple[Method, ...]:
    return tuple(_methods.values())


def method_names() -> tuple[str, ...]:
    return tuple(method.name for method in methods() if method.general)


def method_named(name: str | Derivation) -> Method:
    """An edited derivation gives a copy of its method, whose name carries the equations."""
    if isinstance(name, Derivation):
        name = name.method
    if isinstance(name, EditedName):
        edited = copy(method_named(name.method))
        edited.name, edited.closure = name, name.system.request.closure
        return edited
    for method in methods():
        if _spelt(name) in (method.name, *method.aliases):
            return method
    raise MethodError(f"There is no method {name!r}. {suggest(_spelt(name), _methods)}")


def require_support(method: Method, structure: Structure, needs: frozenset[str]) -> None:
    """Refuse what a method cannot express, and name those that can."""
    if unknown := sorted(needs - set(Feature) - method.features):
        raise MethodError(
            f"{method.name} does not know {' or '.join(unknown)}. Build rates from the causes and "
            "observables of betac.theory."
        )
    if (reason := method.why_not(structure, needs)) is None:
        return

    def able(needs: frozenset[str]) -> str:
        found = (m for m in methods() if m.general and m.why_not(structure, needs) is None)
        return " or ".join(f'method="{each.name}"' for each in found)

    if names := able(needs):
        remedy = f"Use {names}."
    elif names := able(needs - {Feature.DEGREE_TABLE}):
        remedy = f"Use {names} on a Multiplex."
    else:
        remedy = "No method does, so use validation.simulate."
    raise MethodError(f"{reason} {remedy}")


def checked_closure(closure: str | None, method: Method) -> str:
    if closure is None:
        return method.closure
    if closure not in CLOSURES:
        raise ModelError(f"There is no closure {closure!r}. {suggest(closure, CLOSURES)}")
    if isinstance(method.name, EditedName) and closure != method.closure:
        raise ModelError(
            f'The edited equations have the closure "{method.closure}". Leave closure out, or '
            "derive them with the other one."
        )
    return closure


def support_rows() -> list[list[str]]:
    """Which method takes which feature, as a table with a header."""
    general = [method for method in methods() if method.general]
    rows = [["Feature", *(method.name for method in general)]]
    for feature in Feature:
        marks = ("yes" if feature in method.features else "no" for method in general)
        rows.append([feature.capitalize(), *marks])
    return rows


def _spelt(name: object) -> str:
    return str(name).lower().replace("_", "-")
