"""Channels and servers, with the limits that both APIs share."""

import errno
import logging
import socket
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any, Self
from urllib.parse import quote, unquote

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from cfp_controller.model.errors import CfpError, InputError
from cfp_controller.rpc.security import Role, Tls, check_plaintext, holder
from cfp_controller.service.config import split_address

MAX_MESSAGE_BYTES = 64 * 2**20
MAX_STREAMS = 32
STREAM_LIFETIME_S = 3600.0
_MAX_CALLS = 2 * MAX_STREAMS
_MAX_DETAILS = 1500  # Characters. gRPC drops a status whose metadata is too large.
_ACTIVE_TRAILER = "cfp-active"

_OPTIONS = [
    ("grpc.max_send_message_length", MAX_MESSAGE_BYTES),
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    # Pings find a peer that hangs or has vanished, which would leave a quiet stream open for ever.
    ("grpc.keepalive_time_ms", 10_000),
    ("grpc.keepalive_timeout_ms", 20_000),
    ("grpc.http2.ping_timeout_ms", 20_000),
    ("grpc.http2.max_pings_without_data", 0),
]
_CHANNEL_OPTIONS = [
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.enable_http_proxy", 0),
]
_SERVER_OPTIONS = [
    ("grpc.so_reuseport", 0),  # A second server on the port must fail, and not take half the calls.
    ("grpc.http2.min_ping_interval_without_data_ms", 5000),
]

log = logging.getLogger("cfp.rpc")


def check_time_limit(seconds: float) -> None:
    """For planning within a call, which holds a thread as a stream does."""
    if not 0 < seconds <= STREAM_LIFETIME_S:
        cause = f"must be above 0 and at most {STREAM_LIFETIME_S:g} s, not {seconds:g}"
        raise InputError(cause, place="--time-limit")


class FencedError(CfpError):
    """The agent obeys another controller."""


class CallError(CfpError):
    """A call was refused, or got no answer."""

    def __init__(self, message: str, code: grpc.StatusCode) -> None:
        super().__init__(message)
        self.code = code


class NotActiveError(CallError):
    """This controller is not the active one, and has done nothing. `active` is its address, if known."""

    def __init__(self, message: str, active: str = "") -> None:
        super().__init__(message, grpc.StatusCode.FAILED_PRECONDITION)
        self.active = active


class RpcClient:
    """A channel to one server, whose certificate must carry `name`."""

    def __init__(self, address: str, name: str, tls: Tls | None, allow_plaintext: bool) -> None:
        self.address, self._tls = address, tls
        split_address(address)
        options: list[tuple[str, Any]] = [*_OPTIONS, *_CHANNEL_OPTIONS]
        if tls:
            credentials = grpc.ssl_channel_credentials(tls.ca, tls.key, tls.certificate)
            options.append(("grpc.ssl_target_name_override", name))
            self._channel = grpc.secure_channel(f"dns:///{address}", credentials, options)
        else:
            check_plaintext(address, allow_plaintext)
            self._channel = grpc.insecure_channel(f"dns:///{address}", options)

    def close(self) -> None:
        self._channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def errors(self, peer: str) -> Iterator[None]:
        try:
            yield
        except grpc.RpcError as error:
            code, details = error.code(), error.details() or ""
            trailers: Any = error.trailing_metadata() or ()
            if (active := dict(trailers).get(_ACTIVE_TRAILER)) is not None:
                raise NotActiveError(details, unquote(active)) from None
            if code is grpc.StatusCode.UNAVAILABLE:
                cause = details.rpartition("last error: ")[2].removeprefix("UNKNOWN: ")
                if cause.endswith("Connection refused"):
                    cause = "connection refused. Is it running?"
                elif self._tls and self._tls.expiry < datetime.now(UTC):
                    cause = f"our own certificate expired on {self._tls.expiry:%Y-%m-%d %H:%M} UTC"
                details = f"cannot reach {peer} at {self.address}: {cause}"
            elif code is grpc.StatusCode.DEADLINE_EXCEEDED:
                details = f"{peer} at {self.address} did not answer in time"
            raise CallError(details, code) from None


