from dataclasses import replace

import pytest

from cfp_controller import read_plan, verify
from cfp_controller.control.network.intent import Intent
from cfp_controller.control.network.operational import _must_retune, exposure, operational_states
from cfp_controller.control.network.view import View
from cfp_controller.control.watching.monitor import SETTLE_S, LightpathMonitor, LinkMonitor
from cfp_controller.control.watching.status import network_status
from cfp_controller.model.failure import Failure
from cfp_controller.model.network import Risk
from cfp_controller.model.table import WideChannel, link_down
from cfp_controller.rpc.v1.controller_pb2 import Event, LightpathStatus
from cfp_controller.rpc.values import NodeStatus
from cfp_controller.service.config import Protection
from cfp_controller.switching.traces import Light, hop_over
from tests.support import DESIGNS

PLAN = read_plan(DESIGNS / "good-fig4.json")
INTENT = Intent.of(PLAN, ())


def view(down=(), repaired=(), failures=0):
    """What the agents report with these links down, or repaired and still switched."""
    active, latched = INTENT.latches(down), INTENT.latches((*down, *repaired))
    statuses = {
        node: NodeStatus(
            node=node,
            fingerprint=fingerprint,
            active=active[node],
            latched=latched[node],
            link_failures={k.id: failures * (k.id == "0-1") for k in PLAN.links if node in (k.a, k.b)},
        )
        for node, fingerprint in INTENT.fingerprints.items()
    }
    return View(statuses, {})


def kinds(events):
    return [event.kind for event in events]


def test_a_flap_restarts_the_timer_even_if_it_is_over_before_we_hear_of_it():
    monitor = LinkMonitor(Protection())
    assert kinds(monitor.update(view(down=["0-1"], failures=1), now=0)) == [Event.LINK_CUT]
    assert monitor.revert_times() == {}
    assert kinds(monitor.update(view(repaired=["0-1"], failures=1), now=10)) == [Event.LINK_REPAIRED]
    assert monitor.update(view(repaired=["0-1"], failures=1), now=100) == []
    assert monitor.revert_times() == {"0-1": 310}
    flap = monitor.update(view(repaired=["0-1"], failures=2), now=200)
    assert (kinds(flap), monitor.revert_times()) == ([Event.LINK_CUT, Event.LINK_REPAIRED], {"0-1": 500})


def test_a_network_that_is_not_revertive_reverts_only_to_save_traffic():
    monitor = LinkMonitor(Protection(revertive=False))
    monitor.update(view(repaired=["0-1"]), now=0)
    assert (monitor.revert_times(), monitor.revert_times(urgent=["0-1"])) == ({}, {"0-1": SETTLE_S})


def test_a_loss_is_told_once_it_has_lasted_and_makes_a_revert_urgent():
    monitor, troubled = LightpathMonitor(), view(down=["1-6"], repaired=["0-1"])
    assert Event.LIGHTPATH_LOST not in kinds(monitor.update(troubled, INTENT, now=0))
    assert monitor.urgent_links == []
    assert set(kinds(monitor.update(troubled, INTENT, now=SETTLE_S))) == {Event.LIGHTPATH_LOST}
    assert monitor.urgent_links == ["0-1"]


@pytest.mark.parametrize("trace", verify(PLAN).cuts, ids=lambda trace: trace.links[0])
def test_status_agrees_with_the_tracer_on_this_cut_and_the_next(trace):
    cut = view(down=trace.links)
    states, exposed = operational_states(INTENT, cut), exposure(INTENT, cut)
    protected = {name: s.path for name, s in states.items() if s.state == LightpathStatus.PROTECTED}
    assert protected == {outcome.lightpath: outcome.nodes for outcome in trace.outcomes}
    for link in PLAN.links:
        lost = {o.lightpath for o in INTENT.tracer.cut(*trace.links, link.id).outcomes if not o.restored}
        assert {name for name, failures in exposed.items() if Failure((link.id,)) in failures} == lost


def test_an_unprotected_lightpath_is_exposed_at_rest():
    *others, last = PLAN.lightpaths
    bare = replace(last, cycle=None, stub_cycle=None, unprotected=True)
    intent = Intent.of(replace(PLAN, lightpaths=(*others, bare)), ())
    statuses = {
        node: NodeStatus(node=node, fingerprint=digest) for node, digest in intent.fingerprints.items()
    }
    exposed = exposure(intent, View(statuses, {}))
    assert {name: {failure.name for failure in failures} for name, failures in exposed.items()} == {
        last.id: set(last.route.links)
    }


def test_an_end_that_did_not_switch_loses_the_lightpath():
    cut = view(down=["0-1"])
    stuck = replace(cut.last_heard["0"], latched=cut.last_heard["0"].latched - {link_down("0-1")})
    assert (
        operational_states(INTENT, View({**cut.last_heard, "0": stuck}, {}))["L1"].state
        == LightpathStatus.LOST
    )
    assert (
        operational_states(INTENT, View(cut.last_heard, {"0": "gone"}))["L1"].state == LightpathStatus.UNKNOWN
    )


def status_of(reports, intent=INTENT):
    return {lp.id: lp for lp in network_status(reports, intent, {}, {}, ()).lightpaths}


@pytest.mark.parametrize("node", [node.id for node in PLAN.nodes])
def test_what_a_dead_node_loses_is_reported_lost(node):
    failure = Failure.of_node(node, PLAN.links)
    alarms = INTENT.latches_under(failure)
    statuses = {
        name: replace(status, active=alarms.get(name, frozenset()), latched=alarms.get(name, frozenset()))
        for name, status in view().last_heard.items()
    }
    reported = status_of(View(statuses, {node: "gone"}))
    lost = {outcome.lightpath for outcome in INTENT.tracer.fail(failure).outcomes if not outcome.restored}
    assert {name for name, lp in reported.items() if lp.state == LightpathStatus.LOST} == lost
    assert all(lp.state != LightpathStatus.UNKNOWN for lp in reported.values())


def test_lightpaths_that_need_a_dead_agent_to_switch_are_exposed():
    assert not any(lp.exposed for lp in status_of(view()).values())
    first = status_of(View(view().last_heard, {"0": "gone"}))["L1"]
    assert (first.state, first.exposed, first.exposed_to) == (LightpathStatus.WORKING, True, ["0-1"])


def test_a_risk_counts_as_exposure_only_in_a_plan_that_protects_against_it():
    plan = replace(PLAN, risks=(Risk("duct", ("0-1", "1-6")),))
    lost = INTENT.tracer.lost(Failure(("0-1", "1-6"), risk="duct"))
    assert lost
    for protect in ((), ("risks",)):
        intent = Intent.of(replace(plan, options=replace(plan.options, protect=protect)), ())
        reported = status_of(view(), intent)
        assert {name for name, lp in reported.items() if lp.exposed_to_risks == ["duct"]} == lost
        assert {name for name, lp in reported.items() if lp.exposed} == (lost if protect else set())


@pytest.mark.parametrize(("lowest", "end"), [(2, None), (3, "b")])
def test_wider_slots_need_a_retune_unless_they_have_the_same_centre(lowest, end):
    at_rest = Light("L1", (hop_over("a", "b", WideChannel("working", 3, 4)),))
    backup = Light("L1", (hop_over("a", "b", WideChannel("spare", lowest, 6)),))
    assert _must_retune(backup, at_rest, frozenset("b")) == end
