import json
import math
import re
from dataclasses import replace
from typing import get_args

import pytest

from cfp_controller import InputError, UnsafePlanError, read_plan, verify, write_plan
from cfp_controller.formats.plan_file import format_plan, parse_plan, plan_digest
from cfp_controller.formats.plan_schema import VERSION
from cfp_controller.formats.tables_json import tables_to_json
from cfp_controller.model.network import Risk
from cfp_controller.model.plan import Scheme, with_routes
from cfp_controller.model.schemes import TRAITS
from cfp_controller.switching.compiler import compile_tables
from tests.support import DATA, DESIGNS, ROOT

V1, V2 = DATA / "plans-v1", DATA / "plans-v2"
STORED = sorted(DATA.glob("plans-v*/*.json"))


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_released_plan_opens_whole_and_gives_the_same_tables(path, tmp_path):
    plan = read_plan(path)
    assert verify(plan, end_to_end=False).ok
    if plan.scheme != "sbpp":
        assert tables_to_json(compile_tables(plan)) == json.loads(path.with_suffix(".tables").read_text())
    assert format_plan(plan) == path.read_text()


def test_a_written_plan_reads_back(tmp_path):
    plan = read_plan(V2 / "hybrid.json")
    write_plan(plan, tmp_path / "again.json")
    assert read_plan(tmp_path / "again.json") == plan


def test_every_scheme_can_be_read():
    assert set(TRAITS) == set(get_args(Scheme))


def with_regenerator(plan):
    return with_routes(plan, lambda named: replace(named.route, regenerators=named.route.nodes[-1:]))


@pytest.mark.parametrize(
    "change",
    [
        lambda plan: replace(plan, scheme="hybrid"),
        lambda plan: replace(plan, risks=(Risk("duct", (plan.links[0].id, plan.links[1].id)),)),
        lambda plan: replace(plan, base="0123"),
        lambda plan: replace(plan, last_id=99),
        lambda plan: replace(plan, without=(plan.links[0].id,)),
        lambda plan: replace(plan, line="{}"),
        lambda plan: replace(plan, options=replace(plan.options, protect=("nodes",))),
        lambda plan: replace(plan, options=replace(plan.options, regenerator_cost=0)),
        with_regenerator,
    ],
)
def test_what_version_1_cannot_hold_is_written_whole_as_version_2(change):
    plan = change(read_plan(V1 / "cfp.json"))
    text = format_plan(plan)
    assert json.loads(text)["version"] == 2
    assert parse_plan(text) == plan


def test_an_arc_that_no_light_gets_through_is_stored():
    plan = read_plan(V2 / "transceiver.json")
    reach = replace(plan.reach, use=plan.reach.use | {("A-B", "B"): math.inf})
    plan = replace(plan, optics=replace(plan.optics, reach=reach))
    assert parse_plan(format_plan(plan)) == plan


def test_the_digest_is_stable_and_follows_the_tables():
    plan = read_plan(V2 / "hybrid.json")
    digest = plan_digest(plan)
    assert digest == "f0a9ddc63aff1cd39c55c9261642be83"
    relabelled = replace(plan, name="other", cost=None, base="0123", lightpaths=plan.lightpaths[::-1])
    assert plan_digest(relabelled) == digest
    changed = [
        replace(plan, lightpaths=plan.lightpaths[1:]),
        replace(plan, lightpaths=plan.lightpaths[1:], idle_lightpaths=plan.lightpaths[:1]),
        replace(plan, options=replace(plan.options, reach=1200)),
        replace(plan, options=replace(plan.options, keep_backhauls=True)),
        with_regenerator(plan),
    ]
    assert len({digest, *map(plan_digest, changed)}) == len(changed) + 1


