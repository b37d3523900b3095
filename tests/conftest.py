import json
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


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
