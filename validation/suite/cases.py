"""What the validation suite runs: each built-in model on dense networks, and on a paper's own."""

from collections.abc import Callable
from dataclasses import dataclass
from math import log
from typing import Any

from ...networks import JointDegrees, Multiplex, ring, with_extra_links
from ...theory import Model, models

#: The networks are the same in every run, so that an error can be held to its record.
_DRAW = 0


@dataclass(frozen=True)
class Dense:
    """`model(k)` has every per-neighbour rate scaled by 1/k, on layers of mean degree k."""

    name: str
    model: Callable[[int], Model]


@dataclass(frozen=True)
class Family:
    """A paper's network, at its own number of `nodes` unless asked for another."""

    name: str
    nodes: int
    draw: Callable[[int], Multiplex]


@dataclass(frozen=True)
class Sparse:
    """A costly case is measured no closer than to `finest`, or left out of the `quick` form."""

    name: str
    model: Model
    family: Family
    finest: float = 0.0
    quick: bool = True


def _power_law(exponent: float, mean: float, nodes: int, coupling: str = "identical") -> Multiplex:
    degrees = JointDegrees.power_law(exponent, mean=mean, n=nodes, coupling=coupling)
    return degrees.sample(nodes, rng=_DRAW)


def _with_extra_links(nodes: int) -> Multiplex:
    contact = JointDegrees.power_law(2.5, low=2, n=nodes).sample(nodes, rng=_DRAW).contact
    awareness = with_extra_links(contact, 2 * nodes // 5, rng=_DRAW)
    return Multiplex(awareness=awareness, contact=contact)


def dense_network(k: int, nodes: int) -> Multiplex:
    """Independent layers with three degrees of mean k, so that nodes and layers differ."""
    each = {3 * k // 4: 3, 7 * k // 8: 2, 3 * k // 2: 2}
    return JointDegrees.from_marginals(each, each, coupling="independent").sample(nodes, rng=_DRAW)


KAN = Family("Kan", 2000, _with_extra_links)
NIE = Family("Nie", 1000, lambda n: _power_law(2.5, 8, n))
NIE_INDEPENDENT = Family("Nie, independent", 1000, lambda n: _power_law(2.5, 8, n, "independent"))
GUO = Family("Guo", 10_000, lambda n: Multiplex.identical(_power_law(3, 6, n).contact))
RING = Family("ring", 10_000, lambda n: Multiplex.identical(ring(n)))

_KAN: dict[str, Any] = {"lam": 0.15, "delta": 0.6, "mu": 0.4, "gamma": 0}
_GUO: dict[str, Any] = {"delta": 0.8, "mu": 0.6}
_CONTINUOUS = models.uau_sis(clock="continuous", **_KAN).bind(gamma=0.5)
_RESPONSE = models.heterogeneous_response(lam=0.05, delta=0.02, mu=0.03, alpha=2)

SPARSE = (
    Sparse("sis", models.sis(mu=0.4), KAN),
    Sparse("sis, continuous", models.sis(clock="continuous", mu=0.03), NIE),
    Sparse("uau_sis", models.uau_sis(**_KAN), KAN),
    Sparse("uau_sis, continuous", _CONTINUOUS, NIE, finest=0.015),
    Sparse("heterogeneous_response", _RESPONSE, NIE, finest=0.02),
    Sparse("heterogeneous_response", _RESPONSE, NIE_INDEPENDENT, finest=0.02, quick=False),
    Sparse("self_awareness", models.self_awareness(kappa=0.2, sigma=0.4, **_KAN), KAN),
    Sparse("mass_media", models.mass_media(m=0.2, sigma=0.4, **_KAN), KAN),
    *(Sparse(f"lacs, α = {a}", models.lacs(alpha=a, **_GUO), GUO) for a in (0.2, 0.6)),
    *(
        Sparse(f"lacs, α = {a}", models.lacs(alpha=a, strict=True, **_GUO), RING)
        for a in (0.2, 0.6)
    ),
    *(
        Sparse(f"heterogeneous_lacs, {r}", models.heterogeneous_lacs(response=r, **_GUO), GUO)
        for r in ("positive", "negative")
    ),
)


def _rates(k: int) -> dict[str, Any]:
    """Awareness is well above its own threshold, so it settles fast and moves β_c."""
    return {"lam": 0.9 / k, "delta": 0.3, "mu": 0.4}


DENSE = (
    Dense("sis", lambda k: models.sis(mu=0.4)),
    Dense("sis, continuous", lambda k: models.sis(clock="continuous", mu=0.4)),
    Dense("uau_sis", lambda k: models.uau_sis(gamma=0.25, **_rates(k))),
    Dense(
        "uau_sis, continuous", lambda k: models.uau_sis(clock="continuous", gamma=0.25, **_rates(k))
    ),
    # α shrinks so that an aware node's factor k^-α stays 1/4.
    Dense(
        "heterogeneous_response",
        lambda k: models.heterogeneous_response(alpha=log(4, k), **_rates(k)),
    ),
    Dense(
        "self_awareness",
        lambda k: models.self_awareness(gamma=0.25, kappa=0.6 / k, sigma=0.4, m=0.2, **_rates(k)),
    ),
    Dense("mass_media", lambda k: models.mass_media(gamma=0.25, sigma=0.4, m=0.2, **_rates(k))),
    # A fraction rule has no rate to scale: the aware share of many neighbours is its mean.
    Dense("lacs", lambda k: models.lacs(alpha=0.2, **_GUO)),
    Dense("heterogeneous_lacs", lambda k: models.heterogeneous_lacs(**_GUO)),
)
