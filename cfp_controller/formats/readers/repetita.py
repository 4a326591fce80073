"""Repetita's .graph and .demands files: sections of rows, in which nodes go by their place in the list."""

import re

from cfp_controller.formats.draft import Draft
from cfp_controller.formats.flows import Flow
from cfp_controller.formats.names import name_nodes, node_with_id
from cfp_controller.formats.parsing.record import Record
from cfp_controller.formats.parsing.sheet import Row, make_sheet
from cfp_controller.formats.parsing.units import Unit
from cfp_controller.formats.parsing.values import shown
from cfp_controller.model.errors import InputError

SIGNATURE = re.compile(r"(NODES|DEMANDS)(\s+\d+)?\n\s*label\s+(x\s+y|src\s+dest)\b")
_SECTIONS = {"NODES": ("label", "x", "y"), "EDGES": ("src", "dest"), "DEMANDS": ("src", "dest", "bw")}
_KILOBITS_A_SECOND = Unit("gbps", 1e-6)


def read_repetita(text: str) -> Draft:
    draft = Draft("Repetita", listing="fibres")
    rows = make_sheet("", ((f"line {n}", line.split()) for n, line in enumerate(text.split("\n"), 1))).rows
    draft.ledger.enter_rows(rows)
    rows = [row for row in rows if not row.is_comment]
    draft.ledger.take(*rows)
    sections = _sections(rows)
    nodes, edges = sections.get("NODES", []), sections.get("EDGES", [])
    names = name_nodes(draft, ((node.place, str(i), node.name("label")) for i, node in enumerate(nodes)))
    for node, name in zip(nodes, names.values(), strict=True):
        draft.add_node(node.place, name, *(node.number(axis, signed=True) for axis in "yx"))
    for edge in edges:
        draft.add_record(edge, node_with_id(names, edge, "src"), node_with_id(names, edge, "dest"))
    draft.ledger.enter_records("the edges' columns", edges, "none")
    draft.flows.by_index = True
    for demand in sections.get("DEMANDS", []):
        ends = demand.name("src"), demand.name("dest")
        draft.flows.add(Flow(demand.place, *ends, *demand.traffic("bw", _KILOBITS_A_SECOND)))
    if draft.flows.entries:
        draft.flows.notes.append("each demand is one-way, and in kb/s as the format has it")
    return draft


def _sections(rows: list[Row]) -> dict[str, list[Record]]:
    starts = [i for i, row in enumerate(rows) if row.cell(0) in _SECTIONS and len(row.cells) <= 2]
    sections: dict[str, list[Record]] = {}
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=True):
        opening, *body = rows[start:end]
        name, titles = opening.text(0), list(map(str, body[0].cells)) if body else []
        if name in sections or not set(titles) >= set(_SECTIONS[name]):
            cause = (
                f"expected one section {name}, with the columns {' '.join(_SECTIONS[name])} named below it"
            )
            raise InputError(cause, place=opening.place)
        sections[name] = [_record(titles, row) for row in body[1:]]
        if opening.text(1) not in ("", str(len(body) - 1)):
            raise InputError(f"it says {opening.words}, but {len(body) - 1} follow", place=opening.place)
    return sections


def _record(titles: list[str], row: Row) -> Record:
    if len(row.cells) != len(titles):
        raise InputError(f"expected `{' '.join(titles)}`, but found {shown(row.words)}", place=row.place)
    return Record(dict(zip(titles, row.cells, strict=True)), row.place)
