import numpy as np
import pytest

from betac.networks import JointDegrees, NetworkError, read

pytestmark = pytest.mark.usefixtures("routine_warnings_ignored")


@pytest.mark.slow
def test_every_reference_file_reads_without_options(shared, reference):
    rows = reference("files")
    assert rows
    for row in rows:
        path = shared / "data" / row["file"]
        layer = (read(path, contact=row["layer"]) if row["layer"] else read(contact=path)).contact
        assert layer.nnz == 2 * row["edges"], row
        largest = np.linalg.eigvalsh(layer.toarray())[-1]
        assert largest == pytest.approx(row["lambda_max"], rel=1e-8), row


def test_hiv1_completes_as_guo_describes(hiv1):
    network = read(hiv1, awareness="Direct interaction", contact=1).completed()
    assert (len(network), network.awareness.nnz, network.contact.nnz) == (994, 2 * 1043, 2 * 1060)
    assert network.nodes[:3] == ("vpr", "SF3B2", "tat")


def test_a_wrong_layer_lists_those_that_exist(hiv1):
    with pytest.raises(NetworkError, match=r"1 \(physical_association\), 2 \(direct_interaction\)"):
        read(hiv1, awareness=9, contact=1)
    with pytest.raises(NetworkError, match="holds 5 layers"):
        read(hiv1)


def test_three_formats_give_one_aarhus_network(shared, edges):
    files = ["aucs_edges/CS-Aarhus_multiplex.edges", "aucs_extended/CS-Aarhus_multilayer.edges"]
    first, *others = (
        read(shared / "data" / name, awareness="FACEBOOK", contact="lunch")
        for name in [*files, "aucs_mpx/aucs.mpx"]
    )
    for other in others:
        assert edges(other, "awareness") == edges(first, "awareness")
        assert edges(other, "contact") == edges(first, "contact")


def test_declared_nodes_stay_and_zero_weights_are_counted(shared):
    summary = read(contact=shared / "data/gml_netscience/netscience.gml").summary()
    assert (summary["nodes"], summary["isolated_nodes"]) == (1589, 128)
    school = shared / "data/highschool2013"
    network = read(
        awareness=school / "HighSchool2013_facebook_known_pairs.csv.gz",
        contact=school / "HighSchool2013_proximity_net.csv.gz",
    )
    assert network.cleaning("awareness").zero_weights_dropped == 4515 - 1437
    assert network.cleaning("contact").duplicates_merged == 188_508 - 5818


def test_the_degrees_of_a_real_network_can_be_sampled(hiv1):
    degrees = JointDegrees.of(read(hiv1, awareness=2, contact=1))
    drawn = JointDegrees.of(degrees.sample(5000, rng=1))
    first, second = (set(zip(d.k1, d.k2, d.shared, strict=True)) for d in (drawn, degrees))
    assert first <= second
