"""The grid, the batches, the seeds, failures and bad input, all within this process."""

import subprocess
import sys
from dataclasses import dataclass, field

import numpy as np
import pytest
from user_models import uau_sir

from betac import networks, solvers, validation
from betac.solvers import SweepError, sweep
from betac.solvers.sweeps.provenance import _described
from betac.theory import models
from betac.validation.simulation.runs import batch_size, simulate_batch

MODEL = models.uau_sis(lam=0.2, delta=0.3, mu=0.4, gamma=0.2)
DEGREES = networks.JointDegrees.power_law(2.5, low=3, high=12)
NETWORK = DEGREES.sample(150, rng=1)
SHORT = {"duration": 30, "workers": 1}


def test_each_point_is_the_call_that_its_labels_name():
    over = {"lam": [0.3, 0.1], "method": ["hmf", "mmca"], "mu": [0.2, 0.4, 0.6]}
    found = sweep(solvers.threshold, MODEL, NETWORK, over, workers=1)
    assert found.value.dims == ("lam", "method", "mu")
    assert found.lam.values.tolist() == [0.3, 0.1]
    for lam, method, mu in [(0.3, "hmf", 0.6), (0.1, "mmca", 0.2), (0.3, "mmca", 0.4)]:
        direct = solvers.threshold(MODEL.bind(lam=lam, mu=mu), NETWORK, method)
        assert found.value.sel({"lam": lam, "method": method, "mu": mu}) == direct.value
    assert (found.parameter, found.value.long_name) == ("beta", "beta_c")


def test_a_network_function_has_axes_of_its_own():
    found = sweep(
        solvers.threshold, models.sis(), networks.JointDegrees.regular, {"mu": [0.4], "k": [4, 8]}
    )
    np.testing.assert_allclose(found.value, [[0.1, 0.05]])


def test_results_give_their_own_fields():
    over = {"beta": [0.05, 0.4]}
    states = sweep(solvers.steady_state, MODEL, DEGREES, over)
    assert states.infected[0] == 0 < states.infected[1] < states.aware[1]
    sir = uau_sir.bind(**MODEL.values)
    assert sweep(solvers.steady_state, sir, DEGREES, over).final_size[1] > 0.5
    assert sweep(validation.simulate, sir, NETWORK, over, rng=1, **SHORT).final_size[1] > 0.5


def test_a_cross_check_gives_the_simulation_and_each_method():
    options = {"methods": ["hmf"], "precision": 0.1, "rng": 1, "workers": 1}
    point = sweep(validation.cross_check, MODEL, NETWORK, {"lam": [0.2]}, **options).squeeze()
    assert point.low < point.value < point.high
    assert point.hmf == solvers.threshold(MODEL, NETWORK, "hmf").value
    assert point.verdict.item() in ("agrees", "differs", "inconclusive")


def test_a_kind_of_result_declares_its_further_fields():
    @dataclass
    class Growth:
        number: float
        method: str
        hidden: float = 0.0
        sweep_fields = ("number",)

    found = sweep(lambda model, _: Growth(model.values["mu"], "own"), MODEL, DEGREES, {"mu": [0.1]})
    assert list(found) == ["number", "error"]
    assert (found.number.item(), found.method) == (0.1, "own")


def test_a_new_field_changes_the_digest_only_where_it_is_used():
    cause = MODEL.structure.stages[0][0].causes[0]
    own = {name: getattr(cause, name) for name in ("kind", "rate", "layer", "by", "level")}

    @dataclass(frozen=True)
    class Cause(type(cause)):
        __module__ = "betac.later"
        delays: tuple = field(default_factory=tuple)

    assert _described(Cause(**own), ()) == _described(cause, ())
    assert _described(Cause(**own, delays=(1,)), ()) != _described(cause, ())


def test_measure_chooses_what_is_kept():
    arguments = solvers.trajectory, MODEL, DEGREES, {"beta": [0.3]}
    with pytest.raises(SweepError, match="measure="):
        sweep(*arguments)
    found = sweep(*arguments, measure=lambda path: {"peak": path.infected.max()})
    assert found.peak == solvers.trajectory(MODEL.bind(beta=0.3), DEGREES).infected.max()


def test_a_result_named_like_an_axis_is_kept_apart(tmp_path):
    call = solvers.steady_state, MODEL.bind(beta=0.0), DEGREES, {"infected": [0.1, 0.5]}
    found = sweep(*call, checkpoint=tmp_path / "kept")
    assert found.infected.values.tolist() == [0.1, 0.5]
    assert found.result_infected.max() < 1e-8
    assert sweep(*call, checkpoint=tmp_path / "kept").identical(found)


