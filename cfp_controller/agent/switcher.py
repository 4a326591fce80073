"""The restoration path: from a driver's alarms to its cross-connects. It never waits for a disk or a peer."""

import queue
import threading
import time
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress

from cfp_controller.agent.device import Device
from cfp_controller.agent.driver import Driver
from cfp_controller.agent.protection import Protector
from cfp_controller.agent.store import Saved
from cfp_controller.model.errors import CfpError
from cfp_controller.model.table import Alarm, Table
from cfp_controller.switching.machine import Machine

STALE_S = 1.0
"""A notice this soon after `watch` may be older than the reading that we took then."""


class Switcher:
    """Keeps a device to the table in force and its alarms, in a thread of its own.

    Callers hold `lock` for everything but `start` and `close`.
    """

    def __init__(
        self, node: str, driver: Driver, saved: Saved, hold_off_s: float, on_change: Callable[[], None]
    ) -> None:
        self.lock = threading.Condition()
        self.device = Device(driver)
        self.table = saved.table
        self.protection = Protector(saved.table or Table(node), hold_off_s, saved.latched, saved.awaited)
        self.audit_asked = False
        self._on_change = on_change
        self._releasing: set[Alarm] = set()
        self._watched_at = 0.0
        self._closed = False
        self._notices: queue.SimpleQueue[Mapping[Alarm, bool]] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._react, daemon=True)
        driver.subscribe(self._hear)

    def start(self) -> None:
        self._watch()
        self._equip()
        self._drive()
        self._thread.start()

    def close(self) -> None:
        self._closed = True
        self._notices.put({})
        self._thread.join()

    def replace_table(self, machine: Machine, latch: Iterable[Alarm]) -> None:
        """Put the machine's table on the device. If that fails, put the old one back and raise."""
        before = self.table, self.protection
        try:
            self._adopt(machine.table, self.protection.successor(machine, latch))
        except CfpError:
            with suppress(CfpError):
                self._adopt(*before)
            raise
        finally:
            self._changed_elsewhere()

    def begin_release(self, alarms: Collection[Alarm], awaited: set[Alarm]) -> None:
        """Release latches now, and that of each `awaited` signal the moment it returns."""
        self.protection.release(alarms)
        self._releasing |= awaited & self.protection.state.latched
        self._drive()

    def end_release(self, awaited: set[Alarm], wait: float) -> None:
        """Wait this long for the signals, without the lock, and then leave the rest latched."""
        if not self.lock.wait_for(lambda: self._releasing.isdisjoint(awaited), wait):
            self._releasing -= awaited
            self._drive()

    def audit(self) -> int:
        """Put right what failed earlier, or was changed behind our back. Counts the outputs corrected."""
        self.audit_asked = False
        fault, corrected = self.device.fault, 0
        with suppress(CfpError):
            if fault:
                self._watch()
            present = self.device.read()
            self._equip()
            corrected = self._connect() if self.table else self.device.connect(present, {})
        if fault != self.device.fault:
            self._changed_elsewhere()
        return corrected

    def _changed_elsewhere(self) -> None:
        self._on_change()
        if self.protection.next_due:  # A hold-off may have started that `_react` has not seen.
            self._notices.put({})

    def _adopt(self, table: Table | None, protection: Protector) -> None:
        old, self.table, self.protection = self.table, table, protection
        if table is not old:
            self._watch()
        if table is None:
            return
        if table is not old:  # What the old table needs stays until its cross-connects are gone.
            self.device.equip(filter(None, (old, table)))
        self.device.read()
        # Under a latch, the new table may have to take over traffic that is on protection.
        self._connect(gently=not protection.state.latched)
        if table is not old:
            self.device.equip([table])

    def _watch(self) -> None:
        self.device.watch(self.protection.machine.watched)
        self._watched_at = time.monotonic()
        self.protection.sense_all(self.device.alarms(), self._watched_at)

    def _hear(self, notice: Mapping[Alarm, bool]) -> None:
        if not notice:
            self.audit_asked = True
        self._notices.put(notice)

    def _react(self) -> None:
        while not self._closed:
            with self.lock:
                due = self.protection.next_due
            notices = []
            with suppress(queue.Empty):
                notices.append(self._notices.get(timeout=due and max(0.0, due - time.monotonic())))
            with self.lock:
                while not self._notices.empty():
                    notices.append(self._notices.get())
                latched = self.protection.state.latched
                self._sense(notices)
                if self.protection.state.latched != latched or not self.table:
                    self._drive()
                self._on_change()

    def _sense(self, notices: list[Mapping[Alarm, bool]]) -> None:
        now, protection = time.monotonic(), self.protection
        for notice in notices:
            protection.sense(self._confirmed(notice) if now < self._watched_at + STALE_S else notice, now)
        protection.expire(now)
        if returned := self._releasing - protection.active:
            protection.release(returned)
            self._releasing -= returned
            self.lock.notify_all()

    def _confirmed(self, notice: Mapping[Alarm, bool]) -> Mapping[Alarm, bool]:
        """Without the lost signals that the device no longer shows, and that would latch."""
        awaited = self.protection.awaited
        doubtful = {
            a for a, up in notice.items() if up and a.kind == "signal_lost" and a.subject not in awaited
        }
        if doubtful:
            with suppress(CfpError):
                stale = doubtful - self.device.alarms()
                return {alarm: raised for alarm, raised in notice.items() if alarm not in stale}
        return notice

    def _connect(self, *, gently: bool = False) -> int:
        changes = self.protection.changes(self._releasing, bridge="bridging" not in self.device.lacking)
        return self.device.connect(self.protection.machine.at_rest, changes, gently=gently)

    def _equip(self) -> None:
        if self.table:
            with suppress(CfpError):  # It stands as the device's fault, and must not hold up a switch.
                self.device.equip([self.table])

    def _drive(self) -> None:
        if self.table:
            with suppress(CfpError):  # It stands as the device's fault, and the audit tries again.
                self._connect()
        else:  # Nothing has switched, so nothing has to wait for a revert.
            self.protection.release(self.protection.state.latched)
        self._on_change()
