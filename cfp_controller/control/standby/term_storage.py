"""The active controller's writes. Each goes to etcd first, and then to its own copy."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

from cfp_controller.control.network.mandate import MandateError
from cfp_controller.control.standby.election import PATIENCE_S, POLL_S, Election, Term
from cfp_controller.control.standby.etcd import EtcdError, EtcdRefusal
from cfp_controller.control.standby.replica import Changes, Replica, changed
from cfp_controller.control.standby.shared_state import Manifest, Publisher, Snapshot
from cfp_controller.control.stored.database import Statement, storing_companion
from cfp_controller.model.errors import CfpError

HISTORY_KEPT = 100_000
"""Deployments, and as many of the operators' other actions."""
_WAIT_S = 0.25
"""How long a write that cannot fail waits for etcd. Traffic may be dark meanwhile."""
_RETRY_S = 1.0


class _Write(NamedTuple):
    statements: tuple[Statement, ...]
    then: Callable[[], None]
    done: threading.Event


class TermStorage:
    """A `Storage` for one term, after which it takes nothing more. Any thread may call."""

    def __init__(
        self,
        replica: Replica,
        shared: Snapshot,
        election: Election,
        term: Term,
        *,
        plans_kept: int,
        joining: bool,
    ) -> None:
        """The replica is a copy of `shared`, or else is `joining`: then the first write replaces that."""
        self._replica, self._election, self._term, self._plans_kept = replica, election, term, plans_kept
        self.path, self.read, self.copy = replica.path, replica.read, replica.copy
        self.companion, self.undone_in_staging = replica.companion, replica.undone_in_staging
        self._publisher = Publisher(shared, term)
        last = "SELECT ifnull(max(rowid), 0) AS last FROM {}"
        ours = {table: self.read(last.format(table))[0]["last"] for table in ("deployments", "actions")}
        self._brought = ours if joining or not shared.manifest else shared.manifest.brought
        self._queue: list[_Write] = []
        self._in_doubt = False
        """etcd may hold a write that we took to have failed. The next manifest takes it back."""
        self._refusal = self._unrehearsed = ""
        """Why etcd refused the last write, and why our own disk did."""
        self._sending = threading.Lock()
        self._queued, self._closed = threading.Event(), threading.Event()
        threading.Thread(target=self._send_queued, name="etcd", daemon=True).start()

    @property
    def fault(self) -> str:
        return self._refusal or self.disk_fault

    @property
    def disk_fault(self) -> str:
        """Why our own copy cannot be written. Without that, nothing can be sent to etcd either."""
        return self._unrehearsed or self._replica.fault

    def write(self, *statements: Statement) -> None:
        self._election.require(self._term, fresh=True)
        self._send(*statements)

    def write_soon(self, *statements: Statement, then: Callable[[], None] = lambda: None) -> None:
        self._queue.append(write := _Write(statements, then, threading.Event()))
        self._queued.set()
        if not (self._in_doubt or self._election.fault or self._term.ended):
            write.done.wait(_WAIT_S)

    def write_companion(self, name: str, content: bytes) -> None:
        self.write(storing_companion(name, content))

    def flush(self) -> None:
        if self._queue or self._in_doubt:
            self._send()

    def retry(self) -> None:
        self._replica.retry()

    def close(self) -> None:
        with suppress(CfpError):
            self.flush()
        with self._sending:
            self._closed.set()
        self._queued.set()

    def _send_queued(self) -> None:
        while self._queued.wait() and not self._closed.is_set():
            self._queued.clear()
            try:
                self.flush()
            except CfpError:
                self._closed.wait(_RETRY_S)
                self._queued.set()

    def _send(self, *statements: Statement) -> None:
        """Send all that is queued, and these."""
        with self._sending:
            if self._closed.is_set():
                raise MandateError(self._term.ended or "it is stopping")
            writes = list(self._queue)
            if not (statements or writes or self._in_doubt):
                return
            if statements and self._replica.fault:
                self._replica.write()  # A durable write is read back, so our own disk has to take it too.
            batch = [*(each for write in writes for each in write.statements), *statements]
            batch += self._trimming(journal=bool(statements))
            changes = self._rehearse(batch)
            digests = changed(self._replica.digests, changes)
            self._publish(Manifest(parts=digests, brought=self._brought), changes)
            self._replica.keep(batch, digests)
            for write in writes:
                write.then()
                write.done.set()
            del self._queue[: len(writes)]

    def _rehearse(self, batch: list[Statement]) -> Changes:
        try:
            changes, self._unrehearsed = self._replica.rehearse(batch), ""
        except CfpError as error:
            self._unrehearsed = str(error)
            raise
        return changes

    def _publish(self, manifest: Manifest, changes: Changes) -> None:
        """Writes fail while etcd elects a leader of its own, so we try for as long as that may take."""
        give_up = time.monotonic() + PATIENCE_S
        while True:
            self._election.require(self._term)
            try:
                self._publisher.publish(manifest, lambda name: changes.get(name) or self._replica.part(name))
                self._in_doubt, self._refusal = False, ""
                return
            except EtcdError as error:
                self._in_doubt = True
                self._queued.set()
                if isinstance(error, EtcdRefusal):
                    self._refusal = str(error)
                    raise
                if time.monotonic() > give_up:
                    raise MandateError(str(error)) from None
                self._closed.wait(POLL_S)

    def _trimming(self, *, journal: bool) -> Iterator[Statement]:
        """Keeps etcd bounded. Only a durable write adds a deployment. The event log trims itself."""
        old = "DELETE FROM {0} WHERE rowid > ? AND rowid <= (SELECT max(rowid) FROM {1}) - ?"
        yield old.format("actions", "actions"), (self._brought.get("actions", 0), HISTORY_KEPT)
        if journal:
            brought = self._brought.get("deployments", 0)
            latest = (
                "SELECT id FROM deployments WHERE phase NOT IN ('REFUSED', 'UNDONE') ORDER BY id DESC LIMIT ?"
            )
            for table in ("undone_in_staging", "deployments"):
                statement = f"{old.format(table, 'deployments')} AND id NOT IN ({latest})"
                yield statement, (brought, HISTORY_KEPT, self._plans_kept)
            needed = f"SELECT plan_digest FROM deployments WHERE id <= ? OR id IN ({latest})"
            yield f"DELETE FROM plans WHERE digest NOT IN ({needed})", (brought, self._plans_kept)
