"""Circuits and their terms, from lists of every kind."""

import json

import pytest

from cfp_controller import read_network
from cfp_controller.formats.readers.network_file import format_network
from cfp_controller.model.network import Demand, Traffic
from cfp_controller.model.terms import Terms
from tests.formats.support import SAMPLES, collection, feature, mentions, write_workbook
from tests.support import DATA

UK_LINKS, UK_DEMANDS = DATA / "mixed" / "uk-links.csv", DATA / "mixed" / "uk-demands.csv"
LINKS = (
    "id,from,to,km\nL-1,Ash,Urbana-Champaign,1\nL-2,Urbana-Champaign,New York,2\n"
    "L-3,Urbana-Champaign,New York,3\nL-4,New York,Elm,4\nL-5,Elm,Ash,5\n"
)
LONG_WAY = ("Ash", "Urbana-Champaign", "New York", "Elm")


@pytest.fixture
def circuits(saved):
    return lambda text, **options: read_network(saved(LINKS, "links"), demands=saved(text), **options)


@pytest.fixture
def terms(circuits):
    """Those of one lightpath from Ash to Elm that has this cell."""

    def read(cell, title="Route", **options):
        network = circuits(f'from,to,{title}\nAsh,Elm,"{cell}"\n', **options)
        assert network.warnings == ()
        return network.demands[0].terms

    return read


def test_a_planners_list_is_read_whole():
    network = read_network(UK_LINKS, demands=UK_DEMANDS)
    by_start = {(entry.id, entry.source): entry for entry in network.traffic}
    assert (len(by_start), network.demands, network.warnings) == (32, (), ())
    assert by_start["CKT-002", "Slough"] == Traffic(
        "Slough", "London", 3200, id="CKT-002", rate=400, terms=Terms("1+1")
    )
    assert by_start["CKT-004", "London"].terms == Terms(max_latency_ms=6)
    assert by_start["CKT-005", "Slough"].terms == Terms("none")
    assert by_start["CKT-006", "Cardiff"].terms == Terms(route=("Cardiff", "Bristol", "Reading", "Slough"))
    assert by_start["CKT-006", "Cardiff"].place == f"{UK_DEMANDS}: line 7"
    allowed = {node.id for node in network.nodes if node.regenerators}
    assert allowed == {"London", "Bristol", "Birmingham", "Manchester", "Leeds", "Edinburgh"}


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("none", ["none", "None", "Unprotected", "1+0", "no", "FALSE", "not protected"]),
        ("protected", ["Protected", "yes", "shared", "1:N", "-", "n/a", "TBD", ""]),
        ("1+1", ["1+1", "1 + 1", "'1+1", "Dedicated", "dedicated (1+1)"]),
    ],
)
def test_spellings_of_a_class(terms, name, cells):
    assert {terms(cell, "Protection class").protection for cell in cells} == {name}


@pytest.mark.parametrize(
    "separator", ["-", " - ", ">", " -> ", "→", " – ", ",", "; ", " | ", " ", "/", "<->"]
)
def test_a_route_by_nodes_or_links_either_way_round(terms, separator):
    links = ("L-1", "L-3", "L-4")
    for step in (1, -1):
        assert terms(separator.join(LONG_WAY[::step]).lower()) == Terms(route=LONG_WAY)
        assert terms(separator.join(links[::step])) == Terms(route=LONG_WAY, links=links)


def test_other_forms_of_a_route(terms):
    assert terms(str(list(LONG_WAY))) == Terms(route=LONG_WAY)
    assert terms("L-5") == terms("L-5", "Route links") == Terms(route=("Ash", "Elm"), links=("L-5",))
    assert terms("-") == terms("auto") == Terms()


