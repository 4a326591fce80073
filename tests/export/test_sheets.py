"""`cfp export` as CSV files and as a workbook."""

import json
from collections import Counter
from dataclasses import replace

import pytest
from python_calamine import CalamineWorkbook

from cfp_controller import read_plan, verify, write_plan
from cfp_controller.export import workbook
from cfp_controller.formats.plan_file import format_plan, parse_plan
from cfp_controller.model.plan import named_routes
from cfp_controller.model.table import Grid
from cfp_controller.report.spectrum import frequency_of
from cfp_controller.switching.channels import assign_channels
from tests.export.support import rows_of
from tests.report.support import mixed_plan, ragged_plan
from tests.support import DATA, DESIGNS

NAMES = ["circuits", "lightpaths", "spectrum", "equipment"]


@pytest.fixture
def plan_file(tmp_path):
    write_plan(mixed_plan(), tmp_path / "plan.json")
    return tmp_path / "plan.json"


@pytest.fixture
def sheets(cfp, tmp_path):
    def export(plan):
        write_plan(plan, tmp_path / "plan.json")
        assert cfp("export", tmp_path / "plan.json", "-o", tmp_path / "out", "--format", "csv").status == 0
        return {name: rows_of(tmp_path / "out" / f"{name}.csv") for name in NAMES}

    return export


def values(row, *columns):
    """By the start of each column's header."""
    return [next(value for header, value in row.items() if header.startswith(start)) for start in columns]


def test_each_circuit_is_listed_with_its_lightpath_terms_and_latencies(sheets):
    rows = [list(row.values()) for row in sheets(mixed_plan())["circuits"] if row["From"] == "A"]
    assert [",".join(row) for row in rows] == [
        "CKT-1,A,B,2,100,L1,protected,A > B,5,A > B,100,0.5,2.25,,",
        "CKT-2,A,B,1,100,L1,protected,A > B,5,A > B,100,0.5,2.25,,",
        "CKT-4,A,B,1,100,L5,1+1,,,A > B,100,0.5,4.5,,",
        "CKT-5,A,C,1,100,L7,none,,,A > B > C,300,1.5,,cut A-B, cut B-C,",
    ]


def test_a_lightpath_has_its_mode_frequency_routes_and_margins(sheets):
    row = sheets(mixed_plan())["lightpaths"][2]
    assert values(row, "Lightpath", "Mode", "Centre", "Width") == ["L3", "400G", "191.3375", "75"]
    assert (row["N"], row["M"]) == ("-282", "6")
    assert values(row, "Longest backup", "Backup length", "Backup regenerated") == ["C > A > D", "650", "A"]
    # Of a reach of 450 km, the working route takes 300, and the backup 400 after its regenerator.
    assert (row["Working margin, modelled (km)"], row["Backup margin, modelled (km)"]) == ("150", "50")


def test_shared_spare_and_its_regenerators_count_once(sheets):
    exported = sheets(mixed_plan())
    assert [",".join(row.values()) for row in exported["spectrum"] if row["Link"] == "A-C"] == [
        "A-C,A,C,1,191.3375,75,-282,6,shared spare,L1, L4,T1",
        "A-C,C,A,1,191.3375,75,-282,6,shared spare,L2, L3,T1",
    ]
    assert [values(row, "Item", "Quantity", "Mode") for row in exported["equipment"][:4]] == [
        ["degree", "3", ""],
        ["transceiver", "2", "100G"],
        ["transceiver", "1", "400G"],
        ["regenerator", "2", "400G"],
    ]


def test_a_circuit_that_is_split_at_a_cut_node_is_one_row(sheets):
    plan = ragged_plan()
    plan = replace(
        plan,
        links=tuple(replace(link, km=100) for link in plan.links),
        lightpaths=tuple(replace(each, circuits=("K",)) for each in plan.lightpaths),
    )
    exported = sheets(plan)
    (row,) = exported["circuits"]
    assert values(row, "To", "Lightpath", "Working route", "Working latency", "Worst backup", "Lost to") == [
        *("D", "L1", "A > C > D", "1", "1.5", "cut C-D")
    ]
    assert [values(row, "Backup length", "Notes") for row in exported["lightpaths"]] == [
        ["200", "segment of L1"],
        ["", "segment of L1"],
        ["", "idle: lit only to lend its stub"],
    ]
    assert ["C", "2", "2 sending, 1 receiving"] in [
        values(row, "Site", "Quantity", "Notes") for row in exported["equipment"]
    ]


