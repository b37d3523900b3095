"""Each common model's MMCA against a few lines of NumPy, written from its rules in the manual."""

import itertools

import numpy as np
import pytest

from betac import networks, solvers
from betac.theory import ModelError, models

NETWORK = networks.JointDegrees({(2, 3): 1, (4, 2): 1}).sample(10, rng=1)
A, B = NETWORK.awareness.toarray(), NETWORK.contact.toarray()
VALUES = {"beta": 0.3, "mu": 0.4, "lam": 0.35, "delta": 0.2, "gamma": 0.25, "xi": 0.15, "eta": 0.6}
VALUES |= {"kappa": 0.45, "nu": 0.55, "alpha": 1.5, "p": 0.7, "J": 2, "rho": 0.8, "omega": 0.5}
VALUES |= {"m": 0.5, "sigma": 0.65}
beta, mu, lam, delta, gamma, xi, eta, kappa, nu, alpha, p, J, rho, omega, m, sigma = VALUES.values()


def hit(layer, rate, chance):
    return 1 - np.prod(1 - rate * layer * chance, axis=1)


def stage(x, *moves):
    """Each move is (source, target, chance)."""
    after = dict(x)
    for source, target, chance in moves:
        after[source] = after[source] - x[source] * chance
        after[target] = after[target] + x[source] * chance
    return after


def total(x, states):
    return sum(x[state] for state in states.split())


def news(x, bodies):
    told = hit(A, lam, sum(share for state, share in x.items() if state[0] == "A"))
    moves = [("U" + b, "A" + b, told) for b in bodies] + [("A" + b, "U" + b, delta) for b in bodies]
    return stage(x, *moves)


def caught(x, into):
    sick = total(x, "UI AI")
    return ("US", "U" + into, hit(B, beta, sick)), ("AS", "A" + into, hit(B, gamma * beta, sick))


def both(source, target, chance):
    return [(mind + source, mind + target, chance) for mind in "UA"]


def two_informations(x):
    sound, rumour = hit(A, lam, total(x, "PS PI")), hit(A, nu, total(x, "NS NI"))
    moves = [("U" + b, "P" + b, sound * (1 - rumour / 2)) for b in "SI"]
    moves += [("U" + b, "N" + b, rumour * (1 - sound / 2)) for b in "SI"]
    moves += [(mind + b, "U" + b, delta) for mind in "PN" for b in "SI"]
    rates, sick = {"U": beta, "P": gamma * beta, "N": beta}, total(x, "UI PI NI")
    disease = [(mind + "S", mind + "I", hit(B, rate, sick)) for mind, rate in rates.items()]
    return stage(stage(x, *moves), *disease, *((mind + "I", mind + "S", mu) for mind in rates))


def two_diseases(x):
    one, two, rate = total(x, "IS II"), total(x, "SI II"), alpha * beta
    catch = ("SS", "IS", hit(B, beta, one)), ("SI", "II", hit(B, gamma * beta, one))
    x = stage(x, *catch, ("IS", "SS", mu), ("II", "SI", mu))
    catch = ("SS", "SI", hit(B, rate, two)), ("IS", "II", hit(B, gamma * rate, two))
    return stage(x, *catch, ("SI", "SS", mu), ("II", "IS", mu))


def risk_perception(x):
    every = np.array(list(itertools.product((0, 1), repeat=len(B))))
    chances, n = np.where(every, x["I"], 1 - x["I"]).prod(axis=1), every @ B
    escape = chances @ (1 - beta * np.exp(-J * n / B.sum(axis=0))) ** n
    return stage(x, ("S", "I", 1 - escape), ("I", "S", mu))


def vaccination(x):
    told, sick = hit(A, lam, total(x, "AS AI AV")), x["AI"]
    forget = ("AS", "US", delta), ("AV", "US", xi)
    x = stage(x, ("US", "AV", p * told), ("US", "AS", (1 - p) * told), *forget)
    catch = ("US", "AI", hit(B, beta, sick)), ("AS", "AI", hit(B, gamma * beta, sick))
    return stage(x, *catch, ("AI", "AS", mu))


