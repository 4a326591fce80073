"""Numbered frames into every add port, and the receivers that count them behind the drop ports."""

import math
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from emulation.dataplane.loop import Loop
from emulation.dataplane.plane import Plane

_Sender = tuple[str, int]
"""A node, and the number of a lightpath that starts there."""

_MOST_UNDER_WAY = 4096
_LONGEST_HOLD_S = 0.25


class Mark(NamedTuple):
    """The counters at one end of a window, by lightpath."""

    time: float
    sent: dict[str, int]
    misdelivered: dict[str, int]


class _Gap(NamedTuple):
    """Frames `after + 1` to `until` did not come in their turn. Those in `late` came afterwards."""

    after: int
    until: int
    began: float
    ended: float
    late: set[int]


@dataclass(slots=True)
class Receiver:
    """One client's record. It is sent the frames after number `first`."""

    first: int
    heard_at: float
    newest: int = field(init=False)
    gaps: list[_Gap] = field(default_factory=list)
    awaited: deque[float] = field(default_factory=lambda: deque(maxlen=_MOST_UNDER_WAY))
    """When each of the latest frames after `newest` was sent."""
    newest_sent_at: float = -math.inf

    def __post_init__(self) -> None:
        self.newest = self.first

    def hear(self, sequence: int, now: float) -> None:
        if sequence > self.newest:
            if sequence > self.newest + 1:
                self.gaps.append(_Gap(self.newest, sequence - 1, self.heard_at, now, set()))
            self.newest, self.heard_at = sequence, now
        else:
            for gap in self.gaps:
                if gap.after < sequence <= gap.until:
                    gap.late.add(sequence)

    def delivers(self, since: float, now: float, leeway: float) -> bool:
        """Whether a frame that was sent since then has come, and the next is not overdue.

        Without `leeway` frames take no time. With it, one may take that much longer than the last.
        """
        if self.newest_sent_at < since:
            return False
        allowed = leeway and self.heard_at - self.newest_sent_at + leeway
        return not self.awaited or now - self.awaited[0] < allowed

    def losses(self, after: int, until: int, since: float, now: float) -> tuple[int, float]:
        """How many of the frames `after + 1` to `until` are missing, and for how many seconds."""
        frames, seconds = 0, 0.0
        for gap in (*self.gaps, _Gap(self.newest, until, self.heard_at, now, set())):
            missing = range(max(gap.after, after) + 1, min(gap.until, until) + 1)
            if count := len(missing) - sum(sequence in missing for sequence in gap.late):
                frames += count
                seconds += gap.ended - (gap.began if gap.after >= after else since)
        return frames, seconds


@dataclass(slots=True)
class Silence:
    """The longest wait for a frame at one receiver, whether any was lost or not."""

    last_frame_at: float
    seconds: float = 0.0
    ended: float = 0.0

    def hear(self, now: float) -> None:
        if now - self.last_frame_at > self.seconds:
            self.seconds, self.ended = now - self.last_frame_at, now
        self.last_frame_at = now


