"""Declarations and networks of four nodes that together use all that the simulators can do."""

from dataclasses import dataclass

import numpy as np
import sympy as sp

from betac import networks, theory
from betac.theory import (
    Model,
    Transition,
    contact,
    fraction,
    group,
    neighbours,
    population,
    sender,
    share,
    spontaneous,
    time,
    weight,
)

START = {"I": [0], "A": [2]}
beta, own = sp.symbols("beta own")
_EDGES = np.array([[0, 1, 1, 0], [1, 0, 1, 1], [1, 1, 0, 0], [0, 1, 0, 0]])
_WEIGHTS = np.array([[0, 1.5, 0.3, 0], [1.5, 0, 1, 0.6], [0.3, 1, 0, 0], [0, 0.6, 0, 0]])
_ARCS = np.array([[0, 1.5, 0, 0.7], [0.2, 0, 1, 0], [1, 0, 0, 2], [0, 0.5, 0, 0]])
LAYERS = {
    "plain": _EDGES,
    "other": np.array([[0, 0, 1, 1], [0, 0, 1, 0], [1, 1, 0, 1], [1, 0, 1, 0]]),
    "weighted": networks.Layer(_WEIGHTS, weight=True),
    "directed": networks.Layer(_ARCS > 0, directed=True),
    "both": networks.Layer(_ARCS, weight=True, directed=True),
    "groups": networks.Groups([(0, 1), (0, 1, 2), (0, 2, 3), (0, 1, 2, 3)]),
    "active": networks.ActivityDriven([0.9, 0.3, 0, 0.6], links=2),
}
LAYERS["snapshots"] = networks.Snapshots([LAYERS["both"], _EDGES])
ill, told = neighbours(layer="contact", by="I"), neighbours(layer="awareness", by=("A", "I"))


def met(rate):
    return contact(rate, layer="contact", by="I")


@dataclass
class Case:
    """How S is infected, and what else happens beside the usual rules."""

    infection: tuple
    contact: str = "plain"
    awareness: str = "other"
    more: tuple = ()
    third: str | None = None

    @property
    def network(self):
        names = {"awareness": self.awareness, "contact": self.contact, "work": self.third}
        return networks.Multiplex(**{name: LAYERS[kind] for name, kind in names.items() if kind})

    @property
    def stepwise(self):
        return bool({"active", "snapshots"} & {self.contact, self.awareness})


_herd = fraction(0.5, layer="awareness", by=("A", "I"), rate=0.4)
CASES = {
    "counts": Case((met(beta * sp.exp(-ill / theory.k2)),)),
    "three counts": Case(
        (
            met(beta * (1 + told) / (2 + neighbours(layer="contact", by="A"))),
            spontaneous(ill**2 / 20),
        )
    ),
    "shares": Case(
        (met(2 * beta * sp.Min(1, 0.3 / share(by="I"))),),
        more=(Transition("S", "A", population(0.6, by="I"), _herd),),
    ),
    "lockdown in time": Case((met(beta * sp.Piecewise((2, time < 1.5), (0.2, True))),)),
    "seasons in time": Case(
        (met(beta * (1 + sp.cos(2 * time)) / 1.5 * sp.exp(-own * share(by="A"))),), "weighted"
    ),
    "branching and competition": Case(
        (met(beta),),
        more=(
            Transition("S", {"A": own / 2, "I": 0.2, "S": 0.8 - own / 2}, spontaneous(0.5)),
            Transition("S", "A", met(0.7)),
            Transition("I", {"A": 0.6, "S": 0.4}, spontaneous(0.5)),
        ),
    ),
    "weights and sender": Case((met(beta * sender(own)),), "weighted"),
    "weights with counts": Case((met(1 - (1 - beta) ** (weight * ill * own)),), "both"),
    "directions": Case((met(beta * sender(theory.k1) / theory.k2 / 2),), "directed", "both"),
    "groups on a third layer": Case(
        (group(beta, layer="work", by=("A", "I")), met(0.1)),
        third="groups",
    ),
    "groups with counts": Case(
        (group(beta * (1 + told) / 3, layer="contact", by=("S", "I")),), "groups"
    ),
    "groups that hold the node's state": Case(
        (group(beta, layer="contact", by=("S", "I")),), "groups"
    ),
    "snapshots alone": Case((met(beta),), "snapshots", "directed"),
    "activity": Case(
        (met(2 * beta / ill),),
        "active",
        more=(Transition("A", "I", fraction(0.6, layer="contact", by="I")),),
    ),
    "snapshots with a fraction": Case(
        (met(beta),), "snapshots", "snapshots", (Transition("S", "A", _herd),)
    ),
}


def declared(name, clock):
    """In discrete time, the case's further transitions compete with the disease in stage two."""
    case = CASES[name]
    news = [
        Transition("S", "A", contact(0.25, layer="awareness", by=("A", "I"))),
        Transition("A", "S", spontaneous(0.3)),
    ]
    disease = [Transition("S", "I", *case.infection), Transition("I", "S", spontaneous(0.3))]
    disease += case.more
    timing = {"stages": [news, disease]} if clock == "discrete" else {"transitions": news + disease}
    model = Model(states=("S", "A", "I"), aware="A", infected="I", **timing).bind(beta=0.4)
    return model.bind(own=[1.2, 0.5, 1, 0.8]) if "own" in model.parameters else model
