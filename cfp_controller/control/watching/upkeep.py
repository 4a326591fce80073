"""What the controller does unasked: reconcile agents, and revert links when they are due."""

import math
import time
from collections.abc import Collection

from cfp_controller.control.deploying import reversion
from cfp_controller.control.deploying.reconciliation import reconcile
from cfp_controller.control.network.desired import DesiredState
from cfp_controller.control.watching.monitor import SETTLE_S
from cfp_controller.control.watching.observer import Observer
from cfp_controller.model.errors import CfpError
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
        errors = []
        for links in [[link] for link in self._due()] or [[]]:
            try:
                self.revert(links)
            except CfpError as error:  # One link that cannot be reverted must not hold up the others.
                errors.append(str(error))
        if errors:
            raise CfpError("; ".join(errors))

    def _due(self) -> list[str]:
        return [link for link, due in self._observer.revert_times().items() if due <= time.monotonic()]

    def revert(self, links: Collection[str], *, asked: bool = False) -> list[str]:
        self._observer.observe()  # So that the events tell of the repair before the revert.
        reverted = reversion.revert(self._desired, links, asked=asked)
        self._desired.store.record(
            *(pb.Event(kind=pb.Event.LINK_REVERTED, subject=link) for link in reverted)
        )
        self._observer.observe()
        return reverted
