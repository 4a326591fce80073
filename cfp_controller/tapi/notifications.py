"""The controller's events as T-API notifications. Pure."""

from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC

from cfp_controller.rpc.v1.controller_pb2 import Event
from cfp_controller.tapi.identifiers import sip_uuid, uuid_of
from cfp_controller.tapi.inventory import ConnectivityService, Inventory
from cfp_controller.tapi.terms import LAYER, Json, circuit_names, names, resilience_type

PER_EVENT = 10**7
"""A sequence number is the event's id times this, plus the notification's place among the event's."""

NOTIFICATION_TYPES = ("OBJECT_CREATION", "OBJECT_DELETION", "ATTRIBUTE_VALUE_CHANGE", "ALARM_EVENT")
OBJECT_TYPES = ("NODE", "SERVICE_INTERFACE_POINT", "LINK", "CONNECTIVITY_SERVICE")

LIGHTPATH_STATES = {
    Event.LIGHTPATH_WORKING: "working",
    Event.LIGHTPATH_SWITCHED: "protected",
    Event.LIGHTPATH_LOST: "lost",
}
HELD_BY = "by the T-API service "
"""With the service's UUID, the detail of an event of `_DIRECTION_CHANGES`."""
_DIRECTION_CHANGES = {Event.DIRECTION_TAKEN: "OBJECT_CREATION", Event.DIRECTION_RELEASED: "OBJECT_DELETION"}
_LINK_CHANGES = {
    Event.LINK_CUT: ("operational-state", "ENABLED", "DISABLED"),
    Event.LINK_REPAIRED: ("operational-state", "DISABLED", "ENABLED"),
    Event.MAINTENANCE_STARTED: ("administrative-state", "UNLOCKED", "LOCKED"),
    Event.MAINTENANCE_ENDED: ("administrative-state", "LOCKED", "UNLOCKED"),
}
_SEVERITIES = {Event.LINK_CUT: "MAJOR", Event.LINK_REPAIRED: "CLEARED"}


@dataclass(frozen=True)
class Target:
    """An object of the context. `name` is its id in the plan."""

    type: str
    uuid: str
    name: str


@dataclass(frozen=True)
class Change:
    """What a notification tells, before it has a number and a time."""

    type: str
    target: Target
    details: Json = field(default_factory=dict)


def of_link(event: Event) -> Iterator[Change]:
    """Nothing, for an event of another kind."""
    if event.kind in _LINK_CHANGES:
        name, old, new = _LINK_CHANGES[event.kind]
        changed = [{"value-name": name, "old-value": old, "new-value": new}]
        yield Change("ATTRIBUTE_VALUE_CHANGE", _link(event.subject), {"changed-attributes": changed})
    if event.kind in _SEVERITIES:
        alarm = {
            "perceived-severity": _SEVERITIES[event.kind],
            "probable-cause": "LOS",
            "is-transient": False,
        }
        yield Change("ALARM_EVENT", _link(event.subject), {"alarm-info": alarm})


def of_direction(event: Event) -> Iterator[Change]:
    """A one-way service came or went, on a duplex lightpath that stays. Nothing, for another event."""
    if event.kind in _DIRECTION_CHANGES:
        service = Target("CONNECTIVITY_SERVICE", event.detail.removeprefix(HELD_BY), event.subject)
        yield Change(_DIRECTION_CHANGES[event.kind], service)


def of_lightpath(
    event: Event, service: ConnectivityService, lost_now: Callable[[], Container[str]]
) -> Change:
    """A service of several lightpaths is called enabled only if none of the others is lost."""
    values = {"lightpath-state": LIGHTPATH_STATES[event.kind]}
    if event.kind == Event.LIGHTPATH_LOST:
        values["operational-state"] = "DISABLED"
    else:
        values["current-route"] = " > ".join(event.path)
        if not any(other.id != event.subject and other.id in lost_now() for other in service.lightpaths):
            values["operational-state"] = "ENABLED"
    details: Json = {
        "changed-attributes": [{"value-name": name, "new-value": value} for name, value in values.items()],
        "additional-info": names({"lightpath": event.subject} | circuit_names(event.circuits)),
    }
    if event.detail:
        details["additional-text"] = event.detail
    return Change("ATTRIBUTE_VALUE_CHANGE", _service(service), details)


def of_deployment(before: Inventory, after: Inventory) -> Iterator[Change]:
    """Found by comparing the plans, so that it is all one which command or API made the change."""
    old, new = _objects(before), _objects(after)
    yield from (Change("OBJECT_DELETION", target) for target in reversed(old) if target not in new)
    for target, attributes in new.items():
        if target not in old:
            yield Change("OBJECT_CREATION", target)
        elif changed := [
            {"value-name": name, "old-value": old[target][name], "new-value": value}
            for name, value in attributes.items()
            if old[target][name] != value
        ]:
            yield Change("ATTRIBUTE_VALUE_CHANGE", target, {"changed-attributes": changed})


def notification(event: Event, sequence: int, change: Change) -> Json:
    """With RESTCONF's envelope."""
    time = event.time.ToDatetime(UTC)
    observed = event.kind in _SEVERITIES or event.kind in LIGHTPATH_STATES
    return {
        "ietf-restconf:notification": {
            "eventTime": time.isoformat(timespec="milliseconds").replace("+00:00", "Z"),
            "tapi-notification:notification": {
                "uuid": uuid_of("notification", sequence, event.time.ToMilliseconds()),
                "sequence-number": str(sequence),
                "event-time-stamp": f"{time:%Y%m%d%H%M%S}.{time.microsecond // 100_000}Z",
                "notification-type": change.type,
                "target-object-type": change.target.type,
                "target-object-identifier": change.target.uuid,
                "target-object-name": names({"local-name": change.target.name}),
                "source-indicator": "RESOURCE_OPERATION" if observed else "MANAGEMENT_OPERATION",
                "layer-protocol-name": LAYER,
                **change.details,
            },
        }
    }


def _link(name: str) -> Target:
    return Target("LINK", uuid_of("link", name), name)


def _service(service: ConnectivityService) -> Target:
    return Target("CONNECTIVITY_SERVICE", service.uuid, service.id)


def _objects(inventory: Inventory) -> dict[Target, Mapping[str, str]]:
    """Each after those that it refers to, with the attributes that a deployment can change."""
    plan = inventory.plan
    objects: dict[Target, Mapping[str, str]] = {}
    for node in plan.nodes:
        objects[Target("NODE", uuid_of("node", node.id), node.id)] = {}
        objects[Target("SERVICE_INTERFACE_POINT", sip_uuid(node.id), node.id)] = {}
    for link in plan.links:
        risks = ", ".join(risk.id for risk in plan.risks if link.id in risk.links)
        km = "" if link.km is None else f"{link.km:.12g}"
        objects[_link(link.id)] = {"nodes": f"{link.a}, {link.b}", "km": km, "srlg": risks}
    for service in inventory.services.values():
        objects[_service(service)] = {
            "end-points": " > ".join(service.ends),
            "connectivity-direction": "BIDIRECTIONAL" if service.two_way else "UNIDIRECTIONAL",
            "working-links": ", ".join(link for lp in service.lightpaths for link in lp.route.links),
            "protection-type": resilience_type(plan, service.lightpaths)["protection-type"],
            "circuits": circuit_names(service.circuits).get("circuits", ""),
            "modes": ", ".join(lp.mode for lp in service.lightpaths if lp.mode),
        }
    return objects
