"""From a device's alarms to `link_down` and `signal_lost`. Pure: the time is passed in."""

import math
from collections.abc import Container, Iterable, Mapping
from itertools import chain
from typing import Any, NamedTuple

from cfp_controller.model.table import Alarm, Channel, link_down, signal_lost
from cfp_controller.openroadm.documents import Configuration, Interface, PhysicalPort, text
from cfp_controller.openroadm.ports import Ports
from cfp_controller.openroadm.session import Element
from cfp_controller.openroadm.settings import Settings

_ALARM = "http://org/openroadm/alarm"
ACTIVE_ALARMS_FILTER = f'<active-alarm-list xmlns="{_ALARM}"/>'


class _Report(NamedTuple):
    """One alarm of the device. It names one resource, and leaves the others empty."""

    cause: str
    interface: str
    port: PhysicalPort
    degree: str
    connection: str


class Alarms:
    """Not for two threads at once."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._reports: dict[str, _Report] = {}
        self._watched: dict[str, Channel] | None = None
        self._unproven: dict[str, float] = {}

    @property
    def next_due(self) -> float:
        """When the alarms next change without any word from the device."""
        return min(self._unproven.values(), default=math.inf)

    def take_list(self, reply: Element) -> None:
        self._reports = {}
        self._take(reply.iter(f"{{{_ALARM}}}activeAlarms"))

    def take_notifications(self, notifications: Iterable[Element]) -> None:
        self._take(
            entry for found in notifications for entry in found.iter(f"{{{_ALARM}}}alarm-notification")
        )

    def watch(self, inputs: Mapping[str, Channel], ports: Ports, interfaces: Mapping[str, Interface]) -> None:
        """A new interface is slow to raise its first alarm, so its silence does not yet mean light.

        The first call, at an agent's start, is about lightpaths that may be live: those are never doubted.
        """
        before, self._watched = inputs if self._watched is None else self._watched, dict(inputs)
        built = self._built(ports, interfaces)
        self._unproven = {lp: due for lp, due in self._unproven.items() if before[lp] == inputs.get(lp)}
        for lightpath, channel in inputs.items():
            if before.get(lightpath) != channel and lightpath not in built:
                self._unproven[lightpath] = math.inf

    def interfaces_built(self, ports: Ports, interfaces: Mapping[str, Interface], now: float) -> None:
        for lightpath in self._built(ports, interfaces).intersection(self._unproven):
            self._unproven[lightpath] = min(self._unproven[lightpath], now + self._settings.alarm_delay_s)

    def active(self, ports: Ports, configuration: Configuration, now: float) -> frozenset[Alarm]:
        self._unproven = {lightpath: due for lightpath, due in self._unproven.items() if due > now}
        settings, interfaces = self._settings, configuration.interfaces
        down, unsupervised, empty = (
            self._links(causes, ports, interfaces)
            for causes in (settings.link_down, settings.supervision_lost, settings.payload_lost)
        )
        # Either alone is no cut: the supervisory optic may fail, and a link may carry no light just now.
        down |= unsupervised & empty
        # A device may hide the alarms of the channels behind that of their link.
        dark = self._dark_channels(configuration)
        lost = {
            lightpath
            for lightpath, channel in (self._watched or {}).items()
            if channel.link in down or channel.link in empty or self._place(channel, ports) in dark
        }
        return frozenset((*map(link_down, down), *map(signal_lost, lost.union(self._unproven))))

    def lit(self, ports: Ports, configuration: Configuration) -> set[str]:
        """The connections that, for all that the device says, have light at their input."""
        settings, interfaces = self._settings, configuration.interfaces
        links = (
            self._links(causes, ports, interfaces) for causes in (settings.link_down, settings.payload_lost)
        )
        dark_ports, dark = set(map(ports.inputs.links.get, chain(*links))), self._dark_channels(configuration)
        return {
            name
            for name, connection in configuration.connections.items()
            if (source := interfaces.get(connection.source))
            and source.port not in dark_ports
            and (source.port, source.centre_mhz) not in dark
        }

    def _links(
        self, causes: Mapping[Any, Container[str]], ports: Ports, interfaces: Mapping[str, Interface]
    ) -> set[str]:
        """Those with an alarm that has one of these causes, by the kind of its resource."""
        places: set[object] = set()
        for report in self._reports.values():
            interface = interfaces.get(report.interface)
            kind = interface.layer if interface else "degree" if report.degree else "port"
            if report.cause in causes.get(kind, ()):
                places.add(interface.port if interface else report.degree or report.port)
        degrees = self._settings.degrees
        return {link for link, port in ports.inputs.links.items() if places & {port, str(degrees[link])}}

    def _dark_channels(self, configuration: Configuration) -> set[tuple[PhysicalPort, int]]:
        """An alarm on a connection tells of the channel at its input."""
        causes: Mapping[Any, Container[str]] = self._settings.signal_lost
        dark = set()
        for report in self._reports.values():
            connection = configuration.connections.get(report.connection)
            interface = configuration.interfaces.get(connection.source if connection else report.interface)
            if interface and report.cause in causes.get("connection" if connection else interface.layer, ()):
                dark.add((interface.port, interface.centre_mhz))
        return dark

    def _built(self, ports: Ports, interfaces: Mapping[str, Interface]) -> set[str]:
        """The watched lightpaths whose input has its interfaces."""
        found = {(i.port, i.centre_mhz, i.width_mhz) for i in interfaces.values() if i.layer == "nmc"}
        settings = self._settings
        return {
            lightpath
            for lightpath, channel in (self._watched or {}).items()
            if (*self._place(channel, ports), settings.signal_mhz(settings.slot_of(channel).width_mhz))
            in found
        }

    def _place(self, channel: Channel, ports: Ports) -> tuple[PhysicalPort | None, int]:
        return ports.inputs.links.get(channel.link), self._settings.slot_of(channel).centre_mhz

    def _take(self, entries: Iterable[Element]) -> None:
        for entry in entries:
            # What a port sends says nothing of the light that arrives there.
            if text(entry, "severity") == "clear" or text(entry, "probableCause", "direction") == "tx":
                self._reports.pop(text(entry, "id"), None)
            elif (resource := entry.find("{*}resource/{*}resource")) is not None:
                self._reports[text(entry, "id")] = _Report(
                    text(entry, "probableCause", "cause"),
                    text(resource, "interface-name"),
                    PhysicalPort(
                        text(resource, "port", "circuit-pack-name"), text(resource, "port", "port-name")
                    ),
                    text(resource, "degree-number"),
                    text(resource, "connection-name"),
                )
