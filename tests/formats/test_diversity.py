"""No reading of a file may make links look more independent than they are."""

import json
import zipfile

import pytest

from cfp_controller import read_network
from tests.formats.support import collection, feature, groups, mentions, write_workbook
from tests.formats.xlsb import write_xlsb

LINKS = [["Link ID", "From", "To", "km"], ["L1", "Ash", "Birch", 5], ["L2", "Birch", "Cedar", 5]]
BOTH = {"D1": {"L1", "L2"}}


@pytest.mark.parametrize(
    "text",
    [
        "id,from,to,km,duct\nL1,Ash,Birch,5,D1\nL2,Birch,Cedar,5,D2\nl1,Birch,Ash,,D2\n",
        "id,from,to,km,duct\nL1,Ash,Birch,5,D1\nL1,Birch,Ash,5,D1\nL1,Ash,Birch,5,D2\nL2,Birch,Cedar,5,D2\n",
        "ID,Circuit ID,from,to,duct\n1,C1,Ash,Birch,D1\n2,C1,Ash,Birch,D2\n3,C2,Birch,Cedar,D2\n",
        "graph [ node [ id 1 ] node [ id 2 ] node [ id 3 ] edge [ id 7 source 1 target 2 srlg 1 ]"
        'edge [ id 7 source 2 target 1 srlg "D2" ] edge [ id 8 source 2 target 3 srlg "D2" ] ]',
        collection(
            feature("LineString", [[8, 50], [9, 50]], id="L1", duct="D1"),
            feature("LineString", [[8, 50], [9, 50]], id="L1", duct="D2"),
            feature("LineString", [[9, 50], [9, 51]], id="L2", duct="D2"),
        ),
    ],
)
def test_records_with_one_id_are_one_link(read, text):
    network = read(text)
    assert (len(network.links), network.warnings) == (2, ())
    assert groups(network) == {"D2": {link.id for link in network.links}}


@pytest.mark.parametrize(
    ("text", "links", "warning"),
    [
        ("id,from,to,km\nL1,Ash,Birch,5\nL1,Ash,Birch,7\n", 1, "several lengths"),
        ("id,from,to,km\nL1,Ash,Birch,5\nL1,Birch,Cedar,7\n", 2, "different ends share an id: L1"),
        ("from,to,km,SRLG\nAsh,Birch,5,D1\nAsh,Birch,5,D2\n", 2, "--column id="),
        ("from,to,km,SRLG\nAsh,Birch,5,TBD\nAsh,Birch,,TBD\n", 2, "--column id="),
        ("cable,from,to,km,duct\nK1,Ash,Birch,5,D1\nK1,Ash,Birch,5,D2\n", 2, "--column id="),
        ("Segment ID,from,to,km\nS1,Ash,Birch,5\nS1,Ash,Birch,5\n", 1, None),
        ("id,from,to,km\n-,Ash,Birch,5\n-,Ash,Birch,7\n", 2, None),
        ("fibre,from,to,km\nG.652,Ash,Birch,5\nG.652,Ash,Birch,7\n", 2, None),
        ("id,from,to,km\nL1,Ash,Birch,5\nL2,Ash,Birch,5\n", 2, None),
    ],
)
def test_ids_that_leave_doubt_or_none(read, text, links, warning):
    network = read(text)
    assert len(network.links) == links
    assert mentions(network.warnings, warning) if warning else not network.warnings


def test_merged_ends_and_a_merged_header(tmp_path):
    rows = [
        [],
        ["", "Our fibres"],
        ["", "From", "To", "Length", "Duct"],
        ["", "", "", "miles"],
        ["", "Ash", "Birch", 10, "D1"],
        ["", "", "", "", "D2"],
        ["", "", "Cedar", 20],
    ]
    merged = "B2:E2", "B3:B4", "C3:C4", "E3:E4", "B5:B7", "C5:C6", "D5:D6", "E6:E9"
    network = read_network(write_workbook(tmp_path / "book", merged, Links=rows))
    assert [(link.id, round(link.km)) for link in network.links] == [("Ash-Birch", 16), ("Ash-Cedar", 32)]
    assert (groups(network), network.warnings) == ({"D2": {"Ash-Birch", "Ash-Cedar"}}, ())


def test_a_header_of_two_rows(tmp_path):
    rows = [["From", "To", "Route"], ["", "", "km", "Duct"], ["Ash", "Birch", 5, "D1"], ["Ash", "Cedar", 7]]
    network = read_network(
        write_workbook(tmp_path / "book", ("A1:A2", "B1:B2", "C1:D1", "D3:D4"), Links=rows)
    )
    assert ([link.km for link in network.links], list(groups(network))) == ([5, 7], ["D1"])


def test_a_merged_cell_of_a_binary_workbook(tmp_path):
    duct = "a duct whose name is so long that the length of its record takes two bytes"
    rows = [("From", "To", "Duct"), ("A", "B", ""), ("B", "C", duct), ("C", "D", ""), ("D", "A", "")]
    network = read_network(write_xlsb(tmp_path / "book.xlsb", "Länkar", rows, [(2, 3, 2, 2)]))
    assert [(risk.id, risk.links) for risk in network.risks] == [(duct, ("B-C", "C-D"))]
    assert not network.warnings


