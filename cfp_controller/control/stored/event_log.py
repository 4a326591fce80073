"""The controller's events: numbered, logged, stored, and read by cursor."""

import json
import logging
import threading
import time
from collections import Counter
from collections.abc import Iterable
from functools import partial
from typing import Any

from cfp_controller.control.stored.database import Statement, Storage
from cfp_controller.rpc.v1.controller_pb2 import Event

_PAGE = 500
_IN_MEMORY = 5000
_CIRCUITS = "\ncircuits: "
"""On disk, a lightpath's circuits follow its event's detail, as JSON. So the table needs no new version."""
_OF_LIGHTPATHS = (Event.LIGHTPATH_SWITCHED, Event.LIGHTPATH_LOST, Event.LIGHTPATH_WORKING)

_WARNINGS = (
    Event.LINK_CUT,
    Event.LIGHTPATH_LOST,
    Event.AGENT_UNREACHABLE,
    Event.AGENT_FAULT,
    Event.DRIFT_MENDED,
    Event.DEPLOYMENT_REFUSED,
    Event.DEPLOYMENT_UNDONE,
    Event.FENCED,
    Event.CONTROLLER_BEHIND,
    Event.STORAGE_FAULT,
)

log = logging.getLogger("cfp.controller")


class EventLog:
    """The latest events are in memory too, so that a failing disk keeps none from its readers."""

    def __init__(self, database: Storage, kept: int) -> None:
        self.counts: Counter[int] = Counter()
        """Of each kind, since the start."""
        self._database, self._kept = database, kept
        rows = database.read("SELECT * FROM events ORDER BY id DESC LIMIT ?", _IN_MEMORY)
        self.last: int = rows[0]["id"] if rows else 0
        """The latest that readers get. With etcd that is one which etcd has, so no id is ever told twice."""
        self._numbered = self.last
        # Serialised, since each live message holds an arena of about 1 kB: ten times as much.
        self._recent = [_event(row).SerializeToString() for row in reversed(rows)]
        self._numbering, self._arrived = threading.Lock(), threading.Condition()

    def append(self, events: Iterable[Event]) -> None:
        if not (events := list(events)):
            return
        with self._numbering:
            now = now_ms()
            for number, event in enumerate(events, self._numbered + 1):
                event.id = number
                event.time.FromMilliseconds(now)
                self.counts[event.kind] += 1
                _log(event)
            self._numbered = events[-1].id
            expire = "DELETE FROM events WHERE id <= ?", (self._numbered - self._kept,)
            self._database.write_soon(*map(_insertion, events), expire, then=partial(self._publish, events))

    def _publish(self, events: list[Event]) -> None:
        with self._arrived:
            self._recent += (event.SerializeToString() for event in events)
            del self._recent[: -(self._kept if self._database.fault else min(self._kept, _IN_MEMORY))]
            self.last = events[-1].id
            self._arrived.notify_all()

    def after(self, number: int, wait: float = 0.0) -> list[Event]:
        """The next page of those that are kept. Readers hold only a cursor, so a slow one costs nothing."""
        with self._arrived:
            if not self._arrived.wait_for(lambda: self.last > number, wait):
                return []
            number = max(number, self.last - self._kept)
            if (start := number - self.last + len(self._recent)) < 0:
                query = "SELECT * FROM events WHERE id > ? ORDER BY id LIMIT ?"
                if rows := self._database.read(query, number, _PAGE):
                    return list(map(_event, rows))
                start = 0
            return list(map(Event.FromString, self._recent[start : start + _PAGE]))


def now_ms() -> int:
    return time.time_ns() // 1_000_000


def _log(event: Event) -> None:
    name = Event.Kind.Name(event.kind).lower()
    level = logging.WARNING if event.kind in _WARNINGS else logging.INFO
    facts = {
        "event": name,
        "subject": event.subject,
        "detail": event.detail,
        "circuits": list(event.circuits),
    }
    log.log(level, name.replace("_", " "), extra={key: fact for key, fact in facts.items() if fact})


def _insertion(event: Event) -> Statement:
    kind, path = Event.Kind.Name(event.kind), json.dumps(list(event.path))
    detail = event.detail
    if event.circuits or (event.kind in _OF_LIGHTPATHS and _CIRCUITS in detail):  # An id may hold any text.
        detail += _CIRCUITS + json.dumps(list(event.circuits))
    row = (event.id, event.time.ToMilliseconds(), kind, event.subject, detail, path)
    return "REPLACE INTO events VALUES (?, ?, ?, ?, ?, ?)", row


def _event(row: dict[str, Any]) -> Event:
    time_ms, path = row.pop("time_ms"), json.loads(row.pop("path"))
    event = Event(**row, path=path)
    event.time.FromMilliseconds(time_ms)
    if event.kind in _OF_LIGHTPATHS and _CIRCUITS in event.detail:
        event.detail, _, circuits = event.detail.rpartition(_CIRCUITS)
        event.circuits.extend(json.loads(circuits))
    return event
