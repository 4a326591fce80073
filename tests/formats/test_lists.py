"""Lists, matrices and workbooks, as people save them."""

import pytest

from cfp_controller import read_network
from tests.formats.support import (
    SAMPLES,
    TRAFFIC,
    TRIANGLE,
    lightpaths,
    mentions,
    spans,
    traffic,
    write_workbook,
)

LINKS = (SAMPLES / "links.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("name", ["links.csv", "network.yaml", "node-link.json", "layers.n2p"])
def test_encodings_and_windows_line_ends(read, name, encoding):
    text = (SAMPLES / name).read_text(encoding="utf-8").replace("\n", "\r\n")
    network = read(text.encode(encoding))
    assert spans(network) == TRIANGLE
    assert mentions(network.warnings, "Windows-1252") == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("page", "a", "b"),
    [("cp1250", "Łódź", "Gdańsk"), ("cp1251", "Москва", "Тверь"), ("cp1252", "Málaga", "Logroño")],
)
def test_the_code_page_is_told_from_the_names(read, page, a, b):
    assert spans(read(f"from;to\n{a};{b}\n".encode(page))) == [(*sorted((a, b)), None)]


@pytest.mark.parametrize(
    "data", ["from,to\n北京,乌鲁木齐\n".encode("gbk"), LINKS.encode() + b"Orl\xe9ans,Lyon\n"]
)
def test_an_encoding_that_cannot_be_told_is_refused(read, refusal, data):
    assert "save the file as UTF-8" in refusal(read, data)


@pytest.mark.parametrize(
    "text",
    [
        LINKS.replace(",", ";").replace(".", ","),
        "sep=;\n" + LINKS.replace(",", ";").replace(".", ",").replace("1310", "1.310"),
        LINKS.replace(",", "\t").replace("1310", "1\u00a0310"),
        LINKS.replace("1310", '"1,310"').replace("255", "255 km"),
        "Fibre plan, March 2024\n\n,,\n" + LINKS.replace("\n", "\n\n") + "Total,,1715.5\n",
        LINKS.replace(",", " , ").replace("From", "NODE A").replace("To", "node_z"),
        LINKS + "From,To,Length (km)\n# a remark\n",
        "Distance,Site 2,Owner,Site 1\n150.5,Lyon,x,Genève\n255,Genève,x,Turin\n1310,Turin,x,Lyon\n",
        "src,dst,length\n,,[m]\nLyon,Genève,150500\nGenève,Turin,255000\nTurin,Lyon,1310000\n",
        "a,b,km\nLyon,Genève,150.5\nGene\u0300ve,TURIN,255\nTurin,lyon ,1310\n",
        "# u v km\nLyon Genève 150,5\nGenève   Turin 255  # by the lake\nTurin\tLyon 1310\n",
        "From Lyon to Turin\n" + LINKS.replace(",", " ").replace("Length (km)", "km"),
        "#,From,To,km\n1,Lyon,Genève,150.5\n2,Genève,Turin,255\n3,Turin,Lyon,1310\n",
        "# links from the plan to build\nLyon Genève 150.5\nGenève Turin 255\nTurin Lyon 1310\n",
        "3 3\nLyon Genève 150.5\nGenève Turin 255\nTurin Lyon 1310\n",
        "Lyon Genève {'length': 150.5}\nGenève Turin {'length': 255}\nTurin Lyon {'length': 1310}\n",
        LINKS + "Genève,Lyon,150.5\nTurin,Genève,255\nLyon,Turin,1310\n",
        '[["Lyon", "Genève", 150.5], ["Genève", "Turin", 255], ["Turin", "Lyon", 1310]]',
    ],
)
def test_link_lists_as_people_write_them(read, text):
    assert spans(read(text)) == TRIANGLE


def test_an_edge_list_under_counts(read):
    text = (SAMPLES / "edges.txt").read_text()
    network = read(text.replace("\n1 2", "\n1.0 2.0"))
    assert ([node.id for node in network.nodes], len(network.links)) == (["1", "2", "3", "4"], 5)
    assert not network.warnings
    assert mentions(read(text.removesuffix("1 3 500\n")).warnings, "is the file complete?")


