"""Exports from the systems in which operators keep their fibres, and what they really hold."""

import pytest

from tests.formats.support import EXPORTS, mentions

RING = {"nodes": 4, "links": 4, "km": 400, "warnings": 0}


def check(summary, expected):
    found = {key: len(value) if isinstance(value, list) else value for key, value in summary.items()}
    assert {key: found[key] for key in expected} == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "expected", "remark"),
    [
        ("srlg_row_each.csv", {"links": 4, "km": 350, "bridges": 1, "risks": 2}, "one link: L4 (line 6)"),
        ("merged_duct.xlsx", {"risks": 2, "warnings": 0}, ""),
        ("merged_duct.xls", {"risks": 2, "warnings": 0}, ""),
        ("same_route.geojson", {"links": 2, "warnings": 1}, "Ash-Birch (features[2]) and Ash-Birch_2"),
        ("shared_stretch.geojson", {"links": 4, "warnings": 1}, "Ash-Birch (features[4]) and Ash-Dale"),
        ("netjson.json", RING | {"risks": 2}, ""),
        ("srlg_sheet.xlsx", RING | {"risks": 1}, ""),
        ("srlg_values.csv", RING | {"risks": 2}, ""),
        (
            "srlg_tbd.csv",
            {"risks": 1, "warnings": 1},
            "unknown, so they may share any: Cedar-Dale (line 4), Dale",
        ),
        ("risk_level.csv", {"risks": 0}, "--column risk=Risk"),
        ("duct_errors.csv", {"risks": 1, "warnings": 1}, "unknown"),
        ("duct_comma.csv", RING | {"risks": 1}, ""),
        ("duct_north.csv", RING | {"risks": 2}, ""),
        ("nb_import.csv", RING, ""),
        ("nb_circuits.csv", RING | {"warnings": 1}, "5 (line 6) is 'Decommissioned'"),
        ("no_far_end.csv", {"nodes": 4, "links": 3, "bridges": 3, "warnings": 1}, "line 5"),
        ("zero_position.csv", {"km": 182.7, "links_without_km": 2, "warnings": 1}, "no position, for Dale"),
        ("street_metres.graphml", {"links": 4, "km": 4.0185, "warnings": 1}, "read as metres"),
        ("links_only.json", RING, ""),
        ("ofds_like.geojson", RING | {"km": 480}, ""),
        ("ofds_spans.csv", RING, ""),
        ("ofds_package.json", RING, ""),
        ("status_all_active.csv", RING, ""),
        ("pandas_list.csv", RING | {"risks": 3}, ""),
        ("flex_slots.json", {"links": 3, "warnings": 0}, "sets no limit: --wavelengths does"),
        ("portuguese.csv", RING, ""),
    ],
)
def test_networks(cfp, name, expected, remark):
    summary = cfp("inspect", EXPORTS / name, "--json").json
    check(summary, expected)
    assert mentions(summary["warnings"] + summary["notes"], remark)


@pytest.mark.parametrize(
    ("name", "flags", "expected"),
    [
        ("qty_small.csv", ("--line-rate", 100), {"lightpaths": 7}),
        ("nb_demands.csv", (), {"demands": 2, "traffic_gbps": 110}),
    ],
)
def test_demands(cfp, name, flags, expected):
    check(
        cfp("inspect", EXPORTS / "ring.csv", "--demands", EXPORTS / name, *flags, "--json").json,
        RING | expected,
    )


@pytest.mark.parametrize(
    ("name", "risks"),
    [
        ("srlg_row_each.csv", {"D1": ["L1", "L4"], "D2": ["L3", "L4"]}),
        ("srlg_sheet.xlsx", {"D1": ["L1", "L3"]}),
    ],
)
def test_the_members_of_groups(cfp, name, risks):
    assert {
        risk["id"]: risk["links"] for risk in cfp("inspect", EXPORTS / name, "--json").json["risks"]
    } == risks


def test_a_format_that_is_not_read_is_named(cfp):
    result = cfp("inspect", EXPORTS / "tfs.json")
    assert result.status == 2 and "TeraFlowSDN" in result.err


def test_the_flags_that_a_refusal_shows_settle_it(cfp):
    refused = cfp("inspect", EXPORTS / "stacked_tables.tsv")
    assert refused.status == 2 and "line 2" in refused.err
    flags = " ".join(refused.err.split()).partition(": give ")[2].split()
    summary = cfp("inspect", EXPORTS / "stacked_tables.tsv", *flags, "--json").json
    check(summary, {"nodes": 4, "links": 4, "traffic_gbps": 100, "warnings": 0})
