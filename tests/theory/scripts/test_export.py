"""The exported programs run without betac, and give the solver's numbers."""

import ast
import re
import shutil
import subprocess
from functools import cache
from itertools import accumulate

import networkx as nx
import numpy as np
import pytest
import sympy as sp
from exported import fields, in_octave, loaded, needs_octave
from scipy.io import loadmat, savemat

from betac import solvers, theory
from betac.cli import main
from betac.networks import ActivityDriven, Groups, JointDegrees, Layer, Multiplex, Snapshots
from betac.theory import Model, Transition, contact, k1, models, sender, share, spontaneous, time

TALK, TOUCH = nx.wheel_graph(7), nx.circulant_graph(7, [2])
TOUCH.add_edges_from([(0, 1), (0, 3)])
ARCS = nx.DiGraph()
ARCS.add_weighted_edges_from((n, (n + step) % 7, 0.3 + n / 10) for n in range(7) for step in (1, 3))
PLAIN = Multiplex(awareness=TALK, contact=TOUCH, nodes=range(7))
TABLE = JointDegrees({(2, 3): 0.5, (4, 1): 0.3, (5, 6): 0.2})
VALUES = {"beta": 0.3, "mu": 0.4, "lam": 0.35, "delta": 0.3, "gamma": 0.25, "alpha": 0.4, "J": 1.5}
DURATION = 3


def bound(model):
    return model.bind(**{n: VALUES.get(n, 0.2) for n in model.parameters if n not in model.values})


def with_contacts(layer):
    return Multiplex(awareness=TALK, contact=layer, nodes=range(7))


def own(rate, recovery):
    """Its names are taken in Python or MATLAB, and must not end a comment."""
    moves = [
        Transition("well", 'ill"""\n', contact(rate, layer="contact", by='ill"""\n')),
        Transition('ill"""\n', "well", spontaneous(recovery)),
    ]
    return Model(states=("well", 'ill"""\n'), infected='ill"""\n', transitions=moves, name='"""\\')


