"""Our own network file, in JSON or YAML. Unlike other formats, it is read strictly: a slip is an error."""

from typing import Any

from cfp_controller.formats.draft import Draft, DraftLink, Flow, Flows, Purpose
from cfp_controller.formats.json_text import format_json, given
from cfp_controller.formats.lengths import is_on_earth
from cfp_controller.formats.parsing.limits import MAX_LINKS, MAX_NODES
from cfp_controller.formats.parsing.record import LiteralRecord, Record
from cfp_controller.formats.parsing.units import LIGHTPATHS
from cfp_controller.formats.parsing.values import shown, to_name
from cfp_controller.formats.parsing.vocabulary import role, stating
from cfp_controller.formats.plan_writing import node_record
from cfp_controller.model.errors import InputError
from cfp_controller.model.network import Demand, Network, Risk

FORMAT = "cfp-network"
VERSION = 2
"""Version 2 adds `risks`."""


@stating(())
def read_network_document(document: Record, purpose: Purpose) -> Draft:
    """Neither `--column` nor a placeholder changes what our own file means."""
    document = LiteralRecord(document.fields)
    if (version := document.count("version") or VERSION) > VERSION:
        cause = f"version {version} is newer than this release reads ({VERSION}): upgrade cfp-controller"
        raise InputError(cause, place="version")
    document.allow_only(("format", "version", "name", "description", "nodes", "links", "risks", "demands"))
    if document.text("format") not in ("", FORMAT):
        raise InputError(f"expected {FORMAT!r}, but found {shown(document.get('format'))}", place="format")
    if purpose == "network":
        document.require("links")
    draft = Draft("a cfp network file", document.text("name"), is_own=True, flows=Flows(is_own=True))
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
    node.allow_only(("id", "lat", "lon"))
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
    demand.allow_only(("source", "destination", "lightpaths", "gbps", "bidirectional"))
    amounts = [key for key in demand.fields if role(key) in ("lightpaths", "gbps")]
    if len(amounts) > 1:
        raise InputError("give 'lightpaths' or 'gbps', not both", place=demand.place)
    ends, key = _ends(demand, "source", "destination"), next(iter(amounts), None)
    draft.flows.add_record(demand, ends, key, both_ways=demand.flag("bidirectional"))


def _ends(record: Record, first: str, second: str) -> tuple[str, str]:
    if (a := record.name(first)) == (b := record.name(second)):
        raise InputError(f"it joins node {a!r} to itself", place=record.place)
    return a, b


def read_plan_document(document: dict[str, Any]) -> Draft:
    """A plan's links and risks, with one demand for each end-to-end lightpath."""
    from cfp_controller.formats.plan_file import plan_from_document

    plan = plan_from_document(document)
    draft = Draft("a plan file", plan.name, is_own=True, flows=Flows(is_own=True))
    draft.nodes = {node.id: node for node in plan.nodes}
    draft.links = [DraftLink(**vars(link)) for link in plan.links]
    draft.line = plan.line
    draft.risks = [(f"risk {risk.id}", risk) for risk in plan.risks]
    ends: dict[str, tuple[str, str]] = {}
    for lightpath in plan.lightpaths:
        name = lightpath.segment_of or lightpath.id
        ends[name] = (ends[name][0] if name in ends else lightpath.source, lightpath.destination)
    for name, (source, destination) in ends.items():
        draft.flows.add(Flow(f"lightpath {name}", source, destination, 1, LIGHTPATHS))
    return draft


def format_network(network: Network, *, as_yaml: bool = False) -> str:
    """The file's text, one record a line, in the lowest version that holds it."""
    document: dict[str, Any] = {"format": FORMAT, "version": 2 if network.risks else 1, "name": network.name}
    document["nodes"] = list(map(node_record, network.nodes))
    document["links"] = [given(vars(link)) for link in network.links]
    if network.risks:
        document["risks"] = [{"id": risk.id, "links": list(risk.links)} for risk in network.risks]
    document["demands"] = [
        {"source": d.source, "destination": d.destination}
        | ({"lightpaths": d.lightpaths} if isinstance(d, Demand) else {"gbps": vars(d)["gbps"]})
        for d in (*network.demands, *network.traffic)
    ]
    if as_yaml:
        import yaml

        return yaml.safe_dump(
            document, allow_unicode=True, sort_keys=False, default_flow_style=None, width=200
        )
    return format_json(document)
