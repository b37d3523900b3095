"""Common variants of the coupled model.

Those named "after" a paper follow its idea. Their rules are the ones declared here.
"""

from collections.abc import Iterable, Mapping

import sympy as sp

from ...common.arguments import whole_number
from ..declaration.attributes import degree
from ..declaration.model import Model
from ..declaration.observables import States, neighbours
from ..declaration.transitions import Cause, Transition, contact, spontaneous
from ..declaration.values import Value
from ..errors import ModelError
from .parts import on_clock, require

beta, gamma, delta, eta, kappa, lam, mu, xi = sp.symbols("beta gamma delta eta kappa lam mu xi")


def sir(*, clock: str = "discrete", **values: Value) -> Model:
    """Plain SIR: recovery gives immunity for good.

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
    >>> models.sir(mu=0.4).states
    ('S', 'I', 'R')
    """
    moves = [Transition("S", "I", _met(beta, "I")), _moves("I", "R", mu)]
    return on_clock("sir", clock, "SIR", "I", (), [moves]).bind(**values)


def sirs(*, clock: str = "discrete", **values: Value) -> Model:
    """SIR in which immunity wanes with xi.

    Parameters
    ----------
    clock : {"discrete", "continuous"}
    **values
        Any of beta, mu and xi.

    Returns
    -------
    Model

    Examples
    --------
    >>> from betac.theory import models
    >>> models.sirs(mu=0.4).states
    ('S', 'I', 'R')
    """
    moves = [Transition("S", "I", _met(beta, "I")), _moves("I", "R", mu), _moves("R", "S", xi)]
    return on_clock("sirs", clock, "SIR", "I", (), [moves]).bind(**values)


def seir(*, clock: str = "discrete", **values: Value) -> Model:
    """SIR with a latent state E, which becomes infectious with eta.

    Parameters
    ----------
    clock : {"discrete", "continuous"}
    **values
        Any of beta, eta and mu.

    Returns
    -------
    Model

    Examples
    --------
    >>> from betac.theory import models
    >>> models.seir(mu=0.4).states
    ('S', 'E', 'I', 'R')
    """
    moves = [Transition("S", "E", _met(beta, "I")), _moves("E", "I", eta), _moves("I", "R", mu)]
    return on_clock("seir", clock, "SEIR", ("E", "I"), (), [moves]).bind(**values)


def uau_sir(*, clock: str = "discrete", **values: Value) -> Model:
    """Awareness spreads beside an SIR disease, and scales infection by gamma.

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
    >>> models.uau_sir(mu=0.4).states
    ('US', 'AS', 'UI', 'AI', 'UR', 'AR')
    """
    return _with_awareness("uau_sir", clock, "SIR", "I", {"IR": mu}).bind(**values)


def uau_seis(*, clock: str = "discrete", **values: Value) -> Model:
    """Awareness spreads beside a disease with a latent state, and scales infection by gamma.

    Parameters
    ----------
    clock : {"discrete", "continuous"}
    **values
        Any of beta, delta, eta, gamma, lam and mu.

    Returns
    -------
    Model

    Examples
    --------
    >>> from betac.theory import models
    >>> models.uau_seis(mu=0.4).states
    ('US', 'AS', 'UE', 'AE', 'UI', 'AI')
    """
    return _with_awareness("uau_seis", clock, "SEI", "EI", {"EI": eta, "IS": mu}).bind(**values)


def sais(*, clock: str = "continuous", **values: Value) -> Model:
    """Infected contacts alert a node, which then stays careful (after Sahneh and Scoglio 2011).

    Parameters
    ----------
    clock : {"discrete", "continuous"}
    **values
        Any of beta, gamma, kappa and mu.

    Returns
    -------
    Model

    Examples
    --------
    >>> from betac.theory import models
    >>> models.sais(mu=0.4).states
    ('S', 'A', 'I')
    """
    moves = [
        Transition("S", "I", _met(beta, "I")),
        Transition("S", "A", _met(kappa, "I")),
        Transition("A", "I", _met(gamma * beta, "I")),
        _moves("I", "S", mu),
    ]
    return on_clock("sais", clock, "SAI", "I", "A", [moves]).bind(**values)


