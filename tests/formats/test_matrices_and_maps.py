"""Matrices, GeoJSON maps, simulators' files and gzip."""

import bz2
import gzip

import pytest

from cfp_controller import Node, read_network
from cfp_controller.formats.parsing.limits import MAX_BYTES
from tests.formats.support import (
    AWKWARD,
    SAMPLES,
    TRIANGLE,
    collection,
    feature,
    mentions,
    spans,
    traffic,
    write_workbook,
)

A, B, C = [10, 0], [10, 1], [11, 1]


@pytest.mark.parametrize(
    "text",
    [
        ",Lyon,Genève,Turin\nLyon,0,150.5,1310\nGenève,150.5,0,255\nTurin,1310,255,0\n",
        "Distances (km)\n;Lyon;Genève;Turin\nLyon;-;150,5;1310\nGenève;;-;255\nTurin;;;-\n",
        "km,Lyon,Genève,Turin\nLyon\nGenève,150.5\nTurin,1310,255\n",
        "Lyon Genève Turin\ninf 150.5 1310\n150.5 inf 255\n1310 255 inf\n",
        "Lyon,0,150.5,1310\nGenève,150.5,0,255\nTurin,1310,255,0\n",
    ],
)
def test_a_distance_matrix_with_names(read, text):
    network = read(text)
    assert (spans(network), network.warnings) == (TRIANGLE, ())


@pytest.mark.parametrize(
    ("text", "km"),
    [
        ("4\n0 1 0 1\n1 0 1 0\n0 1 0 1\n1 0 1 0\n", None),
        ("[[0, 1, 0, 1], [1, 0, 1, 0], [0, 1, 0, 1], [1, 0, 1, 0]]", None),
        ("0 7 -1 7\n7 0 7 -1\n-1 7 0 7\n7 -1 7 0\n", 7),
        ("0,7,Inf,7\n7,0,7,Inf\nInf,7,0,7\n7,Inf,7,0\n", 7),
        ("0 7 0 7\n0 0 7 0\n0 0 0 7\n0 0 0 0\n", 7),
    ],
)
def test_a_ring_as_a_matrix_without_names(read, text, km):
    network = read(text)
    assert (spans(network), network.warnings) == ([(*ends, km) for ends in ("12", "14", "23", "34")], ())


def test_a_short_list_is_no_matrix(read):
    assert spans(read("0 1 5\n2 0 7\n1 2 9\n")) == [("0", "1", 5), ("0", "2", 7), ("1", "2", 9)]


def test_a_matrix_that_may_be_of_the_other_kind(read, read_demands, refusal):
    assert mentions(read(",A,B\nA,0,5\nB,9,0\n").warnings, "is it one of demands?")
    assert "give it as --demands" in refusal(read, "Traffic\n,A,B\nA,0,5\nB,5,0\n")
    assert "holds lengths" in refusal(read_demands, "km,Lyon,Turin\nLyon,0,5\nTurin,5,0\n")


def test_a_workbook_of_two_matrices(tmp_path):
    square = [["", "Ash", "Birch"], ["Ash", 0, 50], ["Birch", 50, 0]]
    network = read_network(write_workbook(tmp_path / "book", Traffic=square, Distances=square))
    assert (spans(network), len(network.traffic)) == ([("Ash", "Birch", 50)], 2)


@pytest.mark.parametrize(
    ("top", "is_transposed"),
    [
        ("From \\ To", False),
        ("source", False),
        ("dst/src", True),
        ("Destination \\ Origin", True),
        ("From → To ↓", True),
        ("From ↓ To →", False),
        ("to", True),
        ("Rows are destinations\n", True),
        ("# columns: sources\n", True),
        ("from rows to columns\n", False),
        (",From\nTo", True),
        (",To\nFrom", False),
    ],
)
def test_which_way_a_matrix_of_demands_runs(read_demands, top, is_transposed):
    ends = ("Turin", "Lyon") if is_transposed else ("Lyon", "Turin")
    assert traffic(read_demands(f"{top},Lyon,Turin\nLyon,0,50\nTurin,0,0\n")) == {(*ends, 50)}


