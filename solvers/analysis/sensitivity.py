"""What moves a threshold or a prevalence: each parameter, each node and each edge."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
import sympy as sp
from scipy import sparse

from ...common.arguments import suggest
from ...common.display import Printable, Rows
from ...common.features import Feature
from ...common.progress import announced
from ...theory.algebra.chain import require_threshold
from ...theory.algebra.symbols import BETA_C, Average
from ...theory.declaration.model import Model, require_parameter, warn_if_by_node
from ...theory.declaration.values import by_node
from ...theory.equations.edited import EditedName
from ...theory.errors import MethodError, ModelError
from ...theory.methods.derive import derive
from ..errors import ConvergenceError
from ..inputs.rates import Network, in_range, table_for_checks
from ..methods.base import Critical, solver_of
from ..numerics.arrays import Floats
from ..numerics.diagnostics import Diagnosed, diagnosed
from ..numerics.markov import NEGLIGIBLE
from ..problem import Problem
from ..states import steady_state
from ..third_argument import method_third
from .adjoint.gradient import Gradient
from .adjoint.questions import prevalence_gradient, threshold_gradient
from .differences import derivative

_QUANTITIES = ("threshold", "prevalence", "final_size")
#: An elasticity below this is the rounding of terms that cancel.
_ROUNDING = 1e-14
#: The tables whose entries a sweep keeps, by the prefix of their names there.
_SWEPT = {"derivative": "by_parameter", "elasticity": "elasticities"}


@dataclass(frozen=True, repr=False, eq=False)
class Sensitivity(Printable, Diagnosed):
    """The derivatives of a threshold, a prevalence or a final size.

    Attributes
    ----------
    value : float
        The quantity itself, which `of` names.
    by_parameter : dict
        Its derivative in each parameter that has one value for all nodes. It is NaN where the
        quantity jumps or has a corner.
    parameter : str or None
        The parameter whose threshold it is.
    period : float
        If it is not 1, the prevalence is the mean over a cycle of this length.
    """

    value: float
    of: str
    by_parameter: dict[str, float]
    parameter: str | None
    method: str
    model: Model
    network: Network
    closure: str | None
    #: The derivatives by node and by edge, or why there are none. None until a stored one is asked.
    _gradient: Gradient | str | None
    period: float = 1

    _has_header = True

    @property
    def elasticities(self) -> dict[str, float]:
        """The percent by which it changes for one percent more of a parameter, largest first."""
        found = {
            name: slope * float(self.model.values[name]) / (self.value or np.nan) + 0.0
            for name, slope in self.by_parameter.items()
        }
        return dict(sorted(found.items(), key=lambda item: -np.nan_to_num(abs(item[1]))))

    def by_node(self, name: str) -> Floats:
        """The derivative in each node's own value of a parameter, by `network.nodes`."""
        require_parameter(self.model, name, sought=False)
        gradient = self._required()
        if name in _switched_off(self.model, self.parameter):
            raise MethodError(
                f"{name} = 0 makes this another kind of model. Give it a small value."
            )
        return gradient.by_node(name)

    def by_edge(self, layer: str) -> sparse.csr_array:
        """The derivative in the weight of each edge, which is 1 on a layer without weights.

        The entry [u, v] is for the arc u → v, or for the whole edge if the layer has no directions.
        Degrees and counts of neighbours stay as they are. With snapshots, the weight changes in
        each one that has the edge.
        """
        return self._required().by_edge(layer)

    def ranked_nodes(self, name: str, top: int | None = None) -> list[tuple[Hashable, float]]:
        """The labels of the nodes with their `by_node`, the largest in size first."""
        slopes, nodes = self.by_node(name), self._required().network.nodes
        return [(nodes[n], float(slopes[n])) for n in _largest_first(slopes)[:top]]

    def ranked_edges(
        self, layer: str, top: int | None = None
    ) -> list[tuple[Hashable, Hashable, float]]:
        """The labels of each edge's ends with its `by_edge`, the largest in size first."""
        matrix, network = self.by_edge(layer), self._required().network
        directed = Feature.DIRECTIONS in network.features([layer])
        edges = sparse.coo_array(matrix if directed else sparse.triu(matrix))
        return [
            (network.nodes[edges.row[n]], network.nodes[edges.col[n]], float(edges.data[n]))
            for n in _largest_first(edges.data)[:top]
        ]

    def formula(self, name: str) -> sp.Expr:
        """The derivative in symbols, where the method's β_c is explicit in that parameter."""
        require_parameter(self.model, name, sought=False)
        symbol = sp.Symbol(name)
        derived = not isinstance(self.method, EditedName)
        if derived and self.parameter == "beta" and name in self.by_parameter:
            found = derive(self.model, self.method, closure=self.closure, network=self.network)
            # The other methods' closed forms hold on regular networks alone.
            explicit = "eigenvalue" in (names := [s.name for s in found]) or "slope" in names
            for step in (each for each in found if each.name == "threshold" and each.equations):
                hidden = step.preface and any(each.has(symbol) for each in step.preface.equations)
                if step.equations[-1].lhs == BETA_C and explicit and not hidden:
                    return _differentiated(step.equations[-1].rhs, symbol)
        raise MethodError(
            f"By {self.method}, this {self._name()} has no closed form in {name}. Use "
            f"by_parameter[{name!r}]."
        )

    @property
    def sweep_fields(self) -> tuple[str, ...]:
        return tuple(f"{kind}_{name}" for kind in _SWEPT for name in self.by_parameter)

    def __getattr__(self, field: str) -> float:
        kind, _, name = field.partition("_")
        if kind in _SWEPT and name in self.by_parameter:
            return getattr(self, _SWEPT[kind])[name]
        raise AttributeError(f"A Sensitivity has no attribute {field!r}.")

    def __getstate__(self) -> dict[str, object]:
        """The adjoint is large, and quick to solve again."""
        kept = self._gradient if isinstance(self._gradient, str) else None
        return vars(self) | {"_gradient": kept}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        vars(self).update(self.__getstate__())

    def _required(self) -> Gradient:
        if self._gradient is None:
            asked = self.model, self.network, self.method, self.of
            again = sensitivity(*asked, parameter=self.parameter or "beta", closure=self.closure)
            vars(self).update(_gradient=again._required())
        assert self._gradient is not None
        if isinstance(self._gradient, str):
            raise MethodError(self._gradient)
        return self._gradient

    def _name(self) -> str:
        return f"{self.parameter}_c" if self.parameter else self.of.replace("_", " ")

    def _title(self) -> str:
        quantity = f"{self._name()} = {self.value:.6g}"
        quantity += f" (the mean over a cycle of {self.period:g})" * (self.period != 1)
        return f"Sensitivity of {quantity} in {self.model.name} by {self.method}"

    def _rows(self) -> Rows:
        rows = [["parameter", "value", "derivative", "elasticity"]]
        for name, elasticity in self.elasticities.items():
            numbers = (float(self.model.values[name]), self.by_parameter[name], elasticity)
            rows.append([name, *("none" if np.isnan(x) else f"{x:.4g}" for x in numbers)])
        varied = (name for name, value in self.model.values.items() if by_node(value))
        return rows + [[name, "by node", f"see .by_node({name!r})", ""] for name in varied]


