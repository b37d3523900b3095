"""The exact Markov chain of any declaration on a tiny network.

It is written from the conventions in words, by listing every case. It reads the declaration and
the layers, and uses none of betac's algebra, numbers or engines.

    chain = ExactChain(model, network)
    law = chain.after({("I", "S", "S"): 1.0}, duration=3)   # {configuration: chance}
    assert p_value(last_configurations(simulation), law) > 1e-4

A configuration has a state for each of `network.nodes`. With `ever=True`, a state that a node
holds after an infection ends in a star, so `final_size(law)` is the mean share ever infected.
"""

import itertools
import math
from collections import Counter, defaultdict
from fractions import Fraction
from functools import cache

import networkx as nx
import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.sparse import coo_array
from scipy.sparse.linalg import expm_multiply
from scipy.stats import chi2

from betac import networks, theory
from betac.theory.declaration.attributes import attribute_of, extremes
from betac.theory.declaration.observables import Neighbours, Sender, Share, Time, Weight


class OutOfRange(Exception):
    """The chain can meet a probability outside [0, 1], or a rate that is negative or not finite."""


class ExactChain:
    def __init__(self, model, network, ever=False):
        self.structure, self.network, self.ever = model.structure, network, ever
        self.discrete, self.size = model.clock == "discrete", len(network)
        self.constants = {sp.Symbol(n): self._by_node(v) for n, v in model.values.items()}
        for symbol in self.structure.attributes:
            values = self.constants[symbol] = self._attribute(*attribute_of(symbol))
            for extreme, pick in zip(extremes(symbol), (min, max), strict=True):
                self.constants[extreme] = [pick(values)] * self.size
        self.timed = any(cause.rate.has(theory.time) for cause in self.structure.causes)
        self._step = cache(self._step)

    def after(self, law, duration, time=0, jumps=()):
        """The law after a duration. `jumps` are times at which a continuous-time rate jumps."""
        start = defaultdict(float)
        for nodes, chance in law.items():
            start[tuple(self._entered(state.rstrip("*"), state) for state in nodes)] += chance
        if not self.discrete:
            return self._integrated(start, time, time + duration, jumps)
        period = self.network.period(self.structure.layers)
        for step in range(time, time + duration):
            law, start = start, defaultdict(float)
            for before, chance in law.items():
                for now, more in self._step(before, step if self.timed else step % period).items():
                    start[now] += chance * more
        return dict(start)

    def acts(self, cause, nodes, node, time, layers):
        """[(who acts, rate)]: each independent way in which a cause can act on a node."""
        states = [state.rstrip("*") for state in nodes]
        layer = layers.get(cause.layer)

        def rate(expression=cause.rate, sender=None, weight=1.0):
            def value(symbol):
                if isinstance(symbol, Neighbours):
                    return sum(states[j] in symbol.by for j in layers[symbol.layer][node])
                if isinstance(symbol, Share):
                    return sum(state in symbol.by for state in states) / self.size
                if isinstance(symbol, Sender):
                    return self.constants[symbol.of][sender]
                if isinstance(symbol, Time | Weight):
                    return time if isinstance(symbol, Time) else weight
                return self.constants[symbol][node]

            found = _evaluated(expression, value)
            found *= 1 if Weight in map(type, _function(expression)[0]) else weight
            if not -1e-12 <= found <= (1 + 1e-12 if self.discrete else 1e300):
                raise OutOfRange(f"{cause}: {found}")
            return min(max(found, 0), 1 if self.discrete else math.inf)

        if cause.kind == "spontaneous":
            return [(None, rate())]
        if cause.kind == "population":
            return [(None, rate(cause.rate * theory.share(by=cause.by)))]
        if cause.kind == "group":
            others = [tuple(sorted(group - {node})) for group in layer if node in group]
            return [(each, rate()) for each in others if all(states[j] in cause.by for j in each)]
        active = [j for j in layer[node] if states[j] in cause.by]
        if cause.kind == "contact":
            return [(j, rate(sender=j, weight=layer[node][j])) for j in active]
        assert cause.kind == "fraction"
        if not layer[node]:
            return []
        level = Fraction(rate(cause.level)).limit_denominator(10**9)
        seen = Fraction(len(active), len(layer[node]))
        return [(None, rate())] if seen > level or (seen == level and not cause.strict) else []

    def layers(self, step=0):
        """[(chance, {name: layer})]. A layer of edges has for each node {actor: weight}."""
        names = self.structure.layers
        each = [self._draws(self.network.connections(name), step) for name in names]
        return [
            (math.prod(p for p, _ in draw), {n: x for n, (_, x) in zip(names, draw, strict=True)})
            for draw in itertools.product(*each)
        ]

    def _draws(self, layer, step):
        if isinstance(layer, networks.Groups):
            return [(1, [set(np.flatnonzero(row).tolist()) for row in layer.members.toarray()])]
        if isinstance(layer, networks.ActivityDriven):
            return _activity_draws(tuple(layer.activities), layer.links)
        if isinstance(layer, networks.Snapshots):
            layer = layer.steps[step % len(layer.steps)]
        rows = (layer.incoming[[node]] for node in range(self.size))
        return [(1, [dict(zip(r.indices.tolist(), r.data.tolist(), strict=True)) for r in rows])]

    def _step(self, nodes, step):
        law = defaultdict(float)
        for chance, layers in self._layers_in(step):
            each = [self._node_step(nodes, i, step, layers).items() for i in range(self.size)]
            for draw in itertools.product(*each):
                law[tuple(s for s, _ in draw)] += chance * math.prod(p for _, p in draw)
        return law

    @cache  # noqa: B019
    def _layers_in(self, step):
        return self.layers(step)

    def _node_step(self, nodes, node, step, layers):
        """A node passes the stages in order, and sees the others as they stood at the start."""
        law = {nodes[node]: 1.0}
        for stage in self.structure.stages:
            before, law = law, defaultdict(float)
            for state, chance in before.items():
                moves = [move for move in stage if move.source == state.rstrip("*")]
                acts = [
                    [r for c in move.causes for _, r in self.acts(c, nodes, node, step, layers)]
                    for move in moves
                ]
                spared = [math.prod(1 - rate for rate in rates) for rates in acts]
                for fired in itertools.product((0, 1), repeat=len(moves)):
                    odds = math.prod(1 - q if f else q for f, q in zip(fired, spared, strict=True))
                    law[state] += chance * odds * (not any(fired))
                    for move in itertools.compress(moves, fired):
                        for target, share in self._outcomes(move, state, node):
                            law[target] += chance * odds * share / sum(fired)
            law = {state: chance for state, chance in law.items() if chance > 0}
        return law

    def _integrated(self, law, begin, end, jumps):
        ((_, layers),), listed = self.layers(), list(law)
        place, flows = {nodes: n for n, nodes in enumerate(listed)}, []

        timed_moves = [
            move
            for move in self.structure.transitions
            if any(c.rate.has(theory.time) for c in move.causes)
        ]

        def rate(move, nodes, node, time):
            return sum(r for c in move.causes for _, r in self.acts(c, nodes, node, time, layers))

        for nodes in listed:  # It grows until it holds all that can be reached.
            for node, move in itertools.product(range(self.size), self.structure.transitions):
                if move.source != nodes[node].rstrip("*"):
                    continue
                timed = move in timed_moves
                fixed = None if timed else rate(move, nodes, node, begin)
                for target, share in self._outcomes(move, nodes[node], node) if fixed != 0 else ():
                    new = (*nodes[:node], target, *nodes[node + 1 :])
                    if place.setdefault(new, len(listed)) == len(listed):
                        listed.append(new)
                    flows.append((place[nodes], place[new], share, fixed, (move, nodes, node)))
        old, new = (np.array([flow[n] for flow in flows], int) for n in (0, 1))

        def generator(time):
            rates = [s * (rate(*how, time) if r is None else r) for _, _, s, r, how in flows]
            ends = (np.append(new, old), np.append(old, old))
            return coo_array(
                (np.append(rates, np.negative(rates)), ends), (len(listed),) * 2
            ).tocsr()

        chances = np.array([law.get(nodes, 0.0) for nodes in listed])
        if not self.timed:
            chances = expm_multiply((end - begin) * generator(begin), chances)
        times = sorted({begin, end, *(jump for jump in jumps if begin < jump < end)})
        for first, last in itertools.pairwise(times) if self.timed else ():
            span = (first + 1e-10, last - 1e-10)
            found = solve_ivp(lambda t, p: generator(t) @ p, span, chances, rtol=1e-5, atol=1e-7)
            chances = found.y[:, -1]
        return dict(zip(listed, np.maximum(chances, 1e-300).tolist(), strict=True))

    def _outcomes(self, move, state, node):
        found = [(t, _evaluated(c, lambda s: self.constants[s][node])) for t, c in move.outcomes]
        return [(self._entered(target, state), share) for target, share in found if share > 0]

    def _entered(self, target, before):
        return target + "*" * (self.ever and ("*" in before or target in self.structure.infected))

    def _by_node(self, value):
        if hasattr(value, "labels"):
            by_label = dict(zip(value.labels, value.values, strict=True))
            return [by_label[label] for label in self.network.nodes]
        if hasattr(value, "seed"):
            return np.random.default_rng(value.seed).random(self.size).tolist()
        return np.broadcast_to(np.asarray(value, float), self.size).tolist()

    def _attribute(self, measure, name):
        if measure == "degree":
            return self.network.degree(name).tolist()
        cores = nx.core_number(nx.Graph(self.network.layer(name).toarray() != 0))
        return [cores[node] for node in range(self.size)]


