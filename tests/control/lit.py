"""A site whose ROADMs pass light to each other, so that destinations sense what the others switch.

Light takes no time here, and is followed through the devices' cross-connects, without the tracer.
"""

import threading

import pytest

from cfp_controller import read_plan
from cfp_controller.agent.dummy import DummyRoadm
from cfp_controller.control.watching import monitor, upkeep
from cfp_controller.formats.plan_file import format_plan, parse_plan
from cfp_controller.model.table import Channel, Client, link_down, signal_lost
from cfp_controller.rpc.v1.controller_pb2 import LightpathStatus
from tests.control.support import Site, soon
from tests.support import DATA

SMALL = read_plan(DATA / "live" / "smallnet-two-cycles.json")
GRID = read_plan(DATA / "live" / "grid-b-plan.json")


class LitRoadm(DummyRoadm):
    def __init__(self, site, links):
        super().__init__(links)
        self.site, self.watched, self.lacking = site, {}, ()

    def lacks(self):
        return self.lacking

    def connect(self, changes):
        with self.site.lock:
            super().connect(changes)
            self.site.shine()

    def watch(self, inputs):
        with self.site.lock:
            self.watched = dict(inputs)
            self.site.shine()


class LitSite(Site):
    """With the plan deployed, and the default wait-to-restore of 300 s."""

    def __init__(self, folder, plan):
        self.first_plan, self.links = plan, {link.id: link for link in plan.links}
        self.lock, self.cut, self.dead = threading.RLock(), set(), set()
        self.lit = {}
        """The nodes that each delivered lightpath crosses, be it idle or not."""
        self.darkened, self.misdelivered = set(), set()
        """The lightpaths that this has happened to, however briefly, since they were last cleared."""
        super().__init__(folder, {n.id: LitRoadm(self, self.links_of(n.id)) for n in plan.nodes})

    def __enter__(self):
        super().__enter__()
        self.client = self.start_controller()
        self.client.deploy(format_plan(self.first_plan))
        return self

    def links_of(self, node):
        return [name for name, link in self.links.items() if node in (link.a, link.b)]

    @property
    def down(self):
        return self.cut.union(*map(self.links_of, self.dead))

    @property
    def plan(self):
        return parse_plan(self.client.pull().plan)

    def set_link(self, link, *, down):
        with self.lock:
            (self.cut.add if down else self.cut.discard)(link)
            self.shine()

    def kill(self, node):
        self.stop(node)
        with self.lock:
            self.dead.add(node)
            self.shine()

    def revive(self, node):
        with self.lock:
            self.dead.remove(node)
            self.shine()
        self.start_agent(node)

    def await_agreement(self):
        """Wait until the controller has heard of everything, and its status agrees with the light."""

        def agrees():
            status = self.client.status()
            paths = {lp.id: tuple(lp.path) for lp in status.lightpaths if lp.state != LightpathStatus.LOST}
            seen = {link for link, ends in self.links.items() if not self.dead >= {ends.a, ends.b}}
            return (
                {agent.node for agent in status.agents if not agent.in_sync} == self.dead
                and {link.id for link in status.links if link.state == link.DOWN} == self.down & seen
                and paths == {lp.id: self.lit[lp.id] for lp in status.lightpaths if lp.id in self.lit}
            )

        soon(agrees)

    def shine(self):
        held, down, lit = self.connections(), self.down, {}
        for node, device in self.roadms.items():
            for output, source in held[node].items():
                if isinstance(output, Client):
                    signal, nodes = self._arriving(node, source, held, down)
                    if signal == output.lightpath:
                        lit[signal] = nodes
                    elif signal:
                        self.misdelivered.add(signal)
            watched = device.watched.items()
            lost = (name for name, port in watched if self._arriving(node, port, held, down)[0] != name)
            active = {*map(link_down, down.intersection(device.links())), *map(signal_lost, lost)}
            if changes := active ^ device.alarms():
                device.set_alarms({alarm: alarm in active for alarm in changes})
        self.darkened |= self.lit.keys() - lit.keys()
        self.lit = lit

    def _arriving(self, node, port, held, down):
        """Whose light arrives at this input, if any, and over which nodes."""
        passed = []
        while isinstance(port, Channel) and port.link not in down and (node, port) not in passed:
            passed.append((node, port))
            node = self.links[port.link].other(node)
            port = held[node].get(port)
        nodes = (node, *(through for through, _ in reversed(passed)))
        return (port.lightpath, nodes) if isinstance(port, Client) else (None, ())


@pytest.fixture
def quick_to_settle(monkeypatch):
    for module in (monitor, upkeep):
        monkeypatch.setattr(module, "SETTLE_S", 0.15)
