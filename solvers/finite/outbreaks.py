"""`outbreak_chance`: the chance that one case sets off a large outbreak."""

from dataclasses import dataclass

import numpy as np

from ...common.display import Printable, Rows
from ...common.features import Feature
from ...common.progress import announced
from ...common.warnings import warn
from ...networks import Multiplex
from ...theory.declaration.model import Model
from ...theory.errors import MethodError, ModelError
from ..inputs.needs import needs
from ..inputs.rates import Network
from ..methods.base import solver_of
from ..numerics.arrays import Floats
from ..numerics.diagnostics import Diagnosed, diagnosed
from ..problem import Problem
from ..third_argument import method_third
from .arcs import EdgeChains, unheeding_arcs
from .basis import Basis, basis, checked
from .branching import Branching
from .duality import corrected, moved
from .durations import Durations
from .percolation import Percolation
from .premises import cases_act_alone, is_like_sis, leaves_no_trace, messengers, reinfects

#: Two estimates of a chance that differ by more than this get a warning.
_DOUBTFUL = 0.03
#: The same, for the estimates along edges and from the endemic state, which err in opposite ways.
_APART = 0.05
#: A threshold below this is 0, but for the rate at which the solvers restart their chains.
_NO_THRESHOLD = 1e-25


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
    branching = Branching(problem, parameter)
    name, chances = _chances(problem, method, branching, value)
    by_node = _of_seeds(branching, chances)
    return OutbreakChance(min(float(branching.weights @ by_node), 1.0), by_node, name, model)


def _chances(
    problem: Problem, method: str | None, branching: Branching, value: float
) -> tuple[str, Floats]:
    """The name of the theory that holds, and its chances by [state, site]."""
    model, network, mean_field = problem.model, problem.network, branching.problem.method
    structure, coarse = model.structure, method and not solver_of(problem).correlations
    if coarse and problem.method == mean_field:
        return mean_field, branching.survival(value)
    if not structure.endemic:
        if coarse:
            raise MethodError(
                f"{method} gives no outbreak chance for {model.name} on this network. Leave it "
                f'out, or give method="{mean_field}" for the mean field\'s chance.'
            )
        return _along_edges(problem, method, branching, value)
    if branching.threshold < _NO_THRESHOLD:
        # Some cases never end, so there is no threshold to move. Only 0 and 1 are then exact.
        chances = branching.survival(value)
        if _mean(branching, chances * (1 - chances)) > _DOUBTFUL / 4:
            _uncertain(branching, "some cases never end, and it is only the mean field's")
        return mean_field, chances
    # Reversing the arcs would change the degrees that the rates depend on.
    turns = Feature.DIRECTIONS in needs(model, network) and structure.attributes
    sound = coarse or (is_like_sis(structure) and not turns)
    if not sound:
        try:
            return _along_edges(problem, method, branching, value)
        except MethodError:
            # Immunity that wanes slowly depresses the endemic state, but not a young outbreak.
            waning = not (leaves_no_trace(structure) or structure.remembers_outbreak)
            if waning and branching.survival(value).any():
                raise
    base = basis(model, network, method, branching.parameter, lambda _: None)
    if leaves_no_trace(structure):
        chances = corrected(base, branching, value)
        if not sound:
            others = moved(base, branching, value)
            _doubt(branching, chances, base.name, others, "without its endemic state")
        return base.name, chances
    chances = moved(base, branching, value)
    _doubt(branching, chances, base.name, branching.survival(value), "by the mean field")
    return base.name, chances


def _along_edges(
    problem: Problem, method: str | None, branching: Branching, value: float
) -> tuple[str, Floats]:
    """The chances of `percolation`, which is exact if cases act alone and are never cases again.

    Otherwise the later cases differ from the first: news runs ahead of them, or they infect their
    infectors. The pair closure follows both. So their chances to transmit get the one factor that
    makes the process critical at its threshold.
    """
    _require_edges(branching)
    structure, parameter = problem.model.structure, branching.parameter
    durations, again, news = Durations(branching), reinfects(structure), messengers(structure)
    try:
        chains = EdgeChains(branching, durations)
    except MethodError as refusal:
        arcs = unheeding_arcs(branching, durations, value)
        missed = ["may warn their neighbours"] * bool(news) + ["may be infected again"] * again
        if missed:
            warn(
                f"This chance leaves out that cases of {problem.model.name} {' and '.join(missed)}"
                ", and can be far off. Check it with validation.simulate. That is followed by "
                f"the pair closure, which refuses here: {str(refusal).partition(' Use ')[0]}"
            )
        return "percolation", Percolation(arcs, durations).survival()
    process = Percolation(chains.arcs(value), durations)
    name, chances = "percolation", process.survival()
    if method or again or not cases_act_alone(structure):
        judge, plain = problem if method else chains.problem, chances
        own = float(solver_of(judge).thresholds(judge, parameter)[0][0])
        base = Basis(judge, parameter, own, own)
        if again and not method:
            finer = basis(judge.model, judge.network, None, parameter, {judge.method: own}.get)
            base = finer if finer.refinement else base
        name, chances, growth = f"percolation and {base.name}", np.zeros_like(plain), 1.0
        if value > base.limit:
            growth = Percolation(chains.arcs(base.limit), durations).growth()
            chances = process.survival(1 / (growth or 1))
        low = moved(base, branching, value) if again else chances
        if again and not growth:
            _doubt(branching, chances, base.name, branching.survival(value), "by the mean field")
        elif _mean(branching, low - chances) > _DOUBTFUL:
            # No factor lifts a chance above 1, so it fails where most infections are repeats.
            _doubt(branching, chances, base.name, low, "by the mean field at that threshold")
        elif news and structure.endemic and leaves_no_trace(structure):
            others = corrected(base, branching, value)
            _doubt(branching, chances, base.name, others, "by its endemic state", _APART)
        elif news or not again:
            how = "if each case finds its neighbours at rest"
            _doubt(branching, chances, base.name, plain, how)
    if durations.uneven and chances.any():
        _uncertain(branching, "its cases are taken as equally infectious in all their steps")
    return name, chances


def _doubt(
    branching: Branching,
    chances: Floats,
    method: str,
    others: Floats,
    how: str,
    most: float = _DOUBTFUL,
) -> None:
    """Warn if another estimate is far from the chances that begin at a method's threshold."""
    found, other = _mean(branching, chances), _mean(branching, others)
    if abs(found - other) > most:
        both = f"it is {found:.2f} by the threshold of {method}, and {other:.2f} {how}"
        _uncertain(branching, both)


def _uncertain(branching: Branching, why: str) -> None:
    warn(
        f"The chance of an outbreak of {branching.problem.model.name} is uncertain: {why}. "
        "Check it with validation.simulate."
    )


def _mean(branching: Branching, chances: Floats) -> float:
    return float(branching.weights @ _of_seeds(branching, chances))


def _of_seeds(branching: Branching, chances: Floats) -> Floats:
    seeds = np.isin(branching.states, branching.problem.model.structure.seeds)
    return np.asarray(chances[seeds].mean(axis=0))


def _require_edges(branching: Branching) -> None:
    drawn = isinstance(branching.problem.network, Multiplex)
    if not drawn or any(way.pool is not None for way in branching.transmissions):
        remedy = "Simulate it" if drawn else "Draw a network with degrees.sample(n)"
        raise MethodError(
            "An outbreak that leaves immunity is followed along the edges of a Multiplex. "
            f'{remedy}, or give method="{branching.problem.method}" for the mean field\'s chance.'
        )
