"""GNPy's JSON: a topology of elements and one-way connections, and service requests."""

import re
from collections import defaultdict

from cfp_controller.formats.circuits import DraftTerms
from cfp_controller.formats.draft import Draft, DraftLink, RiskLabel, risk_labels
from cfp_controller.formats.flows import Flows
from cfp_controller.formats.names import name_nodes, node_with_id, site_name
from cfp_controller.formats.parsing.record import Record
from cfp_controller.formats.parsing.units import Unit
from cfp_controller.formats.readers.gnpy_line import line_of_topology
from cfp_controller.model.errors import InputError
from cfp_controller.model.text import did_you_mean, some

_BITS_A_SECOND = Unit("gbps", 1e-9)
# GNPy's converter ends a fibre's uid with its cable id, and its auto-design numbers the pieces of a long one.
_CABLE = re.compile(r"fiber \(.*?(?:→|->).*\)-(.*?)(?:_\(\d+/\d+\))?")
_KINDS = ("roadm", "transceiver", "fiber", "ramanfiber", "edfa", "multiband_amplifier", "fused")


def is_gnpy(document: Record) -> bool:
    return any(_part(document, key) for key in ("elements", "path-request"))


def read_gnpy(document: Record) -> Draft:
    draft = Draft("GNPy JSON", listing="fibres")
    if topology := _part(document, "elements"):
        draft.name = topology.text("network_name")
        _Topology(draft, topology).add_links()
    if services := _part(document, "path-request"):
        _add_requests(draft.flows, services)
    draft.ledger.enter_records("the keys", [document])
    return draft


def _part(document: Record, key: str, depth: int = 2) -> Record | None:
    """The mapping with this list. The YANG forms wrap it in keys such as gnpy-network-topology:topology."""
    if isinstance(document.get(key), list):
        return document
    wrappers = (name for name, value in document.fields.items() if "gnpy" in name and isinstance(value, dict))
    parts = (_part(document.record(name), key, depth - 1) for name in wrappers if depth)
    return next(filter(None, parts), None)


def _kind(element: Record) -> str:
    kind = element.name("type").casefold().rpartition(":")[2]
    if kind not in _KINDS:
        raise InputError(f"unknown type {kind!r}{did_you_mean(kind, _KINDS)}", place=element.at("type"))
    return kind


class _Topology:
    def __init__(self, draft: Draft, document: Record) -> None:
        self._draft = draft
        self._document = document
        self._elements: dict[str, Record] = {}
        for element in document.records("elements"):
            if self._elements.setdefault(uid := element.name("uid"), element) is not element:
                raise InputError(f"the uid {uid!r} is used twice", place=element.place)
        uids = {uid: uid for uid in self._elements}
        self._next: dict[str, dict[str, None]] = defaultdict(dict)
        for connection in document.records("connections"):
            start, end = (node_with_id(uids, connection, key) for key in ("from_node", "to_node"))
            self._next[start][end] = None
        self._ends = {uid for uid, e in self._elements.items() if _kind(e) in ("roadm", "transceiver")}
        self._walked: set[str] = set()

    def add_links(self) -> None:
        chains = [
            (start, *self._follow(first))
            for start in self._elements
            if start in self._ends
            for first in self._next[start]
        ]
        homes = self._homes(chains)
        names = self._add_nodes([uid for uid in self._elements if uid in self._ends and uid not in homes])
        self._draft.line = line_of_topology(self._document, {name: uid for uid, name in names.items()})
        self._draft.aliases |= {uid: names[roadm] for uid, roadm in homes.items()}
        for start, end, fibres in chains:
            if start in names and end in names:
                link = DraftLink("", names[start], names[end], _length(fibres), risks=_cables(fibres))
                self._draft.add_link(self._elements[start].place, link)
        self._draft.notes.append("each chain of fibres and amplifiers between two ROADMs is one link")
        loose = [start for start, end, _ in chains if end is None]
        loose += [uid for uid in self._elements if uid not in self._ends and uid not in self._walked]
        if loose:
            self._draft.warnings.append(f"dropped chains that do not join two ROADMs, at {some(loose, 3)}")

    def _follow(self, uid: str) -> tuple[str | None, list[Record]]:
        """The ROADM or transceiver at which a chain ends, if any, and the fibres on the way."""
        fibres = []
        while uid not in self._ends:
            element, following = self._elements[uid], self._next[uid]
            if uid in self._walked or len(following) > 1:
                raise InputError(f"the line branches at {uid!r}, which is not a ROADM", place=element.place)
            self._walked.add(uid)
            if _kind(element).endswith("fiber"):
                fibres.append(element)
            if not following:
                return None, fibres
            (uid,) = following
        return uid, fibres

    def _homes(self, chains: list[tuple[str, str | None, list[Record]]]) -> dict[str, str]:
        """Each transceiver's ROADM. One that is at the far end of a fibre is a node of its own."""
        homes = {}
        for start, end, fibres in chains:
            if end is not None and not _length(fibres):
                kinds = {_kind(self._elements[uid]): uid for uid in (start, end)}
                if len(kinds) == 2:
                    homes[kinds["transceiver"]] = kinds["roadm"]
        return homes

    def _add_nodes(self, uids: list[str]) -> dict[str, str]:
        locations = {uid: self._elements[uid].record("metadata").record("location") for uid in uids}
        cities = [location.text("city") for location in locations.values()]
        labels = cities if all(cities) and len(set(cities)) == len(uids) else map(site_name, uids)
        names = name_nodes(self._draft, zip(uids, uids, labels, strict=True))
        for uid, location in locations.items():
            self._draft.add_site(names[uid], location)
        return names


