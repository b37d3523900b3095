import json
import sys
import warnings
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"


@pytest.fixture(autouse=True)
def only_expected_warnings(request):
    """A quick test fails on a warning from a line of ours that it neither expects nor filters.

    They are recorded and not raised, so that the code under test runs as it does for a user.
    """
    with warnings.catch_warnings(record=True) as seen:
        yield
    ours = []
    for each in seen:
        warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
        path = Path(each.filename)
        inside = path.is_relative_to(ROOT) and not path.is_relative_to(sys.prefix)
        if inside and issubclass(each.category, UserWarning | RuntimeWarning):
            ours.append(f"{path.name}:{each.lineno}: {each.message}")
    if ours and not request.node.get_closest_marker("slow"):
        pytest.fail("Expect these with pytest.warns:\n" + "\n".join(ours), pytrace=False)


@pytest.fixture(scope="session")
def shared():
    """The folder of real networks, which is not part of the project."""
    if not SHARED.is_dir():
        pytest.skip("needs the folder ../shared, with real networks")
    return SHARED


@pytest.fixture(scope="session")
def hiv1(shared):
    return shared / "data/hiv1/humanHIV1_genetic_multiplex.edges"


@pytest.fixture(scope="session")
def reference():
    """Values computed apart from the project, by the name of their file in `reference/`."""
    return lambda name: json.loads((Path(__file__).parent / f"reference/{name}.json").read_text())


class _CheckoutAsFolder:
    """pytest would import the checkout's `__init__.py` under the name of its folder."""

    @pytest.hookimpl(tryfirst=True)
    def pytest_collect_directory(self, path, parent):
        if path == parent.config.rootpath:
            return pytest.Dir.from_parent(parent, path=path)


def pytest_configure(config):
    config.pluginmanager.register(_CheckoutAsFolder())


def pytest_terminal_summary(terminalreporter):
    """A refused random declaration passes, so say how many were, and why."""
    passed = terminalreporter.stats.get("passed", [])
    refusals = (x for each in passed for x in set(each.user_properties) if x[0] == "refusal")
    for (_, reason), count in Counter(refusals).most_common():
        terminalreporter.write_line(f"Random declarations refused: {count}. {reason}")
