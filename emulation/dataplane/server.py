"""Builds the network, and serves it: each ROADM to its agent alone, and the whole to the testbed."""

import socket
import time
from functools import partial
from typing import TYPE_CHECKING, Any

from cfp_controller.model.plan import Arc
from cfp_controller.model.table import Alarm, Channel, Client, Port, channel_of
from emulation.dataplane.link_end import LinkEnd
from emulation.dataplane.loop import Callback, Loop
from emulation.dataplane.peer import Peer, listen
from emulation.dataplane.probes import Mark, Probes
from emulation.dataplane.roadm import Roadm
from emulation.dataplane.timeline import timeline
from emulation.dataplane.udp import UdpPlane
from emulation.wire import port_from

if TYPE_CHECKING:
    from emulation.dataplane.kernel import KernelPlane

_LEEWAY_S = 0.005
"""By how much the flights of two frames on one path may differ, since the loop wakes only so often."""


class FabricServer:
    def __init__(
        self,
        loop: Loop,
        kind: str,
        control: str,
        sockets: dict[str, str],
        links: list[list[str]],
        flights_s: dict[str, float],
    ):
        """`flights_s` is the time that light takes on each link, and empty without propagation."""
        self.flights_s = flights_s
        self.probes = Probes(loop, _LEEWAY_S if flights_s else 0)
        self.kernel: KernelPlane | None = None
        if kind == "kernel":
            from emulation.dataplane import kernel

            self.kernel = kernel.KernelPlane(loop, sockets, self.probes.receive)
        self.plane = self.probes.plane = self.kernel or UdpPlane(
            loop, sockets, self.probes.receive, flights_s
        )
        self.roadms = {node: Roadm(loop, self.plane, node) for node in sockets}
        far_ends = {(link, near): far for link, a, b in links for near, far in ((a, b), (b, a))}
        self.arcs = list(far_ends)
        for number, (link, node) in enumerate(self.arcs):
            roadm = self.roadms[node]
            roadm.ends[link] = LinkEnd(loop, number, len(self.arcs), partial(roadm.inputs_changed, link))
            roadm.ends[link].prompt = bool(flights_s)
        for (link, near), far in far_ends.items():
            self.end((link, near)).fibre = self.plane.lay((link, near), far, self.end((link, far)).hear)
        for node, path in sockets.items():
            listen(loop, path, partial(_Agent, loop, self.roadms[node]))
        listen(loop, control, partial(_Testbed, loop, self))

    def end(self, arc: Arc) -> LinkEnd:
        link, node = arc
        return self.roadms[node].ends[link]

    def hops(self, destination: str, number: int) -> list[tuple[Arc, int]]:
        """The fibres and lanes that the light at a lightpath's drop port took; none if dark or foreign."""
        light = self.roadms[destination].light_into(Client(self.plane.lightpaths[number]))
        path = light.path if light and light.lightpath == number else []
        return [(self.arcs[hop % len(self.arcs)], hop // len(self.arcs)) for hop in path]


class _Agent(Peer):
    """The driver protocol. It reaches one ROADM and nothing else."""

    calls = ("links", "connections", "connect", "watch", "alarms", "subscribe", "regenerate", "lacks")

    def __init__(self, loop: Loop, roadm: Roadm, connection: socket.socket) -> None:
        super().__init__(loop, connection)
        self._roadm = roadm

    def schedule(self, method: str, answer: Callback) -> None:
        if method == "connect" and self._roadm.switching_s:
            self.loop.later(self._roadm.switching_s, answer)
        else:
            answer()

    def closed(self) -> None:
        self._roadm.listeners = [listener for listener in self._roadm.listeners if listener != self.send]

    def links(self) -> list[str]:
        return list(self._roadm.ends)

    def connections(self) -> list[tuple[Port, Port]]:
        return list(self._roadm.connections.items())

    def connect(self, entries: list[list[Any]]) -> None:
        changes = {port_from(output): port_from(source) if source else None for output, source in entries}
        self._roadm.check((*changes, *changes.values()))
        self._roadm.check_slots(changes)
        self._roadm.check_abilities(changes)
        self._roadm.connect(changes)

    def lacks(self) -> list[str]:
        return list(self._roadm.lacking)

    def watch(self, inputs: dict[str, list[Any]]) -> None:
        self._roadm.watch({lightpath: channel_of(*port) for lightpath, port in inputs.items()})

    def regenerate(self, inputs: list[list[Any]]) -> None:
        channels = frozenset(channel_of(*port) for port in inputs)
        self._roadm.check(channels)
        self._roadm.regenerated = channels

    def alarms(self) -> list[Alarm]:
        return list(self._roadm.alarms)

    def subscribe(self) -> None:
        self._roadm.listeners.append(self.send)


class _Testbed(Peer):
    """What `Fabric` and `Window` call."""

    calls = (
        *("cut", "repair", "is_up", "set_delays", "limit", "remove_guard", "paths", "regenerators"),
        *("timeline", "quiet_s", "flight_s"),
        *("carry", "focus", "send_now", "rounds", "silent", "mark", "read", "namespaces", "host", "equip"),
    )

    def __init__(self, loop: Loop, server: FabricServer, connection: socket.socket) -> None:
        super().__init__(loop, connection)
        self._server, self._probes = server, server.probes
        self.focus, self.silent, self.mark = self._probes.focus, self._probes.silent, self._probes.mark
        self.send_now = self._probes.send_now

    def cut(self, arcs: list[Arc], expected_back: list[str]) -> float:
        """Returns the time of the cut."""
        self._probes.expect_back(expected_back)
        now = time.monotonic()
        for arc in arcs:
            self._server.end(arc).fibre.set_cut(True)
        # Before any node can react, so that no outage falls between two probes and reads as none.
        self._probes.send_now()
        return now

    def repair(self, arcs: list[Arc]) -> None:
        for arc in arcs:
            self._server.end(arc).fibre.set_cut(False)

    def is_up(self, arcs: list[Arc]) -> bool:
        return not any(self._server.end(arc).down for arc in arcs)

    def set_delays(self, node: str, detection_s: float, switching_s: float) -> None:
        roadm = self._server.roadms[node]
        roadm.detection_s, roadm.switching_s = detection_s, switching_s

    def limit(self, lacking: list[str]) -> None:
        for roadm in self._server.roadms.values():
            roadm.lacking = tuple(lacking)

    def remove_guard(self, node: str) -> None:
        self._server.roadms[node].remove_guard()

    def paths(self, only: str | None) -> dict[str, list[Arc]]:
        server = self._server
        return {
            lightpath: [arc for arc, _ in server.hops(destination, number)]
            for destination, number in self._probes.receivers
            if (lightpath := server.plane.lightpaths[number]) == only or only is None
        }

    def regenerators(self, node: str) -> list[Channel]:
        return list(self._server.roadms[node].regenerated)

    def timeline(self, failed_at: float, lightpaths: list[str]) -> object:
        return timeline(self._server, failed_at, lightpaths)

    def quiet_s(self) -> float:
        """The time since any ROADM raised an alarm or switched."""
        times = (roadm.history[-1][0] for roadm in self._server.roadms.values() if roadm.history)
        return time.monotonic() - max(times, default=0)

    def flight_s(self) -> float:
        """The longest time that a frame is under way, on the paths in use."""
        if not (flights_s := self._server.flights_s):
            return 0
        return max(
            (sum(flights_s[link] for link, _ in path) for path in self.paths(None).values()), default=0
        )

    def carry(
        self, flows: list[tuple[str, str, str]], routes: list[tuple[str, str, str]], interval: float
    ) -> None:
        if self._server.kernel:
            self._server.kernel.route(routes)
        self._probes.carry(flows, interval)

    def equip(self, node: str, connections: list[list[Any]]) -> None:
        for ports in ([port_from(source), port_from(output)] for source, output in connections):
            self._server.roadms[node].check(ports)
            if self._server.kernel:
                self._server.kernel.interfaces(node, *ports)

    def rounds(self) -> int:
        return self._probes.everyone.rounds

    def read(self, start: list[Any], end: list[Any]) -> object:
        return self._probes.read(Mark(*start), Mark(*end))

    def namespaces(self) -> list[str]:
        return self._server.kernel.namespaces() if self._server.kernel else []

    def host(self, node: str) -> object:
        return self._server.kernel and self._server.kernel.host(node)
