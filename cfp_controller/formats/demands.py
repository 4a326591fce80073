"""Put a file's demands on a network's nodes, by the rules that all formats share."""

from collections import defaultdict
from dataclasses import replace
from itertools import chain
from typing import Any

from cfp_controller.formats.circuits import NO_DRAFT_TERMS
from cfp_controller.formats.draft import Draft
from cfp_controller.formats.flows import Flow, Flows
from cfp_controller.formats.names import Names
from cfp_controller.formats.parsing.placeholders import placeholders_among
from cfp_controller.formats.parsing.units import GBPS, LIGHTPATHS, Unit
from cfp_controller.formats.parsing.vocabulary import column_flag
from cfp_controller.formats.pinned_routes import Pinned, RouteMatcher
from cfp_controller.model.errors import InputError
from cfp_controller.model.network import Demand, Network, Traffic
from cfp_controller.model.terms import Terms
from cfp_controller.model.text import some

_SLOWEST_LINE_RATE = 10
"""Whole numbers below this are more likely lightpaths than Gb/s."""
_COMMONEST_LINE_RATE = 100
"""And so are those below this, if they are called a quantity."""
_FIBRE_GBPS = 100_000
"""About the most that the C and L bands of a fibre carry."""


def with_flows(network: Network, flows: Flows, draft: Draft, file: str, *, has_line_rate: bool) -> Network:
    """The network with these demands too. What was assumed on the way is added to their remarks."""
    if flows.fault:
        raise flows.fault
    if not flows.is_own:
        _drop_open_ended(network, flows)
    nodes = _nodes_meant(network, flows, draft)
    unstated = _unstated_unit(flows, has_line_rate)
    routes = RouteMatcher(network, Names((node.id for node in network.nodes), draft.aliases))
    unkept: dict[str, list[str]] = defaultdict(list)
    added: list[Demand | Traffic] = []
    loops = []
    for flow in flows.entries:
        source, destination = nodes[flow.source], nodes[flow.destination]
        if not flow.amount:
            continue
        if source == destination:
            loops.append(source)
            continue
        known: dict[str, Any] = {}
        if flow.id or flow.rate or flow.terms != NO_DRAFT_TERMS:
            terms = _terms(flow, (source, destination), routes, unkept)
            known = {"id": flow.id, "terms": terms, "place": f"{file}: {flow.place}"}
        if (flow.unit or unstated) == LIGHTPATHS:
            added.append(Demand(source, destination, int(flow.amount), **known))
        else:
            added.append(Traffic(source, destination, flow.amount, rate=flow.rate, **known))
    _check_ids(network, added, may_differ=flows.is_own)
    demands = [entry for entry in added if isinstance(entry, Demand)]
    traffic = [entry for entry in added if isinstance(entry, Traffic)]
    flows.warnings += [f"{what}: {some(which)}" for what, which in unkept.items()]
    if any(flow.unit and flow.unit.could_be_bytes for flow in flows.entries):
        flows.warnings.append("a unit in capitals, such as GB/S, is taken as bits; write GB/s for bytes")
    if huge := [
        f"{t.source} to {t.destination} ({t.gbps:,.0f} Gb/s)" for t in traffic if t.gbps > _FIBRE_GBPS
    ]:
        flows.warnings.append(f"more traffic than a fibre carries, so is the unit right? {some(huge, 3)}")
    if loops:
        flows.warnings.append(f"dropped demands from a node to itself, at {some(loops)}")
    return replace(network, demands=(*network.demands, *demands), traffic=(*network.traffic, *traffic))


def _terms(flow: Flow, ends: tuple[str, str], routes: RouteMatcher, unkept: dict[str, list[str]]) -> Terms:
    """What an outline of a route asks for, and no pinned route can say, is added to `unkept`."""
    given, name = flow.terms, f"request {flow.id}" if flow.id else flow.place
    try:
        if given.is_outline:
            pinned, others = routes.outlined(given.route, ends)
            if others:
                unkept["ignored what is no node in explicit routes"].append(f"{others[0]!r} ({name})")
        else:
            pinned = routes.pinned(given, ends)
    except InputError as error:
        if not given.is_outline:
            raise InputError(error.cause, place=flow.place) from None
        pinned = Pinned()
        unkept["ignored the explicit routes that do not list every ROADM of a path"].append(name)
    return Terms(given.protection, *pinned, given.max_latency_ms)


