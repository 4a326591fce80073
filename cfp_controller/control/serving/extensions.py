"""Where a further server, such as the one for HTTP, plugs into the controller's process."""

import ssl
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from functools import partial
from pkgutil import resolve_name
from typing import Any, NamedTuple

from cfp_controller.control.controller import Controller
from cfp_controller.control.seat import Seat
from cfp_controller.rpc.security import Role, check_plaintext, holder, server_context
from cfp_controller.service.config import Config

SERVERS = {"http": "cfp_controller.web.server:SERVER"}
"""For each key of `[controller]` that holds an address, the `Extension` to run there, as MODULE:NAME.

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


class Extension(NamedTuple):
    """A server, as the active controller runs it and as a standby does.

    Either serves within its context, which yields the HOST:PORT taken and waits for no client at its end.
    """

    serve: Callable[[Endpoint], AbstractContextManager[str]]
    redirect: Callable[[str, ssl.SSLContext | None, Callable[[], str]], AbstractContextManager[str]]
    """For a standby. Takes the address, TLS, and a function that gives the active one's address, if any."""


class ExtensionServers:
    """The configured servers, which keep their addresses as the process becomes active or a standby."""

    def __init__(self, config: Config, seat: Seat) -> None:
        self._config, self._seat, self._tls = config, seat, server_context(config)
        self.addresses: dict[str, str] = {k: a for k in SERVERS if (a := getattr(config.controller, k))}
        if not config.ca:
            for address in self.addresses.values():
                check_plaintext(address, config.allow_plaintext)
        self._running = ExitStack()

    def serve(self, controller: Controller | None) -> None:
        """Start them anew, for this controller or else for a standby."""
        self.close()
        for key, address in self.addresses.items():
            extension: Extension = resolve_name(SERVERS[key])
            if controller:
                server = extension.serve(Endpoint(controller, self._config, address, self._tls))
            else:
                server = extension.redirect(address, self._tls, partial(self._seat.active_address, key))
            self.addresses[key] = self._running.enter_context(server)

    def close(self) -> None:
        self._running.close()