@cache
def _activity_draws(activities, links):
    """Every graph that a step can have, with its chance."""
    nodes, graphs = range(len(activities)), {frozenset(): 1.0}
    for node, activity in enumerate(activities):
        choices = list(itertools.combinations(set(nodes) - {node}, links))
        before, graphs = graphs, defaultdict(float)
        for edges, chance in before.items():
            graphs[edges] += chance * (1 - activity)
            for chosen in choices:
                more = {frozenset((node, other)) for other in chosen}
                graphs[edges | more] += chance * activity / len(choices)
    return [
        (chance, [{j: 1.0 for j in nodes if {i, j} in edges} for i in nodes])
        for edges, chance in graphs.items()
        if chance > 0
    ]


@cache
def _function(expression):
    symbols = sorted(expression.free_symbols, key=str)
    plain = sp.symbols(f"x:{len(symbols)}")
    renamed = expression.xreplace(dict(zip(symbols, plain, strict=True)))
    function = sp.lambdify(plain, renamed, ["scipy", "numpy"], docstring_limit=0)

    @cache
    def quiet(*values):
        with np.errstate(all="ignore"):
            return float(function(*map(np.float64, values)))

    return symbols, quiet


def _evaluated(expression, value):
    symbols, function = _function(expression)
    return function(*map(value, symbols))


