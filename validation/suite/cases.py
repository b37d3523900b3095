"""What the validation suite runs: each built-in model on a sparse network, many on dense ones."""

from collections.abc import Callable
from dataclasses import dataclass
from math import log
from typing import Literal, TypedDict

from ...networks import (
    ActivityDriven,
    Groups,
    JointDegrees,
    Multiplex,
    random_regular,
    ring,
    with_extra_links,
)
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
    """A kind of network, at its own number of `nodes` unless asked for another."""

    name: str
    nodes: int
    draw: Callable[[int], Multiplex]


@dataclass(frozen=True)
class Sparse:
    """A costly case is measured no closer than to `finest`, or left out of the `quick` form.

    Its `kind` is the table in which it stands: that of the papers' networks, or of the small ones.
    The pair closure cannot foresee its cost. With `slow_pairs` only the full form asks it, and
    neither asks the theory of finite networks, which builds on it.
    """

    name: str
    model: Model
    family: Family
    finest: float = 0.0
    quick: bool = True
    kind: Literal["sparse", "small"] = "sparse"
    slow_pairs: bool = False


def _power_law(exponent: float, mean: float, nodes: int, coupling: str = "identical") -> Multiplex:
    degrees = JointDegrees.power_law(exponent, mean=mean, n=nodes, coupling=coupling)
    return degrees.sample(nodes, rng=_DRAW)


def _with_extra_links(nodes: int) -> Multiplex:
    contact = JointDegrees.power_law(2.5, low=2, n=nodes).sample(nodes, rng=_DRAW).contact
    awareness = with_extra_links(contact, 2 * nodes // 5, rng=_DRAW)
    return Multiplex(awareness=awareness, contact=contact)


def _regular(nodes: int, **others: object) -> Multiplex:
    awareness, contact = (random_regular(nodes, k, rng=_DRAW + k) for k in (4, 6))
    return Multiplex(awareness=awareness, contact=contact, nodes=None, **others)


def _active(nodes: int) -> Multiplex:
    awareness, contact = (
        ActivityDriven.power_law(nodes, 2.5, low=0.2, links=3, rng=_DRAW + n) for n in (0, 1)
    )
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
REGULAR = Family("regular", 400, _regular)
GROUPS = Family("groups", 400, lambda n: _regular(n, groups=Groups.random(n, 3, rng=_DRAW)))
THREE = Family(
    "three layers", 400, lambda n: _regular(n, behaviour=random_regular(n, 3, rng=_DRAW))
)
ACTIVE = Family("activity-driven", 400, _active)


class _Awareness(TypedDict):
    lam: float
    delta: float
    mu: float


class _Kan(_Awareness):
    gamma: float


class _Guo(TypedDict):
    delta: float
    mu: float


_KAN: _Kan = {"lam": 0.15, "delta": 0.6, "mu": 0.4, "gamma": 0}
_GUO: _Guo = {"delta": 0.8, "mu": 0.6}
_CONTINUOUS = models.uau_sis(clock="continuous", **_KAN).bind(gamma=0.5)
_RESPONSE = models.heterogeneous_response(lam=0.05, delta=0.02, mu=0.03, alpha=2)

PAPERS = (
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

#: Awareness sustains itself on the regular layers, so that it moves the threshold.
_NEWS: _Kan = {"lam": 0.3, "delta": 0.3, "mu": 0.4, "gamma": 0.3}

#: These take 8 to 15 seconds in the pair closure, and longer still in `finite`.
_SLOW = ("two_informations", "two_diseases", "information_behaviour_disease")

GALLERY = tuple(
    Sparse(model.name, model, family, finest=0.025, kind="small", slow_pairs=model.name in _SLOW)
    for model, family in (
        (models.sir(mu=0.4), REGULAR),
        (models.sirs(mu=0.4, xi=0.3), REGULAR),
        (models.seir(mu=0.4, eta=0.5), REGULAR),
        (models.uau_sir(**_NEWS), REGULAR),
        (models.uau_seis(eta=0.5, **_NEWS), REGULAR),
        (models.sais(mu=0.4, kappa=0.2, gamma=0.5), REGULAR),
        (models.two_informations(nu=0.2, **_NEWS), REGULAR),
        (models.two_diseases(mu=0.4, alpha=0.6, gamma=0.5), REGULAR),
        (models.risk_perception(mu=0.4, J=2), REGULAR),
        (models.vaccination(p=0.2, xi=0.2, **_NEWS), REGULAR),
        (models.quarantine(eta=0.2, **_NEWS), REGULAR),
        (models.awareness_levels(lam=0.3, delta=0.3, mu=0.4, omega=0.3, rho=0.5), REGULAR),
        (models.group_awareness(eta=0.3, **_NEWS), GROUPS),
        (models.activity_driven_uau_sis(**_NEWS), ACTIVE),
        (models.information_behaviour_disease(xi=0.2, eta=0.1, nu=0.3, **_NEWS), THREE),
    )
)
SPARSE = PAPERS + GALLERY


def _rates(k: int) -> _Awareness:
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
