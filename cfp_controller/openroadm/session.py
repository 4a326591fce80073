"""One NETCONF session over SSH, with a checked host key and a time limit on everything."""

import logging
import queue
import socket
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from contextlib import contextmanager, suppress
from typing import Any

import paramiko
from lxml import etree
from netconf_client import rpc
from netconf_client.error import RpcError
from netconf_client.session import Session as NetconfSession

from cfp_controller.model.errors import CfpError
from cfp_controller.model.text import printable
from cfp_controller.openroadm.settings import Settings

Element = Any
"""An XML element of lxml, which has no types."""

_CAPABILITY = "urn:ietf:params:netconf:capability:"
_READ_BYTES = 2**16

_ASK_AGAIN_S = 0.1

# paramiko logs a traceback for each failed attempt, whose cause the agent reports in any case.
_SSH_LOG = logging.getLogger("cfp.openroadm.ssh")
_SSH_LOG.setLevel(logging.CRITICAL)


class RefusedError(CfpError):
    """The device answered with an error. The session goes on."""


class Session:
    """Safe for several threads, though only one may edit. Any failure but a refusal ends it."""

    def __init__(self, settings: Settings, on_end: Callable[[], None] = lambda: None) -> None:
        self.ended = ""
        """Why the session is over; empty while it lasts."""
        self._peer = f"{settings.host} port {settings.port}"
        self._timeout_s = settings.timeout_s
        self._on_end = on_end
        self._calling = threading.Lock()
        self._ssh = paramiko.SSHClient()
        self._netconf: Any = None
        try:
            self._socket = socket.create_connection((settings.host, settings.port), settings.timeout_s)
        except (OSError, UnicodeError) as error:
            raise CfpError(f"cannot reach {self._peer}: {error}") from None
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with self._limited(self._timeout_s):
            self._log_in(settings)
            channel = self._ssh.get_transport().open_session()
            channel.invoke_subsystem("netconf")
            self._netconf = NetconfSession(_Pipe(channel, self._hung_up))
            await_first_reply(self._netconf)

    def get(self, subtrees: str, *, config_only: bool = False) -> Element:
        """The reply that holds these subtrees."""
        chosen = f'<filter type="subtree">{subtrees}</filter>'
        return self._call(rpc.get_config(filter=chosen) if config_only else rpc.get(filter=chosen))

    def edit(self, content: Element, timeout_s: float | None = None) -> None:
        """Change the running configuration: directly where the device allows it, which is quicker."""
        config = f"<config>{etree.tostring(content, encoding='unicode')}</config>"
        on_error = "rollback-on-error" if self._has("rollback-on-error") else None
        if self._has("writable-running"):
            self._call(rpc.edit_config(config, "running", error_option=on_error), timeout_s)
            return
        # The lock is refused while the candidate holds another's changes, which we must not commit.
        self._call(rpc.lock("candidate"))
        try:
            self._call(rpc.edit_config(config, "candidate", error_option=on_error), timeout_s)
            self._call(rpc.commit(), timeout_s)
        except RefusedError:
            self._call(rpc.discard_changes())
            raise
        finally:
            self._call(rpc.unlock("candidate"))

    def subscribe(self) -> None:
        try:
            self._call(rpc.create_subscription("OPENROADM"))
        except RefusedError:
            self._call(rpc.create_subscription("NETCONF"))

    def notifications(self, wait_s: float) -> list[Element]:
        """All that have arrived, after waiting this long for the first."""
        found = []
        with suppress(queue.Empty):
            found.append(self._netconf.notifications.get(timeout=max(wait_s, 0)))
            while True:
                found.append(self._netconf.notifications.get_nowait())
        if self.ended and not any(found):
            raise CfpError(self.ended)
        return [message[1] for message in found if message]

    def wake(self) -> None:
        """End the wait in `notifications`."""
        self._netconf.notifications.put(None)

    def close(self, why: str = "the session is closed") -> None:
        if self.ended:
            return
        self.ended = why
        with suppress(OSError):  # First, since it frees any thread that is stuck on the socket.
            self._socket.shutdown(socket.SHUT_RDWR)
        if self._netconf:
            self._netconf.close()
            self.wake()
        self._ssh.close()
        self._socket.close()
        self._on_end()

    def _hung_up(self) -> None:
        self.close(f"{self._peer} has closed the session")

    def _log_in(self, settings: Settings) -> None:
        """netconf-client's own `connect_ssh` does not check the host key that it is given."""
        self._ssh.set_log_channel(_SSH_LOG.name)
        self._ssh.load_system_host_keys(str(settings.known_hosts))
        self._ssh.set_missing_host_key_policy(paramiko.RejectPolicy())
        password = settings.password_file and settings.password_file.read_text("utf-8").rstrip("\r\n")
        self._ssh.connect(
            settings.host,
            settings.port,
            settings.username,
            password,
            key_filename=settings.key_file and str(settings.key_file),
            sock=self._socket,
            allow_agent=False,
            look_for_keys=False,
        )

    def _has(self, capability: str) -> bool:
        return any(
            found.strip().startswith(f"{_CAPABILITY}{capability}:")
            for found in self._netconf.server_capabilities
        )

    def _call(self, request: bytes, timeout_s: float | None = None) -> Element:
        """A device answers in order, so a call's time starts only when the one before it is answered."""
        timeout_s = timeout_s or self._timeout_s
        with self._calling:
            if self.ended:
                raise CfpError(self.ended)
            with self._limited(timeout_s):
                return self._netconf.send_rpc(request).result(timeout_s)[1]

    @contextmanager
    def _limited(self, timeout_s: float) -> Iterator[None]:
        """Closing the socket is the one way to end every kind of wait in the libraries."""
        late = f"{self._peer} did not answer within {timeout_s:g} s"
        watchdog = threading.Timer(timeout_s, self.close, [late])
        watchdog.daemon = True
        watchdog.start()
        try:
            yield
        except RpcError as error:
            parts = (error.reply_ele.findtext(f".//{{*}}error-{part}") for part in ("message", "tag", "path"))
            raise RefusedError(printable(f"{self._peer} refuses: {', '.join(filter(None, parts))}")) from None
        except Exception as error:
            self.close(late if isinstance(error, TimeoutError) else f"{self._peer}: {_cause(error)}")
            raise CfpError(self.ended) from None
        finally:
            watchdog.cancel()


def await_first_reply(netconf: Any) -> None:
    """Ask for nothing, again and again, until the device has answered. Closing the session ends the wait.

    A request that netconfd reads in one piece with our hello lies in its queue until more input wakes it.
    A hello is not acknowledged, so nothing tells when it would be safe to send the first request.
    """
    patience_s = _ASK_AGAIN_S
    while not wait([netconf.send_rpc(rpc.get_config(filter='<filter type="subtree"/>'))], patience_s).done:
        patience_s *= 2


def _cause(error: Exception) -> str:
    if isinstance(error, paramiko.BadHostKeyException):
        return f"its host key {error.key.fingerprint} is not the one in known_hosts"
    if isinstance(error, paramiko.AuthenticationException):
        return "it refuses the username, password or key"
    return str(error) or f"the session broke off ({type(error).__name__})"


class _Pipe:
    """An SSH channel as netconf-client takes it. The library itself tells nobody when the peer hangs up."""

    def __init__(self, channel: Any, hung_up: Callable[[], None]) -> None:
        self.sendall, self.close = channel.sendall, channel.close
        self._channel, self._hung_up = channel, hung_up

    def recv(self, _: int) -> bytes:
        data: bytes = self._channel.recv(_READ_BYTES)
        if not data:
            self._hung_up()
        return data
