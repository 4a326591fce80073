"""Between a table's cross-connects and a device's interfaces and connections. Pure."""

import re
from typing import NamedTuple

from cfp_controller.model.errors import CfpError
from cfp_controller.model.modes import slots_in
from cfp_controller.model.table import Channel, Client, Connection, Port, WideChannel
from cfp_controller.openroadm.documents import (
    OUR_PREFIX,
    Configuration,
    Interface,
    PhysicalPort,
    RoadmConnection,
    is_ours,
    terahertz,
)
from cfp_controller.openroadm.ports import Ports, Side
from cfp_controller.openroadm.settings import Settings, Slot

_SLOTS_IN_NAME = re.compile(r"-m(\d+)$")


class Recipe(NamedTuple):
    """A connection, with every interface that it rests on."""

    connection: RoadmConnection
    interfaces: tuple[Interface, ...]


class Unmapped(Client):
    """An interface of ours that the present options give to no link, channel or lightpath."""


class Translation:
    """For one reading of the device's configuration: what others have made there is taken as fixed."""

    def __init__(self, settings: Settings, ports: Ports, configuration: Configuration) -> None:
        self.ports = ports
        self.settings = settings
        self._recipes: dict[Connection, Recipe] = {}
        self._owners = [
            {port: name for name, port in (*side.links.items(), *side.clients.items())} for side in ports[:2]
        ]
        interfaces = configuration.interfaces
        self._foreign = [i for i in interfaces.values() if not is_ours(i.name) and i.width_mhz]
        self._lines = {(i.port, i.layer): i for i in interfaces.values()}
        self._taken = {
            (is_output, interfaces[name].port, interfaces[name].centre_mhz): connection.name
            for connection in configuration.connections.values()
            for is_output, name in enumerate((connection.source, connection.destination))
            if not is_ours(connection.name) and name in interfaces
        }

    def line(self, port: PhysicalPort) -> tuple[Interface, Interface]:
        """The OTS and OMS interfaces of a degree's port: those that it has, or else ours."""
        ots = self._lines.get((port, "ots")) or Interface(_name(port, "ots"), "ots", port)
        link = self._owners[0].get(port) or self._owners[1][port]
        if is_ours(ots.name) and (loss := self.settings.span_loss_db.get(link)):
            ots = ots._replace(span_loss_db=(round(loss.receive, 3), round(loss.transmit, 3)))
        oms = self._lines[port, "oms"].name if (port, "oms") in self._lines else _name(port, "oms")
        return ots._replace(in_service=True), Interface(oms, "oms", port, support=ots.name)

    def recipe(self, connection: Connection) -> Recipe:
        """Raises if the device cannot make the connection, or another's is in the way."""
        if connection not in self._recipes:
            self._recipes[connection] = self._work_out(connection)
        return self._recipes[connection]

    def port_of(self, interface: Interface, *, is_output: bool) -> Port:
        side = self.ports.outputs if is_output else self.ports.inputs
        owner, width = self._owners[is_output].get(interface.port), _SLOTS_IN_NAME.search(interface.name)
        slots = int(width[1]) if width else None
        if owner is None or not (channel := self.settings.channel_at(owner, interface.centre_mhz, slots)):
            return Unmapped(f"unmapped {interface.name}")
        return channel if side.links.get(owner) == interface.port else Client(owner)

    def slot_of(self, connection: Connection) -> Slot:
        """Raises unless it has one slot, which the options allow."""
        settings, channels = self.settings, [port for port in connection if isinstance(port, Channel)]
        if len(slots := set(map(settings.slot_of, channels))) != 1:
            raise CfpError(f"the device cannot connect {connection}: both ends must be on one frequency")
        slot, port = slots.pop(), channels[0]
        if not isinstance(port, WideChannel) and port.channel > (most := settings.channels):
            raise CfpError(
                f"the device has {most} channels, not {port.channel}: plan with --wavelengths {most}"
            )
        if isinstance(port, WideChannel) and port.last_slot > settings.spectrum.slots:
            raise CfpError(f"{port} is beyond the device's band: plan with --band {settings.band}")
        if settings.signal_mhz(slot.width_mhz) <= 0:
            raise CfpError(f"{port} is too narrow for a guard_ghz of {settings.guard_ghz:g} on either side")
        return slot

    def _work_out(self, connection: Connection) -> Recipe:
        slot = self.slot_of(connection)
        source, output = connection
        inbound = self._stack(source, self.ports.inputs, slot, is_output=False)
        outbound = self._stack(output, self.ports.outputs, slot, is_output=True)
        name = f"{OUR_PREFIX}{inbound[-1].port}-to-{outbound[-1].port}-{_ending(slot)}"
        power = self.settings.power_into(output.link) if isinstance(output, Channel) else None
        return Recipe(RoadmConnection(name, inbound[-1].name, outbound[-1].name, power), inbound + outbound)

    def _stack(self, end: Port, side: Side, slot: Slot, *, is_output: bool) -> tuple[Interface, ...]:
        """The interfaces of one end of a connection, from the port upwards."""
        centre = slot.centre_mhz
        if isinstance(end, Channel):
            port = side.links[end.link]
            ots, oms = self.line(port)
            media = Interface(_name(port, "mc", slot), "mc", port, centre, slot.width_mhz, oms.name)
            below: tuple[Interface, ...] = (ots, oms, media)
            rivals = [other.name for other in self._foreign if other.overlaps(media)]
            rivals += filter(None, [self._taken.get((is_output, port, centre))])
        elif end.lightpath in side.clients:
            port, below = side.clients[end.lightpath], ()
            rivals = [name for place, name in self._taken.items() if place[:2] == (is_output, port)]
        else:
            option = "drop" if is_output else "add"
            raise CfpError(f"lightpath {end.lightpath} has no {option} port: give it one in options.{option}")
        if rivals:
            raise CfpError(f"{end} is in use by {rivals[0]!r}, which this driver did not make")
        support = below[-1].name if below else ""
        width = self.settings.signal_mhz(slot.width_mhz)
        return (*below, Interface(_name(port, "nmc", slot), "nmc", port, centre, width, support))


def _name(port: PhysicalPort, layer: str, slot: Slot | None = None) -> str:
    return f"{OUR_PREFIX}{layer.upper()}-{port}" + (f"-{_ending(slot)}" if slot else "")


def _ending(slot: Slot) -> str:
    """On the flexible grid a name ends in the width, as G.694.1's m. That is how it reads back as slots."""
    return terahertz(slot.centre_mhz) + (f"-m{slots_in(slot.width_mhz / 1e3)}" if slot.flexible else "")
