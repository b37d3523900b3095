"""The commands for the questions that follow a threshold, each with its picture."""

from pathlib import Path

import pytest


def test_reproduction(betac):
    line = "reproduction sir beta=0.5 mu=1 clock=continuous --regular 6"
    found = betac(f"{line} --json --plot growth.png")
    assert (found["number"], found["growth_rate"]) == pytest.approx((3, 2))
    assert Path("growth.png").stat().st_size > 0
    assert "doubles in" in betac(line)


def test_sensitivity(betac):
    Path("star.txt").write_text("hub a\nhub b\nhub c\nhub d\n")
    line = "sensitivity sis mu=0.5 --contact star.txt"
    found = betac(f"{line} by_node=μ by_edge=contact --json")
    assert found["by_parameter"] == {"mu": pytest.approx(0.5)}
    assert found["by_node"][0] == ["hub", pytest.approx(0.25)]
    assert found["by_edge"][0] == ["a", "hub", pytest.approx(-1 / 16)]
    assert "hub" in betac(f"{line} by_node=mu --plot bars.png") and Path("bars.png").exists()
    assert "prevalence" in betac(f"{line} beta=0.5 of=prevalence")


def test_continuation(betac):
    line = "continuation sis mu=1 clock=continuous --regular 4"
    found = betac(f"{line} between=0.1:0.5 --json --plot branches.png")
    assert (found["onsets"], found["folds"]) == ([pytest.approx(0.25)], [])
    assert found["branches"][1]["infected"][-1] == pytest.approx(0.5)
    assert "between=LOW:HIGH" in betac(f"{line} between=1", code=2)


def test_best_nodes(betac):
    Path("path.txt").write_text("a b\nb c\nc d\nd e\n")
    line = "best-nodes sis mu=0.4 --contact path.txt"
    found = betac(f"{line} count=1 change=β:0 --json --plot choices.png")
    assert (found["nodes"], found["threshold"]) == (["c"], pytest.approx(0.4))
    assert "change=beta:0" in betac(f"{line} count=1", code=2)
