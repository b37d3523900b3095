"""What every method is: a name, the features that it supports, and its derivation."""

import sympy as sp

from ...common.features import Feature
from ..declaration.structure import Structure
from ..equations.request import Request
from ..equations.system import System
from ..errors import MethodError
from ..printing.derivation import Step


class Method:
    """The base class of a theory. `solvers.Solver` extends it with the theory's numbers.

    Attributes
    ----------
    name : str
        What users give as `method=`.
    aliases : tuple of str
        Other names under which it is known.
    features : frozenset of Feature
        What it supports. Any other feature of a model or a network is refused by name.

    Examples
    --------
    >>> from betac.theory import Feature, Method, models
    >>> class Steps(Method):
    ...     name, features = "steps", frozenset({Feature.DISCRETE})
    >>> sis = models.sis(clock="continuous")
    >>> Steps().why_not(sis.structure, sis.features)
    'steps does not take continuous time.'
    """

    name: str
    aliases: tuple[str, ...] = ()
    features: frozenset[Feature] = frozenset()
    #: How it closes a fraction rule unless the user says otherwise.
    closure = "binomial"
    #: False for one that fits a few special cases, and so is left out of `METHODS`.
    general = True
    #: The names of the steps that state its threshold, if that is a formula worth quoting.
    formula: tuple[str, ...] = ()
    #: What to do in place of asking the solvers, if it is no `Solver`.
    instead = "Use theory.derive."

    def why_not(self, structure: Structure, needs: frozenset[str]) -> str | None:
        """A sentence on why it does not apply, or None if it does."""
        if missing := sorted(needs - self.features):
            return f"{self.name} does not take {' or '.join(missing)}."
        return None

    def derive(self, request: Request) -> tuple[list[Step], sp.Basic | None]:
        """The steps of the derivation, and the threshold that they end in."""
        raise MethodError(f"{self.name} has no derivation to print.")

    def _equations(self, request: Request) -> System | None:
        """The equations that `derive` prints, if they are also what its solver runs."""
        return None
