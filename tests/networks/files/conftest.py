import warnings
from pathlib import Path

import pytest


@pytest.fixture
def routine_warnings_ignored(no_unexpected_warnings):
    """For tests of something else. test_nothing_in_silence.py holds these to their words."""
    for routine in ("Reading dropped", "A 0 was taken", "skipped as a title"):
        warnings.filterwarnings("ignore", f".*{routine}")


@pytest.fixture(scope="session")
def cases():
    """The folder of small made-up files with weights, times and groups."""
    return Path(__file__).parent / "cases" / "layers"
