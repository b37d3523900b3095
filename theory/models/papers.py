"""The models of the source papers. States join awareness (U, A) and disease (S, I)."""

import sympy as sp

from ...common.arguments import Seed, generator
from ..declaration.attributes import CORES, DEGREES, k2, scaled
from ..declaration.model import Model
from ..declaration.transitions import Cause, Transition, contact, fraction, population, spontaneous
from ..declaration.values import UniformByNode, Value
from ..errors import ModelError
from .parts import CLOCKS, on_clock, require

_alpha, _beta, _gamma, _delta, _kappa = sp.symbols("alpha beta gamma delta kappa")
_lam, _m, _mu, _sigma = sp.symbols("lam m mu sigma")
_AWARE, _INFECTED = ("AS", "AI"), ("UI", "AI")
_WORD_OF_MOUTH = contact(_lam, layer="awareness", by=_AWARE)


def sis(*, clock: str = "discrete", **values: Value) -> Model:
    """Plain SIS on the contact layer.

    Parameters
    ----------
    clock : {"discrete", "continuous"}
    **values
        Any of beta and mu.

    Returns
    -------
    Model

    Examples
    --------
    >>> from betac.theory import models
    >>> models.sis(mu=0.4).states
    ('S', 'I')
    """
    moves = [
        Transition("S", "I", contact(_beta, layer="contact", by="I"), symbol="q"),
        Transition("I", "S", spontaneous(_mu)),
    ]
    return on_clock("sis", clock, "SI", "I", (), [moves]).bind(**values)


def uau_sis(*, clock: str = "discrete", **values: Value) -> Model:
    """Awareness spreads like a disease and scales infection by gamma (Granell et al. 2013).

    Parameters
    ----------
    clock : {"discrete", "continuous"}
    **values
        Any of beta, delta, gamma, lam and mu.

    Returns
    -------
    Model

    Examples
    --------
    >>> from betac.theory import models
    >>> models.uau_sis(mu=0.4).states
    ('US', 'AS', 'AI')
    """
    require("clock", clock, CLOCKS)
    if clock == "continuous":
        return _continuous("uau_sis", _gamma).bind(**values)
    return _staged("uau_sis", [_WORD_OF_MOUTH]).bind(**values)


def heterogeneous_response(**values: Value) -> Model:
    """An aware node with k2 contacts scales infection by k2^(-alpha) (Nie et al. 2017).

    Parameters
    ----------
    **values
        Any of alpha, beta, delta, lam and mu.

    Returns
    -------
    Model

    Examples
    --------
    >>> from betac.theory import models
    >>> models.heterogeneous_response(mu=0.4).states
    ('US', 'AS', 'AI')
    """
    return _continuous("heterogeneous_response", k2**-_alpha).bind(**values)


def self_awareness(**values: Value) -> Model:
    """Infected contacts and the prevalence raise awareness too (Kan and Zhang 2015).

    Parameters
    ----------
    **values
        Any of beta, delta, gamma, kappa, lam, m, mu and sigma.

    Returns
    -------
    Model

    Examples
    --------
    >>> from betac.theory import models
    >>> models.self_awareness(mu=0.4).states
    ('US', 'AS', 'UI', 'AI')
    """
    informed = [_WORD_OF_MOUTH, population(_m, by=_INFECTED)]
    warned = contact(_kappa, layer="contact", by=_INFECTED)
    return _staged("self_awareness", informed, warned, sigma=_sigma).bind(**{"m": 0} | values)


def mass_media(*, reminds: bool = False, **values: Value) -> Model:
    """A constant broadcast makes an unaware node aware with probability m (after Granell 2014).

    With `reminds` it also reaches a node that forgets in the same step, so that an aware node
    ends the stage unaware with probability delta (1 - m).

    Parameters
    ----------
    reminds : bool
    **values
        Any of beta, delta, gamma, lam, m, mu and sigma.

    Returns
    -------
    Model

    Examples
    --------
    >>> from betac.theory import models
    >>> models.mass_media(mu=0.4).states
    ('US', 'AS', 'UI', 'AI')
    """
    informed, forgets = [_WORD_OF_MOUTH, spontaneous(_m)], _delta * (1 - _m) if reminds else _delta
    return _staged("mass_media", informed, sigma=_sigma, delta=forgets).bind(**values)


