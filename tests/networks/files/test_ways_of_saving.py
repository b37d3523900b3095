"""Each way in which people save a table, tried on an edge list and on a degree table."""

import bz2
import gzip
import lzma
import re
import unicodedata
import zipfile
from io import BytesIO

import openpyxl
import pandas as pd
import pytest

from betac.networks import JointDegrees, NetworkWarning, read, read_degrees
from betac.networks.files.tables import text as text_parser

pytestmark = pytest.mark.usefixtures("routine_warnings_ignored")

EDGE_LIST = [
    ["source", "target", "weight"],
    ["José", "Ann Lee", "1.5"],
    ["Ann Lee", "7", "2"],
    ["7", "NA", "1"],
    ["NA", "José", "0.25"],
    ["José", "7", "0.0"],
]
DEGREE_TABLE = [
    ["k1", "k2", "probability", "name"],
    ["2", "3", "0.5", "Zoë"],
    ["4", "4", "0.375", "Ann Lee"],
    ["7", "2", "0.125", "NA"],
    ["9", "9", "0.0", "José"],
]


def text(rows, delimiter=",", cell=str):
    return "".join(delimiter.join(map(cell, row)) + "\n" for row in rows)


def workbook(rows, notes=None):
    book, stream = openpyxl.Workbook(), BytesIO()
    book.create_sheet("Read me").append([notes])
    for row in rows:
        book.active.append([float(cell) if cell and cell[0].isdigit() else cell for cell in row])
    book.save(stream)
    return stream.getvalue()


def zipped(rows):
    with zipfile.ZipFile(stream := BytesIO(), "w") as archive:
        archive.writestr("table.csv", text(rows))
    return stream.getvalue()


def headless(rows):
    return [row[:3] for row in rows[1:]]


WAYS = {
    "clean": text,
    "no header": lambda rows: text(headless(rows)),
    "tabs": lambda rows: text(rows, "\t"),
    "bars": lambda rows: text(rows, "|"),
    "spaces and quotes": lambda rows: text(rows, "  ", lambda c: f'"{c}"' if " " in c else c),
    "all quoted": lambda rows: text(rows, cell='"{}"'.format),
    "padded": lambda rows: text(rows, " , "),
    "decimal commas": lambda rows: text(rows, ";").replace(".", ","),
    "decimal commas, no header": lambda rows: text(headless(rows), ";").replace(".", ","),
    "decimal commas, tabs": lambda rows: text(rows, "\t").replace(".", ","),
    "decimal commas, quoted": lambda rows: text(rows, cell=lambda c: f'"{c}"'.replace(".", ",")),
    "sep line": lambda rows: "sep=;\n" + text(rows, ";"),
    "byte-order mark": lambda rows: text(rows).encode("utf-8-sig"),
    "byte-order mark, no header": lambda rows: text(headless(rows)).encode("utf-8-sig"),
    "utf-16": lambda rows: text(rows, "\t").encode("utf-16"),
    "utf-16 without a mark": lambda rows: text(rows).encode("utf-16-be"),
    "utf-32": lambda rows: text(rows).encode("utf-32"),
    "decomposed accents": lambda rows: unicodedata.normalize("NFD", text(rows)),
    "windows line ends": lambda rows: text(rows).replace("\n", "\r\n"),
    "old mac line ends": lambda rows: text(rows).replace("\n", "\r"),
    "no last line end": lambda rows: text(rows).rstrip(),
    "title": lambda rows: "Our survey of 2013\n\n" + text(rows),
    "title in cells": lambda rows: "Our survey,,\nWave,2,\n,,\n" + text(rows),
    "title, no header": lambda rows: "Our survey of 2013\n" + text(headless(rows)),
    "comments": lambda rows: "# one, two\n% three\n" + text(rows) + "# the end\n",
    "commented header": lambda rows: "# " + text(rows),
    "blank rows": lambda rows: text(rows).replace("\n", "\n\n,,\n \n"),
    "blank columns": lambda rows: text([["", *row, "", ""] for row in rows]),
    "upper case": lambda rows: text([[name.upper() for name in rows[0]], *rows[1:]]),
    "columns reversed": lambda rows: text([row[::-1] for row in rows]),
    "whole numbers as floats": lambda rows: re.sub(r"(?m)^7,", "7.0,", text(rows)),
    "repeated header": lambda rows: text([*rows[:3], rows[0], *rows[3:]]),
    "pandas index": lambda rows: pd.DataFrame(rows[1:], columns=rows[0]).to_csv(),
    "R row names": lambda rows: text(
        [rows[0], *([i, *r] for i, r in enumerate(rows[1:], 1))], " ", '"{}"'.format
    ),
    "note of two lines": lambda rows: text(
        [[*rows[0], "note"], [*rows[1], '"a\nb, c"'], *rows[2:]]
    ),
    "gzip": lambda rows: gzip.compress(text(rows).encode()),
    "bzip2": lambda rows: bz2.compress(text(rows).encode(), 1),
    "xz": lambda rows: lzma.compress(text(rows).encode(), preset=0),
    "zip": zipped,
    "xlsx": workbook,
    "xlsx, a sheet of notes": lambda rows: workbook(rows, notes="Collected in 2013, by us"),
    "xlsx, no header": lambda rows: workbook(headless(rows)),
    "xlsx, title": lambda rows: workbook([["Our survey"], [], *([None, *row] for row in rows)]),
    "xlsx, gzipped": lambda rows: gzip.compress(workbook(rows)),
}


