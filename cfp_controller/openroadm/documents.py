"""The part of the OpenROADM 7.1 device model that the driver uses, as values and as XML."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Literal, NamedTuple
from urllib.parse import quote

from lxml import etree

from cfp_controller.openroadm.session import Element

DEVICE = "http://org/openroadm/device"
_INTERFACES = "http://org/openroadm/interfaces"
_MEDIA_CHANNEL = "http://org/openroadm/media-channel-interfaces"
_NETWORK_MEDIA_CHANNEL = "http://org/openroadm/network-media-channel-interfaces"
_OPTICAL_TRANSPORT = "http://org/openroadm/optical-transport-interfaces"
_NETCONF = "urn:ietf:params:xml:ns:netconf:base:1.0"

OUR_PREFIX = "cfp-"
"""Starts the name of everything that the driver makes. It changes nothing else."""

Layer = Literal["ots", "oms", "mc", "nmc"]
LAYERS: dict[Layer, str] = {
    "ots": "opticalTransport",
    "oms": "openROADMOpticalMultiplex",
    "mc": "mediaChannelTrailTerminationPoint",
    "nmc": "networkMediaChannelConnectionTerminationPoint",
}
"""The types of interface, each resting on the one before."""

CONFIGURATION_FILTER = (
    f'<org-openroadm-device xmlns="{DEVICE}"><interface/><roadm-connections/></org-openroadm-device>'
)


class PhysicalPort(NamedTuple):
    circuit_pack: str
    name: str

    def __str__(self) -> str:
        """Fit for a list key: some servers fail on a key with a quotation mark."""
        return quote(f"{self.circuit_pack}-{self.name}")


class Interface(NamedTuple):
    name: str
    layer: Layer
    port: PhysicalPort
    centre_mhz: int = 0
    width_mhz: int = 0
    support: str = ""
    """The name of the interface that it rests on."""
    in_service: bool = True
    span_loss_db: tuple[float, float] | None = None
    """Of an OTS: what the fibre loses on which it receives, and the one on which it transmits."""

    def overlaps(self, other: "Interface") -> bool:
        apart = 2 * abs(self.centre_mhz - other.centre_mhz)
        return self.port == other.port and apart < self.width_mhz + other.width_mhz


class RoadmConnection(NamedTuple):
    """A one-way cross-connect between two interfaces, which it gives by name."""

    name: str
    source: str
    destination: str
    power_dbm: float | None = None
    mode: str = "power"
    """Its `opticalControlMode`."""


class Configuration(NamedTuple):
    """A device's optical interfaces and its connections, by name."""

    interfaces: dict[str, Interface]
    connections: dict[str, RoadmConnection]


def is_ours(name: str) -> bool:
    return name.startswith(OUR_PREFIX)


def text(element: Element, *path: str) -> str:
    """The text of a descendant, whatever its namespace; empty if there is none."""
    return str(element.findtext("/".join(f"{{*}}{step}" for step in path), "")).strip()


def entries(reply: Element, name: str) -> list[Element]:
    """The entries of one of the device's lists."""
    return list(reply.iterfind(f".//{{{DEVICE}}}org-openroadm-device/{{{DEVICE}}}{name}"))


def terahertz(megahertz: float) -> str:
    return f"{Decimal(megahertz) / 10**6:f}"


def parse_configuration(reply: Element) -> Configuration:
    interfaces = filter(None, map(_parse_interface, entries(reply, "interface")))
    connections = (
        RoadmConnection(
            text(e, "connection-name"),
            text(e, "source", "src-if"),
            text(e, "destination", "dst-if"),
            float(power) if (power := text(e, "target-output-power")) else None,
            text(e, "opticalControlMode") or "off",
        )
        for e in entries(reply, "roadm-connections")
    )
    return Configuration({i.name: i for i in interfaces}, {c.name: c for c in connections})


