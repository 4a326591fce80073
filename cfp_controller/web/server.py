"""The controller's HTTP server, at `[controller] http`."""

import ssl
from collections.abc import Callable
from contextlib import AbstractContextManager
from pkgutil import resolve_name

from aiohttp import web

from cfp_controller.control.serving.extensions import Endpoint, Extension
from cfp_controller.web.access import ENDPOINT
from cfp_controller.web.hosting import hosting

Mount = Callable[[web.Application, Endpoint], None]
"""Adds routes to the server. Each handler admits its callers with `access.caller`."""

MOUNTS: tuple[str, ...] = (
    # Each `Mount` as MODULE:FUNCTION, since it may belong to a layer above this one.
    "cfp_controller.web.live:mount",
    "cfp_controller.tapi.server:mount",
)
_PLACE = "controller.http"


def serving(endpoint: Endpoint) -> AbstractContextManager[str]:
    def mount_all(app: web.Application) -> None:
        app[ENDPOINT] = endpoint
        for name in MOUNTS:
            mount: Mount = resolve_name(name)
            mount(app, endpoint)

    return hosting(mount_all, endpoint.address, endpoint.tls, _PLACE)


def redirecting(
    address: str, tls: ssl.SSLContext | None, active: Callable[[], str]
) -> AbstractContextManager[str]:
    """A standby's server. A 307 has the client repeat its request as it was, with its method and body."""

    async def answer(request: web.Request) -> web.Response:
        if there := active():
            location = f"{request.scheme}://{there}{request.rel_url.raw_path_qs}"
            text = f"this controller is a standby: the active one is at {location}\n"
            return web.Response(status=307, headers={"Location": location}, text=text)
        text = "this controller is a standby, and knows of no active one that serves HTTP\n"
        return web.Response(status=503, headers={"Retry-After": "1"}, text=text)

    def mount(app: web.Application) -> None:
        app.router.add_route("*", r"/{path:[\s\S]*}", answer)

    for name in MOUNTS:  # Imported now, so that a takeover does not wait for that.
        resolve_name(name)
    return hosting(mount, address, tls, _PLACE)


SERVER = Extension(serving, redirecting)
