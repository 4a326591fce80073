"""The driver: two sessions to one device, and a thread that hears its alarms and reconnects."""

import logging
import threading
import time
from collections.abc import Collection, Mapping, Sequence
from contextlib import ExitStack, closing

from cfp_controller.agent.driver import Feature, Notify
from cfp_controller.model.equipment import NEEDS
from cfp_controller.model.errors import CfpError
from cfp_controller.model.table import Alarm, Channel, Connection, Port, Table
from cfp_controller.openroadm.alarms import ACTIVE_ALARMS_FILTER, Alarms
from cfp_controller.openroadm.checks import check_table
from cfp_controller.openroadm.documents import is_ours
from cfp_controller.openroadm.ports import INVENTORY_FILTER, map_ports
from cfp_controller.openroadm.session import Session
from cfp_controller.openroadm.settings import Settings
from cfp_controller.openroadm.switch import Switch, read_configuration
from cfp_controller.openroadm.translation import Translation

_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.1, 5.0
_LACKING: tuple[Feature, ...] = ("loopback", "conversion", "bridging", "regeneration", "trace_identifiers")
_PLAIN: tuple[Feature, ...] = tuple(need for need in NEEDS if need not in _LACKING)
"""What it lacks besides, with the option `plain`."""

log = logging.getLogger("cfp.openroadm")


class _Attachment:
    """The two sessions, and what was read through them. A session with a subscription may refuse calls."""

    def __init__(self, settings: Settings) -> None:
        with ExitStack() as stack:
            self.events = stack.enter_context(closing(Session(settings)))
            self.calls = stack.enter_context(closing(Session(settings, on_end=self.events.wake)))
            self.ports = map_ports(self.calls.get(INVENTORY_FILTER), settings)
            self.switch = Switch(self.calls, settings, self.ports)
            self.events.subscribe()  # Before the list is read, so that no alarm falls between the two.
            self.first_alarms = self.calls.get(ACTIVE_ALARMS_FILTER)
            stack.pop_all()

    @property
    def ended(self) -> str:
        return self.calls.ended or self.events.ended

    def close(self, why: str) -> None:
        self.calls.close(why)
        self.events.close(why)


class OpenRoadm:
    """While the device is out of reach every call fails at once, so that the agent stays responsive."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._sensing = threading.RLock()
        self._alarms = Alarms(settings)
        self._told: frozenset[Alarm] = frozenset()
        self._notify: Notify = lambda changes: None
        self._closed = threading.Event()
        self._retry_fault = ""
        self._lit_since: dict[str, float] = {}
        self._attach()
        self._thread = threading.Thread(target=self._stay_attached, name="openroadm", daemon=True)
        self._thread.start()

    def links(self) -> Sequence[str]:
        return tuple(self._settings.degrees)

    def lacks(self) -> Collection[Feature]:
        lacking = _LACKING + _PLAIN if self._settings.plain else _LACKING
        return [feature for feature in lacking if feature not in self._settings.supports]

    def flexible_grid(self) -> bool:
        return True

    def retunes(self) -> bool:
        return "retuning" in self._settings.supports

    def check(self, table: Table) -> Sequence[str]:
        device = self._attached()
        check_table(table, Translation(self._settings, device.ports, read_configuration(device.calls)))
        return []

    def prepare(self, connections: frozenset[Connection]) -> None:
        self._switch().prepare(connections)
        with self._sensing:
            self._alarms.interfaces_built(
                self._device.ports, self._device.switch.interfaces, time.monotonic()
            )
            self._tell()
        self._device.events.wake()  # Its wait may now have to end sooner.
        self._hold_levelled_gains()

    def connections(self) -> Mapping[Port, Port]:
        return dict(self._switch(read=True).inputs)

    def connect(self, changes: Mapping[Port, Port | None]) -> None:
        self._switch().connect(changes)

    def provision(self, changes: Mapping[Port, Port | None]) -> None:
        self._switch().connect(changes, gently=True)

    def watch(self, inputs: Mapping[str, Channel]) -> None:
        with self._sensing:
            self._alarms.watch(inputs, self._device.ports, self._device.switch.interfaces)
            self._tell()

    def alarms(self) -> frozenset[Alarm]:
        with self._sensing:
            self._attached()
            return self._told

    def subscribe(self, notify: Notify) -> None:
        self._notify = notify

    def close(self) -> None:
        self._closed.set()
        self._device.close("the driver is closed")
        self._thread.join(self._settings.timeout_s)

    def _hold_levelled_gains(self) -> None:
        """A connection into a link goes from `power` to `gainLoss` once it has had light for long enough.

        One that is dark, as spare capacity is, stays in `power`: it has yet to find its attenuation.
        """
        switch, now = self._switch(), time.monotonic()
        with self._sensing:
            lit = self._alarms.lit(self._device.ports, switch.configuration)
        self._lit_since = {
            name: self._lit_since.get(name, now)
            for name, connection in switch.connections.items()
            if is_ours(name)
            and name in lit
            and connection.mode == "power"
            and connection.power_dbm is not None
        }
        if not self._settings.control_mode:
            switch.hold_gain(
                name for name, since in self._lit_since.items() if now - since >= self._settings.level_s
            )

    def _attached(self) -> _Attachment:
        device = self._device
        if device.ended:
            raise CfpError(self._retry_fault or device.ended)
        return device

    def _switch(self, *, read: bool = False) -> Switch:
        device = self._attached()
        if read or device.switch.stale:
            device.switch = Switch(device.calls, self._settings, device.ports)
        return device.switch

    def _attach(self) -> None:
        device = _Attachment(self._settings)
        with self._sensing:
            self._device, self._retry_fault = device, ""
            self._alarms.take_list(device.first_alarms)
            self._tell()

    def _stay_attached(self) -> None:
        pause = _FIRST_RETRY_S
        while not self._closed.is_set():
            try:
                if self._device.ended:
                    self._attach()
                    log.info("device reconnected", extra={"host": self._settings.host})
                    self._notify({})  # It may have lost its configuration.
                    pause = _FIRST_RETRY_S
                self._listen(self._device)
            except Exception as error:  # Whatever a device sends, this thread must go on.
                self._retry_fault = str(error) or type(error).__name__
                self._device.close(self._retry_fault)
                self._notify({})
                self._closed.wait(pause)
                pause = min(2 * pause, _LONGEST_RETRY_S)
        self._device.close("the driver is closed")

    def _listen(self, device: _Attachment) -> None:
        """Reading the list now and then makes up for a lost notification, and finds a device that hangs."""
        poll_at = time.monotonic() + self._settings.poll_s
        while not self._closed.is_set():
            with self._sensing:
                due = min(poll_at, self._alarms.next_due)
            notifications = device.events.notifications(due - time.monotonic())
            with self._sensing:
                self._alarms.take_notifications(notifications)
                self._tell()
            if device.ended:
                raise CfpError(device.ended)
            if time.monotonic() >= poll_at:
                reply = device.calls.get(ACTIVE_ALARMS_FILTER)
                with self._sensing:
                    self._alarms.take_list(reply)
                    self._tell()
                poll_at = time.monotonic() + self._settings.poll_s

    def _tell(self) -> None:
        device, before = self._device, self._told
        self._told = self._alarms.active(device.ports, device.switch.configuration, time.monotonic())
        if changed := before ^ self._told:
            self._notify({alarm: alarm in self._told for alarm in changed})
