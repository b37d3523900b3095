"""`outbreak_chance`: the chance that one case sets off a large outbreak."""

from dataclasses import dataclass

import numpy as np

from ...common.display import Printable, Rows
from ...common.progress import announced
from ...theory.declaration.model import Model
from ...theory.errors import ModelError
from ..inputs.rates import Network
from ..numerics.arrays import Floats
from ..numerics.diagnostics import Diagnosed, diagnosed
from ..third_argument import method_third
from .basis import checked
from .branching import Branching
from .outbreak_theories import Outbreak, best_estimate


@dataclass(frozen=True, repr=False, eq=False)
class OutbreakChance(Printable, Diagnosed):
    """The chance that an outbreak from one infected node takes hold.

    Attributes
    ----------
    by_node : ndarray
        For each of `network.nodes`, or each row of a `JointDegrees`.
    value : float
        For a node drawn at random.

    Examples
    --------
    >>> from betac import networks, solvers, theory
    >>> model = theory.models.sis(clock="continuous", beta=0.5, mu=1)
    >>> solvers.outbreak_chance(model, networks.JointDegrees.regular(4), "hmf").by_node.round(6)
    array([0.5])
    """

    value: float
    by_node: Floats
    method: str
    model: Model

    def _title(self) -> str:
        return f"Chance that an outbreak of {self.model.name} takes hold, from {self.method}"

    def _rows(self) -> Rows:
        chances = (self.value, self.by_node.min(), self.by_node.max())
        names = ("from a random node", "least", "greatest")
        return [(name, f"{chance:.4g}") for name, chance in zip(names, chances, strict=True)]


@announced("outbreak chance")
@method_third
@diagnosed
def outbreak_chance(
    model: Model, network: Network, method: str | None = None, *, parameter: str = "beta"
) -> OutbreakChance:
    """The chance that an outbreak from each node takes hold, and does not soon die out.

    The node begins in the state in which `simulate` puts the first cases, and all others are at
    rest without the disease. The network is taken as large, and as free of short cycles.

    Parameters
    ----------
    model : Model
        It needs a value for every parameter.
    network : Multiplex or JointDegrees
    method : str, optional
        The chance is 0 below its threshold. The default is as in `finite_threshold`, but a model
        in which nobody is infected twice takes the pair closure, and only if news can outrun its
        cases.
    parameter : str
        A factor of every infection rate.

    Returns
    -------
    OutbreakChance
        Its `.diagnostics` say which theory was taken, and why the others were not.

    Examples
    --------
    >>> from betac import networks, solvers, theory
    >>> network = networks.Multiplex.identical(networks.random_regular(200, 6, rng=1))
    >>> model = theory.models.sir(clock="continuous", beta=0.5, mu=1)
    >>> round(solvers.outbreak_chance(model, network).value, 2)
    0.6
    """
    problem = checked(model, network, method, parameter)
    problem.values()
    if np.ndim(value := model.values[parameter]):
        raise ModelError(f"{parameter} varies by node. Give parameter= a factor that does not.")
    outbreak = Outbreak(problem, method is not None, Branching(problem, parameter), value)
    name, chances = best_estimate(outbreak)
    return OutbreakChance(min(outbreak.mean(chances), 1.0), outbreak.by_site(chances), name, model)
