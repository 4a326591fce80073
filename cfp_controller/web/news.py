"""The latest events, as the live map lists them. One cut moves many lightpaths, which share a line."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

from cfp_controller.model.text import printable, with_circuits
from cfp_controller.report.map_data import Json
from cfp_controller.rpc.v1.controller_pb2 import Event

LINES = 40
_NAMES_SHOWN = 6
_TOGETHER_MS = 1000


@dataclass
class _NewsLine:
    kind: str
    time_ms: int
    detail: str
    """Kept only while all its events have the same."""
    subjects: list[str]
    count: int = 0


class News:
    def __init__(self, after: int) -> None:
        self.last = after
        """The id of the last event that was added."""
        self._lines: deque[_NewsLine] = deque(maxlen=LINES)

    def add(self, events: Iterable[Event]) -> None:
        for event in events:
            kind, time_ms = Event.Kind.Name(event.kind).lower(), event.time.ToMilliseconds()
            line = self._lines[-1] if self._lines else None
            if line is None or line.kind != kind or abs(time_ms - line.time_ms) > _TOGETHER_MS:
                self._lines.append(line := _NewsLine(kind, time_ms, event.detail, []))
            line.count += 1
            if line.detail != event.detail:
                line.detail = ""
            if len(line.subjects) < _NAMES_SHOWN:
                line.subjects.append(printable(with_circuits(event.subject, event.circuits)))
            self.last = event.id

    def document(self) -> list[Json]:
        """Newest first."""
        return [
            {
                "kind": line.kind,
                "timeMs": line.time_ms,
                "subjects": list(line.subjects),
                "more": line.count - len(line.subjects),
                "detail": printable(line.detail),
            }
            for line in reversed(self._lines)
        ]
