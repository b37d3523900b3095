"""The closure's equations against their definition: a sum over all states of all neighbours.

The sum is written here from the declaration's rules alone, with none of the package's algebra.
"""

from functools import cache
from itertools import product

import numpy as np
import pytest
import sympy as sp
from pair_systems import by_edge, system_of
from random_models import random_model, seeds

from betac import theory
from betac.networks import JointDegrees, Layer, Multiplex
from betac.theory import Model, Transition, contact, fraction, neighbours, sender, spontaneous
from betac.theory.declaration.attributes import attribute_of
from betac.theory.declaration.observables import Neighbours, Sender, Share

NAMES, NODES, NOW = ("awareness", "contact", "work"), 5, 3


def three_layers(seed):
    """A plain layer, a weighted one, and a weighted directed one, with few neighbours each."""
    rng = np.random.default_rng(seed)
    ring = np.roll(np.eye(NODES), 1, axis=1)
    ring[0, 2] = 1
    plain, weighted = (ring * (rng.random(ring.shape) < 0.8) for _ in range(2))
    plain[0, 1] = weighted[0, 1] = 1
    weighted *= rng.uniform(0.2, 1, ring.shape)
    arcs = (ring + ring.T) * (rng.random(ring.shape) < 0.6) * rng.uniform(0.2, 1, ring.shape)
    arcs[1, 0] = 0.5
    return Multiplex(
        awareness=plain + plain.T,
        contact=Layer(weighted + weighted.T, weight=True),
        work=Layer(arcs, weight=True, directed=True),
    )


class Definition:
    def __init__(self, model, network, nodes):
        self.model, self.shares = model, nodes.mean(axis=1)
        self.acts = {name: network.layer(name).toarray().T for name in network.layers}

    def value(self, symbol, node, states, acting):
        if isinstance(symbol, Neighbours):
            return sum(
                self.acts[symbol.layer][node, n] > 0 for n in states if states[n] in symbol.by
            )
        if isinstance(symbol, Share):
            return self.shares[np.isin(self.model.states, symbol.by)].sum()
        if isinstance(symbol, Sender):
            return self.value(symbol.of, acting[1], None, None)
        if symbol == theory.weight:
            return self.acts[acting[0]][node, acting[1]]
        if attribute := attribute_of(symbol):
            return np.count_nonzero(self.acts[attribute[1]][node])
        return NOW if symbol == theory.time else self.model.values[symbol.name]

    def at(self, expression, *where):
        symbols, function = numeric(expression)
        return function(*(float(self.value(symbol, *where)) for symbol in symbols))

    def draws(self, cause, node, states):
        """The rate or chance of each independent draw of a cause."""
        if cause.kind == "contact":
            weights = self.acts[cause.layer][node]
            return [
                self.at(cause.rate, node, states, (cause.layer, n))
                * (1 if cause.rate.has(theory.weight) else weights[n])
                for n in states
                if weights[n] and states[n] in cause.by
            ]
        rate = self.at(cause.rate, node, states, None)
        if cause.kind == "fraction":
            marks = [states[n] in cause.by for n in states if self.acts[cause.layer][node, n]]
            return [rate] * bool(marks and np.mean(marks) >= float(cause.level))
        return [rate * self.value(Share(cause.by), *[None] * 3) if cause.by else rate]

    def moves(self, node, own, states):
        """Each target's rate, or chance in a step, given the states of all neighbours."""
        structure, discrete = self.model.structure, self.model.clock == "discrete"
        now = {own: 1.0}
        for stage in structure.stages:
            before, now = now, dict.fromkeys(structure.states, 0.0)
            for state, weight in before.items():
                leaving = [t for t in stage if t.source == state and weight]
                draws = [
                    [x for c in t.causes for x in self.draws(c, node, states)] for t in leaving
                ]
                ways = [([t], sum(x)) for t, x in zip(leaving, draws, strict=True)]
                if discrete:
                    escapes = np.array([np.prod(1 - np.array(x)) for x in draws])
                    ways = [
                        (
                            [t for t, f in zip(leaving, fired, strict=True) if f],
                            np.where(fired, 1 - escapes, escapes).prod(),
                        )
                        for fired in product((False, True), repeat=len(leaving))
                    ]
                for fired, chance in ways:
                    ends = [
                        (s, self.at(p, node, states, None) / len(fired))
                        for t in fired
                        for s, p in t.outcomes
                    ]
                    for target, share in ends or [(state, 1)]:
                        now[target] += weight * chance * share
        return np.array([now[state] for state in self.model.states])

    def beside(self, joints, node, known):
        """W[own state, the known neighbour's state, target]."""
        names = self.model.states
        others = [n for m, n in joints if m == node and n != known]
        found = np.zeros((len(names),) * 3)
        for x, y, *zs in np.ndindex((len(names),) * (2 + len(others))):
            given = (
                joints[node, n][x, z] / joints[node, n][x].sum()
                for n, z in zip(others, zs, strict=True)
            )
            states = {n: names[z] for n, z in zip([known, *others], [y, *zs], strict=True)}
            found[x, y] += np.prod(list(given)) * self.moves(node, names[x], states)
        return found

    def change(self, joints, first, second):
        own, other = self.beside(joints, first, second), self.beside(joints, second, first)
        joint = joints[first, second]
        if self.model.clock == "discrete":
            return np.einsum("xy,xyv,yxz->vz", joint, own, other)
        gains = np.einsum("xy,xyv->vy", joint, own) + np.einsum("xy,yxz->xz", joint, other)
        return gains - joint * (own.sum(axis=2) + other.sum(axis=2).T)


