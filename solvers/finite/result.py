"""What the theory of finite networks predicts."""

from dataclasses import dataclass
from html import escape
from textwrap import fill

import numpy as np
from numpy.typing import ArrayLike

from ...common.display import Printable, Rows
from ...theory.declaration.model import Model
from ...theory.errors import MethodError, ModelError
from ..numerics.arrays import Floats
from ..numerics.diagnostics import Diagnosed
from .chain import SlowChain


@dataclass(frozen=True, repr=False, eq=False)
class FiniteThreshold(Printable, Diagnosed):
    """Where the susceptibility of a finite network peaks, and the curves near there.

    The curves are NaN far above the peak, beyond the endemic states that were solved for.

    Attributes
    ----------
    value : float
        The value of `parameter` at the peak; infinite if the disease cannot persist.
    limit : float
        The threshold by `method`, which knows nothing of chance extinction.
    nodes, effective_nodes : int and float
        The network's size, and that of the complete graph whose peak lies as far out.
    reachable : bool
        Whether the model can take the value: a probability above 1 is out of reach.
    all_pairs : bool
        Whether the network was small and sparse, so that every pair of its nodes was followed.
    warnings : tuple of str
        The reasons not to trust the value, if there are any.

    Examples
    --------
    >>> from betac import networks, solvers, theory
    >>> model = theory.models.sis(clock="continuous", mu=1)
    >>> found = solvers.finite_threshold(model, networks.JointDegrees.regular(6), "hmf", nodes=500)
    >>> [f"{time:.3g}" for time in found.extinction_time([0.18, 0.2])]
    ['84.8', '1.14e+04']
    """

    value: float
    limit: float
    parameter: str
    method: str
    model: Model
    nodes: int
    effective_nodes: float = np.nan
    reachable: bool = False
    warnings: tuple[str, ...] = ()
    chain: SlowChain | None = None
    all_pairs: bool = False

    sweep_fields = ("limit", "effective_nodes")

    def __float__(self) -> float:
        return self.value

    def susceptibility(self, values: ArrayLike) -> Floats:
        """χ = (⟨n²⟩ - ⟨n⟩²)/⟨n⟩ of the number n infected, at these values of the parameter."""
        return self._curve(values, "susceptibility")

    def prevalence(self, values: ArrayLike) -> Floats:
        """The mean infected share of the runs in which the disease has not yet died out."""
        return self._curve(values, "mean") / self.nodes

    def extinction_time(self, values: ArrayLike) -> Floats:
        """The mean time, or number of steps, that such a run has left until it dies out."""
        return self._curve(values, "lifetime")

    def _curve(self, values: ArrayLike, name: str) -> Floats:
        if (chain := self.chain) is None:
            raise MethodError(f"{self.model.name} has no threshold here, and so no curve near it.")
        try:
            ratios = np.asarray(values, float) / self.limit
        except (TypeError, ValueError):
            ratios = np.array(np.nan)
        if not np.all(ratios > 0):
            raise ModelError(f"Give positive values of {self.parameter}, not {values!r}.")
        last = chain.stretch / (1 - chain.distances[-1])
        laws = (chain.law(x) if x <= last else None for x in ratios.flat)
        found = [
            getattr(law, name) if law and law.mean <= chain.infected[-1] else np.nan for law in laws
        ]
        return np.reshape(found, ratios.shape)[()]

    def _title(self) -> str:
        theories = self.method + ", with all pairs of nodes" * self.all_pairs
        return f"Threshold of {self.model.name} on {self.nodes:,} nodes, from {theories}"

    def _rows(self) -> Rows:
        if self.chain is None:
            return [(f"{self.parameter}_c", f"{self.value:g}".replace("inf", "none"))]
        return [
            (f"{self.parameter}_c", f"{self.value:.5g}" + " (out of reach)" * (not self.reachable)),
            ("without chance extinction", f"{self.limit:.5g}"),
            ("effect of size", f"{self.value / self.limit - 1:+.1%}"),
            ("effective nodes", f"{self.effective_nodes:,.0f}"),
        ]

    def __repr__(self) -> str:
        notes = (fill(f"  Warning: {w}", 100, subsequent_indent="    ") for w in self.warnings)
        return "\n".join([super().__repr__(), *notes])

    def _repr_html_(self) -> str:
        return super()._repr_html_() + "".join(
            f"<p>Warning: {escape(w)}</p>" for w in self.warnings
        )
