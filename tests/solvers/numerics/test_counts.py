"""Averages over counts, against a sum over every outcome of every neighbour."""

from itertools import product

import mpmath
import numpy as np
import pytest

from betac.solvers.numerics.count_laws import Kind, TooManyCounts
from betac.solvers.numerics.counts import Counts

OUTCOMES = {
    "one count": [[(0, 0), (1, 0)]],
    "overlapping states": [[(0, 0), (1, 0), (0, 1), (1, 1)]],
    "every state is counted": [[(1, 0), (0, 1), (1, 1)], [(1, 0), (0, 1)]],
    "two layers and shared edges": [[(0, 0), (1, 0)], [(0, 0), (0, 1)], [(1, 1), (0, 0)]],
    "a sure outcome": [[(1, 0)], [(0, 0), (1, 1), (1, 0)]],
}


def function(first, second, site):
    return np.cos(first + 0.3 * site) / (1 + first * second) + second


def enumerated(site, neighbours):
    """`neighbours` holds the outcomes and the chances of each."""
    total = 0.0
    for drawn in product(*(zip(*each, strict=True) for each in neighbours)):
        counts = sum((np.array(outcome) for outcome, _ in drawn), np.zeros(2))
        total += np.prod([chance for _, chance in drawn]) * function(*counts, site)
    return total


@pytest.mark.parametrize("chances_by", ["edge", "site", "kind"])
@pytest.mark.parametrize("outcomes", OUTCOMES.values(), ids=OUTCOMES)
def test_the_average_and_the_average_given_one_neighbour(outcomes, chances_by):
    rng, sites, by_edge = np.random.default_rng(1), 7, chances_by == "edge"
    numbers = [rng.permutation(sites) % (6 // len(outcomes)) for _ in outcomes]
    chances, neighbours = [], [[] for _ in range(sites)]
    for kind, (own, number) in enumerate(zip(outcomes, numbers, strict=True)):
        size = {"edge": number.sum(), "site": sites, "kind": 1}[chances_by]
        chances.append(rng.dirichlet(np.ones(len(own)), size).T)
        for edge, site in enumerate(np.repeat(np.arange(sites), number)):
            place = edge if by_edge else site
            neighbours[site].append((kind, place, own, chances[-1][:, place % size]))
    terms = Counts([Kind(*each, by_edge) for each in zip(numbers, outcomes, strict=True)])
    values = function(*terms.counts, terms.sites)
    expected = [enumerated(n, [each[2:] for each in neighbours[n]]) for n in range(sites)]
    assert terms.average(values, chances) == pytest.approx(expected, rel=1e-12)
    assert terms.probabilities(chances).min() > 0, "only counts that can occur are listed"
    given = [terms.given(values, chances, kind) for kind in range(len(outcomes))]
    for site, around in enumerate(neighbours):
        for n, (kind, place, own, _) in enumerate(around):
            others = [each[2:] for each in around[:n] + around[n + 1 :]]
            expected = [enumerated(site, [*others, ([outcome], [1])]) for outcome in own]
            assert [mean[place] for mean in given[kind]] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("by_edge", [False, True])
def test_a_hub_keeps_the_digits_of_tiny_chances_and_complex_steps(by_edge):
    k = 2000
    terms = Counts([Kind(np.array([k]), [(0,), (1,)], by_edge)])

    def mean_square(chance):
        chance = np.full(k if by_edge else 1, chance)
        return terms.average(terms.counts[0] ** 2.0, [[1 - chance, chance]])[0]

    assert mean_square(1e-100) / 1e-100 == pytest.approx(k, rel=1e-11)
    for p in (0, 0.3, 1):
        found = mean_square(p + 1e-60j)
        assert found.real == pytest.approx(k * p + k * (k - 1) * p**2, rel=1e-11)
        assert found.imag / 1e-60 == pytest.approx(k + 2 * k * (k - 1) * p, rel=1e-9)


@pytest.mark.parametrize("outcomes", [[(0, 0), (1, 1)], [(0, 0), (1, 0), (1, 1)]])
def test_mpmath_numbers(outcomes):
    terms = Counts([Kind(np.array([0, 9]), outcomes)])
    with mpmath.workdps(40):
        each = mpmath.mpf(1) / len(outcomes)
        found = terms.average(terms.counts[1], [[each] * len(outcomes)])
        assert found[0] == 0
        assert abs(found[1] - 9 * each) < 1e-38


def test_too_many_combinations_are_refused_before_they_are_listed():
    with pytest.raises(TooManyCounts, match='closure="mean"'):
        Kind(np.array([10**5]), [(0, 0), (1, 0), (0, 1)])
    with pytest.raises(TooManyCounts):
        Counts([Kind(np.array([10**4]), [(0, 0), step]) for step in [(1, 0), (0, 1)]])


@pytest.mark.parametrize("compiled", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_flag_and_neighbours_that_cannot_have_every_outcome(compiled):
    rng, outcomes = np.random.default_rng(2), [(0, 0), (1, 0), (0, 1), (1, 1)]
    number = np.array([3, 0, 5, 1, 4])
    reach = rng.random((4, number.sum())) < 0.5
    reach[0] |= ~reach.any(axis=0)
    chances = rng.random(reach.shape) * reach
    chances /= chances.sum(axis=0)
    kind = Kind(number, outcomes, by_edge=True, reach=reach, flags=1)
    assert kind.law(chances).min() > 0, "only counts that can occur are listed"
    whole, given = kind.means(function(*kind.counts, kind.sites)[None], chances, compiled)

    def mean(site, laws):
        total = 0.0
        for drawn in product(range(4), repeat=laws.shape[1]):
            count, flag = sum((np.array(outcomes[n]) for n in drawn), np.zeros(2))
            total += laws[drawn, range(len(drawn))].prod() * function(count, min(flag, 1), site)
        return total

    for site, edges in enumerate(np.split(np.arange(number.sum()), np.cumsum(number)[:-1])):
        assert whole[0, site] == pytest.approx(mean(site, chances[:, edges]), rel=1e-12)
        for outcome, n in np.argwhere(reach[:, edges]):
            laws = chances[:, edges]
            laws[:, n] = np.eye(4)[outcome]
            assert given[0, outcome, edges[n]] == pytest.approx(mean(site, laws), rel=1e-12)