def lacs(*, strict: bool = False, **values: Value) -> Model:
    """A node becomes aware when a share alpha of its neighbours is (Guo et al. 2015).

    With `strict` the share must exceed alpha, as in that paper's section on the lattice.

    Parameters
    ----------
    strict : bool
        Whether the share must exceed alpha.
    **values
        Any of alpha, beta, delta, gamma and mu.

    Returns
    -------
    Model

    Examples
    --------
    >>> from betac.theory import models
    >>> models.lacs(mu=0.4).states
    ('US', 'AS', 'AI')
    """
    herd = fraction(_alpha, layer="awareness", by=_AWARE, strict=strict)
    return _staged("lacs", [herd]).bind(**{"gamma": 0} | values)


def heterogeneous_lacs(
    *,
    response: str = "positive",
    awareness_measure: str = "degree",
    contact_measure: str = "degree",
    strict: bool = False,
    rng: Seed = None,
    **values: Value,
) -> Model:
    """LACS with each node's alpha and gamma set by its degree or core index (Guo et al. 2016).

    gamma is the scaled `contact_measure`. alpha rises ("positive") or falls ("negative") with
    the scaled `awareness_measure`, or is drawn for each node from `rng` ("random").

    Parameters
    ----------
    response : {"positive", "negative", "random"}
    awareness_measure, contact_measure : {"degree", "core"}
    strict : bool
        Whether the share must exceed alpha.
    rng : int or Generator, optional
    **values
        Any of beta, delta and mu.

    Returns
    -------
    Model

    Examples
    --------
    >>> from betac.theory import models
    >>> models.heterogeneous_lacs(mu=0.4).states
    ('US', 'AS', 'AI')
    """
    measures = {"degree": DEGREES, "core": CORES}
    require("response", response, ("positive", "negative", "random"))
    require("awareness_measure", awareness_measure, tuple(measures))
    require("contact_measure", contact_measure, tuple(measures))
    rank = scaled(measures[awareness_measure]["awareness"])
    level = {"positive": rank, "negative": sp.together(1 - rank), "random": _alpha}[response]
    if response == "random":
        seed = int(generator(rng, error=ModelError).integers(2**63))
        values = {"alpha": UniformByNode(seed)} | values
    herd = fraction(level, layer="awareness", by=_AWARE, strict=strict)
    gamma = scaled(measures[contact_measure]["contact"])
    return _staged("heterogeneous_lacs", [herd], gamma=gamma).bind(**values)


def _continuous(name: str, gamma: sp.Expr) -> Model:
    """Nie et al., Eq. 1: the infected are aware, cannot forget, and recover into AS."""
    return Model(
        name=name,
        states=("US", "AS", "AI"),
        aware=_AWARE,
        infected="AI",
        transitions=[
            Transition("US", "AS", _WORD_OF_MOUTH),
            Transition("US", "AI", contact(_beta, layer="contact", by="AI")),
            Transition("AS", "AI", contact(gamma * _beta, layer="contact", by="AI")),
            Transition("AS", "US", spontaneous(_delta)),
            Transition("AI", "AS", spontaneous(_mu)),
        ],
    )


def _staged(
    name: str,
    informed: list[Cause],
    *if_susceptible: Cause,
    gamma: sp.Expr = _gamma,
    sigma: sp.Expr = sp.S.One,
    delta: sp.Expr = _delta,
) -> Model:
    """The three stages that the discrete models share: awareness, disease, self-diagnosis."""
    awareness = [
        Transition(
            "US", "AS", *informed, *if_susceptible, symbol=r"\theta" if if_susceptible else "r"
        ),
        Transition("UI", "AI", *informed, symbol="r"),
        Transition("AS", "US", spontaneous(delta)),
        Transition("AI", "UI", spontaneous(delta)),
    ]
    disease = [
        Transition("US", "UI", contact(_beta, layer="contact", by=_INFECTED), symbol="q^{U}"),
        Transition(
            "AS", "AI", contact(gamma * _beta, layer="contact", by=_INFECTED), symbol="q^{A}"
        ),
        Transition("UI", "US", spontaneous(_mu)),
        Transition("AI", "AS", spontaneous(_mu)),
    ]
    return Model(
        name=name,
        states=("US", "AS", "UI", "AI"),
        aware=_AWARE,
        infected=_INFECTED,
        stages=[awareness, disease, [Transition("UI", "AI", spontaneous(sigma))]],
    )
