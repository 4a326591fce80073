"""Calls to the fabric's process: a line of JSON each way, over a Unix socket."""

import json
import socket
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from cfp_controller.model.errors import CfpError
from cfp_controller.model.table import Client, Port, channel_of

_TIMEOUT_S = 120.0
_to_json = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


def encode(message: object) -> bytes:
    return _to_json(message).encode() + b"\n"


def port_from(fields: Sequence[Any]) -> Port:
    """Ports are named tuples, so JSON carries them as lists."""
    return Client(*fields) if len(fields) == 1 else channel_of(*fields)


class Caller:
    """The calling end. Threads may share it."""

    def __init__(self, path: str) -> None:
        self._socket = socket.socket(socket.AF_UNIX)
        self._socket.settimeout(_TIMEOUT_S)
        try:
            self._socket.connect(path)
        except OSError as error:
            self._socket.close()
            raise CfpError(f"cannot reach the fabric at {path}: {error.strerror or error}") from None
        self._replies = self._socket.makefile("rb")
        self._lock = threading.Lock()
        self._calls = 0

    def call(self, method: str, *arguments: object) -> Any:
        with self._lock:
            self._calls += 1
            try:
                self._socket.sendall(encode([self._calls, method, arguments]))
                number = None
                while number != self._calls:  # Skips the reply to a call that Ctrl-C interrupted.
                    number, error, result = json.loads(self._replies.readline())
            except (OSError, ValueError):
                raise CfpError("the fabric has stopped") from None
        if error:
            raise CfpError(error)
        return result

    def next_notice(self) -> Any:
        """Wait for what the fabric sends unasked; `None` once the line is closed."""
        try:
            self._socket.settimeout(None)
            return json.loads(self._replies.readline())
        except (OSError, ValueError):
            return None

    def close(self) -> None:
        with self._socket, self._replies, suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
