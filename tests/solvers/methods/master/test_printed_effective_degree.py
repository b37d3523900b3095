"""The effective-degree solver does what its derivation prints."""

import numpy as np
import pytest
from notation import undefined
from printed_sums import Reader
from scipy.optimize import fsolve

from betac import solvers, theory
from betac.networks import JointDegrees
from betac.solvers.methods.master.effective_degree import two_state_master
from betac.solvers.problem import Problem
from betac.theory import Model, Transition, contact, k1, k2, models, spontaneous
from betac.theory.methods.effective_degree import m

METHOD = "effective-degree"
TABLE = {(1, 2): 0.5, (3, 3): 0.3, (4, 1): 0.2}
#: Both states act on each other, and a rate depends on the other layer's degree.
VOTERS = Model(
    states=["S", "I"],
    infected="I",
    transitions=[
        Transition("S", "I", contact(2 / k1, layer="contact", by="I"), spontaneous(0.05)),
        Transition("I", "S", contact(0.2, layer="contact", by="S"), spontaneous(0.3)),
    ],
)
CASES = [
    (models.sis(clock="continuous", beta=0.9, mu=0.4), 1),
    (VOTERS, 1),
    (models.heterogeneous_response(beta=0.1, lam=0.5, delta=0.2, mu=0.3, alpha=1), 0),
]


class Printed:
    """The printed equations, on the shares of each state, row of the table and count."""

    def __init__(self, model, axis):
        self.derivation, self.axis = theory.derive(model, METHOD, values=True), axis
        self.states = model.states[:2]
        self.keys = [(X, *k, n) for X in self.states for k in TABLE for n in range(k[axis] + 1)]

    def reader(self, shares):
        values = dict(zip(self.keys, shares, strict=True))

        def given(name, indices, known):
            if name == "P":
                return TABLE.get(tuple(indices), 0.0)
            return values.get((name[3:-1], *indices), 0.0)

        def domain(index, known):
            return range(known[(k1, k2)[self.axis]] + 1) if index == m else range(1, 5)

        return Reader(self.derivation["definitions"].equations, domain, given)

    def derivative(self, shares):
        read, motion = self.reader(shares), self.derivation.equations
        rates = {each.lhs: read(each.rhs, {}) for each in self.derivation["definitions"].equations}
        return [
            read(motion[self.states.index(X)].rhs, rates | {k1: first, k2: second, m: n})
            for X, first, second, n in self.keys
        ]

    def flattened(self, system, point):
        cells = system.cells
        classes = dict(zip(TABLE, cells.classes.of_site, strict=True))
        places = list(zip(cells.owner[cells.block], cells.counts[0, 1], strict=True))
        return [
            point[self.states.index(X), places.index((classes[a, b], n))]
            for X, a, b, n in self.keys
        ]


def system_of(model):
    problem = Problem.checked(model, JointDegrees(TABLE), METHOD)
    return two_state_master(problem, problem.values())


@pytest.mark.parametrize(("model", "axis"), CASES)
def test_the_derivative_at_any_point(model, axis):
    system, printed = system_of(model), Printed(model, axis)
    point = system.begin(np.full((2, len(TABLE)), 0.5))
    point *= np.random.default_rng(1).random(point.shape)
    expected = printed.derivative(printed.flattened(system, point))
    assert printed.flattened(system, system.advance(point)) == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize(("model", "axis"), CASES)
def test_the_root_in_four_rates_is_at_rest(model, axis):
    system, printed = system_of(model), Printed(model, axis)
    shares = printed.flattened(system, system.resting_point())
    assert min(shares) > 1e-5
    assert np.abs(printed.derivative(shares)).max() < 1e-12


def test_the_threshold_is_where_the_printed_map_has_the_slope_1():
    model = models.sis(clock="continuous", mu=0.4)
    printed = Printed(
        model.bind(beta=solvers.threshold(model, JointDegrees(TABLE), METHOD).value), 1
    )
    closures, size = printed.derivation["definitions"].equations, len(printed.keys)
    classes = np.array([[key[1:3] == row for key in printed.keys] for row in TABLE], float)

    def mapped(rates):
        """ω → f(ω): with the rates held fixed, the equations are linear in the shares."""
        held = dict(zip((each.lhs for each in closures), rates, strict=True))
        motion = dict(zip(printed.states, printed.derivation.equations, strict=True))
        matrix = [
            [read(motion[X].rhs, held | {k1: a, k2: b, m: n}) for X, a, b, n in printed.keys]
            for read in map(printed.reader, np.eye(size))
        ]
        total = np.r_[np.zeros(size), np.ones(len(TABLE))]
        shares = np.linalg.lstsq(np.vstack([np.transpose(matrix), classes]), total)[0]
        return np.array([printed.reader(shares)(each.rhs, {}) for each in closures])

    small = 1e-6
    (beside,) = fsolve(lambda x: mapped([small, 0.4, *x, 0.4])[2] - x, [0.5], xtol=1e-7)
    assert mapped([small, 0.4, beside, 0.4])[0] / small == pytest.approx(1, abs=20 * small)


@pytest.mark.parametrize("model", [model for model, _ in CASES])
def test_every_symbol_is_explained(model):
    assert undefined(theory.derive(model, METHOD), model) == []
