"""The agent of one ROADM. It switches first; saving, logging and telling the controller come after."""

import secrets
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace

from cfp_controller.agent.driver import Driver
from cfp_controller.agent.logs import log, log_change
from cfp_controller.agent.protection import Protector
from cfp_controller.agent.staging import Staging
from cfp_controller.agent.store import AgentStore, Saved
from cfp_controller.agent.switcher import Switcher
from cfp_controller.model.errors import CfpError, InputError
from cfp_controller.model.overlaps import wide_channels
from cfp_controller.model.table import Alarm, Port, Table
from cfp_controller.rpc.transport import FencedError
from cfp_controller.rpc.values import DeploymentRecord, Election, NodeStatus
from cfp_controller.switching.machine import Machine

QUIET_S = 0.03
"""Chores wait this long after a change, so that they never compete with the rest of a burst of alarms."""
SWITCHED_QUIET_S = 0.07
"""They wait this much more after a new latch, while agents that share the machine may still be switching."""
AUDIT_S = 10.0
RETRY_S = 0.5


class Agent:
    """Without a table it leaves the device alone. With one it keeps the device to it, over a restart too."""

    def __init__(
        self,
        node: str,
        driver: Driver,
        store: AgentStore,
        hold_off_s: float = 0.0,
        certificate_expiry: int = 0,
    ) -> None:
        self.node = node
        self._certificate_expiry = certificate_expiry
        self._store = store
        self._election, self._record, self._plan = store.saved.election, store.saved.record, store.saved.plan
        self._boot, self._revision = secrets.token_hex(8), 0
        self._disk_fault = ""
        self._closed = False
        self._changed = threading.Event()
        self._switcher = Switcher(node, driver, store.saved, hold_off_s, self._touch)
        self._device = self._switcher.device
        if "slots" in self._device.lacking and store.saved.table and any(wide_channels(store.saved.table)):
            # The driver would take them for wavelengths, and move live traffic.
            raise InputError("the table in force has slots, and this driver knows none", file=store.path)
        self._staging = Staging(node, self._device, store)
        self._held = self._staging.resume(store.saved.table) if store.saved.table else None
        regenerates = "regeneration" not in self._device.lacking
        self._features = frozenset(["record", "slots", *["regenerators"] * regenerates])
        # Lock order: `_writing`, then `_switching`. The disk is never touched while the second is held.
        self._writing = threading.Lock()
        self._switching = self._switcher.lock
        self._publishing = threading.Condition()

        self._switcher.start()
        self._published = self.status()
        self._chores = threading.Thread(target=self._do_chores, daemon=True)
        self._chores.start()

    def close(self) -> None:
        self._closed = True
        self._switcher.close()
        self._changed.set()
        self._chores.join()

    def status(self) -> NodeStatus:
        with self._switching:
            protection = self._switcher.protection
            return NodeStatus(
                node=self.node,
                fingerprint=self._held.fingerprint if self._held else "",
                election=self._election,
                active=frozenset(protection.active),
                latched=protection.state.latched,
                awaited=frozenset(protection.awaited),
                link_failures={link: protection.link_failures[link] for link in self._device.links},
                fault=self._device.fault or self._disk_fault,
                boot=self._boot,
                revision=self._revision,
                record=self._record,
                features=self._features,
                lacks=self._device.lacking,
                fixed_frequency=not self._device.retunes,
                warnings=self._held.warnings if self._held else (),
                certificate_expiry=self._certificate_expiry,
            )

    def next_status(self, revision: int, timeout: float) -> NodeStatus | None:
        """The latest status once it is newer than `revision`. Nothing is queued for a slow reader."""
        with self._publishing:
            newer = self._publishing.wait_for(lambda: self._published.revision > revision, timeout)
            return self._published if newer else None

    def read(self) -> tuple[NodeStatus, Table | None, dict[Port, Port]]:
        with self._switching:
            return self.status(), self._switcher.table, self._device.read()

    def claim(self, election: Election) -> None:
        with self._obeying(election):
            pass

    def stored_plan(self) -> bytes:
        return self._plan

    def stage(self, election: Election, tables: Sequence[Table]) -> NodeStatus:
        """Returns the status, with the warnings of these tables."""
        with self._obeying(election):
            warnings = self._staging.stage(tables, self._held)
            return replace(self.status(), warnings=warnings)

    def commit(
        self,
        election: Election,
        wanted: str,
        latch: Iterable[Alarm] = (),
        record: DeploymentRecord | None = None,
        plan: bytes = b"",
    ) -> None:
        with self._obeying(election):
            old = self._held
            new = old if old and wanted == old.fingerprint else self._staging.get(wanted)
            if record is None:
                record = self._record if new is old else DeploymentRecord()
            if not plan and record.plan_digest == self._record.plan_digest:
                plan = self._plan if record != DeploymentRecord() else b""
            own = [a for a in latch if a.kind == "signal_lost" or a.subject in self._device.links]
            machine = self._switcher.protection.machine if new is old else Machine(new.table)
            with self._switching:
                state = self._state(self._switcher.protection.successor(machine, own))
            # Saved before the device changes, so that a crash in between is finished at the next start.
            with suppress(CfpError) if new is old or new.goes_back else nullcontext():
                self._save(state._replace(table=new.table, record=record, plan=plan))
            try:
                with self._switching:
                    self._switcher.replace_table(machine, own)
                    self._held, self._record, self._plan = new, record, plan
            finally:
                self._save_if_possible()
            if new is not old:
                self._staging.left(old)

    def revert(self, election: Election, alarms: Iterable[Alarm], wait: float = 0.0) -> None:
        """Release latches now, and within `wait` seconds that of each lost signal the moment it returns."""
        asked = set(alarms)
        signals = {alarm for alarm in asked if alarm.kind == "signal_lost" and wait}
        with self._obeying(election), self._switching:
            self._switcher.begin_release(asked, signals)
        with self._switching:
            self._switcher.end_release(signals, wait)
        with self._writing:
            self._save_if_possible()

    @contextmanager
    def _obeying(self, election: Election) -> Iterator[None]:
        with self._writing:
            held = self._election
            if election.id < held.id or (election.id == held.id and election != held and held != Election()):
                raise FencedError(
                    f"it obeys another controller, with election id {held.id}; "
                    f"this one has {election.id}, and needs a higher one to take over"
                )
            if election != held:
                with self._switching:
                    self._election = election
                    self._touch()
                self._staging.clear()
                self._save_if_possible()
            yield

    def _touch(self) -> None:
        self._revision += 1
        self._changed.set()

    def _do_chores(self) -> None:
        while not self._closed:
            if changed := self._changed.wait(RETRY_S if self._published.fault else AUDIT_S):
                time.sleep(QUIET_S)
                if self._switcher.protection.state.latched - self._published.latched:
                    time.sleep(SWITCHED_QUIET_S)
            self._changed.clear()
            if self._switcher.audit_asked or not changed:
                self._audit()
            with self._writing:
                self._save_if_possible()
            status = self.status()
            log_change(self._published, status)
            with self._publishing:
                self._published = status
                self._publishing.notify_all()

    def _audit(self) -> None:
        with self._switching:
            corrected = self._switcher.audit()
        if corrected:
            log.warning("cross-connects put right", extra={"node": self.node, "outputs": corrected})

    def _state(self, protection: Protector) -> Saved:
        latched, awaited = protection.state.latched, frozenset(protection.awaited)
        return Saved(self._switcher.table, self._election, latched, awaited, self._record, self._plan)

    def _save_if_possible(self) -> None:
        """A failure stands as the fault, and the chores try again."""
        with self._switching:
            state = self._state(self._switcher.protection)
        with suppress(CfpError):
            self._save(state)

    def _save(self, state: Saved) -> None:
        fault = ""
        try:
            self._store.save(state)
        except CfpError as error:
            fault = str(error)
            raise
        finally:
            if fault != self._disk_fault:
                with self._switching:
                    self._disk_fault = fault
                    self._touch()
