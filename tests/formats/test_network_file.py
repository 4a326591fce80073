import json
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cfp_controller import Demand, InputError, Link, Network, Node, read_network
from cfp_controller.formats.parsing.values import tidy
from cfp_controller.formats.readers.network_file import format_network
from cfp_controller.model.network import Traffic
from tests.formats.support import SAMPLES, TRIANGLE, lightpaths, mentions, spans, traffic
from tests.support import DESIGNS

LINK = {"a": "A", "b": "B"}
DEMAND = {"source": "A", "destination": "B"}


def test_yaml_with_partly_listed_nodes_and_both_kinds_of_demand(read):
    network = read((SAMPLES / "network.yaml").read_bytes())
    assert network.nodes == (Node("Lyon", 45.76, 4.84), Node("Genève"), Node("Turin"))
    assert spans(network) == TRIANGLE
    assert network.links[2] == Link("Turin-Lyon", "Turin", "Lyon", 1310, wavelengths=40)
    assert lightpaths(network) == {("Lyon", "Turin", 2), ("Turin", "Lyon", 2)}
    assert traffic(network) == {("Genève", "Lyon", 40)}


def test_yaml_names_stay_as_typed_and_merges_work(read):
    network = read(
        "links:\n- &first {a: NO, b: 010, km: 5}\n- {<<: *first, b: 1.10}\n- {a: on, b: 2.0}\n"
        "demands:\n- {source: NO, destination: 2, bidirectional: NO}\n"
    )
    assert [node.id for node in network.nodes] == ["NO", "010", "1.10", "on", "2"]
    assert network.links[1] == Link("NO-1.10", "NO", "1.10", 5)
    assert network.demands == (Demand("NO", "2"),)


def test_parallel_links_get_ids_that_no_other_link_has(read):
    links = [LINK, LINK, {"a": "B", "b": "A"}, {"id": "A-B_2", "a": "A", "b": "C"}]
    assert [link.id for link in read(json.dumps({"links": links})).links] == ["A-B", "A-B_3", "B-A", "A-B_2"]


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"demnds": []}, "unknown key 'demnds'; did you mean 'demands'?"),
        ({"links": [LINK | {"kms": 3}]}, "links[0].kms: unknown key 'kms'; did you mean 'km'?"),
        ({"nodes": [{"id": "A", "latitude": 3}]}, "nodes[0].latitude: unknown key"),
        ({"demands": [DEMAND | {"lightpath": 3}]}, "did you mean 'lightpaths'?"),
        ({"links": None}, "'links' is missing"),
        ({"links": []}, "it has no links"),
        ({"links": [{"a": "A"}]}, "links[0]: 'b' is missing"),
        ({"links": [{"a": "A", "b": True}]}, "links[0].b: expected a name"),
        ({"links": [{"a": "A", "b": "A"}]}, "joins node 'A' to itself"),
        ({"links": [LINK | {"id": "x"}] * 2}, "links[1]: the link id 'x' is used twice"),
        ({"links": [LINK | {"km": -1}]}, "links[0].km: must not be negative"),
        ({"links": [LINK | {"km": float("nan")}]}, "links[0].km: must be a finite number"),
        ({"links": [LINK | {"cost": float("inf")}]}, "links[0].cost: must be a finite number"),
        ({"links": [LINK | {"km": 10**400}]}, "links[0].km: must be a finite number"),
        ({"nodes": [{"id": "A", "lat": 91, "lon": 0}]}, "nodes[0]: 'lat' must be within"),
        ({"nodes": [{"id": "A", "lat": 9}]}, "both 'lat' and 'lon'"),
        ({"nodes": ["A", "A"]}, "nodes[1]: node 'A' is listed twice"),
        ({"demands": [DEMAND | {"lightpaths": 1.5}]}, "demands[0].lightpaths: must be a whole number"),
        ({"demands": [DEMAND | {"gbps": None}]}, "demands[0]: 'gbps' is missing"),
        ({"demands": [DEMAND | {"lightpaths": 1, "gbps": 1}]}, "not both"),
        ({"demands": [DEMAND | {"destination": "Bb"}]}, "there is no node 'Bb'; did you mean 'B'?"),
        ({"version": 4, "future": 1}, "version 4 is newer"),
    ],
)
def test_a_slip_is_refused_with_its_place(read, refusal, document, message):
    assert message in refusal(read, json.dumps({"links": [LINK]} | document))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"links": [], "links": []}', "the key 'links' is given twice"),
        ('{"links": [], "Links": []}', "the key 'Links' is given twice"),
        ("links:\n- {a: A, a: B}\n", "line 2: the key 'a' is given twice"),
        ('{"links": [\n{"a": "A", "b": "B"},\n]}', "line"),
        ('{"links": [\n{"a": "A"', "the file ends too early"),
    ],
)
def test_bad_syntax_is_refused(read, refusal, text, message):
    assert message in refusal(read, text)