def test_twenty_replicas_a_point_fill_the_lanes():
    sizes = []

    def batch(bound, *rest, **options):
        sizes.append(len(bound))
        return simulate_batch(bound, *rest, **options)

    def spy(model, network, duration, replicas):
        raise AssertionError("called point by point")

    spy.batch, spy.batch_size = batch, batch_size
    over = {"beta": np.linspace(0, 0.5, 4), "lam": [0.1, 0.2, 0.3]}
    found = sweep(spy, MODEL, NETWORK, over, replicas=20, **SHORT)
    assert sizes == [3, 3, 3, 3]
    assert found.infected[0].max() < 0.01 and found.infected[-1].min() > 0.2


def test_the_recorded_seed_repeats_a_sweep_and_points_are_independent():
    def chance(model, network, rng):
        return rng.random()

    over = {"beta": np.linspace(0, 1, 50)}
    for rng in (None, np.random.default_rng(5), 5):
        found = sweep(chance, MODEL, NETWORK, over, rng=rng)
        assert len(set(found.value.values)) == 50
        assert sweep(chance, MODEL, NETWORK, over, rng=int(found.seed)).identical(found)
    assert (sweep(chance, MODEL, NETWORK, over, rng=6).value != found.value).all()


def test_each_draw_is_a_new_network_that_serves_the_whole_grid():
    over = {"mu": [0.2, 0.4], "n": [100]}
    found = sweep(solvers.threshold, models.sis(), DEGREES.sample, over, draws=3, rng=1).squeeze()
    assert len(set(found.network.values.ravel())) == len(set(found.value[0].values)) == 3
    np.testing.assert_allclose(found.value[1], 2 * found.value[0])


def test_a_failed_point_has_its_reason_and_spares_its_batch():
    def measure(run):
        return {"infected": run.infected, "ratio": 1 / float(run.model.values["beta"])}

    over = {"beta": [0.0, 1.5, 0.5]}
    with pytest.warns(RuntimeWarning, match="2 of 3 points failed"):
        found = sweep(
            validation.simulate, MODEL, NETWORK, over, replicas=8, measure=measure, rng=1, **SHORT
        )
    assert "ZeroDivisionError" in found.error[0].item()
    assert "between 0 and 1" in found.error[1].item()
    assert np.isnan(found.infected[:2]).all() and found.infected[2] > 0.2 and found.error[2] == ""


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"over": {}}, "over maps names"),
        ({"over": {"lamda": [0.1]}}, "Did you mean 'lam'"),
        ({"over": {"lam": 0.1}}, "must be a list"),
        ({"over": {"lam": []}}, "no values"),
        ({"over": {"lam": [0.1, 0.1]}}, "repeats a value"),
        ({"over": {"lam": [0.1, "a"]}}, "all numbers or all text"),
        ({"over": {"lam": [np.nan]}}, "NaN"),
        ({"over": {"lam": range(10**30)}}, "beyond the limit"),
        ({"over": dict.fromkeys(["lam", "mu", "delta"], range(10**4))}, "beyond the limit"),
        ({"over": {"method": ["hmf"]}, "method": "hmf"}, "both an axis and a fixed option"),
        ({"methd": "hmf"}, "Did you mean 'method'"),
        ({"mu": 0.1}, r"model.bind\(mu="),
        ({"draws": 3}, "draws needs a function"),
        ({"workers": 0}, "workers must be"),
        ({"executor": "dask"}, "executor must be"),
        ({"rng": -1}, "rng must be"),
        ({"function": "threshold"}, "takes a function first"),
        ({"network": "edges.txt"}, "must be a Multiplex"),
        ({"network": lambda: 3}, "gave a int"),
        ({"model": models.uau_sis()}, "Every point failed.*no value for delta"),
    ],
)
def test_bad_input_is_refused_by_name(change, message):
    good = {"function": solvers.threshold, "model": MODEL, "network": DEGREES}
    with pytest.raises(SweepError, match=message):
        sweep(**good | {"over": {"lam": [0.1]}} | change)


@pytest.mark.slow
def test_importing_the_solvers_loads_no_heavy_library():
    heavy = "{'xarray', 'pandas', 'dask', 'numba', 'matplotlib', 'loky'}"
    code = f"import sys, betac.solvers; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
