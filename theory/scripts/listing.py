"""All that an exported program holds, whatever its language."""

from dataclasses import dataclass
from textwrap import wrap

from ..algebra.chain import require_threshold, scales_infection
from ..declaration.acts import act_of
from ..declaration.model import Model
from ..declaration.values import by_node
from ..equations.program import Program
from ..equations.quantities import Parameter
from ..errors import MethodError
from .fields import Fields
from .translation import Translation

#: A parameter's value in a program: one number, one for each node, or none.
Default = float | list[float] | None
_WIDTH = 92


@dataclass(frozen=True)
class Listing:
    """The threshold is that of the parameter `sought`, or else `no_threshold` says why not.

    `averaged` is the mean of the `motion` over a period, if the threshold needs it.
    """

    model: Model
    fields: Fields
    defaults: dict[str, Default]
    motion: Translation
    averaged: Translation | None
    sought: str | None
    no_threshold: str

    def about(self) -> list[str]:
        """The lines of the opening comment that every language shares."""
        model, by_degree = self.model, self.fields.by_degree
        kind, sites = ("heterogeneous", "class of nodes") if by_degree else ("node-by-node", "node")
        lines = [f"The {kind} mean-field equations of {model.name}, in {model.clock} time.", ""]
        states = ", ".join(model.states)
        lines += wrap(
            f"p has a row for each {sites}, and a column for each state: {states}.", _WIDTH
        )
        lines += ["", "The network has these fields:"]
        for key, meaning in self.fields.described.items():
            lines += wrap(
                f"{key}: {meaning}", _WIDTH, initial_indent="  ", subsequent_indent="    "
            )
        if self.sought is None:
            lines += ["", *wrap(f"There is no threshold here. {self.no_threshold}", _WIDTH)]
        elif by_node(model.values.get(self.sought)):
            lines += [
                "",
                f"The threshold is one {self.sought} for all nodes, whatever it is below.",
            ]
        # No text may end a comment or a string.
        return ["".join(c if " " <= c <= "~" and c not in '"\\' else "?" for c in x) for x in lines]

    def blanks(self, first_index: int) -> dict[str, object]:
        """What the library's threshold needs to know of the model."""
        structure, states = self.model.structure, list(enumerate(self.model.states, first_index))
        healthy = [n for n, state in states if state in structure.disease_free]
        return {
            "sought": self.fields.parameters[str(self.sought)],
            "first": healthy[0],
            "healthy": healthy,
            "infected": [n for n, state in states if state in structure.carriers],
            "mean": "mean_" * bool(self.averaged),
            "unsure": "The threshold depends on the first cases, as on arcs that form no cycle.",
            "less_cases": " - cases" * (structure.clock == "discrete"),
        }


def sought_parameter(model: Model, program: Program, closure: str) -> str:
    """The parameter whose threshold the script finds. Raises if there is none, with the reason."""
    structure = model.structure
    require_threshold(structure)
    infecting = {cause for move in structure.infections for cause in move.causes}
    if closure == "mean" and any(act_of(cause).quorum for cause in infecting):
        raise MethodError("Infection follows a fraction rule, which has no slope in a mean share.")
    # What needs a case and infects nobody is of second order.
    linear = structure.without(filter(structure.needs_infected, set(structure.causes) - infecting))
    factors = [name for name in model.parameters if scales_infection(linear, name)]
    if "beta" not in model.parameters and len(factors) != 1:
        raise MethodError("The model has no beta, and no single factor of all infection rates.")
    name = "beta" if "beta" in model.parameters else factors[0]
    healthy = program.among(structure.disease_free)
    moved = healthy.resting_on(x for x, given in program.inputs.items() if given == Parameter(name))
    if any(move.has(*moved) for move in healthy.own_moves.values()):
        raise MethodError(f"The disease-free state depends on {name}. Use solvers.threshold.")
    return name


def spelt(value: Default, none: str, line_end: str = "") -> str:
    """A default as code. A long list takes several lines."""
    if not isinstance(value, list):
        return none if value is None else repr(value)
    return f"{line_end}\n        ".join(wrap(repr(value), _WIDTH - 8, break_on_hyphens=False))
