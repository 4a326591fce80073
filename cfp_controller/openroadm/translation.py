"""Between a table's cross-connects and a device's interfaces and connections. Pure."""

from typing import NamedTuple

from cfp_controller.model.errors import CfpError
from cfp_controller.model.table import Channel, Client, Connection, Port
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
from cfp_controller.openroadm.settings import Settings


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
        self._channels = {settings.centre_mhz(n): n for n in range(1, settings.channels + 1)}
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
        owner, number = self._owners[is_output].get(interface.port), self._channels.get(interface.centre_mhz)
        if owner is None or number is None:
            return Unmapped(f"unmapped {interface.name}")
        return Channel(owner, number) if side.links.get(owner) == interface.port else Client(owner)

    def _work_out(self, connection: Connection) -> Recipe:
        numbers = {port.channel for port in connection if isinstance(port, Channel)}
        if len(numbers) != 1:
            raise CfpError(f"the device cannot connect {connection}: both ends must be on one frequency")
        if (number := numbers.pop()) > self.settings.channels:
            most = self.settings.channels
            raise CfpError(f"the device has {most} channels, not {number}: plan with --wavelengths {most}")
        centre = self.settings.centre_mhz(number)
        source, output = connection
        inbound = self._stack(source, self.ports.inputs, centre, is_output=False)
        outbound = self._stack(output, self.ports.outputs, centre, is_output=True)
        name = f"{OUR_PREFIX}{inbound[-1].port}-to-{outbound[-1].port}-{terahertz(centre)}"
        power = self.settings.power_into(output.link) if isinstance(output, Channel) else None
        return Recipe(RoadmConnection(name, inbound[-1].name, outbound[-1].name, power), inbound + outbound)

    def _stack(self, end: Port, side: Side, centre: int, *, is_output: bool) -> tuple[Interface, ...]:
        """The interfaces of one end of a connection, from the port upwards."""
        if isinstance(end, Channel):
            port = side.links[end.link]
            ots, oms = self.line(port)
            slot = Interface(
                _name(port, "mc", centre), "mc", port, centre, self.settings.spacing_mhz, oms.name
            )
            below: tuple[Interface, ...] = (ots, oms, slot)
            rivals = [other.name for other in self._foreign if other.overlaps(slot)]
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
        width = self.settings.width_mhz
        return (*below, Interface(_name(port, "nmc", centre), "nmc", port, centre, width, support))


def _name(port: PhysicalPort, layer: str, centre_mhz: int = 0) -> str:
    return f"{OUR_PREFIX}{layer.upper()}-{port}" + (f"-{terahertz(centre_mhz)}" if centre_mhz else "")
