"""What the controller does unasked: reconcile agents, and revert links when they are due."""

import math
import time
from collections.abc import Collection

from cfp_controller.control.deploying import reversion
from cfp_controller.control.deploying.reconciliation import reconcile
from cfp_controller.control.network.desired import DesiredState
from cfp_controller.control.watching.monitor import SETTLE_S
from cfp_controller.control.watching.observer import Observer
from cfp_controller.rpc.v1 import controller_pb2 as pb


class Upkeep:
    """One operation at a time."""

    def __init__(self, desired: DesiredState, observer: Observer) -> None:
        self._desired, self._fleet, self._observer = desired, desired.fleet, observer
        self._strays_since = math.inf

    def reconcile(self) -> None:
        if not (self._observer.fenced or self._desired.store.pending()):
            reconcile(self._desired)

    def revert_when_due(self) -> None:
        now = time.monotonic()
        strays = reversion.stray_latches(self._fleet.view, self._desired.intent)
        self._strays_since = min(self._strays_since, now) if strays else math.inf
        if self._observer.fenced or not (self._due() or now >= self._strays_since + SETTLE_S):
            return
        if self._fleet.view.connecting or self._desired.behind():
            return
        self._fleet.refresh()
        self._observer.observe()  # A flap that we had not heard of restarts its timer here.
        view, intent, due = self._fleet.view, self._desired.intent, self._due()
        # Links go together, since a state between two reverts may lose what neither end state does.
        waiting = [link for link in due if reversion.absent_agents(view, intent, [link])]
        self.revert([link for link in due if link not in waiting])
        if waiting:  # They hold up no other, and the refusal tells why they wait.
            self.revert(waiting)

    def _due(self) -> list[str]:
        times, now = self._observer.revert_times(), time.monotonic()
        return [link for link, due in times.items() if due <= now]

    def revert(self, links: Collection[str], *, asked: bool = False) -> list[str]:
        self._observer.observe()  # So that the events tell of the repair before the revert.
        switched = self._fleet.view.switched.intersection(links)
        try:
            reversion.revert(self._desired, links, asked=asked)
        finally:  # One agent's failure leaves the other links reverted.
            reverted = sorted(switched - self._fleet.view.switched)
            self._desired.store.record(*(pb.Event(kind=pb.Event.LINK_REVERTED, subject=k) for k in reverted))
        self._observer.observe()
        return reverted
