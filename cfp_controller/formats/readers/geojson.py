"""GeoJSON: points are sites, and lines are links."""

from cfp_controller.formats.draft import Draft
from cfp_controller.formats.parsing.captions import Captions, captions_of
from cfp_controller.formats.parsing.limits import MAX_LINKS, MAX_NODES
from cfp_controller.formats.parsing.record import Record
from cfp_controller.formats.readers import ofds
from cfp_controller.formats.readers.geometry import point_of, route_of_geometry
from cfp_controller.formats.readers.maps import Line, Site, fill_map


def is_geojson(document: Record) -> bool:
    return document.fields.get("type") in ("FeatureCollection", "Feature")


def read_geojson(document: Record) -> Draft:
    draft = Draft("GeoJSON", document.text("name"))
    sites, lines = _features(draft, document)
    if any(isinstance(line.properties.fields.get("start"), dict) for line in lines):
        sites = ofds.with_ends_listed(draft, sites, lines)
    captions = Captions(captions_of(document.fields), draft)
    for line in lines:
        line.properties.captions = captions
    fill_map(draft, sites, lines)
    draft.ledger.enter_records("the points' properties", [site.properties for site in sites], "none")
    draft.ledger.enter_records("the lines' properties", [line.properties for line in lines])
    return draft


def _features(draft: Draft, document: Record) -> tuple[list[Site], list[Line]]:
    crs = document.record("crs").record("properties").text("name")
    sites, lines = [], []
    is_single = document.get("type") == "Feature"
    for feature in [document] if is_single else document.records("features", MAX_LINKS + MAX_NODES):
        own_id = {"id": feature.get("id")} if "id" in feature else {}
        properties = Record(own_id | feature.record("properties").fields, feature.place)
        geometry = feature.record("geometry")
        if (kind := geometry.text("type")) == "Point":
            sites.append(Site(properties, point_of(geometry, crs)))
        elif kind in ("LineString", "MultiLineString") or (not kind and properties.key_for("source")):
            lines.append(Line(properties, route_of_geometry(geometry, crs)))
        else:
            draft.ledger.skip(feature.place, "as neither a point nor a line", could_be_data=True)
    return sites, lines