def test_a_plan_reads_as_its_links_and_demands():
    plan = json.loads((DESIGNS / "good-fig2.json").read_text())
    network = read_network(DESIGNS / "good-fig2.json")
    assert len(network.links) == len(plan["links"])
    assert list(network.demands) == [Demand(p["nodes"][0], p["nodes"][-1]) for p in plan["lightpaths"]]


def test_examples_and_all_pairs():
    assert read_network("example:smallnet").lightpath_count == 16
    assert read_network("example:nsfnet", all_pairs=2).lightpath_count == 2 * 14 * 13
    with pytest.raises(InputError, match="did you mean 'smallnet'"):
        read_network("example:smalnet")
    with pytest.raises(InputError, match="did you mean 'example:nsfnet'"):
        read_network("nsfnet")
    with pytest.raises(InputError, match="not both"):
        read_network("example:smallnet", all_pairs=1, demands=SAMPLES / "traffic.csv")


def test_topohub_follows_the_rule_of_sndlib():
    assert read_network("topohub:sndlib/germany50", line_rate=1e9).lightpath_count == 2 * 662
    assert read_network("topohub:sndlib/janos-us", line_rate=1e9).lightpath_count == 26 * 25
    assert read_network("topohub:sndlib/polska").nodes[0] == Node("Gdansk", 54.2, 18.6)
    assert mentions(read_network("topohub:sndlib/atlanta").notes, "lengths are not used")
    with pytest.raises(InputError, match="did you mean 'sndlib/polska'"):
        read_network("topohub:sndlib/polsk")


def test_topohub_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "topohub", None)
    with pytest.raises(InputError, match="pip install topohub"):
        read_network("topohub:sndlib/polska")


@st.composite
def networks(draw):
    awkward = st.sampled_from(["NO", "no", "1", "1.0", "010", "null", "~", "a", "A", "trx a", "<<", "a: [b"])
    names = awkward | st.text(st.characters(exclude_categories=["Cs"], min_codepoint=1)).map(tidy).filter(
        bool
    )
    amounts = st.floats(0, 1e9)
    positions = st.just(()) | st.tuples(st.floats(1, 90), st.floats(-180, 180))
    nodes = [Node(name, *draw(positions)) for name in draw(st.lists(names, min_size=2, unique=True))]
    pairs = st.permutations(nodes).map(lambda shuffled: shuffled[:2])
    links = []
    for link_id in draw(st.lists(names, min_size=1, unique=True)):
        a, b = draw(pairs)
        km = draw(amounts if a.lat and b.lat else st.none() | amounts)
        cost, wavelengths = draw(st.none() | amounts), draw(st.none() | st.integers(0, 400))
        links.append(Link(link_id, a.id, b.id, km, cost, wavelengths))
    return Network(
        name=draw(names),
        nodes=tuple(nodes),
        links=tuple(links),
        demands=tuple(Demand(s.id, d.id, draw(st.integers(1, 99))) for s, d in draw(st.lists(pairs))),
        traffic=tuple(Traffic(s.id, d.id, draw(amounts.filter(bool))) for s, d in draw(st.lists(pairs))),
    )


@given(networks(), st.booleans())
def test_any_network_survives_writing_and_reading(read, network, as_yaml):
    assert read(format_network(network, as_yaml=as_yaml)) == network
