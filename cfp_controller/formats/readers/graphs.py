"""Graphs with attributes: GraphML, and what it shares with GML and node-link JSON."""

import re
from contextlib import suppress
from dataclasses import replace
from xml.etree.ElementTree import Element

from cfp_controller.formats.draft import Draft, Purpose
from cfp_controller.formats.flows import AMOUNT_ROLES
from cfp_controller.formats.lengths import is_on_earth
from cfp_controller.formats.names import name_nodes, node_with_id
from cfp_controller.formats.parsing.captions import Caption, Captions, captions_of
from cfp_controller.formats.parsing.limits import MAX_LINKS, check_limit
from cfp_controller.formats.parsing.record import Record
from cfp_controller.formats.parsing.values import whole
from cfp_controller.formats.parsing.vocabulary import column_flag, role
from cfp_controller.model.errors import InputError
from cfp_controller.model.text import counted, some

_DEGREES = re.compile(r"(?i)\b4326\b|crs:?84|^wgs ?84$|longlat")


def fill_graph(
    draft: Draft,
    about: Record,
    nodes: list[Record],
    edges: list[Record],
    purpose: Purpose,
    captions: list[Caption],
) -> dict[str, str]:
    """Add nodes and edges to the draft, and return the nodes' names by the file's ids."""
    draft.uses_planned = True
    names = name_nodes(draft, ((node.place, whole(node.name("id")), label_of(node)) for node in nodes))
    for node, name in zip(nodes, names.values(), strict=True):
        draft.add_site(name, node)
    _add_layout(draft, str(about.get("crs") or ""), dict(zip(names.values(), nodes, strict=True)))
    check_limit(len(edges), MAX_LINKS, "links")
    remarks = draft if purpose == "network" else draft.flows
    around = Captions(captions, remarks)
    for edge in edges:
        edge.captions = around
        a, b = (node_with_id(names, edge, key) for key in end_keys(edge))
        if purpose == "network":
            # networkx numbers the parallel edges of each direction apart, so their ids pair nothing.
            draft.add_record(edge, a, b, **({"key": ""} if draft.listing == "fibres" else {}))
        elif key := edge.key_for(*AMOUNT_ROLES):
            draft.flows.add_record(edge, (a, b), key, both_ways=draft.listing == "pairs")
        else:
            edge.refuse_strange_unit("traffic")
            remarks.ledger.skip(edge.place, "as it has no amount", could_be_data=True)
    if draft.flows.entries:
        ways = "both ways" if draft.listing == "pairs" else "one-way"
        draft.flows.notes.append(f"each edge with an amount is a demand, {ways}")
    if purpose == "network":
        draft.pass_over_capacity(edges)
    draft.ledger.enter_records("the nodes' attributes", nodes, "none")
    remarks.ledger.enter_records(
        "the edges' attributes", edges, "by name" if purpose == "network" else "terms"
    )
    _remark(draft, nodes, edges)
    return names


def _add_layout(draft: Draft, crs: str, nodes: dict[str, Record]) -> None:
    """`x` and `y` are positions if the graph's coordinate reference system says so, as OSMnx's does."""
    for name, node in nodes.items():
        with suppress(KeyError, TypeError, ValueError, OverflowError):
            drawn = replace(draft.nodes[name], lat=float(node.fields["y"]), lon=float(node.fields["x"]))
            if is_on_earth(drawn):
                draft.layout[name] = drawn
    if _DEGREES.search(crs):
        draft.nodes |= {name: at for name, at in draft.layout.items() if draft.nodes[name].lat is None}
        for name in draft.layout:
            nodes[name].take("x", "y")
    elif crs and all(node.lat is None for node in draft.nodes.values()):
        draft.warnings.append(
            f"the map is projected ({crs[:40]}): lengths with no unit may be metres, not km"
        )


def end_keys(edge: Record) -> tuple[str, str]:
    if "source" in edge and "target" in edge:
        return "source", "target"
    return edge.key_for("source") or "source", edge.key_for("destination") or "target"


def label_of(node: Record) -> str:
    return node.text("label") or node.text("name")


def _remark(draft: Draft, nodes: list[Record], edges: list[Record]) -> None:
    # The Topology Zoo's marks for a shared medium and for another operator's router.
    for key, value, kind in (("hyperedge", "1", "junction"), ("Internal", "0", "external node")):
        if count := sum(node.get(key) in (value, int(value)) for node in nodes):
            draft.notes.append(f"{counted(count, kind)} taken as ROADMs like the rest")
    keys = {key: role(key) for edge in edges for key in edge.fields}
    if weights := [key for key, found in keys.items() if found == "weight"]:
        flag = column_flag("km", weights[0])
        draft.notes.append(
            f"the edges' {some(weights)} is their cost for --cost file, not their length: see {flag}"
        )


def read_graphml(root: Element, purpose: Purpose) -> Draft:
    graphs = root.findall("graph")
    if len(graphs) != 1:
        raise InputError(f"expected one <graph>, but found {len(graphs)}")
    graph, keys = graphs[0], root.findall("key")
    names = {key.get("id"): key.get("attr.name") or key.get("id", "") for key in keys}

    def records(tag: str) -> list[Record]:
        applying = (key for key in keys if key.get("for", "all") in (tag, "all"))
        defaults = {names[key.get("id")]: key.findtext("default") for key in applying}
        found = []
        for number, element in enumerate(graph.iter(tag), 1):
            data = {names.get(d.get("key"), d.get("key", "")): d.text for d in element.findall("data")}
            # yEd keeps a node's label among its drawing instructions.
            drawn = {"name": label} if (label := element.findtext("data//NodeLabel")) else {}
            found.append(Record(defaults | drawn | data | element.attrib, f"{tag} number {number}"))
        return found

    about, edges = records("graph")[0], records("edge")
    directed = graph.get("edgedefault") == "directed" or any(edge.flag("directed") for edge in edges)
    draft = Draft("GraphML", label_of(about), "fibres" if directed else "pairs")
    captions = captions_of(about.fields, "the graph's ")
    captions += [
        Caption("a <desc>", text.text or "") for part in (root, graph, *keys) for text in part.findall("desc")
    ]
    fill_graph(draft, about, records("node"), edges, purpose, captions)
    for element in graph:
        if element.tag not in ("node", "edge", "data", "desc"):
            draft.ledger.skip(f"<{element.tag}>", "as neither a node nor an edge", could_be_data=True)
    return draft
