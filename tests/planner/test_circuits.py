"""Named circuits and their terms, from the plan to `verify` and `--keep`."""

import json
from dataclasses import replace
from typing import get_args

import pytest

from cfp_controller import (
    Demand,
    InputError,
    NoDesignError,
    Terms,
    compile_tables,
    design,
    read_network,
    verify,
)
from cfp_controller.formats.plan_file import format_plan, plan_digest
from cfp_controller.model.plan import Scheme, named_routes, regenerators_of
from cfp_controller.model.table import Client
from cfp_controller.planner import changes
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.optimising import optimise
from tests.planner.changes.support import assert_sound, routes, without
from tests.planner.mixed import CASES, MODES, both_ways, carrying, planned

pytestmark = pytest.mark.slow

MESH = "ab bc cd da ac"
GRIDS = ["fixed", "flexible"]


def on(grid, net, **options):
    return (
        planned(net, modes=MODES, **options)
        if grid == "flexible"
        else planned(net.with_line_rate(400), **options)
    )


def carriers(plan, circuit):
    return [lightpath for lightpath in plan.lightpaths if circuit in lightpath.circuits]


def barring(net, names):
    return replace(net, nodes=tuple(replace(node, regenerators=node.id not in names) for node in net.nodes))


@pytest.mark.parametrize("scheme", get_args(Scheme))
def test_ids_and_the_class_none_work_with_every_scheme(scheme):
    net = carrying(
        MESH, 100, both_ways("ab", 400, "P", 400), both_ways("bd", 100, "N", 100, protection="none")
    )
    plan = on("fixed", net, scheme=scheme)
    alone = on("fixed", replace(net, traffic=net.traffic[:2]), scheme=scheme)
    assert (plan.cost.spare, plan.cost.working) == (alone.cost.spare, alone.cost.working + 4)
    assert {name for _, name in verify(plan).exposed} == {lightpath.id for lightpath in carriers(plan, "N")}
    assert len(carriers(plan, "P")) == len(carriers(plan, "N")) == 2


def test_a_circuit_of_the_class_none_may_cross_a_bridge_unsplit():
    plan = on("fixed", carrying("ab bc ca cd", 10, both_ways("ad", 100, "N", 100, protection="none")))
    assert [lightpath.route.nodes for lightpath in plan.lightpaths] == [("a", "c", "d"), ("d", "c", "a")]


@pytest.mark.parametrize("grid", GRIDS)
def test_circuits_ride_whole_and_share_only_on_the_same_terms(grid):
    rows = (
        both_ways("ab", 300, "A", 100),
        both_ways("ab", 100, "B", 100),
        both_ways("ab", 100, "C", 100, max_latency_ms=9),
    )
    plan = on(
        grid, carrying(MESH, 100, *rows, both_ways("cd", 900, "D", 300)), plain=True, no_regenerators=True
    )
    assert sorted(lp.circuits for lp in plan.lightpaths if lp.source == "a") == [("A", "A", "A", "B"), ("C",)]
    assert all(set(lightpath.circuit_gbps) == {300} for lightpath in carriers(plan, "D"))


def test_a_circuit_that_is_faster_than_the_line_rate_is_refused():
    with pytest.raises(InputError, match=r"circuit A: its 400 Gb/s ride whole .* --line-rate is 100"):
        carrying(MESH, 1, both_ways("ab", 400, "A", 400)).with_line_rate(100)


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("options", [{"scheme": "pxt"}, {"scheme": "1+1"}, {"scheme": "1+1", "plain": True}])
def test_all_terms_are_honoured_in_one_plan(grid, options):
    net = carrying(
        f"{MESH} ae ef fb",
        100,
        both_ways("ab", 100, "pinned", 100, route=tuple("adcb")),
        both_ways("ab", 100, "quick", 100, max_latency_ms=1.5),
        both_ways("bc", 100, "own", 100, protection="1+1"),
        both_ways("cd", 100, "bare", 100, protection="none"),
        both_ways("ad", 100, "usual", 100),
    )
    # Fewer hops would take the long link.
    net = replace(
        net, links=tuple(replace(link, km=900) if link.id in ("ac", "da") else link for link in net.links)
    )
    plan = on(grid, net, **options)
    assert [lp.route.nodes for lp in carriers(plan, "pinned")] == [tuple("adcb"), tuple("bcda")]
    quick = carriers(plan, "quick")[0]
    assert {quick.route.nodes, quick.backup.nodes} == {tuple("ab"), tuple("aefb")}
    assert [lp.backup for lp in carriers(plan, "bare")] == [None, None]
    own = carriers(plan, "own")[0]
    assert sum(each.input == Client(own.id) for each in compile_tables(plan)["b"].connections) == 2
    hops = [hop for _, _, route in named_routes(plan) for hop in zip(route.arcs, route.channels, strict=True)]
    assert all(hops.count(hop) == 1 for hop in zip(own.backup.arcs, own.backup.channels, strict=True))