@pytest.mark.parametrize("file", sorted(DATA.glob("plans-v*/*.json")), ids=lambda file: file.name)
def test_released_plans_of_every_scheme_are_exported_whole(sheets, file):
    plan = assign_channels(read_plan(file))
    exported = sheets(plan)
    assert {row["Circuit"] for row in exported["circuits"]} == {c for lp in plan.lit for c in lp.circuits}
    assert [row["Lightpath"] for row in exported["lightpaths"]] == [lightpath.id for lightpath in plan.lit]
    routes = [named.route for named in named_routes(plan)]
    lit = {(*arc, str(ch)) for route in routes for arc, ch in zip(route.arcs, route.channels, strict=True)}
    assert Counter((row["Link"], row["From"], row["Channel"]) for row in exported["spectrum"]) == Counter(lit)
    regenerators = [int(row["Quantity"]) for row in exported["equipment"] if row["Item"] == "regenerator"]
    assert sum(regenerators) == verify(plan).regenerators


def test_a_fixed_grid_has_n_and_m_only_where_it_is_on_the_standards_steps():
    assert frequency_of(Grid(191.35, 50), 36, 1) == (193.1, 50, 0, 4)
    assert frequency_of(Grid(191.35, 40), 1, 1) == (191.35, 40, None, None)
    assert frequency_of(Grid(191.351, 50), 1, 1) == (191.351, 50, None, None)


ODD = {"A": "=1+1", "B": "+B", "C": "-C & <r>東京</r>", "CKT-1": "@SUM(1)", "L1": "007", "D": "bell\x07"}


def test_names_stay_text_and_numbers_are_numbers_in_both_formats(cfp, sheets, tmp_path):
    text = format_plan(mixed_plan())
    for plain, odd in ODD.items():
        text = text.replace(json.dumps(plain), json.dumps(odd))
    exported = sheets(parse_plan(text))
    assert values(exported["lightpaths"][0], "From", "To", "Circuits", "N") == [
        *("'=1+1", "'+B", "'@SUM(1), CKT-2", "-282")
    ]
    assert cfp("export", tmp_path / "plan.json", "-o", tmp_path / "out.xlsx", "--format", "xlsx").status == 0
    book = CalamineWorkbook.from_path(tmp_path / "out.xlsx")
    assert book.sheet_names == NAMES
    first = book.get_sheet_by_name("lightpaths").to_python()[1]
    assert first[:12] == ["007", "=1+1", "+B", "@SUM(1), CKT-2", "400G", 400, 300, 1, 191.3375, 75, -282, 6]
    for name in NAMES:
        header, *rows = book.get_sheet_by_name(name).to_python()
        as_text = [[cell if isinstance(cell, str) else f"{cell:.12g}" for cell in row] for row in rows]
        assert header == list(exported[name][0])
        assert as_text == [[cell.removeprefix("'") for cell in row.values()] for row in exported[name]]


def test_a_sheet_too_large_for_a_workbook_is_refused(cfp, plan_file, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 22)
    result = cfp("export", plan_file, "-o", plan_file.with_suffix(".xlsx"), "--format", "xlsx")
    assert result.status == 2 and "sheet spectrum: its 22 rows are more" in result.err
    assert list(plan_file.parent.iterdir()) == [plan_file]


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_an_unsafe_plan_is_not_exported(cfp, tmp_path, kind):
    result = cfp("export", DESIGNS / "bad-overlap.json", "-o", tmp_path / "out", "--format", kind)
    assert result.status == 1 and "bad-overlap.json: nothing is exported" in result.err
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("output", "kind", "cause"),
    [
        ("plan.json", "xlsx", "plan.json: cannot write: it is the plan itself"),
        ("link.xlsx", "xlsx", "link.xlsx: cannot write: it is the plan itself"),
        ("plan.json", "csv", "this format fills a folder"),
        ("linked", "csv", "spectrum.csv: cannot write: it is the plan itself"),
        ("own", "csv", "equipment.csv: cannot write: it is there already, and not from an earlier export"),
        ("own", "xlsx", "it is a folder"),
        ("no/such", "csv", "there is no folder"),
        ("out", "pdf", "--format: must be one of csv, xlsx, gnpy, not 'pdf'"),
        ("out", "gnpy", "plan.json: --format gnpy: this plan was not made with GNPy"),
    ],
)
def test_a_refused_export_changes_nothing(cfp, tmp_path, plan_file, output, kind, cause):
    for folder in ("linked", "own"):
        (tmp_path / folder).mkdir()
    for link in ("link.xlsx", "linked/spectrum.csv"):
        (tmp_path / link).symlink_to(plan_file)
    (tmp_path / "own/equipment.csv").write_text("Site,Item\nA,rack\n")

    def contents():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    before, result = contents(), cfp("export", plan_file, "-o", tmp_path / output, "--format", kind)
    assert result.status == 2 and cause in result.err
    assert contents() == before


def test_an_earlier_export_is_replaced(sheets):
    sheets(mixed_plan())
    assert len(sheets(ragged_plan())["lightpaths"]) == 3
