"""NetBox, the Open Fibre Data Standard, and what inventories have in common: statuses and services."""

import json

import pytest

from cfp_controller import Node, read_network
from tests.formats.support import collection, feature, mentions, spans, traffic, write_workbook

CHAIN = [("Ash", "Birch", 5), ("Birch", "Cedar", 7)]


@pytest.mark.parametrize(
    "text",
    [
        "side_a_site,side_a_device,side_a_name,side_b_site,side_b_device,side_b_name,status,length,length_unit\n"
        "North,Ash,1,Mid,Birch,2,connected,500000,cm\nMid,Birch,1,South,Cedar,2,connected,7,km\n",
        "ID,Label,Termination A,Termination B,Site A,Site B,Device A,Device B,Status,Type,Length\n"
        "1,,1,2,North,Mid,Ash,Birch,Connected,Singlemode Fiber,5000 m\n"
        "2,,1,2,Mid,South,Birch,Cedar,Connected,Singlemode Fiber,7.00 Kilometers\n",
        "a_name,a_device,z_name,z_device,km\n1,Ash,2,Birch,5\n1,Birch,2,Cedar,7\n",
        "Side A Device,Side A Name,Side Z Name,Side Z Device,km\nAsh,1,2,Birch,5\nBirch,1,2,Cedar,7\n",
        "ID,Side A,Termination A,Side B,Termination B,Length\n1,Ash,1,Birch,2,5 km\n2,Birch,1,Cedar,2,7 km\n",
        "Circuit ID,Termination A,Termination Z,Distance\nC1,Ash,Birch,5 km\nC2,Birch,Cedar,7 km\n",
        "circuit,term_side,site,distance\nC1,A,Ash,5\nC2,Z,Cedar,7\nC1,Z,Birch,5\nC2,A,Birch,7\n",
        "- {side_a_device: Ash, side_a_name: 1, side_b_device: Birch, side_b_name: 2, length: 5, tags: [x]}\n"
        "- {side_a_device: Birch, side_a_name: 1, side_b_device: Cedar, side_b_name: 2, length: 7}\n",
        "".join(
            f"- cid: C{km}\n  provider: Carrier\n  status: active\n  distance: {km}\n  distance_unit: km\n"
            f"  terminations: [{{term_side: Z, site: {b}}}, {{term_side: A, site: {{name: {a}}}}}]\n"
            for a, b, km in CHAIN
        ),
    ],
)
def test_netbox_cables_and_circuits(read, text):
    network = read(text)
    assert (spans(network), network.warnings) == (CHAIN, ())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "ID,Label,Termination A,Termination B,Status\n1,,line1,line2,Connected\n",
            "are ports: export Device A",
        ),
        ("cid,provider,type,status\nC1,Carrier,Dark fibre,active\n", "circuits have no ends"),
        ("circuit,term_side,site\nC1,A,Ash\nC1,A,Birch\n", "line 3: a circuit has one termination on side A"),
        ("from,to,status\nAsh,Birch,Retired\n", "no link is left"),
    ],
)
def test_an_export_without_usable_links_is_refused(read, refusal, text, message):
    assert message in refusal(read, text)


def _cable(a, b, km):
    def ports(device):
        port = {"id": 9, "name": "line", "device": {"id": 3, "name": device}, "cable": km}
        return [{"object_type": "dcim.interface", "object_id": 9, "object": port}] * 2 if device else []

    return {
        "id": km,
        "type": "smf",
        "a_terminations": ports(a),
        "b_terminations": ports(b),
        "status": {"value": "connected", "label": "Connected"},
        "length": km * 1000,
        "length_unit": {"value": "m", "label": "Meters"},
        "tags": [],
        "custom_fields": {},
    }


def _old_cable(a, b, km):
    cable = _cable(a, b, km)
    return {f"termination_{side}": cable.pop(f"{side}_terminations")[0]["object"] for side in "ab"} | cable


