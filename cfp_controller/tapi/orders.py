"""Read the order for a connectivity service. Whatever it asks for is either met or refused. Pure."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from cfp_controller.model.plan import REVERSE_SUFFIX
from cfp_controller.model.schemes import is_two_way
from cfp_controller.model.text import did_you_mean
from cfp_controller.service.config import Protection
from cfp_controller.tapi import terms
from cfp_controller.tapi.errors import invalid
from cfp_controller.tapi.identifiers import lightpath_id
from cfp_controller.tapi.inventory import Inventory
from cfp_controller.tapi.terms import LAYER, QUALIFIER, Grid, Json

_MODULE = "tapi-connectivity:"
_LONGEST_TEXT = 255
_NUMBER = re.compile(r"[0-9]{1,20}(\.[0-9]{1,20})?")

_Allowed = Mapping[str, tuple[object, ...]]
"""For each member, the values that every service of ours satisfies."""

_EVERYWHERE: _Allowed = {
    "layer-protocol-name": (LAYER,),
    "layer-protocol-qualifier": (QUALIFIER, "tapi-common:LAYER_PROTOCOL_QUALIFIER_UNSPECIFIED"),
    "administrative-state": ("UNLOCKED",),
}
_OF_END_POINTS: _Allowed = {
    **_EVERYWHERE,
    "role": ("SYMMETRIC", "UNKNOWN"),
    "protection-role": ("NA", "PROTECTED"),
}
_OF_SERVICES: _Allowed = {
    **_EVERYWHERE,
    "service-layer": (LAYER,),
    "service-type": (terms.POINT_TO_POINT,),
    "preferred-transport-layer": ([LAYER],),
    "preferred-restoration-layer": ([LAYER],),
    "is-exclusive": (True, False),
    "is-lock-out": (False,),
    "is-frozen": (False,),
}
_NO_OBJECTIVE = ("UNSPECIFIED", "10000")
"""What TeraFlowSDN sends as the `route-objective-function` when it has none."""
_PER_GHZ = {"GHz": 1, "MHz": 1e3}
_PER_GBPS = {"TBPS": 1e-3, "GBPS": 1, "MBPS": 1e3, "KBPS": 1e6}


@dataclass(frozen=True)
class ServiceOrder:
    uuid: str
    lightpath: str
    source: str
    destination: str
    two_way: bool
    must_be_protected: bool
    gbps: float | None
    """On the flexible grid: the highest rate that it or an end point asks for."""
    labels: Json
    """What the plan has no place for, and the client will want to read back."""


class _Capacity(NamedTuple):
    labels: Json
    gbps: float = 0


class _End(NamedTuple):
    node: str
    direction: str | None
    labels: Json
    gbps: float


def read_order(
    body: Any, inventory: Inventory, protection: Protection, *, from_onos: bool = False
) -> ServiceOrder:
    top = _Members(body, "the body")
    entries = top.take("connectivity-service", list, dict, required=True)
    top.finish()
    entries = [entries] if isinstance(entries, dict) else entries
    if len(entries) != 1:
        raise invalid("connectivity-service", f"a request makes one service, not {len(entries)}")
    service = _Members(entries[0], "connectivity-service")
    service.unwrap("connectivity-constraint")  # TeraFlowSDN's, from an earlier version of the model.

    uuid = service.text("uuid", required=True)
    if (lightpath := lightpath_id(uuid)) is None:
        cause = f"must be a UUID, or up to 64 letters, digits, - and _ that do not end in {REVERSE_SUFFIX}"
        raise invalid(service.at("uuid"), cause)
    grid = terms.grid_of(inventory.plan)
    first, second = _ends(service, inventory, grid)
    # ONOS names no direction, and sends an order for each.
    default = is_two_way(inventory.plan) and not from_onos
    two_way = _is_two_way(service, first, second, default=default)
    capacity = _capacity(service, "requested-capacity", grid)
    labels = _names(service) | capacity.labels
    gbps = max(capacity.gbps, first.gbps, second.gbps) if grid.modes else 0

    resilience = service.child("resilience-type")
    must_be_protected = bool(resilience.left)
    resilience.finish({name: (value,) for name, value in terms.resilience_type(inventory.plan).items()})
    if service.left.get("route-objective-function") in _NO_OBJECTIVE:
        service.text("route-objective-function")
    timers = {name: (value,) for name, value in terms.timers(protection).items()}
    service.finish({**_OF_SERVICES, **timers})
    labels["end-point"] = [first.labels, second.labels]
    return ServiceOrder(
        uuid, lightpath, first.node, second.node, two_way, must_be_protected, gbps or None, labels
    )


class _Members:
    """A JSON object whose members are taken one by one, so that none can be overlooked."""

    def __init__(self, value: Any, place: str) -> None:
        if not isinstance(value, dict):
            raise invalid(place, "must be an object")
        self.place = place
        self.left: Json = {}
        self._add(value)

    def at(self, name: str) -> str:
        return f"{self.place}/{name}"

    def take(self, name: str, *kinds: type, required: bool = False) -> Any:
        if name not in self.left:
            if required:
                raise invalid(self.at(name), "is missing", "missing-element")
            return None
        if type(value := self.left.pop(name)) not in kinds:
            wanted = {list: "a list", dict: "an object", str: "a string", int: "a number"}[kinds[0]]
            raise invalid(self.at(name), f"must be {wanted}")
        return value

    def text(self, name: str, *, required: bool = False) -> str:
        value: str = self.take(name, str, required=required) or ""
        if len(value) > _LONGEST_TEXT or not value.isprintable():
            raise invalid(self.at(name), f"must be at most {_LONGEST_TEXT} printable characters")
        return value

    def choice(self, name: str, choices: Collection[str], *, required: bool = False) -> str | None:
        value: str | None = self.take(name, str, required=required)
        if value is not None and value not in choices:
            raise invalid(self.at(name), f"must be one of {', '.join(choices)}, not {value!r}")
        return value

    def child(self, name: str, *, required: bool = False) -> "_Members":
        return _Members(self.take(name, dict, required=required) or {}, self.at(name))

    def entries(self, name: str, *, required: bool = False) -> list["_Members"]:
        found = self.take(name, list, required=required) or ()
        return [_Members(entry, f"{self.at(name)}[{number}]") for number, entry in enumerate(found, 1)]

    def unwrap(self, name: str) -> None:
        self._add(self.child(name).left)

    def finish(self, allowed: _Allowed | None = None) -> None:
        """Refuse each member that is left, unless it is empty or asks for what is the case anyway."""
        for name, value in self.left.items():
            if value in ([], {}):
                continue
            if not allowed or name not in allowed:
                cause = "cannot be honoured: the controller does not know it, or has no such constraint"
                raise invalid(self.at(name), cause + did_you_mean(name[:_LONGEST_TEXT], allowed or ()))
            # A uint64 is a string in YANG's JSON, though many clients send a number.
            if (str(value) if type(value) is int else value) not in allowed[name]:
                offered = " or ".join(map(str, allowed[name]))
                raise invalid(
                    self.at(name), f"cannot be honoured: this network offers {offered}, not {value}"
                )

    def _add(self, members: Json) -> None:
        for given, value in members.items():
            # TeraFlowSDN ends the name of an end point's direction with a colon.
            name = "direction" if given == "direction:" else given.removeprefix(_MODULE)
            if name in self.left:
                raise invalid(self.at(name), "is given twice")
            self.left[name] = value


def _ends(service: _Members, inventory: Inventory, grid: Grid) -> tuple[_End, _End]:
    """The source, which is the first unless their directions say otherwise, and the destination."""
    points, place = service.entries("end-point", required=True), service.at("end-point")
    if len(points) != 2:
        raise invalid(place, f"a service has two end points, not {len(points)}")
    first, second = (_end(point, inventory, grid) for point in points)
    if first.node == second.node:
        raise invalid(place, f"both are at the node {first.node}")
    if first.labels["local-id"] == second.labels["local-id"]:
        raise invalid(place, "both have the same local-id")
    if first.direction == second.direction and first.direction in ("INPUT", "OUTPUT"):
        raise invalid(place, f"both have the direction {first.direction}")
    return (second, first) if first.direction == "OUTPUT" or second.direction == "INPUT" else (first, second)


def _end(point: _Members, inventory: Inventory, grid: Grid) -> _End:
    reference = point.child("service-interface-point", required=True)
    uuid = reference.text("service-interface-point-uuid", required=True)
    reference.finish()
    if (node := inventory.node_at.get(uuid.lower())) is None:
        raise invalid(reference.place, f"the context has no service interface point {uuid!r}")
    direction = point.choice("direction", ("INPUT", "OUTPUT", "BIDIRECTIONAL", "UNIDENTIFIED_OR_UNKNOWN"))
    labels = {"local-id": point.text("local-id") or node} | _names(point)
    capacity = _capacity(point, "capacity", grid)
    point.finish(_OF_END_POINTS)
    return _End(node, direction, labels | capacity.labels, capacity.gbps)


def _is_two_way(service: _Members, first: _End, second: _End, *, default: bool) -> bool:
    choices = ("UNIDIRECTIONAL", "BIDIRECTIONAL", "UNDEFINED_OR_UNKNOWN")
    asked = service.choice("connectivity-direction", choices)
    ports = {first.direction, second.direction}
    one_way_port = not ports.isdisjoint(("INPUT", "OUTPUT"))
    if asked == "BIDIRECTIONAL" and one_way_port:
        raise invalid(service.at("connectivity-direction"), "is BIDIRECTIONAL, but an end point is one-way")
    if asked == "UNIDIRECTIONAL" or one_way_port:
        return False
    return asked == "BIDIRECTIONAL" or "BIDIRECTIONAL" in ports or default


def _names(owner: _Members) -> Json:
    given: dict[str, str] = {}
    for entry in owner.entries("name"):
        name = entry.text("value-name", required=True)
        if name in given or name == "lightpath":
            raise invalid(entry.place, f"the value-name {name!r} is taken")
        given[name] = entry.text("value")
        entry.finish()
    return {"name": terms.names(given)} if given else {}


def _capacity(owner: _Members, member: str, grid: Grid) -> _Capacity:
    """A service is one channel, so it meets any request that fits in one.

    The planner picks a mode by the rate alone. So on the flexible grid a width stands for the lowest rate
    that no narrower mode carries.
    """
    capacity = owner.child(member)
    size = capacity.child("total-size")
    capacity.finish()
    if not size.left:
        return _Capacity({})
    given = str(size.take("value", int, float, str, required=True))
    unit = size.choice("unit", [*_PER_GHZ, *_PER_GBPS], required=True)
    size.finish()
    assert unit is not None
    if not _NUMBER.fullmatch(given) or not (value := float(given)):
        raise invalid(size.at("value"), "must be a positive number")
    is_width, rates = unit in _PER_GHZ, sorted(mode.gbps for mode in grid.modes)
    widths = {rate: min(mode.ghz for mode in grid.modes if mode.carries(rate)) for rate in rates}
    per = (_PER_GHZ if is_width else _PER_GBPS)[unit]
    most = per * (max(widths.values(), default=grid.spacing_ghz) if is_width else grid.gbps)
    if value > most:
        offer = "the fastest mode has" if grid.modes else "a service is one channel of"
        raise invalid(size.place, f"cannot be honoured: {offer} {most:.12g} {unit}, not {given}")
    labels = {member: terms.capacity(value, unit)}
    if not is_width:
        return _Capacity(labels, value / per)
    return _Capacity(labels, next((rate for rate in rates if widths[rate] * per >= value), 0))
