from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cfp_controller import Demand, InputError, Network, NoDesignError, design, verify
from cfp_controller.formats.plan_file import format_plan, parse_plan
from cfp_controller.model.digest import plan_digest
from cfp_controller.model.options import Options
from cfp_controller.model.schemes import TRAITS
from cfp_controller.planner.changes import add
from cfp_controller.planner.schemes.table import schemes_for
from cfp_controller.switching.channels import assign_channels
from tests.planner.changes.support import SCHEMES, assert_sound, grown, routes, with_km
from tests.planner.networks import meshes, network
from tests.switching.support import design_file

QUICK = {"method": "search", "iterations": 100}


def network_of(plan, without=(), adding=()):
    demands = [Demand(lp.source, lp.destination) for lp in plan.lightpaths if lp.id not in without]
    return Network(nodes=plan.nodes, links=plan.links, demands=(*demands, *adding))


def both_ways(net):
    back = (Demand(d.destination, d.source, d.lightpaths) for d in net.demands)
    return replace(net, demands=(*net.demands, *back))


@pytest.mark.slow
@settings(max_examples=20)
@given(meshes(most_nodes=6, most_demands=8), st.sampled_from(["cfp", *SCHEMES]), st.data())
def test_survivors_are_untouched(network, scheme, data):
    no_conversion = scheme == "cfp" and data.draw(st.booleans())
    subsets = st.lists(st.sampled_from(network.demands), min_size=1, max_size=4).map(tuple)
    before, after = (replace(network, demands=data.draw(subsets)) for _ in range(2))
    if TRAITS[scheme].two_way:
        before, after = map(both_ways, (before, after))
    old = design(before, scheme=scheme, no_conversion=no_conversion, **QUICK)
    new = design(after, keep=old, no_conversion=no_conversion, **QUICK)

    def count(net, pair):
        return sum(d.lightpaths for d in net.demands if (d.source, d.destination) == pair)

    pairs = {(d.source, d.destination) for d in before.demands}
    assert len(set(old.lightpaths) & set(new.lightpaths)) == sum(
        min(count(before, p), count(after, p)) for p in pairs
    )
    assert len(new.lightpaths) == after.lightpath_count
    assert {c for c in new.cycles if c.id in {c.id for c in old.cycles}} <= set(old.cycles)
    assert not (no_conversion and verify(new).conversions)
    assert parse_plan(format_plan(new)) == new


@pytest.mark.parametrize("scheme", ["cfp", "p-cycle"])
def test_a_new_lightpath_rides_on_a_cycle_that_is_there(scheme):
    old = design(network("ab bc ca", "ab"), scheme=scheme)
    new = design(network("ab bc ca", "bc ab"), keep=old)
    assert (new.cycles, [lp.id for lp in new.lightpaths]) == (old.cycles, ["L1", "L2"])


def test_a_removed_partner_stays_lit_for_as_long_as_its_stub_is_needed():
    old = assign_channels(design_file("good-fig4"))
    new = design(network_of(old, without={"L5"}), keep=old)
    assert [lp.id for lp in new.idle_lightpaths] == ["L5"]
    assert new.lightpaths == tuple(lp for lp in old.lightpaths if lp.id != "L5")
    assert not verify(replace(new, idle_lightpaths=())).ok
    assert design(network_of(new, without={"L4"}), keep=new).idle_lightpaths == ()


def test_an_idle_lightpath_returns_with_its_demand():
    old = assign_channels(design_file("good-fig4"))
    new = design(network_of(old), keep=design(network_of(old, without={"L5"}), keep=old))
    assert (set(new.lightpaths), new.cycles, new.idle_lightpaths) == (set(old.lightpaths), old.cycles, ())


def test_a_plan_with_lending_can_grow():
    old = assign_channels(design_file("good-fig2"))
    new = design(network_of(old, adding=[Demand("6", "5"), Demand("0", "4")]), keep=old, **QUICK)
    assert new.lightpaths[:5] == old.lightpaths


def test_what_cannot_be_kept_is_refused():
    old = design(network("ab bc ca", "ab ab"))
    with pytest.raises(InputError, match=r"link ca .* no longer has"):
        design(network("ab bc ab", "ab"), keep=old)
    with pytest.raises(NoDesignError, match="beyond --wavelengths 1"):
        design(network("ab bc ca", "ab ab"), keep=old, wavelengths=1)
    with pytest.raises(InputError, match="scheme is cfp"):
        design(network("ab bc ca", "ab"), keep=old, scheme="1+1")


