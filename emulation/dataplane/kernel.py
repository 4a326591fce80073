"""The kernel fabric. A channel is a veth pair, and a cross-connect is a `tc` filter that mirrors it.

A lightpath's trace identifier is the MAC address of its add port. The filter in front of a drop port
matches on it, so the kernel itself keeps foreign frames from a client.
"""

import itertools
import os
import socket
import struct
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from ipaddress import IPv4Address

from cfp_controller.model.plan import Arc
from cfp_controller.model.table import Client, Port
from emulation.dataplane.lanes import lane_of
from emulation.dataplane.loop import Loop
from emulation.dataplane.namespace import Namespace, leave_host_network
from emulation.dataplane.netlink import LOOPBACK, mirror, no_mirror
from emulation.dataplane.plane import Deliver, Hear, Pairs, Plane

_ETHERTYPE = 0x88B5  # Set aside by the IEEE for local experiments.
_SUPERVISORY_HEADER = bytes(12) + _ETHERTYPE.to_bytes(2)
_SUPERVISORY_MTU = 16384
_PROBE = struct.Struct("!6s6sHIQ")
_SOL_PACKET, _QDISC_BYPASS = 263, 20
_FIRST_ADDRESS = IPv4Address("10.0.0.1")
_HOST_SETTINGS = {
    "ipv4/ip_forward": "1",  # Regenerates between the segments of a lightpath.
    "ipv4/conf/all/rp_filter": "0",  # A reply comes in by another port than its request left by.
    "ipv4/conf/default/rp_filter": "0",
}

_indexes = itertools.count(LOOPBACK + 1)
"""Interface indexes are ours to choose, which saves looking them up."""


def _mac(number: int) -> bytes:
    return b"\x02" + number.to_bytes(5)


def _wire(
    role: str, sender: Namespace, receiver: Namespace, group: int = 0, mac: bytes | None = None
) -> tuple[int, int, str]:
    """A veth pair for use in one direction: the indexes of its two ends, and its name."""
    near, far = next(_indexes), next(_indexes)
    name = f"{role}{near}"
    receiver.netlink.add_veth(name, far, near, sender.descriptor, group, mac)
    return near, far, name


class _KernelFibre:
    def __init__(self, loop: Loop, sender: Namespace, receiver: Namespace, out: socket.socket, hear: Hear):
        self._sender, self._receiver, self._out, self._hear = sender, receiver, out, hear
        self._cut = self._shut = False
        self._channels: dict[int, tuple[int, int]] = {}
        # The near end's index also names the group of this fibre's channels.
        self._group, self._far, self._name = _wire("osc", sender, receiver)
        receiver.netlink.set_mtu(self._far, _SUPERVISORY_MTU)
        sender.netlink.set_mtu(self._group, _SUPERVISORY_MTU)
        sender.netlink.set_up(self._group, True)
        self._in = receiver.packet_socket()
        self._in.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 21)
        self._in.bind((self._name, _ETHERTYPE))
        loop.watch(self._in, self._receive)

    def channel(self, number: int) -> tuple[int, int]:
        """Its interface at the sending ROADM, and at the receiving one."""
        if number not in self._channels:
            near, far, _ = _wire("ch", self._sender, self._receiver, self._group)
            self._receiver.netlink.add_ingress(far)
            self._sender.netlink.set_up(near, not (self._cut or self._shut))
            self._channels[number] = near, far
        return self._channels[number]

    def send(self, message: bytes) -> None:
        with suppress(OSError):  # The kernel refuses it while the fibre is cut.
            self._out.sendto(_SUPERVISORY_HEADER + message, (self._name, _ETHERTYPE))

    def set_cut(self, cut: bool) -> None:
        self._set(cut, self._shut)
        # Last, so that no ROADM hears of a cut before the traffic has stopped.
        self._receiver.netlink.set_up(self._far, not cut)

    def set_shut(self, shut: bool) -> None:
        self._set(self._cut, shut)

    def _set(self, cut: bool, shut: bool) -> None:
        if (cut or shut) != (self._cut or self._shut):
            self._sender.netlink.set_group_up(self._group, not (cut or shut))
        self._cut, self._shut = cut, shut

    def _receive(self) -> None:
        try:
            message: bytes | None = self._in.recv(_SUPERVISORY_MTU)[len(_SUPERVISORY_HEADER) :]
        except BlockingIOError:
            return
        except OSError:  # The port went down. What is still queued is older than that.
            with suppress(BlockingIOError):
                while self._in.recv(1):
                    pass
            message = None
        self._hear(message)


