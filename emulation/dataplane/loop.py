"""An event loop whose timers run only when no socket has anything to read.

That order is why this is not asyncio. A round of probes starts only after the last one was read, so a
busy machine slows the probes down, and never loses one in a full buffer.
"""

import heapq
import itertools
import selectors
import time
from collections.abc import Callable
from typing import Any, NoReturn

Callback = Callable[[], object]


class Loop:
    def __init__(self) -> None:
        self._selector = selectors.DefaultSelector()
        self._timers: list[tuple[float, int, Callback]] = []
        self._arrivals: list[tuple[float, int, Callable[..., object], tuple[object, ...]]] = []
        self._arrival_time: float | None = None
        self._order = itertools.count()
        self._soon: list[Callback] = []
        self._unhurried: list[Callback] = []
        self._settled: list[Callback] = []
        self._held_until = 0.0

    def watch(self, source: Any, on_readable: Callback) -> None:
        self._selector.register(source, selectors.EVENT_READ, on_readable)

    def forget(self, source: Any) -> None:
        self._selector.unregister(source)

    def soon(self, callback: Callback) -> None:
        """Call back once the sockets that are readable now have been served."""
        self._soon.append(callback)

    def unhurried(self, callback: Callback) -> None:
        """Call back when nothing is readable, taking turns with the timers."""
        self._unhurried.append(callback)

    def hold_unhurried(self, seconds: float) -> None:
        """Give the timers every turn for this long. Zero ends an earlier hold."""
        self._held_until = time.monotonic() + seconds

    def settled(self, callback: Callback) -> None:
        """Call back when no frame or light is under way, but for those in a delay line."""
        self._settled.append(callback)

    def later(self, seconds: float, callback: Callback) -> None:
        heapq.heappush(self._timers, (time.monotonic() + seconds, next(self._order), callback))

    def departure_time(self) -> float:
        """Now, or during an arrival the time when it was due: a late wake-up must not add up hop by hop."""
        return self._arrival_time or time.monotonic()

    def arrive_at(self, due: float, callback: Callable[..., object], *arguments: object) -> None:
        """Call back then, before any socket or timer that is ready."""
        heapq.heappush(self._arrivals, (due, next(self._order), callback, arguments))

    def run(self) -> NoReturn:
        while True:
            events = self._selector.select(self._patience())
            if self._arrivals:
                self._deliver_arrivals()
            for key, _ in events:
                key.data()
            if not events:
                self._use_lull()
            while self._soon:
                self._soon.pop()()

    def _patience(self) -> float | None:
        if self._settled and not self._unhurried:
            return 0
        due = [queue[0][0] for queue in (self._timers, self._arrivals) if queue]
        if self._unhurried:
            due.append(self._held_until)
        return min(due) - time.monotonic() if due else None

    def _deliver_arrivals(self) -> None:
        arrivals, now = self._arrivals, time.monotonic()
        while arrivals and arrivals[0][0] <= now:
            self._arrival_time, _, callback, arguments = heapq.heappop(arrivals)
            callback(*arguments)
        self._arrival_time = None

    def _use_lull(self) -> None:
        if self._settled and not self._unhurried:
            self._settled.pop(0)()
            return
        if self._timers and self._timers[0][0] <= time.monotonic():
            heapq.heappop(self._timers)[2]()
        if self._unhurried and self._held_until <= time.monotonic():
            waiting, self._unhurried = self._unhurried, []
            for callback in waiting:
                callback()
