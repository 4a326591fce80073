"""A fibre map, whatever format it came in: sites, and lines that join them by name or by where they end."""

import itertools
import math
from collections import defaultdict
from typing import NamedTuple

from cfp_controller.formats.draft import Draft
from cfp_controller.formats.names import Names, name_nodes, unused
from cfp_controller.formats.parsing.placeholders import placeholders_among, zero_is_unknown
from cfp_controller.formats.parsing.record import Record
from cfp_controller.formats.parsing.values import whole
from cfp_controller.formats.parsing.vocabulary import keys_for, stated_as
from cfp_controller.formats.readers.graphs import label_of
from cfp_controller.formats.readers.header import ENDS
from cfp_controller.formats.routes import ZERO, Point, Route
from cfp_controller.model.errors import InputError
from cfp_controller.model.network import Node
from cfp_controller.model.text import some

SNAP_KM = 0.5
"""How near to a site, or to another line's end, a line must end to be joined to it."""


class Site(NamedTuple):
    properties: Record
    point: Point | None


class Line(NamedTuple):
    properties: Record
    parts: Route

    @property
    def ends(self) -> tuple[Point, ...]:
        return (self.parts[0][0], self.parts[-1][-1]) if self.parts else ()


class _Sites:
    """Named points, in a grid so that those near a point are found quickly."""

    def __init__(self) -> None:
        self._cells: dict[tuple[int, ...], list[tuple[Point, str]]] = defaultdict(list)

    @staticmethod
    def _cell(point: Point) -> tuple[int, ...]:
        # Cubes in space have no seam at the poles or the date line. Each is over 1 km wide.
        lat, lon = map(math.radians, point)
        axes = math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)
        return tuple(math.floor(5000 * x) for x in axes)

    def add(self, point: Point, name: str) -> None:
        for cell in itertools.product(*((x - 1, x, x + 1) for x in self._cell(point))):
            self._cells[cell].append((point, name))

    def near(self, point: Point) -> str | None:
        found = [(point.km_to(site), name) for site, name in self._cells.get(self._cell(point), ())]
        return min(found)[1] if found and min(found)[0] <= SNAP_KM else None


def fill_map(draft: Draft, points: list[Site], lines: list[Line]) -> None:
    """Add the sites and the lines to the draft. The reader enters their properties in its ledger."""
    names = name_nodes(
        draft,
        ((p.place, whole(p.text("id")) or f"site {i}", _site_label(p)) for i, (p, _) in enumerate(points, 1)),
    )
    everywhere = [point for line in lines for part in line.parts for point in part]
    unknown = ZERO if zero_is_unknown(everywhere + [point for _, point in points if point]) else None
    sites = _Sites()
    for (properties, point), name in zip(points, names.values(), strict=True):
        draft.add_node(properties.place, name, *point or ())
        draft.describe_node(name, properties)
        if point:
            sites.add(point, name)
    # A line that ends at 0, 0 could end at any of the sites whose position is unknown.
    is_lost = unknown is not None and sum(point == ZERO for _, point in points) != 1
    known = Names(draft.nodes, draft.aliases)
    named = {line.properties: [known.find(end) or end for end in _named_ends(line)] for line in lines}
    _place_named_ends(draft, sites, [(line, named[line.properties]) for line in lines])
    listed, passed = len(draft.nodes), []
    for line in lines:
        a, b = named[line.properties] or _drawn_ends(draft, sites, line, ZERO if is_lost else None)
        route = () if any(unknown in part for part in line.parts) else line.parts
        draft.add_record(
            line.properties, a, b, line.properties.text(line.properties.key_for("id")), route=route
        )
    for line, link in zip(lines, draft.links, strict=True):
        if not named[line.properties]:
            near = {sites.near(point) for part in link.route for point in part} - {None, link.a, link.b}
            passed += [f"{line.properties.place} passes {name}" for name in sorted(map(str, near))]
    draft.pass_over_capacity([line.properties for line in lines])
    if made := list(draft.nodes)[listed:]:
        remark = f"lines that end over {SNAP_KM:g} km from any site end at new nodes: {some(made)}"
        (draft.warnings if listed else draft.notes).append(remark)
    if passed:
        draft.warnings.append(
            f"a line joins only its two ends, so split it where it should stop: {some(passed, 3)}"
        )


def _site_label(properties: Record) -> str:
    key = properties.key_for("node")
    return (key and stated_as(key) and properties.text(key)) or label_of(properties) or properties.text(key)


def _named_ends(line: Line) -> list[str]:
    """The ends that a line names, unless one is missing or a placeholder, and its drawing can tell."""
    titles = (keys_for(line.properties.fields, end) for end in ENDS)
    names = [
        whole(line.properties.text(next(filter(line.properties.__contains__, keys), None))) for keys in titles
    ]
    return [] if line.parts and placeholders_among(names) - {"NA"} else names


def _place_named_ends(draft: Draft, sites: _Sites, lines: list[tuple[Line, list[str]]]) -> None:
    """Put a node that has no point where its lines meet: they need not be drawn from their first end."""
    drawn: dict[str, list[tuple[Point, ...]]] = defaultdict(list)
    for line, names in lines:
        for name, ends in zip(names, (line.ends, line.ends[::-1]), strict=False):
            if ends and name not in draft.nodes:
                drawn[name].append(ends)
    for name, pairs in sorted(drawn.items(), key=lambda item: -len(item[1])):
        free = [end for end in pairs[0] if sites.near(end) is None] or pairs[0]
        point = min(free, key=lambda end: sum(min(end.km_to(other) for other in pair) for pair in pairs))
        draft.nodes[name] = Node(name, *point)
        sites.add(point, name)


def _drawn_ends(draft: Draft, sites: _Sites, line: Line, unknown: Point | None) -> list[str]:
    place = line.properties.place
    if any(a[-1].km_to(b[0]) > SNAP_KM for a, b in itertools.pairwise(line.parts)):
        raise InputError(
            "its pieces don't join up: split it into lines, or give it 'from' and 'to'", place=place
        )
    names = []
    for point in line.ends:
        if (name := "" if point == unknown else sites.near(point)) is None:
            draft.add_node(place, name := unused(f"site {len(draft.nodes) + 1}", draft.nodes), *point)
            sites.add(point, name)
        names.append(name)
    return names
