from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cfp_controller import InputError, NoDesignError, OutOfTimeError, verify
from cfp_controller.model.digest import plan_digest
from cfp_controller.model.network import Risk
from cfp_controller.model.schemes import TRAITS
from cfp_controller.planner.changes import add, remove
from cfp_controller.switching.channels import assign_channels
from tests.planner.changes.support import SCHEMES, SHARING_SCHEMES, assert_sound, grown, routes, with_km
from tests.planner.networks import meshes, network
from tests.switching.support import design_file

WHEEL = "ab bc cd de ea af bf cf df ef"


@pytest.mark.parametrize("scheme", SCHEMES)
@settings(max_examples=12)
@given(meshes(most_nodes=7, most_demands=4), st.data())
def test_no_change_touches_what_stays(scheme, mesh, data):
    limits = [{}, {"reach": 12}] + [{"no_conversion": True}] * (scheme != "sbpp")
    limits += [{"protect": ("nodes",)}] * (scheme not in ("cfp", "p-cycle"))
    plan = grown(replace(mesh, demands=mesh.demands[:1]), scheme, **data.draw(st.sampled_from(limits)))
    for demand in mesh.demands * 2:
        old = plan
        if old.lightpaths[1:] and data.draw(st.integers(0, 2)) == 0:
            gone = data.draw(st.sampled_from(old.lightpaths))
            plan = remove(old, gone.id)
            assert {lp.id for lp in old.lightpaths} - {lp.id for lp in plan.lightpaths} == {gone.id}
            assert routes(plan).items() <= routes(old).items()
        else:
            two_way = TRAITS[scheme].two_way or data.draw(st.booleans())
            plan = add(old, demand.source, demand.destination, two_way=two_way)
            assert len(plan.lightpaths) == len(old.lightpaths) + 1 + two_way
            assert routes(old).items() <= routes(plan).items()
        assert not assert_sound(plan).exposed
        assert plan.base == plan_digest(old)
        assert plan.cost.lower_bound <= plan.cost.working


@pytest.mark.parametrize("scheme", ["cfp", "hybrid", "p-cycle"])
def test_a_new_lightpath_rides_on_a_cycle_that_is_there(scheme):
    old = grown(network("ab bc ca", "ab"), scheme)
    new = add(old, "b", "c")
    assert (new.cycles, new.cost.spare, verify(new).conversions) == (old.cycles, 3, 0)


def test_a_new_backup_shares_the_channels_that_are_there():
    old = grown(network("ab bc cd da", "ab"), "sbpp")
    assert (old.cost.spare, add(old, "b", "c").cost.spare) == (3, 4)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_both_ways_take_the_same_links(scheme):
    forth, back = add(grown(network(WHEEL), scheme), "a", "c", "bank", two_way=True).lightpaths
    assert (forth.id, back.id) == ("bank", "bank-reverse")
    assert forth.route.links == back.route.links[::-1]


def test_a_repeated_request_changes_nothing():
    plan = add(grown(network(WHEEL)), "a", "c", "bank")
    assert add(plan, "a", "c", "bank") is plan
    assert [lp.id for lp in add(plan, "a", "c", "bank", two_way=True).lightpaths] == ["bank", "bank-reverse"]
    with pytest.raises(InputError, match="bank is the id of a lightpath from a to c"):
        add(plan, "a", "d", "bank")


def test_a_removed_id_does_not_come_back_with_other_ends():
    plan = remove(grown(network(WHEEL, "ab ac")), "L2")
    assert [lp.id for lp in add(plan, "d", "e").lightpaths] == ["L1", "L3"]
    assert add(add(plan, "d", "e", "L7"), "d", "e").lightpaths[-1].id == "L8"


def test_a_removed_reverse_stays_lit_while_the_head_end_senses_by_it():
    old = grown(network(WHEEL, "ac"), "fipp")
    new = remove(old, "L2")
    assert [lp.id for lp in new.idle_lightpaths] == ["L2"]
    assert_sound(new)
    assert remove(new, "L1").lit == remove(new, "L1").cycles == ()


