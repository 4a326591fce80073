"""SNDlib, native and XML. Both are first turned into records with the XML's field names."""

import re
from collections import Counter
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from cfp_controller.formats.draft import Draft, DraftLink, risk_labels
from cfp_controller.formats.flows import Flow, Flows
from cfp_controller.formats.names import Names
from cfp_controller.formats.parsing.captions import Caption, captions_of
from cfp_controller.formats.parsing.record import Record
from cfp_controller.formats.parsing.values import shown
from cfp_controller.model.errors import InputError
from cfp_controller.model.text import counted, did_you_mean, some

_ENDS = r"(?P<id>[^ ()]+) \( (?P<source>[^ ()]+) (?P<target>[^ ()]+) \)"
_LINES = {
    "META": (r"(?P<key>\S+?) ?= ?(?P<value>.*)", "key = value"),
    "NODES": (
        r"(?P<id>[^ ()]+)(?: \((?: (?P<x>\S+) (?P<y>\S+))? \))?(?: \( \))*(?P<more> \(.*\))?",
        "name ( longitude latitude )",
    ),
    "LINKS": (
        _ENDS + r"(?: (?P<installed>[^ ()]+) [^ ()]+ (?P<routingCost>[^ ()]+) (?P<setupCost>[^ ()]+))?"
        r"(?: \((?: [^ ()]+ (?P<moduleCost>[^ ()]+)[^()]*)? \))?",
        "id ( source target ) capacity its_cost routing_cost setup_cost ( modules )",
    ),
    "DEMANDS": (
        _ENDS + r" (?P<routingUnit>\S+) (?P<demandValue>\S+) (?P<maxPathLength>\S+)",
        "id ( source target ) routing_unit value max_path_length",
    ),
}
_ELEMENTS = {
    ".": ("meta", "networkStructure", "demands"),
    "networkStructure": ("nodes", "links"),
    "networkStructure/nodes": ("node",),
    "networkStructure/links": ("link",),
    "demands": ("demand",),
}
_PATHS = "ADMISSIBLE_PATHS"
_COSTS = {"routingCost": "routing cost", "setupCost": "setup cost", "moduleCost": "first module's cost"}


@dataclass
class _Instance:
    nodes: list[Record] = field(default_factory=list)
    links: list[Record] = field(default_factory=list)
    demands: list[Record] = field(default_factory=list)
    captions: list[Caption] = field(default_factory=list)
    """Where the unit of traffic may be stated."""
    has_paths: bool = False
    geographical: bool = True


def read_native(text: str) -> Draft:
    if (kind := re.search(r"\?SNDlib.{0,40}type: *(\w+)", text)) and kind[1] != "network":
        raise InputError(f"this is an SNDlib {kind[1]} file, not a network")
    sections = _sections(text)
    captions = [
        Caption(f"line {number}", line.partition("#")[2])
        for number, line in enumerate(text.split("\n"), 1)
        if "#" in line
    ]
    for entry in sections["META"]:
        captions += captions_of({entry.fields["key"]: entry.fields["value"]}, f"{entry.place}, ")
    instance = _Instance(
        sections["NODES"],
        sections["LINKS"],
        sections["DEMANDS"],
        captions,
        bool(sections[_PATHS]),
    )
    name = re.search(r"^# network (\S+) *$", text, re.MULTILINE)
    return _draft(Draft("SNDlib native", name[1] if name else ""), instance)


def _sections(text: str) -> dict[str, list[Record]]:
    sections: dict[str, list[Record]] = {name: [] for name in (*_LINES, _PATHS)}
    section, depth, place = "", 0, ""
    for number, raw in enumerate(text.split("\n"), 1):
        line = " ".join(raw.partition("#")[0].replace("(", " ( ").replace(")", " ) ").split())
        if not line or line.startswith("?SNDlib"):
            continue
        place = f"line {number}"
        if not depth:
            section, _, rest = line.upper().partition(" ")
            if section not in sections or rest not in ("(", "( )"):
                hint = did_you_mean(section, sections)
                raise InputError(f"expected a section, but found {shown(line)}{hint}", place=place)
        elif line != ")":
            sections[section].append(_entry(section, line, place))
        depth += line.count("(") - line.count(")")
    if depth:
        raise InputError(f"the file ends inside the section {section}", place=place)
    return sections


def _entry(section: str, line: str, place: str) -> Record:
    if section == _PATHS:
        return Record({}, place)
    pattern, shape = _LINES[section]
    if not (match := re.fullmatch(pattern, line)):
        raise InputError(f"expected `{shape}`, but found {shown(line)}", place=place)
    return Record(match.groupdict(), place)


