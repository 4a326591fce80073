"""Net2Plan's .n2p. Its first schema has no layers and knows nodes by position; later ones have both."""

import re
from collections import Counter
from xml.etree.ElementTree import Element

from cfp_controller.formats.draft import Draft, DraftLink, RiskLabel
from cfp_controller.formats.flows import Flow, Flows
from cfp_controller.formats.names import name_nodes, node_with_id
from cfp_controller.formats.parsing.captions import Caption
from cfp_controller.formats.parsing.record import Record
from cfp_controller.formats.parsing.units import GBPS, Unit
from cfp_controller.model.text import counted, some

_OPTICAL = re.compile(r"wdm|optic|fib(er|re)|physical|ots|oms", re.IGNORECASE)
_STAND_IN = re.compile(r"(node[ _-]?\d+)?", re.IGNORECASE)


def read_net2plan(root: Element) -> Draft:
    draft = Draft("Net2Plan", Record(root.attrib).text("name"), "fibres")
    names = _add_nodes(draft, root)
    layers = sorted(root.findall("layer"), key=lambda layer: _rank(root, layer)) or [root]
    fibres = next((layer for layer in layers if _records(layer, "link")), layers[0])
    traffic = next((layer for layer in layers if _records(layer, "demand", "demandEntry")), fibres)
    if len(layers) > 1:
        draft.warnings.append(
            f"of {len(layers)} layers, the links are those of {fibres.get('name')!r} "
            f"and the demands those of {traffic.get('name')!r}; the rest is ignored"
        )
    _add_links(draft, _records(fibres, "link"), names, _risks(draft, root, fibres))
    _add_demands(draft, traffic, names)
    return draft


def _records(parent: Element, *tags: str) -> list[Record]:
    elements = (element for tag in tags for element in parent.iter(tag))
    return [
        Record(element.attrib, f"{element.tag} {element.get('id') or f'number {number}'}")
        for number, element in enumerate(elements, 1)
        # In the first schema, a shared risk group lists its members under the same tags.
        if set(element.attrib) != {"id"}
    ]


def _rank(root: Element, layer: Element) -> tuple[bool, bool, bool]:
    """Lowest for the layer of fibres: by its name, or as no other layer carries it, or as the default."""
    upper = {
        coupling.get("upperLayerLinkId") for coupling in root if coupling.tag.startswith("layerCoupling")
    }
    carried = any(link.get("id") in upper for link in layer.iter("link"))
    return not _OPTICAL.search(layer.get("name", "")), carried, layer.get("isDefaultLayer") != "true"


def _add_nodes(draft: Draft, root: Element) -> dict[str, str]:
    # The IP-over-WDM library adds two virtual nodes, as the ends of anycast traffic.
    virtual = {
        node.get("id")
        for node in root.findall("node")
        if any("INDICATIONVIRTUAL" in tag.get("value", "") for tag in node.findall("tag"))
    }
    nodes = [
        (node.text("id") or str(position), node)
        for position, node in enumerate(_records(root, "node"))
        if node.text("id") not in virtual
    ]
    names = name_nodes(draft, ((node.place, key, node.text("name")) for key, node in nodes))
    for key, node in nodes:
        draft.add_node(node.place, names[key], *(node.number(f"{axis}Coord", signed=True) for axis in "yx"))
    if all(_STAND_IN.fullmatch(node.text("name")) for _, node in nodes):
        draft.flows.positions = list(names.values())
    return names | {key: "" for key in virtual if key}


def _ends(record: Record, names: dict[str, str], *keys: str) -> list[str]:
    """The two nodes, or nothing if one is virtual."""
    if any(names.get(record.name(key)) == "" for key in keys):
        return []
    return [node_with_id(names, record, key) for key in keys]