@cache
def numeric(expression):
    symbols = list(expression.free_symbols)
    return symbols, sp.lambdify(symbols, expression, "math", dummify=True)


def require_the_definition(model, network):
    system, rng = system_of(model, network), np.random.default_rng(0)
    point = system.begin(rng.dirichlet(np.ones(len(model.states)), len(network)).T)
    nodes, joints = system.split(point)
    for joint in joints:
        joint *= rng.uniform(0.2, 2, joint.shape)
    before, after = by_edge(system, point), by_edge(system, system.advance(point, NOW))
    definition = Definition(model.acting(), network, nodes)
    for edge in [edge for edge in before if edge[0] < edge[1]][:2]:
        assert after[edge] == pytest.approx(definition.change(before, *edge), abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(16))
def test_random_declarations_on_three_layers(seed):
    layers = NAMES[seed % 3 :] + NAMES[: seed % 3]
    require_the_definition(random_model(seed, True, 4, layers), three_layers(seed))


@pytest.mark.parametrize("timing", ["transitions", "stages"])
def test_a_rate_of_counts_and_weights_and_senders_at_once(timing):
    seen, heard = neighbours(layer="contact", by="I"), neighbours(layer="work", by=["A", "I"])
    beta, odds = sp.symbols("beta odds")
    careful = beta * theory.weight**2 / (seen + heard) / sender(theory.k2)
    moves = [
        Transition("S", "I", contact(careful, layer="contact", by="I")),
        Transition(
            "S", "A", contact(0.3, layer="work", by="A"), fraction(0.5, layer="awareness", by="I")
        ),
        Transition("A", {"I": odds, "S": 1 - odds}, contact(beta / seen, layer="contact", by="I")),
        Transition("I", "S", spontaneous(1 / (2 + heard))),
    ]
    declared = {timing: moves if timing == "transitions" else [moves]}
    model = Model(states=("S", "A", "I"), infected="I", **declared).bind(beta=0.7, odds=0.4)
    require_the_definition(model, three_layers(1))


@pytest.mark.parametrize("seed", seeds(8))
def test_a_regular_table_is_a_regular_network(seed):
    model = random_model(seed, True, 4)
    table = JointDegrees.regular(3, shared=1)
    try:
        pooled = system_of(model, table)
    except theory.MethodError as refusal:
        assert "sender" in str(refusal)
        return
    whole, states = system_of(model, table.sample(12, rng=1)), len(model.states)
    found = []
    for system, sites in ((pooled, 1), (whole, 12)):
        point = system.begin(np.full((states, sites), 1 / states))
        for step in range(4):
            change = system.advance(point, step)
            point = change if model.clock == "discrete" else point + 0.1 * change
        found.append(system.occupancy(point).mean(axis=1))
    assert found[0] == pytest.approx(found[1], abs=1e-12)