@pytest.mark.parametrize(
    ("text", "links"), [("A,B\nB,C\nC,A\n", 3), ("a,b\nA,B\nB,C\n", 2), ("A B 5\nB C 5\n", 2)]
)
def test_nodes_called_a_and_b_are_not_a_header(read, text, links):
    assert len(read(text).links) == links


@pytest.mark.parametrize(
    ("extra", "links", "warning"),
    [
        ("Lyon,Genève,170", 4, None),
        ("Lyon,Genève,150.5", 4, "repeated rows are taken as parallel links"),
        ("Genève,Lyon,150.5", 3, "taken as one link: Lyon-Genève"),
        ("Genève,Lyon,170", 4, "taken as parallel links: Lyon-Genève"),
        (
            "Genève,Lyon,150.5\nTurin,Genève,255",
            3,
            "one direction only, but taken as fibre pairs: Turin-Lyon",
        ),
        ("Geneve,Lyon,170", 4, "different nodes: 'Genève' and 'Geneve'"),
    ],
)
def test_parallel_links_and_directions(read, extra, links, warning):
    network = read(LINKS + extra)
    assert len(network.links) == links
    assert mentions(network.warnings, warning) if warning else not network.warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('from,to,km\nA,B,"1,050"\nB,C,7\n', "line 2, km: '1,050' could be 1.05 or 1050"),
        ("from;to;km\nA;B;1.050\nB;C;7\n", "line 2, km: '1.050' could be 1.05 or 1050"),
        ("from,to,km\nA,B,10,5\n", "line 2: it has 4 cells, but the header has 3"),
        ("from,to,km\nA,B,-4\n", "line 2, km: must not be negative"),
        ("from,to,km\nA,B,inf\n", "line 2, km: must be a finite number"),
        ("from,to,km\nA,,4\n", "line 2: 'to' is missing"),
        ('from,to\nA,"B\nB,C\nC,A\n', "line 2: a quotation mark is never closed"),
        ("to,km\nLyon,5\nTurin,7\n", "no column for the source"),
        ("1 2 10 80\n2 3 10 80\n", "line 1: '1 2 10 80' is neither two nodes and a number"),
        ("Dear reader,\nthis is no network at all.\n", "in no other known format"),
        ("Gb/s,A,B\nA,0,1\nB,1,0\n", "give it as --demands"),
        ("A - B\nB - C\n", "line 1: 'A - B' is neither"),
        ("hello world\n", "in no other known format"),
        ("  \n", "the file is empty"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused(read, refusal, text, message):
    assert message in refusal(read, text)


def test_columns_that_could_matter_are_warned_of(read):
    network = read("from,to,km,protected,owner,district\nA,B,5,no,us,North\n")
    assert network.warnings == (
        "ignored the columns 'protected' (line 2); say what one is with --column ROLE=protected",
    )
    assert mentions(network.notes, "'owner'")


@pytest.mark.parametrize(
    "text",
    [
        (SAMPLES / "traffic.csv").read_text(encoding="utf-8"),
        (SAMPLES / "matrix.csv").read_text(encoding="utf-8"),
        "From;To;Bandwidth (Mb/s)\nLYON;turin;1150500\nGenève;Lyon;40000\nTurin;Genève;100000,0\n",
        "from,to,traffic\nLyon,Turin,1.1505 Tb/s\nGenève,Lyon,40G\nTurin,Genève,100\nLyon,Genève,0\n",
        "Traffic in Gb/s\n;Turin;Lyon;Genève;Total;Remarks\nLyon;1150,5;-;;1150,5;new\n"
        "Genève;;40;x;40\nTurin;;;100\n",
        "  Lyon Genève Turin\nLyon 0 0 1150.5\nGenève 40 0 0\nTurin 0 100 0\n",
        "Lyon,Genève,Turin\n0,0,1150.5\n40,0,0\n0,100,0\n",
        "Lyon,0,0,1150.5\nGenève,40,0,0\nTurin,0,100,0\n",
        '{"demands": [[0, 0, 1150.5], [40, 0, 0], [0, 100, 0]]}',
        "0 0 1150.5\n40 0 0\n0 100 0\n",
        "Lyon Turin 1150.5\nGenève Lyon 40\nTurin Genève 100\n",
        "Lyon: {Turin: 1150.5}\nGenève: {Lyon: 40}\nTurin: {Genève: 100}\n",
        "- {from: Lyon, to: Turin, gbps: 1150.5}\n- {from: Genève, to: Lyon, gbps: 40}\n"
        "- {from: Turin, to: Genève, gbps: 100}\n",
    ],
)
def test_traffic_lists_and_matrices(read_demands, text):
    network = read_demands(text)
    assert traffic(network) == TRAFFIC
    assert not network.demands
    assert read_demands(text, line_rate=100).lightpath_count == 12 + 1 + 1


@pytest.mark.parametrize(
    "text",
    [
        "source,destination,lightpaths\nLyon,Turin,20\nTurin,Lyon,20.0\n",
        "source,destination,No. of wavelengths,bidirectional\nLyon,Turin,20,yes\n",
        "lightpaths,Lyon,Turin\nLyon,0,20\nTurin,20,0\n",
        '{"demands": [{"source": "Lyon", "destination": "Turin", "lightpaths": 20, "bidirectional": true}]}',
    ],
)
def test_stated_lightpaths_are_not_divided_by_the_line_rate(read_demands, text):
    assert lightpaths(read_demands(text, line_rate=100)) == {("Lyon", "Turin", 20), ("Turin", "Lyon", 20)}


def test_amounts_without_a_unit_are_never_counted_silently(read_demands):
    small = read_demands("Lyon Turin 2\n")
    assert small.lightpath_count == 2
    assert mentions(small.warnings, "give --line-rate")
    assert read_demands("Lyon Turin 2\n", line_rate=100).lightpath_count == 1
    assert traffic(read_demands("Lyon Turin 40\n")) == {("Lyon", "Turin", 40)}
    assert traffic(read_demands("from,to,traffic\nLyon,Turin,2\n")) == {("Lyon", "Turin", 2)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,gbps\nLyon,Torin,5\n", "line 2: there is no node 'Torin'; did you mean 'Turin'?"),
        ("from,to,gbps\nLyon,Turin,\n", "line 2: 'gbps' is missing"),
        ("from,to,lightpaths\nLyon,Turin,1.5\n", "must be a whole number"),
        ("from,to,Erlangs\nLyon,Turin,5\n", "give --column gbps=Erlangs if that is the demand"),
        (",Lyon,Turin\nLyon,0,-1\nTurin,1,0\n", "line 2, column 'Turin': must not be negative"),
        (",Lyon,Turin,Genève\nLyon,0,1,1\nTurin,1,0,1\n", "'Genève' has a column but no row"),
        ("0 1\n1 0\n", "go by position, but the network has 3"),
        ('{"links": [{"a": "Lyon", "b": "Turin"}]}', "it has no demands"),
    ],
)
def test_bad_demands_are_refused(read_demands, refusal, text, message):
    assert message in refusal(read_demands, text)


