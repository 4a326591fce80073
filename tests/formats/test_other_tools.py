"""The formats of other tools, on samples with the quirks of their real files."""

import json

import pytest

from cfp_controller import Node, read_network
from cfp_controller.model.network import Risk
from tests.formats.support import SAMPLES, TRIANGLE, lightpaths, mentions, spans, traffic, write_workbook


def sample(name):
    return (SAMPLES / name).read_text(encoding="utf-8")


def test_gml_with_the_faults_of_the_topology_zoo(read):
    network = read(sample("zoo.gml"))
    assert [node.id for node in network.nodes] == ["Lyon", "Genève", "Vienne_2", "Vienne_3", "4", "5", "6"]
    assert len(network.links) == 8
    assert [(link.id, link.km) for link in network.links[:2]] == [
        ("Lyon-Genève", 111.7),
        ("Lyon-Genève_2", 111.7),
    ]
    assert network.links[-1].km is None
    assert network.warnings == ("dropped 1 self-loop, at 4",)


def test_a_demand_may_use_a_gml_id_but_not_a_shared_label(saved, refusal):
    def read(text):
        return read_network(SAMPLES / "zoo.gml", demands=saved(f"from,to,lightpaths\n{text}"))

    assert lightpaths(read("lyon,3,2")) == {("Lyon", "Vienne_3", 2)}
    assert "did you mean 'Vienne_" in refusal(read, "Lyon,Vienne,1")


def test_numeric_labels_hide_the_ids(saved, refusal):
    gml = saved('graph [ node [ id 0 label "1" ] node [ id 1 label "2" ] edge [ source 0 target 1 ] ]', "gml")
    assert "no node '0'" in refusal(lambda text: read_network(gml, demands=saved(text)), "0 1 5")


def test_graphml_keeps_a_reversed_parallel_link(read):
    network = read(sample("zoo.graphml"))
    assert [node.id for node in network.nodes] == ["Lyon", "Genève", "2", "Turin"]
    assert [link.km for link in network.links] == [111.7, 150.5, None, None]


def test_directed_node_link_pairs_up_with_the_longer_length(read):
    network = read(sample("node-link.json"))
    assert spans(network) == TRIANGLE
    assert mentions(network.notes, "the longer is used: Genève-Turin")


def test_node_link_by_position_with_a_layout_and_weights(read):
    nodes = [{"id": "A", "pos": [0.1, 0.5]}, {"id": "B", "pos": [0.7, 0.2]}]
    network = read(json.dumps({"nodes": nodes, "links": [{"source": 1, "target": 0, "weight": 4}]}))
    assert [(link.id, link.km, link.cost) for link in network.links] == [("B-A", None, 4)]


@pytest.mark.parametrize(("directed", "count"), [(0, 2), (1, 1)])
def test_a_graph_of_demands(read_demands, directed, count):
    nodes = 'node [ id 0 label "Lyon" ] node [ id 1 label "Turin" ]'
    network = read_demands(f"graph [ directed {directed} {nodes} edge [ source 0 target 1 gbps 40 ] ]")
    assert ("Lyon", "Turin", 40) in traffic(network)
    assert len(network.traffic) == count


@pytest.mark.parametrize("name", ["cost239-sndlib.txt", "cost239-sndlib.xml"])
def test_sndlib_once_a_pair_and_once_a_direction_agree(read, name):
    assert read(sample(name)).lightpath_count == 0
    network = read(sample(name), line_rate=100)
    assert (len(network.nodes), len(network.links), network.lightpath_count) == (11, 26, 12)
    assert {("Zurich", "Copenhagen", 3), ("Copenhagen", "Zurich", 3)} <= lightpaths(network)
    assert network.nodes[1] == Node("London", 51.51, -0.13)
    assert (network.links[0].cost, network.links[0].km) == (1310, pytest.approx(956, abs=2))


def test_sndlib_with_pixels_units_and_a_reversed_parallel_link(read):
    network = read(
        "?SNDlib native format; type: network; version: 1.0\nMETA (\n unit = MBITPERSEC\n)\n"
        "NODES (\n A ( 10 400 )\n B (20 30)\n C\n)\n"
        "LINKS (\n L1 ( A B ) 0 0 0 0 ( )\n L2 ( B A ) 0 0 0 0 ( )\n L3 ( B C ) 0 0 0 0 ( )\n)\n"
        "DEMANDS (\n D1 ( A B ) 1 500 4\n D2 ( B A ) 1 250 UNLIMITED\n D3 ( A C ) 1 1000 UNLIMITED\n)\n"
    )
    assert [(link.id, link.km) for link in network.links] == [("L1", None), ("L2", None), ("L3", None)]
    assert traffic(network) == {("A", "B", 0.5), ("B", "A", 0.25), ("A", "C", 1)}
    assert mentions(network.warnings, "stay one-way: A to C")
    assert mentions(network.warnings, "hop limit")


