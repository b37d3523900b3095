"""Each input is read or refused in time and memory that grow linearly.

The inputs are so large that quadratic growth would exceed the caps a hundred times over.
"""

import json
import random
import subprocess
import sys
import warnings
from contextlib import suppress
from pathlib import Path

import pytest

from betac.networks import NetworkError, NetworkWarning, read, read_degrees, read_values

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
HERE = Path(__file__).parent
SAMPLES = [
    path
    for path in sorted((HERE / "cases").rglob("*.*"))
    if path.name not in ("expected.json", "matlab.mat")
]
SAMPLES += [HERE.parents[1] / "stored" / f"network_{version}.csv" for version in (1, 2)]
TOKENS = [
    *"0179 \t\n,;:\"'#%*-.[]{}()<>aé",
    "1e999",
    "nan",
    "9" * 30,
    "{'",
    '""',
    "1,",
    "a,",
    "1 ",
    "k",
]


def outcomes(folder, files, megabytes=400, seconds=20):
    for name, content in files.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    command = [sys.executable, HERE / "within_limits.py", folder, str(megabytes), str(seconds)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-2000:]
    return json.loads(done.stdout)


@pytest.mark.slow
def test_the_limits(tmp_path):
    rows = "".join(f"{i},{i + 1},ok\n" for i in range(1, 200_000))
    names = ",".join(f"n{i}" for i in range(20_000))
    nested = '<node id="{}"><graph>'
    cases = {
        "long note": (f"source,target,note\n0,1,{'x' * 20_000}\n{rows}", "read 200001 nodes"),
        "digits": (f"1 2\n2 {'7' * 500_000}x\n", "read 3 nodes"),
        "one line": ("1 " * 10**7, "Line 1 is longer than the limit of 1,048,576 bytes"),
        "one cell": ("a,b\n" + "7" * 2 * 10**7, "Line 2 is longer than the limit"),
        "one wide row": ("1,2\n" * 10**5 + "1," * 999 + "1\n", "has 1000"),
        "blank matrix": (f",{names}\n" + names.replace(",", ",0\n"), "read 20000 nodes"),
        "pajek": ("*Vertices 100000000\n*Edges\n1 2\n", "100,000,000 nodes in only 31 bytes"),
        "mtx": ("%%MatrixMarket matrix coordinate pattern general\n99999999 99999999 0\n", "only"),
        "deep gml": ("graph [ " + "a [ " * 10**5 + "] " * 10**5 + "]", "nested hundreds deep"),
        "deep json": ('{"a":' * 10**5, "nested hundreds deep"),
        "long json": (json.dumps([[i, i + 1, i + 2, -9 - i] for i in range(10**5)]), "read 200002"),
        "deep graphml": (
            "<graphml><graph>"
            + "".join(map(nested.format, range(20_000)))
            + "</graph></node>" * 20_000
            + "</graph></graphml>",
            "read 20000 nodes",
        ),
    }
    found = outcomes(tmp_path, {name: content for name, (content, _) in cases.items()})
    for name, (_, expected) in cases.items():
        assert expected in found[name], name


def damaged(rng, repeats=1):
    """A sample's name, and its bytes with a few tokens put in, each perhaps many times."""
    sample = rng.choice(SAMPLES)
    data = sample.read_bytes()
    for _ in range(rng.randint(1, 2)):
        start = rng.choice([0, rng.randrange(len(data)), rng.randrange(len(data))])
        scrap = "".join(rng.choices(TOKENS, k=rng.randint(1, 3))).encode()
        scrap = rng.choice([scrap, scrap, data[start : start + rng.randint(1, 40)] or scrap])
        data = (
            data[:start] + scrap * max(1, repeats // len(scrap)) + data[start + rng.randint(0, 4) :]
        )
    return sample.name, data


OPTIONS = [{}, {"weight": True, "directed": True}, {"window": 100, "weight": "duration"}]
OPTIONS += [{"format": name} for name in ("groups", "adjacency", "sif", "matrix")]


@pytest.mark.parametrize("count", [300, pytest.param(3000, marks=pytest.mark.slow)])
def test_a_damaged_file_is_read_or_refused(count, save):
    rng, accepted = random.Random(count), 0
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", NetworkWarning)
    for _ in range(count):
        name, data = damaged(rng)
        path = save(data, name)
        with suppress(NetworkError):
            read(path, contact=rng.choice([None, 1]), **rng.choice(OPTIONS[:3] * 3 + OPTIONS))
            accepted += 1
        with suppress(NetworkError):
            read_degrees(path)
        with suppress(NetworkError):
            read_values(path)
    assert count / 20 < accepted < count


@pytest.mark.slow
def test_a_long_run_of_anything_is_read_or_refused_within_the_caps(tmp_path):
    rng = random.Random(1)
    files = [damaged(rng, repeats=200_000) for _ in range(100)]
    named = {f"{i} {name}{'.degrees' * (i % 5 == 0)}": data for i, (name, data) in enumerate(files)}
    assert len(outcomes(tmp_path, named)) == 100