@pytest.mark.slow
@pytest.mark.parametrize("scheme", schemes_for(Options(reach=250)))
def test_live_routes_get_no_further_regenerator(scheme):
    ring = with_km(network("ab bc cd de ea bd", "ab"), 100)
    old = grown(ring, scheme, two_way=True, reach=250)
    new = design(both_ways(replace(ring, demands=(Demand("a", "b"), Demand("e", "c", 2)))), keep=old, **QUICK)
    assert routes(old).items() < routes(new).items()
    assert (new.options.reach, new.base) == (250, plan_digest(old))
    assert not assert_sound(new).exposed


@pytest.mark.parametrize("limit", [{"reach": 150}, {"max_recovery": 10.5}, {"protect": "nodes"}])
def test_what_stays_must_meet_a_new_limit(limit):
    net = with_km(network("sa ab bt sb bc ct sx xy yz zw wt", "st"), 100)
    with pytest.raises(NoDesignError, match=r"what stays does not meet .*L1"):
        design(net, keep=grown(net, "sbpp"), **limit)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_traffic_can_change_while_a_link_is_out(scheme):
    net = network("ab bc cd de ea af bf cf df ef", "ab cd")
    old = grown(net, scheme, two_way=True)
    wanted = both_ways(replace(net, demands=(Demand("a", "b"), Demand("e", "b"))))
    new = design(wanted, keep=old, without=["ab"])
    assert [lp.id for lp in new.lightpaths] == ["L1", "L2", "L5", "L6"]
    assert not any("ab" in route.links for route in routes(new).values())
    assert not assert_sound(new).exposed


def test_an_id_is_not_used_again_by_a_later_plan():
    old = grown(network("ab bc ca", "ab bc"))
    fewer = design(network("ab bc ca", "ab"), keep=old)
    assert [lp.id for lp in design(network("ab bc ca", "ab ca"), keep=fewer).lightpaths] == ["L1", "L3"]


def test_with_no_room_the_error_names_a_full_link():
    old = grown(network("ab bc ca", "ab"), "1+1", wavelengths=1)
    with pytest.raises(NoDesignError, match=r"full link, such as (ab|ca) "):
        design(network("ab bc ca", "ab ab"), keep=old, wavelengths=1)


def with_an_order():
    """L1 serves the network's one demand, and L2 was ordered."""
    net = network("ab bc ca", "ab")
    plan = add(grown(net, "1+1"), "b", "c")
    return net, replace(plan, lightpaths=(plan.lightpaths[0], replace(plan.lightpaths[1], ordered=True)))


@pytest.mark.parametrize(
    ("demands", "drop", "ids", "dropped"),
    [
        ("ab", (), ["L1", "L2"], None),
        ("ab bc", (), ["L1", "L2"], None),
        ("ab bc bc", (), ["L1", "L2", "L3"], None),
        ("ca", (), ["L2", "L3"], "L1 (a to b)"),
        ("ab", ["L2"], ["L1"], "L2 (b to c)"),
    ],
)
def test_an_ordered_lightpath_stays_unless_it_is_dropped(demands, drop, ids, dropped):
    told, (_, old) = [], with_an_order()
    new = design(network("ab bc ca", demands), keep=old, drop=drop, progress=told.append)
    assert [(lp.id, lp.ordered) for lp in new.lightpaths] == [(name, name == "L2") for name in ids]
    assert [line.split(": ")[-1] for line in told if "dropping" in line] == [dropped] * bool(dropped)


def test_an_order_is_still_one_after_it_has_moved():
    net, old = with_an_order()
    moved = design(net, keep=old, without=["bc"]).lightpaths[1]
    assert (moved.route.links, moved.ordered) == (("ab", "ca"), True)


def test_drop_names_a_lightpath_of_a_kept_plan():
    net, old = with_an_order()
    with pytest.raises(InputError, match="--drop: the kept plan has no lightpath 'L9'"):
        design(net, keep=old, drop=["L9"])
    with pytest.raises(InputError, match="--drop: it needs --keep"):
        design(net, drop=["L2"])


def test_what_a_closed_link_exposes_to_a_dead_node_stays_lit_and_is_marked():
    ring = network("ab bc cd da", "ac ca")
    old = grown(network("ab bc cd da", "ac"), "fipp", protect=("nodes",))
    new = design(ring, keep=old, without=["ab"], protect=["nodes"])
    assert [(lp.id, lp.unprotected) for lp in new.lightpaths] == [("L1", True), ("L2", True)]
    assert_sound(new)
    assert not assert_sound(design(ring, keep=new, protect=["nodes"])).exposed
