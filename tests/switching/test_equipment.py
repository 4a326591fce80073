"""What tables ask of the equipment, on plans that are small enough to count by eye."""

import json

import pytest

from cfp_controller import UnsafePlanError, compile_tables, verify
from cfp_controller.agent.checks import check_table
from cfp_controller.formats.plan_file import parse_plan
from cfp_controller.model.equipment import LIMITS
from cfp_controller.model.options import OPTIONS, Options
from cfp_controller.model.table import Client, Connection, Table, WideChannel

LINKS = [{"a": a, "b": b} for a, b in ("AB", "BC", "CD", "DA", "AC", "BD")]


def text(scheme, lightpaths, **more):
    return json.dumps(
        {
            "format": "cfp-plan",
            "version": 3,
            "scheme": scheme,
            "links": LINKS,
            "lightpaths": lightpaths,
            **more,
        }
    )


def route(nodes, channel):
    return {"nodes": list(nodes), "channels": [channel] * (len(nodes) - 1)}


def duplex(working, backup, channel=1):
    return [
        {"id": one, **route(one, channel), "backup": route(spare, channel), "head_end": one[::-1]}
        for one, spare in ((working, backup), (working[::-1], backup[::-1]))
    ]


def counts(plan):
    verdict = verify(parse_plan(plan))
    assert verdict.ok
    return verdict.retunes, verdict.split_duplex, verdict.closed_loops


def test_plain_sets_just_the_options_that_forbid_a_need():
    plain = Options(plain=True)
    assert {option.name for option in OPTIONS if plain.given(option.name)} == set(LIMITS)


def test_a_backup_on_another_frequency_is_a_retune():
    lightpaths = [{"id": "x", **route("AB", 1), "backup": route("ACB", 2)}]
    assert counts(text("1+1", lightpaths)) == counts(text("sbpp", lightpaths)) == (1, 0, 0)


@pytest.mark.parametrize(
    ("back", "split"),
    [([("BA", 1)], 0), ([("BA", 2)], 2), ([("BDA", 1)], 2), ([("BA", 2), ("BA", 1)], 0), ([], 0)],
)
def test_only_two_way_demands_can_be_split(back, split):
    lightpaths = [
        {"id": f"L{n}", **route(*each), "unprotected": True} for n, each in enumerate([("AB", 1), *back])
    ]
    assert counts(text("1+1", lightpaths)) == (0, split, 0)


@pytest.mark.parametrize(("slots", "split"), [(4, 0), (6, 2)])
def test_directions_of_different_widths_are_split_though_they_start_at_one_slot(slots, split):
    lightpaths = [{"id": name, **route(name, 1), "unprotected": True} for name in ("AB", "BA")]
    plan = parse_plan(text("1+1", lightpaths))
    forth, back = WideChannel("A-B", 1, 4), WideChannel("A-B", 1, slots)
    tables = compile_tables(plan) | {
        "A": Table("A", (Connection(Client("AB"), forth), Connection(back, Client("BA")))),
        "B": Table("B", (Connection(forth, Client("AB")), Connection(Client("BA"), back))),
    }
    assert verify(plan, tables=tables).split_duplex == split


@pytest.mark.parametrize(("opening", "loops"), [({}, 1), ({"open_at": "A"}, 0), ({"regenerators": ["C"]}, 0)])
def test_a_cycle_is_a_closed_loop_unless_it_is_open_or_regenerated(opening, loops):
    cycles = [{"id": "C1", "nodes": list("ACB"), **opening}]
    assert counts(text("cfp", [{"id": "x", "nodes": list("AB"), "cycle": "C1"}], cycles=cycles)) == (
        0,
        0,
        loops,
    )


def test_an_opening_that_a_backup_needs_loses_it():
    cycles = [{"id": "C1", "nodes": list("ACB"), "open_at": "C"}]
    plan = parse_plan(text("cfp", [{"id": "x", "nodes": list("AB"), "cycle": "C1"}], cycles=cycles))
    assert "nothing feeds B-C ch 1 at node C" in verify(plan).failures[0].reason


def test_a_trail_is_connected_once_and_switched_only_at_clients():
    plan = parse_plan(text("pxt", duplex("AB", "ADCB") + duplex("AC", "ADC")))
    verdict = verify(plan, limits=["plain"])
    assert verdict.ok and verdict.needs == "plain ROADMs and transceivers"
    tables = compile_tables(plan)
    assert len(tables["D"].connections) == 2 and not tables["D"].rules
    for node, table in tables.items():
        check_table(table, node, [link.id for link in plan.links])


def test_a_trail_that_branches_is_refused():
    plan = parse_plan(text("pxt", duplex("AB", "ADB") + duplex("AC", "ADC")))
    assert any("branches off a trail at node D" in failure.reason for failure in verify(plan).failures)


def test_the_flags_of_verify_hold_a_plan_to_the_equipment(cfp, tmp_path):
    (file := tmp_path / "plan.json").write_text(
        text("1+1", [{"id": "x", **route("AB", 1), "backup": route("ACB", 2)}])
    )
    plain = cfp("verify", file)
    assert plain.status == 0 and "needs: transceivers that retune (1 retune)" in plain.out
    assert "it leaves out retuning" in plain.out
    assert cfp("verify", file, "--duplex", "--no-loopback").status == 0
    refused = cfp("verify", file, "--plain")
    assert (
        refused.status == 1 and "FAILED equipment: it needs 1 retune (x), which --no-retuning" in refused.out
    )
    document = cfp("verify", file, "--no-retuning", "--json").json
    assert [document[key] for key in ("ok", "retunes", "split_duplex", "closed_loops")] == [False, 1, 0, 0]
    recorded = text(
        "1+1", [{"id": "x", **route("AB", 1), "backup": route("ACB", 2)}], options={"plain": True}
    )
    with pytest.raises(UnsafePlanError, match="does not suit the equipment"):
        verify(parse_plan(recorded)).require()
