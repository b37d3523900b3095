"""The synchronous engine against Markov chains written out from the models' rules in words."""

import itertools

import networkx as nx
import numpy as np
import pytest
import user_models

from betac.theory import Model, Transition, contact, fraction, models, population, spontaneous
from betac.validation.engines.discrete import rules

STEPS = 3
BASE = {"beta": 0.45, "mu": 0.3, "delta": 0.35}
TOLD = BASE | {"lam": 0.4, "gamma": 0.3}


@pytest.fixture(params=["alone", "pooled"])
def draws(request, monkeypatch):
    """Large networks pool their draws, and each way must give the same chain."""
    if request.param == "pooled":
        monkeypatch.setattr(rules, "POOLED_FROM", 0)


def next_state(five, names, model, *, level=None, strict=False, broadcast=0, after="S", **given):
    """{state: [configuration, node]}: the chances after awareness, disease and self-diagnosis."""
    value = {"lam": 0, "kappa": 0, "m": 0, "sigma": 1, "delta": 0, "gamma": 1, "eta": 0} | given
    aware = np.char.startswith(names, "A")
    disease = {letter: np.char.endswith(names, letter) for letter in "SEIR"}
    informers, sources = aware @ five.talks, disease["I"] @ five.meets
    unmoved = (1 - value["lam"]) ** informers * (1 - broadcast)
    unmoved *= np.where(disease["S"], (1 - value["kappa"]) ** sources, 1)
    unmoved *= 1 - value["m"] * disease["I"].mean(axis=1, keepdims=True)
    if level is not None:
        degree = five.talks.sum(axis=0)
        excess = np.round(informers - level * degree, 9)
        unmoved *= ~((degree > 0) & (excess > 0 if strict else excess >= 0))
    knows = np.where(aware, 1 - value["delta"], 1 - unmoved)
    found = {}
    for mind, chance, factor in (("U", 1 - knows, 1), ("A", knows, value["gamma"])):
        caught = disease["S"] * (1 - (1 - factor * value["beta"]) ** sources)
        body = {letter: now.astype(float) for letter, now in disease.items()}
        for source, target, flow in (
            ("S", "E" if value["eta"] else "I", caught),
            ("E", "I", disease["E"] * value["eta"]),
            ("I", after, disease["I"] * value["mu"]),
        ):
            body[source], body[target] = body[source] - flow, body[target] + flow
        found |= {mind + letter: chance * share for letter, share in body.items()}
    found["AI"] = found["AI"] + value["sigma"] * found["UI"]
    found["UI"] = (1 - value["sigma"]) * found["UI"]
    return {state: found[state if len(state) == 2 else "U" + state] for state in model.states}


def plain_next_state(five, names, model, beta, mu):
    ill = names == "I"
    infected = np.where(ill, 1 - mu, 1 - (1 - beta) ** (ill @ five.meets))
    return {"S": 1 - infected, "I": infected}


def exact(five, model, first, rule, **values):
    """The distribution after STEPS steps, in each of which the nodes move independently."""
    names = five.configurations(model.states)
    chances = rule(five, names, model, **values)
    each = np.stack([chances[state] for state in model.states], axis=2)
    assert np.allclose(each.sum(axis=2), 1)
    front = np.einsum("ca,cb->cab", each[:, 0], each[:, 1]).reshape(len(names), -1)
    back = np.einsum("ca,cb,cd->cabd", *each.transpose(1, 0, 2)[2:]).reshape(len(names), -1)
    now = np.bincount(first, minlength=len(names)) / len(first)
    for _ in range(STEPS):
        now = ((front.T * now) @ back).ravel()
    return now


def check(five, model, rule=next_state, **values):
    first, last = five.sample([model], STEPS, 64, 3000)
    assert five.p_value(last, exact(five, model, first, rule, **values)) > 1e-4
    values["beta"] = 1.1 * values["beta"]
    assert five.p_value(last, exact(five, model, first, rule, **values)) < 1e-4


def test_sis(five):
    check(five, models.sis(beta=0.45, mu=0.3), plain_next_state, beta=0.45, mu=0.3)