def two_informations(*, clock: str = "discrete", **values: Value) -> Model:
    """Sound advice P, which scales infection by gamma, competes with a rumour N, which does not.

    Parameters
    ----------
    clock : {"discrete", "continuous"}
    **values
        Any of beta, delta, gamma, lam, mu and nu.

    Returns
    -------
    Model

    Examples
    --------
    >>> from betac.theory import models
    >>> models.two_informations(mu=0.4).states
    ('US', 'PS', 'NS', 'UI', 'PI', 'NI')
    """
    minds = {"U": beta, "P": gamma * beta, "N": beta}
    states = [mind + body for body in "SI" for mind in minds]
    infected, news = states[3:], []
    for mind, spread in (("P", lam), ("N", sp.Symbol("nu"))):
        for body in "SI":
            news.append(
                Transition("U" + body, mind + body, _told(spread, [mind + "S", mind + "I"]))
            )
            news.append(_moves(mind + body, "U" + body, delta))
    disease = [Transition(m + "S", m + "I", _met(rate, infected)) for m, rate in minds.items()]
    disease += [_moves(mind + "I", mind + "S", mu) for mind in minds]
    aware = [state for state in states if state[0] != "U"]
    model = on_clock("two_informations", clock, states, infected, aware, [news, disease])
    return model.bind(**values)


def two_diseases(*, clock: str = "discrete", **values: Value) -> Model:
    """Two SIS diseases. Having one scales the catching of the other by gamma.

    The first letter of a state is for the first disease, which spreads with beta on the contact
    layer. The second spreads there with alpha times beta.

    Parameters
    ----------
    clock : {"discrete", "continuous"}
    **values
        Any of alpha, beta, gamma and mu.

    Returns
    -------
    Model

    Examples
    --------
    >>> from betac.theory import models
    >>> models.two_diseases(mu=0.4).states
    ('SS', 'IS', 'SI', 'II')
    """
    first, second = ("IS", "II"), ("SI", "II")
    rate = sp.Symbol("alpha") * beta
    one = [Transition("SS", "IS", _met(beta, first)), _moves("IS", "SS", mu)]
    one += [Transition("SI", "II", _met(gamma * beta, first)), _moves("II", "SI", mu)]
    two = [Transition("SS", "SI", _met(rate, second)), _moves("SI", "SS", mu)]
    two += [Transition("IS", "II", _met(gamma * rate, second)), _moves("II", "IS", mu)]
    states = ("SS", "IS", "SI", "II")
    return on_clock("two_diseases", clock, states, states[1:], (), [one, two]).bind(**values)


def risk_perception(*, clock: str = "discrete", layer: str = "contact", **values: Value) -> Model:
    """The infected share of the neighbours on `layer` makes a node careful (after Bagnoli 2007).

    With n of its k neighbours there infected, it catches the disease with beta exp(-J n / k).

    Parameters
    ----------
    clock : {"discrete", "continuous"}
    layer : {"contact", "awareness"}
    **values
        Any of J, beta and mu.

    Returns
    -------
    Model

    Examples
    --------
    >>> from betac.theory import models
    >>> models.risk_perception(mu=0.4).states
    ('S', 'I')
    """
    require("layer", layer, ("contact", "awareness"))
    # A node may have contacts, and no neighbour on the other layer.
    among = degree(layer) if layer == "contact" else sp.Max(degree(layer), 1)
    seen = neighbours(layer=layer, by="I") / among
    caught = _met(beta * sp.exp(-sp.Symbol("J") * seen), "I")
    moves = [Transition("S", "I", caught), _moves("I", "S", mu)]
    return on_clock("risk_perception", clock, "SI", "I", (), [moves]).bind(**values)


def vaccination(*, clock: str = "discrete", **values: Value) -> Model:
    """A node that becomes aware is vaccinated with the chance p, until that wanes with xi.

    Parameters
    ----------
    clock : {"discrete", "continuous"}
    **values
        Any of beta, delta, gamma, lam, mu, p and xi.

    Returns
    -------
    Model

    Examples
    --------
    >>> from betac.theory import models
    >>> models.vaccination(mu=0.4).states
    ('US', 'AS', 'AI', 'AV')
    """
    p, aware = sp.Symbol("p"), ("AS", "AI", "AV")
    news = [
        Transition("US", {"AV": p, "AS": 1 - p}, _told(lam, aware)),
        _moves("AS", "US", delta),
        _moves("AV", "US", xi),
    ]
    disease = [
        Transition("US", "AI", _met(beta, "AI")),
        Transition("AS", "AI", _met(gamma * beta, "AI")),
        _moves("AI", "AS", mu),
    ]
    model = on_clock("vaccination", clock, ("US", *aware), "AI", aware, [news, disease])
    return model.bind(**values)


