"""What a reader found in a file, before names are matched and directions paired."""

import re
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from cfp_controller.formats.circuits import values_of
from cfp_controller.formats.flows import Flows
from cfp_controller.formats.parsing.attributes import OF_NODES
from cfp_controller.formats.parsing.ledger import Remarks
from cfp_controller.formats.parsing.limits import MAX_LINKS, MAX_NODES, check_limit
from cfp_controller.formats.parsing.placeholders import is_nothing
from cfp_controller.formats.parsing.record import Record
from cfp_controller.formats.parsing.units import fold
from cfp_controller.formats.parsing.vocabulary import (
    keys_for,
    risk_kind,
    role,
)
from cfp_controller.formats.routes import Route, route_of
from cfp_controller.model.errors import InputError
from cfp_controller.model.network import Link, Node, Risk

Purpose = Literal["network", "demands"]
"""Why a file is read. A bare list of node pairs could be either."""

_CAPACITY = re.compile("slots|capacity|bandwidth|commitrate")
_MEDIA = ("type", "cabletype", "medium", "transmissionmedium")


@dataclass(frozen=True, order=True)
class RiskLabel:
    """A name that links share when they share a risk."""

    kind: str
    name: str
    column: str = field(default="", compare=False)
    cell: str = field(default="", compare=False)
    """The text that the name is part of."""


@dataclass(frozen=True)
class DraftLink(Link):
    """A link as listed: perhaps one direction only, and with an empty id where the file gives none."""

    risks: tuple[RiskLabel, ...] = ()
    place: str = ""
    key: str = ""
    """Records with one key and the same ends are one link."""
    is_paired: bool = False
    """Whether its records were of both directions."""
    status: str = ""
    medium: str = ""
    route: Route = ()

    @property
    def mention(self) -> str:
        """How a message calls it."""
        return (self.id or f"{self.a}-{self.b}") + (f" ({self.place})" if self.place else "")


def risk_labels(record: Record) -> tuple[RiskLabel, ...]:
    """Whatever the record calls a risk group, a duct or a cable."""
    return tuple(
        RiskLabel(risk_kind(key), name, key, str(record.fields[key]))
        for key in record.fields
        if role(key) == "risk"
        for name in record.names(key)
    )


def link_key(record: Record) -> str:
    """What identifies its link. Beside a 'Link ID' or a 'Circuit ID', a bare 'ID' numbers the rows."""
    keys = filter(record.has_value, keys_for(record.fields, "id", "circuit"))
    key = min(keys, key=lambda key: (not fold(key).endswith("id"), fold(key) == "id"), default=None)
    return record.text(key)


def status_of(record: Record) -> str:
    """A list or a mapping is no status that we know, and is left to the ledger."""
    for key in keys_for(record.fields, "status"):
        if key in record and not isinstance(status := record.fields[key], dict | list):
            record.take(key)
            return "" if is_nothing(status) else str(status)
    return ""


@dataclass
class Draft(Remarks):
    format: str
    name: str = ""
    listing: Literal["fibres", "pairs", "unknown"] = "pairs"
    """Whether the format has one record for each direction of a link, or one for both, or doesn't say."""
    is_own: bool = False
    """Whether it is of our own format, in which every name and number means what it says."""
    uses_planned: bool = False
    """Whether links that are only planned count, as they do in a topology that is published for research."""
    nodes: dict[str, Node] = field(default_factory=dict)
    layout: dict[str, Node] = field(default_factory=dict)
    """Positions that may or may not be degrees. They serve only to tell the unit of lengths."""
    aliases: dict[str, str] = field(default_factory=dict)
    """Other names by which a demand may call a node."""
    not_nodes: dict[str, str] = field(default_factory=dict)
    """Why a site that the file lists is no node."""
    links: list[DraftLink] = field(default_factory=list)
    risks: list[tuple[str, Risk]] = field(default_factory=list)
    """Groups that name their links by id, each with its place."""
    line: str | None = None
    """See `Network.line`."""
    flows: Flows = field(default_factory=Flows)
    _ends: set[str] = field(default_factory=set, init=False)

    def add_node(self, place: str, name: str, lat: float | None = None, lon: float | None = None) -> None:
        if name in self.nodes:
            raise InputError(f"node {name!r} is listed twice", place=place)
        self.nodes[name] = Node(name) if lat is None or lon is None else Node(name, lat, lon)
        check_limit(len(self.nodes), MAX_NODES, "nodes", place)

    def add_site(self, name: str, record: Record) -> None:
        """Add a node at whatever the record calls its latitude and longitude, with its attributes."""
        lat, lon = (record.number(record.key_for(axis), signed=True) for axis in ("lat", "lon"))
        self.add_node(record.place, name, lat, lon)
        self.describe_node(name, record)

    def describe_node(self, name: str, record: Record) -> None:
        self.nodes[name] = replace(self.nodes[name], **values_of(record, OF_NODES))

    def add_link(self, place: str, link: DraftLink) -> None:
        self.links.append(link)
        self._ends |= {link.a.casefold(), link.b.casefold()}
        check_limit(len(self.links), MAX_LINKS, "links", place)
        check_limit(len(self._ends), MAX_NODES, "nodes", place)

    def add_record(self, record: Record, a: str, b: str, link_id: str = "", **known: Any) -> None:
        """Add a link with whatever the record tells of it. `known` are fields that the reader has found."""
        km, cost = record.km(), record.number(record.key_for("cost", "weight"))
        wavelengths = record.count(record.key_for("wavelengths"))
        found: dict[str, Any] = {
            "place": record.place,
            "key": link_key(record),
            "status": status_of(record),
            "medium": " ".join(str(value) for key, value in record.fields.items() if fold(key) in _MEDIA),
            "route": route_of(record),
        }
        link = DraftLink(link_id, a, b, km, cost, wavelengths, risk_labels(record), **found | known)
        self.add_link(record.place, link)

    def pass_over_capacity(self, links: list[Record]) -> None:
        """A capacity that is the same on every link tells no more than `--wavelengths` does."""
        for key in list(links[0].unread()) if len(links) > 1 else ():
            if _CAPACITY.search(fold(key)) and len({str(link.fields.get(key)) for link in links}) == 1:
                self.notes.append(f"{key!r} is the same on every link, and sets no limit: --wavelengths does")
                for link in links:
                    link.take(key)
