"""The diagnostics say which theory was taken, and why another was not."""

import networkx as nx
import pytest

from betac import networks, solvers
from betac.networks import JointDegrees, Multiplex
from betac.solvers.finite.all_pairs import AllPairs
from betac.solvers.methods.master.method import MasterSolver
from betac.solvers.methods.pair.method import PairSolver
from betac.theory import models

SIS = models.sis(clock="continuous", mu=1)
STAR = Multiplex.identical(nx.star_graph(40))
REGULAR = Multiplex.identical(networks.random_regular(400, 4, rng=1))


def reasons(result):
    return " ".join(result.diagnostics.fallbacks)


def fail(*_):
    raise solvers.ConvergenceError("It was made to fail.")


def test_all_pairs_are_named_where_they_are_taken():
    found = solvers.finite_threshold(SIS, STAR)
    assert found.all_pairs and "The peak is that of all pairs" in reasons(found)
    assert "not master. It is taken only for degrees up to 20" in reasons(found)


@pytest.mark.parametrize(
    ("network", "options", "reason"),
    [
        (STAR, {"all_pairs": False}, "all_pairs=False"),
        (STAR, {"method": "mmca"}, "the basis is mmca"),
        (JointDegrees.regular(4), {"method": "pair", "nodes": 50}, "need a Multiplex"),
        (REGULAR, {"method": "pair"}, "effective nodes, and over 100"),
        (Multiplex.identical(nx.complete_graph(30)), {}, "about 29 neighbours"),
    ],
)
def test_the_slow_variable_comes_with_the_reason_against_all_pairs(network, options, reason):
    found = solvers.finite_threshold(SIS, network, **options)
    assert not found.all_pairs and reason in reasons(found)


def test_a_failure_of_all_pairs_is_reported(monkeypatch):
    monkeypatch.setattr(AllPairs, "moments", fail)
    found = solvers.finite_threshold(SIS, STAR)
    assert found.value == solvers.finite_threshold(SIS, STAR, all_pairs=False).value
    assert "not of all pairs. It was made to fail." in reasons(found)


@pytest.mark.parametrize(
    ("solver", "method", "reason"),
    [(MasterSolver, "pair", "not refined by master"), (PairSolver, "master", "basis is not pair")],
)
def test_a_failure_of_a_basis_is_reported(monkeypatch, solver, method, reason):
    monkeypatch.setattr(solver, "thresholds", fail)
    found = solvers.outbreak_chance(models.sis(beta=0.3, mu=0.4), REGULAR)
    assert found.method == method and f"{reason}. It was made to fail." in reasons(found)


@pytest.mark.parametrize(
    ("model", "method", "reason"),
    [
        (SIS.bind(beta=0.6), "mmca", "mean field and no other, since method= names it"),
        (SIS.bind(beta=0.6), "pair", "rescaled mean field, since the model has the duality"),
        (SIS.bind(beta=0.6, mu=0), None, "Some cases never end"),
        (models.sir(beta=0.3, mu=0.4), None, "The theory is percolation"),
    ],
)
def test_an_outbreak_names_its_theory(model, method, reason):
    assert reason in reasons(solvers.outbreak_chance(model, REGULAR, method))


@pytest.mark.filterwarnings("ignore:The chance of an outbreak")
def test_a_refusal_of_percolation_is_reported():
    model = models.uau_sis(beta=0.4, mu=0.4, lam=0.15, delta=0.6, gamma=0)
    found = solvers.outbreak_chance(model, JointDegrees.regular(4), "pair")
    assert "percolation refuses" in reasons(found) and "Multiplex" in reasons(found)
