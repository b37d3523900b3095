"""A layer whose edges are drawn anew in every step."""

from collections.abc import Hashable, Mapping
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...common.arguments import Seed, is_number
from ...common.features import Feature
from ..errors import NetworkError, generator, whole_number
from ..frozen import Summary, degree_statistics, digest, read_only
from ..limits import check_size
from .connections import Connections
from .raw import Labels


class ActivityDriven(Connections):
    """In each step a node is active with its own chance, and then links to others at random.

    An active node chooses `links` different nodes, evenly among all the others. The links are
    undirected and last for that step. Two nodes that choose each other share one link. Only the
    activities are stored.

    Parameters
    ----------
    activities : array, dict or Series
        Each node's chance to be active, from 0 to 1. A dict or a Series is matched by label.
    links : int
        How many nodes an active node links to.

    Attributes
    ----------
    degree : ndarray
        Each node's mean number of neighbours in a step.

    Examples
    --------
    >>> from betac.networks import ActivityDriven
    >>> ActivityDriven([1, 0, 0], links=1).degree.tolist()
    [1.0, 0.5, 0.5]
    """

    _FIELDS = ("activities", "links")

    activities: np.ndarray
    links: int

    def __init__(self, activities: ArrayLike | Mapping[Hashable, float], links: int = 1) -> None:
        labels = None
        if hasattr(activities, "items"):
            items = list(activities.items())
            labels, activities = tuple(key for key, _ in items), [value for _, value in items]
            if len(set(labels)) < len(labels):
                raise NetworkError("The activities repeat a label. Give each node one activity.")
        values, links = as_activities(activities), whole_number("links", links, least=1)
        if links >= len(values):
            raise NetworkError(
                f"An active node cannot link to {links:,} others among {len(values):,} nodes. "
                "Lower links=."
            )
        nodes = {"labels": labels or range(len(values)), "numbered": labels is None}
        self.__setstate__({**nodes, "activities": values, "links": links})

    @classmethod
    def power_law(
        cls,
        n: int,
        exponent: float,
        *,
        low: float,
        high: float = 1.0,
        links: int = 1,
        rng: Seed = None,
    ) -> "ActivityDriven":
        """Activities drawn with a density ∝ a^-exponent.

        Parameters
        ----------
        n : int
            The number of nodes.
        exponent : float
        low, high : float
            The lowest and the highest activity.
        links : int
            How many nodes an active node links to.
        rng : int or Generator, optional

        Returns
        -------
        ActivityDriven

        Examples
        --------
        >>> from betac.networks import ActivityDriven
        >>> len(ActivityDriven.power_law(1000, 2.1, low=0.01, links=3, rng=1))
        1000
        """
        check_size(n := whole_number("n", n, least=2), "nodes")
        if not (is_number(low) and is_number(high) and 0 < low <= high <= 1):
            raise NetworkError(f"Give 0 < low ≤ high ≤ 1, not low={low!r} and high={high!r}.")
        if not (is_number(exponent) and 0 <= exponent < np.inf):
            raise NetworkError(f"The exponent of a^-exponent must be 0 or more, not {exponent!r}.")
        # The inverse of the distribution function, in a form that stays exact near exponent 1.
        levels, power, span = generator(rng).random(n), 1 - exponent, np.log(high / low)
        logs = np.log1p(levels * np.expm1(power * span)) / power if power else levels * span
        return cls(np.minimum(low * np.exp(logs), high), links)

    @property
    def features(self) -> frozenset[Feature]:
        return frozenset({Feature.ACTIVITY})

    @cached_property
    def degree(self) -> np.ndarray:
        # i chooses a given node with the chance c_i, so i and j meet with c_i + c_j - c_i c_j.
        chance = self.activities * self.links / (len(self) - 1)
        return read_only(self.activities * self.links + (1 - chance) * (chance.sum() - chance))

    @cached_property
    def fingerprint(self) -> str:
        return digest(self.links, self.activities)

    def summary(self) -> Summary:
        """The moments of the activities, and statistics of the mean degrees."""
        return {
            "kind": "activity-driven",
            "links": self.links,
            "mean_activity": float(self.activities.mean()),
            "mean_square_activity": float(np.mean(self.activities**2)),
            **degree_statistics(self.degree),
        }

    def _moved(self, places: np.ndarray, nodes: Labels) -> dict[str, object]:
        activities = np.full(len(nodes), np.nan)
        activities[places] = self.activities
        if len(missing := np.flatnonzero(np.isnan(activities))):
            raise NetworkError(
                f"{len(missing):,} of the {len(nodes):,} nodes have no activity, such as "
                f"{nodes[missing[0]]!r}. Give a dict with the activity of every node; 0 will do."
            )
        return {"activities": activities}


def as_activities(values: object) -> np.ndarray:
    try:
        activities = np.array(values, float)
    except (TypeError, ValueError):
        activities = np.empty(0)
    if activities.ndim != 1 or not len(activities):
        raise NetworkError("Give one activity for each node, such as numpy.full(1000, 0.1).")
    if (wrong := ~((activities >= 0) & (activities <= 1))).any():
        raise NetworkError(
            f"An activity is the chance to be active in a step, from 0 to 1, not "
            f"{activities[wrong][0]:g}. Multiply rates by the length of a step."
        )
    return activities