@pytest.mark.parametrize(
    ("title", "cell", "message"),
    [
        ("Route", "Ash-Urbana-Champaign-Boston-Elm", "no path: there is no node or link 'Boston'"),
        ("Route", "Ash > Urbana-Champain > Elm", "'Urbana-Champain'; did you mean 'Urbana-Champaign'?"),
        ("Route", "Ash-New York-Elm", "no link joins Ash and New York"),
        ("Route", "Ash-Elm-New York-Elm", "it passes Elm twice"),
        (
            "Route",
            "Urbana-Champaign-New York",
            "runs from Urbana-Champaign to New York, but the demand from Ash",
        ),
        ("Route", "Ash", "runs from Ash to Ash"),
        ("Route", ">", "there is no node or link '>'"),
        ("Route", "L-1, L-4", "the link L-4 does not start where L-1 ends"),
        ("Route", "Ash > L-5 > Elm", "it mixes nodes and links"),
        ("Route links", "Ash > Elm", "there is no link 'Ash'"),
        ("Protection", "gold", "'gold' is no protection class"),
        ("Max latency", "0", "must be more than 0"),
        ("Max latency", "-2", "must not be negative"),
        ("Max latency", "6 km", "'km' is no known unit: convert to ms"),
        ("Max latency", "low", "expected a number"),
    ],
)
def test_a_bad_term_is_refused_with_its_line(terms, refusal, title, cell, message):
    told = refusal(terms, cell, title=title)
    assert "input: line 2" in told and message in told


def test_a_route_is_never_guessed(saved, refusal):
    def route(links, text):
        ends = text[0], text[-1]
        return read_network(saved(links, "links"), demands=saved(f"from,to,route\n{','.join(ends)},{text}\n"))

    links = "from,to\nP,Q\nQ,R\nR,W\nP,Q-R\nQ-R,W\n"
    assert "could be P > Q > R > W or P > Q-R > W" in refusal(route, links, text="P-Q-R-W")
    assert route(links, "P>Q-R>W").demands[0].terms.route == ("P", "Q-R", "W")
    # As links, 1 and 3 would be a path.
    assert "no link joins 1 and 3" in refusal(route, "id,from,to\n1,1,2\n3,2,3\n", text="1-3")


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("Latency", "2.5"),
        ("Max. delay (µs)", "2500"),
        ("latency_limit_s", "0.0025"),
        ("Max latency", "≤ 2,5 ms"),
    ],
)
def test_a_latency_in_any_unit(terms, title, cell):
    assert terms(cell, title).max_latency_ms == 2.5


def test_a_row_of_units_holds_for_the_latency(circuits):
    (entry,) = circuits("from,to,rate,max latency\n,,Mb/s,µs\nAsh,Elm,500,2500\n").traffic
    assert (entry.gbps, entry.terms.max_latency_ms) == (0.5, 2.5)


def test_the_user_can_name_each_column(circuits):
    columns = {
        "id": "Nr",
        "rate": "Takt",
        "protection": "Schutz",
        "route": "Weg",
        "max_latency_ms": "Zeit (us)",
    }
    text = "Nr,from,to,Takt,Schutz,Weg,Zeit (us),Route\n1,Ash,Elm,10,no,Ash-Elm,500,North\n"
    network = circuits(text, columns=columns | {"ignore": "Route"})
    expected = Traffic("Ash", "Elm", 10, id="1", rate=10, terms=Terms("none", ("Ash", "Elm"), (), 0.5))
    assert (network.traffic, network.warnings) == ((expected,), ())


@pytest.mark.parametrize("title", ["Max RTT (ms)", "Backup route", "Via", "Avoid", "Path"])
def test_a_term_that_is_not_read_is_warned_of(circuits, title):
    network = circuits(f"from,to,gbps,Route,{title}\nAsh,Elm,10,Ash-Elm,4\n")
    assert mentions(network.warnings, f"ignored the columns {title!r}")


