import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cfp_controller import InputError, OutOfTimeError, verify
from cfp_controller.model.schemes import TRAITS
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.changes import add, keep_off
from tests.planner.changes.support import SCHEMES, assert_sound, grown, routes, with_km, without
from tests.planner.networks import meshes, network

WHEEL = "ab bc cd de ea af bf cf df ef"


def assert_keeps_off(old, new, link):
    assert new.without == (link,)
    assert new.links == old.links
    assert not any(link in route.links for route in routes(new).values())
    for before, after in zip(old.lightpaths, new.lightpaths, strict=True):
        assert (before.id, before.source, before.destination) == (after.id, after.source, after.destination)
        assert after.route == before.route or link in before.route.links
    return assert_sound(new)


def has_disjoint_way(plan, lightpath):
    """Whether some path shares only its ends with the route, so that every scheme can protect it."""
    closed = {*plan.without, *lightpath.route.links}
    graph = nx.Graph((link.a, link.b) for link in plan.links if link.id not in closed)
    graph.add_nodes_from(lightpath.route.nodes)
    graph.remove_nodes_from(lightpath.route.nodes[1:-1])
    return nx.has_path(graph, lightpath.source, lightpath.destination)


@pytest.mark.parametrize("scheme", SCHEMES)
@settings(max_examples=15)
@given(meshes(most_nodes=6, most_demands=5), st.data())
def test_what_is_left_protects_all_that_it_can(scheme, mesh, data):
    old = grown(mesh, scheme, two_way=TRAITS[scheme].two_way or data.draw(st.booleans()))
    link = data.draw(st.sampled_from(old.links)).id
    new = without(old, link)
    assert_keeps_off(old, new, link)
    assert not any(lp.unprotected and has_disjoint_way(new, lp) for lp in new.lightpaths)


@pytest.mark.parametrize("scheme", [scheme for scheme in SCHEMES if scheme not in ("sbpp", "pxt")])
def test_nothing_new_takes_a_channel_that_a_backup_is_using(scheme):
    """Under PXT it matters more that a lightpath keeps its frequency, which is that of its backup."""
    old = grown(network(WHEEL, "ab ac ad be ce db fa"), scheme, two_way=True)
    for link in {lp.route.links[0] for lp in old.lightpaths[:6]}:
        outcomes = verify(old, cuts=[link]).cuts[0].outcomes
        busy = {((hop.link, hop.source), hop.channel) for outcome in outcomes for hop in outcome.hops}
        fresh = set(routes(without(old, link)).items()) - set(routes(old).items())
        assert busy
        assert busy.isdisjoint(hop for _, r in fresh for hop in zip(r.arcs, r.channels, strict=True))


@pytest.mark.parametrize("scheme", ["cfp", "hybrid", "1+1"])
@pytest.mark.parametrize("limits", [{"reach": 350}, {"no_conversion": True}])
def test_the_plans_limits_still_hold(scheme, limits):
    old = grown(with_km(network(WHEEL, "ab ac ad be ce"), 100), scheme, two_way=True, **limits)
    exposed = assert_keeps_off(old, without(old, "af"), "af").exposed
    assert not exposed or "no_conversion" in limits  # There a route's own wavelength may be full all round.


@pytest.mark.parametrize("scheme", ["cfp", "hybrid", "p-cycle", "1+1", "sbpp"])
def test_a_new_bridge_is_all_that_stays_exposed(scheme):
    old = grown(network("sa sb ab bc ca", "sc"), scheme)
    link = old.lightpaths[0].route.links[0]
    new = without(old, link)
    assert assert_keeps_off(old, new, link).exposed == (("sb" if link == "sa" else "sa", "L1"),)
    assert not assert_sound(without(new)).exposed


def test_a_route_with_no_disjoint_way_gets_an_idle_partner():
    trap = network("sa ab bt sc cd db ae ef ft sx xy yt", "st")
    old = grown(trap)
    assert old.lightpaths[0].route.nodes == tuple("sabt")
    new = without(old, "xy")
    assert not assert_keeps_off(old, new, "xy").exposed
    assert new.idle_lightpaths


def test_a_lightpath_with_no_way_left_keeps_its_route_until_the_links_return():
    old = grown(network(WHEEL, "ac bd"))
    new = without(old, "ab", "ea", "af")
    assert (new.lightpaths[0].route, new.lightpaths[0].unprotected) == (old.lightpaths[0].route, True)
    assert {name for _, name in assert_sound(new).exposed} == {"L1"}
    assert not assert_sound(without(new)).exposed


def test_a_lightpath_added_meanwhile_survives_dead_nodes_once_the_link_returns():
    plan = grown(network("ab bc ca cd de ec ae"), "hybrid", protect=("nodes",), allow_unprotected=True)
    meanwhile = add(without(plan, "ae"), "b", "d", two_way=True)
    assert {lightpath.unprotected for lightpath in meanwhile.lightpaths} == {True}
    assert not assert_sound(without(meanwhile)).exposed


def test_later_additions_keep_off_the_link_too():
    plan = add(without(grown(network(WHEEL, "cd")), "ab"), "a", "b")
    assert not any("ab" in route.links for route in routes(plan).values())


def test_what_cannot_be_done_is_said():
    old = grown(network("ab bc ca", "ab"), "1+1", wavelengths=1)
    with pytest.raises(InputError, match="no link 'ba'"):
        without(old, "ba")
    with pytest.raises(OutOfTimeError, match="time limit came"):
        keep_off(old, ["ab"], Budget.of(0))
