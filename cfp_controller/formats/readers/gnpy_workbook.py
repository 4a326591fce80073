"""GNPy's workbook: sites and spans, of which only ROADMs and the lines between them make the network."""

from collections import defaultdict
from typing import NamedTuple

from cfp_controller.formats.circuits import terms_of
from cfp_controller.formats.draft import Draft, DraftLink, Purpose, RiskLabel, risk_labels
from cfp_controller.formats.names import Names
from cfp_controller.formats.parsing.attributes import ID
from cfp_controller.formats.parsing.placeholders import is_placeholder
from cfp_controller.formats.parsing.record import Record
from cfp_controller.formats.parsing.sheet import HEAD_ROWS, Sheet
from cfp_controller.formats.parsing.units import GBPS, fold
from cfp_controller.formats.readers.columns import Columns, find_columns
from cfp_controller.formats.readers.lists import ends_of, find_pairs
from cfp_controller.model.errors import InputError
from cfp_controller.model.text import counted, some

_SHEETS = ("nodes", "links", "eqpt", "roadms")
_IN_LINE = ("ILA", "FUSED")
_UNTYPED = "as in GNPy, an untyped site with two spans is an amplifier; set its Type to ROADM"


class _Span(NamedTuple):
    place: str
    ends: tuple[str, str]
    km: float | None
    cables: tuple[RiskLabel, ...]


def read_gnpy_workbook(sheets: list[Sheet], purpose: Purpose) -> Draft | None:
    """The draft, or None for any other workbook."""
    by_name = {fold(sheet.name): sheet for sheet in sheets}
    services = find_pairs(by_name["service"]) if "service" in by_name else None
    if services and "trxtype" not in map(fold, services.titles):
        services = None
    sites = find_columns(by_name["nodes"], "node") if "nodes" in by_name else None
    spans = find_pairs(by_name["links"]) if "links" in by_name else None
    draft = Draft("a GNPy workbook")
    has_cities = sites is not None and "city" in map(fold, sites.titles)
    if sites and spans and has_cities and fold(ends_of(spans)[1]) == "nodez":
        if purpose == "network":
            _add_topology(draft, sites, spans)
    elif purpose == "network" and "links" in by_name and not spans and (has_cities or services):
        _check_has_ends(by_name["links"], required=bool(services))
        return None
    elif spans or not services:
        return None
    if services:
        _add_services(draft, services)
    known = (*_SHEETS, "service") if services else _SHEETS
    if others := [repr(sheet.name) for name, sheet in by_name.items() if name not in known]:
        (draft if purpose == "network" else draft.flows).warnings.append(f"ignored the sheets {some(others)}")
    return draft


def _check_has_ends(sheet: Sheet, *, required: bool) -> None:
    titles = {fold(str(cell)) for row in sheet.rows[:HEAD_ROWS] for cell in row.cells}
    missing = [title for title in ("Node A", "Node Z") if fold(title) not in titles]
    if required or len(missing) == 1:
        raise InputError(f"the sheet {sheet.name} has no column {' or '.join(missing) or 'headings'}")


def _add_topology(draft: Draft, sites: Columns, spans: Columns) -> None:
    records = sites.records(draft)
    names = Names(record.name("City") for record in records)
    touching: dict[str, list[_Span]] = defaultdict(list)
    listed = _once_each(draft, [_span(record, spans, names) for record in spans.records(draft)])
    for span in listed:
        for end in span.ends:
            touching[end].append(span)
    untyped, promoted = [], []
    for record in records:
        name, kind = record.name("City"), record.text("Type").upper()
        # GNPy's rule: a site is in the line only if it has two spans and is not called a ROADM.
        if kind == "ROADM" or len(touching[name]) != 2:
            draft.add_site(name, record)
            promoted += [name] if kind in _IN_LINE else []
        elif kind in _IN_LINE:
            draft.not_nodes[name] = f"its Type is {kind}, so it is part of a link"
        else:
            draft.not_nodes[name] = _UNTYPED
            untyped.append(name)
    if untyped and not any(end in draft.nodes for span in listed for end in span.ends):
        raise InputError(f"no site is a ROADM: {_UNTYPED} ({some(untyped)})")
    if untyped:
        draft.warnings.append(f"sites with two spans and no Type are amplifiers, not ROADMs: {some(untyped)}")
    if promoted:
        draft.warnings.append(
            f"amplifier sites that don't have two spans are taken as ROADMs: {some(promoted)}"
        )
    if in_line := len(records) - len(draft.nodes):
        draft.notes.append(f"{counted(in_line, 'amplifier or splice site')} merged into the links")
    _add_lines(draft, listed, touching)