@pytest.mark.parametrize(
    ("titles", "cells", "expected"),
    [
        ("Circuit ID,Rate", "C1,40", Traffic("Ash", "Elm", 40, id="C1", rate=40)),
        ("Circuit ID,Traffic", "C1,40", Traffic("Ash", "Elm", 40, id="C1")),
        ("Circuit ID,Total rate", "C1,40", Traffic("Ash", "Elm", 40, id="C1")),
        ("Circuit ID,Rate", "-,40", Traffic("Ash", "Elm", 40)),
        ("Gb/s,Qty", "40,3", Traffic("Ash", "Elm", 120, rate=40)),
        ("Service,Qty", "10GE,3", Traffic("Ash", "Elm", 30, rate=10)),
        ("Order no,Lightpaths", "7,2", Demand("Ash", "Elm", 2, id="7")),
        ("ID,Order no", "1,7", Demand("Ash", "Elm", id="7")),
        ("ID,Rate", "1,40", Traffic("Ash", "Elm", 40)),
        ("Index,Rate", "7,40", Traffic("Ash", "Elm", 40)),
        ("ID,Protection", "1,none", Demand("Ash", "Elm", id="1", terms=Terms("none"))),
    ],
)
def test_what_makes_a_row_circuits(circuits, titles, cells, expected):
    network = circuits(f"from,to,{titles}\nAsh,Elm,{cells}\n")
    (entry,) = network.demands + network.traffic
    assert (entry, bool(entry.place)) == (expected, bool(expected.id or expected.rate))


def test_a_circuit_faster_than_the_line(circuits, refusal):
    network = circuits("from,to,rate,qty\nAsh,Elm,400,2\n", line_rate=100)
    assert network.lightpath_count == 8 and mentions(network.warnings, "400 Gb/s (")
    assert "line 2: circuit C1" in refusal(circuits, "id,from,to,rate\nC1,Ash,Elm,400\n", line_rate=100)


@pytest.mark.parametrize(
    "rows",
    [
        "Ash,Elm,1,no,\nC1,Ash,Elm,1,no,",
        "Ash,Elm,1,no,\nC1,Elm,New York,1,no,",
        "Ash,Elm,1,no,\nC1,Elm,Ash,2,no,",
        "Ash,Elm,1,no,\nC1,Elm,Ash,1,no,1+1",
        "Ash,Elm,1,yes,\nC1,Elm,Ash,1,no,",
    ],
)
def test_a_repeated_id_is_refused(circuits, refusal, rows):
    told = refusal(circuits, f"id,from,to,lightpaths,duplex,protection\nC1,{rows}\n")
    assert "input: line 3: the id 'C1' is used twice, first at " in told and "input: line 2" in told


def test_an_id_is_one_circuit_across_rows_and_files(saved, refusal):
    def read(*ends):
        files = [saved(f"id,from,to,route\nC1,{pair},Ash-Elm\n", f"file{i}") for i, pair in enumerate(ends)]
        return read_network(saved(LINKS), demands=files)

    forth, back = read("Ash,Elm", "Elm,Ash").demands
    assert (forth.id, forth.terms.reversed()) == (back.id, back.terms)
    assert "file1: line 2: the id 'C1' is used twice" in refusal(lambda ends: read(*ends), ["Ash,Elm"] * 2)


def test_records_and_workbooks(circuits, tmp_path):
    row = {"id": "C1", "from": "Ash", "to": "Elm", "rate": 10, "protected": False, "latency": 1.125}
    expected = (Traffic("Ash", "Elm", 10, id="C1", rate=10, terms=Terms("none", LONG_WAY, (), 1.125)),)
    assert circuits(json.dumps([row | {"route": LONG_WAY}])).traffic == expected
    row |= {"protected": "no", "route": "-".join(LONG_WAY)}
    book = write_workbook(
        tmp_path / "book",
        Sites=[["Site", "Regen"], ["Ash", "no"], ["Elm", "-"]],
        Links=[line.split(",") for line in LINKS.splitlines()],
        Circuits=[list(row), list(row.values())],
    )
    network = read_network(book)
    assert (network.traffic, network.warnings) == (expected, ())
    assert network.traffic[0].place == f"{book}: sheet 'Circuits', row 2"
    assert [node.id for node in network.nodes if not node.regenerators] == ["Ash"]


@pytest.mark.parametrize(
    "text",
    [
        "site,3R\nAsh,forbidden\nElm,yes\n\nfrom,to\nAsh,Elm\n",
        "site,lat,lon,regenerators\nAsh,0,0,no\nElm,0,0,\n\nfrom,to\nAsh,Elm\n",
        'graph [ node [ id 0 label "Ash" regen 0 ] node [ id 1 label "Elm" ] edge [ source 0 target 1 ] ]',
        collection(
            feature("Point", [4, 45], name="Ash", regenerators=False),
            feature("Point", [5, 45], name="Elm"),
            feature("LineString", [[4, 45], [5, 45]]),
        ),
    ],
)
def test_a_node_may_forbid_regenerators(read, text):
    assert {node.id: node.regenerators for node in read(text).nodes} == {"Ash": False, "Elm": True}


