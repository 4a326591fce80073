"""Who may ask what over HTTP: the roles of mutual TLS, and a guard against other sites' pages."""

import logging
from contextlib import suppress

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware
from yarl import URL

from cfp_controller.control.serving.extensions import Endpoint
from cfp_controller.model.errors import InputError
from cfp_controller.rpc.security import Role, is_loopback

ENDPOINT = web.AppKey("endpoint", Endpoint)
READERS: tuple[Role, ...] = ("reader", "admin")

log = logging.getLogger("cfp.http")


def caller(request: web.Request, *roles: Role) -> str:
    """The caller's name, which is empty without TLS. Raises 403 unless it has one of the roles."""
    name = request.config_dict[ENDPOINT].caller(request.get_extra_info("peercert"), *roles)
    if name is None:
        log.warning("request denied", extra={"peer": request.remote, "path": request.path})
        raise web.HTTPForbidden(text=f"this request needs a certificate with the role {' or '.join(roles)}")
    return name


def guard(*, loopback_only: bool) -> Middleware:
    """Refuses what a page of another site makes the operator's browser send.

    Such a page names itself in `Origin`, unless it has pointed its own DNS name at 127.0.0.1
    (DNS rebinding), and then `Host` gives it away. Any port will do there, so that a tunnel works.
    """

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "")
        if loopback_only and not _names_loopback(host):
            raise web.HTTPForbidden(text="this server answers only to localhost or a loopback address")
        origin = request.headers.get("Origin")
        if origin is not None and origin.lower() != f"{request.scheme}://{host}".lower():
            raise web.HTTPForbidden(text="this server takes no requests from the pages of other sites")
        return await handler(request)

    return check


def _names_loopback(host: str) -> bool:
    with suppress(ValueError, InputError):
        url = URL.build(scheme="http", authority=host)
        return url.user is None and is_loopback(f"{url.host_subcomponent}:{url.port}")
    return False
