"""Node-link JSON, as networkx, D3, TopoHub and flexnetsim write it."""

import math
from dataclasses import replace

from cfp_controller.formats.draft import Draft, Purpose
from cfp_controller.formats.lengths import is_on_earth
from cfp_controller.formats.names import node_with_id
from cfp_controller.formats.parsing.captions import Caption, captions_of
from cfp_controller.formats.parsing.record import Record
from cfp_controller.formats.parsing.values import whole
from cfp_controller.formats.parsing.vocabulary import role
from cfp_controller.formats.readers.graphs import end_keys, fill_graph, label_of
from cfp_controller.formats.readers.sndlib import add_traffic
from cfp_controller.formats.readers.tables import read_data

_GRAPH_KEYS = ("directed", "multigraph", "graph", "edges")


def is_node_link(document: Record) -> bool:
    links = document.get("links") if "edges" not in document else None
    first = links[0] if isinstance(links, list) and links and isinstance(links[0], dict) else {}
    if "a" in first or "b" in first:
        return False
    marked = any(key in document for key in _GRAPH_KEYS) or {*map(role, first)} >= {"source", "destination"}
    # Demands and risks at the top belong to our own format, where they are never passed over.
    return (
        marked
        and (bool(first) or "nodes" in document or "edges" in document)
        and "demands" not in document
        and "risks" not in document
    )


def read_node_link(document: Record, purpose: Purpose) -> Draft:
    # networkx 1 wrote the graph's attributes as a list.
    about = Record({}) if isinstance(document.get("graph"), list) else document.record("graph")
    edges = [edge.flattened() for edge in document.records("edges" if "edges" in document else "links")]
    captions = captions_of(about.fields, "graph.") + captions_of(document.fields)
    listed = [node.flattened() for node in document.records("nodes")]
    draft = Draft("node-link JSON", about.text("name") or document.text("name"))
    if document.flag("directed"):
        draft.listing = "fibres"
    elif "directed" not in document and edges and "target" not in edges[0]:
        draft.listing = "unknown"
    if listed:
        _add_graph(draft, about, _identified(draft, listed, edges), edges, purpose, captions)
    elif edges:
        # Without nodes, the edges are a list like any other.
        ways = {"bidirectional": True} if purpose == "demands" and draft.listing == "pairs" else {}
        rows = read_data([ways | edge.fields for edge in edges], purpose, captions)
        draft = replace(
            rows,
            format=draft.format,
            name=draft.name,
            listing=draft.listing if "directed" in document else "unknown",
        )
    for key, value in document.fields.items():
        if isinstance(value, list | dict) and value and key in document.unread():
            draft.ledger.skip(repr(key), "as an unknown key", could_be_data=role(key) != "unit")
    return draft


def _add_graph(
    draft: Draft,
    about: Record,
    nodes: list[Record],
    edges: list[Record],
    purpose: Purpose,
    captions: list[Caption],
) -> None:
    # Only TopoHub says that `pos` is longitude and latitude; elsewhere it is often a drawing's layout.
    is_topohub = "demands" in about
    if is_topohub:
        nodes = [_with_position(node) for node in nodes]
    elif any("pos" in node for node in nodes):
        draft.notes.append("'pos' is not used: give nodes 'lat' and 'lon' for lengths")
    names = fill_graph(draft, about, nodes, edges, purpose, captions)
    _check_lengths(draft, dict(zip(names.values(), map(_drawn_at, nodes), strict=True)), is_topohub)
    _add_topohub_demands(draft, about.record("demands"), names, captions)


def _identified(draft: Draft, nodes: list[Record], edges: list[Record]) -> list[Record]:
    """Give nodes the ids that the edges use: D3 and networkx 1 refer to nodes by position."""
    ids = [whole(node.text("id") or label_of(node)) for node in nodes]
    used = {whole(edge.name(end)) for edge in edges for end in end_keys(edge)}
    positions = list(map(str, range(len(nodes))))
    by_position = not used <= set(ids) and used <= set(positions)
    if by_position:
        draft.notes.append("edges refer to nodes by their position in the list, from 0")
    identified = []
    for node, key, position in zip(nodes, ids, positions, strict=True):
        own = {"id": position if by_position else key, "label": label_of(node) or key}
        identified.append(Record({name: node.fields[name] for name in node.unread()} | own, node.place))
    return identified


def _with_position(node: Record) -> Record:
    position = node.get("pos")
    if isinstance(position, list) and len(position) == 2:
        node.fields = {"lon": position[0], "lat": position[1]} | node.fields
    return node


def _drawn_at(node: Record) -> list[float] | None:
    position = node.get("pos") or [node.fields.get("x"), node.fields.get("y")]
    is_point = isinstance(position, list) and len(position) == 2
    return position if is_point and all(type(x) in (int, float) and abs(x) < 1e12 for x in position) else None


def _check_lengths(draft: Draft, positions: dict[str, list[float] | None], is_topohub: bool) -> None:
    """Lengths that were measured on a drawing are no km."""
    if not (measured := [link for link in draft.links if link.km]):
        return
    is_planar = all(
        (a := positions[link.a])
        and (b := positions[link.b])
        and math.isclose(math.dist(a, b), link.km or 0, rel_tol=0.01)
        for link in measured
    )
    if is_planar and is_topohub:
        # TopoHub's generated networks lie on a plane that is measured in km.
        draft.nodes = {name: replace(node, lat=None, lon=None) for name, node in draft.nodes.items()}
        draft.notes.append("coordinates are not used: they are on a plane")
    elif is_planar:
        draft.warnings.append(
            "the lengths are the distances between the nodes on a plane: are they km, or pixels?"
        )
    elif is_topohub and not all(map(is_on_earth, draft.nodes.values())):
        draft.links = [replace(link, km=None) for link in draft.links]
        draft.notes.append("lengths are not used: TopoHub computed them from a drawing's coordinates")


def _add_topohub_demands(
    draft: Draft, demands: Record, names: dict[str, str], captions: list[Caption]
) -> None:
    entries = []
    for source, targets in demands.fields.items():
        row = Record(targets, demands.at(source))
        for target, value in row.fields.items():
            entry = Record({"source": source, "target": target, "demandValue": value}, row.at(target))
            ends = {end: node_with_id(names, entry, end) for end in ("source", "target")}
            entries.append(Record(entry.fields | ends, entry.place))
    add_traffic(draft.flows, entries, captions)
