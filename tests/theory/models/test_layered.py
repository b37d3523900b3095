"""The built-in models for groups, activities and three layers, against their rules in NumPy."""

from functools import partial

import numpy as np
import pytest

from betac import networks, solvers
from betac.networks import ActivityDriven, Groups, Multiplex
from betac.theory import models

N = 40
BETA, MU, LAM, DELTA, GAMMA, ETA, XI, NU = 0.3, 0.3, 0.25, 0.4, 0.2, 0.3, 0.1, 0.35
VALUES = {"beta": BETA, "mu": MU, "lam": LAM, "delta": DELTA, "gamma": GAMMA}
TALK, MEET, COPY = (networks.erdos_renyi(N, 5, rng=seed).toarray() for seed in range(3))


def escape(matrix, chance, acting):
    return np.prod(1 - chance * matrix * acting, axis=1)


def uau_sis(uninformed, spared, infected):
    """The steady chances to be aware and susceptible, and to be infected."""
    aware = np.full_like(infected, 0.3)
    for _ in range(400):
        knows = (1 - aware - infected) * (1 - uninformed(aware + infected)) + aware * (1 - DELTA)
        ignores = 1 - infected - knows
        safe, careless = spared(GAMMA * BETA, infected), spared(BETA, infected)
        caught = knows * (1 - safe) + ignores * (1 - careless)
        aware, infected = knows * safe + infected * MU * (1 - DELTA), caught + infected * (1 - MU)
    return aware, infected


def onset(protected, spared):
    """μ over the largest factor by which a rare infection is passed on, by power iteration."""
    mode = np.ones_like(protected)
    for _ in range(200):
        passed = (1 - (1 - GAMMA) * protected) * -spared(1e-20j, mode).imag / 1e-20
        factor, mode = passed.sum() / mode.sum(), (mode + passed) / (mode + passed).sum()
    return MU / factor


def check(model, network, uninformed, spared, tolerance):
    aware, infected = uau_sis(uninformed, spared, np.full(len(network), 0.2))
    state = solvers.steady_state(model, network, "mmca")
    assert infected.mean() > 0.05
    assert state.infected == pytest.approx(infected.mean(), rel=tolerance)
    assert state.aware == pytest.approx((aware + infected).mean(), rel=tolerance)
    aware, _ = uau_sis(uninformed, spared, np.zeros(len(network)))
    found = solvers.threshold(model, network, "mmca").value
    assert found == pytest.approx(onset(aware, spared), rel=tolerance)


@pytest.mark.slow
def test_group_awareness():
    groups = [(0, 1), (2, 3, 4, 5), *((i, (i + 7) % N, (i + 9) % N) for i in range(N))]

    def uninformed(aware):
        chance = escape(TALK, LAM, aware)
        for group in groups:
            for node in group:
                chance[node] *= 1 - ETA * np.prod([aware[j] for j in group if j != node])
        return chance

    model = models.group_awareness(eta=ETA, **VALUES)
    network = Multiplex(TALK, MEET, groups=Groups(groups))
    check(model, network, uninformed, partial(escape, MEET), 1e-7)


def test_activity_driven_uau_sis():
    """The theory is for many nodes, so it may differ from these rules by a few parts in n."""
    n, links = 2000, 3
    talk, meet = np.random.default_rng(1).uniform(0.1, 0.9, (2, n))

    def spared(activity, chance, acting):
        others = (acting.sum() - acting) / (n - 1)
        by_own_links = 1 - activity + activity * (1 - chance * others) ** links
        by_each_other = 1 - chance * acting * activity * links / (n - 1)
        return by_own_links * by_each_other.prod() / by_each_other

    model = models.activity_driven_uau_sis(**VALUES)
    network = Multiplex(ActivityDriven(talk, links), ActivityDriven(meet, links))
    check(model, network, partial(spared, talk, LAM), partial(spared, meet), links / n)


def test_information_behaviour_disease():
    def step(p):
        """p[aware, protected, infected, node]."""
        p = p.copy()
        aware, protected, infected = (p.take(1, axis).sum((0, 1)) for axis in range(3))
        learn = p[0] * (1 - escape(TALK, LAM, aware)) - p[1] * DELTA
        p += [-learn, learn]
        adopt = -NU * p[:, 1]
        adopt[1] += p[1, 0] * (1 - (1 - XI) * escape(COPY, ETA, protected))
        p += np.stack([-adopt, adopt], axis=1)
        risk = 1 - np.array([escape(MEET, rate, infected) for rate in (BETA, GAMMA * BETA)])
        catch = p[:, :, 0] * risk - MU * p[:, :, 1]
        p += np.stack([-catch, catch], axis=2)
        p[1, :, 1] += p[0, :, 1]
        p[0, :, 1] = 0
        return p

    endemic, healthy = np.full((2, 2, 2, N), 1 / 8), np.zeros((2, 2, 2, N))
    healthy[:, :, 0] = 1 / 4
    for _ in range(600):
        endemic, healthy = step(endemic), step(healthy)
    model = models.information_behaviour_disease(eta=ETA, xi=XI, nu=NU, **VALUES)
    network = Multiplex(TALK, MEET, behaviour=COPY)
    state = solvers.steady_state(model, network, "mmca")
    assert state.infected == pytest.approx(endemic[:, :, 1].sum() / N) and state.infected > 0.05
    assert state.aware == pytest.approx(endemic[1].sum() / N)
    found = solvers.threshold(model, network, "mmca").value
    assert found == pytest.approx(onset(healthy[:, 1].sum((0, 1)), partial(escape, MEET)))