@pytest.mark.parametrize("scheme", ["pxt", "1+1"])
def test_no_regenerator_stands_at_a_site_that_allows_none(scheme):
    net = carrying("ab bc cd de ea", 400, both_ways("ab", 100, "A", 100))
    options = {"scheme": scheme, "reach": 900}
    assert {each.node for each in regenerators_of(on("fixed", net, **options))} == {"d"}
    plan = on("fixed", barring(net, "d"), **options)
    assert {each.node for each in regenerators_of(plan)} == {"c", "e"}
    assert "at node c, which allows none" in verify(barring(plan, "c")).failures[0].reason
    ordered = changes.add(plan, "a", "b", two_way=True)
    assert {each.node for each in regenerators_of(ordered)} == {"c", "e"}


def test_a_latency_holds_from_end_to_end_across_a_bridge():
    def plan_within(ms):
        net = carrying("ab bc ca cd", 100, both_ways("ad", 100, "A", 100, max_latency_ms=ms))
        return on("fixed", net, plain=True, allow_unprotected=True)

    assert len(plan_within(1.5).lightpaths) == 4
    with pytest.raises(
        InputError, match=r"no route with a backup was found that meets its latency of 1\.4 ms"
    ):
        plan_within(1.4)


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"max_latency_ms": 0.4}, "no route meets its latency of 0.4 ms: the shortest takes 0.5 ms"),
        ({"max_latency_ms": 1.2, "route": tuple("adcb")}, "its pinned route takes 1.5 ms"),
        ({"route": tuple("adb")}, "its route a > d > b has no link from d to b"),
        ({"route": tuple("ac")}, "has other ends"),
        ({"route": tuple("axb")}, "names no node in 'x'"),
    ],
)
def test_terms_that_no_route_meets_are_refused_with_their_line(terms, cause):
    demand = Demand("a", "b", id="A", terms=Terms(**terms), place="list.csv: line 7")
    with pytest.raises(InputError, match=f"list.csv: line 7: circuit A: .*{cause}"):
        design(replace(carrying(MESH, 100), demands=(demand,)), scheme="1+1")


@pytest.mark.parametrize("scheme", ["cfp", "hybrid", "fipp", "p-cycle", "sbpp"])
@pytest.mark.parametrize(
    ("terms", "name"),
    [
        ({"protection": "1+1"}, "the class 1\\+1"),
        ({"route": ("a", "b")}, "a pinned route"),
        ({"max_latency_ms": 9}, "a limit on latency"),
    ],
)
def test_a_scheme_refuses_by_name_a_term_that_it_cannot_honour(scheme, terms, name):
    net = carrying(MESH, 100, both_ways("ab", 100, "A", 100, **terms)).with_line_rate(100)
    with pytest.raises(InputError, match=f"{scheme} cannot honour {name} \\(A\\): use --scheme 1\\+1 or pxt"):
        design(net, scheme=scheme)


def test_sites_without_regenerators_stop_a_scheme_only_if_it_may_place_any():
    net = barring(carrying(MESH, 100, both_ways("ab", 100)), "d").with_line_rate(100)
    with pytest.raises(InputError, match=r"sites that allow no regenerator \(d\)"):
        design(net, reach=900)
    assert_sound(design(net, reach=900, no_regenerators=True, iterations=10))
    with pytest.raises(NoDesignError, match="at the cut node c, which allows no regenerator"):
        design(barring(carrying("ab bc ca cd de ec", 1, both_ways("ad", 100)), "c").with_line_rate(100))


@pytest.mark.parametrize(
    ("terms", "reason"),
    [
        ({"route": tuple("acb")}, "circuit A is pinned to a > c > b"),
        ({"max_latency_ms": 0.4}, "circuit A may take 0.4 ms, but its working route takes 0.5"),
        ({"max_latency_ms": 0.9}, "circuit A may take 0.9 ms, but its backup path takes 1"),
    ],
)
def test_verify_holds_a_plan_to_its_terms(terms, reason):
    plan = on("fixed", carrying(MESH, 100, both_ways("ab", 100, "A", 100)), plain=True)
    first, second = plan.lightpaths
    assert (
        verify(replace(plan, lightpaths=(replace(first, terms=Terms(**terms)), second))).failures[0].reason
        == reason
    )