@announced("sensitivity")
@method_third
@diagnosed
def sensitivity(
    model: Model,
    network: Network,
    method: str | None = None,
    of: str = "threshold",
    *,
    parameter: str = "beta",
    closure: str | None = None,
    form: str | None = None,
) -> Sensitivity:
    """How a threshold or a prevalence changes with each parameter, node and edge.

    The MMCA gets all these derivatives from one linear solve, the adjoint of its fixed point, which
    includes the effect through awareness. The other methods give those in the parameters, from
    differences of fourth order.

    Parameters
    ----------
    model, network, method, parameter, closure, form
        As in `threshold`.
    of : {"threshold", "prevalence", "final_size"}
        The last two are those of `steady_state`.

    Returns
    -------
    Sensitivity

    Examples
    --------
    >>> from betac import networks, solvers, theory
    >>> star = networks.Multiplex.identical([[0, 1, 1], [1, 0, 0], [1, 0, 0]])
    >>> found = solvers.sensitivity(theory.models.sis(mu=0.5), star)
    >>> round(found.elasticities["mu"], 6), found.by_node("mu").round(3).tolist()
    (1.0, [0.354, 0.177, 0.177])
    """
    if of not in _QUANTITIES:
        raise ModelError(f"There is no sensitivity of {of!r}. {suggest(str(of), _QUANTITIES)}")
    free = parameter if of == "threshold" else None
    problem = Problem.checked(model, network, method, closure, free, form=form)
    adjoint: Callable[[], Gradient]
    period: float = 1
    if free:
        require_parameter(model, free)
        warn_if_by_node(model, free)
        critical = _critical(problem, free)
        value, adjoint = float(critical[0]), partial(threshold_gradient, problem, free, critical)
        if not NEGLIGIBLE < value < np.inf:
            raise MethodError(f"{free} has no threshold between 0 and infinity here to be moved.")
    else:
        if model.endemic != (of == "prevalence"):
            has = "prevalence" if model.endemic else "final_size"
            raise MethodError(f'{model.name} has no {of.replace("_", " ")}. Give of="{has}".')
        state = steady_state(model, network, method, closure=closure, form=form)
        value = state.infected if state.final_size is None else state.final_size
        adjoint, period = partial(prevalence_gradient, problem, state), state.period
    gradient: Gradient | str = "A final size has no derivatives by node and by edge."
    try:
        gradient = gradient if of == "final_size" else adjoint()
    except (MethodError, ConvergenceError) as error:
        gradient = str(error)

    def moved(name: str, number: float) -> float:
        other = model.bind(**{name: number})
        if free:
            asked = Problem.checked(other, network, method, closure, free, form=form)
            return float(_critical(asked, free)[0])
        state = steady_state(other, network, method, closure=closure, form=form)
        return state.infected if of == "prevalence" else state.final_size or np.nan

    def allowed(name: str, number: float) -> bool:
        # The threshold's own parameter gets a value at which no rate is too large.
        own = {free: min(value, 1e-6)} if free else {}
        return in_range(model, table_for_checks(network), **own, **{name: number})

    def slope(name: str) -> float:
        if name in _switched_off(model, free):
            return np.nan if of == "final_size" else differenced(name)
        with suppress(MethodError):
            if not isinstance(gradient, str):
                total, size = gradient.by_node(name).sum(), abs(float(model.values[name])) or 1
                return float(total) if abs(total) * size > _ROUNDING * value else 0.0
        return differenced(name)

    def differenced(name: str) -> float:
        at = float(model.values[name])
        with suppress(MethodError):  # Such as where the least change brings in imported cases.
            return derivative(partial(moved, name), at, value, partial(allowed, name))
        return np.nan

    names = [n for n in model.parameters if n != free and not by_node(model.values[n])]
    slopes = {name: slope(name) + 0.0 for name in names}
    asked = problem.method, model, network, closure
    return Sensitivity(value, of, slopes, free, *asked, gradient, period)


def _largest_first(slopes: Floats) -> list[int]:
    # Rounding must not order those that are equal.
    return np.argsort(-np.abs(slopes).astype(np.float32), kind="stable").tolist()


def _critical(problem: Problem, parameter: str) -> Critical:
    require_threshold(problem.model.structure)
    return solver_of(problem).thresholds(problem, parameter)[0]


def _switched_off(model: Model, free: str | None) -> set[str]:
    """The parameters of the causes that are left out because their rate is 0."""
    gone = set(model.structure.causes) - set(model.acting(free).structure.causes)
    names = {symbol.name for cause in gone for symbol in cause.free_symbols}
    return {n for n, x in model.values.items() if n in names and not by_node(x) and x == 0}


def _differentiated(expression: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    """A mean's derivative is the mean of the derivative."""
    means = [each for each in expression.atoms(Average) if each.has(symbol)]
    outer = {m: sp.Dummy() for m in means if not any(x != m and x.has(m) for x in means)}
    plain = expression.xreplace(outer)
    found = plain.diff(symbol) + sum(
        plain.diff(name) * Average(_differentiated(mean.args[0], symbol))
        for mean, name in outer.items()
    )
    return found.xreplace({name: mean for mean, name in outer.items()})
