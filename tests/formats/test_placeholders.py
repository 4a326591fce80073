"""A placeholder is never a name, a risk, a position or a length, except in our own format."""

import json

import pytest

from cfp_controller import Node
from tests.formats.support import collection, feature, groups, mentions, spans

NOTHING = ["-", "--", "—", "&mdash;", "None", "(none)", "NULL", "n/a", "NA", "\\N"]
UNKNOWN = ["?", "TBD", "t.b.c.", "NaN", "nan", "#N/A", "#REF!", "Unknown", "not surveyed"]
SITES = "name,lat,lon\nAsh,50,8\nBirch,51,8\n"


@pytest.mark.parametrize("word", NOTHING + UNKNOWN)
def test_in_each_column_of_a_list(read, word):
    network = read(
        f"from,to,km,cost,duct\nAsh,Birch,{word},{word},{word}\nBirch,Cedar,5,1,{word}\n"
        f"Ash,{word},5,1,\nCedar,{word},5,1,\n{SITES}Cedar,{word},{word}\n"
    )
    assert spans(network) == [("Ash", "Birch", 111.2), ("Birch", "Cedar", 5)]
    assert (network.nodes[2:], network.risks) == ((Node("Cedar"),), ())
    assert mentions(network.warnings, "(line 4), Cedar-")
    assert mentions(network.warnings, "unknown, so they may share any: Ash-Birch") == (word in UNKNOWN)


@pytest.mark.parametrize(
    "text",
    [
        "Ash Birch 5\nBirch None 5\nNone Ash TBD\n",
        "km,Ash,Birch,Cedar\nAsh,0,5,TBD\nBirch,5,0,n/a\nCedar,?,-,0\n",
        '[{"from": "Ash", "to": "Birch", "km": 5}, {"from": "Ash", "to": NaN}, {"from": "Birch", "to": NaN}]',
        '{"nodes": [{"id": "Ash"}, {"id": "Birch"}, {"id": NaN}], "edges": [{"source": "Ash", "target": NaN},'
        '{"source": "Ash", "target": "Birch", "km": 5, "srlg": [NaN, null]},'
        '{"source": "Birch", "target": NaN}]}',
        collection(
            feature("LineString", [[8, 50], [9, 50]], src="Ash", dst="Birch", km=5),
            *({"type": "Feature", "properties": {"src": end, "dst": "—"}} for end in ("Ash", "Birch")),
        ),
    ],
)
def test_no_ring_is_closed_in_any_format(read, text):
    network = read(text)
    assert spans(network) == [("Ash", "Birch", 5)] and network.warnings


def test_a_demand_without_a_far_end_is_left_out_and_one_without_an_amount_refused(read_demands, refusal):
    network = read_demands("from,to,lightpaths\nLyon,Turin,2\nLyon,TBD,1\n")
    assert network.lightpath_count == 2 and mentions(network.warnings, "line 3")
    for header in ("lightpaths", "Gb/s", "Gb/s,qty"):
        assert "line 2" in refusal(
            read_demands, f"from,to,{header}\nLyon,Turin,{'9,' * (',' in header)}TBD\n"
        )


@pytest.mark.parametrize("names", [("MI", "RM", "NA"), ("Phrae", "Phayao", "Nan")])
def test_real_names_that_look_like_placeholders(read, names):
    network = read("from,to\n{0},{1}\n{1},{2}\n{2},{0}\n".format(*names))
    assert (len(network.links), network.warnings) == (3, ())


def test_our_own_file_keeps_its_meaning(read, refusal):
    document = {
        "nodes": [{"id": "None", "lat": 0, "lon": 0}, {"id": "-", "lat": 10, "lon": 0}],
        "links": [{"id": "?", "a": "None", "b": "-"}, {"id": "x", "a": "None", "b": "-", "km": 1_200_000}],
        "risks": [{"id": "TBD", "links": ["?", "x"]}],
        "demands": [{"source": "None", "destination": "-"}],
    }
    network = read(json.dumps(document))
    assert ([link.km for link in network.links], network.lightpath_count) == ([1111.9, 1_200_000], 1)
    assert groups(network) == {"TBD": {"?", "x"}}
    assert "expected a number" in refusal(read, '{"links": [{"a": "A", "b": "B", "km": "TBD"}]}')


@pytest.mark.parametrize(
    "text",
    [
        "NODES 3\nlabel x y\nAsh 8 50\nBirch 8 51\nCedar 0.0 0.0\nEDGES 4\nlabel src dest\n"
        "a 0 1\nb 1 0\nc 1 2\nd 2 1\n",
        *(
            'graph [ node [ id 0 label "Ash" lat 50 lon 8 ] node [ id 1 label "Birch" lat 51 lon 8 ]'
            f'node [ id 2 label "Cedar" lat {x} lon {x} ]'
            "edge [ source 0 target 1 ] edge [ source 1 target 2 ] ]"
            for x in ("NAN", "0")
        ),
        *(
            collection(
                feature("Point", [8, 50], name="Ash"),
                feature("Point", [8, 51], name="Birch"),
                feature("Point", at, name="Cedar"),
                feature("LineString", [[8, 50], [8, 51]], km=111.2),
                feature("LineString", [[8, 51], [0, 0]], **ends),
            )
            for at, ends in (([0, 0], {}), ([None, None], {"src": "Birch", "dst": "Cedar"}))
        ),
    ],
)
def test_an_unknown_position_gives_no_length(read, text):
    network = read(text)
    assert spans(network) == [("Ash", "Birch", 111.2), ("Birch", "Cedar", None)]
    assert network.nodes[2] == Node("Cedar")


def test_lines_drawn_to_0_0_do_not_meet_there(read):
    lines = ([8, 50], [8, 51]), ([8, 50], [0, 0]), ([8, 51], [0, 0])
    network = read(collection(*(feature("LineString", line) for line in lines)))
    assert len(network.links) == 1 and mentions(network.warnings, "features[2]")


@pytest.mark.parametrize(
    ("text", "lengths"),
    [
        (f"from,to,length\nAsh,Birch,130000\nBirch,Cedar,900\n{SITES}", [130, 0.9]),
        (f"from,to,km\nAsh,Birch,120\nAsh,Birch,130000\nAsh,Birch,140\n{SITES}", [120, 130, 140]),
        (collection(feature("LineString", [[8, 50], [8, 50.01]], length=1150)), [1.15]),
        ('from,to,length,WKT\nA,B,1150,"LINESTRING (8 50, 8 50.01)"\n', [1.15]),
        (
            "graph [ node [ id 0 x 8 y 50 ] node [ id 1 x 8 y 50.01 ]"
            "edge [ source 0 target 1 length 1150 ] ]",
            [1.15],
        ),
    ],
)
def test_a_length_a_thousand_times_its_geometry_is_metres(read, text, lengths):
    network = read(text)
    assert [link.km for link in network.links] == lengths and mentions(network.warnings, "read as metres")


def test_a_projected_graph_is_warned_of(read):
    text = 'graph [ crs "EPSG:32632" node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 len 9 ] ]'
    assert mentions(read(text).warnings, "may be metres")


def test_a_length_of_0_between_distant_ends_is_warned_of(read):
    assert mentions(read(f"from,to,km\nAsh,Birch,0\n{SITES}").warnings, "0 km, but 111 apart")