@pytest.mark.parametrize(
    ("edit", "reason"),
    [
        ({"backup": None, "unprotected": True}, "circuit A has the class 1+1, but is 'unprotected'"),
        ({"displaced": True}, "it is 'displaced', but no link was ever closed"),
    ],
)
def test_only_a_changed_plan_may_waive_a_term(edit, reason):
    plan = on("fixed", carrying(MESH, 100, both_ways("ab", 100, "A", 100, protection="1+1")), plain=True)
    edited = replace(plan, lightpaths=(replace(plan.lightpaths[0], **edit), plan.lightpaths[1]))
    assert [failure.reason for failure in verify(edited).failures] == [reason]
    assert verify(replace(edited, base=plan_digest(plan))).ok


def test_verify_finds_a_split_at_a_site_without_regenerators():
    plan = on("fixed", carrying("ab bc ca cd de ec", 1, both_ways("ad", 100)), scheme="1+1")
    assert "dropped and added again at node c" in verify(barring(plan, "c")).failures[0].reason


@pytest.mark.parametrize("plain", [True, False])
def test_an_order_goes_round_a_site_that_cannot_regenerate_its_shortest_backup(plain):
    net = barring(carrying("ab ac cb ad de eb", 500, both_ways("de", 100, protection="none")), "c")
    plan = changes.add(on("fixed", net, scheme="1+1", reach=600, plain=plain), "a", "b", two_way=True)
    assert plan.lightpaths[-2].backup.nodes == tuple("adeb")


ROWS = {
    "A": both_ways("ab", 200, "A", 100),
    "B": both_ways("ab", 400, "B", 400),
    "C": both_ways("ab", 400, "C", 400),
    "D": both_ways("cd", 100, "D", 100),
}


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize(
    "edit",
    [
        {"B": ()},
        {"B": both_ways("ab", 800, "B", 400)},
        {"B": both_ways("ad", 400, "B", 400)},
        {"B": both_ways("ab", 400, "B", 400, route=tuple("adcb"))},
        {"B": both_ways("ab", 400, "B", 400, protection="1+1")},
    ],
)
def test_editing_one_row_changes_one_circuit(grid, edit):
    def placed(plan):
        return {name: [(lp.id, lp.route, lp.backup) for lp in carriers(plan, name)] for name in ROWS}

    old = on(grid, carrying(MESH, 100, *ROWS.values()), plain=True)
    new = on(grid, carrying(MESH, 100, *reversed((ROWS | edit).values())), plain=True, keep=old)
    assert [name for name in ROWS if placed(old)[name] != placed(new)[name]] == ["B"]


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize(
    "row", [both_ways("ab", 400, "renamed", 400), both_ways("ab", 400, "B", 400, max_latency_ms=5)]
)
def test_a_lightpath_that_suits_an_edited_row_stays_lit(grid, row):
    old = on(grid, carrying(MESH, 100, *ROWS.values()), plain=True)
    new = on(grid, carrying(MESH, 100, *(ROWS | {"B": row}).values()), plain=True, keep=old)
    assert routes(new) == routes(old)
    assert plan_digest(new) != plan_digest(old)


def test_a_nameless_plan_takes_names_without_a_change_of_light():
    old = on("fixed", carrying(MESH, 100, both_ways("ab", 800)))
    new = on("fixed", carrying(MESH, 100, ROWS["B"], ROWS["C"]), keep=old)
    assert routes(new) == routes(old)
    assert (json.loads(format_plan(old))["version"], json.loads(format_plan(new))["version"]) == (1, 3)


@pytest.mark.parametrize("grid", GRIDS)
def test_traffic_counts_for_more_than_a_pinned_route_whose_link_is_closed(grid):
    rows = (
        both_ways("ac", 100, "A", 100, route=tuple("abc")),
        both_ways("ab", 100, "N", 100, protection="none"),
    )
    cut = without(on(grid, carrying(MESH, 100, *rows), plain=True), "ab")
    assert_sound(cut)
    assert all("ab" not in lightpath.route.links for lightpath in cut.lightpaths)
    assert [(lp.displaced, lp.backup is None) for lp in cut.lightpaths] == [(True, False)] * 2 + [
        (False, True)
    ] * 2
    back = optimise(without(cut), Budget.of(600), move=True, iterations=20)
    assert_sound(back)
    assert [lp.route.nodes == lp.terms.route != () and not lp.displaced for lp in carriers(back, "A")] == [
        True
    ] * 2


def test_a_planners_own_list_is_planned_on_all_its_terms():
    net = read_network(CASES / "uk-links.csv", demands=CASES / "uk-demands.csv")
    plan = planned(net, modes=MODES, plain=True, protect=("risks",), allow_unprotected=True)
    assert {name for lp in plan.lightpaths for name in lp.circuits} == {f"CKT-{n:03}" for n in range(1, 17)}
    assert carriers(plan, "CKT-006")[0].route.nodes == ("Slough", "Reading", "Bristol", "Cardiff")
    assert {lp.terms.protection for lp in carriers(plan, "CKT-002")} == {"1+1"}
