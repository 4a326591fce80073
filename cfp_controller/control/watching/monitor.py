"""Turn the agents' reports into events, and run the wait-to-restore timers. Pure: the time is passed in."""

import math
from collections import Counter
from collections.abc import Collection, Iterator

from cfp_controller.control.deploying.reversion import rescuing_links
from cfp_controller.control.network.intent import Intent
from cfp_controller.control.network.operational import operational_states
from cfp_controller.control.network.view import View
from cfp_controller.rpc.v1.controller_pb2 import Event, LightpathStatus
from cfp_controller.rpc.values import NodeStatus
from cfp_controller.service.config import Protection

SETTLE_S = 1.0
"""Agents report one by one, so only what still looks wrong after this long is wrong."""

_LIGHTPATH_EVENTS = {
    LightpathStatus.WORKING: Event.LIGHTPATH_WORKING,
    LightpathStatus.PROTECTED: Event.LIGHTPATH_SWITCHED,
    LightpathStatus.LOST: Event.LIGHTPATH_LOST,
}


class LinkMonitor:
    def __init__(self, protection: Protection) -> None:
        self._protection = protection
        self._down: set[str] = set()
        self._heard: dict[str, NodeStatus] = {}
        self._failures: Counter[tuple[str, str]] = Counter()
        self._counted: Counter[str] = Counter()
        self._up_since: dict[str, float] = {}

    def update(self, view: View, now: float) -> list[Event]:
        self._count_failures(view)
        events = []
        for link, ends in view.ends.items():
            # A cut may be over before we hear of it, and both ends count the same one.
            failures = max(self._counted[link], *(self._failures[link, end.node] for end in ends))
            failed = link in view.down or failures > self._counted[link]
            self._counted[link] = failures
            if failed:
                self._up_since.pop(link, None)
            if failed and link not in self._down:
                self._down.add(link)
                events.append(Event(kind=Event.LINK_CUT, subject=link))
            if link in self._down and link not in view.down:
                self._down.remove(link)
                events.append(Event(kind=Event.LINK_REPAIRED, subject=link))
        self._up_since = {link: self._up_since.get(link, now) for link in view.switched - view.down}
        return events

    def revert_times(self, urgent: Collection[str] = ()) -> dict[str, float]:
        """When each repaired link is due. The `urgent` ones go together, once their reports have settled."""
        wait = self._protection.wait_to_restore_s if self._protection.revertive else math.inf
        times = {link: since + wait for link, since in self._up_since.items()}
        if urgent and times.keys() >= set(urgent):
            settled = max(self._up_since[link] for link in urgent) + SETTLE_S
            times |= {link: min(times[link], settled) for link in urgent}
        return {link: due for link, due in times.items() if due < math.inf}

    def _count_failures(self, view: View) -> None:
        for node, status in view.connected.items():
            before = self._heard.get(node, status)
            if before is not status:
                for link, count in status.link_failures.items():
                    known = before.link_failures.get(link, 0) if before.boot == status.boot else 0
                    self._failures[link, node] += count - known
            self._heard[node] = status


class LightpathMonitor:
    def __init__(self) -> None:
        self.urgent_links: list[str] = []
        """Repaired links whose revert, of all together, would bring lost traffic back."""
        self._told: dict[str, LightpathStatus.State.ValueType] = {}
        self._lost_since: dict[str, float] = {}
        self._seen: tuple[View, Intent, frozenset[str]] | None = None

    def update(
        self, view: View, intent: Intent, now: float, maintenance: frozenset[str] = frozenset()
    ) -> list[Event]:
        if self._seen == (view, intent, maintenance) and not self._lost_since:
            return []
        self._seen = view, intent, maintenance
        states = operational_states(intent, view)
        told = {lightpath: self._told.get(lightpath, LightpathStatus.WORKING) for lightpath in states}
        lost_since, events = {}, []
        for lightpath, current in states.items():
            if current.state in (told[lightpath], LightpathStatus.UNKNOWN):
                continue
            if (
                current.state == LightpathStatus.LOST
                and now < (since := self._lost_since.get(lightpath, now)) + SETTLE_S
            ):
                lost_since[lightpath] = since
                continue
            told[lightpath] = current.state
            kind = _LIGHTPATH_EVENTS[current.state]
            path, circuits = current.path, current.circuits
            events.append(
                Event(kind=kind, subject=lightpath, detail=current.reason, path=path, circuits=circuits)
            )
        self._told, self._lost_since = told, lost_since
        repaired = view.switched - view.down - maintenance if LightpathStatus.LOST in told.values() else ()
        self.urgent_links = rescuing_links(view, intent, repaired)
        return events


def agent_events(before: View, after: View) -> Iterator[Event]:
    for node, why in after.unreachable.items():
        if why and not before.unreachable.get(node):
            yield Event(kind=Event.AGENT_UNREACHABLE, subject=node, detail=why)
    for node, status in after.connected.items():
        known = before.connected.get(node)
        if known is None or known.boot != status.boot:
            yield Event(kind=Event.AGENT_CONNECTED, subject=node)
        if status.fault and (known is None or known.fault != status.fault):
            yield Event(kind=Event.AGENT_FAULT, subject=node, detail=status.fault)
