"""A reader of printed `hmf` and `mmca` equations, which shares no code with the solvers.

Like a human reader it learns what a symbol means from the derivation's own words, so it works
whichever letters have stepped aside. All matrices are dense, and means over neighbours run through
every case: keep networks small.
"""

import re
from functools import cache, reduce
from itertools import product

import numpy as np
import sympy as sp
from scipy.special import binom, gammaln
from sympy.core.function import AppliedUndef

from betac.theory.algebra.names import label, layer_mark, layer_words, scripts
from betac.theory.algebra.symbols import Among, is_time
from betac.theory.declaration.attributes import attribute_behind, attribute_of, extremes
from betac.theory.declaration.timing import common_period, periods
from betac.theory.declaration.values import UniformByNode
from betac.theory.printing.glossary import head
from betac.theory.printing.typeset import symbol_name, typeset

#: Takes the place of a divisor that is 0, so that 0/0 is 0 and 1/0 is huge.
TINY = 1e-40
TIE = 1e-12
MIDPOINTS = 100_000
_CASE = "case"
_ELEMENTWISE = {
    sp.Add: lambda *x: reduce(np.add, x),
    sp.Mul: lambda *x: reduce(np.multiply, x),
    sp.Pow: lambda x, n: np.where((x == 0) & (n < 0), TINY, x) ** n,
    sp.Min: lambda *x: reduce(np.minimum, x),
    sp.Max: lambda *x: reduce(np.maximum, x),
    sp.And: lambda *x: reduce(np.logical_and, x),
    sp.Or: lambda *x: reduce(np.logical_or, x),
    sp.Heaviside: lambda x, tie: np.where(abs(x) < TIE, tie, x > 0),
    sp.binomial: lambda k, n: np.where(n <= k, binom(k, n), 0),
}


def key(symbol):
    """A quantity is the same at every index."""
    return (symbol.name, len(symbol.args)) if isinstance(symbol, AppliedUndef) else symbol


@cache
def _function(kind, count):
    arguments = sp.symbols(f"x:{count}")
    return sp.lambdify(arguments, kind(*arguments), ["scipy", "numpy"])


