"""Each command prints what the library computes."""

from importlib.metadata import version
from pathlib import Path

import pytest
import user_models

from betac import networks, solvers, theory, validation
from betac.theory import models

UAU = "uau_sis lam=0.15 delta=0.6 mu=0.4 gamma=0.1"
MODEL = models.uau_sis(lam=0.15, delta=0.6, mu=0.4, gamma=0.1)
REGULAR = networks.JointDegrees.regular(6)


def test_version_and_help(betac):
    assert betac("--version") == f"betac {version('betac')}\n"
    for command in ("models", "derive", "threshold", "check", "info", "sweep", "validate"):
        assert command in betac("") and f"example:\n  betac {command}" in betac(f"{command} --help")


def test_models(betac):
    assert [entry["model"] for entry in betac("models --json")] == models.__all__
    assert "response=positive" in betac("models")
    assert models.lacs(strict=True).table() in betac("models lacs strict=true --plot m.svg")
    assert "<svg" in Path("m.svg").read_text()


@pytest.mark.slow
def test_derive(betac):
    found = theory.derive(models.heterogeneous_response(), "hmf")
    assert betac("derive heterogeneous_response --plot d.pdf") == f"{found}\n"
    assert betac("derive heterogeneous_response --latex") == found.latex() + "\n"
    assert betac("derive sis --standalone --plot t.png").startswith(r"\documentclass")
    assert Path("d.pdf").read_bytes()[:4] == b"%PDF" and Path("t.png").read_bytes()[1:4] == b"PNG"
    assert r"\mu" in betac("derive sis --json")["threshold"]["latex"]
    assert r"\mu" not in betac("derive sis mu=0.5 --json")["threshold"]["latex"]
    assert betac("derive heterogeneous_lacs contact_measure=core --json")["method"] == "mmca"
    assert "cubic" in betac("derive lacs strict=true --method lattice")


@pytest.mark.parametrize(
    "line",
    [
        f"{UAU} --regular 6",
        "--regular 6 UAU-SIS λ=0.15 δ=3/5 --method hmf μ=0.4 γ=1e-1",
        "uau_sis lambda=.15 delta=.6 \N{MICRO SIGN}=.4 gamma=.1 --regular=6",
    ],
)
def test_parameters_in_any_spelling_and_order(betac, line):
    assert betac(f"threshold {line} --json")["value"] == solvers.threshold(MODEL, REGULAR).value


def test_the_options_of_models_and_of_threshold(betac):
    def found(words):
        return betac(f"threshold {words} --regular 6 --json")

    assert found("sis clock=continuous mu=3")["value"] == pytest.approx(0.5)
    assert found("sis clock=continuous mu=3 dt=0.1")["clock"] == "discrete"
    assert found("sis beta=0.1 parameter=μ")["value"] == pytest.approx(0.6)
    assert found("sis mu=0.4 digits=30")["digits"] == "0.0" + "6" * 29 + "7"
    assert len(found("lacs alpha=0.3 delta=0.8 mu=0.6")["branches"]) == 2
    assert betac("threshold sis mu=0.4 --regular 0 --json")["value"] is None


def test_a_model_of_ones_own(betac):
    Path("neighbour.py").write_text("NAME = 'continuous'")
    Path("mine.py").write_text(
        "from betac.theory import models\nfrom neighbour import NAME\nprint('noise')\n"
        "def make(mu=1):\n    return models.sis(clock=NAME, mu=mu)"
    )
    assert betac("threshold mine.py:make mu=3 --regular 6 --json")["value"] == pytest.approx(0.5)
    words = "λ=0.15 δ=0.6 μ=0.4 γ=0.1 η=0.5 --regular 6 --json"
    expected = solvers.threshold(user_models.uau_seis.bind(**MODEL.values, eta=0.5), REGULAR)
    assert betac(f"threshold {user_models.__file__}:uau_seis {words}")["value"] == expected.value


