"""A write that fails part-way is a clear error, and costs neither the earlier file nor results."""

import subprocess
import sys
from pathlib import Path

import pytest

from betac import solvers

resource = pytest.importorskip("resource")
pytestmark = pytest.mark.slow

SWEEP = "sweep threshold sis mu=0.1:0.5:{} --regular 4 --workers 1"


def with_files_of_at_most(size, line):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    command = [sys.executable, "-B", "-m", "betac.cli", *line.split()]
    return subprocess.run(command, preexec_fn=limit, capture_output=True, text=True)


@pytest.mark.parametrize("name", ["found.nc", "found.csv"])
def test_results_that_cannot_be_saved_are_printed(betac, name):
    betac(f"{SWEEP.format(2)} --output {name}")
    earlier = Path(name).read_bytes()
    done = with_files_of_at_most(4096, f"{SWEEP.format(201)} --output {name}")
    assert done.returncode == 2 and f"Cannot write {name}: File too large" in done.stderr
    assert done.stdout == betac(SWEEP.format(201))
    assert [path.read_bytes() for path in Path().iterdir()] == [earlier]


def test_a_checkpoint_that_cannot_be_begun_stops_the_sweep(betac):
    done = with_files_of_at_most(4096, f"{SWEEP.format(2)} --checkpoint kept.nc")
    assert done.returncode == 2 and "Cannot write kept.nc: File too large" in done.stderr
    assert not list(Path().iterdir())


def test_a_checkpoint_that_outgrows_the_disk_costs_no_result(betac):
    table = betac(f"{SWEEP.format(201)} --checkpoint whole.nc")
    room = Path("whole.nc").stat().st_size - 1000
    done = with_files_of_at_most(room, f"{SWEEP.format(201)} --checkpoint kept.nc")
    assert (done.returncode, done.stdout) == (0, table)
    assert "Cannot write kept.nc: File too large" in done.stderr
    assert "not run yet" in solvers.load_sweep("kept.nc").error


@pytest.mark.parametrize("name", ["states.png", "states.pdf", "states.svg"])
def test_a_picture_that_cannot_be_written_is_named(betac, name):
    betac(f"models sis --plot {name}")
    earlier = Path(name).read_bytes()
    done = with_files_of_at_most(2048, f"models uau_sis --plot {name}")
    assert done.returncode == 2 and f"Cannot write {name}: File too large" in done.stderr
    assert [path.read_bytes() for path in Path().iterdir()] == [earlier]
