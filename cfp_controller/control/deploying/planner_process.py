"""The planner, in a process of its own, so that neither its crash nor its memory is the controller's."""

import json
import subprocess
import sys
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from cfp_controller.model import errors
from cfp_controller.model.errors import CfpError

COMMAND = (sys.executable, "-P", "-m", "cfp_controller.planner.worker")
DEADLINE_S = 90.0
"""A worker that takes this much longer than it was given hangs, even allowing for a first compilation."""


class Amendment(NamedTuple):
    """The text of the changed plan, and the ids of the lightpaths concerned."""

    plan: str
    added: list[str]
    removed: list[str]
    moved: list[str]
    unprotected: list[str]


class PlannerProcess:
    """One request at a time. A worker that has died is replaced at the next one."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._lock, self._asking = threading.Lock(), threading.Lock()
        self._closed = False

    def start(self) -> "subprocess.Popen[bytes]":
        """Have a worker running. Done early, this takes its imports out of the first request."""
        with self._lock:
            if self._closed:
                raise CfpError("the controller is stopping")
            if self._process is None or self._process.poll() is not None:
                self._discard()
                try:
                    # In a group of its own, Ctrl-C leaves it to finish the request that we are waiting for.
                    self._process = subprocess.Popen(
                        COMMAND, stdin=subprocess.PIPE, stdout=subprocess.PIPE, process_group=0
                    )
                except OSError as error:
                    raise CfpError(f"cannot start the planner: {error.strerror}") from None
            return self._process

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._discard()

    def amend(self, request: Mapping[str, Any], time_limit: float | None = None) -> Amendment:
        """Raises the planner's own error where it says no. Without a `time_limit` it takes its own."""
        request, patience_s = {**request, "time_limit": time_limit}, DEADLINE_S + (time_limit or 0)
        with self._asking:
            try:
                reply = self._exchange(request, patience_s)
            except _Crash:  # It may have been killed while idle. Planning changes nothing, so we ask again.
                reply = self._exchange(request, patience_s)
        if error := reply.get("error"):
            kind = getattr(errors, error["kind"], CfpError)
            raise kind(error["message"])
        return Amendment(reply["plan"], *(reply.get(key, []) for key in Amendment._fields[1:]))

    def _exchange(self, request: Mapping[str, Any], patience_s: float) -> dict[str, Any]:
        process = self.start()
        assert process.stdin and process.stdout
        deadline = time.monotonic() + patience_s
        watchdog = threading.Timer(patience_s, process.kill)
        watchdog.daemon = True
        watchdog.start()
        try:
            process.stdin.write(json.dumps(request).encode() + b"\n")
            process.stdin.flush()
            return dict(json.loads(process.stdout.readline()))
        except (OSError, ValueError):
            with suppress(subprocess.TimeoutExpired):  # Its output closes a moment before it has ended.
                process.wait(1)
            process.kill()
            status = process.wait()
            if time.monotonic() >= deadline:
                raise CfpError(
                    f"the planner gave no answer in {patience_s:g} s, and nothing changed"
                ) from None
            how = f"on signal {-status}" if status < 0 else f"with status {status}"
            raise _Crash(f"the planner's process ended {how}, and nothing changed") from None
        finally:
            watchdog.cancel()

    def _discard(self) -> None:
        if process := self._process:
            self._process = None
            process.kill()
            with suppress(OSError), process:  # Closes its pipes, and waits for it.
                pass


class _Crash(CfpError):
    """The worker ended without an answer."""
