"""T-API's context: the network, and each lightpath as a connectivity service with its routes. Pure."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache

from cfp_controller.model.table import Channel
from cfp_controller.rpc.v1.controller_pb2 import LightpathStatus, Status
from cfp_controller.service.config import Protection
from cfp_controller.switching.traces import Hop, hops_along, nodes_of
from cfp_controller.tapi import terms
from cfp_controller.tapi.identifiers import CONTEXT, TOPOLOGY, sip_uuid, uuid_of
from cfp_controller.tapi.inventory import ConnectivityService, Inventory, ServiceConnection
from cfp_controller.tapi.terms import LAYER, QUALIFIER, Grid, Json, names, operational_state
from cfp_controller.tapi.topology import (
    ADD_DROP,
    EdgePoint,
    edge_point_reference,
    service_interface_points,
    topology,
)

Detours = Mapping[str, Sequence[Hop]]
"""The hops of each lightpath that is on protection."""


def context(
    inventory: Inventory, status: Status, detours: Detours, protection: Protection, labels: Mapping[str, Json]
) -> Json:
    """`labels` are what clients gave with their orders, by the service's UUID."""
    plan = inventory.plan
    states = {lightpath.id: lightpath.state for lightpath in status.lightpaths}
    routes = _Routes(states, detours, terms.grid_of(plan))
    connections = [routes.connection(connection) for connection in inventory.connections.values()]
    timers = terms.timers(protection)
    services = [
        _service(service, labels.get(uuid, {}))
        | {"resilience-type": terms.resilience_type(plan, service.lightpaths), **timers}
        | operational_state(_delivered(states[lightpath.id] for lightpath in service.lightpaths))
        for uuid, service in inventory.services.items()
    ]
    networks = {
        "nw-topology-service": {
            "uuid": uuid_of("topology-service"),
            "topology": [{"topology-uuid": TOPOLOGY}],
        },
        "topology": [topology(plan, status, routes.end_points)],
    }
    # The lists of points and of services are there even when empty, since clients index them unchecked.
    return {
        "uuid": CONTEXT,
        "service-interface-point": service_interface_points(plan, status),
        "tapi-topology:topology-context": networks if plan.nodes else {},
        "tapi-connectivity:connectivity-context": {
            "connectivity-service": services,
            "connection": connections,
        },
    }


def _delivered(states: Iterable[int]) -> bool | None:
    found = set(states)
    if LightpathStatus.LOST in found:
        return False
    return None if LightpathStatus.UNKNOWN in found else True


def _service(service: ConnectivityService, labels: Json) -> Json:
    directions = ("BIDIRECTIONAL",) * 2 if service.two_way else ("INPUT", "OUTPUT")
    given = {name["value-name"]: name["value"] for name in labels.get("name", ())}
    gbps = max(lightpath.gbps or 0 for lightpath in service.lightpaths)
    return {
        "uuid": service.uuid,
        **({"requested-capacity": terms.capacity(gbps, "GBPS")} if gbps else {}),
        **{member: value for member, value in labels.items() if member != "end-point"},
        "name": names(given | {"lightpath": service.id} | terms.circuit_names(service.circuits)),
        "service-layer": LAYER,
        "service-type": terms.POINT_TO_POINT,
        "connectivity-direction": "BIDIRECTIONAL" if service.two_way else "UNIDIRECTIONAL",
        "end-point": [
            {
                "local-id": node,
                **end_labels,
                "layer-protocol-name": LAYER,
                "layer-protocol-qualifier": QUALIFIER,
                "direction": direction,
                "service-interface-point": {"service-interface-point-uuid": sip_uuid(node)},
            }
            for node, direction, end_labels in zip(
                service.ends, directions, labels.get("end-point", ({}, {})), strict=True
            )
        ],
        "connection": [{"connection-uuid": connection.uuid} for connection in service.connections],
        "administrative-state": "UNLOCKED",
        "lifecycle-state": "INSTALLED",
    }


class _Routes:
    """Describes connections, and gathers the connection end points that their routes refer to."""

    def __init__(self, states: Mapping[str, int], detours: Detours, grid: Grid) -> None:
        self.end_points: dict[EdgePoint, list[Json]] = defaultdict(list)
        self._states, self._detours = states, detours
        # A large plan has very many end points, so those on one channel share its description.
        self._media_channel = cache(
            lambda n, slots: {"media-channel": {"occupied-spectrum": grid.spectrum(n, n + slots - 1)}}
        )

    def connection(self, connection: ServiceConnection) -> Json:
        uuid, segments = connection.uuid, connection.segments
        source, destination = connection.ends
        delivered = _delivered(self._states[segment.id] for segment in segments)
        ways = {"working": [hop for segment in segments for hop in hops_along(segment.route)]}
        if delivered and any(segment.id in self._detours for segment in segments):
            ways["protection"] = [
                hop for s in segments for hop in self._detours.get(s.id) or hops_along(s.route)
            ]
        # The transponders are on the channels of the route in use, which protection may have changed.
        in_use = ways.get("protection", ways["working"])
        add = self._end_point(uuid_of("add", uuid), source, ADD_DROP, "INPUT", in_use[0].port)
        drop = self._end_point(uuid_of("drop", uuid), destination, ADD_DROP, "OUTPUT", in_use[-1].port)
        routes = []
        for priority, (name, hops) in enumerate(ways.items()):
            current = delivered and priority == len(ways) - 1
            state = "UNKNOWN" if delivered is None else "CURRENT" if current else "NOT_CURRENT"
            routes.append(
                {
                    "local-id": name,
                    "name": names({"nodes": " > ".join(nodes_of(hops))}),
                    "connection-end-point": [add, *self._along(hops, uuid, name), drop],
                    "resilience-route-pac": {
                        "priority": str(priority),
                        "route-state": f"tapi-connectivity:ROUTE_STATE_{state}",
                    },
                }
            )
        modes = ", ".join(segment.mode for segment in segments if segment.mode)
        circuits = terms.circuit_names(segments[0].circuits)
        return {
            "uuid": uuid,
            "name": names({"lightpath": connection.id} | circuits | ({"mode": modes} if modes else {})),
            "layer-protocol-name": LAYER,
            "direction": "UNIDIRECTIONAL",
            "connection-end-point": [add, drop],
            "route": routes,
            "lifecycle-state": "INSTALLED",
            **operational_state(delivered),
        }

    def _along(self, hops: Sequence[Hop], connection: str, route: str) -> list[Json]:
        return [
            self._end_point(
                uuid_of("line", connection, route, number, node, hop.link),
                node,
                hop.link,
                direction,
                hop.port,
            )
            for number, hop in enumerate(hops)
            for node, direction in ((hop.source, "OUTPUT"), (hop.target, "INPUT"))
        ]

    def _end_point(self, uuid: str, node: str, link: str, direction: str, port: Channel) -> Json:
        self.end_points[node, link].append(
            {
                "uuid": uuid,
                "layer-protocol-name": LAYER,
                "layer-protocol-qualifier": QUALIFIER,
                "connection-port-direction": direction,
                "tapi-photonic-media:media-channel-connection-end-point-spec": self._media_channel(
                    port.channel, port.slots
                ),
            }
        )
        return edge_point_reference(node, link) | {"connection-end-point-uuid": uuid}