beta, p, end = sp.symbols("beta p end")
lockdown = sp.Piecewise((beta / 2, (time > 1) & (share(by='ill"""\n') > 0.1)), (beta, True))
well = theory.neighbours(layer="contact", by="well")
everyone = theory.neighbours(layer="awareness", by=["well", 'ill"""\n'])
heard = theory.neighbours(layer="awareness", by='ill"""\n')
WEIGHTED = with_contacts(Layer(ARCS, weight=True, directed=True))
GROUPS = Multiplex(
    awareness=TALK,
    contact=TOUCH,
    groups=Groups([(0, 1), (1, 2, 3), (2, 4, 5), (3, 5), (0, 2, 4, 5)]),
    nodes=range(7),
)
IN_GROUPS = Model(
    states=("S", "I"),
    infected="I",
    transitions=[
        Transition("S", "I", theory.group(beta, layer="groups", by="I")),
        Transition("I", "S", spontaneous(0.4)),
    ],
)
prevalence = share(by='ill"""\n')
kinks = sp.Min(prevalence, 0.2) + sp.Abs(prevalence - 0.5) + sp.Mod(prevalence + 0.4, 1)
CASES = {
    "self_awareness": (models.self_awareness(m=0.2), "mmca", PLAIN),
    "nie": (models.heterogeneous_response(), "hmf", TABLE),
    "rule_by_degree": (models.lacs(gamma=0.3), "hmf", TABLE),
    "rule_by_node": (models.heterogeneous_lacs(), "mmca", PLAIN),
    "risk_by_node": (models.risk_perception(), "mmca", PLAIN),
    "risk_by_degree": (models.risk_perception(), "hmf", TABLE),
    "two_routes": (models.two_diseases(), "mmca", PLAIN),
    "branching": (models.vaccination(), "mmca", PLAIN),
    "arcs": (models.sirs(), "mmca", WEIGHTED),
    "activity": (models.sis(), "mmca", with_contacts(ActivityDriven(np.arange(1, 8) / 9, links=2))),
    "snapshots": (models.sis(), "mmca", with_contacts(Snapshots([TALK, nx.cycle_graph(7)]))),
    "names": (
        own(beta * p / sender(k1), sp.Min(end, sp.Symbol("λ") / k1)).bind(p=np.arange(1, 8) / 7),
        "mmca",
        PLAIN,
    ),
    "sure_count": (own(beta, 0.2 + 0.1 * well), "mmca", PLAIN),
    "sure_and_random_counts": (own(beta, (1 + well) / (1 + everyone)), "mmca", PLAIN),
    "lockdown": (own(lockdown, 1), "mmca", PLAIN),
    "seasons": (own(beta * (1 + sp.cos(time) / 2), 1 + sp.sin(time) / 3), "mmca", PLAIN),
    "kinks": (own(beta * kinks, sp.Max(0.3, prevalence)), "mmca", PLAIN),
    "groups_by_node": (IN_GROUPS.discretised(1), "mmca", GROUPS),
    "groups_by_degree": (IN_GROUPS, "hmf", JointDegrees.of(GROUPS)),
    "news_in_groups": (models.group_awareness(), "mmca", GROUPS),
    "two_counts": (models.risk_perception(layer="awareness"), "mmca", PLAIN),
    "two_counts_by_degree": (
        models.risk_perception(layer="awareness"),
        "hmf",
        JointDegrees.of(PLAIN),
    ),
    "counts_and_weights": (models.risk_perception(), "mmca", WEIGHTED),
    "counts_and_senders": (own(beta / (sender(k1) + heard), 0.4), "mmca", WEIGHTED),
    "senders_by_degree": (own(beta / (sender(k1) + k1), 0.4), "hmf", TABLE),
}
WITHOUT_A_FORMULA = {"snapshots", "lockdown"}


@cache
def solved(name):
    """The model, the first and the last states of a trajectory, and the threshold."""
    model, method, network = CASES[name]
    model = bound(model)
    path = solvers.trajectory(model, network, method, duration=DURATION, infected=0.3, points=2)
    found = None if name in WITHOUT_A_FORMULA else solvers.threshold(model, network, method)
    return model, path.probabilities[0], path.probabilities[-1], found


def tolerance(name):
    """Fixed steps of 0.01 in continuous time pass over the jump of the lockdown."""
    return {
        "abs": 1e-3
        if name == "lockdown"
        else 1e-6
        if solved(name)[0].clock == "continuous"
        else 1e-12
    }


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_numpy_script(name):
    (_, method, network), (model, first, last, found) = CASES[name], solved(name)
    source = theory.export(model, method, network=network)
    imports = [n for n in ast.walk(ast.parse(source)) if isinstance(n, ast.Import | ast.ImportFrom)]
    assert {getattr(n, "module", None) or n.names[0].name for n in imports} <= {
        "numpy",
        "math",
        "types",
    }
    script = {}
    exec(source, script)
    given = (fields(network), DURATION)
    assert script["run"](first, *given) == pytest.approx(last, **tolerance(name))
    assert ("threshold" in script) == (found is not None)
    if found is not None:
        value = script["threshold"](found.disease_free.probabilities, given[0])
        assert value == pytest.approx(found.value, rel=1e-9)


