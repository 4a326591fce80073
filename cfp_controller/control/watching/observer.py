"""Watch the agents' reports: raise the events that they call for, and sum them up as a `Status`."""

import threading
import time
from collections.abc import Callable

from cfp_controller.control.network.desired import DesiredState
from cfp_controller.control.stored.expiries import Expiries
from cfp_controller.control.watching.monitor import LightpathMonitor, LinkMonitor, agent_events
from cfp_controller.control.watching.status import network_status
from cfp_controller.rpc.v1.controller_pb2 import Event, Status
from cfp_controller.service.config import Protection


class Observer:
    """Any thread may call."""

    def __init__(self, desired: DesiredState, protection: Protection) -> None:
        self.on_fenced: Callable[[bool], None] = lambda fenced: None
        self.fenced = False
        self._desired, self._fleet, self._store = desired, desired.fleet, desired.store
        self._links, self._lightpaths = LinkMonitor(protection), LightpathMonitor()
        self._view, self._behind, self._storage_fault = self._fleet.view, "", ""
        self._expiries = Expiries(self._store.database.path.parent)
        self._lock = threading.RLock()

    def observe(self) -> None:
        with self._lock:
            view, now = self._fleet.view, time.monotonic()
            events = [*agent_events(self._view, view), *self._links.update(view, now)]
            pending = self._store.pending()
            if not pending:
                events += self._lightpaths.update(view, self._desired.intent, now, self._desired.maintenance)
            self._desired.note_in_sync()
            rival, behind, fault = self._fleet.fenced_by, self._desired.behind(), self._store.database.fault
            if rival and not self.fenced:
                events.append(Event(kind=Event.FENCED, detail=f"the agents obey election id {rival.id}"))
                self.set_fenced(True)
            if behind and not self._behind:
                events.append(Event(kind=Event.CONTROLLER_BEHIND, detail=behind))
            if fault and not self._storage_fault:
                events.append(Event(kind=Event.STORAGE_FAULT, detail=fault))
            self._view, self._behind, self._storage_fault = view, behind, fault
            self._store.record(*events)
            self._expiries.note(view.last_heard)

    def set_fenced(self, fenced: bool) -> None:
        with self._lock:
            self.fenced = fenced
            self.on_fenced(fenced)

    def revert_times(self) -> dict[str, float]:
        """When each repaired link is due, by the monotonic clock."""
        with self._lock:
            times = self._links.revert_times(self._lightpaths.urgent_links)
        maintenance = self._desired.maintenance
        return {link: due for link, due in times.items() if link not in maintenance and not self._behind}

    def status(self, *, exposure: bool = True) -> Status:
        """Without `exposure`, which is by far the slowest part, no lightpath is marked as exposed."""
        with self._lock:
            self.observe()
            view, now, last_event = self._view, time.monotonic(), self._store.last_event
            reverts_in = {link: max(0.0, round(due - now, 3)) for link, due in self.revert_times().items()}
        addresses = {node: client.address for node, client in self._fleet.clients.items()}
        in_force, pending = self._desired.in_force, self._store.pending()
        status = network_status(
            view, in_force.intent, addresses, reverts_in, self._desired.maintenance, with_exposure=exposure
        )
        for agent in status.agents:
            if expiry := self._expiries.by_node.get(agent.node):
                agent.certificate_expiry.FromSeconds(expiry)
        status.MergeFrom(
            Status(
                deployment=self._store.deployment(in_force.number),
                pending=pending,
                election_id=self._fleet.election.id,
                fenced=self.fenced,
                last_event=last_event,
                behind=self._behind,
                storage_fault=self._store.database.fault,
                leadership=self._fleet.mandate.leadership(),
            )
        )
        faults = status.fenced or status.behind or status.storage_fault or status.leadership.fault
        status.ok = status.ok and not (pending or faults)
        if status.HasField("leadership") and not (status.leadership.standbys or status.leadership.fault):
            status.advice.append("no standby is left to take over: start `cfp controller` on another machine")
        return status
