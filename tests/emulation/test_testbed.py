"""Real agents and a real controller, on the paper's Fig. 2."""

import os
import signal
from dataclasses import replace

import pytest

from cfp_controller import CfpError, UnsafePlanError, read_plan, verify
from cfp_controller.model.table import link_down, signal_lost
from cfp_controller.rpc.agent_client import AgentClient
from cfp_controller.rpc.operator_client import OperatorClient
from cfp_controller.switching.channels import assign_channels
from emulation import Testbed
from emulation.processes import wait_until
from emulation.sweep import sweep
from tests.emulation.support import FABRICS, FIG2, fabric_pid
from tests.support import DATA, DESIGNS

PLAN = assign_channels(read_plan(FIG2))


@pytest.fixture(scope="module", params=FABRICS)
def running(request):
    with Testbed(PLAN, request.param) as net:
        yield net


@pytest.fixture
def net(running):
    """The shared testbed, put back at rest after each test."""
    yield running
    for node in running.agents:
        running.set_delays(node)
    for link in running.links_down:
        running.repair(link)
    for service in (*running.agents.values(), running.controller):
        service.resume() if service.running else service.restart()
    running.revert()


def test_every_cut_is_restored_over_the_path_that_the_tracer_gives(net):
    for trace in verify(PLAN).cuts:
        result = net.cut(trace.links[0])
        assert result.ok
        assert {flow.lightpath for flow in result.flows} == {outcome.lightpath for outcome in trace.outcomes}
        assert all(flow.lost > 0 and flow.outage_ms > 0 for flow in result.flows)
        for outcome in trace.outcomes:
            assert net.trace(outcome.lightpath) == outcome.nodes
        net.repair(result.link)
        assert net.diverted() == [flow.lightpath for flow in result.flows]
        net.revert()
        assert net.trace("L1") == ("0", "1", "2", "3")


def test_a_node_senses_only_what_reaches_its_own_ports(net):
    net.cut("0-1")
    assert {node: alarms for node in net.agents if (alarms := net.alarms(node))} == {
        "0": {link_down("0-1")},
        "1": {link_down("0-1")},
        "3": {signal_lost("L1")},
        "5": {signal_lost("L2")},
    }


def test_one_cut_fibre_makes_both_ends_act(net):
    result = net.cut("0-1", fibre_from="1")
    assert result.ok
    assert net.trace("L1") == ("0", "5", "6", "4", "3")
    assert net.trace("L2") == ("2", "1", "2", "3", "5")


def test_a_second_cut_loses_lightpaths_and_misdelivers_none(net):
    window = net.measure()
    assert net.cut("0-1").ok
    second = net.cut("3-4", timeout=0.5)
    assert second.lost == ("L1",)
    assert not second.restored
    assert net.trace("L1") == ()
    for link in ("0-1", "3-4"):
        net.repair(link)
        net.revert()
    assert not any(flow.misdelivered for flow in window.read().values())


@pytest.mark.parametrize("delay", ["detection_ms", "switching_ms"])
def test_a_slow_destination_hands_nothing_foreign_to_its_client(net, delay):
    net.set_delays("5", **{delay: 300})
    result = net.cut("0-1")
    assert result.ok
    assert min(flow.outage_ms for flow in result.flows) >= 300


def test_traffic_flows_while_agents_are_dead_or_stopped_and_they_catch_up(net):
    window = net.measure()
    net.agents["3"].kill()
    net.agents["0"].stop()
    assert all(flow.undisturbed and flow.delivering for flow in window.read().values())
    assert set(net.cut("0-1", timeout=0.3).lost) == {"L1", "L2"}
    net.agents["0"].resume()
    net.agents["3"].restart()
    assert net.wait_for_traffic(timeout=30)


def test_a_stalled_machine_is_not_taken_for_a_loss(net):
    window = net.measure()
    os.kill(fabric_pid(net), signal.SIGSTOP)
    wait_until(lambda: False, timeout=0.5)  # The stall under test.
    os.kill(fabric_pid(net), signal.SIGCONT)
    assert all(flow.sent and flow.undisturbed for flow in window.read().values())


def test_a_lightpath_can_go_idle_and_return_without_touching_the_others(net):
    l1, l2, *others = PLAN.lightpaths
    window = net.measure()
    net.deploy(replace(PLAN, lightpaths=(l1, *others), idle_lightpaths=(l2,)))
    assert "L2" not in window.read()
    net.deploy(PLAN)
    assert net.wait_for_traffic()
    assert all(flow.undisturbed for flow in window.read().values())


def test_a_revert_that_is_refused_is_not_tried_again(net, monkeypatch):
    refusals = [CfpError("node 6 stays switched")]
    revert = OperatorClient.revert

    def refuse_once(operator):
        if refusals:
            raise refusals.pop()
        return revert(operator)

    monkeypatch.setattr(OperatorClient, "revert", refuse_once)
    with pytest.raises(CfpError, match="the revert failed: node 6 stays switched"):
        net.revert()


def test_a_missing_rule_loses_its_flow(net):
    net.controller.kill()  # Else it would mend the table at once.
    with AgentClient(net.agents["6"].address, "6") as agent:
        table = agent.read().table
        agent.install(replace(table, rules=tuple(r for r in table.rules if r.when != link_down("0-6"))))
        result = net.cut("0-6", timeout=0.5)
        with pytest.raises(CfpError, match="not running"):
            net.revert()
    assert result.lost == ("L4",)
    assert not result.ok


@pytest.mark.parametrize("fabric", FABRICS)
def test_without_the_guard_the_race_misdelivers_and_the_run_fails(fabric):
    with Testbed(PLAN, fabric) as net:
        net.set_delays("5", detection_ms=1000)
        net.remove_guard("5")
        assert net.wait_for_traffic()
        document = sweep(net, ["0-1"])
    flows = {flow["lightpath"]: flow for flow in document["cuts"][0]["flows"]}
    assert flows["L2"]["restored"]
    assert flows["L2"]["misdelivered"] > 0
    assert not document["ok"]


@pytest.mark.parametrize("fabric", FABRICS)
def test_two_testbeds_of_other_schemes_run_at_once(fabric):
    plans = [read_plan(DATA / "emulation" / name) for name in ("p-cycle.json", "one-plus-one.json")]
    with Testbed(plans[0], fabric) as first, Testbed(plans[1], fabric) as second:
        for net, other in ((first, second), (second, first)):
            window = other.measure()
            document = sweep(net)
            assert document["ok"]
            assert [len(cut["flows"]) for cut in document["cuts"]] == [1, 1, 0]
            assert window.read()["L1"].undisturbed


def test_an_unsafe_plan_is_refused():
    with pytest.raises(UnsafePlanError):
        Testbed(read_plan(DESIGNS / "bad-overlap.json"))


def test_a_service_that_cannot_start_says_why():
    plan = read_plan(DATA / "emulation" / "p-cycle.json")
    net = Testbed(plan, "udp", controller_settings={"controler": {}})
    with pytest.raises(CfpError, match=r"the controller did not start.*controler"), net:
        pass
    assert not net.folder.exists()
    assert not any(agent.running for agent in net.agents.values())