def test_a_workbook_with_sheets_of_nodes_links_and_traffic(tmp_path):
    book = write_workbook(
        tmp_path / "book",
        Cover=[["Plan for next year"]],
        Sheet2=[["Our fibres"], [], ["", "A end", "Z end"], ["", 1, 2], ["", "2", 3]],
        Sites=[["Name", "Lat", "Long"], [1, 0, 10], [2, 1, 10], [3, 3, 10]],
        Forecast=[["Gb/s", 1, 2], [1, "", 40], [2, 10]],
    )
    network = read_network(book)
    assert spans(network) == [("1", "2", 111.2), ("2", "3", 222.4)]
    assert traffic(network) == {("1", "2", 40), ("2", "1", 10)}
    assert network.warnings == ("ignored the sheets 'Cover'",)
    assert read_network(book, demands=book) == network


def test_a_failed_formula_is_not_an_empty_cell(tmp_path):
    cells = '<c r="A1"><v>1</v></c><c r="B1"><v>2</v></c><c r="C1" t="e"><v>#N/A</v></c>'
    rows = f'<row r="1">{cells}</row><row r="2"><c r="A2"><v>2</v></c><c r="B2"><v>3</v></c></row>'
    assert mentions(read_network(write_workbook(tmp_path / "book", Links=rows)).warnings, "empty: C1")
