"""The sums over all neighbours but one, at a cost that does not grow with the degree.

Each node's sum over all its neighbours is kept, and the known one is taken out again. For a product
of escapes, the sum is that of their logarithms.
"""

from collections.abc import Mapping

import numpy as np

from ....theory.methods.pair.program import LEAST_ESCAPE
from ...numerics.arithmetic import firing, log_escape
from ...numerics.arrays import Array
from .layout import End, Layout


class Fields:
    """`terms[end]` is by [field of `end.fields`, half-edge], and is overwritten."""

    def __init__(self, layout: Layout, terms: Mapping[End, Array]):
        self.any = np.array([field.any for field in layout.program.fields.values()], bool)
        self.terms, sites = terms, len(layout.weights)
        self.totals = np.zeros((len(self.any), sites), np.result_type(float, *terms.values()))
        for end, own in terms.items():
            if (products := self.any[end.fields]).any():
                own[products] = log_escape(np.maximum(own[products], 0))
            for field, term in zip(end.fields, own, strict=True):
                self.totals[field] += end.edges.by_site(term, sites)

    def of_others(self, end: End, rows: slice) -> Array:
        """By [field, half-edge]."""
        found = self.totals.take(end.edges.owner[rows], axis=1)
        if end in self.terms:
            found[end.fields] -= self.terms[end][:, rows]
        if self.any.any():
            found[self.any] = firing(np.maximum(found[self.any], np.log(LEAST_ESCAPE)))
        return found


class CompiledFields(Fields):
    """For real numbers on a network. It multiplies odds, since logarithms would take longer."""

    def __init__(self, layout: Layout, terms: Mapping[End, Array]):
        from .kernels import add_terms

        self.any = np.array([field.any for field in layout.program.fields.values()], bool)
        self.terms, self.totals = terms, np.zeros((len(layout.weights), len(self.any)))
        for end, own in terms.items():
            add_terms(own, end.fields, self.any, end.edges.owner, self.totals)

    def of_others(self, end: End, rows: slice) -> Array:
        from .kernels import take_out

        owner, terms = end.edges.owner, self.terms.get(end, np.zeros((0, 0)))
        first, last, _ = rows.indices(len(owner))
        found = np.empty((len(self.any), last - first))
        take_out(terms, end.fields, self.any, owner, self.totals, first, found)
        return found
