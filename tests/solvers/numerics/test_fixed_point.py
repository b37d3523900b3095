"""The solver for fixed points, alone, on maps whose roots are known."""

import mpmath
import numpy as np
import pytest
from scipy.special import lambertw

from betac.solvers import ConvergenceError
from betac.solvers.numerics.diagnostics import recording
from betac.solvers.numerics.fixed_point import BlockNorm, fixed_point, weighted_fixed_point


def final_size(number):
    """Kermack and McKendrick's relation. Its root 0 repels if the number is above 1."""
    return lambda blocks: [-np.expm1(-number * blocks[0])]


def h_equation(albedo, x):
    nodes = (np.arange(len(x)) + 0.5) / len(x)
    return 1 - albedo / 2 * np.mean(nodes[:, None] / (nodes[:, None] + nodes) / x, axis=1)


def weighted(update, size):
    def with_weights(point):
        image = update(point)
        return image, BlockNorm([size]).weights(point, image)

    return with_weights


@pytest.mark.parametrize("start", [1, 1e-3, 1e-11])
@pytest.mark.parametrize("number", [1.001, 1.1, 2, 20])
def test_the_repelling_root_is_left_from_any_start(number, start):
    (found,) = fixed_point(final_size(number), [np.full(1, start)])
    exact = 1 + lambertw(-number * np.exp(-number)).real / number
    assert found[0] == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize("distance", [1e-3, 1e-6, 1e-9])
def test_both_sides_of_a_transcritical_bifurcation(distance):
    def solved(gain):
        return fixed_point(lambda x: [gain * x[0] / (1 + gain * x[0])], [np.ones(1)])[0][0]

    assert solved(1 / (1 - distance)) == pytest.approx(distance, rel=1e-14 / distance, abs=0)
    assert solved(1 - distance) == 0


@pytest.mark.parametrize(("start", "root"), [(1, 0.8), (0.21, 0.8), (0.19, 0)])
def test_a_bistable_map_keeps_to_the_side_of_its_start(start, root):
    def allee(blocks):
        (x,) = blocks
        return [x + 0.1 * x * (x - 0.2) * (0.8 - x)]

    assert fixed_point(allee, [np.full(1, start)])[0][0] == pytest.approx(root, abs=1e-12)


def test_a_root_around_which_the_iteration_alternates():
    (found,) = fixed_point(lambda x: [3.3 * x[0] * (1 - x[0])], [np.full(1, 0.6)])
    assert found[0] == pytest.approx(1 - 1 / 3.3, rel=1e-13)


def test_a_faint_part_that_grows_is_not_left_at_0():
    gains = np.array([2, 1.5])
    (found,) = fixed_point(lambda x: [gains * x[0] / (1 + gains * x[0])], [np.array([1, 1e-20])])
    assert found == pytest.approx(1 - 1 / gains, rel=1e-12)


def test_each_block_has_its_own_digits_and_shape():
    def update(blocks):
        return [(blocks[0] + 0.5) / 2, (blocks[1] + 1e-10) / 2, blocks[2] / 2]

    large, small, dead = fixed_point(update, [np.ones((2, 3)), np.ones(1), np.ones(2)])
    assert large == pytest.approx(np.full((2, 3), 0.5), rel=1e-13)
    assert small[0] == pytest.approx(1e-10, rel=1e-12, abs=0)
    assert not dead.any()


@pytest.mark.parametrize("period", [1, 6])
def test_chandrasekhar_s_h_equation(period):
    """The mean of H is 2 (1 - √(1 - c))/c, also under the midpoint rule. The unknown is 1/H."""
    albedo = 0.99
    with recording() as record:
        update = weighted(lambda x: h_equation(albedo, x), 200)
        found = weighted_fixed_point(update, np.ones(200), period=period)
    assert np.mean(1 / found) == pytest.approx(2 * (1 - np.sqrt(1 - albedo)) / albedo, rel=1e-10)
    assert record.work["Anderson"].iterations < 60 and not record.fallbacks


@pytest.mark.parametrize("albedo", 1 - np.geomspace(1e-3, 1e-8, 11))
def test_next_to_a_fold_the_attracting_root_is_not_leapt_over(albedo):
    """The second root of the H-equation has the mean 2 (1 + √(1 - c))/c, and repels."""
    (found,) = fixed_point(lambda x: [h_equation(albedo, x[0])], [np.ones(200)])
    assert np.mean(1 / found) == pytest.approx(2 * (1 - np.sqrt(1 - albedo)) / albedo, rel=1e-9)


@pytest.mark.parametrize("complex_steps", [True, False])
def test_newton_s_method_takes_over_and_says_so(complex_steps):
    """Jacobi's iteration for -u'' = 1 between two ends at 0, whose solution is a parabola."""
    places = np.arange(1, 60) / 60

    def jacobi(u):
        return (np.append(u[1:], 0) + np.append(0, u[:-1]) + 1 / 60**2) / 2

    with recording() as record:
        found = weighted_fixed_point(
            weighted(jacobi, 59), np.ones(59), patience=2, complex_steps=complex_steps
        )
    assert found == pytest.approx(places * (1 - places) / 2, rel=1e-10)
    assert record.work["Newton-Krylov"].iterations > 0
    assert "Newton" in record.fallbacks[0]


def test_fifty_digits():
    with mpmath.workdps(50):
        start = [np.array([mpmath.mpf(1)])]
        (found,) = fixed_point(lambda x: [np.array([mpmath.exp(-x[0][0])])], start)
        assert abs(found[0] - mpmath.lambertw(1)) < 1e-45


def test_a_map_without_a_root_raises_soon():
    calls = []

    def flip(blocks):
        calls.append(1)
        return [np.where(blocks[0].real > 0.5, 0.2, 0.8) + 0 * blocks[0]]

    with pytest.raises(ConvergenceError, match="residual"):
        fixed_point(flip, [np.ones(1)])
    assert len(calls) < 300
