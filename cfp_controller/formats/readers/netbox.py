"""NetBox's tables that have no column for each end. Its other tables are lists like any other."""

from typing import Any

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


def with_sides(circuit: dict[str, Any]) -> dict[str, Any]:
    """A circuit as NetBox imports it from JSON or YAML, with its list of terminations as two fields."""
    terminations = circuit.get("terminations")
    if not isinstance(terminations, list) or not all(isinstance(end, dict) for end in terminations):
        return circuit
    sides = {
        f"Side {end.get('term_side')}": next((end[key] for key in end if fold(key) in _PLACES), None)
        for end in terminations
    }
    return {key: value for key, value in circuit.items() if key != "terminations"} | sides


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
