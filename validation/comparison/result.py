"""The result of a cross-check, and what it says in words."""

from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from math import inf, isfinite
from textwrap import fill

from ...common.arguments import suggest
from ...common.display import Printable, Rows
from ...solvers import FiniteThreshold
from ...theory.methods.finite import FiniteSize
from ..thresholds.estimates import SimulatedThreshold
from .prevalence import PrevalenceCurves
from .verdicts import HEADER, Comparison, Verdict, advice, trusted, worst


@dataclass(frozen=True, repr=False, eq=False)
class CrossCheck(Printable):
    """Analytic thresholds beside the simulated one. `check["pair"]` is one of `comparisons`.

    Attributes
    ----------
    simulated : SimulatedThreshold
    comparisons : tuple of Comparison
        Each has `.method`, `.value`, `.error`, `.interval` and `.verdict`.
    refused : dict
        The reason of each method that gave no value.
    finite : FiniteThreshold or None
        The prediction for this network's size, with its curves and warnings.
    prevalence : PrevalenceCurves or None

    Examples
    --------
    >>> from betac import networks, theory, validation
    >>> network = networks.Multiplex.identical(networks.random_regular(100, 6, rng=1))
    >>> model = theory.models.sis(mu=0.5)
    >>> validation.cross_check(model, network, methods="hmf", precision=0.1, rng=1).verdict
    'differs'
    """

    simulated: SimulatedThreshold
    comparisons: tuple[Comparison, ...]
    refused: dict[str, str]
    tolerance: float
    prevalence: PrevalenceCurves | None = None
    finite: FiniteThreshold | None = None
    #: The theories that were tried without being named. Only the closest of them is judged.
    unnamed: tuple[str, ...] = ()
    #: Why nothing can be judged, if the inputs are at fault.
    fault: str = ""

    _has_header = True

    @property
    def verdict(self) -> Verdict:
        """The worst verdict of the claims and the methods named, or else of the closest theory."""
        closest = _closest([one for one in self if one.method in self.unnamed])
        return worst(
            one.verdict for one in self if one is closest or one.method not in self.unnamed
        )

    @property
    def closest(self) -> Comparison | None:
        """The theory or claim with the smallest error."""
        return _closest(list(self))

    @property
    def conclusion(self) -> str:
        """One sentence: which theory is closest, by how much, and what to use."""
        found, best = self.simulated, self.closest
        if self.fault:
            return self.fault
        if best is None:
            return "No theory gave a value, so use the simulation."
        if found.value == inf:
            if right := [one.method for one in self if one.verdict == "agrees"]:
                return f"The disease never persists here, which agrees with {' and '.join(right)}."
            return "The disease never persisted in the simulation, so trust no threshold here."
        if not trusted(found):
            return "The simulation found no single clear threshold, so no theory can be judged."
        if not isfinite(best.error):
            return f"No theory has a threshold, so use the simulated {found.value:.4g}."
        side = "above" if best.error > 0 else "below"
        start = f"The closest is {best.method}, {abs(best.error):.1%} {side} the simulation"
        if best.verdict == "agrees":
            use = "solvers.finite_threshold" if best.method == FiniteSize.name else "it"
            return f"{start}, so use {use}."
        where = "is beyond" if best.verdict == "differs" else "may be beyond"
        return f"{start}, which {where} the tolerance, so use the simulated {found.value:.4g}."

    @property
    def methods(self) -> tuple[str, ...]:
        return tuple(one.method for one in self.comparisons)

    def __getitem__(self, method: str) -> Comparison:
        if method not in self.methods:
            why = self.refused.get(method) or suggest(method, self.methods)
            raise KeyError(f"This check has no value for {method!r}. {why}")
        return self.comparisons[self.methods.index(method)]

    def __iter__(self) -> Iterator[Comparison]:
        return iter(self.comparisons)

    def _title(self) -> str:
        found = self.simulated
        return (
            f"Cross-check of {found.parameter}_c in {found.model.name} on {len(found.network)} "
            f"nodes, to a tolerance of ±{100 * self.tolerance:g}%"
        )

    def _rows(self) -> Rows:
        found = self.simulated
        value, interval = "none" if found.value == inf else "not found", ""
        if isfinite(found.value):
            value, interval = f"{found.value:.5g}", "{:.5g} to {:.5g}".format(*found.interval)
        simulation = ("simulation", value, "", interval, f"({found.protocol})")
        return [HEADER, simulation, *(one.cells() for one in self.comparisons)]

    def _notes(self) -> list[str]:
        found = self.simulated
        # The table shows which methods to use instead.
        reasons = {name: why.partition(" Use method=")[0] for name, why in self.refused.items()}
        notes = [f"{name} gave no value: {why}" for name, why in reasons.items()]
        if first := [f"{c.invasion:.5g} by {c.method}" for c in self if c.invasion is not None]:
            notes.append(
                "The table has the value above which the disease persists, as the simulation "
                f"measures it. A small outbreak grows above another: {', '.join(first)}."
            )
        if self.finite is not None:
            notes += [f"{FiniteSize.name} is in doubt. {why}" for why in self.finite.warnings]
        if found.status != "ok":
            return [f"simulation, {found.status}: {found.reason}.", *notes]
        judged = (one for one in self if one is self.closest or one.method not in self.unnamed)
        undecided = (one for one in judged if one.verdict == "inconclusive")
        return notes + [advice(one, self.tolerance, found.precision) for one in undecided]

    def __repr__(self) -> str:
        notes = (fill(n, 100, initial_indent="  ", subsequent_indent="    ") for n in self._notes())
        curves = [repr(self.prevalence)] if self.prevalence else []
        return "\n".join([super().__repr__(), *notes, *curves, fill(self.conclusion, 100)])

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>{escape(note)}</p>" for note in self._notes())
        curves = self.prevalence._repr_html_() if self.prevalence else ""
        return f"{super()._repr_html_()}{notes}{curves}<p><b>{escape(self.conclusion)}</b></p>"


def _closest(comparisons: list[Comparison]) -> Comparison | None:
    """Where there are no errors to compare, one that agrees comes first, and then one in doubt."""
    ranks = {"agrees": 0, "inconclusive": 1, "differs": 2}
    return min(
        comparisons,
        key=lambda one: (abs(one.error) if isfinite(one.error) else inf, ranks[one.verdict]),
        default=None,
    )