@pytest.fixture(params=["row by row", "at once"], autouse=True)
def both_parsers(request, monkeypatch):
    if request.param == "at once":
        monkeypatch.setattr(text_parser, "LARGE", 0)


@pytest.fixture
def check_edges(edges):
    def check(network):
        assert network.nodes == (7, "Ann Lee", "José", "NA")
        ring = [("José", "Ann Lee"), ("Ann Lee", 7), (7, "NA"), ("NA", "José")]
        assert edges(network) == edges(ring)
        done = network.cleaning("contact")
        assert (done.zero_weights_dropped, done.weights_ignored) == (1, 3)

    return check


def check_degrees(degrees):
    assert degrees == JointDegrees({(2, 3): 4, (4, 4): 3, (7, 2): 1})


@pytest.mark.parametrize("way", WAYS)
def test_edge_list(way, save, check_edges):
    zeros = "drop" if "no header" in way else None  # Only its name makes a column a weight.
    check_edges(read(contact=save(WAYS[way](EDGE_LIST)), zeros=zeros))


@pytest.mark.parametrize("way", WAYS)
def test_degree_table(way, save):
    check_degrees(read_degrees(save(WAYS[way](DEGREE_TABLE))))


@pytest.mark.parametrize("encoding", ["cp1252", "mac_roman", "cp850"])
def test_legacy_code_pages(encoding, save, check_edges):
    edge_list = save(text(EDGE_LIST).encode(encoding), "edges.csv")
    degree_table = save(text(DEGREE_TABLE).encode(encoding), "degrees.csv")
    check_edges(read(contact=edge_list, encoding=encoding))
    check_degrees(read_degrees(degree_table, encoding=encoding))
    with pytest.warns(NetworkWarning, match="encoding="):
        assert read(contact=edge_list).contact.nnz == 8
    with pytest.warns(NetworkWarning, match="encoding="):
        check_degrees(read_degrees(degree_table))


def test_data_frames(check_edges):
    check_edges(read(contact=pd.DataFrame(EDGE_LIST[1:], columns=EDGE_LIST[0])))
    check_degrees(read_degrees(pd.DataFrame(DEGREE_TABLE[1:], columns=DEGREE_TABLE[0])))


@pytest.mark.parametrize("one", ["1.0", "1,0", "1.000000000000000000e+00", "001", '"1"'])
def test_one_is_the_same_node_however_a_file_spells_it(one, save):
    network = read(awareness=save(f"{one};2\n2;3\n", "a.csv"), contact=save("1 2\n2 3\n"))
    assert network.nodes == (1, 2, 3) and network.overlap == 1
