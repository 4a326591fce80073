"""The live map's routes. They only read: nothing here can change the network."""

import asyncio
import time

from aiohttp import web

from cfp_controller.control.serving.extensions import Endpoint
from cfp_controller.web.access import READERS, caller
from cfp_controller.web.feed import Snapshot, StateFeed

HEARTBEAT_S = 5.0
"""An answer comes at least this often, so that the page can tell a quiet network from a dead controller."""
_FIRST_LOOK_S = 60.0


def mount(app: web.Application, endpoint: Endpoint) -> None:
    feed = StateFeed(endpoint.controller)

    async def latest(request: web.Request, after: str = "") -> Snapshot:
        caller(request, *READERS)
        if snapshot := await feed.after(after, HEARTBEAT_S if after else _FIRST_LOOK_S):
            return snapshot
        raise web.HTTPServiceUnavailable(text="the controller cannot tell the state now; its log says why")

    async def page(request: web.Request) -> web.Response:
        drawn = (await latest(request)).plan
        body = await asyncio.to_thread(lambda: drawn.page)
        return web.Response(body=body, content_type="text/html", charset="utf-8")

    async def plan(request: web.Request) -> web.Response:
        return web.Response(body=(await latest(request)).plan.document, content_type="application/json")

    async def state(request: web.Request) -> web.Response:
        snapshot = await latest(request, after := request.query.get("after", ""))
        if snapshot.version == after:
            return web.Response(status=204)
        age = {"Age": str(int(time.monotonic() - snapshot.taken))}
        return web.Response(body=snapshot.state, content_type="application/json", headers=age)

    app.add_routes([web.get("/", page), web.get("/live/plan", plan), web.get("/live/state", state)])