def _cables(fibres: list[Record]) -> tuple[RiskLabel, ...]:
    labels: list[RiskLabel] = []
    for fibre in fibres:
        if named := _CABLE.fullmatch(fibre.name("uid")):
            labels += risk_labels(Record({"cable": named[1]}, fibre.place))
        for part in (fibre, fibre.record("params"), fibre.record("metadata")):
            labels += risk_labels(part)
    return tuple(labels)


def _length(fibres: list[Record]) -> float | None:
    lengths = []
    for fibre in fibres:
        if (km := fibre.record("params").km("length")) is None:
            return None
        lengths.append(km)
    return round(sum(lengths, 0.0), 6)


def _add_requests(flows: Flows, services: Record) -> None:
    excluding, slotted = [], []
    requests = services.records("path-request")
    flows.ledger.enter_records("the requests' keys", requests, "none")
    for request in requests:
        ends = request.name("source"), request.name("destination")
        bandwidth = request.record("path-constraints").record("te-bandwidth")
        gbps = bandwidth.number("path_bandwidth", unit=_BITS_A_SECOND)
        name = request.text("request-id") or None
        route, excludes = _explicit_route(request.record("explicit-route-objects"))
        terms = DraftTerms(route=route, is_outline=bool(route))
        flows.add_request(request.place, ends, gbps, name, terms, both_ways=request.flag("bidirectional"))
        excluding += [name or request.place] if excludes else []
        slots = bandwidth.get("effective-freq-slot")
        if any(
            isinstance(slot, dict) and slot.get("N") is not None
            for slot in (slots if isinstance(slots, list) else [slots])
        ):
            slotted.append(name or request.place)
    flows.notes.append(
        "a request's path_bandwidth is its traffic; transceiver modes and spacing are not used"
    )
    if excluding:
        flows.warnings.append(f"ignored what the routes of requests must avoid: {some(excluding)}")
    if slotted:
        flows.warnings.append(f"ignored the frequency slots of requests {some(slotted)}")
    if groups := [
        " and ".join(group.record("svec").names("request-id-number")) or group.place
        for group in services.records("synchronization")
    ]:
        flows.warnings.append(f"ignored the disjointness of requests, which may share links: {some(groups)}")


def _explicit_route(objects: Record) -> tuple[tuple[str, ...], bool]:
    """The elements that a request must pass, in order, and whether it has any to avoid."""
    hops = sorted(objects.records("route-object-include-exclude"), key=lambda hop: hop.number("index") or 0)
    included = [hop for hop in hops if "exclude" not in hop.text("explicit-route-usage")]
    names = tuple(hop.record("num-unnum-hop").text("node-id") or hop.place for hop in included)
    return names, len(included) < len(hops) or bool(objects.get("route-object-exclude-always"))