def _parse_interface(entry: Element) -> Interface | None:
    identity = text(entry, "type").rpartition(":")[2]
    layer = next((layer for layer, known in LAYERS.items() if known == identity), None)
    if layer is None:
        return None

    def number(*path: str) -> float:
        return float(text(entry, *path) or 0)

    if layer == "mc":
        low, high = number("mc-ttp", "min-freq") * 1e6, number("mc-ttp", "max-freq") * 1e6
        centre, width = (low + high) / 2, high - low
    else:
        centre, width = number("nmc-ctp", "frequency") * 1e6, number("nmc-ctp", "width") * 1e3
    port = PhysicalPort(text(entry, "supporting-circuit-pack-name"), text(entry, "supporting-port"))
    support = text(entry, "supporting-interface-list")
    in_service = text(entry, "administrative-state") != "outOfService"
    has_loss = text(entry, "ots", "span-loss-receive")
    loss = (number("ots", "span-loss-receive"), number("ots", "span-loss-transmit")) if has_loss else None
    return Interface(text(entry, "name"), layer, port, round(centre), round(width), support, in_service, loss)


def make_interfaces(interfaces: Iterable[Interface]) -> Element:
    device = _device()
    for interface in interfaces:
        entry = _add(device, "interface")
        _add(entry, "name", interface.name)
        _add(entry, "type", f"openROADM-if:{LAYERS[interface.layer]}")
        _add(entry, "administrative-state", "inService")
        _add(entry, "supporting-circuit-pack-name", interface.port.circuit_pack)
        _add(entry, "supporting-port", interface.port.name)
        if interface.support:
            _add(entry, "supporting-interface-list", interface.support)
        if interface.span_loss_db:
            span = etree.SubElement(entry, f"{{{_OPTICAL_TRANSPORT}}}ots")
            for name, loss in zip(("receive", "transmit"), interface.span_loss_db, strict=True):
                _add(span, f"span-loss-{name}", f"{loss:.3f}")
        elif interface.layer == "mc":
            slot = etree.SubElement(entry, f"{{{_MEDIA_CHANNEL}}}mc-ttp")
            _add(slot, "min-freq", terahertz(interface.centre_mhz - interface.width_mhz / 2))
            _add(slot, "max-freq", terahertz(interface.centre_mhz + interface.width_mhz / 2))
        elif interface.layer == "nmc":
            signal = etree.SubElement(entry, f"{{{_NETWORK_MEDIA_CHANNEL}}}nmc-ctp")
            _add(signal, "frequency", terahertz(interface.centre_mhz))
            _add(signal, "width", f"{Decimal(interface.width_mhz) / 1000:f}")
    return device


def take_out_of_service(names: Iterable[str]) -> Element:
    device = _device()
    for name in names:
        entry = _add(device, "interface")
        _add(entry, "name", name)
        _add(entry, "administrative-state", "outOfService")
    return device


def remove_interfaces(names: Iterable[str]) -> Element:
    device = _device()
    for name in names:
        _add(_removed(device, "interface"), "name", name)
    return device


def change_connections(removed: Iterable[str], made: Iterable[RoadmConnection]) -> Element:
    """One that is `made` and exists already is changed."""
    device = _device()
    for name in removed:
        _add(_removed(device, "roadm-connections"), "connection-name", name)
    for connection in made:
        entry = _add(device, "roadm-connections")
        _add(entry, "connection-name", connection.name)
        _add(entry, "opticalControlMode", connection.mode)
        if connection.power_dbm is not None:
            _add(entry, "target-output-power", f"{connection.power_dbm:.2f}")
        _add(_add(entry, "source"), "src-if", connection.source)
        _add(_add(entry, "destination"), "dst-if", connection.destination)
    return device


def _device() -> Element:
    prefixes = {
        None: DEVICE,
        "nc": _NETCONF,
        "openROADM-if": _INTERFACES,
        "mc": _MEDIA_CHANNEL,
        "nmc": _NETWORK_MEDIA_CHANNEL,
        "ots": _OPTICAL_TRANSPORT,
    }
    return etree.Element(f"{{{DEVICE}}}org-openroadm-device", nsmap=prefixes)


def _add(parent: Element, name: str, value: str | None = None) -> Element:
    """A child in its parent's namespace. lxml escapes the value, so a name stays text."""
    child = etree.SubElement(parent, f"{parent.tag.partition('}')[0]}}}{name}")
    child.text = value
    return child


def _removed(device: Element, name: str) -> Element:
    entry = _add(device, name)
    entry.set(f"{{{_NETCONF}}}operation", "remove")
    return entry
