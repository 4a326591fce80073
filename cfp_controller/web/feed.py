"""The network's state for all browsers: worked out once for each change, and only while one is watching.

A browser asks for the state after the one that it has. Nothing is queued for it, so a slow one only skips
some states.
"""

import asyncio
import logging
import secrets
import time
from contextlib import suppress
from typing import NamedTuple

from cfp_controller.control.controller import Controller
from cfp_controller.control.network import operational
from cfp_controller.control.network.intent import Intent
from cfp_controller.control.network.view import View
from cfp_controller.web.news import News
from cfp_controller.web.state import DrawnPlan, encoded

TICK_S = 0.02
REST_S = 0.05
"""After each snapshot, so that a stream of changes, as in a deployment, leaves the controller its time."""
SETTLE_S = 0.05
"""Exposure is slow to work out, so that waits until the agents have been quiet this long."""
IDLE_S = 15.0
"""The feed rests when no browser has asked for this long."""
_EVENTS_READ = 2000
"""At most, in one go: enough to fill the list after a few cuts of a large network."""

log = logging.getLogger("cfp.http")


class Snapshot(NamedTuple):
    version: str
    plan: DrawnPlan
    state: bytes
    taken: float
    """By the monotonic clock."""


class _Exposure:
    """Works out the exposure in a thread of its own, so that no change waits for it.

    The answer stays in the controller's cache, from which the next status takes it.
    """

    def __init__(self) -> None:
        self._network: tuple[Intent, View] | None = None
        self._changed = 0.0
        self._work: asyncio.Task[object] | None = None
        self._worked_on: tuple[Intent, View] | None = None

    def is_known(self, intent: Intent, view: View) -> bool:
        """Whether it is ready for this state. If not, the work starts once the agents are quiet."""
        if self._network != (intent, view):
            self._network, self._changed = (intent, view), time.monotonic()
        if self._work and not self._work.done():
            return False
        if self._worked_on == self._network:
            return True
        if time.monotonic() > self._changed + SETTLE_S:
            self._worked_on = self._network
            self._work = asyncio.create_task(asyncio.to_thread(operational.exposure, intent, view))
        return False


class StateFeed:
    """Lives in the server's event loop, and calls the controller from a worker thread."""

    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._plan: DrawnPlan | None = None
        self._news = News(after=0)
        self._latest: Snapshot | None = None
        self._published = asyncio.Event()
        self._pump: asyncio.Task[None] | None = None
        self._asked = 0.0

    async def after(self, version: str, wait: float) -> Snapshot | None:
        """The latest snapshot, if any, once it is another than `version` or `wait` is over."""
        self._asked = time.monotonic()
        if self._pump is None or self._pump.done():
            self._pump = asyncio.create_task(self._run())
        if self._latest is None or self._latest.version == version:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._published.wait(), wait)
        return self._latest

    async def _run(self) -> None:
        shown, exposure = None, _Exposure()
        try:
            while time.monotonic() < self._asked + IDLE_S:
                moment = self._controller.moment()
                known = exposure.is_known(moment.intent, moment.view)
                if (moment, known) != shown:
                    if snapshot := await asyncio.to_thread(self._take, exposure=known):
                        self._publish(snapshot)
                    shown = (moment, known) if snapshot else None
                    await asyncio.sleep(REST_S)
                await asyncio.sleep(TICK_S)
        except Exception:
            log.exception("the live map cannot tell the state")
        finally:
            self._publish(None)  # No stale state is ever served as the present one.

    def _publish(self, snapshot: Snapshot | None) -> None:
        self._latest = snapshot
        self._published.set()
        self._published = asyncio.Event()

    def _take(self, *, exposure: bool) -> Snapshot | None:
        """`None` if the plan changed meanwhile."""
        controller, taken = self._controller, time.monotonic()
        intent, view, *_ = controller.moment()
        status = controller.observer.status(exposure=exposure)
        if controller.moment().intent is not intent:
            return None
        if self._plan is None or self._plan.intent is not intent:
            self._plan = DrawnPlan(intent)
        news = self._news
        while events := controller.events(max(news.last, status.last_event - _EVENTS_READ)):
            news.add(events)
        version = secrets.token_hex(8)
        more = {"version": version, "exposureKnown": exposure, "events": news.document()}
        return Snapshot(version, self._plan, encoded(self._plan.state(status, view) | more), taken)
