"""The Perron root of homogeneous maps, alone, on maps whose root is known."""

import numpy as np
import pytest
from scipy.linalg import expm

from betac.solvers import ConvergenceError
from betac.solvers.numerics.diagnostics import recording
from betac.solvers.numerics.perron import perron
from betac.solvers.numerics.power_iteration import PowerStep, perron_of_map


def solved(apply, start, **options):
    def step(vector):
        image = apply(vector / vector.sum())
        new = image / image.sum()
        residual = np.abs(new - vector).max()
        return PowerStep(np.log(image.sum()), new, np.ones(len(new)), residual)

    found = perron_of_map(step, np.divide(start, np.sum(start)), 1e-12, **options)
    return np.exp(found.growth), found.image


def test_a_map_that_is_not_linear():
    """Births need both sexes, by the harmonic mean. The sexes are then as 2 to 1."""

    def two_sexes(x):
        return x / 2 + np.array([2, 1]) * x[0] * x[1] / x.sum()

    factor, mode = solved(two_sexes, [1, 9])
    assert factor == pytest.approx(1 / 2 + 2 / 3, rel=1e-11)
    assert mode == pytest.approx([2 / 3, 1 / 3], rel=1e-10)


def test_a_leslie_matrix_whose_plain_iteration_runs_in_a_cycle():
    """Bernardelli's beetles, with twice their fertility."""
    leslie = np.array([[0, 0, 12], [1 / 2, 0, 0], [0, 1 / 3, 0]])
    assert solved(leslie.dot, [1, 1, 1])[0] == pytest.approx(2 ** (1 / 3), rel=1e-11)


def test_a_small_gap_takes_few_steps():
    """A path is also bipartite, so that plain iteration would alternate for ever."""
    path = np.eye(30, k=1) + np.eye(30, k=-1)
    with recording() as record:
        factor, mode = solved(path.dot, np.arange(1, 31))
    assert factor == pytest.approx(2 * np.cos(np.pi / 31), rel=1e-11)
    sine = np.sin(np.arange(1, 31) * np.pi / 31)
    assert mode == pytest.approx(sine / sine.sum())
    assert record.work["power iteration"].iterations < 300


def test_a_faint_mode_that_outgrows_the_start_takes_over():
    factor, mode = solved(lambda x: x * [1, 1.01], [1, 1e-6])
    assert factor == pytest.approx(1.01, rel=1e-10)
    assert mode[0] < 1e-9


def test_both_searches_give_the_floquet_multiplier_of_two_seasons():
    """Each season alone makes both kinds shrink. For this monodromy, the trace is known."""
    summer = np.array([[-1.0, 3], [0, -1]])
    monodromy, half_trace = expm(summer) @ expm(summer.T), 1 + 3**2 / 2
    exact = np.exp(-2) * (half_trace + np.sqrt(half_trace**2 - 1))
    assert solved(monodromy.dot, [1, 1])[0] == pytest.approx(exact, rel=1e-11)
    assert perron(monodromy.dot, 2)[0] == pytest.approx(exact, rel=1e-11)


def test_slack_ends_the_search_early_only_far_from_1():
    matrix = np.random.default_rng(1).random((40, 40)) ** 8
    matrix /= np.linalg.eigvals(matrix).real.max()
    steps = []
    for factor in (1, 3):
        with recording() as record:
            found = solved((factor * matrix).dot, np.ones(40), slack=1e-3)[0]
        assert found == pytest.approx(factor, rel=1e-11 if factor == 1 else 1e-2)
        steps.append(record.work["power iteration"].iterations)
    assert steps[1] < steps[0] / 2


def test_a_map_without_a_mode_raises():
    with pytest.raises(ConvergenceError, match="does not settle"):
        solved(lambda x: np.array([1.0, 9] if x[0] > x[1] else [9.0, 1]), [1, 2])