def test_uau_sis(five, draws):
    check(five, models.uau_sis(**TOLD), **TOLD)


@pytest.mark.parametrize("sigma", [0, 0.4, 1])
def test_self_awareness(five, sigma):
    values = TOLD | {"kappa": 0.25, "m": 0.7, "sigma": sigma}
    check(five, models.self_awareness(**values), **values)


def test_mass_media(five, draws):
    check(five, models.mass_media(**TOLD, m=0.2, sigma=0.6), **TOLD, broadcast=0.2, sigma=0.6)


@pytest.mark.slow
@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize("alpha", [0, 1 / 3, 0.5, 1])
def test_lacs(five, alpha, strict):
    model = models.lacs(**BASE, gamma=0.4, alpha=alpha, strict=strict)
    check(five, model, **BASE, gamma=0.4, level=alpha, strict=strict)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("response", "first", "second"),
    list(itertools.product(["positive", "negative", "random"], *[["degree", "core"]] * 2)),
)
def test_heterogeneous_lacs(five, response, first, second):
    def scaled(layer, measure):
        graph = nx.from_numpy_array(layer)
        found = dict(graph.degree) if measure == "degree" else nx.core_number(graph)
        values = np.array([found[node] for node in range(5)])
        return (values - values.min()) / np.ptp(values)

    model = models.heterogeneous_lacs(
        response=response, awareness_measure=first, contact_measure=second, **BASE
    )
    level = scaled(five.talks, first) if response == "positive" else 1 - scaled(five.talks, first)
    if response == "random":
        level = np.array([0.5, 0.1, 0.9, 0.3, 0.2])
        model = model.bind(alpha=level)
    check(five, model, **BASE, level=level, gamma=scaled(five.meets, second))


def test_a_latent_state(five):
    check(five, user_models.uau_seis.bind(**TOLD, eta=0.6), **TOLD, eta=0.6, sigma=0)


def test_lasting_immunity(five):
    check(five, user_models.uau_sir.bind(**TOLD), **TOLD, after="R", sigma=0)


def test_every_rate_may_vary_by_node(five):
    values = TOLD | {"kappa": 0.25, "m": 0.7, "sigma": 0.4}
    values = {name: value * np.array([1, 0.5, 1.2, 0, 1.4]) for name, value in values.items()}
    check(five, models.self_awareness(**values), **values)


def test_a_fraction_rule_with_a_chance_beside_other_causes(five, draws):
    causes = (
        fraction(0.5, layer="awareness", by="I", rate=0.3),
        contact(0.2, layer="contact", by="I"),
        population(0.5, by="S"),
    )
    moves = [Transition("S", "I", *causes), Transition("I", "S", spontaneous(0.4))]

    def rule(five, names, model, beta):
        ill, degree = names == "I", five.talks.sum(axis=0)
        spared = 1 - 0.3 * ((degree > 0) & (2 * (ill @ five.talks) >= degree))
        spared *= (1 - beta) ** (ill @ five.meets) * (1 - 0.5 * (~ill).mean(axis=1)[:, None])
        infected = np.where(ill, 0.6, 1 - spared)
        return {"S": 1 - infected, "I": infected}

    check(five, Model(states=("S", "I"), infected="I", stages=[moves]), rule, beta=0.2)


def test_bindings_side_by_side_each_follow_their_own_chain(five, draws):
    points = [
        BASE | {"gamma": 0.3, "level": 0.2},
        BASE | {"gamma": np.linspace(0, 1, 5), "level": 0.5, "mu": 1},
        BASE | {"gamma": 0, "level": 0.9, "beta": 1, "delta": 0},
    ]
    bound = [
        models.lacs(
            **{"alpha" if name == "level" else name: value for name, value in point.items()}
        )
        for point in points
    ]
    first, last = five.sample(bound, STEPS, 21, 3000)
    for own, drawn in enumerate(np.split(last, 3, axis=1)):
        for other, point in enumerate(points):
            chances = exact(five, bound[own], np.split(first, 3)[own], next_state, **point)
            assert (five.p_value(drawn, chances) > 1e-4) == (own == other)
