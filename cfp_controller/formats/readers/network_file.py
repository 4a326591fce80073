"""Our own network file, in JSON or YAML. Unlike other formats, it is read strictly: a slip is an error."""

from typing import Any

from cfp_controller.formats.circuits import terms_of
from cfp_controller.formats.draft import Draft, Purpose
from cfp_controller.formats.flows import Flow, Flows
from cfp_controller.formats.json_text import format_json, given
from cfp_controller.formats.lengths import is_on_earth
from cfp_controller.formats.parsing.attributes import OF_CIRCUITS, OF_NODES, RATE
from cfp_controller.formats.parsing.limits import MAX_LINKS, MAX_NODES
from cfp_controller.formats.parsing.record import LiteralRecord, Record
from cfp_controller.formats.parsing.units import GBPS, fold
from cfp_controller.formats.parsing.values import shown, to_name
from cfp_controller.formats.parsing.vocabulary import stating
from cfp_controller.formats.plan_writing import node_record
from cfp_controller.model.errors import InputError
from cfp_controller.model.network import Demand, Network, Risk, Traffic
from cfp_controller.model.terms import NO_TERMS

FORMAT = "cfp-network"
VERSION = 3
"""Version 2 adds `risks`. Version 3 adds `line_rate`, and the attributes of circuits and nodes."""


@stating(())
def read_network_document(document: Record, purpose: Purpose) -> Draft:
    """Neither `--column` nor a placeholder changes what our own file means."""
    document = LiteralRecord(document.fields)
    if (version := document.count("version") or VERSION) > VERSION:
        cause = f"version {version} is newer than this release reads ({VERSION}): upgrade cfp-controller"
        raise InputError(cause, place="version")
    document.allow_only(
        ("format", "version", "name", "description", "line_rate", "nodes", "links", "risks", "demands")
    )
    if document.text("format") not in ("", FORMAT):
        raise InputError(f"expected {FORMAT!r}, but found {shown(document.get('format'))}", place="format")
    if purpose == "network":
        document.require("links")
    draft = Draft("a cfp network file", document.text("name"), is_own=True, flows=Flows(is_own=True))
    draft.flows.line_rate = document.positive("line_rate", RATE)
    if isinstance(nodes := document.get("nodes"), list):
        # A bare name is short for a node without a position.
        document = LiteralRecord(
            document.fields | {"nodes": [n if isinstance(n, dict) else {"id": n} for n in nodes]}
        )
    for node in document.records("nodes", MAX_NODES):
        _add_node(draft, node)
    ids: set[str] = set()
    for link in document.records("links", MAX_LINKS):
        _add_link(draft, link, ids)
    ids = set()
    for risk in document.records("risks", MAX_LINKS):
        _add_risk(draft, risk, ids)
    for demand in document.records("demands"):
        _add_demand(draft, demand)
    return draft


def _add_node(draft: Draft, node: Record) -> None:
    node.allow_only(("id", "lat", "lon", *(attribute.name for attribute in OF_NODES)))
    if ("lat" in node) != ("lon" in node):
        raise InputError("give both 'lat' and 'lon', or neither", place=node.place)
    draft.add_site(name := node.name("id"), node)
    if not is_on_earth(draft.nodes[name]):
        raise InputError("'lat' must be within ±90 degrees, and 'lon' within ±180", place=node.place)


def _add_link(draft: Draft, link: Record, ids: set[str]) -> None:
    link.allow_only(("id", "a", "b", "km", "cost", "wavelengths"))
    if (link_id := link.text("id")) and link_id in ids:
        raise InputError(f"the link id {link_id!r} is used twice", place=link.place)
    ids.add(link_id)
    draft.add_record(link, *_ends(link, "a", "b"), link_id)


def _add_risk(draft: Draft, risk: Record, ids: set[str]) -> None:
    risk.allow_only(("id", "links"))
    if (risk_id := risk.name("id")) in ids:
        raise InputError(f"the risk id {risk_id!r} is used twice", place=risk.place)
    ids.add(risk_id)
    links, place = risk.require("links"), risk.at("links")
    if not isinstance(links, list) or not links:
        raise InputError("expected a list of one or more link ids", place=place)
    draft.risks.append((place, Risk(risk_id, tuple(dict.fromkeys(to_name(link, place) for link in links)))))


def _add_demand(draft: Draft, demand: Record) -> None:
    demand.allow_only(("source", "destination", "lightpaths", "gbps", *(each.name for each in OF_CIRCUITS)))
    amounts = [key for key in demand.fields if fold(key) in ("lightpaths", "gbps", "rate")]
    if len(amounts) > 1:
        first, second, *_ = sorted(map(fold, amounts), reverse=True)
        raise InputError(f"give {first!r} or {second!r}, not both", place=demand.place)
    ends, key = _ends(demand, "source", "destination"), next(iter(amounts), None)
    circuit, terms, both_ways = demand.text("id") or None, terms_of(demand), demand.flag("bidirectional")
    if rate := demand.positive("rate", RATE):
        gbps = rate * (demand.required_count("quantity") if "quantity" in demand else 1)
        draft.flows.add(Flow(demand.place, *ends, gbps, GBPS, circuit, terms, rate), both_ways=both_ways)
    elif "quantity" in demand:
        raise InputError("a 'quantity' needs a 'rate'", place=demand.place)
    else:
        draft.flows.add_record(demand, ends, key, circuit, terms, both_ways=both_ways)


def _ends(record: Record, first: str, second: str) -> tuple[str, str]:
    if (a := record.name(first)) == (b := record.name(second)):
        raise InputError(f"it joins node {a!r} to itself", place=record.place)
    return a, b


def format_network(network: Network, *, as_yaml: bool = False) -> str:
    """The file's text, one record a line, in the lowest version that holds it."""
    entries: list[Demand | Traffic] = [*network.demands, *network.traffic]
    needs_3 = any(entry.id or entry.rate or entry.terms != NO_TERMS for entry in entries) or not all(
        node.regenerators for node in network.nodes
    )
    version = 3 if needs_3 else 2 if network.risks else 1
    document: dict[str, Any] = {"format": FORMAT, "version": version, "name": network.name}
    if network.line_rate and any(demand.gbps for demand in network.demands):
        document["line_rate"] = network.line_rate
    document["nodes"] = list(map(node_record, network.nodes))
    document["links"] = [given(vars(link)) for link in network.links]
    if network.risks:
        document["risks"] = [{"id": risk.id, "links": list(risk.links)} for risk in network.risks]
    document["demands"] = list(map(demand_record, entries))
    if as_yaml:
        import yaml

        return yaml.safe_dump(
            document, allow_unicode=True, sort_keys=False, default_flow_style=None, width=200
        )
    return format_json(document)


def demand_record(entry: Demand | Traffic) -> dict[str, Any]:
    """Circuits that a line rate has made into lightpaths are written as they were ordered."""
    record: dict[str, Any] = {"id": entry.id, "source": entry.source, "destination": entry.destination}
    if entry.gbps and entry.rate:
        record |= {"rate": entry.rate, "quantity": round(entry.gbps / entry.rate)}
    elif isinstance(entry, Demand) and not entry.gbps:
        record["lightpaths"] = entry.lightpaths
    else:
        record["gbps"] = entry.gbps
    terms = entry.terms
    record["protection"] = None if terms.protection == NO_TERMS.protection else terms.protection
    record |= {"route": list(terms.route) or None, "route_links": list(terms.links) or None}
    return given(record | {"max_latency_ms": terms.max_latency_ms})
