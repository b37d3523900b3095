"""What must hold for any declaration. BETAC_SEEDS=0:2000 runs more of them."""

import numpy as np
import pytest
from printed_threshold import assert_printed_threshold
from random_models import cases, disguised, random_model, random_network, renumbered

from betac import solvers, theory
from betac.solvers.inputs.needs import needs
from betac.theory import MethodError
from betac.theory.methods.registry import method_named

pytestmark = pytest.mark.filterwarnings(
    "ignore:aware=.* does nothing", "ignore:Left without the disease"
)


#: The limits that the manual states beyond a method's features, by the words of their refusals.
LIMITS = (
    "master gives no threshold for rates that depend on the time",
    "A fraction rule on the mean share can switch on and off without end",
    "a share is stuck where the rate",
)


@pytest.fixture
def answer(record_property):
    """The result, or None for a refusal, which the summary of the run counts.

    A method may refuse only what its features or `LIMITS` leave out. Any other error fails.
    """

    def answer(function, model, network, method, **options):
        try:
            return function(model, network, method, **options)
        except MethodError as refusal:
            lacking = method_named(method).why_not(model.structure, needs(model, network))
            reason = lacking or next((words for words in LIMITS if words in str(refusal)), None)
            if reason is None:
                raise
            record_property("refusal", reason)
            return None

    return answer


@pytest.mark.parametrize(("seed", "method"), cases("names"))
def test_names_orders_and_idle_causes_change_nothing(seed, method, answer):
    model, network = random_model(seed), random_network(seed, 5)
    (other, names), (shuffled, order) = disguised(model, seed), renumbered(network, seed)
    both = ((model, network), (other, shuffled))
    first, second = (answer(solvers.threshold, *each, method) for each in both)
    assert (first is None) == (second is None)
    if first is not None:
        assert first.value >= 0
        assert second.value == pytest.approx(first.value, rel=1e-5)
    start = {"infected": 0.1, "aware": 0.3, "duration": 3, "points": 2}
    first, second = (answer(solvers.trajectory, *each, method, **start) for each in both)
    assert (first is None) == (second is None)
    if first is not None:
        assert first.probabilities.min() >= 0
        assert first.probabilities.sum(axis=-1) == pytest.approx(1)
        assert second.final_size == pytest.approx(first.final_size, abs=1e-7)
        for state in model.states:
            moved = first.by_node(state)[:, order]
            assert second.by_node(names[state]) == pytest.approx(moved, abs=1e-7)


@pytest.mark.parametrize(("seed", "method"), cases("steady"))
def test_a_steady_state_is_where_the_equations_stay(seed, method, answer):
    model, network = random_model(seed), random_network(seed, 5)
    found = answer(solvers.steady_state, model, network, method)
    if found is None:
        return
    assert found.probabilities.min() >= 0
    assert found.probabilities.sum(axis=-1) == pytest.approx(1)
    assert (found.final_size is None) == model.endemic
    assert model.endemic or found.infected - 1e-9 <= found.final_size <= 1 + 1e-9
    # A state that was solved for, and not followed through time, holds no correlations.
    whole = found.point is not None or method in ("hmf", "mmca")
    if whole and found.period == 1 and theory.time not in model.structure.observables:
        later = solvers.trajectory(model, network, method, start=found, duration=2, points=2)
        assert np.abs(later[-1].probabilities - found.probabilities).max() < 1e-4


@pytest.mark.parametrize(("seed", "method"), cases("printed"))
def test_the_printed_threshold_is_the_solver_s(seed, method, answer):
    answer(assert_printed_threshold, random_model(seed), random_network(seed, 5), method)
