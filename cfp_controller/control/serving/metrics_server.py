"""Serve the metrics so that no client can hold up another, or the controller's stop.

prometheus_client's own server shakes hands in the thread that accepts, where one idle connection blocks it.
"""

import socket
import ssl
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from socketserver import ThreadingTCPServer
from typing import Any

from prometheus_client import CollectorRegistry, MetricsHandler

from cfp_controller.rpc.security import check_plaintext, is_loopback, server_context
from cfp_controller.rpc.transport import listening_error
from cfp_controller.service.config import Config, split_address

IDLE_S = 10.0


class _Server(ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True
    block_on_close = False
    request_queue_size = 64

    def __init__(self, address: str, registry: CollectorRegistry, tls: ssl.SSLContext | None) -> None:
        self.address_family, _, _, _, own = socket.getaddrinfo(*split_address(address))[0]
        self._tls = tls
        super().__init__(own, MetricsHandler.factory(registry))  # type: ignore[arg-type]

    def finish_request(self, request: Any, client_address: Any) -> None:
        """Runs in the connection's own thread."""
        request.settimeout(IDLE_S)
        with (
            suppress(OSError),
            self._tls.wrap_socket(request, server_side=True) if self._tls else request as peer,
        ):
            super().finish_request(peer, client_address)


@contextmanager
def serving_metrics(registry: CollectorRegistry, address: str, config: Config) -> Iterator[str]:
    """Yields the address taken. Beyond loopback it is HTTPS, for any certificate of the CA."""
    if (tls := None if is_loopback(address) else server_context(config)) is None:
        check_plaintext(address, config.allow_plaintext)
    try:
        server = _Server(address, registry, tls)
    except OSError:
        raise listening_error(address, "controller.metrics") from None
    with server:
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield f"{address.rpartition(':')[0]}:{server.server_address[1]}"
        finally:
            server.shutdown()