def _circuit(a, b, km):
    return {
        "id": km,
        "cid": f"C{km}",
        "provider": {"id": 1, "name": "Carrier"},
        "status": {"value": "active", "label": "Active"},
        "termination_date": None,
        "termination_a": {"id": 1, "site": {"id": 4, "name": a}, "provider_network": None},
        "termination_z": {"id": 2, "termination_id": 5, "termination": {"id": 5, "name": b}},
        "distance": km,
        "distance_unit": {"value": "km", "label": "Kilometers"},
    }


def _page(results, count=None):
    return json.dumps({"count": count or len(results), "next": None, "previous": None, "results": results})


@pytest.mark.parametrize("record", [_cable, _old_cable, _circuit])
def test_an_answer_of_the_netbox_api(read, record):
    network = read(_page([record(*link) for link in CHAIN]))
    assert (spans(network), network.warnings) == (CHAIN, ())


def test_the_netbox_api_loses_no_link_in_silence(read, refusal):
    cables = [_cable(*link) for link in CHAIN]
    assert "one page, with 2 of 60 records" in refusal(read, _page(cables, 60))
    network = read(_page([*cables, _cable("Ash", None, 9)]))
    assert spans(network) == CHAIN and mentions(network.warnings, "an end that is no node")
    cables[0]["b_terminations"] += cables[1]["b_terminations"]
    assert "[0].b_terminations: the cable ends on several devices" in refusal(read, _page(cables))


def test_two_devices_of_one_site_are_warned_of(read):
    text = "Device A,Site A,Device B,Site B\nAsh 1,Ash,Birch 1,Birch\nAsh 2,Ash,Birch 1,Birch\n"
    assert mentions(read(text).warnings, "'Site A'")
    assert len(read(text, columns={"source": "Site A", "destination": "Site B"}).nodes) == 2


@pytest.mark.parametrize(
    ("row", "links", "warning"),
    [
        ("Cedar,Decommissioning,", 1, "left out links that are not in service: Ash-Cedar (line 3)"),
        ("Cedar,planned,", 1, "is 'planned'"),
        ("Cedar,Offline,", 1, "is 'Offline'"),
        ("Cedar,Leased out,", 2, "may not be in service"),
        ("Cedar,Unknown,", 2, "may not be in service"),
        (",Active,", 1, "an end that is no node"),
        ("Cedar,Active,CAT6", 2, "no fibres: Ash-Cedar (line 3) is CAT6"),
    ],
)
def test_only_fibres_in_service_count(read, row, links, warning):
    network = read(f"Side A,Side Z,Status,Type\nAsh,Birch,Active,\nAsh,{row}\n")
    assert (len(network.links), len(network.warnings)) == (links, 1)
    assert warning in network.warnings[0]


def test_planned_links_count_when_asked_for_or_when_there_are_no_others(read):
    text = "from,to,Status\nAsh,Birch,{}\nAsh,Cedar,Planned\n"
    assert len(read(text.format("Planned")).links) == 2
    network = read(text.format("Active"), columns={"ignore": "Status"})
    assert (len(network.links), network.warnings) == (2, ())


def test_circuits_as_demands(read_demands):
    network = read_demands(
        "Circuit ID,Status,Side A,Side Z,Commit Rate\n1,Active,Lyon,Turin,10000000\n"
        "2,Planned,Turin,Lyon,100 Gbps\n3,Decommissioned,Lyon,Bern,\n4,Active,Lyon,,1000\n5,Active,Lyon,—,\n"
    )
    assert traffic(network) == {("Lyon", "Turin", 10), ("Turin", "Lyon", 100)}
    retired, open_ended, empty = network.warnings
    assert (
        "line 4 is 'Decommissioned'" in retired and "no node (''): line 5" in open_ended and "line 6" in empty
    )


