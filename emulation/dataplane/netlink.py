"""The few rtnetlink requests that the kernel fabric makes.

Packed by hand because they lie on the restoration path: one cut changes dozens of filters, and a
general library spends about a millisecond on each. The layouts are those of linux/rtnetlink.h and
linux/pkt_cls.h.
"""

import os
import select
import socket
import struct
from collections.abc import Sequence
from functools import cache

_NEWLINK, _NEWADDR, _NEWROUTE, _DELROUTE, _NEWQDISC, _NEWFILTER, _DELFILTER = 16, 20, 24, 25, 36, 44, 45
_REQUEST, _ACK, _CREATE, _REPLACE = 0x1, 0x4, 0x400, 0x100
_IFLA_ADDRESS, _IFLA_NAME, _IFLA_LINKINFO, _IFLA_GROUP, _IFLA_NS_FD = 1, 3, 18, 27, 28
_IFLA_MTU, _IFLA_TX_QUEUES, _IFLA_RX_QUEUES = 4, 31, 32
_IFF_UP, _IFF_NOARP = 0x1, 0x80
_KIND, _OPTIONS = 1, 2
_INGRESS, _INGRESS_PARENT, _U32_TABLE = 0xFFFF0000, 0xFFFFFFF1, 0x80000000
_U32_SELECTOR, _U32_ACTIONS, _U32_TERMINAL = 5, 7, 1
_MIRRED_PARAMETERS, _EGRESS_MIRROR, _CONTINUE = 2, 2, -1
_ALL_PROTOCOLS = 3
_PLACEHOLDER = 0xFFF
_BATCH = 64
LOOPBACK = 1


def _message(kind: int, flags: int, body: bytes) -> bytes:
    return struct.pack("IHHII", len(body) + 16, kind, _REQUEST | flags, 0, 0) + body


def _attribute(kind: int, value: bytes | int) -> bytes:
    data = struct.pack("I", value) if isinstance(value, int) else value
    return struct.pack("HH", len(data) + 4, kind) + data + bytes(-len(data) % 4)


def _link(index: int, flags: int, change: int) -> bytes:
    return struct.pack("BxHiII", 0, 0, index, flags, change)


_PRIORITY_AND_PROTOCOL = 1 << 16 | socket.htons(_ALL_PROTOCOLS)
_U32 = _attribute(_KIND, b"u32\0")


def _filter(index: int, slot: int) -> bytes:
    return struct.pack("BxxxiIII", 0, index, _U32_TABLE | slot, _INGRESS, _PRIORITY_AND_PROTOCOL) + _U32


def _selector(flags: int, source: bytes | None = None) -> bytes:
    """Match every frame, or those from one MAC address. Offsets count from the network header."""
    keys = [(b"\xff\xff\xff\xff", source[:4], -8), (b"\xff\xff\0\0", source[4:], -4)] if source else []
    packed = b"".join(struct.pack("4s4sii", mask, value, offset, 0) for mask, value, offset in keys)
    return _attribute(_U32_SELECTOR, struct.pack("BxB13x", flags, len(keys)) + packed)


@cache
def _mirror_options(source: bytes | None) -> bytes:
    """A mirror's options but for their last four bytes, which are the index of its target."""
    parameters = struct.pack("IIiiiiI", 0, 0, _CONTINUE, 0, 0, _EGRESS_MIRROR, 0)
    action = _attribute(_KIND, b"mirred\0") + _attribute(_OPTIONS, _attribute(_MIRRED_PARAMETERS, parameters))
    options = _selector(_U32_TERMINAL, source) + _attribute(_U32_ACTIONS, _attribute(1, action))
    return _attribute(_OPTIONS, options)[:-4]


def mirror(index: int, slot: int, target: int, source: bytes | None) -> bytes:
    """The request to copy arriving frames to `target`. Later slots see them too, which makes a bridge."""
    body = _filter(index, slot) + _mirror_options(source) + struct.pack("I", target)
    return _message(_NEWFILTER, _CREATE, body)


def no_mirror(index: int, slot: int) -> bytes:
    return _message(_DELFILTER, 0, _filter(index, slot))


