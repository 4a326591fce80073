"""Where a further server, such as the one for HTTP, plugs into the controller's process."""

import ssl
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from cfp_controller.control.controller import Controller
from cfp_controller.rpc.security import Role, check_plaintext, holder
from cfp_controller.service.config import Config

SERVERS = {"http": "cfp_controller.web.server:serving"}
"""For each key of `[controller]` that holds an address, the `Serve` to run there, as MODULE:FUNCTION.

They are given by name because they belong to a layer above this one, and are imported only when asked for.
"""


@dataclass(frozen=True)
class Endpoint:
    """What a server is given. It should report a failure to bind with `rpc.transport.listening_error`."""

    controller: Controller
    config: Config
    address: str
    tls: ssl.SSLContext | None
    """Demands a client certificate of the CA. `None` where the configuration has no TLS."""

    def caller(self, peer_certificate: Mapping[str, Any] | None, *roles: Role) -> str | None:
        """The name that grants one of the roles, given `SSLSocket.getpeercert()`; else `None`.

        Without TLS anyone may do anything, and has the empty name.
        """
        if self.tls is None:
            return ""
        names: Iterable[tuple[str, str]] = (peer_certificate or {}).get("subjectAltName", ())
        return holder((name for kind, name in names if kind == "DNS"), roles)


Serve = Callable[[Endpoint], AbstractContextManager[str]]
"""Serves within its context, which yields the HOST:PORT taken. Leaving it must not wait for clients."""


def serving(key: str, address: str, controller: Controller, config: Config) -> AbstractContextManager[str]:
    if not config.ca:
        check_plaintext(address, config.allow_plaintext)
    module, _, function = SERVERS[key].partition(":")
    serve: Serve = getattr(import_module(module), function)
    return serve(Endpoint(controller, config, address, server_context(config)))


def server_context(config: Config) -> ssl.SSLContext | None:
    """Mutual TLS with the controller's certificate, for servers other than gRPC's."""
    own = config.controller
    if not (config.ca and own.certificate):
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(own.certificate, own.key)
    context.load_verify_locations(config.ca)
    context.verify_mode = ssl.CERT_REQUIRED
    return context
