"""GeoJSON's points and lines, which other formats hold too."""

import math
from typing import Any

from cfp_controller.formats.parsing.placeholders import is_placeholder
from cfp_controller.formats.parsing.record import Record
from cfp_controller.formats.parsing.values import shown, to_number
from cfp_controller.formats.routes import Point, Route
from cfp_controller.model.errors import InputError


def point_of(geometry: Record, crs: str = "") -> Point | None:
    """A point, unless its position is unknown."""
    coordinates = geometry.get("coordinates") or [None]
    if isinstance(coordinates, list) and any(x is None or is_placeholder(x) for x in coordinates[:2]):
        return None
    return _point(coordinates, geometry.at("coordinates"), crs)


def route_of_geometry(geometry: Record, crs: str = "") -> Route:
    if not (kind := geometry.text("type")):
        return ()
    coordinates, place = geometry.get("coordinates"), geometry.at("coordinates")
    parts = [coordinates] if kind == "LineString" else _listed(coordinates, 1, place)
    return _chained([tuple(_point(point, place, crs) for point in _listed(part, 2, place)) for part in parts])


def _listed(value: object, least: int, place: str) -> list[Any]:
    if not isinstance(value, list) or len(value) < least:
        raise InputError(f"expected a list of {least} or more, but found {shown(value)}", place=place)
    return value


def _point(value: object, place: str, crs: str) -> Point:
    lon, lat = (to_number(x, place, signed=True) for x in _listed(value, 2, place)[:2])
    if abs(lat) > 90 or abs(lon) > 360:
        cause = f"{lon:g}, {lat:g} is no longitude and latitude{f' ({crs})' if crs else ''}"
        raise InputError(f"{cause}: export the map in WGS 84 (EPSG:4326)", place=place)
    return Point(lat, lon if abs(lon) <= 180 else lon - math.copysign(360, lon))


def _chained(parts: list[tuple[Point, ...]]) -> Route:
    """The pieces of a line, each turned to go on from the one before."""
    if len(parts) > 1:
        gaps = [min(parts[0][i].km_to(parts[1][j]) for j in (0, -1)) for i in (0, -1)]
        parts[0] = parts[0][::-1] if gaps[0] < gaps[1] else parts[0]
    for i in range(1, len(parts)):
        if parts[i - 1][-1].km_to(parts[i][-1]) < parts[i - 1][-1].km_to(parts[i][0]):
            parts[i] = parts[i][::-1]
    return tuple(parts)
