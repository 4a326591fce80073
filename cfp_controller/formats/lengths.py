"""Positions and lengths: measure links that have no length, and warn of what can't be right."""

import math
from dataclasses import replace
from statistics import median

from cfp_controller.formats.draft import Draft, DraftLink
from cfp_controller.formats.parsing.placeholders import zero_is_unknown
from cfp_controller.formats.routes import ZERO, Point, route_km
from cfp_controller.model.network import Node
from cfp_controller.model.text import counted, some

_EQUATOR_KM = 40_075
_FEW_NODES = 5
"""Fewer nodes than this may have round positions by chance."""
_METRES = 700, 2_500
"""A length in metres is this many times the km of its geometry. One in feet is more."""
_LONGEST_DETOUR = 100


def is_on_earth(node: Node) -> bool:
    return Point(node.lat or 0, node.lon or 0).is_on_earth


def _position(node: Node | None) -> Point | None:
    return None if node is None or node.lat is None or node.lon is None else Point(node.lat, node.lon)


def check_positions(draft: Draft) -> None:
    """Drop coordinates that are not degrees, and those that stand for an unknown position."""
    placed = {name: at for name, node in draft.nodes.items() if (at := _position(node))}
    dropped = [name for name, at in placed.items() if at == ZERO]
    if odd := next((name for name, at in placed.items() if not at.is_on_earth), None):
        lat, lon = placed[odd]
        draft.notes.append(f"coordinates are not used: they are not degrees ({odd} has {lat:g}, {lon:g})")
        dropped = list(placed)
    elif len(dropped) == len(placed) > 1:
        draft.notes.append("coordinates are not used: they are all zero")
    elif dropped and not draft.is_own and zero_is_unknown(placed.values()):
        needs = any(link.km is None and not {link.a, link.b}.isdisjoint(dropped) for link in draft.links)
        (draft.warnings if needs else draft.notes).append(
            f"0, 0 is taken as no position, for {some(dropped)}"
        )
    else:
        return
    draft.nodes |= {name: replace(draft.nodes[name], lat=None, lon=None) for name in dropped}


def with_lengths(draft: Draft, links: list[DraftLink]) -> list[DraftLink]:
    # GNPy's spans, which are kept beside the links, have their own lengths.
    links = links if draft.is_own or draft.line else _in_km(draft, links)
    if drawn := sum(link.km is None and bool(link.route) for link in links):
        draft.notes.append(f"{counted(drawn, 'length')} measured along the lines")
        links = [replace(x, km=round(route_km(x.route), 3)) if x.km is None and x.route else x for x in links]
    apart = {link.id: _direct_km(draft.nodes, link) for link in links}
    direct = {link: km and round(km, 1) for link, km in apart.items()}
    measured = [replace(link, km=direct[link.id]) if link.km is None else link for link in links]
    if computed := sum(old.km != new.km for old, new in zip(links, measured, strict=True)):
        draft.notes.append(f"{counted(computed, 'length')} computed from coordinates, along the great circle")
    if 0 < len(unknown := [link.id for link in measured if link.km is None]) < len(links):
        draft.notes.append(f"{counted(len(unknown), 'link')} with no length or coordinates: {some(unknown)}")
    _warn_of_doubtful(
        draft, [(link.id, link.km, direct[link.id]) for link in measured if link.km is not None]
    )
    return measured


def _direct_km(nodes: dict[str, Node], link: DraftLink) -> float | None:
    a, b = _position(nodes.get(link.a)), _position(nodes.get(link.b))
    return a.km_to(b) if a and b else None


def _in_km(draft: Draft, links: list[DraftLink]) -> list[DraftLink]:
    """Read as metres the lengths that are a thousand times their geometry."""
    geometry = {
        link.id: route_km(link.route) or _direct_km(draft.nodes, link) or _direct_km(draft.layout, link) or 0
        for link in links
    }
    ratios = {link.id: link.km / geometry[link.id] for link in links if link.km and geometry[link.id]}
    least, most = _METRES
    if ratios and least < median(ratios.values()) < most:
        metres = {link.id: link.km for link in links if ratios.get(link.id, least) > _LONGEST_DETOUR}
    else:
        # Two ends in one building may have a long loop of fibre between them.
        metres = {x.id: x.km for x in links if least < ratios.get(x.id, 0) < most and geometry[x.id] > 1}
    converted = {link: round(length / 1000, 9) for link, length in metres.items() if length}
    if converted:
        examples = some((f"{link} is {km:g} km" for link, km in converted.items()), 3)
        draft.warnings.append(
            f"lengths that are a thousand times their geometry are read as metres: {examples}"
        )
    return [replace(link, km=converted[link.id]) if link.id in converted else link for link in links]


def _warn_of_doubtful(draft: Draft, lengths: list[tuple[str, float, float | None]]) -> None:
    """`lengths` has each link's id, its km, and the km between its ends."""
    if huge := [f"{link} ({km:,.0f} km)" for link, km, _ in lengths if km > _EQUATOR_KM]:
        draft.warnings.append(f"longer than the equator, so is the unit right? {some(huge, 3)}")
    placed = [(link, km, direct) for link, km, direct in lengths if direct and km <= _EQUATOR_KM]
    if _is_drawing(draft):
        if placed and 2 * sum(math.isclose(km, direct, rel_tol=0.01) for _, km, direct in placed) > len(
            placed
        ):
            draft.warnings.append(
                "the lengths come from positions that look like a drawing's and not like degrees "
                "(all whole numbers, or all within 1 of zero), so they may mean nothing"
            )
    # Positions are often those of a city's centre, so they may be some km out.
    elif odd := [
        f"{link} ({km:,.0f} km, but {direct:,.0f} apart)"
        for link, km, direct in placed
        if km < 0.7 * direct - 20 or km > 100 * (direct + 1)
    ]:
        draft.warnings.append(
            f"lengths that don't fit their ends' positions, so is the unit right? {some(odd, 3)}"
        )


def _is_drawing(draft: Draft) -> bool:
    degrees = [x for node in draft.nodes.values() for x in (node.lat, node.lon) if x is not None]
    return len(degrees) >= 2 * _FEW_NODES and (
        all(x == int(x) for x in degrees) or all(abs(x) <= 1 for x in degrees)
    )