def test_every_way_to_give_a_network(betac):
    Path("both.csv").write_text("from,to,layer\na,b,online\na,b,lunch\nb,c,lunch\n")
    Path("a=1.txt").write_text("a b\n")
    Path("timed.txt").write_text("0 a b\n1 b c\n")
    Path("degrees.csv").write_text("k1;k2;p\n2;3;0,75\n8;5;0,25\n")
    files = networks.read("both.csv", awareness="online", contact="lunch")
    law = networks.JointDegrees.power_law
    for line, expected in {
        "both.csv --awareness ONLINE --contact lunch": files,
        "--awareness a=1.txt --contact timed.txt contact.columns=time,source,target": files,
        "both.csv --awareness online --contact lunch --complete": files.completed(),
        "both.csv --contact lunch --identical": networks.Multiplex.identical(files.contact),
        "--degrees degrees.csv": networks.JointDegrees({(2, 3): 0.75, (8, 5): 0.25}),
        "--power-law 2.5 low=4 high=31 coupling=0.5": law(2.5, low=4, high=31, coupling=0.5),
        "--power-law 3 mean=5 --nodes 4e2 --seed 2": law(3, mean=5, n=400).sample(400, rng=2),
        "--erdos-renyi 4": networks.JointDegrees.poisson(4, coupling="independent"),
        "--ring --nodes 9": networks.Multiplex.identical(networks.ring(9)),
    }.items():
        assert betac(f"info {line} --json")["fingerprint"] == expected.fingerprint, line
    more = betac("info --erdos-renyi 4 --nodes 100 --extra-links 30 --json")
    assert more["awareness"]["edges"] - 30 == more["contact"]["edges"] == more["shared_edges"]


@pytest.mark.slow
def test_check_prints_formulas_and_numbers_and_can_set_the_exit_code(betac):
    line = f"check {UAU} --regular 6 --nodes 200 precision=0.05"
    expected = validation.cross_check(MODEL, REGULAR.sample(200, rng=0), precision=0.05, rng=0)
    printed = betac(f"{line} --plot c.png")
    assert "β_c = μ/Λ_max(H)" in printed and repr(expected) in printed and Path("c.png").exists()
    found = betac(f"{line} --method hmf --exit-code --json prevalence=0.2,0.3 --plot c.svg", code=3)
    assert found["simulated"]["interval"] == list(expected.simulated.interval)
    assert found["prevalence"]["values"] == [0.2, 0.3]
    own = f"{line} --exit-code --method '' claims={expected.simulated.value}"
    assert betac(f"{own} tolerance=0.2").endswith("agrees\n")
    assert betac(f"{own} tolerance=0.0001", code=4).endswith("inconclusive\n")


@pytest.mark.slow
def test_check_runs_on_a_real_file(betac, hiv1):
    words = "lam=0.15 delta=0.6 mu=0.4 gamma=0 kappa=0.2 sigma=0.5 precision=0.1"
    found = betac(f"check self_awareness {hiv1} --awareness 2 --contact 1 {words} --json")
    low, high = found["simulated"]["interval"]
    assert found["nodes"] == 994 and low < found["simulated"]["value"] < high
    assert [each["method"] for each in found["comparisons"]][:3] == ["hmf", "mmca", "pair"]


@pytest.mark.slow
def test_sweep_prints_and_saves(betac):
    line = "sweep threshold uau_sis mu=0.4,0.8 λ=0:0.4:5 delta=0.6 gamma=0.1 --regular 6"
    over = {"mu": [0.4, 0.8], "lam": [0, 0.1, 0.2, 0.3, 0.4], "method": ["hmf", "pair"]}
    expected = solvers.sweep(solvers.threshold, MODEL, REGULAR, over, workers=1)
    found = betac(f"{line} --method hmf,pair --output s.nc --plot s.png --json --workers 1")
    assert [point["value"] for point in found["points"]] == expected.value.values.ravel().tolist()
    assert solvers.load_sweep("s.nc").equals(expected) and Path("s.png").exists()
    assert betac(line).splitlines()[1].split()[:3] == ["0.4", "0", "0.0666667"]


def test_sweep_simulates_drawn_networks_and_resumes(betac):
    line = "sweep simulate sis beta=0.01:1:3:log mu=0.5 replicas=4 duration=50 --regular 4"
    line += " --nodes 100 --draws 2 --workers 1 --checkpoint kept --json"
    found = betac(line)
    assert [point["beta"] for point in found["points"][::2]] == [0.01, 0.1, 1]
    assert len({point["network"] for point in found["points"]}) == 2
    assert betac(line) == found
    assert "other inputs" in betac(f"{line} --seed 1", code=2)


def test_sweep_draws_a_phase_diagram_with_its_threshold(betac):
    betac("sweep steady-state sis beta=0:0.3:7 mu=0.1:1:7 --regular 6 --plot p.svg --workers 1")
    assert r"{\beta}_c" in Path("p.svg").read_text()


@pytest.mark.slow
def test_validate_writes_its_tables_and_fails_with_a_row(betac, monkeypatch):
    monkeypatch.setattr("betac.validation.suite.run.DENSE", ())
    monkeypatch.setattr("betac.validation.suite.run.RECORDS", {})
    found = betac("validate mass-media --quick --output accuracy.md --json", code=3)
    assert not found["passed"] and {row["model"] for row in found["rows"]} == {"mass_media"}
    error = found["rows"][0]["comparison"]["error"]
    assert f"{error:+.1%}" in Path("accuracy.md").read_text("utf-8")