class _Host:
    """The client of every lightpath that starts or ends at one node."""

    def __init__(self, loop: Loop, roadm: Namespace, address: IPv4Address, deliver: Callable[..., None]):
        self.address = address
        self.namespace = Namespace(_HOST_SETTINGS)
        self.namespace.netlink.set_up(LOOPBACK, True)
        self.namespace.netlink.add_address(LOOPBACK, address.packed)
        self._roadm, self._deliver = roadm, deliver
        self._add_ports: dict[int, tuple[int, int, str]] = {}
        self._drop_ports: dict[int, int] = {}
        self._drop_numbers: dict[str, int] = {}
        self._socket = self.namespace.packet_socket(_ETHERTYPE)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 21)
        loop.watch(self._socket, self._receive)

    def add_port(self, number: int) -> tuple[int, int, str]:
        if number not in self._add_ports:
            near, far, _ = self._add_ports[number] = _wire(
                "add", self.namespace, self._roadm, 0, _mac(number)
            )
            self._roadm.netlink.add_ingress(far)
            self.namespace.netlink.set_up(near, True)
        return self._add_ports[number]

    def drop_port(self, number: int) -> int:
        """Its interface at the ROADM. Without ARP a sender addresses its own MAC, so this has the same."""
        if number not in self._drop_ports:
            near, _, name = _wire("drop", self._roadm, self.namespace, 0, _mac(number))
            self._roadm.netlink.set_up(near, True)
            self._drop_ports[number], self._drop_numbers[name] = near, number
        return self._drop_ports[number]

    def send_probe(self, number: int, sequence: int) -> None:
        mac, name = _mac(number), self.add_port(number)[2]
        try:  # noqa: SIM105 - `suppress` would cost a tenth of this, the hottest path.
            self._socket.sendto(_PROBE.pack(mac, mac, _ETHERTYPE, number, sequence), (name, _ETHERTYPE))
        except OSError:  # A program on the host took the port down, or filled its queue: a lost frame.
            pass

    def _receive(self) -> None:
        """One frame a call: most come alone, and a failed look for a second costs as much as the first."""
        try:
            frame, origin = self._socket.recvfrom(_PROBE.size + 1)
        except BlockingIOError:
            return
        if len(frame) == _PROBE.size and origin[0] in self._drop_numbers:
            self._deliver(self._drop_numbers[origin[0]], *_PROBE.unpack(frame)[3:])


class KernelPlane(Plane):
    def __init__(self, loop: Loop, nodes: Iterable[str], deliver: Deliver) -> None:
        super().__init__()
        self._loop = loop
        self._in_user_namespace = leave_host_network()
        self._roadms = {node: Namespace() for node in nodes}
        self._hosts = {
            node: _Host(loop, roadm, _FIRST_ADDRESS + i, partial(deliver, node))
            for i, (node, roadm) in enumerate(self._roadms.items())
        }
        self._transmitters = {node: roadm.packet_socket() for node, roadm in self._roadms.items()}
        for transmitter in self._transmitters.values():
            # After a repair the queue of an interface wakes later than its carrier.
            transmitter.setsockopt(_SOL_PACKET, _QDISC_BYPASS, 1)
        self._fibres_out: dict[Arc, _KernelFibre] = {}
        self._fibres_in: dict[Arc, _KernelFibre] = {}
        self._slots: dict[int, dict[Port, int]] = {}
        self._routed: set[tuple[str, str]] = set()

    def lay(self, arc: Arc, receiver: str, hear: Hear) -> _KernelFibre:
        link, sender = arc
        fibre = _KernelFibre(
            self._loop, self._roadms[sender], self._roadms[receiver], self._transmitters[sender], hear
        )
        self._fibres_out[arc] = self._fibres_in[link, receiver] = fibre
        return fibre

    def interfaces(self, node: str, source: Port, output: Port) -> tuple[int, int]:
        """Those of an input and an output, made if need be."""
        if isinstance(output, Client):
            target = self._hosts[node].drop_port(self.number(output.lightpath))
        else:
            target = self._fibres_out[output.link, node].channel(lane_of(output))[0]
        return self._input(node, source), target

    def join(self, node: str, source: Port, output: Port) -> None:
        self.rewire(node, (), [(source, output)])

    def part(self, node: str, source: Port, output: Port) -> None:
        self.rewire(node, [(source, output)], ())

    def rewire(self, node: str, parted: Pairs, joined: Pairs) -> None:
        requests = []
        for source, output in parted:
            index = self._input(node, source)
            requests.append(no_mirror(index, self._slots[index].pop(output)))
        for source, output in joined:
            only_from = None
            if isinstance(output, Client) and node not in self.unguarded:
                only_from = _mac(self.number(output.lightpath))
            index, target = self.interfaces(node, source, output)
            slots = self._slots.setdefault(index, {})
            slot = next(n for n in itertools.count(1) if n not in slots.values()) if slots else 1
            slots[output] = slot
            requests.append(mirror(index, slot, target, only_from))
        self._roadms[node].netlink.change_mirrors(requests)

    def emit(self, node: str, number: int, sequence: int) -> None:
        self._hosts[node].send_probe(number, sequence)

    def route(self, routes: Iterable[tuple[str, str, str]]) -> None:
        """Replace the hosts' routes by these: a node, a destination, and the lightpath to send on."""
        routed = set()
        for node, destination, lightpath in routes:
            host, address = self._hosts[node], self._hosts[destination].address
            port = host.add_port(self.number(lightpath))[0]
            host.namespace.netlink.set_route(address.packed, port, host.address.packed)
            routed.add((node, destination))
        for node, destination in self._routed - routed:
            self._hosts[node].namespace.netlink.remove_route(self._hosts[destination].address.packed)
        self._routed = routed

    def namespaces(self) -> list[str]:
        """Those in which users' commands run."""
        return [host.namespace.path for host in self._hosts.values()]

    def host(self, node: str) -> tuple[str, list[str]]:
        host = self._hosts[node]
        user = ["--preserve-credentials", f"--user=/proc/{os.getpid()}/ns/user"] * self._in_user_namespace
        return str(host.address), ["nsenter", *user, f"--net={host.namespace.path}", "--"]

    def _input(self, node: str, source: Port) -> int:
        if isinstance(source, Client):
            return self._hosts[node].add_port(self.number(source.lightpath))[1]
        return self._fibres_in[source.link, node].channel(lane_of(source))[1]
