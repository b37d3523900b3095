"""The generated source, for a user to read."""

from collections.abc import Hashable, Iterator

import sympy as sp

from .....theory.declaration.model import Model
from .....theory.equations.operations import OverNeighbours, Pointwise
from .....theory.equations.program import Program
from .....theory.equations.quantities import NodeAttribute, Parameter
from .....theory.errors import MethodError
from ....codegen.expressions import NoCodeError
from ....inputs.rates import Network
from ....problem import Problem
from ...base import solver_of
from ..system import MeanField
from .passes import source_for
from .source import Source


def generated_source(model: Model, network: Network, method: str | None = None) -> str:
    """The Python source that numba compiles for the MMCA on a large problem.

    It has one function for the steady state and one for the equations of motion. The comments
    above each say what its arrays hold; they are not part of what is compiled. Nothing is compiled
    by this call.

    Parameters
    ----------
    model : Model
        With a value for every parameter.
    network : Multiplex
    method : str or Derivation, optional
        The MMCA, which is the default, or a derivation of it with replaced equations.

    Returns
    -------
    str

    Raises
    ------
    MethodError
        If these equations always run in NumPy. The message says why.

    Examples
    --------
    >>> from betac import networks, solvers, theory
    >>> network = networks.Multiplex.identical(networks.random_regular(20, 4, rng=1))
    >>> source = solvers.generated_source(theory.models.sis(beta=0.3, mu=0.4), network)
    >>> source.splitlines()[0]
    '# edges[0]: the layer contact'
    """
    problem = Problem.checked(model, network, method)
    system = solver_of(problem).system(problem)
    if not isinstance(system, MeanField):
        raise MethodError("Only the MMCA's source can be shown. Leave `method` out.")
    try:
        sources = [source_for([system.binding], at_rest) for at_rest in (True, False)]
    except NoCodeError as error:
        raise MethodError(f"These equations run in NumPy: the generator has {error}.") from None
    return "\n\n".join("".join(map(_comment, _legend(each))) + each.text for each in sources)


def _comment(text: str) -> str:
    return f"# {' '.join(text.split())}\n"


def _legend(source: Source) -> Iterator[str]:
    for number, layer in enumerate(source.layers):
        yield f"edges[{number}]: the layer {layer}"
    for number, by in enumerate(source.messages):
        yield f"messages[{number}]: the chance of {' or '.join(by)}"
    for key, row in source.work.rows.items():
        yield f"work[{row}]: {_meaning(key, source.program)}"


def _meaning(key: Hashable, program: Program) -> str:
    match key:
        case str():
            return f"the result for {key}"
        case (None, state):
            return f"the chance of {state}"
        case tuple():
            return f"the new chance of {' or '.join(key)}"
    return str(_printed(key, program))


def _printed(variable: sp.Expr, program: Program) -> sp.Expr:
    """A variable in the symbols of the printed equations, as far as it has any."""
    if variable in program.names:
        return program.names[variable]
    match program.inputs.get(variable) or program.steps.get(variable):
        case Parameter(name):
            return sp.Symbol(name)
        case NodeAttribute(symbol):
            return symbol
        case Pointwise(term):
            return term.xreplace({x: _printed(x, program) for x in term.free_symbols})
        case OverNeighbours(layer):
            return sp.Symbol(f"(a sum or a chance over the neighbours on {layer})")
    return variable
