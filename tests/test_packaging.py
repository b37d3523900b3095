"""The built package holds every module, and runs the main job away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from contextlib import contextmanager, nullcontext
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
pytestmark = pytest.mark.slow

FOLDERS = ("common", "networks", "theory", "solvers", "validation", "plots", "cli")
PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]
MAIN_JOB = """
import json, sys
sys.path[:0] = sys.argv[1:]
from betac import cli, networks, plots, solvers, theory, validation
model = theory.models.sis(clock="continuous", beta=0.5, mu=1)
degrees = networks.JointDegrees.regular(40)
simulated = validation.simulate(model, degrees.sample(500, rng=1), duration=20, replicas=4, rng=1)
derived = str(theory.derive(model, "pair").threshold)
value = solvers.threshold(model, degrees).value
network = networks.JointDegrees.regular(4).sample(100, rng=1)
assert abs(solvers.threshold(model, network, "pair").value - 1 / 3) < 1e-6
print(json.dumps([cli.__file__, derived, value, simulated.infected]))
"""


@pytest.fixture
def source(tmp_path):
    copy = tmp_path / "source"
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", "__init__.py", "py.typed"):
        shutil.copy(ROOT / name, copy)
    return copy


@contextmanager
def nothing_writable(folder):
    """A command's prefix and environment, under which the folder is its home and is read-only."""
    prefix = []
    if os.geteuid() == 0:  # Root would write there all the same.
        prefix = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    subprocess.run(["chmod", "-R", "a-w", folder], check=True)
    try:
        refused = subprocess.run([*prefix, "touch", folder / "probe"], capture_output=True)
        assert b"touch" in refused.stderr and not (folder / "probe").exists()
        before = set(folder.rglob("*"))
        yield prefix, {"HOME": str(folder), "PATH": os.environ["PATH"]}
        assert set(folder.rglob("*")) == before
    finally:
        subprocess.run(["chmod", "-R", "u+w", folder], check=True)


def run_main_job(requirement, folder, read_only=False):
    """Without `site`, the editable install is out of sight, and the dependencies are not."""
    target = folder / "installed"
    subprocess.run([*PIP, "install", *OFFLINE, "--target", target, requirement], check=True)
    command = [sys.executable, "-I", "-S", "-c", MAIN_JOB, target, sysconfig.get_path("purelib")]
    with nothing_writable(target) if read_only else nullcontext(([], None)) as (prefix, env):
        done = subprocess.run(prefix + command, cwd=target, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    where, derived, threshold, infected = json.loads(done.stdout)
    assert Path(where).is_relative_to(target)
    assert (derived, threshold) == ("mu/(k - 1)", pytest.approx(1 / 40))
    assert infected == pytest.approx(1 - 1 / 20, abs=0.01)
    assert (target / "bin" / "betac").exists()


def test_the_wheel_runs_from_a_read_only_install(source, tmp_path):
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, source], check=True)
    (wheel,) = tmp_path.glob("*.whl")
    held = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info" not in name}
    files = (path for folder in FOLDERS for path in (source / folder).rglob("*") if path.is_file())
    inside = {f"betac/{path.relative_to(source).as_posix()}" for path in files}
    assert held == inside | {"betac/__init__.py", "betac/py.typed"}
    run_main_job(wheel, tmp_path, read_only=os.name == "posix")


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_an_install_from_a_git_url(source, tmp_path):
    git = ["git", "-C", source, "-c", "user.name=betac", "-c", "user.email=betac@localhost"]
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "All"]):
        subprocess.run([*git, *arguments], check=True, capture_output=True)
    run_main_job(f"git+{source.as_uri()}", tmp_path)


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_the_demo_runs_in_a_folder_with_a_space_and_mypy_then_finds_betac(source, tmp_path):
    """The new environment borrows the dependencies of this one, which mypy does not get to see."""
    checkout = source.rename(tmp_path / "my thesis")
    shutil.copy(ROOT / "Makefile", checkout)
    clean = {name: os.environ[name] for name in ("PATH", "HOME")}
    offline = {f"PIP_{name}": "1" for name in ("NO_DEPS", "NO_INDEX", "IGNORE_INSTALLED")}
    offline["PIP_NO_BUILD_ISOLATION"] = "0"  # pip reads this one the other way round.
    done = subprocess.run(
        ["make", "demo", f'PYTHON="{sys.executable}"'],
        cwd=checkout,
        env=clean | offline | {"PYTHONPATH": sysconfig.get_path("purelib")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and "simulat" in done.stdout, done.stderr

    (tmp_path / "script.py").write_text("from betac import theory\nx: int = theory.models.sis()\n")
    mypy = [sys.executable, "-m", "mypy", "--python-executable", checkout / ".venv/bin/python"]
    done = subprocess.run([*mypy, "script.py"], cwd=tmp_path, env=clean, capture_output=True)
    assert b'expression has type "Model"' in done.stdout and b"Found 1 error" in done.stdout
