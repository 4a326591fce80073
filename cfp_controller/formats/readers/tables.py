"""Workbooks, text and lists of records: which of their tables hold nodes, links, risks and demands."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Any

from cfp_controller.formats.draft import Draft, Purpose
from cfp_controller.formats.parsing.attributes import OF_NODES, ROUTE, ROUTE_LINKS, TERMS
from cfp_controller.formats.parsing.captions import Caption
from cfp_controller.formats.parsing.record import Record
from cfp_controller.formats.parsing.sheet import Cell, Row, Sheet, make_sheet, sheet_of_mappings
from cfp_controller.formats.parsing.values import is_number, shown
from cfp_controller.formats.parsing.vocabulary import keys_of, role
from cfp_controller.formats.parsing.workbook import read_sheets
from cfp_controller.formats.readers import netbox, ofds
from cfp_controller.formats.readers.demand_lists import add_demands
from cfp_controller.formats.readers.gnpy_line import line_of_workbook
from cfp_controller.formats.readers.gnpy_workbook import read_gnpy_workbook
from cfp_controller.formats.readers.header import ENDS, find_header, is_plainly_header
from cfp_controller.formats.readers.lists import (
    add_links,
    add_risks,
    add_sites,
    find_pairs,
    find_risks,
    find_sites,
)
from cfp_controller.formats.readers.matrices import holds_links
from cfp_controller.formats.readers.matrix import find_matrix
from cfp_controller.model.errors import InputError
from cfp_controller.model.text import some

_NAMES = {
    "demands": re.compile(r"demand|traffic|service|request|lightpath", re.IGNORECASE),
    "links": re.compile(r"link|fib(re|er)|span|edge|topolog", re.IGNORECASE),
}
_STAND_INS = {"network": ("pairs", "matrix of links", "risks", "other"), "demands": ("pairs", "other")}
"""The kinds of sheet to read when none is plainly the one wanted, best first."""


def read_workbook(data: bytes, purpose: Purpose) -> Draft:
    sheets, warnings = read_sheets(data)
    if not sheets:
        raise InputError("the workbook is empty")
    if (draft := read_gnpy_workbook(sheets, purpose)) is None:
        draft = ofds.read_tables(sheets) or _read_tables(Draft("a workbook"), sheets, purpose)
    elif draft.links:
        draft.line = line_of_workbook(data, list(draft.nodes))
    remarks = draft if purpose == "network" else draft.flows
    remarks.warnings += warnings
    return draft


def read_sheet(sheet: Sheet, purpose: Purpose) -> Draft:
    name = (
        "a list of links"
        if purpose == "network"
        else "a matrix"
        if find_matrix(sheet)
        else "a list of demands"
    )
    return ofds.read_tables([sheet]) or _read_tables(Draft(name), [sheet], purpose)


def read_data(data: list[Any] | dict[str, Any], purpose: Purpose, captions: Iterable[Caption] = ()) -> Draft:
    """JSON or YAML that is only a list of records, a list of rows, or amounts by source and destination."""
    if isinstance(data, dict):
        data = [{"source": s, "destination": d, "amount": row[d]} for s, row in data.items() for d in row]
    if all(isinstance(item, list) for item in data):
        rows = [(f"[{i}]", [_cell(value, f"[{i}]") for value in item]) for i, item in enumerate(data)]
        sheet = make_sheet("", rows)
    else:
        records = (Record(item, f"[{i}]").flattened() for i, item in enumerate(data))
        sheet = sheet_of_mappings({record.place: _cells(record) for record in records})
    comments = [Row(place, [f"# {text}"]) for place, text in captions]
    return read_sheet(replace(sheet, rows=comments + sheet.rows), purpose)


def _cells(record: Record) -> dict[str, Cell]:
    cells: dict[str, Cell] = {}
    for key, value in netbox.with_sides(record).items():
        if role(key) == "risk":
            value = ";".join(record.names(key))
        elif _is_route(key, value):
            value = " > ".join(record.names(key))
        elif isinstance(value, dict) and role(key) in (*ENDS, "status", "unit"):
            value = next((value[name] for name in ("name", "id", "value") if name in value), value)
        elif isinstance(value, dict) and not role(key):
            cells |= {f"{key}.{name}": shown(inner) for name, inner in value.items()}
            continue
        elif isinstance(value, list) and not role(key):
            value = shown(value) if value else ""
        cells[key] = _cell(value, record.at(key))
    return cells


def _is_route(key: str, value: object) -> bool:
    is_names = isinstance(value, list) and all(type(name) in (str, int) for name in value)
    return is_names and any(keys_of(attribute, [key]) for attribute in (ROUTE, ROUTE_LINKS))


def _cell(value: object, place: str) -> Cell:
    if isinstance(value, dict | list):
        raise InputError(f"expected a name or a number, but found {shown(value)}", place=place)
    if isinstance(value, bool | str):
        return str(value)
    return value if isinstance(value, int | float) else ""


def _read_tables(draft: Draft, sheets: list[Sheet], purpose: Purpose) -> Draft:
    draft.listing = "unknown"
    sheets = [table for sheet in sheets for table in _unstacked(sheet)]
    wanted, remarks = ("links", draft) if purpose == "network" else ("demands", draft.flows)
    kinds = [_kind(sheet) for sheet in sheets] if len(sheets) > 1 else [wanted]
    chosen = {kind: sheets[kinds.index(kind)] for kind in kinds}
    main = chosen.get(wanted) or next(
        (chosen[kind] for kind in _STAND_INS[purpose] if kind in chosen), sheets[0]
    )
    risks = [
        sheet for sheet, kind in zip(sheets, kinds, strict=True) if kind == "risks" and sheet is not main
    ]
    if purpose == "demands":
        add_demands(draft.flows, main)
        used = [main, chosen.get("links"), chosen.get("nodes")]
    else:
        add_links(draft, main)
        used = [main, chosen.get("demands"), chosen.get("nodes")]
        for sheet in risks:
            add_risks(draft, sheet)
        if "nodes" in chosen:
            add_sites(draft, chosen["nodes"])
        if chosen.get("demands", main) is not main:
            add_demands(draft.flows, chosen["demands"])
    if len(sheets) > 1:
        remarks.notes.append(f"the {wanted} are those of {_called(main)}")
    if others := [repr(sheet.name or sheet.rows[0].place) for sheet in sheets if sheet not in used + risks]:
        remarks.warnings.append(f"ignored the sheets {some(others)}")
    return draft


def _called(sheet: Sheet) -> str:
    return f"the sheet {sheet.name!r}" if sheet.name else f"the table at {sheet.rows[0].place}"


def _unstacked(sheet: Sheet) -> list[Sheet]:
    """The tables that stand one above the other in a sheet, if each is of another kind."""
    if not (first := find_header(sheet, ENDS)):
        return [sheet]
    starts = [i for i, row in enumerate(sheet.rows) if i == first[0] or _starts_table(row, first[1])]
    if len(starts) == 1:
        return [sheet]
    cuts = [starts[0]]
    for above, cut in pairwise(starts):
        while cut - 1 > above and len(sheet.rows[cut - 1].filled) == 1:
            cut -= 1  # The lower table's title.
        cuts.append(cut)
    tables = [Sheet("", sheet.rows[a:b], sheet.mark) for a, b in pairwise([*cuts, len(sheet.rows)])]
    kinds = [_kind(table) for table in tables]
    if len(set(kinds)) < len(kinds) or {"links", "pairs"} <= set(kinds):
        return [sheet]
    # The titles at the top may state the unit of either list. The sheet's name is that of the links.
    for i, kind in enumerate(kinds):
        if kind not in ("nodes", "risks"):
            tables[i] = replace(tables[i], rows=sheet.rows[: starts[0]] + tables[i].rows)
    main = next((kinds.index(kind) for kind in ("links", "pairs") if kind in kinds), starts.index(first[0]))
    return [replace(tables.pop(main), name=sheet.name), *tables]


def _starts_table(row: Row, first: Row) -> bool:
    """Whether a row is plainly the header of nodes, of risk groups, or of another list than the first."""
    if any(map(is_number, row.cells)):
        return False
    roles = set(map(role, row.filled))
    if roles.isdisjoint(ENDS):
        of_nodes = roles >= {"lat", "lon"} or any(keys_of(each, row.titles) for each in OF_NODES)
        return bool(of_nodes and roles & {"node", "id"}) or roles == {"risk", "id"}
    return is_plainly_header(row) and not row.merged and roles != set(map(role, first.filled))


def _kind(sheet: Sheet) -> str:
    if matrix := find_matrix(sheet):
        return "matrix of links" if holds_links(matrix) else "demands"
    columns = find_pairs(sheet)
    if not columns and find_sites(sheet):
        return "nodes"
    # A sheet called Ducts that gives lengths holds the links themselves.
    by_ends = columns and role(sheet.name) == "risk" and columns.title("risk") and not columns.title("km")
    if by_ends or (not columns and find_risks(sheet)):
        return "risks"
    if named := next((kind for kind, pattern in _NAMES.items() if pattern.search(sheet.name)), None):
        return named
    if not columns:
        return "other"
    if "circuit" in sheet.name.casefold() and columns.titles_of(*TERMS) and not columns.title("km"):
        return "demands"
    if columns.title("km"):
        return "links"
    return "demands" if columns.title("lightpaths", "gbps", "traffic", "amount") else "pairs"