@pytest.mark.slow
@needs_octave
def test_the_matlab_functions(tmp_path):
    lines = ["exact = odeset('RelTol', 1e-8, 'AbsTol', 1e-10);"]
    for name, (_, method, network) in CASES.items():
        model, first, _, found = solved(name)
        source = theory.export(model, method, "matlab", network=network, name=f"f_{name}")
        (tmp_path / f"f_{name}.m").write_text(source)
        given = fields(network)
        if isinstance(given.get("contact"), list):
            given["contact"] = np.array([*given["contact"], None], object)[:-1]
        free = first if found is None else found.disease_free.probabilities
        data = {"p": first, "free": free, "net": given, "par": {}}
        savemat(tmp_path / f"{name}.mat", data)
        lines.append(f"load {name}.mat; f = @(t, p) f_{name}(t, p, net, par);")
        if model.clock == "discrete":
            lines.append(f"for t = 0:{DURATION - 1}, p = f(t, p); end")
        else:
            lines.append(f"[~, y] = ode45(f, [0, {DURATION}], p(:), exact); p(:) = y(end, :);")
        lines.append(f"last_{name} = p;")
        if found is not None:
            lines.append(f"[~, value_{name}] = f(0, free);")
    (tmp_path / "drive.m").write_text("\n".join([*lines, "save -v7 out.mat last_* value_*"]))
    done = subprocess.run(
        ["octave-cli", "-qf", "drive.m"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    results = loadmat(tmp_path / "out.mat")
    for name in CASES:
        _, _, last, found = solved(name)
        assert results[f"last_{name}"] == pytest.approx(last, **tolerance(name)), name
        if found is not None:
            assert results[f"value_{name}"].item() == pytest.approx(found.value, rel=1e-9), name


@pytest.mark.parametrize(
    ("file", "start"),
    [("sis.py", '"""The het'), ("my_sis.m", "function [next, threshold] = my_sis(")],
)
def test_the_command_writes_either_language(file, start, tmp_path):
    assert not main(["derive", "sis", "mu=0.4", "--export", str(tmp_path / file)])
    assert (tmp_path / file).read_text().startswith(start)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.export(models.sis(), "pair"), 'Use method="hmf" or method="mmca"'),
        (lambda: theory.export(models.sis(), "mmca", "matlap"), "Did you mean 'matlab'"),
        (lambda: theory.export(models.sis(), "mmca", "matlab", name="my-sis"), "underscores"),
        (lambda: theory.export(models.group_awareness(), "hmf"), "size of the groups.*network="),
        (lambda: theory.export(own(beta * sp.erf(k1), 1)), "erf has no counterpart"),
    ],
)
def test_refusals_name_the_cause(call, message):
    with pytest.raises(theory.ModelError, match=message):
        call()


@pytest.mark.parametrize("discrete", [False, True])
def test_a_count_that_is_sure_without_the_disease(discrete):
    model = own(beta, 0.2 + 0.1 * well)
    script = loaded(model.discretised(1) if discrete else model)
    value = script["threshold"](np.tile([1.0, 0], (5, 1)), {"contact": 1 - np.eye(5)})
    assert value == pytest.approx((0.2 + 0.1 * 4) / 4)


def test_two_counts_are_exported_by_degree():
    script = loaded(models.risk_perception(layer="awareness", J=3, mu=0.4), "hmf")
    shared = {"P": [1.0], "k1": [4], "k2": [4], "k_1_2": [4], "k_1": [0], "k_2": [0]}
    assert script["threshold"](np.array([[1.0, 0]]), shared) == pytest.approx(0.1 * np.exp(3 / 4))


@pytest.mark.slow
@pytest.mark.parametrize("labelled", [False, True])
def test_values_by_node_become_defaults(labelled, tmp_path):
    graph, mu = nx.path_graph(40), np.linspace(1e-5, 0.9, 40)
    matrix, network = nx.to_numpy_array(graph), Multiplex.identical(graph)
    model = models.sis(mu=dict(reversed(list(enumerate(mu)))) if labelled else mu, beta=0.1)
    options = {"network": network} if labelled else {}
    right = 1 / np.linalg.eigvals(matrix / mu[:, None]).real.max()
    healthy = np.tile([1.0, 0], (40, 1))
    found = loaded(model, **options)["threshold"](healthy, {"contact": matrix})
    assert found == pytest.approx(right)
    if shutil.which("octave-cli"):
        (tmp_path / "f.m").write_text(theory.export(model, "mmca", "matlab", name="f", **options))
        savemat(tmp_path / "in.mat", {"p": healthy, "net": {"contact": matrix}})
        call = "load in.mat; [~, x] = f(0, p, net); printf('%.15g', x)"
        done = subprocess.run(
            ["octave-cli", "-qf", "--eval", call], cwd=tmp_path, capture_output=True, text=True
        )
        assert float(done.stdout) == pytest.approx(right)


