"""`export`: the one entry to the exported programs."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from ...common.arguments import suggest
from ...common.features import Feature
from ...common.progress import announced
from ...common.warnings import warn
from ..declaration.model import Model
from ..declaration.observables import time
from ..declaration.values import by_node, in_order
from ..equations.edited import EditedName, unedited
from ..equations.lowering import GroupSizes, lowered
from ..equations.request import Request
from ..errors import MethodError, ModelError
from ..methods.builtin import BY_DEGREE, BY_NODE
from ..methods.derive import Layered, derive, equations_of, requested
from ..printing.derivation import Derivation
from . import matlab_function, numpy_script
from .fields import Fields, grouped_layers
from .listing import Default, Listing, sought_parameter
from .translation import Translation

LANGUAGES = {"numpy": numpy_script.SPELLING, "matlab": matlab_function.SPELLING}


@announced("exporting")
def export(
    model: Model,
    method: str | Derivation = BY_NODE,
    language: str = "numpy",
    *,
    closure: str | None = None,
    network: Layered | None = None,
    name: str = "equations",
) -> str:
    """Write a model's mean-field equations and threshold as a program that runs without betac.

    The program holds the printed equations. Its opening comment says what to give it.

    Parameters
    ----------
    model : Model
        Its values become the program's defaults.
    method : {"mmca", "hmf"} or Derivation
        A derivation that `replace` has edited gives its own equations, and their threshold.
    language : {"numpy", "matlab"}
        A Python script with the functions `change`, `run` and `threshold`; or one MATLAB function,
        which runs in Octave too.
    closure : {"mean", "binomial"}, optional
    network : Multiplex or JointDegrees, optional
        As in `derive`. The program holds none of the network's data. Values by label, and
        those drawn by node, need it for the order of the nodes, and "hmf" for the sizes of groups.
    name : str
        The name of the MATLAB function, and so of the file to save it in.

    Returns
    -------
    str
        The source code.

    Examples
    --------
    >>> from betac import theory
    >>> source = theory.export(theory.models.sis(beta=0.3, mu=0.4))
    >>> print(source.splitlines()[0].strip('"'))
    The node-by-node mean-field equations of sis, in discrete time.
    """
    chosen, request = requested(model, method, closure, network)
    if unedited(chosen.name) not in (BY_DEGREE, BY_NODE):
        usable = f'method="{BY_DEGREE}" or method="{BY_NODE}"'
        raise MethodError(f"The equations of {chosen.name} are not exported. Use {usable}.")
    if language not in LANGUAGES:
        raise ModelError(f"There is no export to {language!r}. {suggest(str(language), LANGUAGES)}")
    listing = _listing(model, chosen.name, request, language, network)
    if language == "numpy":
        return numpy_script.script(listing)
    if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) or name in LANGUAGES[language].reserved:
        raise ModelError(
            f"The MATLAB function cannot be named {name!r}. Begin with a letter, use only letters, "
            "digits and underscores, and avoid the names of MATLAB's own functions."
        )
    return matlab_function.function_file(listing, name)


def _listing(
    model: Model, method: str, request: Request, language: str, network: Layered | None
) -> Listing:
    if isinstance(method, EditedName) and network is None:
        request = replace(request, layers=method.system.request.layers)
    by_degree = unedited(method) == BY_DEGREE
    sizes = _group_sizes(request, network) if by_degree else ()
    program = lowered(equations_of(method, request), sizes)
    fields = Fields(program, request, by_degree, model.parameters, LANGUAGES[language])
    defaults = {each: _default(model, each, network) for each in model.parameters}
    parts = model, fields, defaults, Translation(program, fields)
    try:
        sought = sought_parameter(model, program, request.closure)
        seasonal = _is_seasonal(model, method, request, network)
    except MethodError as refusal:
        return Listing(*parts, None, None, str(refusal))
    return Listing(
        *parts, Translation(program, fields, averaged=True) if seasonal else None, sought, ""
    )


def _is_seasonal(model: Model, method: str, request: Request, network: Layered | None) -> bool:
    """Of rates that change in time, a script takes only waves whose means give the threshold."""
    snapshots = any(Feature.SNAPSHOTS in features for _, features in request.layers)
    if not (snapshots or time in request.structure.symbols):
        return False
    if not isinstance(method, EditedName):
        closure = "mean" if request.mean_counts else None
        found = derive(model, method, closure=closure, network=network).threshold
        is_condition = isinstance(found, sp.Eq) and not found.lhs.is_Symbol
        if not (found is None or is_condition or found.has(sp.Integral)):
            return True
    raise MethodError("It needs the growth over a whole period. Use solvers.threshold.")


def _group_sizes(request: Request, network: Any) -> GroupSizes:
    layers = grouped_layers(request)
    if layers and network is None:
        raise MethodError(
            "By degree, each size of the groups has a term of its own. Export with network=."
        )
    return tuple((layer, tuple(network.connections(layer).by_size) or (2,)) for layer in layers)


def _default(model: Model, name: str, network: Layered | None) -> Default:
    value = model.values.get(name)
    if not by_node(value):
        return None if value is None else float(value)
    if (nodes := getattr(network, "nodes", None)) is not None:
        return in_order(name, value, nodes).tolist()
    if isinstance(value, np.ndarray):
        return value.tolist()
    warn(
        f"The program has no default for {name}, whose values by node need the order of the nodes. "
        "Export with network=, or give the program an array in `parameters`."
    )
    return None
