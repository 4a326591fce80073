"""An agent or a controller as a process that an experiment may kill, stop and restart."""

import json
import os
import signal
import subprocess
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from cfp_controller.model.errors import CfpError
from emulation.processes import Processes, last_words, python, wait_until

Settings = Mapping[str, Any]

_START_S = 120.0

_CONTROLLER_NICENESS = 10
"""A real controller has a machine of its own. Here its work on a cut would delay the nodes that switch.

One on etcd keeps its priority, since it has to renew its lease in time."""


def merged(base: Settings, changes: Settings) -> dict[str, Any]:
    result = dict(base)
    for key, value in changes.items():
        both = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        result[key] = merged(base[key], value) if both else value
    return result


class Service:
    """Its state folder and its address last over a restart."""

    def __init__(
        self, processes: Processes, folder: str, node: str | None, settings: Settings, log: Path | None = None
    ) -> None:
        """Launch the agent of `node`, or else a controller. `wait_ready` completes the start."""
        self.name = "the controller" if node is None else f"the agent of node {node}"
        self.address = "127.0.0.1:0"
        self.settings = settings
        self.folder = processes.folder / folder
        self.folder.mkdir()
        self.log = log or self.folder / "log"
        self.log.write_bytes(b"")
        self.announced: dict[str, Any] = {}
        """The line that it printed when it was ready, with the addresses on which it listens."""
        self.stopped = False
        self._processes, self._node = processes, node
        self._process = self._launch()

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def running(self) -> bool:
        """True of a stopped process too."""
        return self._process.poll() is None

    @property
    def on_etcd(self) -> bool:
        return bool(self.settings.get("controller", {}).get("etcd"))

    def kill(self) -> None:
        """As `kill -9` does."""
        self._process.kill()
        self._process.wait()
        self.stopped = False

    def terminate(self) -> None:
        """Send SIGTERM, as a service manager does. It does not wait: `running` tells when it has ended."""
        self._process.terminate()

    def stop(self) -> None:
        """Freeze it: its connections stay open, and nothing answers."""
        self._process.send_signal(signal.SIGSTOP)
        self.stopped = True

    def resume(self) -> None:
        self._process.send_signal(signal.SIGCONT)
        self.stopped = False

    def restart(self, *, wait: bool = True) -> None:
        """Kill it if it runs, start it again, and `wait` until it serves."""
        self.kill()
        self._process = self._launch()
        if wait:
            self.wait_ready()

    def wait_ready(self) -> None:
        wait_until(lambda: self._announcement() or not self.running, _START_S, pause=0.02)
        if not (announcement := self._announcement()):
            raise CfpError(f"{self.name} did not start: {last_words(self.log)}")
        self.announced = json.loads(announcement)
        self.address = self.announced["address"]
        if "http" in self.announced:  # A page that is open in a browser finds a restarted controller again.
            self.settings = merged(self.settings, {"controller": {"http": self.announced["http"]}})

    def _announcement(self) -> bytes:
        lines = (self.folder / "output").read_bytes().split(b"\n")[:-1]
        return next((line for line in lines if line.startswith(b'{"ready"')), b"")

    def _launch(self) -> "subprocess.Popen[bytes]":
        configuration = self.folder / "configuration.json"
        own = {"address": self.address}
        if self._node is None:
            command = python("cfp_controller.control", configuration)
            settings = merged(self.settings, {"controller": own})
        else:
            command = python("cfp_controller.agent", configuration, self._node)
            settings = merged(self.settings, {"agents": {self._node: own}})
        configuration.write_text(json.dumps({"state_dir": ".", **settings}))
        with (self.folder / "output").open("wb") as output, self.log.open("ab") as log:
            process = self._processes.spawn(command, stdout=output, stderr=log)
        if self._node is None and not self.on_etcd:
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, process.pid, os.nice(0) + _CONTROLLER_NICENESS)
        return process
