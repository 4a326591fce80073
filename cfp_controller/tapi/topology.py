"""The service interface points and the topology of the context. Pure."""

from collections import defaultdict
from collections.abc import Mapping

from cfp_controller.model.network import Link, Node
from cfp_controller.model.plan import Plan
from cfp_controller.model.reach import MS_PER_KM
from cfp_controller.rpc.v1.controller_pb2 import LinkStatus, Status
from cfp_controller.tapi.identifiers import TOPOLOGY, sip_uuid, uuid_of
from cfp_controller.tapi.terms import LAYER, QUALIFIER, Json, grid_of, names, operational_state

EdgePoint = tuple[str, str]
"""A node, and the link that ends there or else `ADD_DROP`."""
ADD_DROP = ""

_IN_SERVICE = {"administrative-state": "UNLOCKED", "lifecycle-state": "INSTALLED"}


def edge_point_reference(node: str, link: str) -> Json:
    return {
        "topology-uuid": TOPOLOGY,
        "node-uuid": uuid_of("node", node),
        "node-edge-point-uuid": uuid_of("node-edge-point", node, link),
    }


def service_interface_points(plan: Plan, status: Status) -> list[Json]:
    """One for each node, which stands for all of its add and drop ports."""
    known, grid = _nodes_known_up(status), grid_of(plan)
    spectrum = grid.spectrum(1, grid.channels)
    return [
        {
            "uuid": sip_uuid(node.id),
            "name": names({"local-name": node.id}),  # TeraFlowSDN shows the one of this name.
            "layer-protocol-name": LAYER,
            "supported-layer-protocol-qualifier": [QUALIFIER],
            "direction": "BIDIRECTIONAL",
            **_IN_SERVICE,
            **operational_state(known.get(node.id)),
            # ONOS fails on a point that has none.
            "tapi-photonic-media:media-channel-service-interface-point-spec": {
                "mc-pool": {"supportable-spectrum": [spectrum]}
            },
        }
        for node in plan.nodes
    ]


def topology(plan: Plan, status: Status, end_points: Mapping[EdgePoint, list[Json]]) -> Json:
    """`end_points` are the connection end points on each node edge point."""
    known = _nodes_known_up(status)
    states = {link.id: _link_state(link) for link in status.links}
    ports = {node.id: {ADD_DROP: _IN_SERVICE | operational_state(known.get(node.id))} for node in plan.nodes}
    for link in plan.links:
        ports[link.a][link.id] = ports[link.b][link.id] = states[link.id]
    risks = defaultdict(list)
    for risk in plan.risks:
        for member in risk.links:
            risks[member].append(risk.id)
    return {
        "uuid": TOPOLOGY,
        "name": names({"local-name": plan.name or "network"}),
        "layer-protocol-name": [LAYER],
        "node": [_node(node, ports[node.id], end_points) for node in plan.nodes],
        "link": [_link(link, risks[link.id]) | states[link.id] for link in plan.links],
    }


def _nodes_known_up(status: Status) -> dict[str, bool]:
    """A node whose agent is silent may well be forwarding, so nothing is said of it."""
    return {agent.node: True for agent in status.agents if agent.connected}


def _link_state(link: LinkStatus) -> Json:
    up = None if link.state == LinkStatus.UNKNOWN else link.state != LinkStatus.DOWN
    locked = {"administrative-state": "LOCKED"} if link.maintenance else {}
    return _IN_SERVICE | locked | operational_state(up)


def _node(node: Node, ports: Mapping[str, Json], end_points: Mapping[EdgePoint, list[Json]]) -> Json:
    position = {} if node.lat is None else {"latitude": str(node.lat), "longitude": str(node.lon)}
    return {
        "uuid": uuid_of("node", node.id),
        "name": names({"local-name": node.id, **position}),
        "layer-protocol-name": [LAYER],
        **ports[ADD_DROP],
        "cost-characteristic": [{"cost-name": "hops", "cost-value": "0"}],
        "latency-characteristic": [_latency(0)],
        "owned-node-edge-point": [
            _edge_point(node.id, link, end_points.get((node.id, link))) | state
            for link, state in ports.items()
        ],
    }


def _edge_point(node: str, link: str, end_points: list[Json] | None) -> Json:
    point: Json = {
        "uuid": uuid_of("node-edge-point", node, link),
        "name": names({"local-name": link or "add-drop"}),
        "layer-protocol-name": LAYER,
        "supported-cep-layer-protocol-qualifier": [QUALIFIER],
        "link-port-direction": "BIDIRECTIONAL",
    }
    if link == ADD_DROP:
        point["mapped-service-interface-point"] = [{"service-interface-point-uuid": sip_uuid(node)}]
    if end_points:
        point["tapi-connectivity:cep-list"] = {"connection-end-point": end_points}
    return point


def _link(link: Link, risks: list[str]) -> Json:
    costs = {"hops": 1, "km": link.km, "cost": link.cost}
    groups = {"srlg": risks, "link": [link.id]}  # The model wants at least one.
    return {
        "uuid": uuid_of("link", link.id),
        "name": names({"local-name": link.id}),
        "layer-protocol-name": [LAYER],
        "direction": "BIDIRECTIONAL",
        "node-edge-point": [edge_point_reference(end, link.id) for end in (link.a, link.b)],
        "cost-characteristic": [
            {"cost-name": name, "cost-value": f"{value:.12g}"}
            for name, value in costs.items()
            if value is not None
        ],
        "latency-characteristic": [_latency(link.km)],
        "risk-characteristic": [
            {"risk-characteristic-name": name, "risk-identifier-list": ids}
            for name, ids in groups.items()
            if ids
        ],
        # The model demands these two of every link, and two different layers even where none is crossed.
        "transitioned-layer-protocol-name": [LAYER, QUALIFIER],
        "validation-mechanism": [{"validation-mechanism": "plan"}],
    }


def _latency(km: float | None) -> Json:
    delay = {} if km is None else {"fixed-latency-characteristic": f"{km * MS_PER_KM:.6g}"}
    return {"traffic-property-name": "modelled-propagation-ms", **delay}
