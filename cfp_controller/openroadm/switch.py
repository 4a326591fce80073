"""The device's configuration as the driver last knew it, and the edits that change it."""

import time
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import chain

from cfp_controller.model.errors import CfpError
from cfp_controller.model.table import Connection, Port
from cfp_controller.openroadm import documents
from cfp_controller.openroadm.documents import LAYERS, Configuration, Interface, RoadmConnection, is_ours
from cfp_controller.openroadm.ports import Ports
from cfp_controller.openroadm.session import Element, Session
from cfp_controller.openroadm.settings import Settings
from cfp_controller.openroadm.translation import Recipe, Translation, Unmapped

_DARK_DBM = -60.0


def read_configuration(session: Session) -> Configuration:
    return documents.parse_configuration(session.get(documents.CONFIGURATION_FILTER, config_only=True))


class Switch:
    """One reading of the device, kept up with our own edits so that a switch need not read first."""

    def __init__(self, session: Session, settings: Settings, ports: Ports) -> None:
        self.stale = False
        """Whether an edit has failed, which leaves the device's state unknown."""
        self._session, self._settings = session, settings
        configuration = read_configuration(session)
        self.interfaces, self.connections = configuration
        self.translation = Translation(settings, ports, configuration)
        self.inputs: dict[Port, Port] = {}
        """The input of every output that we have connected."""
        self._names: dict[Port, list[str]] = {}
        for name, source, destination, *_ in self.connections.values():
            if is_ours(name) and source in self.interfaces and destination in self.interfaces:
                output = self.translation.port_of(self.interfaces[destination], is_output=True)
                port = self.translation.port_of(self.interfaces[source], is_output=False)
                # Two inputs to one output match no table, so the agent replaces both.
                self.inputs[output] = Unmapped("unmapped: several") if output in self.inputs else port
                if self._is_half_made(self.connections[name]):
                    self.inputs[output] = Unmapped("unmapped: not lit")
                self._names.setdefault(output, []).append(name)

    @property
    def configuration(self) -> Configuration:
        return Configuration(self.interfaces, self.connections)

    def connect(self, changes: Mapping[Port, Port | None], *, gently: bool = False) -> None:
        """One edit, if the interfaces are there and it need not be done `gently`.

        A connection that cannot be made holds up no other.
        """
        made: dict[Port, tuple[Port, Recipe]] = {}
        cleared, faults = [], []
        for output, source in changes.items():
            try:
                if source is not None:
                    made[output] = source, self.translation.recipe(Connection(source, output))
                cleared.append(output)
            except CfpError as error:
                faults.append(error)
        if faults:  # A port that was left out of the options by mistake may still carry traffic.
            cleared = [output for output in cleared if output in made or not self._is_unmapped(output)]
        mode = self._settings.control_mode or "power"
        new = {recipe.connection.name: recipe.connection._replace(mode=mode) for _, recipe in made.values()}
        gone = [name for output in cleared for name in self._names.get(output, ()) if name not in new]
        needed = [interface for _, recipe in made.values() for interface in recipe.interfaces]
        stepwise = gently and not self._settings.control_mode
        if obstacles := self._in_the_way(needed):
            self._make_way(obstacles, gone, stepwise=stepwise)
            gone = []
        self._build(needed, patient=gently)
        if stepwise:
            self._ramp_down([self.connections[name] for name in gone])
            self._change(gone, (connection._replace(mode="off") for connection in new.values()), patient=True)
            self._change((), new.values(), patient=True)
        else:
            self._change(gone, new.values(), patient=gently)
        for output in cleared:
            self.inputs.pop(output, None)
            self._names.pop(output, None)
        for output, (source, recipe) in made.items():
            self.inputs[output], self._names[output] = source, [recipe.connection.name]
        if faults:
            raise faults[0]

    def prepare(self, connections: Iterable[Connection]) -> None:
        """Build the interfaces of these connections, and remove any other channel of ours that is unused.

        One that overlaps a channel that is still needed has to wait for `connect`, or for the next call.
        """
        ports = self.translation.ports
        lines = (*ports.inputs.links.values(), *ports.outputs.links.values())
        wanted = [interface for port in lines for interface in self.translation.line(port)]
        stacks, faults = [], []
        for connection in connections:
            try:
                stacks.append(self.translation.recipe(connection).interfaces)
            except CfpError as error:
                faults.append(error)
        names = {interface.name for stack in stacks for interface in stack}
        if obstacles := self._in_the_way(chain(*stacks)) - names:
            self._remove_all_but(self.interfaces.keys() - obstacles)
        for stack in stacks:
            if not self._in_the_way(stack, wanted):
                wanted += stack
        self._build(wanted, patient=True)
        if faults:
            raise faults[0]
        self._remove_all_but(names)

    def _in_the_way(self, needed: Iterable[Interface], coming: Sequence[Interface] = ()) -> set[str]:
        """Our media channels, built or `coming`, that overlap an unbuilt one, and what rests on them."""
        found = {
            other.name
            for media in needed
            if media.layer == "mc" and media.name not in self.interfaces
            for other in chain(self.interfaces.values(), coming)
            if other.layer == "mc"
            and other.name != media.name
            and other.overlaps(media)
            and is_ours(other.name)
        }
        return found and found | {name for name, other in self.interfaces.items() if other.support in found}

    def _make_way(self, obstacles: set[str], gone: Collection[str], *, stepwise: bool) -> None:
        """Remove connections ahead of their successors, since no two media channels of a port may overlap."""
        for name, connection in self.connections.items():
            if name not in gone and obstacles & {connection.source, connection.destination}:
                raise CfpError(f"a new channel would overlap that of {name!r}, which stays")
        if stepwise:
            self._ramp_down([self.connections[name] for name in gone])
        self._change(gone, (), patient=True)
        self._remove_all_but(self.interfaces.keys() - obstacles)

    def _is_half_made(self, connection: RoadmConnection) -> bool:
        """A commit broke off between its steps. It then matches no table, so the agent makes it again."""
        dark = connection.mode == "off" or connection.power_dbm == _DARK_DBM
        return dark and not self._settings.control_mode

    def hold_gain(self, names: Iterable[str]) -> None:
        """Let these connections keep the attenuation that has brought them to their power."""
        self._change((), (self.connections[name]._replace(mode="gainLoss") for name in names))

    def _ramp_down(self, connections: list[RoadmConnection]) -> None:
        """A channel that vanishes at full power disturbs those that share its amplifiers."""
        dimmed = [
            c._replace(mode="power", power_dbm=_DARK_DBM) for c in connections if c.power_dbm is not None
        ]
        if dimmed:
            self._change((), dimmed, patient=True)
            time.sleep(self._settings.ramp_down_s)  # The model does not tell when a device has got there.
            self._change((), (connection._replace(mode="off") for connection in dimmed), patient=True)

    def _change(
        self, gone: Collection[str], made: Iterable[RoadmConnection], *, patient: bool = False
    ) -> None:
        new = {connection.name: connection for connection in made}
        if new or gone:
            self._edit(documents.change_connections(gone, new.values()), patient=patient)
            # A new mapping: the alarms' thread reads the old one.
            self.connections = {name: c for name, c in self.connections.items() if name not in gone} | new

    def _is_unmapped(self, output: Port) -> bool:
        return isinstance(output, Unmapped) or isinstance(self.inputs.get(output), Unmapped)

    def _build(self, interfaces: Iterable[Interface], *, patient: bool) -> None:
        """One edit a layer, since a device may insist that what an interface rests on is there already."""
        # One of ours may differ: after a change of options, or a removal that broke off half way.
        missing = {i.name: i for i in interfaces if is_ours(i.name) and self.interfaces.get(i.name) != i}
        for layer in LAYERS:
            if new := {name: i for name, i in sorted(missing.items()) if i.layer == layer}:
                self._edit(documents.make_interfaces(new.values()), patient=patient)
                # A new mapping: the alarms' thread reads the old one.
                self.interfaces = self.interfaces | new

    def _remove_all_but(self, kept: set[str]) -> None:
        """A degree's OTS and OMS stay: its supervision rests on them, and perhaps the channels of others."""
        kept = kept.union(*((c.source, c.destination) for c in self.connections.values()))
        for layer in ("nmc", "mc"):
            needed = kept.union(interface.support for interface in self.interfaces.values())
            names = {n for n, i in self.interfaces.items() if i.layer == layer and is_ours(n)} - needed
            if not names:
                continue
            self._edit(documents.take_out_of_service(sorted(names)), patient=True)
            self._edit(documents.remove_interfaces(sorted(names)), patient=True)
            self.interfaces = {name: i for name, i in self.interfaces.items() if name not in names}

    def _edit(self, content: Element, *, patient: bool = False) -> None:
        try:
            self._session.edit(content, self._settings.commit_timeout_s if patient else None)
        except CfpError:
            self.stale = True
            raise
