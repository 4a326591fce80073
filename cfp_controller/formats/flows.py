"""The demands that a reader found in a file, before their ends are matched with nodes."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from cfp_controller.formats.circuits import NO_DRAFT_TERMS, DraftTerms
from cfp_controller.formats.parsing.attributes import RATE
from cfp_controller.formats.parsing.captions import Caption, Captions
from cfp_controller.formats.parsing.ledger import Remarks
from cfp_controller.formats.parsing.limits import MAX_DEMANDS, check_limit
from cfp_controller.formats.parsing.record import Record
from cfp_controller.formats.parsing.units import GBPS, LIGHTPATHS, Unit, fold, unit_named
from cfp_controller.formats.parsing.vocabulary import (
    Role,
    column_flag,
    is_multiplier,
    keys_of,
    role,
    stated_as,
)
from cfp_controller.model.errors import InputError

AMOUNT_ROLES: tuple[Role, ...] = ("lightpaths", "gbps", "wavelengths", "traffic", "amount", "weight")
_SERVICE = re.compile("service|type|interface|client|product|signal")
_SERVICE_RATE = re.compile(r"(?i)(?<![\w.,])(\d{1,4}(?:\.\d+)?) ?G(?:b?E|b/s|bps|ig\w*|BASE)?\b")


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
