"""The Open Fibre Data Standard: networks of nodes and spans, as a JSON package, as GeoJSON or as tables."""

import re

from cfp_controller.formats.draft import Draft
from cfp_controller.formats.parsing.limits import MAX_LINKS, MAX_NODES
from cfp_controller.formats.parsing.placeholders import is_placeholder
from cfp_controller.formats.parsing.record import Record
from cfp_controller.formats.parsing.sheet import HEAD_ROWS, Row, Sheet
from cfp_controller.formats.parsing.units import fold
from cfp_controller.formats.parsing.values import whole
from cfp_controller.formats.parsing.vocabulary import stated_as
from cfp_controller.formats.readers.columns import Columns, columns_under
from cfp_controller.formats.readers.geometry import point_of, route_of_geometry
from cfp_controller.formats.readers.maps import Line, Site, fill_map
from cfp_controller.formats.routes import route_of
from cfp_controller.model.text import some

_FORMAT = "the Open Fibre Data Standard"
_ENDS = ("start", "end")


def is_ofds(document: Record) -> bool:
    networks = document.fields.get("networks", [document.fields])
    return isinstance(networks, list) and any(isinstance(each, dict) and "spans" in each for each in networks)


def read_package(document: Record) -> Draft:
    """A package of networks, or one network alone."""
    networks = document.records("networks") or [document]
    sites, lines = [], []
    for number, network in enumerate(networks, 1):
        owner = {"network": network.text("id") or str(number)}
        for node in network.records("nodes", MAX_NODES):
            sites.append(Site(_less(node, "location", owner), point_of(node.record("location"))))
        for span in network.records("spans", MAX_LINKS):
            lines.append(Line(_less(span, "route", owner), route_of_geometry(span.record("route"))))
    draft = _filled(Draft(_FORMAT, networks[0].text("name") if len(networks) == 1 else ""), sites, lines)
    draft.ledger.enter_records("the nodes' fields", [site.properties for site in sites], "none")
    draft.ledger.enter_records("the spans' fields", [line.properties for line in lines])
    return draft


def _less(record: Record, key: str, more: dict[str, str]) -> Record:
    return Record({name: value for name, value in record.fields.items() if name != key} | more, record.place)


def read_tables(sheets: list[Sheet]) -> Draft | None:
    """The table of spans, and in a workbook that of nodes too. None if there is no such table."""
    if not (spans := _table(sheets, "spans", "start")):
        return None
    draft, nodes = Draft(_FORMAT), _table(sheets, "nodes", "id")
    sites = []
    for node in nodes.records(draft, "none") if nodes else ():
        # '-0.17;5.62', or in later versions 'POINT (-0.17 5.62)'.
        numbers = re.findall(r"-?[\d.]+", node.text("location/coordinates") or node.text("location"))
        sites.append(Site(node, point_of(Record({"coordinates": numbers}, node.place))))
    used = [table.sheet for table in (spans, nodes) if table]
    if others := [repr(sheet.name) for sheet in sheets if sheet not in used]:
        draft.notes.append(f"did not use the sheets {some(others)}")
    return _filled(draft, sites, [Line(span, route_of(span)) for span in spans.records(draft)])


def _table(sheets: list[Sheet], name: str, required: str) -> Columns | None:
    """Its columns are paths such as `spans/0/start`, beside the `id` of their network."""
    for sheet in sheets:
        for i, row in enumerate(sheet.rows[:HEAD_ROWS]):
            if f"{name}0{required}" in map(fold, row.titles):
                return columns_under(sheet, i, Row(row.place, [_field(title) for title in row.titles]))
    return None


def _field(title: str) -> str:
    if stated_as(title):
        return title
    return "network" if fold(title) == "id" else re.sub(r"^(spans|nodes)\W*0\W*", "", title.lower())


def _filled(draft: Draft, sites: list[Site], lines: list[Line]) -> Draft:
    fill_map(draft, with_ends_listed(draft, sites, lines), lines)
    return draft


def with_ends_listed(draft: Draft, sites: list[Site], lines: list[Line]) -> list[Site]:
    """The sites, with those that only a span describes. Each span is left with the ids of its ends.

    An id is unique only within its network, so with several networks it is put after the network's number.
    """
    records = [site.properties for site in sites] + [line.properties for line in lines]
    numbers = {owner: i for i, owner in enumerate(dict.fromkeys(filter(None, map(_network, records))), 1)}
    if len(numbers) > 1:
        draft.warnings.append(f"the file has {len(numbers)} networks, which are not joined where they meet")

    def unique(record: Record, key: str) -> str:
        is_shared = len(numbers) > 1 and key and not is_placeholder(key)
        return f"{numbers.get(_network(record), 0)}/{whole(key)}" if is_shared else whole(key)

    for record in records:
        record.fields["id"] = unique(record, record.text("id"))
    sites, listed = [*sites], {site.properties.text("id") for site in sites}
    for span, _ in lines:
        for end in _ENDS:
            if not isinstance(span.fields.get(end), dict):
                span.fields |= {end: unique(span, span.text(end))} if end in span else {}
                continue
            node = span.record(end)
            span.fields[end] = key = unique(span, node.text("id") or node.text("name"))
            if key and key not in listed:
                listed.add(key)
                sites.append(Site(_less(node, "location", {"id": key}), point_of(node.record("location"))))
    return sites


def _network(record: Record) -> str:
    owner = record.get("network")
    return str((owner.get("id") if isinstance(owner, dict) else owner) or "")
