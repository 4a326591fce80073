"""NetBox's tables and records that have no column for each end. Its other tables are lists like any other."""

from typing import Any

from cfp_controller.formats.parsing.record import Record
from cfp_controller.formats.parsing.sheet import HEAD_ROWS, Cell, Row, Sheet
from cfp_controller.formats.parsing.units import fold
from cfp_controller.formats.readers.columns import Columns
from cfp_controller.formats.readers.header import NAME_THE_ENDS
from cfp_controller.model.errors import InputError

_SIDES = ("termside", "side", "terminationside")
_PLACES = ("site", "terminationpoint", "termination", "terminationid", "scopeid")
"""What its versions call the place at which a circuit ends."""


def joined_terminations(sheet: Sheet) -> Columns | None:
    """A table of circuit terminations, with a row for each end, as a list with a row for each circuit."""
    for start, header in enumerate(sheet.rows[:HEAD_ROWS]):
        titles = [fold(title) for title in header.titles]
        side, site = ([titles.index(name) for name in names if name in titles] for names in (_SIDES, _PLACES))
        if side and site and "circuit" in titles:
            circuit = titles.index("circuit")
            others = [
                i for i, title in enumerate(titles) if i not in (circuit, side[0], site[0]) and title != "id"
            ]
            rows: dict[str, Row] = {}
            for row in sheet.rows[start + 1 :]:
                cells: list[Cell] = [row.text(circuit), "", "", *map(row.cell, others)]
                joined = rows.setdefault(row.text(circuit), Row(row.place, cells))
                end = {"a": 1, "z": 2}.get(fold(row.text(side[0])))
                if end is None or joined.cells[end] != "":
                    raise InputError("a circuit has one termination on side A, and one on Z", place=row.place)
                joined.cells[end] = row.cell(site[0])
            top = Row(header.place, ["Circuit", "Side A", "Side Z", *map(header.cell, others)])
            listed = list(rows.values())
            return Columns(
                Sheet(sheet.name, [*sheet.rows[:start], top, *listed], sheet.mark), top, listed, (top,)
            )
    return None


def with_sides(record: Record) -> dict[str, Any]:
    """The fields of a cable or a circuit in JSON or YAML, with a field for the node at each end."""
    fields = dict(record.fields)
    if _is_records(fields.get("terminations")):
        fields |= {f"Side {end.get('term_side')}": _node(end) for end in fields.pop("terminations")}
    for side in "abz":
        # The REST API gives a circuit one termination a side, and a cable several, such as two strands.
        if isinstance(end := fields.get(f"termination_{side}"), dict):
            del fields[f"termination_{side}"]
            is_port = "cable" in end
            fields[f"Side {side.upper()}"] = _node(end) or (None if is_port else end.get("name"))
        elif _is_records(fields.get(key := f"{side}_terminations")):
            first, *others = [_node(end.get("object")) for end in fields.pop(key)] or [None]
            if any(other != first for other in others):
                raise InputError("the cable ends on several devices, but a link on one", place=record.at(key))
            fields[f"Side {side.upper()}"] = first
    return fields


def _is_records(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)


def _node(end: object) -> object:
    """A port's device, or the place at which a circuit ends."""
    fields = end if isinstance(end, dict) else {}
    places = (fields[key] for name in ("device", *_PLACES) for key in fields if fold(key) == name)
    return next((place for place in places if place is not None), None)


def refuse_without_nodes(sheet: Sheet) -> None:
    for row in sheet.rows[:HEAD_ROWS]:
        titles = set(map(fold, row.titles))
        if titles >= {"terminationa", "terminationb"}:
            raise InputError(
                "the terminations of NetBox's cables are ports: export Device A and Device B too, "
                f"or {NAME_THE_ENDS}",
                place=row.place,
            )
        if "provider" in titles and titles & {"cid", "circuitid"}:
            raise InputError(
                "these NetBox circuits have no ends: export Side A and Side Z too, or the circuit "
                f"terminations, or {NAME_THE_ENDS}",
                place=row.place,
            )
