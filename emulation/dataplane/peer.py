"""The answering end of a `wire.Caller`. It never waits for a caller, who may be stopped."""

import json
import socket
from collections.abc import Callable
from typing import Any

from cfp_controller.model.errors import CfpError
from emulation.dataplane.loop import Callback, Loop
from emulation.wire import encode

_RETRY_S = 0.002


class Peer:
    """A subclass names in `calls` the methods that may be called."""

    calls: tuple[str, ...]

    def __init__(self, loop: Loop, connection: socket.socket) -> None:
        self.loop = loop
        self._socket = connection
        self._received = self._unsent = b""
        connection.setblocking(False)
        loop.watch(connection, self._receive)

    def schedule(self, method: str, answer: Callback) -> None:
        """Decide when a call is carried out."""
        self.loop.settled(answer)

    def closed(self) -> None:
        """The caller has gone."""

    def send(self, message: object) -> None:
        backlog = self._unsent
        self._unsent += encode(message)
        if not backlog:
            self._flush()

    def _flush(self) -> None:
        try:
            self._unsent = self._unsent[self._socket.send(self._unsent) :]
        except OSError as error:
            if not isinstance(error, BlockingIOError):
                self._unsent = b""
        if self._unsent:
            self.loop.later(_RETRY_S, self._flush)

    def _receive(self) -> None:
        try:
            data = self._socket.recv(1 << 18)
        except ConnectionError:
            data = b""
        if not data:
            self.loop.forget(self._socket)
            self._socket.close()
            return self.closed()
        *lines, self._received = (self._received + data).split(b"\n")
        for line in lines:
            self._take(*json.loads(line))

    def _take(self, number: int, method: str, arguments: list[Any]) -> None:
        def answer() -> None:
            try:
                if method not in self.calls:
                    raise CfpError(f"the fabric has no call {method!r}")
                self.send([number, None, getattr(self, method)(*arguments)])
            except (CfpError, OSError) as error:
                self.send([number, str(error), None])

        self.schedule(method, answer)


def listen(loop: Loop, path: str, accept: Callable[[socket.socket], Peer]) -> None:
    listener = socket.socket(socket.AF_UNIX)
    listener.bind(path)
    listener.listen()
    loop.watch(listener, lambda: accept(listener.accept()[0]))