@pytest.mark.parametrize("as_yaml", [False, True])
@pytest.mark.parametrize("line_rate", [None, 400])
def test_our_own_file_keeps_everything(saved, as_yaml, line_rate):
    more = "id,from,to,gbps,route\nNO,London,Slough,0.3,LON-SLO-2\n,Leeds,London,10,\n"
    counted = "id,from,to,lightpaths,protection\n010,London,Leeds,2,none\n"
    files = [saved(counted, "counted"), UK_DEMANDS, saved(more, "more")]
    network = read_network(UK_LINKS, demands=files, line_rate=line_rate)
    again = read_network(saved(format_network(network, as_yaml=as_yaml)))
    assert (again.nodes, again.traffic, again.line_rate) == (network.nodes, network.traffic, line_rate)
    assert (set(again.demands), again.warnings) == (set(network.demands), ())


def test_version_3_is_written_only_when_needed(circuits):
    def version(network):
        return json.loads(format_network(network))["version"]

    assert version(circuits("from,to,rate,protection\nAsh,Elm,10,yes\n")) == 1
    assert version(circuits("from,to,rate,protection\nAsh,Elm,10,no\n")) == 3
    assert version(read_network(UK_LINKS)) == 3


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"quantity": 2}, "a 'quantity' needs a 'rate'"),
        ({"rate": 10, "gbps": 20}, "give 'rate' or 'gbps', not both"),
        ({"protection": "-"}, "no protection class"),
        ({"route": {"via": "B"}}, "expected a list of names"),
        (
            {"route": ["A", "C"], "route_links": ["A-B", "B-C"]},
            "its links pass A, B, C, which is another route",
        ),
    ],
)
def test_our_own_file_refuses_a_slip(read, refusal, keys, message):
    links = [{"a": a, "b": b} for a, b in ("AB", "BC", "AC")]
    told = refusal(
        read, json.dumps({"links": links, "demands": [{"source": "A", "destination": "C"} | keys]})
    )
    assert "demands[0]" in told and message in told


def test_a_plan_gives_back_its_circuits(read):
    def lightpath(name, nodes, **keys):
        return {"id": name, "nodes": list(nodes), "unprotected": True} | keys

    def segment(name, nodes):
        terms = {"protection": "none", "route": list(nodes), "max_latency_ms": 4}
        return lightpath(name, nodes, segment_of="L3", circuits=["whole"], terms=terms)

    plan = {
        "format": "cfp-plan",
        "version": 3,
        "scheme": "1+1",
        "nodes": [{"id": "B", "regenerators": False}],
        "links": [{"a": "A", "b": "B", "km": 1}, {"a": "B", "b": "C", "km": 1}],
        "lightpaths": [
            lightpath("L1", "AB", gbps=100, circuits=["x", "x", "y"], circuit_gbps=[40, 40, 20]),
            lightpath("L2", "AB", gbps=90, circuits=["x", "y"], circuit_gbps=[40, 50]),
            segment("L3.1", "AB"),
            segment("L3.2", "BC"),
            lightpath("L4", "CB"),
        ],
    }
    network = read(json.dumps(plan))
    assert (network.nodes[0].regenerators, network.line_rate) == (False, 100)
    assert set(network.demands) == {
        Demand("A", "B", 2, id="x", rate=40, gbps=120),
        Demand("A", "B", 1, id="y", gbps=70),
        Demand("A", "C", id="whole", terms=Terms("none", ("A", "B", "C"), (), 4)),
        Demand("C", "B"),
    }


