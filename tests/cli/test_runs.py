"""`betac trajectory`, `steady-state`, `simulate` and `methods`."""

import shutil
from pathlib import Path

import pytest

from betac import networks, solvers, theory

SIR = "sir beta=0.2 mu=0.5"
STORED = Path(__file__).parents[1] / "stored"


def test_shares_by_state(betac):
    found = betac(f"steady-state {SIR} start=I:0.01,R:0.3 --regular 6 --json")
    model, degrees = theory.models.sir(beta=0.2, mu=0.5), networks.JointDegrees.regular(6)
    expected = solvers.steady_state(model, degrees, start={"I": 0.01, "R": 0.3})
    assert found["final_size"] == expected.final_size


@pytest.mark.parametrize("command", ["trajectory", "simulate"])
def test_named_first_cases_and_immune_nodes(betac, command):
    Path("edges.txt").write_text("ann bob\nbob cy\ncy dee\ndee eve\n")
    line = "sir beta=1 mu=1 start=I:@ann,R:@cy duration=5 --contact edges.txt --json"
    assert betac(f"{command} {line}")["final_size"] == pytest.approx(2 / 5)


def test_a_saved_run_goes_on(betac):
    line = f"trajectory {SIR} --regular 6 --method pair --json"
    betac(f"{line} duration=3 --save half.npz --plot half.png")
    later, whole = betac(f"{line} duration=3 start=half.npz"), betac(f"{line} duration=6")
    assert later["times"] == [3, 4, 5, 6]
    assert later["shares"]["I"] == pytest.approx(whole["shares"]["I"][3:])
    assert "other nodes" in betac(f"trajectory {SIR} --regular 4 start=half.npz", code=2)


def test_a_saved_state_of_version_1(betac):
    shutil.copy(STORED / "state_1.npz", "saved.npz")
    later = betac(f"trajectory {SIR} --regular 6 duration=3 start=saved.npz --json")
    whole = betac(f"trajectory {SIR} --regular 6 duration=6 --json")
    assert later["shares"]["I"] == pytest.approx(whole["shares"]["I"][3:])


def test_a_faulty_start(betac):
    Path("notes.txt").write_text("hello")
    assert "is no file" in betac(f"trajectory {SIR} --regular 6 start=missing.npz", code=2)
    assert "not a state" in betac(f"trajectory {SIR} --regular 6 start=notes.txt", code=2)


def test_the_methods_are_listed(betac):
    assert set(betac("methods --json")) >= set(theory.METHODS)
    assert "Fraction rules" in betac("methods")


def test_a_label_without_its_sign(betac):
    assert "I:@ann" in betac(f"trajectory {SIR} start=I:ann --regular 6", code=2)