def _route(destination: bytes) -> bytes:
    main_table, static, link_scope, unicast = 254, 4, 253, 1
    header = struct.pack("BBxxBBBBI", socket.AF_INET, 32, main_table, static, link_scope, unicast, 0)
    return header + _attribute(1, destination)


class Netlink:
    """Acts on the network namespace in which it was made."""

    def __init__(self) -> None:
        self._socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
        self._answered = select.poll()
        self._answered.register(self._socket, select.POLLIN)

    def add_veth(
        self, name: str, index: int, peer_index: int, peer_namespace: int, peer_group: int, mac: bytes | None
    ) -> None:
        """A pair with one name at both ends. This end comes up, and the peer stays down."""
        shared = _attribute(_IFLA_NAME, name.encode() + b"\0")
        shared += _attribute(_IFLA_TX_QUEUES, 1) + _attribute(_IFLA_RX_QUEUES, 1)
        shared += _attribute(_IFLA_ADDRESS, mac) if mac else b""
        peer = _link(peer_index, _IFF_NOARP, _IFF_NOARP) + shared
        peer += _attribute(_IFLA_NS_FD, peer_namespace) + _attribute(_IFLA_GROUP, peer_group)
        info = _attribute(_KIND, b"veth") + _attribute(_OPTIONS, _attribute(1, peer))
        flags = _IFF_UP | _IFF_NOARP
        body = _link(index, flags, flags) + shared + _attribute(_IFLA_LINKINFO, info)
        self._request("make a veth pair", _NEWLINK, _CREATE, body)

    def set_up(self, index: int, up: bool) -> None:
        self._request("change an interface", _NEWLINK, 0, _link(index, _IFF_UP * up, _IFF_UP))

    def set_group_up(self, group: int, up: bool) -> None:
        body = _link(0, _IFF_UP * up, _IFF_UP) + _attribute(_IFLA_GROUP, group)
        self._request("change a group of interfaces", _NEWLINK, 0, body)

    def set_mtu(self, index: int, mtu: int) -> None:
        self._request("set an MTU", _NEWLINK, 0, _link(index, 0, 0) + _attribute(_IFLA_MTU, mtu))

    def add_ingress(self, index: int) -> None:
        """Prepare an interface for a `mirror`."""
        qdisc = struct.pack("BxxxiIII", 0, index, _INGRESS, _INGRESS_PARENT, 0)
        self._request("add an ingress qdisc", _NEWQDISC, _CREATE, qdisc + _attribute(_KIND, b"ingress\0"))
        # A filter that does nothing: adding a first filter, or removing a last, can stall for an RCU period.
        body = _filter(index, _PLACEHOLDER) + _attribute(_OPTIONS, _selector(0))
        self._request("add a u32 filter", _NEWFILTER, _CREATE, body)

    def change_mirrors(self, requests: Sequence[bytes]) -> None:
        """Carry out the requests of `mirror` and `no_mirror` in order, many to a system call."""
        for start in range(0, len(requests), _BATCH):
            self._socket.send(b"".join(requests[start : start + _BATCH]))
            # The kernel has done them all by now, and has answered only those that failed.
            errors = []
            while self._answered.poll(0):
                errors.append(self._next_error())
            if errors:
                raise OSError(errors[0], f"cannot change a mirred action ({os.strerror(errors[0])})")

    def add_address(self, index: int, address: bytes) -> None:
        body = struct.pack("BBxxI", socket.AF_INET, 32, index) + _attribute(2, address)
        self._request("add an address", _NEWADDR, _CREATE, body)

    def set_route(self, destination: bytes, index: int, source: bytes) -> None:
        body = _route(destination) + _attribute(4, index) + _attribute(7, source)
        self._request("add a route", _NEWROUTE, _CREATE | _REPLACE, body)

    def remove_route(self, destination: bytes) -> None:
        self._request("remove a route", _DELROUTE, 0, _route(destination))

    def _request(self, purpose: str, kind: int, flags: int, body: bytes) -> None:
        self._socket.send(_message(kind, _ACK | flags, body))
        if error := self._next_error():
            raise OSError(error, f"cannot {purpose} ({os.strerror(error)})")

    def _next_error(self) -> int:
        return -int(struct.unpack_from("i", self._socket.recv(4096), 16)[0])