class Printed:
    """The value of any printed expression, given the equations that define its symbols.

    `shares[state]` has a number for each node, or for each class of `network` by degree.
    `known` gives further quantities by their name.
    """

    def __init__(self, derivation, equations, model, network, shares, time=0, known=None):
        self.model, self.network, self.shares, self.time = model, network, shares, time
        self.known, self.parameters = known or {}, dict(model.values)
        self.size = len(next(iter(shares.values())))
        self.by_degree = derivation.method == "hmf"
        self.site = next(iter(derivation.equations[0].lhs.atoms(AppliedUndef))).args[0]
        self.weights = getattr(network, "weights", np.full(self.size, 1 / self.size))
        self.meanings = {head(s): text for step in derivation for s, text in step.terms.items()}
        self.defined = {key(each.lhs): each for each in equations}
        self.tables = {}

    def __call__(self, expression):
        """By node or class."""
        with np.errstate(all="ignore"):
            return self.value(expression, {self.site: np.arange(self.size)}) + np.zeros(self.size)

    def value(self, expression, at):
        if (expression.is_number and not expression.has(AppliedUndef)) or expression is sp.true:
            return np.float64(bool(expression) if expression is sp.true else expression)
        if expression in at:
            return at[expression]
        if expression.is_Symbol or isinstance(expression, AppliedUndef):
            return self._named(expression, at)
        if special := getattr(self, "_" + type(expression).__name__.lower(), None):
            return special(expression, at)
        parts = [self.value(part, at) for part in expression.args]
        kind = expression.func
        return (_ELEMENTWISE.get(kind) or _function(kind, len(parts)))(*parts)

    def _named(self, symbol, at):
        indices = [self.value(each, at).astype(int) for each in symbol.args if not is_time(each)]
        if symbol.is_Symbol and symbol.name in self.parameters:
            return np.float64(self.parameters[symbol.name])
        if symbol.is_Symbol and is_time(symbol):
            return np.float64(self.time)
        name = typeset(symbol) if symbol.is_Symbol else symbol.name
        if name in self.known:
            return self.known[name][tuple(indices)]
        if (
            state := self._state(name, "the (probability that node|share of the class)")
        ) is not None:
            return self.shares[state][indices[0]]
        if (state := self._state(name, "1 with the probability")) is not None:
            return 1.0 * (at["states"][at[_CASE], indices[0]] == list(self.shares).index(state))
        if key(symbol) in self.defined:
            return self._by_definition(self.defined[key(symbol)], indices, at)
        table = self._of_the_network(symbol, name)
        if self.by_degree and np.ndim(table) > len(indices):
            sender = sp.Symbol(r"\mathbf{k}'", integer=True)
            indices.append(at[sender if r"\prime" in name else self.site])
        return np.asarray(table, float)[tuple(indices)]

    def _state(self, name, meaning):
        if re.match(meaning, self.meanings.get(head(name), "")):
            return next((s for s in self.shares if label(s) == scripts(name)[2]), None)
        return None

    def _by_definition(self, equation, indices, at):
        own = [each for each in equation.lhs.args if not is_time(each)]
        if self._indicators(equation.rhs):
            return self.value(equation.rhs, at | dict(zip(own, indices, strict=True)))
        if equation.lhs not in self.tables:
            lengths = [self._length(index) for index in own]
            grids = np.meshgrid(*map(np.arange, lengths), indexing="ij", sparse=True)
            value = self.value(equation.rhs, dict(zip(own, grids, strict=True)))
            self.tables[equation.lhs] = value + np.zeros(lengths)
        return self.tables[equation.lhs][tuple(indices)]

    def _length(self, index):
        is_site = not self.by_degree or index.name.startswith(r"\mathbf")
        return self.size if is_site else 1 + self._largest_group()

    def _largest_group(self):
        layers = map(self.network.connections, self.model.structure.layers)
        return max(max(getattr(layer, "by_size", {}), default=2) for layer in layers)

    def _indicators(self, expression):
        """The sets of states whose random indicators the expression holds outside any mean."""
        if type(expression).__name__ == "Expectation":
            return set()
        if not isinstance(expression, AppliedUndef):
            return set().union(*map(self._indicators, expression.args))
        if (state := self._state(expression.name, "1 with the probability")) is not None:
            return {frozenset([state])}
        if key(expression) not in self.defined or self._state(expression.name, "the prob"):
            return set()
        inner = (
            self._indicators(self.defined[key(expression)].rhs)
            if self._random(expression)
            else set()
        )
        is_sum = self.meanings.get(head(expression.name), "").startswith("1 with")
        return {frozenset().union(*inner)} if is_sum else inner

    def _random(self, call):
        """Only indicators and counts are: they are sums of indicators."""
        rhs = self.defined[key(call)].rhs
        return any(
            self.meanings.get(head(each.name), "").startswith("1 with")
            for each in rhs.atoms(AppliedUndef)
        )

    def _of_the_network(self, symbol, name):
        network, meaning = self.network, self.meanings.get(head(name), "")
        if meaning.startswith("the value of"):
            bare = re.sub(r"^\{(.*?)\}(?=[_^]|$)", r"\1", name)
            (value,) = (
                v for n, v in self.model.values.items() if scripts(symbol_name(n)) == scripts(bare)
            )
            drawn = isinstance(value, UniformByNode)
            return np.random.default_rng(value.seed).random(self.size) if drawn else value
        if (attribute := attribute_behind(symbol)) is not None and attribute != symbol:
            measure, layer = attribute_of(attribute)
            values = getattr(network, measure)(layer)
            return values.min() if symbol == extremes(attribute)[0] else values.max()
        if meaning.startswith("the period"):
            numbers = {sp.Symbol(name): value for name, value in self.parameters.items()}
            return common_period([float(x.subs(numbers)) for x in periods(self.model.structure)])
        if meaning == "the number of nodes":
            return self.size
        if meaning.startswith("the share of the nodes in the class"):
            return self.weights
        layers = self.model.structure.layers
        if kind := re.fullmatch(r"\[(.*)\]", scripts(name)[1]):
            return self._links_of_kind([x for x in layers if layer_mark(x) in kind[1].split(",")])
        found = [layer for layer in layers if layer_words(layer) in meaning]
        assert found, f"{name} is defined nowhere"
        if "core index" in meaning:
            return network.core(found[0])
        return self._of_a_layer(network.connections(found[0]), meaning, name)

    def _links_of_kind(self, kind):
        layers = self.model.structure.layers
        kinds = self.network.edge_kinds(layers, arcs=True)
        return sum(
            (each.count for each in kinds if set(each.layers) == set(kind)), np.zeros(self.size)
        )

    def _of_a_layer(self, layer, meaning, name):
        if "in step" in meaning:
            layer = layer.steps[self.time % len(layer.steps)]
        if meaning.startswith("1 if"):
            return layer.incoming.toarray().T != 0
        if meaning.startswith("the weight"):
            return layer.incoming.toarray().T
        if "groups of $" in meaning:
            sizes = range(1 + self._largest_group())
            table = np.array([layer.by_size.get(size, np.zeros(self.size)) for size in sizes])
            return table[2] if scripts(name)[1].endswith(",2") else table
        if "alone" in meaning:
            pairs = layer.members.toarray()[layer.sizes == 2].astype(float)
            return (pairs.T @ pairs) * (1 - np.eye(self.size))
        fields = {"is active": "activities", "an active node": "links", "arcs out": "out_degree"}
        return getattr(
            layer, next((f for words, f in fields.items() if words in meaning), "degree")
        )

    @staticmethod
    def _with_axis(at, index, values):
        """Every index gains a last axis, along which the new one runs."""
        moved = {
            k: v if k in ("states", "members") else np.asarray(v)[..., None] for k, v in at.items()
        }
        return moved | {index: values}

    def _sum(self, total, at):
        *inner, (index, first, last) = total.limits
        term = total.func(total.function, *inner) if inner else total.function
        if isinstance(last, Among):
            return self._over_set(total, term, index, last.args[0], at)
        if first == 1:
            values = np.arange(self.size)
        elif first == 2:
            values = np.arange(2, 1 + self._largest_group())
        else:
            values = np.arange(max(int(np.max(self.value(last, at))), 0) + 1.0)
        at = self._with_axis(at, index, values)
        return self._reduced(
            total, term, at, values <= self.value(last, at) if first == 0 else values >= 0
        )

    _product = _sum

    def _reduced(self, total, term, at, counted):
        adds = isinstance(total, sp.Sum)
        return (np.sum if adds else np.prod)(np.where(counted, self.value(term, at), 1 - adds), -1)

    def _over_set(self, total, term, index, named, at):
        if len(named.args) == 1:
            meaning = self.meanings[head(named.name)]
            (layer,) = (x for x in self.model.structure.layers if layer_words(x) in meaning)
            members = self.network.connections(layer).members.toarray() != 0
            at = self._with_axis(at, index, np.arange(len(members))) | {"members": members}
            return self._reduced(total, term, at, members[at[index], at[named.args[0]]])
        at = self._with_axis(at, index, np.arange(self.size))
        group, node = (at[each] for each in named.args)
        return self._reduced(total, term, at, at["members"][group, at[index]] & (at[index] != node))

    def _average(self, mean, at):
        at = self._with_axis(at, self.site, np.arange(self.size))
        return np.sum(self.weights * self.value(mean.args[0], at), -1)

    def _multinomial(self, chance, at):
        trials, *parts = (self.value(each, at) for each in chance.args)
        counts, chances = (
            [*parts[::2], trials - sum(parts[::2])],
            [*parts[1::2], 1 - sum(parts[1::2])],
        )
        ways = np.exp(gammaln(np.maximum(trials, 0) + 1) - sum(gammaln(abs(n) + 1) for n in counts))
        powers = (np.maximum(x, 0) ** abs(n) for x, n in zip(chances, counts, strict=True))
        return np.where(counts[-1] >= 0, reduce(np.multiply, powers, ways), 0)

    def _integral(self, integral, at):
        """Over the period, by the midpoint rule."""
        ((time, _, end),) = integral.limits
        period = self.value(end, at)
        at = self._with_axis(at, time, (np.arange(MIDPOINTS) + 0.5) * period / MIDPOINTS)
        return period * np.mean(self.value(integral.function, at), -1)

    def _piecewise(self, cases, at):
        result = np.nan
        for value, condition in reversed(cases.args):
            result = np.where(self.value(condition, at), self.value(value, at), result)
        return result

    def _expectation(self, mean, at):
        """By running through all the states of each node's neighbours."""
        (term,) = mean.args
        indices = {x for call in term.atoms(AppliedUndef) for x in call.args if x.is_integer}
        senders = [s for s in term.free_symbols if s in indices and s != self.site]
        if mean not in self.tables:
            groups = self._indicators(term)
            alike = {}
            for number, state in enumerate(self.shares):
                alike.setdefault(tuple(state in group for group in groups), []).append(number)
            shares = np.array(list(self.shares.values()))
            chances = np.array([shares[members].sum(0) for members in alike.values()])
            rows = []
            for node in range(self.size):
                near = self._neighbours(node)
                cases = np.array(list(product(range(len(alike)), repeat=len(near))), int)
                cases = cases[chances[cases, near].prod(1) > 0]
                states = np.zeros((len(cases), self.size), int)
                states[:, near] = np.array([members[0] for members in alike.values()])[cases]
                here = {self.site: np.array(node), _CASE: np.arange(len(cases)), "states": states}
                here |= {sender: np.arange(self.size)[:, None] for sender in senders}
                rows.append(np.sum(chances[cases, near].prod(1) * self.value(term, here), -1))
            self.tables[mean] = np.array(rows)
        return self.tables[mean][(at[self.site], *(at[sender] for sender in senders))]

    def _neighbours(self, node):
        network = self.network.at(self.time) if isinstance(self.time, int) else self.network
        layers = map(network.connections, self.model.structure.layers)
        return np.flatnonzero(
            sum(x.incoming[[node]].toarray()[0] for x in layers if hasattr(x, "incoming"))
        )

    def _largesteigenvalue(self, call, at):
        """Of the matrix whose entries, or blocks, are defined under its letter."""
        blocks = {}
        for each in self.defined.values():
            name = each.lhs.name if each.lhs.is_Symbol or each.lhs.is_Function else ""
            if scripts(name)[0] == call.args[0].name:
                place = tuple(map(int, re.findall(r"\d+", name))) or (1, 1)
                grids = np.ogrid[: self.size, : self.size] if each.lhs.args else ()
                blocks[place] = np.atleast_2d(self._by_definition(each, grids, {}))
        count, zero = range(1, max(map(max, blocks)) + 1), 0 * next(iter(blocks.values()))
        matrix = np.block([[blocks.get((row, column), zero) for column in count] for row in count])
        assert (matrix >= -TIE).all(), "a next-generation matrix has no negative entry"
        return np.linalg.eigvals(matrix).real.max()
