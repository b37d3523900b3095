import pytest

from betac.networks import JointDegrees, NetworkError, NetworkWarning, read_degrees

PATH_AND_STAR = JointDegrees({(1, 3): 1, (2, 1): 2, (1, 1): 1})


@pytest.mark.parametrize(
    "content",
    [
        "1 3\n2 1\n2 1\n1 1\n",
        "node,k_1,k_2,age\n1,1,3,30\n2,2,1,31\n3,2,1,9\n4,1,1,50\n",
        "Ann 1 3\nBob 2 1\nCy 2 1\nDi 1 1\n",
        "Contact degree,Awareness degree,Nodes\n3,1,10\n1,2,20\n1,1,10\n",
        "1 3 0.25\n2 1 0.5\n1 1 0.25\n",
        "1 3 5\n2 1 4\n2 1 6\n1 1 5\n",
        "k1,k2,P(k1,k2)\n1,3,2.5e-1\n2,1,.5\n1,1,0.25\n",
        "k₁;k₂;share\n1;3;25 %\n2;1;50,0%\n1;1;25%\n",
        "k1;k2;count\n1;3;1 500\n2;1;3 000\n1;1;1 500\n",
        "# k1 k2 count\n1.000e+00 3.000e+00 1.000e+00\n2.0 1.0 2.0\n1 1 1\n",
    ],
)
def test_rows_by_node_counts_and_probabilities(content, save):
    assert read_degrees(save(content)) == PATH_AND_STAR


@pytest.mark.parametrize(
    ("content", "option", "expected"),
    [
        (
            "1 1 3\n2 2 1\n3 2 1\n4 1 1\n",
            {"columns": "node,k1,k2"},
            {(1, 3): 1, (2, 1): 2, (1, 1): 1},
        ),
        ("2 3 1 10\n4 4 0 30\n", {"columns": "k1,k2,shared,weight"}, {(2, 3, 1): 1, (4, 4): 3}),
        ("k1,k2,size\n2,3,1\n4,4,3\n", {"columns": ["k1", "k2", "weight"]}, {(2, 3): 1, (4, 4): 3}),
        (
            "k,count\n2,1\n4,3\n",
            {"columns": {"k1": "k", "k2": "k", "weight": "count"}},
            {(2, 2): 1, (4, 4): 3},
        ),
        ("k1;k2;n\n2;3;1.500\n4;4;500\n", {"decimal": ","}, {(2, 3): 3, (4, 4): 1}),
        ('k1,k2,n\n2,3,"1,500"\n4,4,500\n', {"decimal": "."}, {(2, 3): 3, (4, 4): 1}),
        ("k1;k2;n\n2;3;1,500\n4;4;3\n", {"decimal": ","}, {(2, 3): 1, (4, 4): 2}),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(content, option, expected, save):
    with pytest.raises(NetworkError, match=f"{next(iter(option))}="):
        read_degrees(save(content))
    assert read_degrees(save(content), **option) == JointDegrees(expected)


def test_shared_edges_are_read(save):
    assert read_degrees(save("k1 k2 shared n\n6 6 2 10\n")) == JointDegrees.regular(6, shared=2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("k1,k2\n2,3\n2.5,3\n", "Line 3 .* whole number"),
        ("k1,k2\n2,3\n-2,3\n", "Line 3 .* whole number"),
        ("k1,k2,count\n2,3,1\n2,4,\n", "Line 3 .* count"),
        ("k1,k2,count\n2,3,1\nTotal,,1\n", "Line 3"),
        ("name,k1,k2\na,1,1\nb,1,1\nTotal,2,2\n", "Line 4 .* sums up"),
        ("k1,k2,count\n#DIV/0!,3,1\n2,4,1\n", "Line 2 .* whole number"),
        ("k1,k2,count\n2,3,\n2,4,\n", "Line 2 .* count"),
        ("k1,k2,count\n2,3,0\n", "empty"),
        ("k1,k2\n2,1000000000\n", "limit"),
    ],
)
def test_faults_are_named(content, message, save):
    with pytest.raises(NetworkError, match=message):
        read_degrees(save(content))


@pytest.mark.parametrize(
    ("content", "message"),
    [("k1,k2,p\n2,3,0.5\n4,4,0.2\n", "add up to 0.7"), ("k1,k2\n1,1\n1,1\n1,2\n", "two ends")],
)
def test_likely_mistakes_draw_a_warning(content, message, save):
    with pytest.warns(NetworkWarning, match=message):
        read_degrees(save(content))
