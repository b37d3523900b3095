"""Whatever goes wrong, the user gets a message and an exit code, and no traceback."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

COMMAND = [sys.executable, "-m", "betac.cli"]
SIS = "threshold sis mu=0.4"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("treshold", "Did you mean threshold?"),
        ("threshold", "Name a model"),
        ("threshold lax --regular 6", "Did you mean 'lacs'?"),
        ("threshold uau_sis mu=0.4 --regular 6", "Give delta=... gamma=... lam=..."),
        ("threshold uau_sis detla=1 --regular 6", "Did you mean 'delta'?"),
        ("threshold uau_sis lam=0.1 λ=0.2 --regular 6", "given twice"),
        ("threshold sis --mu 0.4 --regular 6", "mu=VALUE"),
        ("threshold sis mu = 0.4 --regular 6", "no spaces"),
        ("threshold sis mu=0,4 --regular 6", "decimal point"),
        ("threshold sis mu=nan --regular 6", "NaN"),
        ("threshold sis mu=1.4 --regular 6", "between 0 and 1"),
        ("""threshold sis 'mu=open("ran","w").write("")' --regular 6""", "must be a number"),
        ("threshold lacs strict=maybe --regular 6", "true or false"),
        (SIS, "Give one network"),
        (f"{SIS} --regular 6 --ring", "--regular and --ring each give a network"),
        (f"{SIS} --regular 6 --method mmca", "--nodes N"),
        (f"{SIS} --ring", "--nodes N"),
        (f"{SIS} --ring --nodes 1e12", "beyond the limit"),
        (f"{SIS} --ring --nodes -1", "whole number"),
        (f"{SIS} --power-law 2.5 low=3", "high=100"),
        (f"{SIS} --degrees missing.csv", "missing.csv: No such file"),
        (f"{SIS} --awareness 2 --contact 1", "Name the file"),
        (f"{SIS} layers.csv", "--awareness LAYER --contact LAYER"),
        (f"{SIS} layers.csv --contact work", "Choose from: lunch, online"),
        ("models broken.py:model", "broken.py, line 2: ZeroDivisionError"),
        ("models missing.py:model", "no file missing.py"),
        ("models sis --plot picture.txt", ".png"),
        ("sweep threshold sis mu=0.4 --regular 6", "several values"),
        ("sweep threshold sis mu=0:1 --regular 6", "FIRST:LAST:COUNT"),
        ("sweep threshold sis mu=0:1:1e12 --regular 6", "beyond the limit"),
        ("sweep threshold sis mu=0.1,0.2 --regular 6 --output missing/s.nc", "Cannot write"),
        ("sweep threshold sis mu=0.1,0.2 --regular 6 --draws 2", "--nodes N"),
        ("validate lax", "Did you mean 'lacs'?"),
        ("sweep simulate sis mu=0.1,0.2 beta=0.1 --regular 6", "--nodes N"),
    ],
)
def test_bad_input_is_named(betac, line, message):
    Path("layers.csv").write_text("from,to,layer\na,b,lunch\nb,c,online\n")
    Path("broken.py").write_text("import sympy\n1 / 0\n")
    printed = betac(line, code=2)
    assert printed.startswith("betac: error: ") and message in printed
    assert not Path("ran").exists()


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "--help"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_a_terminal_without_greek_still_gets_its_output():
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert b"lambda=0.15" in subprocess.check_output([*COMMAND, "check", "-h"], env=ascii_only)


@pytest.mark.slow
def test_ctrl_c_stops_a_sweep_and_its_workers_quietly(tmp_path):
    line = "sweep simulate sis beta=0.3,0.4 mu=0.4 duration=1e9 --regular 6 --nodes 1000"
    arguments = [*COMMAND, *line.split(), "--workers", "2", "--checkpoint", "kept"]
    with subprocess.Popen(
        arguments, cwd=tmp_path, stderr=subprocess.PIPE, start_new_session=True
    ) as run:
        try:
            while not (tmp_path / "kept").exists() and run.poll() is None:
                time.sleep(0.1)
            time.sleep(1)
            os.killpg(run.pid, signal.SIGINT)
            # This returns only once the workers too have closed the pipe.
            message = run.communicate(timeout=120)[1]
        finally:
            run.kill()
    assert (run.returncode, message) == (130, b"betac: interrupted\n")


@pytest.mark.slow
def test_a_threshold_from_degrees_loads_no_heavy_library(tmp_path):
    (tmp_path / "degrees.csv").write_text("k1,k2\n3,4\n")
    code = (
        f"import sys, betac.cli; betac.cli.main('{SIS} --degrees degrees.csv'.split());"
        "print({'xarray', 'pandas', 'numba', 'matplotlib', 'networkx'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert printed.split()[5:7] == ["beta_c", "0.1"] and printed.endswith("set()\n")
