"""The notification stream, as server-sent events (RFC 8040, section 6)."""

import asyncio
import logging
import math
import time
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime

from aiohttp import web

from cfp_controller.tapi.errors import RestconfError, conflict
from cfp_controller.tapi.feed import Cursor, NotificationFeed
from cfp_controller.tapi.messages import parameters, require_accepted

MAX_STREAMS = 64
POLL_S = 0.05
"""Looking at a counter costs less than a waiting thread for each subscriber."""
KEEP_ALIVE_S = 15.0
STALLED_S = 60.0
"""A subscriber that takes nothing for this long is dropped. It can resume."""
_EVENT_STREAM = "text/event-stream"

log = logging.getLogger("cfp.tapi")


class Streams:
    def __init__(self, feed: NotificationFeed) -> None:
        self._feed = feed
        self._open = 0
        self._reading = asyncio.Lock()
        """Subscribers take turns, so that they hold one thread and share the plans that it has read."""
        self.closing = False

    async def serve(self, request: web.Request) -> web.StreamResponse:
        require_accepted(request, _EVENT_STREAM)
        query = parameters(request, "start-time", "stop-time")
        start_ms, stop_ms = _window(query)
        if stream_id := request.headers.get("Last-Event-ID"):
            cursor = await asyncio.to_thread(self._feed.after, stream_id)
        else:
            cursor = await asyncio.to_thread(self._feed.oldest) if query else self._feed.now()
        if self._open >= MAX_STREAMS:
            raise conflict("resource-denied", f"{MAX_STREAMS} streams are open, which is the limit")
        response = web.StreamResponse(headers={"Content-Type": _EVENT_STREAM})
        if request.method == "HEAD":
            return response
        self._open += 1
        try:
            # Once begun, a stream can only end. A subscriber that has fallen behind learns so on resuming.
            with suppress(ConnectionError, TimeoutError, RestconfError):
                await response.prepare(request)
                await self._send(response, cursor, start_ms, stop_ms)
        except Exception:
            log.exception("a notification stream failed")
        finally:
            self._open -= 1
        return response

    async def _send(
        self, response: web.StreamResponse, cursor: Cursor, start_ms: float, stop_ms: float
    ) -> None:
        quiet_until = 0.0
        while not self.closing:
            over, data = time.time() * 1000 > stop_ms, b""
            if self._feed.now().event > cursor.event:
                async with self._reading:
                    cursor, data = await asyncio.to_thread(self._feed.read, cursor, start_ms, stop_ms)
            elif over:
                return
            else:
                await asyncio.sleep(POLL_S)
            if data or time.monotonic() > quiet_until:
                await asyncio.wait_for(response.write(data or b": alive\n\n"), STALLED_S)
                quiet_until = time.monotonic() + KEEP_ALIVE_S


def _window(query: Mapping[str, str]) -> tuple[float, float]:
    start_ms, stop_ms = _time_ms(query, "start-time", -math.inf), _time_ms(query, "stop-time", math.inf)
    if start_ms > time.time() * 1000:
        raise RestconfError(400, "invalid-value", "start-time is in the future")
    if "stop-time" in query and not -math.inf < start_ms < stop_ms:
        raise RestconfError(400, "invalid-value", "stop-time needs an earlier start-time")
    return start_ms, stop_ms


def _time_ms(query: Mapping[str, str], name: str, default: float) -> float:
    if name not in query:
        return default
    with suppress(ValueError):
        # In a query, the plus of a time zone reads as a space.
        if (moment := datetime.fromisoformat(query[name].replace(" ", "+"))).tzinfo:
            return round(moment.timestamp() * 1000, 2)
    raise RestconfError(
        400, "invalid-value", f"{name} must be a time with its zone, such as 2026-01-31T12:00:00Z"
    )