@pytest.mark.parametrize(
    ("name", "where", "value", "message"),
    [
        ("hybrid", "lightpaths 2 head_end", "L2", "L3: its 'head_end' L2 does not run back"),
        ("hybrid", "lightpaths 2 head_end", "l4", "L3: there is no lightpath 'l4'; did you mean 'L4'"),
        ("hybrid", "lightpaths 2 stub_cycle", "C2", "L3: .* takes no 'stub_cycle'"),
        ("fipp", "lightpaths 0 head_end", None, "L1: fipp switches at the head end"),
        ("hybrid", "scheme", "cfp", "L3: 'head_end' belongs to the scheme fipp or hybrid or pxt, not cfp"),
        ("hybrid", "lightpaths 0 regenerators", ["A"], "L1: it does not arrive at node 'A'"),
        ("hybrid", "cycles 0 regenerators", ["A", "A"], "C1: it has two regenerators at node 'A'"),
        ("hybrid", "risks 0 links", ["B-A"], "risk duct-1: there is no link 'B-A'; did you mean 'A-B'"),
        ("hybrid", "risks 1 id", "duct-1", "risks: the id 'duct-1' is used twice"),
        ("hybrid", "without", ["A-Z"], "without: there is no link 'A-Z'"),
        ("hybrid", "options reach", -1, "options.reach: must be a positive number"),
        ("hybrid", "options protect", ["ducts"], r"options.protect\[0\]"),
        ("hybrid", "links 0 km", None, "link A-B: the plan's 'reach' needs its length"),
        ("transceiver", "optics", None, "options: a plan for a transceiver needs the 'optics'"),
        ("sbpp", "scheme", "1+1", "is taken by backup of lightpath"),
    ],
)
def test_a_fault_in_version_2_is_named(name, where, value, message):
    record = document = json.loads((V2 / f"{name}.json").read_text())
    *path, last = (int(key) if key.isdigit() else key for key in where.split())
    for key in path:
        record = record[key]
    record[last] = value
    with pytest.raises(InputError, match=message):
        parse_plan(json.dumps(document))


def test_the_documented_plans_verify_and_give_the_documented_table():
    page = (ROOT / "docs" / "plan-file.md").read_text(encoding="utf-8")
    *plans, table = re.findall(r"```json\n(.*?)```", page, re.S)
    plain, regenerated = map(parse_plan, plans)
    assert verify(plain).ok
    assert verify(regenerated).ok
    assert tables_to_json({"A": compile_tables(plain)["A"]}) == json.loads(table)


def test_an_unsafe_plan_is_not_written(tmp_path):
    with pytest.raises(UnsafePlanError, match="cut 0-2"):
        write_plan(read_plan(DESIGNS / "bad-overlap.json"), tmp_path / "plan.json")
    assert not list(tmp_path.iterdir())


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "plan.json").write_text("old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        write_plan(replace(read_plan(DESIGNS / "good-fig2.json"), name="new"), tmp_path / "plan.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"nodes": ["0", "3"]}, "lightpath L1: no link joins '0' and '3'"),
        ({"nodes": ["0", "5"]}, "0-5 and 0-5b join '0' and '5': say which"),
        ({"nodes": ["0", "1", "0", "6"]}, "visits node '0' twice"),
        ({"links": ["0-1"]}, "'links' must have 3 entries"),
        ({"links": ["0-1", "0-2", "2-3"]}, "'0-2' is not a link between '1' and '2'"),
        ({"cycle": "c1"}, "no cycle 'c1'; did you mean 'C1'"),
        ({"stubcycle": "C1"}, r"lightpaths\[0\].stubcycle: unknown key; did you mean 'stub_cycle'"),
        ({"channels": [1, 0, 1]}, r"lightpaths\[0\].channels\[1\]"),
        ({"id": "L2"}, "'L2' is used twice"),
        ({"hop_cycles": ["C1"] * 3}, "belongs to the scheme p-cycle"),
    ],
)
def test_a_faulty_lightpath_is_named(tmp_path, change, message):
    document = json.loads((DESIGNS / "good-fig2.json").read_text())
    document["lightpaths"][0] |= change
    (tmp_path / "plan.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=f"plan.json: .*{message}"):
        read_plan(tmp_path / "plan.json")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "line 1"),
        ("[]", "not a plan"),
        (json.dumps({"format": "cfp-plan", "version": VERSION + 1}), f"version {VERSION + 1} is newer"),
    ],
)
def test_another_kind_of_file_is_refused(tmp_path, text, message):
    (tmp_path / "plan.json").write_text(text)
    with pytest.raises(InputError, match=message):
        read_plan(tmp_path / "plan.json")


def test_only_an_order_or_a_drop_needs_version_3_and_neither_changes_the_digest():
    plan = read_plan(DATA / "plans-v2" / "kept.json")
    first, *rest = plan.lightpaths
    assert json.loads(format_plan(plan))["version"] == 2
    for new in (
        replace(plan, lightpaths=(replace(first, ordered=True), *rest)),
        replace(plan, options=replace(plan.options, drop=["order-17"])),
    ):
        text = format_plan(new)
        assert json.loads(text)["version"] == 3
        assert parse_plan(text) == new != plan and plan_digest(new) == plan_digest(plan)
