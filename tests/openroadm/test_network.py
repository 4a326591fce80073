"""A controller and three agents, each of which drives a netconfd."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import pytest

from cfp_controller import CfpError, compile_tables, read_plan
from cfp_controller.formats.plan_file import format_plan
from cfp_controller.model.table import Client, link_down
from cfp_controller.switching.channels import assign_channels
from cfp_controller.switching.machine import Machine, NodeState
from tests.control.support import Site, soon, states
from tests.openroadm.lab import Device

pytestmark = pytest.mark.slow

PLAN, FIPP = (
    assign_channels(read_plan(Path(__file__).parent / f"{s}-triangle.json")) for s in ("pxt", "fipp")
)
TABLES = compile_tables(PLAN)
DEGREES = {"A": {"A-B": 1, "A-C": 2}, "B": {"A-B": 1, "B-C": 2}, "C": {"A-C": 1, "B-C": 2}}
CLIENT_PORTS = {"L1": 1, "L2": 1, "L3": 2, "L4": 2}


def expected(node, *alarms):
    """What a device should hold, as `Device.connections` gives it."""

    def place(port):
        return (
            f"3/0 C{CLIENT_PORTS[port.lightpath]}"
            if isinstance(port, Client)
            else f"{DEGREES[node][port.link]}/0 L1"
        )

    found = []
    for output, source in Machine(TABLES[node]).connections(NodeState().raised(*alarms)).items():
        channel = output.channel if isinstance(source, Client) else source.channel
        found.append((place(source), place(output), round(191.3 + 0.05 * channel, 2)))
    return sorted(found)


class Network:
    def __init__(self, lab, folder, stack):
        self.devices = {node: stack.enter_context(Device(lab)) for node in DEGREES}
        self.site = Site(folder)
        for node, device in self.devices.items():
            ports = {
                option: {
                    lp.id: f"SRG1-PP{CLIENT_PORTS[lp.id]}"
                    for lp in PLAN.lightpaths
                    if getattr(lp, end) == node
                }
                for option, end in (("add", "source"), ("drop", "destination"))
            }
            options = device.options(degrees=DEGREES[node], **ports)
            self.site.settings["agents"][node] |= {
                "driver": "cfp_controller.openroadm:connect",
                "options": options,
            }
        stack.enter_context(self.site)
        self.operator = self.site.start_controller()
        self.answer = self.operator.deploy(format_plan(PLAN))

    def holds(self, node, *alarms):
        return self.devices[node].connections() == expected(node, *alarms)

    def at_rest(self):
        return all(map(self.holds, DEGREES))


@pytest.fixture
def network(lab, tmp_path):
    with ExitStack() as stack:
        yield Network(lab, tmp_path, stack)


def test_a_plan_is_deployed_switched_and_reverted(network):
    a, b, c = network.devices.values()
    assert network.at_rest()
    assert network.answer.warnings and all("trace identifiers" in each for each in network.answer.warnings)
    assert not any(lightpath.exposed for lightpath in network.operator.status().lightpaths)
    # B-C is cut. A sees only that L4 has gone dark, and must move L3 too.
    watched = f"cfp-NMC-1/0-L1-{191.3 + 0.05 * Machine(TABLES['A']).watched['L4'].channel:g}"
    for device, resource in ((b, "OTS-DEG2-TTP-TXRX"), (c, "OTS-DEG2-TTP-TXRX"), (a, watched)):
        device.set_alarm(resource)
    soon(
        lambda: (
            states(network.operator)
            == {"L1": "working", "L2": "working", "L3": "protected", "L4": "protected"}
        )
    )
    assert [connection[:2] for connection in a.connections() if "3/0 C2" in connection] == [
        ("2/0 L1", "3/0 C2"),
        ("3/0 C2", "2/0 L1"),
    ]
    assert network.holds("B") and network.holds("C", link_down("B-C"))
    assert [device.lint() for device in (a, b, c)] == ["", "", ""]

    for device in (b, c):
        device.set_alarm("OTS-DEG2-TTP-TXRX", raised=False)
    soon(lambda: not any(network.site.agent(node).status().active for node in "BC"))
    with ThreadPoolExecutor() as pool:
        reverted = pool.submit(network.operator.revert)
        soon(lambda: network.holds("C"))  # Only now can light return to A.
        a.set_alarm(watched, raised=False)
        reverted.result()
    assert network.at_rest()


def test_a_plan_that_needs_loopback_is_refused(network):
    routes = {"lightpaths": (replace(FIPP.lightpaths[2], head_end=None, cycle="C1", stub_cycle="C1"),)}
    cfp = replace(FIPP, scheme="cfp", cycles=FIPP.cycles[:1], **routes)
    with pytest.raises(CfpError, match=r"back on the link by which it came.*--scheme fipp"):
        network.operator.deploy(format_plan(cfp))
    assert network.at_rest()


def test_a_device_that_restarts_gets_its_connections_and_its_switch(network):
    device, agent = network.devices["C"], network.site.agent("C")
    device.stop()
    soon(lambda: agent.status().fault)
    device.start()
    device.set_alarm("OTS-DEG2-TTP-TXRX", notify=False)
    soon(lambda: network.holds("C", link_down("B-C")) and not agent.status().fault)


def test_a_rejected_edit_undoes_a_deployment_and_only_delays_a_switch(network):
    device, agent = network.devices["C"], network.site.agent("C")
    device.admin.lock("running")
    with pytest.raises(CfpError, match=r"undone.*refuses"):
        network.operator.deploy(format_plan(replace(PLAN, lightpaths=PLAN.lightpaths[:2])))
    assert network.at_rest()
    device.set_alarm(2)
    soon(lambda: "refuses" in agent.status().fault and agent.status().latched)
    device.admin.unlock("running")
    soon(lambda: network.holds("C", link_down("B-C")) and not agent.status().fault)


def test_a_device_that_hangs_is_reported_and_taken_up_again(network):
    network.site.start_agent("C", agents={"C": {"options": {"timeout_s": 2, "poll_s": 0.05}}})
    device, agent = network.devices["C"], network.site.agent("C")
    device.hang()
    soon(lambda: "did not answer" in agent.status().fault)
    device.hang(False)
    device.set_alarm(2)
    soon(lambda: network.holds("C", link_down("B-C")) and not agent.status().fault)