def test_a_plan_on_the_flexible_grid_gives_back_its_traffic(read):
    route = {"nodes": ["A", "B"], "slots": 4, "mode": "M", "unprotected": True}
    plan = {
        "format": "cfp-plan",
        "version": 3,
        "scheme": "1+1",
        "links": [{"a": "A", "b": "B", "km": 1}],
        "options": {"modes": "modes.csv"},
        "modes": [{"mode": "M", "gbps": 400, "ghz": 50, "km": 100, "cost": 1}],
        "lightpaths": [
            route | {"id": "L1", "gbps": 250, "circuits": ["x", "x"], "circuit_gbps": [100, 100]},
            route | {"id": "L2", "gbps": 400},
        ],
    }
    network = read(json.dumps(plan))
    assert (network.demands, network.line_rate) == ((), None)
    assert network.traffic == (
        Traffic("A", "B", 50),
        Traffic("A", "B", 400),
        Traffic("A", "B", 200, id="x", rate=100),
    )


def _request(name, *hops, usage="route-include-ero", **bandwidth):
    objects = [
        {"index": i, "explicit-route-usage": usage, "num-unnum-hop": {"node-id": hop, "hop-type": "STRICT"}}
        for i, hop in enumerate(hops)
    ]
    return {
        "request-id": name,
        "source": "trx Lyon",
        "destination": "trx Turin",
        "path-constraints": {"te-bandwidth": {"path_bandwidth": 150e9} | bandwidth},
        "explicit-route-objects": {"route-object-include-exclude": objects[::-1]},
    }


def test_gnpy_requests_keep_their_ids_and_routes(saved):
    requests = [
        _request("both", "roadm Lyon", "roadm Genève", "roadm Turin") | {"bidirectional": True},
        _request("amplified", "an amplifier", "roadm Genève"),
        _request("vague", "an amplifier"),
        _request("avoiding", "roadm Genève", usage="route-exclude-ero"),
        _request("slotted", **{"effective-freq-slot": [{"N": 0, "M": 4}]}),
    ]
    network = read_network(SAMPLES / "links.csv", demands=saved(json.dumps({"path-request": requests})))
    route = ("Lyon", "Genève", "Turin")
    assert [(entry.id, entry.terms.route) for entry in network.traffic] == [
        ("both", route),
        ("both", route[::-1]),
        ("amplified", route),
        ("vague", ()),
        ("avoiding", ()),
        ("slotted", ()),
    ]
    assert {(entry.gbps, entry.rate) for entry in network.traffic} == {(150, None)}
    assert len(network.warnings) == 4
    assert all(mentions(network.warnings, request["request-id"]) for request in requests[1:])


def test_a_gnpy_service_sheet_keeps_its_ids_and_routes(tmp_path):
    titles = "route id,Source,Destination,TRX type,routing: disjoint from,routing: path,routing: is loose?"
    rows = [
        [*titles.split(","), "path bandwidth"],
        [0, "Lyon", "Turin", "Voyager", "", "Lyon | Genève | Turin", "no", 100],
        [1, "Lyon", "Turin", "Voyager", 0, "", "", 200],
    ]
    network = read_network(SAMPLES / "links.csv", demands=write_workbook(tmp_path / "book", Service=rows))
    assert network.traffic == (
        Traffic("Lyon", "Turin", 100, id="0", terms=Terms(route=("Lyon", "Genève", "Turin"))),
        Traffic("Lyon", "Turin", 200, id="1"),
    )
    assert network.warnings == ("book: ignored the disjointness of services, which may share links: 1 and 0",)


def test_inspect_tells_the_circuits(cfp):
    arguments = "inspect", UK_LINKS, "--demands", UK_DEMANDS
    text, summary = cfp(*arguments).out, cfp(*arguments, "--line-rate", "400", "--json").json
    assert "circuits: 16 rows; protection: 12 protected, 1 1+1, 3 none" in text
    assert "CKT-004: London to Edinburgh and back, 2 x 100 Gb/s, protected, at most 6 ms" in text
    assert "route Slough > Reading > Bristol > Cardiff" in text
    assert "nodes that allow no regenerator: 10: Slough" in text
    assert summary["circuits"][1] == {
        "id": "CKT-002", "source": "London", "destination": "Slough", "rate": 400, "quantity": 8,
        "protection": "1+1", "bidirectional": True,
    }  # fmt: skip