def test_a_map_joins_lines_to_the_sites_that_they_end_at(read):
    network = read(
        collection(
            *(feature("Point", at, name=name) for name, at in zip("ABC", (A, B, C), strict=True)),
            feature("LineString", [[10.001, 0, 35], B], duct="d"),
            feature("MultiLineString", [[[10.5, 1], B], [C, [10.5, 1]]], duct="d"),
            feature("LineString", [C, [11, 0], A], length_m=250_000),
        )
    )
    lengths = pytest.approx([111.2, 111.2, 250], abs=0.1)
    assert ([link.id for link in network.links], [link.km for link in network.links]) == (
        ["A-B", "B-C", "C-A"],
        lengths,
    )
    assert (network.risks[0].links, network.warnings) == (("A-B", "B-C"), ())


def test_a_map_of_bare_lines_is_measured_along_them(read):
    network = read(collection(feature("LineString", [A, B]), feature("LineString", [B, C, [11, 0], A])))
    assert (len(network.nodes), [round(link.km) for link in network.links]) == (2, [111, 334])


def test_named_ends_are_placed_however_the_lines_are_drawn(read):
    lines = (("A", "B", [B, A]), ("B", "C", [B, C]))
    network = read(collection(*(feature("LineString", line, src=a, dst=b) for a, b, line in lines)))
    assert set(network.nodes) == {Node("A", 0, 10), Node("B", 1, 10), Node("C", 1, 11)}


@pytest.mark.parametrize(
    ("other", "warning"),
    [
        (feature("Polygon", [[A, B, C, A]]), "neither a point nor a line: features[3]"),
        (feature("LineString", [B, C]), "end at new nodes: site 3"),
        (feature("Point", [10, 0.5], name="M"), "features[2] passes M"),
    ],
)
def test_what_a_map_leaves_in_doubt(read, other, warning):
    sites = feature("Point", A, name="A"), feature("Point", B, name="B")
    assert mentions(
        read(collection(*sites, feature("LineString", [A, [10, 0.5], B]), other)).warnings, warning
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (feature("LineString", [[500_000, 4_600_000], A]), "export the map in WGS 84"),
        (feature("LineString", [A]), "features[0].geometry.coordinates: expected a list of 2"),
        (feature("MultiLineString", [[A, B], [C, [12, 1]]]), "don't join up"),
    ],
)
def test_a_bad_map_is_refused(read, refusal, line, message):
    assert message in refusal(read, collection(line))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("EDGES 6", "EDGES 7", "line 7: it says EDGES 7, but 6 follow"),
        ("e1 1 2 1", "e1 1 9 1", "line 10, dest: no node has the id '9'"),
        ("e1 1 2 1", "e1 1 2", "line 10: expected `label src dest weight bw delay`"),
    ],
)
def test_a_bad_repetita_file_is_refused(read, refusal, old, new, message):
    assert message in refusal(read, (AWKWARD / "sections.graph").read_text().replace(old, new))


def test_repetita_demands_go_by_position_even_among_numbered_nodes(read):
    network = read("1 2\n2 3\n3 1\n", demands=AWKWARD / "sections.demands")
    assert traffic(network) == {("1", "2", 0.25), ("2", "3", 0.05)}
    assert mentions(network.warnings, "0 is 1")


@pytest.mark.parametrize(
    "file", [SAMPLES / "zoo.graphml", SAMPLES / "network.yaml", AWKWARD / "gnpy_reverse_row.xlsx"]
)
def test_gzip_of_any_format(saved, file):
    packed, plain = (
        read_network(saved(gzip.compress(file.read_bytes()), f"{file.name}.gz")),
        read_network(file),
    )
    assert packed == plain


def test_gzip_that_is_too_large_or_damaged(read, refusal):
    assert "unpacked, the file is larger" in refusal(
        read, gzip.compress(bytes(10**6)) * (MAX_BYTES // 10**6 + 1)
    )
    packed = gzip.compress(b"from,to\nA,B\n")
    assert "damaged" in refusal(read, packed[:-6])
    assert "unpack it first" in refusal(read, gzip.compress(packed))
    assert "unpack it first" in refusal(read, bz2.compress(b"from,to\nA,B\n"))