def _risks(draft: Draft, root: Element, fibres: Element) -> dict[str, list[RiskLabel]]:
    """The shared risk groups of each link of the layer of fibres, by the link's id."""
    labels: dict[str, list[RiskLabel]] = {
        link.text("id") or str(position): [] for position, link in enumerate(_records(fibres, "link"))
    }
    groups = [Record(group.attrib, f"srg number {i}") for i, group in enumerate(root.iter("srg"), 1)]
    uses = Counter(group.text("name") for group in groups)
    with_nodes, foreign = [], []
    for position, (group, about) in enumerate(zip(root.iter("srg"), groups, strict=True)):
        if not (name := about.text("name")) or uses[name] > 1:
            name = f"{name or 'SRG'} {about.text('id') or position}"
        # The early schemas list a group's members as elements, and number links within each layer.
        members = group.get("links", "").split() + [
            member.get("linkId") or member.get("id", "")
            if member.get("layerId") in (None, fibres.get("id"))
            else ""
            for member in group
            if member.tag.startswith("link")
        ]
        for member in members:
            labels.get(member, []).append(RiskLabel("SRLG", name))
        if group.get("nodes", "").strip() or any(member.tag.startswith("node") for member in group):
            with_nodes.append(name)
        elif not members or any(member not in labels for member in members):
            foreign.append(name)
    if with_nodes:
        draft.warnings.append(f"ignored the nodes in the risk groups {some(with_nodes)}: see --protect nodes")
    if foreign:
        draft.warnings.append(f"ignored what is not a listed fibre in the risk groups {some(foreign)}")
    return labels


def _add_links(
    draft: Draft, links: list[Record], names: dict[str, str], risks: dict[str, list[RiskLabel]]
) -> None:
    down = []
    draft.ledger.enter_records("the links' attributes", links, "none")
    for position, link in enumerate(links):
        if ends := _ends(link, names, "originNodeId", "destinationNodeId"):
            # Zero is what Net2Plan gives a link whose length was never set.
            km = link.number("lengthInKm") or link.number("linkLengthInKm") or None
            labels = tuple(risks[link.text("id") or str(position)])
            draft.add_link(link.place, DraftLink("", ends[0], ends[1], km, risks=labels))
            if link.get("isUp") == "false":
                down.append("-".join(sorted(ends)))
    if down:
        draft.warnings.append(f"links that are marked as down are used like the rest: {some(down)}")
    if links:
        draft.notes.append("the links' capacities are not used: limit them with --wavelengths")


def _traffic_unit(flows: Flows, name: str) -> Unit:
    # Net2Plan's Erlang is the unit of whatever the links' capacities are in.
    if name.casefold().startswith("erlang"):
        flows.warnings.append(
            f"traffic is in {name}, and is taken as Gb/s: give --line-rate in the same unit"
        )
        return GBPS
    return flows.traffic_unit([Caption("demandTrafficUnitsName", f"traffic unit: {name}")])


def _add_demands(draft: Draft, layer: Element, names: dict[str, str]) -> None:
    flows = draft.flows
    if multicast := len(layer.findall("multicastDemand")):
        flows.warnings.append(f"ignored {counted(multicast, 'multicast demand')}")
    if not (demands := _records(layer, "demand", "demandEntry")):
        return
    flows.ledger.enter_records("the demands' attributes", demands, "none")
    unit, anycast = _traffic_unit(flows, layer.get("demandTrafficUnitsName", "").strip()), 0
    for demand in demands:
        key = "offeredTrafficInErlangs" if "offeredTrafficInErlangs" in demand else "offeredTraffic"
        if ends := _ends(demand, names, "ingressNodeId", "egressNodeId"):
            flows.add(Flow(demand.place, ends[0], ends[1], *demand.traffic(key, unit)))
        else:
            anycast += 1
    if anycast:
        flows.warnings.append(f"ignored {counted(anycast, 'anycast demand')}")
    if routes := len(_records(layer, "route")):
        flows.warnings.append(f"ignored {counted(routes, 'route')}: the planner chooses its own")
