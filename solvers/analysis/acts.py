"""One cause in the MMCA, act by act: along each edge for a contact, and else once for each node."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import sympy as sp
from scipy import sparse

from ...networks import Multiplex
from ...theory.declaration.observables import Sender, Share, weight
from ...theory.declaration.transitions import Cause
from ..inputs.rates import CauseValues
from ..methods.mean_field.fields.links import with_entries
from ..numerics.arithmetic import log_escape
from ..numerics.arrays import Floats, Integers, Numbers
from ..numerics.compile import compiled

#: A complex step, which lies far below the restart of the nodes' chains.
STEP = 1e-60

States = tuple[str, ...]


class Acts:
    """An act has a rate r, and is possible with the chance x that its sender is in the right state.

    A node's field is Σ r x over the acts on it, or for contacts in discrete time 1 - Π (1 - r x).
    `shares` has each state's chance by node, and leaves out the states that are empty.
    """

    def __init__(
        self,
        cause: Cause,
        value: CauseValues,
        network: Multiplex,
        shares: Mapping[str, Floats],
        discrete: bool,
    ):
        self.cause, self.expression, self.size = cause, value.expression, len(network)
        self.receivers: Integers = np.arange(self.size)
        self.edges = network.static(str(cause.layer)).incoming if cause.kind == "contact" else None
        weights: Numbers = 1.0
        if self.edges is not None:
            weights = self.edges.data if network.static(str(cause.layer)).weighted else 1.0
            self.receivers = np.repeat(self.receivers, np.diff(self.edges.indptr))
            if not self.expression.has(weight):
                self.expression *= weight

        def chance(by: States) -> Floats:
            return sum((shares[state] for state in by if state in shares), np.zeros(self.size))

        self._inputs: dict[sp.Expr, Numbers] = {}
        for symbol in self.expression.free_symbols:
            if isinstance(symbol, Share):
                self._inputs[symbol] = chance(symbol.by).mean()
            elif symbol == weight:
                self._inputs[symbol] = weights
            elif isinstance(symbol, Sender):
                self._inputs[symbol] = self.sent(value.constants[symbol.of])
            else:
                own = value.constants[symbol]
                self._inputs[symbol] = own[self.receivers] if np.ndim(own) else own
        self.rates = self._evaluated(self._inputs)
        self.chances = self.sent(chance(cause.by)) if cause.by else 1.0
        #: The derivative of the field in each act's r x: the chance that no other act comes first.
        self.spared: Numbers = 1.0
        if discrete and self.edges is not None:
            escapes = np.asarray(log_escape(self.rates * self.chances))
            self.spared = np.exp(self.at_receivers(escapes)[self.receivers] - escapes)

    def sent(self, by_node: Numbers) -> Numbers:
        """The value at each act's sender, who without an edge is a random node."""
        if self.edges is None or not np.ndim(by_node):
            return float(np.mean(by_node))
        return np.asarray(by_node)[self.edges.indices]

    def at_receivers(self, by_act: Numbers) -> Floats:
        return np.asarray(np.bincount(self.receivers, self._each(by_act), self.size), float)

    def at_senders(self, by_act: Numbers) -> Floats:
        """The transpose of `sent`."""
        if self.edges is None:
            return np.full(self.size, self._each(by_act).mean())
        return np.asarray(np.bincount(self.edges.indices, self._each(by_act), self.size), float)

    def on_edges(self, by_act: Numbers) -> sparse.csr_array:
        """[receiver, sender]."""
        assert self.edges is not None
        return with_entries(self.edges, by_act)

    def through(self, symbol: sp.Expr, by_rate: Floats) -> Numbers:
        """Derivatives in each act's rate, carried on to that act's own value of a symbol."""
        if symbol not in self._inputs:
            return 0.0
        stepped = self._inputs | {symbol: np.add(self._inputs[symbol], 1j * STEP)}
        slope = self._evaluated(stepped).imag / STEP
        return by_rate * (slope if np.isfinite(slope).all() else np.where(by_rate == 0, 0, slope))

    def to_senders(self, by_field: Floats) -> Floats:
        """Derivatives in the nodes' fields, carried on to each node's chance of acting."""
        if self.edges is None:
            return self.at_senders(by_field * self.rates)
        return self._slopes.T @ by_field

    @cached_property
    def _slopes(self) -> sparse.csr_array:
        return self.on_edges(self.spared * self.rates)

    def to_shares(self, by_rate: Floats) -> list[tuple[States, Floats]]:
        """The same for the nodes' chances of the states whose shares the rate holds."""
        return [
            (each.by, np.full(self.size, np.sum(self.through(each, by_rate)) / self.size))
            for each in self._inputs
            if isinstance(each, Share)
        ]

    def _each(self, by_act: Numbers) -> Floats:
        return np.broadcast_to(by_act, len(self.receivers))

    def _evaluated(self, inputs: Mapping[sp.Expr, Numbers]) -> Numbers:
        with np.errstate(all="ignore"):
            return compiled((self.expression,))(inputs)[0]