def quarantine(x):
    x = stage(news(x, "SI"), *caught(x, "I"), *both("I", "S", mu), ("AQ", "AS", mu))
    return stage(x, ("AI", "AQ", eta))


def reminding_media(x):
    told = 1 - (1 - m) * (1 - hit(A, lam, total(x, "AS AI")))
    moves = [("U" + b, "A" + b, told) for b in "SI"]
    moves += [("A" + b, "U" + b, delta * (1 - m)) for b in "SI"]
    x = stage(stage(x, *moves), *caught(x, "I"), *both("I", "S", mu))
    return stage(x, ("UI", "AI", sigma))


def sais(x):
    seen = B @ x["I"]
    catch = ("S", "I", beta * seen), ("A", "I", gamma * beta * seen)
    return stage(x, *catch, ("S", "A", kappa * seen), ("I", "S", mu))


def awareness_levels(x):
    seen, first_hand = B @ total(x, "I0 I1 I2"), A @ total(x, "I0 R0")
    moves = [(b + "2", b + "1", lam * first_hand) for b in "SIR"]
    moves += [(b + "1", b + "2", delta) for b in "SIR"] + [(b + "0", b + "1", delta) for b in "IR"]
    moves += [("S2", "I2", beta * seen), ("S1", "I1", beta * (1 - rho) * seen)]
    moves += [("I" + i, "R" + i, mu) for i in "012"] + [("I" + i, "I0", omega) for i in "12"]
    return stage(x, *moves)


RULES = {
    "sir": lambda x: stage(x, ("S", "I", hit(B, beta, x["I"])), ("I", "R", mu)),
    "sirs": lambda x: stage(x, ("S", "I", hit(B, beta, x["I"])), ("I", "R", mu), ("R", "S", xi)),
    "seir": lambda x: stage(x, ("S", "E", hit(B, beta, x["I"])), ("E", "I", eta), ("I", "R", mu)),
    "uau_sir": lambda x: stage(news(x, "SIR"), *caught(x, "I"), *both("I", "R", mu)),
    "uau_seis": lambda x: stage(
        news(x, "SEI"), *caught(x, "E"), *both("E", "I", eta), *both("I", "S", mu)
    ),
    "mass_media": reminding_media,
} | {
    rule.__name__: rule
    for rule in (
        *(two_informations, two_diseases, risk_perception, vaccination, quarantine),
        *(sais, awareness_levels),
    )
}


@pytest.mark.parametrize("name", RULES)
def test_a_model_follows_its_rules(name):
    model = getattr(models, name)(**{"reminds": True} if name == "mass_media" else {})
    model = model.bind(**{parameter: VALUES[parameter] for parameter in model.parameters})
    start = {state: 0.8 / len(model.states) for state in model.states[1:]}
    # In continuous time `stage` adds the derivative, which a tiny step shows.
    step = 1 if model.clock == "discrete" else 1e-5
    path = solvers.trajectory(model, NETWORK, "mmca", start=start, duration=2 * step, points=3)
    now, later = ({state: path[n].by_node(state) for state in model.states} for n in (1, 2))
    for state, share in RULES[name](now).items():
        change = pytest.approx(share - now[state], abs=1e-12 if step == 1 else 1e-4)
        assert (later[state] - now[state]) / step == change, state


def test_a_reminding_broadcast_raises_the_threshold():
    values = {"lam": 0, "delta": 0.6, "mu": 0.4, "gamma": 0, "sigma": 1, "m": 0.5}
    for reminds, forgets in ((False, 0.6), (True, 0.3)):
        model = models.mass_media(reminds=reminds, **values)
        found = solvers.threshold(model, networks.JointDegrees.regular(6)).value
        assert found == pytest.approx(0.4 / 6 * (0.5 + forgets) / forgets)


def test_faulty_options_are_explained():
    with pytest.raises(ModelError, match="at most 9"):
        models.awareness_levels(levels=10)
    with pytest.raises(ModelError, match="Did you mean 'continuous'"):
        models.sir(clock="continous")
