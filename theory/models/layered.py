"""Models for groups, for layers that change in time, and for a third layer."""

from itertools import product

import sympy as sp

from ..declaration.model import Model
from ..declaration.transitions import Cause, Transition, contact, group, spontaneous
from ..declaration.values import Value
from .papers import _AWARE, _WORD_OF_MOUTH, _staged

_beta, _gamma, _delta, _eta, _lam, _mu, _nu, _xi = sp.symbols("beta gamma delta eta lam mu nu xi")
#: Unaware or aware, then not protected or protected, then susceptible or infected.
_STATES = tuple(known + guard + health for health, guard, known in product("SI", "NP", "UA"))


def group_awareness(**values: Value) -> Model:
    """A group whose other members are all aware makes a node aware with probability eta.

    The other rules are those of `uau_sis`. Groups act after the simplicial contagion of Iacopini
    et al. 2019. The network needs the layers "awareness", "contact" and "groups".

    Parameters
    ----------
    **values
        Any of lam, eta, delta, beta, gamma and mu.

    Returns
    -------
    Model

    Examples
    --------
    >>> from betac.theory import models
    >>> models.group_awareness(eta=0.3).states
    ('US', 'AS', 'AI')
    """
    persuaded = group(_eta, layer="groups", by=_AWARE)
    return _staged("group_awareness", [_WORD_OF_MOUTH, persuaded]).bind(**values)


def activity_driven_uau_sis(**values: Value) -> Model:
    """UAU-SIS in steps, for layers that are drawn anew in each step (after Perra et al. 2012).

    The rules are those of `uau_sis`, since it is the network that says how a layer changes. Give
    "awareness", "contact" or both as `networks.ActivityDriven`.

    Parameters
    ----------
    **values
        Any of lam, delta, beta, gamma and mu.

    Returns
    -------
    Model

    Examples
    --------
    >>> from betac.theory import models
    >>> models.activity_driven_uau_sis(lam=0.5).clock
    'discrete'
    """
    return _staged("activity_driven_uau_sis", [_WORD_OF_MOUTH]).bind(**values)


def information_behaviour_disease(**values: Value) -> Model:
    """News spreads on one layer, protection is copied on a second, and disease on a third.

    An aware node takes up protection with probability xi, and with eta for each protected
    neighbour on the layer "behaviour". Any node gives it up with nu. Protection scales infection
    by gamma; awareness alone does not. News spreads as in `uau_sis`.

    Parameters
    ----------
    **values
        Any of lam, delta, xi, eta, nu, beta, gamma and mu.

    Returns
    -------
    Model

    Examples
    --------
    >>> from betac.theory import models
    >>> models.information_behaviour_disease().states[:4]
    ('UNS', 'ANS', 'UPS', 'APS')
    """
    copied = contact(_eta, layer="behaviour", by=_having("P"))
    information = [
        *_changes("U", "A", contact(_lam, layer="awareness", by=_having("A")), symbol="r"),
        *_changes("A", "U", spontaneous(_delta)),
    ]
    behaviour = [
        *_changes("AN", "AP", spontaneous(_xi), copied, symbol=r"\theta"),
        *_changes("P", "N", spontaneous(_nu)),
    ]
    disease = [
        *_changes("NS", "NI", contact(_beta, layer="contact", by=_having("I")), symbol="q^{N}"),
        *_changes(
            "PS", "PI", contact(_gamma * _beta, layer="contact", by=_having("I")), symbol="q^{P}"
        ),
        *_changes("I", "S", spontaneous(_mu)),
    ]
    return Model(
        name="information_behaviour_disease",
        states=_STATES,
        aware=_having("A"),
        infected=_having("I"),
        stages=[information, behaviour, disease, _changes("UI", "AI", spontaneous(1))],
    ).bind(**values)


def _having(letters: str) -> tuple[str, ...]:
    return tuple(state for state in _STATES if set(letters) <= set(state))


def _changes(old: str, new: str, *causes: Cause, symbol: str | None = None) -> list[Transition]:
    """A transition for each state that has the letters `old`, which become `new`."""
    swap = str.maketrans(old, new)
    return [Transition(s, s.translate(swap), *causes, symbol=symbol) for s in _having(old)]