def test_an_idle_partner_takes_its_demand_back():
    old = assign_channels(design_file("good-fig4"))
    partner = old.lightpaths[4]
    idle = remove(old, partner.id)
    assert [lp.id for lp in idle.idle_lightpaths] == [partner.id]
    assert set(add(idle, partner.source, partner.destination).lightpaths) == set(old.lightpaths)
    with pytest.raises(InputError, match="stays lit without traffic"):
        add(idle, partner.destination, partner.source, partner.id)


def test_a_lightpath_across_a_cut_node_is_split_and_removed_whole():
    plan = add(grown(network("ab bc ca cd de ec")), "a", "e", "X", two_way=True)
    assert [lp.id for lp in plan.lightpaths] == ["X.1", "X.2", "X-reverse.1", "X-reverse.2"]
    assert_sound(plan)
    assert add(plan, "a", "e", "X", two_way=True) is plan
    with pytest.raises(InputError, match="one segment of the lightpath X"):
        remove(plan, "X.1")
    assert [lp.segment_of for lp in remove(plan, "X").lightpaths] == ["X-reverse"] * 2


def test_a_bridge_is_crossed_only_where_the_plan_allows_it():
    with pytest.raises(NoDesignError, match="against the cut cd"):
        grown(network("ab bc ca cd", "ad"))
    plan = grown(network("ab bc ca cd", "ad"), allow_unprotected=True)
    assert assert_sound(plan).exposed == (("cd", "L1.2"),)


@pytest.mark.parametrize("scheme", ["fipp", "hybrid", "1+1", "sbpp"])
def test_a_new_lightpath_survives_the_ducts_of_its_plan(scheme):
    ducts = replace(network(WHEEL, "ab ac fb"), risks=(Risk("duct", ("ab", "af", "bf")),))
    assert not verify(grown(ducts, scheme), fail=("risks",)).ok
    assert not assert_sound(grown(ducts, scheme, protect=("risks",))).exposed


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_new_lightpath_gets_the_regenerators_that_it_needs(scheme):
    ring = with_km(network("ab bc cd de ea", "ac"), 100)
    plan = grown(ring, scheme, reach=250)
    assert plan.cost.regenerators > 0
    assert_sound(plan)
    with pytest.raises(OutOfTimeError, match="--no-regenerators"):
        grown(ring, scheme, reach=250, no_regenerators=True)


@pytest.mark.parametrize("scheme", SHARING_SCHEMES)
def test_a_recovery_limit_takes_the_short_way_though_it_has_more_hops(scheme):
    mesh = with_km(network("ab ac cb ad de eb", "ab"), 100)
    mesh = replace(mesh, links=tuple(replace(k, km=3000) if "c" in k.id else k for k in mesh.links))
    assert verify(grown(mesh, scheme)).worst_recovery_ms > 15
    assert assert_sound(grown(mesh, scheme, max_recovery=15)).worst_recovery_ms <= 15


@pytest.mark.parametrize("scheme", SCHEMES)
def test_with_no_room_the_error_names_a_full_link(scheme):
    with pytest.raises((NoDesignError, OutOfTimeError), match=r"full link.* (ab|bc|ca) \(2 wavelengths\)"):
        grown(network("ab bc ca", "ab " * 5), scheme, wavelengths=2)


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        (("a", "z"), "no node 'z'"),
        (("a", "a"), "both ends"),
        (("a", "b", "two\nlines"), "is no id"),
        (("a", "b", ""), "is no id"),
        (("a", "b"), "--two-way"),
    ],
)
def test_a_bad_addition_is_refused(request_, cause):
    with pytest.raises(InputError, match=cause):
        add(grown(network(WHEEL), "fipp"), *request_)
