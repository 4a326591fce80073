"""A plan's lightpaths, grouped as T-API's connectivity services and connections. Pure."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from cfp_controller.model.plan import REVERSE_SUFFIX, Lightpath, Plan, wholes_of
from cfp_controller.tapi.holders import Tenancy, holders_of
from cfp_controller.tapi.identifiers import ordered_uuid, sip_uuid, uuid_of


@dataclass(frozen=True)
class ServiceConnection:
    """One direction of a service: an end-to-end lightpath, which the plan splits at any cut nodes."""

    id: str
    segments: tuple[Lightpath, ...]

    @property
    def ends(self) -> tuple[str, str]:
        return self.segments[0].source, self.segments[-1].destination

    @property
    def uuid(self) -> str:
        return uuid_of("connection", self.id, *self.ends)

    @property
    def protected(self) -> bool:
        return not any(segment.unprotected for segment in self.segments)


@dataclass(frozen=True)
class ConnectivityService:
    uuid: str
    connections: tuple[ServiceConnection, ...]
    """The way there, and for a bidirectional service the way back."""
    ordered: bool
    """Whether a client chose its UUID."""

    @property
    def id(self) -> str:
        return self.connections[0].id

    @property
    def ends(self) -> tuple[str, str]:
        return self.connections[0].ends

    @property
    def two_way(self) -> bool:
        return len(self.connections) == 2

    @property
    def circuits(self) -> list[str]:
        return [circuit for lightpath in self.lightpaths for circuit in lightpath.circuits]

    @property
    def lightpaths(self) -> list[Lightpath]:
        return [segment for connection in self.connections for segment in connection.segments]


class Inventory:
    def __init__(self, plan: Plan, tenancies: tuple[Tenancy, ...] = ()) -> None:
        self.plan, self.tenancies, self.holders = plan, tenancies, holders_of(tenancies)
        self.connections = {
            name: ServiceConnection(name, tuple(parts)) for name, parts in wholes_of(plan).items()
        }
        self.services: dict[str, ConnectivityService] = {}
        for uuid, connections in self._grouped():
            # A forced rollback can bring back a lightpath whose service has been ordered anew since.
            chosen = None if uuid in self.services else uuid
            uuid = chosen or uuid_of("connectivity-service", connections[0].id, *connections[0].ends)
            self.services[uuid] = ConnectivityService(uuid, connections, ordered=chosen is not None)

    @cached_property
    def node_at(self) -> dict[str, str]:
        """By the UUID of its service interface point."""
        return {sip_uuid(node.id): node.id for node in self.plan.nodes}

    @cached_property
    def service_of(self) -> dict[str, ConnectivityService]:
        """By the id of each of its lightpaths and segments."""
        return {lp.id: service for service in self.services.values() for lp in service.lightpaths}

    @cached_property
    def free(self) -> list[ServiceConnection]:
        """The directions of duplex lightpaths that are lit, and that no service holds."""
        return [each for name, each in self.connections.items() if self._is_free(name)]

    def opposite(self, connection: ServiceConnection) -> ServiceConnection | None:
        """The other direction of a duplex lightpath that was ordered over T-API."""
        there = connection.id.removesuffix(REVERSE_SUFFIX)
        other = self.connections.get(there + REVERSE_SUFFIX if there == connection.id else there)
        return other if other and other.ends == connection.ends[::-1] and ordered_uuid(there) else None

    def _is_free(self, name: str) -> bool:
        return name in self.holders and self.holders[name] is None

    def _grouped(self) -> Iterator[tuple[str | None, tuple[ServiceConnection, ...]]]:
        """The connections of each service, with its UUID if a client chose one."""
        for name, connection in self.connections.items():
            if self._is_free(name):
                continue
            uuid, other = self.holders.get(name) or ordered_uuid(name), self.opposite(connection)
            if other is None or self.holders.get(other.id) != self.holders.get(name):
                yield uuid, (connection,)
            elif not name.endswith(REVERSE_SUFFIX):
                yield uuid, (connection, other)


EMPTY = Inventory(Plan(nodes=(), links=(), lightpaths=()))
