"""Version 2 of the network file, for every kind of layer."""

from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from betac import networks
from betac.networks import Layer, Multiplex, NetworkError, read, write

STORED = Path(__file__).parents[2] / "stored"
ARCS = np.array([[0, 0.1, 0], [1 / 3, 0, 2], [0, 0, 0]])
PATH = nx.to_numpy_array(nx.path_graph(3))
EVERY_KIND = Multiplex(
    contact=Layer(ARCS, weight=True, directed=True),
    family=PATH,
    trust=Layer(ARCS + ARCS.T, weight=True),
    homes=networks.Groups([("a", 1, ("b", 2)), ("a", 1)]),
    street=networks.ActivityDriven([0.1, 0, 1], links=2),
    school=networks.Snapshots([PATH, 0 * PATH, Layer(ARCS, weight=True, directed=True), 0 * PATH]),
    nobody=networks.Groups([]),
    nodes=["a", 1, ("b", 2)],
)


@pytest.mark.parametrize("name", ["a.csv", "a.csv.gz"])
def test_every_kind_of_layer_reads_back_unchanged(name, tmp_path):
    write(EVERY_KIND, tmp_path / name)
    found = read(tmp_path / name)
    assert found == EVERY_KIND and found.layers == EVERY_KIND.layers
    assert len(pd.read_csv(tmp_path / name, comment="#")) == 3 + 2 + 2 + 5 + 3 + 5


def test_the_stored_file_of_version_2_opens():
    assert read(STORED / "network_2.csv") == EVERY_KIND


def test_two_simple_layers_are_still_written_as_version_1(tmp_path):
    write(read(STORED / "network_1.csv"), tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_bytes() == (STORED / "network_1.csv").read_bytes()


def test_saved_layers_can_be_chosen_and_simplified():
    path = STORED / "network_2.csv"
    network = read(path, awareness="family", contact="contact", weight=False, directed=False)
    assert network == Multiplex(PATH, PATH, nodes=EVERY_KIND.nodes)


def test_a_file_that_is_cut_anywhere_is_refused(save):
    whole = (STORED / "network_2.csv").read_bytes()
    for end in range(len("# betac multiplex version"), len(whole), 3):
        with pytest.raises(NetworkError, match="cut short"):
            read(save(whole[:end]))
