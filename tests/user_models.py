"""Models that the package does not ship, declared as a user would."""

import sympy as sp

from betac.theory import Model, Transition, contact, spontaneous

beta, gamma, delta, eta, lam, mu, nu, xi = sp.symbols("beta gamma delta eta lam mu nu xi")


def _awareness(*diseases):
    aware = [f"A{d}" for d in diseases]
    told = contact(lam, layer="awareness", by=aware)
    learn = [Transition(f"U{d}", f"A{d}", told) for d in diseases]
    return learn + [Transition(f"A{d}", f"U{d}", spontaneous(delta)) for d in diseases]


def _progress(source, target, rate):
    return [Transition(a + source, a + target, spontaneous(rate)) for a in "UA"]


def _infection(target):
    return [
        Transition("US", f"U{target}", contact(beta, layer="contact", by=("UI", "AI"))),
        Transition("AS", f"A{target}", contact(gamma * beta, layer="contact", by=("UI", "AI"))),
    ]


uau_seis = Model(
    name="uau_seis",
    states=("US", "AS", "UE", "AE", "UI", "AI"),
    aware=("AS", "AE", "AI"),
    infected=("UE", "AE", "UI", "AI"),
    stages=[
        _awareness("S", "E", "I"),
        _infection("E") + _progress("E", "I", eta) + _progress("I", "S", mu),
    ],
)

uau_sirs = Model(
    name="uau_sirs",
    states=("US", "AS", "UI", "AI", "UR", "AR"),
    aware=("AS", "AI", "AR"),
    infected=("UI", "AI"),
    transitions=_awareness("S", "I", "R")
    + _infection("I")
    + _progress("I", "R", mu)
    + _progress("R", "S", xi),
)

uau_sir = Model(
    name="uau_sir",
    states=("US", "AS", "UI", "AI", "UR", "AR"),
    aware=("AS", "AI", "AR"),
    infected=("UI", "AI"),
    stages=[_awareness("S", "I", "R"), _infection("I") + _progress("I", "R", mu)],
)


def _exposure(rate):
    return contact(rate, layer="contact", by="UI"), contact(nu * rate, layer="contact", by="AI")


# Aware infected nodes transmit less, by the factor nu.
careful_patients = Model(
    name="careful_patients",
    states=("US", "AS", "UI", "AI"),
    aware=("AS", "AI"),
    infected=("UI", "AI"),
    transitions=[
        *_awareness("S", "I"),
        Transition("US", "UI", *_exposure(beta)),
        Transition("AS", "AI", *_exposure(gamma * beta)),
        *_progress("I", "S", mu),
    ],
)
