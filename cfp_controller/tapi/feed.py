"""Read notifications from the controller's stored events and plans. Methods block.

Nothing is kept for a subscriber, so a stream can be resumed after either side has restarted.
"""

import json
import re
import sys
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import islice
from typing import NamedTuple

from cfp_controller.control.controller import Controller
from cfp_controller.formats.plan_file import parse_plan
from cfp_controller.model.plan import Plan
from cfp_controller.rpc.v1.controller_pb2 import Deployment, Event, LightpathStatus
from cfp_controller.tapi import notifications
from cfp_controller.tapi.errors import RestconfError, conflict
from cfp_controller.tapi.holders import Tenancy
from cfp_controller.tapi.inventory import EMPTY, Inventory
from cfp_controller.tapi.labels import Labels
from cfp_controller.tapi.notifications import LIGHTPATH_STATES, PER_EVENT, Change

_STREAM_ID = re.compile(r"([0-9]{1,19})(?:@([0-9]{1,19}))?")


class Cursor(NamedTuple):
    """What a subscriber has seen: the events up to `event`, and `taken` notifications of the next one."""

    event: int
    taken: int = 0


class NotificationFeed:
    def __init__(self, controller: Controller, labels: Labels) -> None:
        self._controller, self._store = controller, controller.store
        self._labels = labels
        self._plan = lru_cache(maxsize=4)(self._read_plan)
        self._inventory = lru_cache(maxsize=4)(self._read_inventory)

    def now(self) -> Cursor:
        """Does not block."""
        return Cursor(self._store.last_event)

    def oldest(self) -> Cursor:
        page = self._controller.events(0)
        return Cursor(max(page[0].id - 1 if page else 0, self._store.last_event_without_plan()))

    def after(self, stream_id: str) -> Cursor:
        """An id is SEQUENCE@TIME. The time exposes one from before the database was restored or lost."""
        if not (parts := _STREAM_ID.fullmatch(stream_id)):
            raise RestconfError(400, "invalid-value", "Last-Event-ID is not an id of this stream")
        if not (sequence := int(parts[1])):
            return self.oldest()
        number, place = divmod(sequence, PER_EVENT)
        if number <= self._store.last_event_without_plan():
            raise _gap()
        for event in self._controller.events(max(number - 1, 0))[:1]:
            if event.id == number and parts[2] in (None, str(event.time.ToMilliseconds())):
                return Cursor(number - 1, place + 1)
        raise _gap()

    def read(self, cursor: Cursor, start_ms: float, stop_ms: float) -> tuple[Cursor, bytes]:
        """The next server-sent events, of those between the two times, and the cursor after them."""
        page = self._controller.events(cursor.event)
        if page and page[0].id != cursor.event + 1:
            raise _gap()
        committed = (d for d in self._store.history(sys.maxsize) if d.phase == Deployment.COMMITTED)
        begun = {deployment.id: deployment.time.ToMilliseconds() for deployment in committed}  # Newest first.

        @cache
        def lost_now() -> set[str]:
            lightpaths = self._controller.observer.status(exposure=False).lightpaths
            return {lightpath.id for lightpath in lightpaths if lightpath.state == LightpathStatus.LOST}

        def changes(event: Event) -> Iterator[Change]:
            yield from notifications.of_link(event)
            yield from notifications.of_direction(event)
            then = tuple(tenancy for tenancy in self._labels.tenancies if tenancy.since < event.id)
            if event.kind == Event.DEPLOYMENT_COMMITTED:
                number = int(event.subject)
                before = next((known for known in begun if known < number), 0)
                yield from notifications.of_deployment(
                    self._inventory(before, then), self._inventory(number, then)
                )
            elif event.kind in LIGHTPATH_STATES:
                time = event.time.ToMilliseconds()
                # The plan in force then is tried first. A clock that was set may make it another.
                for known in sorted(begun, key=lambda known: begun[known] > time):
                    if service := (inventory := self._inventory(known, then)).service_of.get(event.subject):
                        yield notifications.of_lightpath(event, service, lost_now)
                        return
                    if any(lp.id == event.subject for free in inventory.free for lp in free.segments):
                        return

        messages = []
        for event in page:
            if start_ms <= event.time.ToMilliseconds() <= stop_ms:
                numbered = enumerate(changes(event), event.id * PER_EVENT)
                messages += [_message(event, *each) for each in islice(numbered, cursor.taken, None)]
                if event.kind == Event.DEPLOYMENT_COMMITTED:  # Reading plans is slow: send what there is.
                    return Cursor(event.id), b"".join(messages)
            cursor = Cursor(event.id)
        return cursor, b"".join(messages)

    def _read_inventory(self, number: int, tenancies: tuple[Tenancy, ...]) -> Inventory:
        return Inventory(self._plan(number), tenancies)

    def _read_plan(self, number: int) -> Plan:
        in_force, plan = self._controller.plan() or (0, EMPTY.plan)
        if number == in_force:
            return plan
        deployment = self._store.deployment(number)
        return parse_plan(self._store.plan_text(deployment)) if deployment else EMPTY.plan


def _message(event: Event, sequence: int, change: Change) -> bytes:
    data = json.dumps(notifications.notification(event, sequence, change), ensure_ascii=False)
    return f"id: {sequence}@{event.time.ToMilliseconds()}\ndata: {data}\n\n".encode()


def _gap() -> RestconfError:
    return conflict(
        "data-missing",
        "the notifications after that one are no longer kept: subscribe afresh, then read the context again",
    )
