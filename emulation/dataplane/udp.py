"""The udp fabric. A fibre is a pair of loopback sockets, and a datagram holds frames of many channels."""

import socket
from array import array
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import partial

from cfp_controller.model.plan import Arc
from cfp_controller.model.table import Client, Port
from emulation.dataplane.delay_line import DelayLine
from emulation.dataplane.lanes import lane_of
from emulation.dataplane.loop import Loop
from emulation.dataplane.plane import Deliver, Hear, Plane
from emulation.dataplane.udp_frames import HOP_BITS, MOST_HOPS, SEQUENCE_BITS, Send, Switch

_FRAMES, _SUPERVISORY, _DARK = b"F", b"S", b"D"
_WORDS = 1024
"""A datagram's most: every system allows 8 KB. A frame is two words, its lane and its content."""


class _UdpFibre:
    def __init__(self, loop: Loop, hear: Hear) -> None:
        self.switch: Switch = defaultdict(dict)
        self._loop, self._hear = loop, hear
        self._cut = self._shut = False
        self._waiting: list[int] = []
        self._near, self._far = (socket.socket(type=socket.SOCK_DGRAM) for _ in range(2))
        for end in (self._near, self._far):
            end.bind(("127.0.0.1", 0))
            end.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 21)
        # Connected both ways, so that a stray datagram cannot enter the fibre.
        self._near.connect(self._far.getsockname())
        self._far.connect(self._near.getsockname())
        loop.watch(self._far, self._receive)

    def send(self, message: bytes) -> None:
        if not self._cut:
            self._near.send(_SUPERVISORY + message)

    def set_cut(self, cut: bool) -> None:
        if cut and not self._cut:
            self._near.send(_DARK)
        self._cut = cut

    def set_shut(self, shut: bool) -> None:
        self._shut = shut

    def carry(self, channel: int, frame: int) -> None:
        if not self._waiting:
            self._loop.soon(self._flush)
        self._waiting += (channel, frame)

    def _flush(self) -> None:
        words, self._waiting = self._waiting, []
        if not (self._cut or self._shut):
            for start in range(0, len(words), _WORDS):
                self._near.send(_FRAMES + array("Q", words[start : start + _WORDS]).tobytes())

    def _receive(self) -> None:
        datagram = self._far.recv(65536)
        kind, body = datagram[:1], datagram[1:]
        if kind != _FRAMES:
            return self._hear(body if kind == _SUPERVISORY else None)
        words = iter(array("Q", body))
        for channel, frame in zip(words, words, strict=True):
            if frame & MOST_HOPS:
                for send in self.switch[channel].values():
                    send(frame - 1)


class UdpPlane(Plane):
    def __init__(
        self, loop: Loop, nodes: Iterable[str], deliver: Deliver, flights_s: Mapping[str, float] | None = None
    ) -> None:
        """With `flights_s`, the time that light takes on each link, the fibres are delay lines."""
        super().__init__()
        self._loop, self._deliver, self._flights_s = loop, deliver, flights_s
        self._add_ports: dict[str, Switch] = {node: defaultdict(dict) for node in nodes}
        self._hops = min(MOST_HOPS, 3 * len(self._add_ports))  # A working route, a stub and a cycle.
        self._leaving: dict[Arc, _UdpFibre | DelayLine] = {}
        self._entering: dict[Arc, _UdpFibre | DelayLine] = {}

    def lay(self, arc: Arc, receiver: str, hear: Hear) -> _UdpFibre | DelayLine:
        link = arc[0]
        fibre = (
            DelayLine(self._loop, hear, self._flights_s[link])
            if self._flights_s
            else _UdpFibre(self._loop, hear)
        )
        self._leaving[arc] = self._entering[link, receiver] = fibre
        return fibre

    def join(self, node: str, source: Port, output: Port) -> None:
        if isinstance(output, Client):
            send = partial(self._drop, node, self.number(output.lightpath), node not in self.unguarded)
        else:
            send = partial(self._leaving[output.link, node].carry, lane_of(output))
        self._outputs(node, source)[output] = send

    def part(self, node: str, source: Port, output: Port) -> None:
        del self._outputs(node, source)[output]

    def emit(self, node: str, number: int, sequence: int) -> None:
        for send in self._add_ports[node][number].values():
            send((number << SEQUENCE_BITS | sequence) << HOP_BITS | self._hops)

    def _outputs(self, node: str, source: Port) -> dict[Port, Send]:
        if isinstance(source, Client):
            return self._add_ports[node][self.number(source.lightpath)]
        return self._entering[source.link, node].switch[lane_of(source)]

    def _drop(self, node: str, port: int, guarded: bool, frame: int) -> None:
        sender, sequence = divmod(frame >> HOP_BITS, 1 << SEQUENCE_BITS)
        if sender == port or not guarded:
            self._deliver(node, port, sender, sequence)
