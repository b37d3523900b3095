"""The commands for the questions that follow a threshold, each with its picture."""

from pathlib import Path

import pytest


def test_reproduction(betac):
    line = "reproduction sir beta=0.5 mu=1 clock=continuous --regular 6"
    found = betac(f"{line} --json --plot growth.png")
    assert (found["number"], found["growth_rate"]) == pytest.approx((3, 2))
    assert Path("growth.png").stat().st_size > 0
    assert "doubles in" in betac(line)