def final_size(law):
    """The mean share ever infected, of a chain with `ever=True`."""
    return sum(p * np.mean([state.endswith("*") for state in nodes]) for nodes, p in law.items())


def last_configurations(simulation, ever=False):
    """How many replicas ended in each configuration."""
    states = simulation.model.states
    names = [*states, *(state + "*" * ever for state in states)]
    rows, counts = np.unique(simulation.last, axis=0, return_counts=True)
    found = Counter()
    for row, count in zip(rows.tolist(), counts.tolist(), strict=True):
        found[tuple(names[status] for status in row)] += count
    return found


def p_value(seen, law):
    """Pearson's test of counts against a law, rare outcomes pooled. An impossible one gives 0."""
    if any(law.get(outcome, 0) <= 0 for outcome in seen):
        return 0.0
    found = np.array([seen.get(outcome, 0) for outcome in law], float)
    expected = np.array(list(law.values())) * found.sum()
    order = np.argsort(expected)
    # The rarest are pooled until the pool, and each of the others, expects at least 20.
    rare = max(np.sum(expected < 20), np.searchsorted(np.cumsum(expected[order]), 20) + 1)
    found, expected = (np.append(x[order[:rare]].sum(), x[order[rare:]]) for x in (found, expected))
    return (
        chi2.sf(np.sum((found - expected) ** 2 / expected), len(found) - 1) if found[1:].size else 1
    )