def _check_ids(network: Network, added: list[Demand | Traffic], *, may_differ: bool) -> None:
    """An id may be used again only for its way back, which in our own files `may_differ` from the way out."""
    earlier: dict[str, list[Demand | Traffic]] = defaultdict(list)
    for entry in chain[Demand | Traffic](network.demands, network.traffic):
        earlier[entry.id or ""].append(entry)
    for entry in added:
        if entry.id is None:
            continue
        if uses := earlier[entry.id]:
            first = uses[0]
            back = replace(
                first, source=first.destination, destination=first.source, terms=first.terms.reversed()
            )
            is_back = len(uses) == 1 and entry.source == back.source and entry.destination == back.destination
            if not is_back or not (may_differ or entry == back):
                why = "; the way back may share it only with the same amount and terms" if is_back else ""
                cause = f"the id {entry.id!r} is used twice, first at {first.place}{why}"
                raise InputError(cause, file=entry.place)
        uses.append(entry)


def _drop_open_ended(network: Network, flows: Flows) -> None:
    ends = {end for flow in flows.entries for end in flow[1:3]}
    blank = placeholders_among(ends).difference(node.id for node in network.nodes)
    if left := [flow.place for flow in flows.entries if not blank.isdisjoint(flow[1:3])]:
        spellings = some(repr(name) for name in sorted(blank))
        flows.warnings.append(f"left out demands with an end that is no node ({spellings}): {some(left)}")
        flows.entries = [flow for flow in flows.entries if blank.isdisjoint(flow[1:3])]


def _nodes_meant(network: Network, flows: Flows, draft: Draft) -> dict[str, str]:
    ids = [node.id for node in network.nodes]
    if flows.by_index:
        return _nodes_by_index(ids, flows, draft)
    names = Names(ids, draft.aliases)
    if flows.positions and not all(map(names.spelt, flows.positions)):
        if len(flows.positions) != len(ids):
            raise InputError(
                f"its {len(flows.positions)} nodes have no names, so they go by position, "
                f"but the network has {len(ids)}"
            )
        nodes = dict(zip(flows.positions, ids, strict=True))
        order = some((f"{position} is {node}" for position, node in nodes.items()), 3)
        flows.warnings.append(f"its nodes have no names, so they go by position: {order}")
        return nodes
    nodes = {}
    for flow in flows.entries:
        for end in (flow.source, flow.destination):
            if end not in nodes:
                if not names.find(end) and (site := Names(draft.not_nodes).find(end)):
                    raise InputError(f"{site!r} is no node: {draft.not_nodes[site]}", place=flow.place)
                nodes[end] = names.require(end, flow.place)
    if other := [f"{end!r} is {node}" for end, node in nodes.items() if not names.spelt(end)]:
        flows.notes.append(f"demands call nodes by other names: {some(other, 3)}")
    return nodes


def _nodes_by_index(ids: list[str], flows: Flows, draft: Draft) -> dict[str, str]:
    nodes = {str(index): node for index, node in enumerate(ids)}
    for flow in flows.entries:
        for end in (flow.source, flow.destination):
            if end not in nodes:
                raise InputError(
                    f"there is no node {end!r}: they count 0 to {len(ids) - 1}", place=flow.place
                )
    order = some((f"{index} is {node}" for index, node in nodes.items()), 3)
    (flows.notes if draft.aliases == nodes else flows.warnings).append(f"its nodes go by position: {order}")
    return nodes


def _unstated_unit(flows: Flows, has_line_rate: bool) -> Unit:
    bare = [flow for flow in flows.entries if flow.unit is None]
    if not bare:
        return GBPS
    if flows.counts_services and all(_could_count(flow, _COMMONEST_LINE_RATE) for flow in bare):
        flows.warnings.append(
            f"the quantities have no rate beside them ({some((flow.place for flow in bare), 3)}): each is "
            f"taken as one lightpath. Say what the rate is with {column_flag('gbps')}, or that they are "
            f"lightpaths with {column_flag('lightpaths')}"
        )
        return LIGHTPATHS
    if has_line_rate and not flows.counts_services:
        flows.notes.append("the demands state no unit: taken as Gb/s, since there is a line rate")
        return GBPS
    if all(_could_count(flow, _SLOWEST_LINE_RATE) for flow in bare):
        flows.warnings.append(
            "the demands state no unit, and are small whole numbers: taken as lightpaths. "
            "If they are Gb/s, give --line-rate"
        )
        return LIGHTPATHS
    flows.warnings.append(
        "the demands state no unit: taken as Gb/s. If they count lightpaths, "
        f"give {column_flag('lightpaths')} or --line-rate 1"
    )
    return GBPS


def _could_count(flow: Flow, limit: int) -> bool:
    return flow.amount == int(flow.amount) < limit
