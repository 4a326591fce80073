from dataclasses import replace

import pytest

from cfp_controller import InputError, UnsafePlanError, compile_tables, optics, verify
from cfp_controller.model.plan import named_routes, regenerator_count, with_routes
from cfp_controller.model.table import Channel
from cfp_controller.switching.channels import assign_channels
from cfp_controller.switching.tracer import Tracer
from cfp_controller.switching.verification import require_safe
from tests.switching.support import paths, stored, typed

TRIANGLE = {"ab": 700, "bc": 600, "ca": 500}


def triangle(regenerators=(), **options):
    cycle = ("acb", {"regenerators": list(regenerators)})
    return typed("cfp", TRIANGLE, [cycle], [("ab", {"cycle": "C1"})], options=options)


def test_a_regenerator_sits_on_the_inbound_channel_and_ends_a_segment():
    plan = triangle("c", reach=700)
    assert compile_tables(plan)["c"].regenerators == (Channel("ca", 1),)
    result = verify(plan)
    assert set(result.segments) == {(("ab", "a"),), (("ca", "a"),), (("bc", "c"),)}
    assert [[hop.link for hop in each.hops] for each in result.traced_segments()] == [["ab"], ["ca"], ["bc"]]
    assert (result.ok, result.regenerators, result.longest_backup_km) == (True, 1, 1100)


@pytest.mark.parametrize(("km", "where"), [(1100, []), (1099.9, ["ab"]), (699, [None, "ab"])])
def test_working_and_backup_paths_are_judged_by_a_reach_asked_for(km, where):
    failures = verify(triangle(), reach=km).failures
    assert [(failure.cut, failure.limit) for failure in failures] == [(cut, "reach") for cut in where]


@pytest.mark.parametrize("name", ["hybrid", "sbpp", "kept"])
def test_a_plan_with_one_regenerator_removed_is_rejected(name):
    plan = stored(name)
    sites = {
        (named.route.links[hop], node, named.route.channels[hop])
        for named in named_routes(plan)
        for hop, node in enumerate(named.route.targets)
        if node in named.route.regenerators
    }
    assert len(sites) == regenerator_count(plan) == verify(plan).regenerators == plan.cost.regenerators > 0
    for site in sites:

        def without_it(named, site=site):
            route = named.route
            hops = zip(route.links, route.targets, route.channels, strict=True)
            return replace(
                route, regenerators=tuple(h[1] for h in hops if h != site and h[1] in route.regenerators)
            )

        assert {failure.limit for failure in verify(with_routes(plan, without_it)).failures} == {"reach"}


def test_a_regenerator_changes_wavelength_for_free():
    def plan(regenerators):
        taken = [("ab", {"channels": [1]}), ("bc", {"channels": [2]})]
        options = {"wavelengths": 2, "no_conversion": bool(regenerators)}
        return typed("cfp", TRIANGLE, [], [*taken, ("abc", {"regenerators": regenerators})], options=options)

    assert assign_channels(plan(["b"])).lightpaths[2].route.channels == (2, 1)
    assert [verify(plan(nodes), cuts=()).conversions for nodes in (["b"], [])] == [0, 1]


def test_the_recovery_time_is_held_to_its_limit():
    assert verify(triangle(max_recovery=15.5)).ok
    plan = triangle(max_recovery=15.4)
    assert [failure.limit for failure in verify(plan).failures] == ["max_recovery"]
    with pytest.raises(UnsafePlanError, match=r"15\.50 ms, beyond 15\.4 ms"):
        require_safe(plan, tables := compile_tables(plan), Tracer(plan.links, tables))


def test_a_link_without_a_length_is_named():
    plan = triangle()
    plan = replace(plan, links=(replace(plan.links[0], km=None), *plan.links[1:]))
    assert verify(plan).longest_backup_km is None
    with pytest.raises(InputError, match="link ab: --reach needs its length"):
        verify(plan, reach=1000)


def backup_under_a_choice(more=(), **options):
    """Cut at u, L1 can enter the cycle there, or ride the stub of L2 to its regenerator and come back."""
    links = dict.fromkeys(("uv", "vd", "ue", "de", "ve"), 100) | {"au": 600, "ud": 600}
    lightpaths = [("auvd", {"cycle": "C1"}), ("vue", {"stub_cycle": "C1", "regenerators": ["e"]}), *more]
    (trace,) = verify(typed("hybrid", links, ["eud"], lightpaths, options=options), cuts=["uv"]).cuts
    return paths(trace)["L1"]


@pytest.mark.parametrize(
    ("options", "backup"),
    [
        ({}, "aud"),
        ({"reach": 1200}, "aud"),
        ({"reach": 1000}, "aueud"),
        ({"reach": 1000, "max_recovery": 13.5}, "aud"),
        ({"keep_backhauls": True}, "aueud"),
        ({"keep_backhauls": True, "max_recovery": 13.5}, "aud"),
    ],
)
def test_the_compiler_leaves_its_first_choice_only_to_meet_a_limit(options, backup):
    assert backup_under_a_choice(**options) == backup


def test_the_compiler_keeps_clear_of_a_head_end_stretch():
    from_e_to_u = [("evu", {"cycle": "C1", "head_end": "L4"}), "uve"]
    assert backup_under_a_choice(from_e_to_u, reach=1000) == "aud"


def test_without_gnpy_a_plan_for_a_transceiver_is_held_to_its_recorded_budget(monkeypatch):
    monkeypatch.setattr(optics, "available", lambda: False)
    plan = stored("transceiver")
    result = verify(plan)
    assert result.ok
    assert "GNPy is not installed" in result.reach_notes[0]
    assert not verify(replace(plan, optics=replace(plan.optics, reach=replace(plan.reach, limit=0.5)))).ok


def test_gnpy_has_the_last_word():
    pytest.importorskip("gnpy")
    plan = stored("transceiver")
    assert verify(plan).ok
    longer = replace(plan, links=tuple(replace(link, km=2 * link.km) for link in plan.links))
    assert verify(longer, end_to_end=False).ok
    assert "by GNPy" in verify(longer).failures[0].reason
