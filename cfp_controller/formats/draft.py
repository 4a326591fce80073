"""What a reader found in a file, before names are matched and directions paired."""

import re
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from cfp_controller.formats.circuits import NO_DRAFT_TERMS, DraftTerms, values_of
from cfp_controller.formats.parsing.attributes import OF_NODES, RATE
from cfp_controller.formats.parsing.captions import Caption, Captions
from cfp_controller.formats.parsing.ledger import Remarks
from cfp_controller.formats.parsing.limits import MAX_DEMANDS, MAX_LINKS, MAX_NODES, check_limit
from cfp_controller.formats.parsing.placeholders import is_nothing
from cfp_controller.formats.parsing.record import Record
from cfp_controller.formats.parsing.units import GBPS, LIGHTPATHS, Unit, fold, unit_named
from cfp_controller.formats.parsing.vocabulary import (
    Role,
    column_flag,
    is_multiplier,
    keys_for,
    keys_of,
    risk_kind,
    role,
    stated_as,
)
from cfp_controller.formats.routes import Route, route_of
from cfp_controller.model.errors import InputError
from cfp_controller.model.network import Link, Node, Risk

Purpose = Literal["network", "demands"]
"""Why a file is read. A bare list of node pairs could be either."""

AMOUNT_ROLES: tuple[Role, ...] = ("lightpaths", "gbps", "wavelengths", "traffic", "amount", "weight")
_SERVICE = re.compile("service|type|interface|client|product|signal")
_SERVICE_RATE = re.compile(r"(?i)(?<![\w.,])(\d{1,4}(?:\.\d+)?) ?G(?:b?E|b/s|bps|ig\w*|BASE)?\b")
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


class Flow(NamedTuple):
    place: str
    source: str
    destination: str
    amount: float
    unit: Unit | None
    """What the file gave the amount in, if it says. The amount is already in Gb/s or lightpaths."""
    id: str | None = None
    terms: DraftTerms = NO_DRAFT_TERMS
    rate: float | None = None
    """See `Circuits.rate`."""


@dataclass(kw_only=True)
class Flows(Remarks):
    """A file's demands. Their remarks are apart, since they go when the demands are replaced."""

    entries: list[Flow] = field(default_factory=list)
    positions: list[str] = field(default_factory=list)
    """Stand-in names, in the order of the network's nodes, when the file has no real ones."""
    by_index: bool = False
    """Whether a node is called by its place among the network's nodes, from 0."""
    is_own: bool = False
    """See `Draft.is_own`."""
    counts_services: bool = False
    """Whether amounts without a unit are called a quantity, which Gb/s seldom are."""
    line_rate: float | None = None
    """The Gb/s of a lightpath, if the file tells. `--line-rate` overrules it."""
    fault: InputError | None = None
    """Why the demands can't be used. The file's network still can, with other demands."""

    def add(self, flow: Flow, *, both_ways: bool = False) -> None:
        self.entries.append(flow)
        if both_ways:
            back = flow._replace(
                source=flow.destination, destination=flow.source, terms=flow.terms.reversed()
            )
            self.entries.append(back)
        check_limit(len(self.entries), MAX_DEMANDS, "demands", flow.place)

    def add_record(
        self,
        record: Record,
        ends: tuple[str, str],
        key: str | None,
        circuit: str | None = None,
        terms: DraftTerms = NO_DRAFT_TERMS,
        *,
        both_ways: bool,
    ) -> None:
        """Add a demand whose amount is under `key`. With no key, it is one lightpath."""
        amount: float = 1
        rate = None
        unit: Unit | None = LIGHTPATHS
        if not record.key_for("gbps", "traffic"):
            record.refuse_strange_unit("traffic")
        if key and (product := _rate_and_count(record, key)):
            rate, unit = self._rate(record, product[0])
            amount = rate * record.required_count(product[1])
            self.note_once("a demand's traffic is its {!r} times its {!r}".format(*product))
        elif key and role(key) in ("lightpaths", "wavelengths"):
            amount = record.required_count(key)
            if is_multiplier(key) and not stated_as(key) and (service := _service_rate(record)):
                flag = column_flag("gbps", service[0])
                self.warn_once(f"{key!r} is taken as lightpaths, whatever their rate; to use it, give {flag}")
        elif key:
            amount, unit = self._rate(record, key)
            if unit is None and is_multiplier(key):
                self.counts_services = True
                if service := _service_rate(record):
                    rate = service[1] if amount == int(amount) else None
                    amount, unit = amount * service[1], GBPS
                    self.note_once(f"a demand's traffic is the rate in its {service[0]!r} times its {key!r}")
            elif keys_of(RATE, [key]) and (circuit or any(map(is_multiplier, record.fields))):
                rate = amount
        if not amount and circuit:
            self.warnings.append(f"{record.place}: circuit {circuit} asks for nothing, so it is left out")
        elif not amount:
            self.ledger.skip(record.place, "as it asks for nothing")
        self.add(Flow(record.place, *ends, amount, unit, circuit, terms, rate), both_ways=both_ways)

    def _rate(self, record: Record, key: str) -> tuple[float, Unit | None]:
        amount, unit = record.traffic(key)
        if unit is None and fold(key) == "commitrate" and not stated_as(key):
            self.note_once(f"{key!r} is in kb/s, as in NetBox; if not, give {column_flag('gbps', key)}")
            return record.traffic(key, unit_named("kb/s"))
        if unit is None and role(key) in ("traffic", "gbps"):
            self.note_once(f"{key!r} is taken as Gb/s")
            return amount, GBPS
        return amount, unit

    def note_once(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def warn_once(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def add_request(
        self,
        place: str,
        ends: tuple[str, str],
        gbps: float | None,
        circuit: str | None,
        terms: DraftTerms,
        *,
        both_ways: bool,
    ) -> None:
        """Add one of GNPy's requests, which may ask for a path without saying how much it carries."""
        if not gbps:
            self.warn_once("requests without a path bandwidth are one lightpath each")
        unit = GBPS if gbps else LIGHTPATHS
        self.add(Flow(place, *ends, gbps or 1, unit, circuit, terms), both_ways=both_ways)

    def traffic_unit(self, captions: list[Caption]) -> Unit:
        """The unit that a file states once for all its traffic, or else Gb/s. Either is noted."""
        try:
            if unit := Captions(captions, self).unit("traffic"):
                return unit
        except InputError as error:
            self.fault = error
        self.notes.append("traffic has no unit, and is taken as Gb/s: give --line-rate in the same unit")
        return GBPS


def _rate_and_count(record: Record, key: str) -> tuple[str, str] | None:
    """The keys of a demand such as '4 of 100 Gb/s'."""
    count = next((other for other in record.fields if is_multiplier(other) and other in record), None)
    if count is None or (role(key) in ("lightpaths", "wavelengths") and key != count):
        return None
    rate = record.key_for("gbps", "traffic")
    return (rate, count) if rate and "total" not in fold(rate) else None


def _service_rate(record: Record) -> tuple[str, float] | None:
    """The key and the Gb/s of a type of service such as '100GE'."""
    for key in record.unread():
        if (
            not role(key)
            and _SERVICE.search(fold(key))
            and (rate := _SERVICE_RATE.search(str(record.fields[key])))
        ):
            record.take(key)
            return key, float(rate[1])
    return None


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