def read_xml(root: Element) -> Draft:
    def records(path: str, **nested: str) -> list[Record]:
        return [
            Record(
                element.attrib
                | {child.tag: child.text for child in element if not len(child)}
                | {key: element.findtext(inner) for key, inner in nested.items()},
                f"{element.tag} {element.get('id') or f'number {number}'}",
            )
            for number, element in enumerate(root.iterfind(path), 1)
        ]

    instance = _Instance(
        records("networkStructure/nodes/node", x="coordinates/x", y="coordinates/y"),
        records(
            "networkStructure/links/link",
            installed="preInstalledModule/capacity",
            moduleCost="additionalModules/addModule/cost",
        ),
        records("demands/demand"),
        captions=captions_of(
            {entry.tag: (entry.text or "").strip() for entry in root.iterfind("meta/*")}, "meta, "
        ),
        has_paths=root.find(".//admissiblePath") is not None,
        geographical=root.find("networkStructure/nodes[@coordinatesType='pixel']") is None,
    )
    draft = Draft("SNDlib XML")
    for path, known in _ELEMENTS.items():
        for element in root.iterfind(f"{path}/*"):
            if element.tag not in known:
                draft.ledger.skip(f"<{element.tag}>", "as no part of SNDlib's format", could_be_data=True)
    return _draft(draft, instance)


def _draft(draft: Draft, instance: _Instance) -> Draft:
    for node in instance.nodes:
        position = [node.number(axis, signed=True) for axis in "yx"] if instance.geographical else []
        draft.add_node(node.place, node.name("id"), *position)
    if not instance.geographical:
        draft.notes.append("coordinates are not used: they are pixels")
    _add_links(draft, instance.links)
    draft.ledger.enter_records("the nodes' fields", instance.nodes)
    draft.ledger.enter_records("the links' fields", instance.links)
    add_traffic(draft.flows, instance.demands, instance.captions)
    draft.flows.ledger.enter_records("the demands' fields", instance.demands, "none")
    if instance.has_paths:
        draft.flows.warnings.append("ignored the admissible paths: any route may be used")
    if limited := [d for d in instance.demands if d.text("maxPathLength").upper() not in ("", "UNLIMITED")]:
        draft.flows.warnings.append(f"ignored the hop limit of {counted(len(limited), 'demand')}")
    return draft


def _add_links(draft: Draft, links: list[Record]) -> None:
    names = Names(draft.nodes)
    costs = {key: [link.number(key) for link in links] for key in _COSTS}
    key = next((key for key in _COSTS if any(costs[key])), None)
    for i, link in enumerate(links):
        a, b = names.of(link, "source"), names.of(link, "target")
        cost = costs[key][i] or 0 if key else None
        draft.add_link(link.place, DraftLink(link.text("id"), a, b, link.km(), cost, risks=risk_labels(link)))
    if key:
        draft.notes.append(f"a link's {_COSTS[key]} is its cost for --cost file")
    if sum(link.number("installed") or 0 for link in links):
        draft.warnings.append("ignored the installed capacities: limit the links with --wavelengths")
    # Whether links are directed is told by a separate model file, so it has to be seen from the list.
    arcs = Counter((link.a, link.b) for link in draft.links)
    if len(arcs) > 2 and all(arcs[b, a] for a, b in arcs):
        draft.listing = "fibres"


def add_traffic(flows: Flows, demands: list[Record], captions: list[Caption]) -> None:
    """Traffic listed once a pair runs both ways; if any pair is listed both ways, all of it is one-way."""
    if not demands:
        return
    unit = flows.traffic_unit(captions)
    entries = []
    for demand in demands:
        amount = demand.traffic("demandValue", unit)[0] * (demand.number("routingUnit") or 1)
        entries.append(Flow(demand.place, demand.name("source"), demand.name("target"), amount, unit))
    if any(demand.number("routingUnit") not in (None, 1) for demand in demands):
        flows.notes.append("each demand's value is multiplied by its routing unit")
    pairs = {(flow.source, flow.destination): None for flow in entries if flow.source != flow.destination}
    lone = [f"{source} to {target}" for source, target in pairs if (target, source) not in pairs]
    both_ways = len(lone) == len(pairs)
    for flow in entries:
        flows.add(flow, both_ways=both_ways)
    if both_ways:
        flows.notes.append("traffic is listed once a pair, so each demand runs both ways")
    else:
        flows.notes.append("traffic is listed in both directions, so each demand is one-way")
        if lone:
            flows.warnings.append(f"other pairs are listed both ways, so these stay one-way: {some(lone, 3)}")
