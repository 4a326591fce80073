"""A fibre of the udp fabric under `--propagation`: what enters it comes out after the flight of light."""

from collections import defaultdict

from emulation.dataplane.loop import Loop
from emulation.dataplane.plane import Hear
from emulation.dataplane.udp_frames import MOST_HOPS, Switch


class DelayLine:
    """Frames and supervisory messages wait in the loop's queue of arrivals, and keep their order.

    As in the tracer's model, a cut darkens the whole fibre at once: what is in it is lost, and its far end
    sees the dark without delay. What is already in the next fibre travels on.
    """

    def __init__(self, loop: Loop, hear: Hear, flight_s: float) -> None:
        self.switch: Switch = defaultdict(dict)
        self._loop, self._hear, self._flight_s = loop, hear, flight_s
        self._cut = self._shut = False
        self._cuts = 0
        self._last_due = 0.0

    def send(self, message: bytes) -> None:
        if not self._cut:
            self._loop.arrive_at(self._due(), self._message_arrives, self._cuts, message)

    def set_cut(self, cut: bool) -> None:
        if cut and not self._cut:
            self._cuts += 1
            self._loop.arrive_at(self._loop.departure_time(), self._hear, None)
        self._cut = cut

    def set_shut(self, shut: bool) -> None:
        self._shut = shut

    def carry(self, channel: int, frame: int) -> None:
        if frame & MOST_HOPS and not (self._cut or self._shut):
            self._loop.arrive_at(self._due(), self._frame_arrives, self._cuts, channel, frame - 1)

    def _due(self) -> float:
        """Never before what entered earlier, although an overdue arrival departs in the past."""
        self._last_due = max(self._last_due, self._loop.departure_time() + self._flight_s)
        return self._last_due

    def _message_arrives(self, cuts_before: int, message: bytes) -> None:
        if cuts_before == self._cuts:
            self._hear(message)

    def _frame_arrives(self, cuts_before: int, channel: int, frame: int) -> None:
        if cuts_before == self._cuts:
            for send in self.switch[channel].values():
                send(frame)