def test_a_merged_cell_of_an_opendocument_workbook(tmp_path):
    def row(*cells, last=""):
        texts = (
            f'<table:table-cell office:value-type="string"><text:p>{c}</text:p></table:table-cell>'
            for c in cells
        )
        return f"<table:table-row>{''.join(texts)}{last}</table:table-row>"

    duct = '<table:table-cell table:number-rows-spanned="2" office:value-type="string">'
    duct += "<text:p>D1</text:p></table:table-cell>"
    rows = row("id", "from", "to", "duct") + row("L1", "Ash", "Birch", last=duct)
    rows += row("L2", "Birch", "Cedar", last="<table:covered-table-cell/>")
    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text"))
    with zipfile.ZipFile(book := tmp_path / "book", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        table = f'<table:table table:name="Links">{rows}</table:table>'
        archive.writestr(
            "content.xml", f"<office:document-content {spaces}>{table}</office:document-content>"
        )
    assert groups(read_network(book)) == BOTH


@pytest.mark.parametrize(
    "sheets",
    [
        {"Shared risk link groups": [["Name", "Members"], ["D1", "L1; L2"]]},
        {"Sheet2": [["Checked in May"], ["Link", "Duct"], ["L1", "D1"], ["l2", "D1"]]},
        {"Ducts": [["From", "To", "Duct"], ["Birch", "Ash", "D1"], ["Birch", "Cedar", "D1"]]},
        {"SRLG": [["SRLG ID", "Description", "Links"], ["D1", "Mill Road bridge", "L1, Birch-Cedar"]]},
    ],
)
def test_a_sheet_of_risk_groups(tmp_path, sheets):
    network = read_network(write_workbook(tmp_path / "book", **sheets, Fibres=LINKS))
    assert (groups(network), network.warnings) == (BOTH, ())


def test_a_table_of_risk_groups_below_the_links(read):
    rows = [*LINKS, [], ["Groups"], ["SRLG", "Link ID"], ["D1", "L1"], ["D1", "L2"], ["D1", "L9"]]
    network = read("\n".join(",".join(map(str, row)) for row in rows))
    assert groups(network) == BOTH and mentions(network.warnings, "not listed: 'L9' (line 9)")


@pytest.mark.parametrize(
    ("column", "first", "second"),
    [
        ("Risk", "Very high", "1 - Low"),
        ("Risk", "H", "L"),
        ("risk", "0.01", "0.02"),
        ("Duct", "Y", "N"),
        ("Cable", "G.652.D", "ADSS 48F"),
        ("Conduit", "Aerial", "40mm HDPE"),
    ],
)
def test_a_rating_or_a_type_is_no_group_unless_the_user_says_so(read, column, first, second):
    text = f"from,to,{column}\nA,B,{first}\nB,C,{first}\nC,D,{second}\nD,A,{second}\n"
    assert not read(text).risks and mentions(read(text).warnings, f"--column risk={column}")
    assert len(read(text, columns={"risk": column}).risks) == 2


@pytest.mark.parametrize(
    ("cells", "names", "warning"),
    [
        (("Mill Road,River Crossing", "Mill Road", "River Crossing"), {"Mill Road", "River Crossing"}, None),
        (("Mill Road, River Crossing", "Mill Road", "River Crossing"), {"Mill Road", "River Crossing"}, None),
        (("Mill Road, North", "Quay Lane, North", ""), {"North"}, "commas separate risks"),
        (("High", "High", "Quay"), {"High"}, None),
        (("1", "1", "3"), {"1"}, "--column ignore=Risk"),
    ],
)
def test_names_of_groups(read, cells, names, warning):
    network = read('from,to,Risk\nA,B,"{}"\nB,C,"{}"\nC,A,"{}"\n'.format(*cells))
    assert set(groups(network)) == names
    assert mentions(network.warnings, warning) if warning else not network.warnings


@pytest.mark.parametrize(
    ("other", "runs_together"),
    [
        ([[8.6, 50.0003], [8.3, 50.0003], [8.3, 50.5]], True),
        ([[8, 50], [8.02, 50], [8.02, 51]], True),
        ([[8, 50], [8.02, 50], [8.021, 50.002], [9, 50.002]], True),
        ([[8.5, 49], [8.5, 51]], False),
        ([[8, 50], [9, 50.01]], False),
        ([[8, 50], [8.001, 50], [8.001, 51]], False),
        ([[8, 50.02], [9, 50.02]], False),
    ],
)
def test_lines_that_run_together(read, other, runs_together):
    def warnings(**properties):
        lines = (
            feature("LineString", [[8, 50], [9, 50]], **properties),
            feature("LineString", other, **properties),
        )
        return read(collection(*lines)).warnings

    assert mentions(warnings(), "run together") == runs_together
    assert not mentions(warnings(duct="D1"), "run together")


def test_routes_in_a_list_are_compared_too(read):
    text = 'from,to,geometry\nA,B,"LINESTRING (8 50, 9 50)"\nA,C,"LINESTRING (8 50, 8.5 50, 8.5 51)"\n'
    assert mentions(read(text).warnings, "A-B (line 2) and A-C (line 3) for 35.7 km")


def test_nested_attributes_are_read_or_warned_of(read):
    edge = {"source": 1, "target": 2, "data": {"km": 5}, "plant": {"duct": "D1"}, "style": {"colour": "red"}}
    for document in ({"nodes": [{"id": 1}, {"id": 2}], "edges": [edge]}, {"edges": [edge]}, [edge]):
        network = read(json.dumps(document))
        assert network.links[0].km == 5
        assert mentions(network.warnings, "plant") and not mentions(network.warnings, "style")


def test_a_gnpy_span_in_an_unknown_cable_is_no_second_fibre(tmp_path):
    nodes = [["City", "Type"], ["Ash", "ROADM"], ["Birch", "ROADM"]]
    links = [["Node A", "Node Z", "Cable id"], ["Ash", "Birch", "K1"], ["Birch", "Ash", "TBD"]]
    assert len(read_network(write_workbook(tmp_path / "book", Nodes=nodes, Links=links)).links) == 1