class Gate:
    """Admits calls by role, and turns our errors into statuses."""

    def __init__(self, secure: bool) -> None:
        self.closing = False
        self._secure = secure
        self._streams = threading.BoundedSemaphore(MAX_STREAMS)

    @contextmanager
    def call(self, context: grpc.ServicerContext, *roles: Role) -> Iterator[str]:
        """Yields the caller's name. Without TLS anyone may do anything, and has none."""
        names = [_text(name) for name in context.auth_context().get("peer_dns", ())]
        caller = holder(names, roles) if self._secure else ""
        if caller is None:
            log.warning("call denied", extra={"peer": context.peer(), "names": names})
            details = f"this call needs a certificate with the role {' or '.join(roles)}"
            context.abort(grpc.StatusCode.PERMISSION_DENIED, details)
        try:
            yield caller
        except CfpError as error:
            if isinstance(error, NotActiveError):
                context.set_trailing_metadata(((_ACTIVE_TRAILER, quote(error.active, safe=":[]")),))
            context.abort(_code(error), str(error).encode()[:_MAX_DETAILS].decode(errors="ignore"))

    @contextmanager
    def stream(self, context: grpc.ServicerContext) -> Iterator[Callable[[], bool]]:
        """Yields whether to go on. A stream holds a thread, so their number is limited."""
        if not self._streams.acquire(blocking=False):
            context.abort(grpc.StatusCode.RESOURCE_EXHAUSTED, f"{MAX_STREAMS} streams are open already")
        end = time.monotonic() + STREAM_LIFETIME_S
        try:
            yield lambda: context.is_active() and not self.closing and time.monotonic() < end
        finally:
            self._streams.release()


def _text(name: object) -> str:
    return name.decode(errors="replace") if isinstance(name, bytes) else ""


def _code(error: CfpError) -> grpc.StatusCode:
    if isinstance(error, CallError):
        return error.code
    if isinstance(error, FencedError):
        return grpc.StatusCode.PERMISSION_DENIED
    if isinstance(error, InputError):
        return grpc.StatusCode.INVALID_ARGUMENT
    return grpc.StatusCode.FAILED_PRECONDITION


class Server:
    """One service, with health and reflection. It takes its port at once, and answers after `start`."""

    def __init__(self, service: str, address: str, tls: Tls | None, allow_plaintext: bool) -> None:
        if not tls:
            check_plaintext(address, allow_plaintext)
        self.gate = Gate(secure=tls is not None)
        self.grpc = grpc.server(
            ThreadPoolExecutor(_MAX_CALLS),
            options=[*_OPTIONS, *_SERVER_OPTIONS],
            maximum_concurrent_rpcs=4 * _MAX_CALLS,
        )
        self._service = service
        self._health = health.HealthServicer()
        health_pb2_grpc.add_HealthServicer_to_server(self._health, self.grpc)
        reflection.enable_server_reflection(
            (service, health.SERVICE_NAME, reflection.SERVICE_NAME), self.grpc
        )
        try:
            if tls:
                credentials = grpc.ssl_server_credentials([(tls.key, tls.certificate)], tls.ca, True)
                port = self.grpc.add_secure_port(address, credentials)
            else:
                port = self.grpc.add_insecure_port(address)
        except RuntimeError:
            raise listening_error(address) from None
        self.address = f"{address.rpartition(':')[0]}:{port}"
        self.set_serving(True)

    def set_serving(self, serving: bool) -> None:
        answer = health_pb2.HealthCheckResponse
        for name in ("", self._service):
            self._health.set(name, answer.SERVING if serving else answer.NOT_SERVING)

    def start(self) -> None:
        self.grpc.start()

    def stop(self, grace: float | None = None) -> None:
        """Streams are ended, and other calls have `grace` seconds to deliver their answers."""
        self.gate.closing = True
        self.grpc.stop(grace).wait()


def listening_error(address: str, place: str | None = None) -> CfpError:
    """Why we cannot listen. An address that is not up yet is no bad input: a later start may succeed."""
    cause = "it is in use"
    try:
        family, kind, _, _, own = socket.getaddrinfo(*split_address(address), type=socket.SOCK_STREAM)[0]
        with socket.socket(family, kind) as probe:
            probe.bind(own)
    except OSError as error:
        if isinstance(error, socket.gaierror) or error.errno == errno.EADDRNOTAVAIL:
            return CfpError(f"cannot listen on {address}: it is not of this machine, or not up yet")
        if error.errno != errno.EADDRINUSE:
            cause = str(error.strerror).lower()
    return InputError(f"cannot listen on {address}: {cause}", place=place)
