"""Find the device's degrees and its add and drop ports, and give them to links and lightpaths."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from cfp_controller.model.errors import InputError
from cfp_controller.model.text import some
from cfp_controller.openroadm.documents import DEVICE, PhysicalPort, entries, text
from cfp_controller.openroadm.session import Element
from cfp_controller.openroadm.settings import Settings

INVENTORY_FILTER = (
    f'<org-openroadm-device xmlns="{DEVICE}"><degree/><shared-risk-group/><mc-capability-profile/>'
    "<circuit-packs><circuit-pack-name/><ports><port-name/><port-qual/><port-direction/>"
    "<logical-connection-point/><mc-capability-profile-name/></ports></circuit-packs></org-openroadm-device>"
)


class Side(NamedTuple):
    """The ports by which light enters the ROADM, or those by which it leaves. A port may do both."""

    links: dict[str, PhysicalPort]
    clients: dict[str, PhysicalPort]


class Profile(NamedTuple):
    """An `mc-capability-profile`: the media channels that a port can pass. All are in MHz."""

    name: str
    centre_step: int
    slot: int
    narrowest: int
    widest: float
    lowest: float
    highest: float
    """Those two are the edges of its band."""


class Ports(NamedTuple):
    inputs: Side
    outputs: Side
    contending: dict[PhysicalPort, str]
    """The number of each port's add and drop group (SRG), if that group can use a frequency only once."""
    profiles: dict[PhysicalPort, list[Profile]]
    """Those of each port, its degree or its group. A channel has to suit one of them, if there are any."""


def map_ports(reply: Element, settings: Settings) -> Ports:
    """`reply` holds what `INVENTORY_FILTER` asks for."""
    described = {
        PhysicalPort(text(pack, "circuit-pack-name"), text(port, "port-name")): port
        for pack in entries(reply, "circuit-packs")
        for port in pack.iterfind("{*}ports")
    }
    degree_of = {
        PhysicalPort(text(port, "circuit-pack-name"), text(port, "port-name")): degree
        for degree in entries(reply, "degree")
        for port in degree.iterfind("{*}connection-ports")
    }
    degrees = [(text(degree, "degree-number"), port) for port, degree in degree_of.items()]
    groups = {
        text(pack, "circuit-pack-name"): group
        for group in entries(reply, "shared-risk-group")
        for pack in group.iterfind("{*}circuit-packs")
    }
    clients = [
        (text(entry, "logical-connection-point") or str(port), port)
        for port, entry in described.items()
        if port.circuit_pack in groups and text(entry, "port-qual") == "roadm-external"
    ]

    def side(opposite: str, option: str, lightpaths: Mapping[str, str]) -> Side:
        usable = {port for port, entry in described.items() if text(entry, "port-direction") != opposite}
        return Side(
            _assign(
                settings.degrees, {n: port for n, port in degrees if port in usable}, "degrees", "degree"
            ),
            _assign(lightpaths, {n: port for n, port in clients if port in usable}, option, f"{option} port"),
        )

    contending = {
        port: text(groups[port.circuit_pack], "srg-number")
        for _, port in clients
        if text(groups[port.circuit_pack], "wavelength-duplication") == "one-per-srg"
    }
    known = {profile.name: profile for profile in map(_profile, entries(reply, "mc-capability-profile"))}

    def profiles(port: PhysicalPort) -> list[Profile]:
        owners = (described[port], degree_of.get(port), groups.get(port.circuit_pack))
        named = (owner.findall("{*}mc-capability-profile-name") for owner in owners if owner is not None)
        return [known[name.text] for name in next(filter(None, named), ()) if name.text in known]

    sides = side("tx", "add", settings.add), side("rx", "drop", settings.drop)
    return Ports(*sides, contending, {port: profiles(port) for port in described})


def _profile(entry: Element) -> Profile:
    """What it leaves out has the model's default."""

    def number(name: str, default: float) -> float:
        return float(text(entry, name) or default)

    slot = round(number("slot-width-granularity", 50) * 1e3)
    return Profile(
        text(entry, "profile-name"),
        round(number("center-freq-granularity", 50) * 1e3),
        slot,
        slot * round(number("min-slots", 1)),
        slot * number("max-slots", 1),
        number("min-edge-freq", 0) * 1e6,
        number("max-edge-freq", math.inf) * 1e6,
    )


def _assign(
    wanted: Mapping[str, object], found: Mapping[str, PhysicalPort], option: str, what: str
) -> dict[str, PhysicalPort]:
    for key, name in wanted.items():
        if str(name) not in found:
            cause = f"the device has no {what} {name}; it has {some(found, 12) or 'none'}"
            raise InputError(cause, place=f"options.{option}.{key}")
    return {key: found[str(name)] for key, name in wanted.items()}