@pytest.mark.parametrize(
    ("columns", "cells", "count", "is_sure"),
    [
        ("Interface,Quantity", "10GbE,25", 3, True),
        ("Product,Qty", "Wave 400G,2", 8, True),
        ("Service type,Qty", "OTU4,12", 12, False),
        ("Service,Count", "400GE,2", 2, False),
        ("Qty", "4", 4, False),
        ("Quantity", "400", 4, False),
    ],
)
def test_a_quantity_counts_services(read_demands, columns, cells, count, is_sure):
    network = read_demands(f"from,to,{columns}\nLyon,Turin,{cells}\n", line_rate=100)
    assert (network.lightpath_count, mentions(network.warnings, "--column")) == (count, not is_sure)


def test_a_quantity_whose_rate_is_blank_is_named_by_its_line(read_demands):
    network = read_demands("from,to,Rate (Gb/s),Qty\nLyon,Turin,100,2\nTurin,Lyon,,3\n", line_rate=100)
    assert mentions(network.warnings, "no rate beside them (line 3)")


def node(number, name, lat):
    return {"id": str(number), "name": name, "location": {"type": "Point", "coordinates": [8, lat]}}


NODES = [node(1, "Ash", 50), node(2, "Birch", 50.04), node(3, "Cedar", 50.1)]
SPANS = [
    {"id": "1", "start": "1", "end": "2", "fibreLength": 5000, "status": "operational", "directed": False},
    {"id": "2", "start": "2", "end": "3", "fibreLength": 7000, "phase": {"id": "1"}, "countries": ["DE"]},
    {"id": "3", "start": "3", "end": "1", "status": "underConstruction"},
]


def span_feature(span):
    start, end = (NODES[int(span[key]) - 1] for key in ("start", "end"))
    line = [start["location"]["coordinates"], end["location"]["coordinates"]]
    return feature("LineString", line, **span | {"start": start, "end": end, "network": {"id": "n"}})


@pytest.mark.parametrize("form", ["package", "network", "spans", "spans and nodes", "workbook"])
def test_the_open_fibre_data_standard(read, tmp_path, form):
    keys = "id", "start", "end", "fibreLength", "status"
    points = [feature("Point", n["location"]["coordinates"], **n, network={"id": "n"}) for n in NODES]
    if form == "workbook":
        nodes = [["n", n["id"], n["name"], "8;{1}".format(*n["location"]["coordinates"])] for n in NODES]
        book = write_workbook(
            tmp_path / "book",
            nodes=[["id", "nodes/0/id", "nodes/0/name", "nodes/0/location/coordinates"], *nodes],
            spans=[
                ["id", *(f"spans/0/{k}" for k in keys)],
                *(["n", *(s.get(k, "") for k in keys)] for s in SPANS),
            ],
        )
        network = read_network(book)
    else:
        network = read(
            {
                "package": json.dumps({"networks": [{"id": "n", "nodes": NODES, "spans": SPANS}]}),
                "network": json.dumps(
                    {"id": "n", "nodes": NODES, "spans": SPANS, "links": [{"rel": "self"}]}
                ),
                "spans": collection(*map(span_feature, SPANS)),
                "spans and nodes": collection(*points, *map(span_feature, SPANS)),
            }[form]
        )
    assert (spans(network), network.nodes[0], len(network.nodes)) == (CHAIN, Node("Ash", 50, 8), 3)
    assert [warning[:12] for warning in network.warnings] == ["left out lin", "lengths that"]


def test_node_ids_of_two_networks_are_kept_apart(read):
    network = read("id,spans/0/id,spans/0/start,spans/0/end\nnorth,1,1,2\nsouth,1,1,2\n")
    assert (len(network.nodes), len(network.parts())) == (4, 2)
    assert mentions(network.warnings, "2 networks")


def test_a_table_of_spans_that_was_retyped(read):
    network = read("ID,SPANS/0/START,Spans/0/End,Spans/0/Fibre Length\n,,,m\nnorth,Ash,Birch,5000\n")
    assert (spans(network), network.warnings) == (CHAIN[:1], ())
