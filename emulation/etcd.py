"""A real etcd cluster on loopback, whose members a drill may kill and start again."""

import json
import shutil
import socket
import ssl
import subprocess
from collections.abc import Sequence
from contextlib import ExitStack, closing
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from typing import Any, Self

from cfp_controller.model.errors import CfpError
from emulation.processes import Processes, last_words, wait_until

_HOST = "127.0.0.2"
"""Clients take their own ports on 127.0.0.1, so none of them takes that of a member that is down."""
_START_S = 60.0


class EtcdCluster:
    """Runs inside a `with` block, and leaves nothing behind. Members go by their index in `addresses`."""

    def __init__(self, size: int = 3, flags: Sequence[str] = (), tls: ssl.SSLContext | None = None) -> None:
        """`flags` are for each member. Where they turn TLS on, `tls` is how to call it."""
        if not shutil.which("etcd"):
            raise CfpError("this needs the program etcd, which Debian has in the package etcd-server")
        with ExitStack() as stack:
            taken = [stack.enter_context(socket.create_server((_HOST, 0))) for _ in range(2 * size)]
            free = [f"{_HOST}:{each.getsockname()[1]}" for each in taken]
        self.addresses, self._peers = free[:size], [f"http://{each}" for each in free[size:]]
        self._flags, self._tls = flags, tls
        self._members: dict[int, subprocess.Popen[bytes]] = {}

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._processes = stack.enter_context(closing(Processes()))
            # The first child leads the process group and must last, which a member may not.
            self._processes.spawn(["cat"], stdin=subprocess.PIPE)
            self.folder = self._processes.folder
            self.start()
            stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._processes.close()

    def start(self) -> None:
        """Start the members that are down, and wait until each has a quorum."""
        everyone = range(len(self.addresses))
        for member in (member for member in everyone if member not in self._members):
            url = f"{'https' if self._tls else 'http'}://{self.addresses[member]}"
            urls = (f"--listen-peer-urls={self._peers[member]}", f"--listen-client-urls={url}")
            command = ["etcd", *self.identity(member), *urls, f"--advertise-client-urls={url}", *self._flags]
            with (self.folder / f"{member}.log").open("ab") as log:
                self._members[member] = self._processes.spawn(command, stdout=log, stderr=log)
        for member in everyone:
            self._await_quorum(member)

    def kill(self, *members: int) -> None:
        for process in map(self._members.pop, members):
            process.kill()
            process.wait()

    def leader(self) -> int:
        """The member that leads etcd itself, and whose loss therefore stalls the others for a moment."""
        for member in self._members:
            status = self.ask(member, "maintenance/status")
            if status and status.get("leader") == status["header"]["member_id"]:
                return member
        raise CfpError("etcd has no leader")

    def identity(self, member: int) -> list[str]:
        """Its flags that `etcdctl snapshot restore` takes too."""
        cluster = ",".join(f"m{number}={peer}" for number, peer in enumerate(self._peers))
        return [
            f"--name=m{member}",
            f"--data-dir={self.folder / f'm{member}'}",
            f"--initial-advertise-peer-urls={self._peers[member]}",
            f"--initial-cluster={cluster}",
        ]

    def ask(self, member: int, path: str, **request: object) -> dict[str, Any]:
        """A call of etcd's JSON API. The answer is empty if it fails."""
        address = self.addresses[member]
        tls = self._tls
        peer = HTTPSConnection(address, timeout=2, context=tls) if tls else HTTPConnection(address, timeout=2)
        try:
            with closing(peer):
                peer.request("POST", f"/v3/{path}", json.dumps(request))
                answer = peer.getresponse()
                return dict(json.load(answer)) if answer.status == 200 else {}
        except (OSError, HTTPException):
            return {}

    def _await_quorum(self, member: int) -> None:
        process = self._members[member]

        def is_decided() -> bool:
            return process.poll() is not None or bool(self.ask(member, "kv/range", key="AA=="))

        if not wait_until(is_decided, _START_S, pause=0.05) or process.poll() is not None:
            raise CfpError(f"etcd did not start: {last_words(self.folder / f'{member}.log')}")
