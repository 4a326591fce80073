"""A ROADM's end of a link, and what it tells the other end over the supervisory channel.

As in OTN, that channel says what each wavelength carries. So darkness and trace identifiers travel hop
by hop, with or without traffic.
"""

import json
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from emulation.dataplane.loop import Loop
from emulation.dataplane.plane import Fibre
from emulation.wire import encode

_PULSE_S = 0.01
_HOPS_A_MESSAGE = 400


class Signal(NamedTuple):
    lightpath: int
    """The trace identifier."""
    path: list[int]
    """The hops that it has made, as `LinkEnd.hop` numbers them."""


class LinkEnd:
    fibre: Fibre
    """The outbound one."""
    prompt = False
    """Send light at once, so that in a delay line it keeps pace with its frames."""

    def __init__(self, loop: Loop, number: int, count: int, changed: Callable[[Iterable[int]], None]):
        """This is end `number` of `count`. It calls `changed` with the inbound channels that changed."""
        self.received: dict[int, Signal] = {}
        self._loop, self._number, self._count, self._changed = loop, number, count, changed
        self._sent: dict[int, Signal] = {}
        self._waiting: dict[int, Signal | None] = {}
        self._dark = self._far_end_dark = self._pulsing = False

    @property
    def down(self) -> bool:
        return self._dark or self._far_end_dark

    def hop(self, channel: int) -> int:
        """A number for an outbound channel that no other in the network has."""
        return channel * self._count + self._number

    def transmit(self, lights: Mapping[int, Signal | None]) -> None:
        news = {channel: light for channel, light in lights.items() if self._sent.get(channel) != light}
        alarming = not self._sent.keys().isdisjoint(news)
        _update(self._sent, news.items())
        if not news or self.down:
            return
        if self.prompt:
            return self._send(news)
        # Nodes switch when a signal goes dark or is replaced. Light on a dark channel can wait its turn, but
        # is never skipped: a ROADM must see it come round a closed cycle.
        if not self._waiting.keys().isdisjoint(news):
            self._send_waiting()
        if not self._waiting:
            self._loop.unhurried(self._send_waiting)
        self._waiting |= news
        if alarming:
            self._send_waiting()

    def hear(self, message: bytes | None) -> None:
        was_dark, was_down = self._dark, self.down
        self._dark = message is None
        news: list[tuple[int, Signal | None]] = []
        if message is not None:
            self._far_end_dark, entries = json.loads(message)
            news = [(channel, Signal(*light) if light else None) for channel, light in entries]
        if self.down:
            self._waiting.clear()
            news = [(channel, None) for channel in self.received]
        _update(self.received, news)
        if self.down != was_down:
            self.fibre.set_shut(self.down)
        if (self._dark, self.down) != (was_dark, was_down):
            self._send({} if self.down else self._sent)
        if self.down and not self._pulsing:
            self._pulse()
        self._changed([channel for channel, _ in news])

    def _send_waiting(self) -> None:
        waiting, self._waiting = self._waiting, {}
        if waiting:
            self._send(waiting)

    def _pulse(self) -> None:
        """Like a shut laser's restart pulses, this is how the two ends find a repair."""
        self._pulsing = self.down
        if self.down:
            self._send({})
            self._loop.later(_PULSE_S, self._pulse)

    def _send(self, lights: Mapping[int, Signal | None]) -> None:
        entries: list[tuple[int, Signal | None]] = []
        hops = 0
        for channel, light in lights.items():
            if hops > _HOPS_A_MESSAGE:
                self.fibre.send(encode([self._dark, entries]))
                entries, hops = [], 0
            entries.append((channel, light))
            hops += 2 + (len(light.path) if light else 0)
        self.fibre.send(encode([self._dark, entries]))


def _update(lit: dict[int, Signal], news: Iterable[tuple[int, Signal | None]]) -> None:
    for channel, light in news:
        if light:
            lit[channel] = light
        else:
            lit.pop(channel, None)