def test_gnpy_chains_collapse_and_requests_find_their_roadms():
    network = read_network(SAMPLES / "gnpy.json", demands=SAMPLES / "gnpy-services.json")
    assert spans(network) == TRIANGLE
    assert traffic(network) == {("Lyon", "Turin", 150), ("Turin", "Lyon", 150), ("Genève", "Lyon", 100)}
    assert mentions(network.warnings, "disjointness of requests, which may share links: 1 and 2")
    assert mentions(network.warnings, "explicit routes")


def test_gnpy_in_its_yang_wrapper_with_a_broken_chain(read):
    topology = json.loads(sample("gnpy.json"))
    topology["connections"].pop()
    network = read(json.dumps({"gnpy-network-topology:topology": topology}))
    assert spans(network) == TRIANGLE
    assert mentions(network.warnings, "do not join two ROADMs")
    assert mentions(network.warnings, "one direction only")


def test_gnpy_workbook(tmp_path):
    sites = [("Lyon", "ROADM"), ("Bourg", "ILA"), ("Gex", ""), ("Genève", "roadm"), ("Turin", "ROADM")]
    book = write_workbook(
        tmp_path / "book",
        Nodes=[["Sites"], [], ["City", "Latitude", "Longitude", "Type"], *([n, "", "", t] for n, t in sites)],
        Links=[
            ["", "", "east", "", "west"],
            ["Node A", "Node Z", "Distance (km)", "Cable id", "Distance (km)"],
            ["Gex", "Bourg", 60.5],
            ["Lyon", "Bourg", 70],
            ["Gex", "Genève", 20],
            ["Genève", "Turin", 250, "F1", 255],
            ["Turin", "Lyon", 1310],
        ],
        Service=[
            ["Source", "Destination", "TRX type", "routing: disjoint from", "path bandwidth"],
            ["Lyon", "Turin", "any", 2, 150],
        ],
    )
    network = read_network(book)
    assert spans(network) == TRIANGLE
    assert traffic(network) == {("Lyon", "Turin", 150)}
    assert mentions(network.warnings, "not ROADMs: Gex")
    assert mentions(network.warnings, "disjointness")
    assert not mentions(read_network(book, all_pairs=1).warnings, "disjointness")


def test_net2plan_takes_the_optical_layer_without_virtual_nodes(read):
    network = read(sample("layers.n2p"))
    assert len(network.nodes) == 3
    assert spans(network) == TRIANGLE
    assert traffic(network) == {("Lyon", "Turin", 150)}
    assert network.risks == (Risk("SRG 16", ("Lyon-Genève", "Genève-Turin")),)


def test_net2plan_traffic_goes_by_position(read_demands, refusal):
    text = sample("first-schema.n2p")
    assert traffic(read_demands(text)) == {("Lyon", "Turin", 150.008), ("Genève", "Lyon", 40)}
    longer = text.replace("</physicalTopology>", '<node name="Node 3"/></physicalTopology>')
    assert "but the network has 3" in refusal(read_demands, longer)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (
            "zoo.gml",
            "source 4 target 5",
            "source 4 target 9",
            "edge at line 20, target: no node has the id '9'",
        ),
        ("zoo.gml", "id 6", "id 5", "the node id '5' is used twice"),
        ("zoo.gml", "target 5 ]", "target 5", "the file ends before this closes"),
        ("zoo.graphml", "150.5", "INF", "edge number 2, length: must be a finite number"),
        ("zoo.graphml", "</graph>", "", "line 18, column 2: not valid XML"),
        ("cost239-sndlib.txt", "1 95.00", "1 -95.00", "line 51, demandValue: must not be negative"),
        ("cost239-sndlib.txt", "( Paris Milan )", "( Paris Milano )", "did you mean 'Milan'?"),
        ("cost239-sndlib.txt", "type: network", "type: solution", "an SNDlib solution file"),
        ("gnpy.json", '"RamanFiber"', '"RamanFibre"', "did you mean 'ramanfiber'?"),
        ("gnpy.json", '"to_node": "f8"', '"to_node": "f2"', "the line branches at 'f2'"),
        ("layers.n2p", '"255.0"', '"-255.0"', "link 11, lengthInKm: must not be negative"),
    ],
)
def test_a_fault_is_told_with_its_place(read, refusal, name, old, new, message):
    assert message in refusal(read, sample(name).replace(old, new))


def test_undirected_edges_without_nodes_are_demands_both_ways(read_demands):
    network = read_demands('{"directed": false, "edges": [{"source": "Lyon", "target": "Turin", "gbps": 5}]}')
    assert {(flow.source, flow.gbps) for flow in network.traffic} == {("Lyon", 5), ("Turin", 5)}