def _once_each(draft: Draft, spans: list[_Span]) -> list[_Span]:
    """A row holds both directions, so one in reverse repeats it, unless it is in another cable."""
    kept: list[_Span] = []
    awaiting: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for span in spans:
        reverse = awaiting[span.ends[::-1]]
        twin = next((i for i in reverse if not _are_in_other_cables(span, kept[i])), None)
        if twin is None:
            awaiting[span.ends].append(len(kept))
            kept.append(span)
        else:
            reverse.remove(twin)
            km = max((km for km in (span.km, kept[twin].km) if km is not None), default=None)
            kept[twin] = kept[twin]._replace(km=km, cables=kept[twin].cables + span.cables)
            draft.ledger.skip(span.place, "as a span repeated in reverse", could_be_data=True)
    return kept


def _are_in_other_cables(*spans: _Span) -> bool:
    first, second = ({cable for cable in span.cables if not is_placeholder(cable.name)} for span in spans)
    return bool(first and second) and first.isdisjoint(second)


def _span(record: Record, spans: Columns, names: Names) -> _Span:
    a, z = (names.of(record, title) for title in ends_of(spans))
    east = spans.title("km")
    lengths = [record.km(east), record.km(west) if (west := f"{east} (2)") in record else None]
    km = max((km for km in lengths if km is not None), default=None)
    return _Span(record.place, (a, z), km, risk_labels(record))


def _add_lines(draft: Draft, spans: list[_Span], touching: dict[str, list[_Span]]) -> None:
    """Follow each line from a ROADM through its amplifier sites to the next ROADM."""
    walked: set[_Span] = set()
    for first in spans:
        start = next((end for end in first.ends if end in draft.nodes), None)
        if start is None or first in walked:
            continue
        line, site = [first], start
        while (site := line[-1].ends[line[-1].ends[0] == site]) not in draft.nodes:
            line.append(next(span for span in touching[site] if span is not line[-1]))
        walked.update(line)
        lengths = [span.km for span in line if span.km is not None]
        km = round(sum(lengths), 6) if len(lengths) == len(line) else None
        cables = tuple(cable for span in line for cable in span.cables)
        draft.add_link(first.place, DraftLink("", start, site, km, risks=cables))
    if loose := ["-".join(span.ends) for span in spans if span not in walked]:
        draft.warnings.append(f"dropped spans that reach no ROADM: {some(loose)}")
    if blank := ["-".join(span.ends) for span in spans if span.km is None]:
        draft.warnings.append(f"spans without a distance are not given GNPy's 80 km: {some(blank)}")


def _add_services(draft: Draft, services: Columns) -> None:
    flows, records = draft.flows, services.records(draft.flows, "terms")
    source, destination = ends_of(services)
    disjoint = []
    for record in records:
        ends = record.name(source), record.name(destination)
        key = record.key_for("gbps", "traffic")
        if key is None:
            record.refuse_strange_unit("traffic")
        gbps = record.traffic(key, GBPS)[0] if key else None
        name = next(map(record.name, filter(record.has_value, services.titles_of(ID))), None)
        terms = terms_of(record)
        if route := terms.route:
            terms = terms._replace(route=tuple(map(str.strip, str(route).split("|"))), is_outline=True)
        record.get("routing: is loose?")
        flows.add_request(record.place, ends, gbps, name, terms, both_ways=False)
        if others := record.names("routing: disjoint from"):
            disjoint.append(" and ".join([name or record.place, *others]))
    flows.notes.append("a service is one-way, and its path bandwidth is its traffic")
    if disjoint:
        flows.warnings.append(
            f"ignored the disjointness of services, which may share links: {some(disjoint)}"
        )
