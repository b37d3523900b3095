import warnings

import pytest

from betac.networks import NetworkWarning


@pytest.fixture(autouse=True)
def no_unexpected_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error", NetworkWarning)
        yield


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file, and give its path."""

    def save(content, name="network.txt"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture(scope="session")
def edges():
    """A layer's edges as a set of sets of labels; or, given pairs, those in the same form."""

    def edges(source, layer="contact"):
        if isinstance(source, list):
            return set(map(frozenset, source))
        ends = zip(*source.layer(layer).nonzero(), strict=True)
        return {frozenset((source.nodes[i], source.nodes[j])) for i, j in ends}

    return edges
