"""The controller's HTTP server, at `[controller] http`."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from pkgutil import resolve_name

from aiohttp import web

from cfp_controller.control.serving.extensions import Endpoint
from cfp_controller.web.access import ENDPOINT
from cfp_controller.web.hosting import hosting

Mount = Callable[[web.Application, Endpoint], None]
"""Adds routes to the server. Each handler admits its callers with `access.caller`."""

MOUNTS: tuple[str, ...] = (
    # Each `Mount` as MODULE:FUNCTION, since it may belong to a layer above this one.
    "cfp_controller.web.live:mount",
    "cfp_controller.tapi.server:mount",
)


def serving(endpoint: Endpoint) -> AbstractContextManager[str]:
    def mount_all(app: web.Application) -> None:
        app[ENDPOINT] = endpoint
        for name in MOUNTS:
            mount: Mount = resolve_name(name)
            mount(app, endpoint)

    return hosting(mount_all, endpoint.address, endpoint.tls, "controller.http")
