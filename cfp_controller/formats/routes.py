"""The routes that links are drawn along, and where two of them run together."""

import math
import operator
import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from cfp_controller.formats.parsing.record import Record
from cfp_controller.formats.parsing.vocabulary import role

_EARTH_RADIUS_KM = 6371.0
_KM_A_DEGREE = math.radians(_EARTH_RADIUS_KM)
_WKT = re.compile(r"(?i)(MULTI)?LINESTRING ?Z?M? ?\([-+\d\s.,e()]+$")
_BESIDE_KM = 0.15
"""How far apart two drawings of one road may be. A short line is allowed 2% of its length."""
_LEAST_SHARED_KM = 0.5
"""A stretch that is shorter, and is less than half of either line, is only the way out of a site."""


class Point(NamedTuple):
    lat: float
    lon: float

    @property
    def is_on_earth(self) -> bool:
        return abs(self.lat) <= 90 and abs(self.lon) <= 180

    def km_to(self, other: "Point") -> float:
        """Along the great circle."""
        lat_a, lat_b, east = map(math.radians, (self.lat, other.lat, other.lon - self.lon))
        haversine = (
            math.sin((lat_b - lat_a) / 2) ** 2 + math.cos(lat_a) * math.cos(lat_b) * math.sin(east / 2) ** 2
        )
        return 2 * _EARTH_RADIUS_KM * math.asin(min(1, math.sqrt(haversine)))


ZERO = Point(0, 0)

Route = tuple[tuple[Point, ...], ...]
"""The pieces of a line."""


def route_km(route: Route) -> float:
    return sum(a.km_to(b) for piece in route for a, b in pairwise(piece))


def route_of(record: Record) -> Route:
    """The line that a field gives as well-known text (WKT), if one does, and in degrees."""
    for key, text in record.fields.items():
        if isinstance(text, str) and _WKT.match(text) and not role(key):
            import shapely

            parts = shapely.get_parts(shapely.from_wkt(text, on_invalid="ignore"))
            pieces = (shapely.get_coordinates(part).tolist() for part in parts)
            route = tuple(tuple(Point(lat, lon) for lon, lat in piece) for piece in pieces if piece)
            if route and all(point.is_on_earth for piece in route for point in piece):
                record.take(key)
                return route
    return ()


def shared_stretches(routes: Sequence[Route]) -> Iterator[tuple[int, int, float]]:
    """For each two routes that come near each other: their indices, and the km that they share, or 0."""
    import shapely

    lines = [
        shapely.MultiLineString([[point[::-1] for point in piece] for piece in route]) for route in routes
    ]
    lengths = [route_km(route) for route in routes]
    tree = shapely.STRtree(lines)
    for i, line in enumerate(lines):
        # Near one line, degrees are km on a plane.
        scale = _KM_A_DEGREE * max(0.01, math.cos(math.radians(routes[i][0][0].lat))), _KM_A_DEGREE
        width = min(_BESIDE_KM, lengths[i] / 50)
        near = tree.query(line, "dwithin", width / scale[0])
        if not (longer := sorted(int(j) for j in near if (lengths[j], j) > (lengths[i], i))):
            continue
        own, *others = shapely.transform(tree.geometries[[i, *longer]], partial(operator.mul, scale))
        shared = _shared_km(own, others, width, least=min(_LEAST_SHARED_KM, lengths[i] / 2))
        yield from ((min(i, j), max(i, j), km) for j, km in zip(longer, shared, strict=True))


def _shared_km(line: Any, others: list[Any], width: float, least: float) -> list[float]:
    """How far each of the others runs within `width` of the line, or 0 if that is not more than `least`."""
    import shapely

    outline = line.simplify(width / 40)

    def within(distance: float) -> Any:
        return shapely.length(shapely.intersection(outline.buffer(distance, quad_segs=2), others))

    if within(width).max() <= least:
        return [0] * len(others)
    # Twice the width takes in twice as much of a line that crosses or fans out, and no more of a shared one.
    lengths = [within(width * factor) for factor in (0.25, 0.5, 1, 2)]
    estimates = zip(*(2 * narrow - wide for narrow, wide in pairwise(lengths)), strict=True)
    return [float(km) if km > least else 0 for km in map(max, estimates)]