def quarantine(*, clock: str = "discrete", **values: Value) -> Model:
    """An aware infected node goes into quarantine AQ with eta, where it infects nobody.

    Parameters
    ----------
    clock : {"discrete", "continuous"}
    **values
        Any of beta, delta, eta, gamma, lam and mu.

    Returns
    -------
    Model

    Examples
    --------
    >>> from betac.theory import models
    >>> models.quarantine(mu=0.4).states
    ('US', 'AS', 'UI', 'AI', 'AQ')
    """
    aware, infectious = ("AS", "AI", "AQ"), ("UI", "AI")
    news = [Transition("U" + body, "A" + body, _told(lam, aware)) for body in "SI"]
    news += [_moves("A" + body, "U" + body, delta) for body in "SI"]
    disease = [
        Transition("US", "UI", _met(beta, infectious)),
        Transition("AS", "AI", _met(gamma * beta, infectious)),
        _moves("UI", "US", mu),
        _moves("AI", "AS", mu),
        _moves("AQ", "AS", mu),
    ]
    stages = [news, disease, [_moves("AI", "AQ", eta)]]
    states = ("US", "AS", "UI", "AI", "AQ")
    return on_clock("quarantine", clock, states, states[2:], aware, stages).bind(**values)


def awareness_levels(*, levels: int = 2, **values: Value) -> Model:
    """SIR with news that weakens as it is passed on, and fades (after Funk et al. 2009).

    A state's number counts the hands that its news has passed through, and `levels` means none.
    A susceptible node at level i scales infection by 1 - rho^i.

    Parameters
    ----------
    levels : int
    **values
        Any of beta, delta, lam, mu, omega and rho.

    Returns
    -------
    Model

    Examples
    --------
    >>> from betac.theory import models
    >>> models.awareness_levels(mu=0.4).states
    ('S2', 'S1', 'I2', 'I1', 'I0', 'R2', 'R1', 'R0')
    """
    last = whole_number("levels", levels, 2, error=ModelError)
    if last > 9:
        raise ModelError(f"levels can be at most 9, which gives 29 states, not {last}.")
    rho, omega = sp.symbols("rho omega")
    # First-hand news comes only from having the disease.
    held = {body: range(last, -(body != "S"), -1) for body in "SIR"}
    infected, moves = [f"I{i}" for i in held["I"]], []
    for body, numbers in held.items():
        for i in numbers:
            for j in range(1, i):
                sources = [f"{other}{j - 1}" for other in held if j - 1 in held[other]]
                moves.append(Transition(f"{body}{i}", f"{body}{j}", _told(lam, sources)))
            moves += [_moves(f"{body}{i}", f"{body}{i + 1}", delta)] * (i < last)
    for i in held["S"]:
        rate = beta * (1 - rho**i) if i < last else beta
        moves.append(Transition(f"S{i}", f"I{i}", _met(rate, infected)))
    moves += [_moves(f"I{i}", f"R{i}", mu) for i in held["I"]]
    moves += [_moves(f"I{i}", "I0", omega) for i in held["I"] if i]
    states = [f"{body}{i}" for body, numbers in held.items() for i in numbers]
    aware = [state for state in states if state[1:] != str(last)]
    model = on_clock("awareness_levels", "continuous", states, infected, aware, [moves])
    return model.bind(**values)


def _with_awareness(
    name: str, clock: str, bodies: str, infected: Iterable[str], course: Mapping[str, sp.Expr]
) -> Model:
    """Unaware and aware copies of a disease's states. `course` has the rate between two of them."""
    aware = ["A" + body for body in bodies]
    news = [Transition("U" + body, "A" + body, _told(lam, aware)) for body in bodies]
    news += [_moves("A" + body, "U" + body, delta) for body in bodies]
    disease = [
        Transition(mind + "S", mind + bodies[1], _met(rate, ("UI", "AI")))
        for mind, rate in (("U", beta), ("A", gamma * beta))
    ]
    disease += [_moves(m + ends[0], m + ends[1], x) for ends, x in course.items() for m in "UA"]
    states = [mind + body for body in bodies for mind in "UA"]
    carriers = [mind + body for body in infected for mind in "UA"]
    return on_clock(name, clock, states, carriers, aware, [news, disease])


def _met(rate: sp.Expr, by: States) -> Cause:
    return contact(rate, layer="contact", by=by)


def _told(rate: sp.Expr, by: States) -> Cause:
    return contact(rate, layer="awareness", by=by)


def _moves(source: str, target: str, rate: sp.Expr) -> Transition:
    return Transition(source, target, spontaneous(rate))
