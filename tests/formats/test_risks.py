"""Shared risk groups, from every format that can hold them."""

import json

import networkx as nx
import pytest

from cfp_controller import read_network
from cfp_controller.formats.readers.network_file import format_network
from tests.formats.support import SAMPLES, groups, mentions, write_workbook

LINKS = [{"a": "A", "b": "B"}, {"a": "B", "b": "C"}, {"a": "C", "b": "A"}]
TWO = {"K1": {"A-B", "B-C"}, "K2": {"B-C", "C-A"}}


def own(*risks):
    return json.dumps({"links": LINKS, "risks": risks})


@pytest.mark.parametrize("as_yaml", [False, True])
def test_our_file_is_written_in_the_lowest_version_that_holds_it(read, as_yaml):
    network = read(own(*({"id": name, "links": sorted(links)} for name, links in TWO.items())))
    assert groups(network) == TWO
    assert read(format_network(network, as_yaml=as_yaml)) == network
    assert json.loads(format_network(network))["version"] == 2
    plain = json.loads(format_network(read(own())))
    assert (plain["version"], "risks" in plain) == (1, False)


@pytest.mark.parametrize(
    ("risks", "message"),
    [
        ([{"id": "d", "links": ["A-C"]}], "risks[0].links: there is no link 'A-C'; did you mean 'C-A'?"),
        ([{"id": "d", "links": []}], "one or more link ids"),
        ([{"id": "d", "links": "A-B"}], "one or more link ids"),
        ([{"links": ["A-B"]}], "'id' is missing"),
        ([{"id": "d", "links": ["A-B"]}] * 2, "risks[1]: the risk id 'd' is used twice"),
        ([{"id": "d", "links": ["A-B"], "nodes": ["A"]}], "unknown key 'nodes'"),
    ],
)
def test_a_bad_group_is_refused(read, refusal, risks, message):
    assert message in refusal(read, own(*risks))


@pytest.mark.parametrize(
    "text",
    [
        "from,to,SRLG\nA,B,K1\nB,C,K1;K2\nC,A,K2\n",
        'from,to,Duct ids\nA,B,K1\nB,C,"k1, K2"\nC,A,K2 K9\n',
        "from;to;shared risk group\nA;B;K1\nB;C;K1|K2\nC;A;K2\nA;D;none\nD;B;none\n",
        "from,to,SRLG 1,SRLG 2\nA,B,K1,\nB,C,K2,K1\nC,A,-,K2\n",
        "from,to,srlg\nA,B,K1;K7\nB,C,K1;K2\nC,A,K2;K8\n",
        "from,to,duct,duct,duct\nA,B,K1\nB,C,,K2,K1\nC,A,K2\n",
        "from,to,cable\nA,B,K1\nB,A,K1\nB,C,K1\nC,B,K2\nC,A,\nA,C,K2\n",
        "A B {'srlg': ['K1']}\nB C {'srlg': ['K1', 'K2']}\nC A {'srlg': 'K2'}\n",
        '[{"a": "A", "b": "B", "srlgs": ["K1"]}, {"a": "B", "b": "C", "srlgs": ["K1", "K2"]},'
        '{"a": "C", "b": "A", "srlgs": ["K2"]}]',
    ],
)
def test_columns_of_risks(read, text):
    network = read(text)
    assert (groups(network), network.warnings) == (TWO, ())


def test_duct_1_is_not_cable_1(read):
    network = read("from,to,duct,cable\nA,B,1,2\nB,C,1,1\nC,A,3,1\n")
    assert groups(network) == {"duct 1": {"A-B", "B-C"}, "cable 1": {"B-C", "C-A"}}


def test_doubtful_names_are_warned_of(read):
    answers = read("from,to,shared duct\nA,B,yes\nB,C,no\nC,A,no\n")
    assert not answers.risks and mentions(answers.warnings, "name each duct")
    assert mentions(read("from,to,cable\nA,B,G.652\nB,C,G.652\nC,A,G.652\n").warnings, "a type")
    assert mentions(read("from,to,duct\nA,B,K1\nB,C,K1/K2\nC,A,K2\n").warnings, "'K1/K2'")


@pytest.mark.parametrize("kind", ["gml", "graphml", "json"])
def test_attributes_as_networkx_writes_them(read, kind):
    graph = nx.DiGraph()
    for a, b, names in (("A", "B", ["K1"]), ("B", "C", ["K1", "K2"]), ("C", "A", ["K2"])):
        graph.add_edge(a, b, srlg=",".join(names) if kind == "graphml" else names)
    lines = {
        "gml": nx.generate_gml,
        "graphml": nx.generate_graphml,
        "json": lambda graph: [json.dumps(nx.node_link_data(graph, edges="edges"))],
    }[kind](graph)
    assert groups(read("\n".join(lines))) == TWO


def test_cable_ids_of_a_gnpy_workbook(tmp_path):
    book = write_workbook(
        tmp_path / "book",
        Nodes=[["City", "Type"], ["X", "ILA"], *([name, "ROADM"] for name in "ABC")],
        Links=[
            ["Node A", "Node Z", "Distance (km)", "Cable id", "Distance (km)", "Cable id"],
            ["A", "B", 5, "K1"],
            ["B", "X", 5, "K1"],
            ["X", "C", 5, "K7", 5, "K2"],
            ["C", "A", 5, "K2"],
        ],
    )
    assert groups(read_network(book)) == TWO


def test_cable_ids_in_the_uids_of_gnpy_fibres(read):
    elements, connections = [{"uid": name, "type": "Roadm"} for name in "ABC"], []
    for ends, cables in (("AB", ["K1"]), ("BC", ["K1_(1/2)", "K2"]), ("CA", ["K2", "", "_(1/2)"])):
        for a, b in (ends, ends[::-1]):
            uids = [f"fiber ({a} → {b})-{cable}" for cable in cables]
            elements += [{"uid": uid, "type": "Fiber", "params": {"length": 5}} for uid in uids]
            connections += [
                {"from_node": x, "to_node": y} for x, y in zip([a, *uids], [*uids, b], strict=True)
            ]
    network = read(json.dumps({"elements": elements, "connections": connections}))
    assert groups(network) == TWO | {"K2": {"B-C", "A-C"}}


@pytest.mark.parametrize(
    ("group", "name", "warning"),
    [
        ('<srg id="16" name="tunnel" links="13 11 14"/>', "tunnel", None),
        ('<srg id="1"><link layerId="1" linkId="10"/><link layerId="1" linkId="11"/></srg>', "SRG 1", None),
        ('<srg><link id="10"/><link id="11"/></srg>', "SRG 0", None),
        ('<srg id="16" nodes="3" links="10 11"/>', "SRG 16", "ignored the nodes"),
        ('<srg id="16" links="6 10 11"/>', "SRG 16", "not a listed fibre"),
    ],
)
def test_net2plan_groups(read, group, name, warning):
    text = (SAMPLES / "layers.n2p").read_text(encoding="utf-8")
    network = read(text.replace('<srg id="16" nodes="" links="10 11"/>', group))
    assert groups(network) == {name: {"Lyon-Genève", "Genève-Turin"}}
    assert mentions(network.warnings, warning) if warning else not mentions(network.warnings, "risk")


def test_inspect_shows_the_groups(cfp, saved):
    file = saved("from,to,cable id\nA,B,K1\nA,B,K1\nB,C,K2\n")
    assert cfp("inspect", file, "--json").json["risks"] == [{"id": "K1", "links": ["A-B", "A-B_2"]}]
    assert "risk groups: 1 (see --protect risks): K1 (A-B, A-B_2)" in cfp("inspect", file).out
