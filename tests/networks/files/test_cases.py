"""A small made-up file for each kind of fault that was met in real files."""

import json
import re
import warnings
from pathlib import Path

import numpy as np
import pytest

from betac.networks import NetworkError, NetworkWarning, read

CASES = Path(__file__).parent / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())
#: Files that hold two networks, and their names.
TWO = {"proj.paj": ("one", "two"), "multi.graphml": ("awareness", "contact")}
#: What each must warn of. The others may only mention weights or directions.
WARNINGS = {
    "missing_ids_NA.csv": "'NA' was taken for a missing value, which drops 4 rows.*line 16",
    "bluetooth_placeholders.csv": "'-2' and '-1' .* drops 5 rows.*missing=\"-2,-1\"",
    "defw.graphml": "A 0 was taken for no edge",
    "ml.mpx": "A 0 was taken for no edge, which drops 1 row, line 8",
}


@pytest.mark.parametrize("name", sorted(EXPECTED.keys() - TWO.keys()))
def test_a_case_gives_its_expected_answer(name):
    expected, path = EXPECTED[name], CASES / name
    layers = {layer: expected[layer] for layer in ("awareness", "contact") if layer in expected}
    options = {}
    if layout := expected.get("or_refusal_that_offers"):
        offer = f'"{layout}" gives {expected["nodes"]} nodes and {expected["edges"]} edges'
        with pytest.raises(NetworkError, match=f"Choose a layout:\n  columns={offer}"):
            read(contact=path)
        options = {"columns": layout}
    warnings.filterwarnings("ignore", ".*Reading dropped")
    with warnings.catch_warnings(record=True) as heard:
        warnings.filterwarnings("always", "(?!.*Reading dropped)", NetworkWarning)
        network = read(path, **layers) if layers else read(contact=path, **options)
    assert len(heard) == (name in WARNINGS)
    for warning in heard:
        assert re.search(WARNINGS[name], str(warning.message))
    assert len(network) == expected.get("nodes", len(network))
    for layer in layers or ["contact"]:
        assert network.layer(layer).nnz == 2 * expected["edges"]
    if "lambda_max" in expected:
        largest = np.linalg.eigvalsh(network.contact.toarray())[-1]
        assert largest == pytest.approx(expected["lambda_max"])


@pytest.mark.parametrize("name", TWO)
def test_a_second_network_is_a_second_layer(name):
    first, second = TWO[name]
    with pytest.raises(NetworkError, match=f"2 layers: {first}, {second}"):
        read(contact=CASES / name)
    warnings.filterwarnings("ignore", ".*share only")
    network = read(CASES / name, awareness=first, contact=second)
    assert (network.awareness.nnz, network.contact.nnz, network.overlap) == (2, 2, 0)