def test_values_by_label_need_the_order_of_the_nodes():
    with pytest.warns(UserWarning, match="network="):
        script = loaded(models.sis(mu={"a": 0.1, "b": 0.4}))
    given = np.tile([1.0, 0], (2, 1)), {"contact": 1 - np.eye(2)}
    with pytest.raises(ValueError, match="mu has no value"):
        script["threshold"](*given)
    assert script["threshold"](*given, {"mu": [0.1, 0.4]}) == pytest.approx(0.2)


COMPLETE = np.tile([1.0, 0], (5, 1)), {"contact": 1 - np.eye(5)}
GREEK = own(beta * p, sp.Symbol("μ")).bind(μ=0.4, p=1)


@pytest.mark.parametrize("given", [{"μ": 0.8, "p": 0.5}, {"mu": 0.8, "p_": 0.5}])
def test_a_parameter_has_the_model_s_name_and_the_script_s(given):
    assert loaded(GREEK)["threshold"](*COMPLETE, given) == pytest.approx(0.8 / (4 * 0.5))


def test_an_unknown_parameter_is_refused():
    script = loaded(models.sis(beta=0.3, mu=0.4))
    with pytest.raises(ValueError, match=r"no parameter 'nu'\. Use beta, mu"):
        script["change"](0, *COMPLETE, {"nu": 0.8})
    with pytest.raises(ValueError, match="no parameter 'nu'"):
        script["threshold"](*COMPLETE, {"nu": 0.8})


@pytest.mark.slow
@needs_octave
def test_the_names_of_parameters_in_matlab(tmp_path):
    commands = (
        "[~, own] = equations(0, p, net, struct('μ', 0.8, 'p', 0.5));"
        "[~, spelt] = equations(0, p, net, struct('mu', 0.8, 'p_', 0.5));"
        "try, equations(0, p, net, struct('nu', 1)); catch, refusal = lasterr; end"
    )
    source = theory.export(GREEK, "mmca", "matlab")
    found = in_octave(tmp_path, source, commands, p=COMPLETE[0], net=COMPLETE[1])
    assert [found["own"].item(), found["spelt"].item()] == pytest.approx([0.4, 0.4])
    assert "no parameter nu" in found["refusal"].item()


@pytest.mark.slow
def test_a_schedule_of_52_weeks_stays_within_matlab_s_nesting(tmp_path):
    rates = np.arange(1, 53) / 100
    weeks = [(rate, time % 364 < 7 * week) for week, rate in enumerate(rates[:-1], 1)]
    model = own(beta * sp.Piecewise(*weeks, (rates[-1], True)), 0).bind(beta=1)
    source = theory.export(model, "mmca", "matlab")
    brackets = re.findall(r"[][(){}]", re.sub("%.*", "", source))
    assert max(accumulate(1 if sign in "([{" else -1 for sign in brackets)) <= 32
    half, right = np.full((5, 2), 0.5), 0.5 * 4 * 0.5 * rates
    change = loaded(model)["change"]
    assert [change(7 * n + 3, half, COMPLETE[1])[0, 1] for n in range(52)] == pytest.approx(right)
    if shutil.which("octave-cli"):
        commands = "for n = 1:52, y = equations(7 * n - 4, p, net); found(n) = y(1, 2); end"
        found = in_octave(tmp_path, source, commands, p=half, net=COMPLETE[1])["found"]
        assert found.ravel() == pytest.approx(right)