class _Rota:
    """Gives each sender a turn every `interval`, a slice a millisecond, so that no alarm waits long."""

    def __init__(self, loop: Loop, send: Callable[[Sequence[_Sender]], None]) -> None:
        self.rounds = 0
        self.senders: list[_Sender] = []
        self._loop, self._send = loop, send
        self._slices: list[list[_Sender]] = []
        self._next = 0
        self._step = self._due = 0.0
        self._running = False

    def set(self, senders: Iterable[_Sender], interval: float) -> None:
        """An `interval` of zero stops it."""
        self.senders = sorted(senders)
        size, count = len(self.senders), max(1, int(interval * 1000))
        self._slices = [self.senders[size * i // count : size * (i + 1) // count] for i in range(count)]
        self._next, self._step = 0, interval / count
        if not self._running:
            self._due = time.monotonic()
            self._beat()

    def _beat(self) -> None:
        self._running = self._step > 0
        if self._running:
            self._due = max(self._due + self._step, time.monotonic())
            self._send(self._slices[self._next])
            self._next = (self._next + 1) % len(self._slices)
            self.rounds += not self._next
            self._loop.later(self._due - time.monotonic(), self._beat)


class Probes:
    plane: Plane

    def __init__(self, loop: Loop, leeway_s: float = 0.0) -> None:
        """`leeway_s` is that of `Receiver.delivers`."""
        self._leeway_s = leeway_s
        self.receivers: dict[tuple[str, int], Receiver] = {}
        """By destination and lightpath number."""
        self.everyone, self._focus = _Rota(loop, self._send), _Rota(loop, self._send_focused)
        self.silences: dict[int, Silence] = {}
        """By lightpath number: of the flows that were expected back after the last cut, while in focus."""
        self._timing: dict[int, Silence] = {}
        self._loop = loop
        self._missing: dict[int, int] = {}
        """The flows expected back, longest unprobed first, each with its last frame before the cut."""
        self._sources: dict[int, str] = {}
        self._receiver_of: dict[int, Receiver] = {}
        self._sent: Counter[int] = Counter()
        self._misdelivered: Counter[str] = Counter()

    def carry(self, flows: Iterable[tuple[str, str, str]], interval: float) -> None:
        """Replace the flows, each a lightpath, source and destination. Those that stay keep their counts."""
        old, self.receivers, self._sources = self.receivers, {}, {}
        for lightpath, source, destination in flows:
            number = self.plane.number(lightpath)
            fresh = Receiver(self._sent[number], time.monotonic())
            self.receivers[destination, number] = old.get((destination, number), fresh)
            self._sources[number] = source
        self._receiver_of = {number: receiver for (_, number), receiver in self.receivers.items()}
        self.focus((), 0)
        self.everyone.set(((source, number) for number, source in self._sources.items()), interval)

    def focus(self, lightpaths: Iterable[str], interval: float) -> None:
        """Send extra frames on these flows, to time an outage finely."""
        numbers = self._sources.keys() & map(self.plane.number, lightpaths)
        self._missing, self._timing = {}, {}
        self._focus.set(((self._sources[number], number) for number in numbers), interval)

    def expect_back(self, lightpaths: Iterable[str]) -> None:
        """Give these flows the first claim on the extra frames, until each has delivered a new one.

        Meanwhile the ROADMs put off telling each other of newly lit channels. That can raise no alarm and
        moves no frame, but it is most of their work, and would keep the probes from seeing a restored path.
        """
        focused = {number for _, number in self._focus.senders}
        numbers = [n for n in map(self.plane.number, lightpaths) if n in self._receiver_of]
        self.silences = self._timing = {n: Silence(self._receiver_of[n].heard_at) for n in numbers}
        self._missing = {n: self._sent[n] for n in numbers if n in focused}
        self._loop.hold_unhurried(_LONGEST_HOLD_S if self._missing else 0)

    def send_now(self) -> None:
        self._send(self._focus.senders or self.everyone.senders)

    def receive(self, node: str, port: int, sender: int, sequence: int) -> None:
        if sender != port:
            self._misdelivered[self.plane.lightpaths[port]] += 1
        elif receiver := self.receivers.get((node, port)):
            receiver.hear(sequence, now := time.monotonic())
            if silence := self._timing.get(port):
                silence.hear(now)
            while len(receiver.awaited) > self._sent[port] - receiver.newest:
                receiver.newest_sent_at = receiver.awaited.popleft()
            if sequence > self._missing.get(port, sequence):
                del self._missing[port]
                if not self._missing:
                    self._loop.hold_unhurried(0)

    def silent(self, since: float) -> list[str]:
        """The flows that have delivered no frame that was sent since then, or whose next is overdue."""
        now = time.monotonic()
        return [
            self.plane.lightpaths[number]
            for (_, number), receiver in self.receivers.items()
            if not receiver.delivers(since, now, self._leeway_s)
        ]

    def mark(self) -> Mark:
        sent = {self.plane.lightpaths[number]: count for number, count in self._sent.items()}
        return Mark(time.monotonic(), sent, self._misdelivered)

    def read(self, start: Mark, end: Mark) -> list[tuple[str, int, int, int, float, bool]]:
        """The fields of a `Flow` for each lightpath, over the frames sent between the marks."""
        foreign = self._misdelivered - Counter(start.misdelivered)
        rows = []
        for (_, number), receiver in self.receivers.items():
            name = self.plane.lightpaths[number]
            after, until = (max(mark.sent.get(name, 0), receiver.first) for mark in (start, end))
            lost, seconds = receiver.losses(after, until, start.time, time.monotonic())
            outage_ms = round(seconds * 1000, 3)
            rows.append((name, until - after, lost, foreign.pop(name, 0), outage_ms, receiver.newest > until))
        # A drop port without a flow of its own can be handed a foreign frame too.
        return rows + [(name, 0, 0, count, 0.0, False) for name, count in foreign.items()]

    def _send_focused(self, senders: Sequence[_Sender]) -> None:
        first = list(islice(self._missing, len(senders)))
        for number in first:
            self._missing[number] = self._missing.pop(number)
        others = [sender for sender in senders if sender[1] not in self._missing]
        self._send([*((self._sources[number], number) for number in first), *others][: len(senders)])

    def _send(self, senders: Sequence[_Sender]) -> None:
        now = time.monotonic()
        for node, number in senders:
            self._sent[number] += 1
            self._receiver_of[number].awaited.append(now)
            self.plane.emit(node, number, self._sent[number])
