"""The modes file: a table with the columns mode, gbps, ghz, km and cost."""

import warnings
from collections.abc import Callable
from os import PathLike
from pathlib import Path

from cfp_controller.formats.names import spelling_key
from cfp_controller.formats.parsing.attributes import (
    MODE_COST,
    MODE_NAME,
    MODE_RATE,
    MODE_REACH,
    MODE_WIDTH,
    OF_MODES,
    Attribute,
)
from cfp_controller.formats.parsing.ledger import Remarks
from cfp_controller.formats.parsing.limits import MAX_MODES, check_limit
from cfp_controller.formats.parsing.placeholders import is_nothing
from cfp_controller.formats.parsing.record import Record
from cfp_controller.formats.parsing.sheet import HEAD_ROWS, Cell, Row, Sheet, split_text
from cfp_controller.formats.parsing.text import decode, naming_file, read_bytes
from cfp_controller.formats.parsing.units import GBPS, fold, unit_named
from cfp_controller.formats.parsing.values import shown
from cfp_controller.formats.parsing.vocabulary import Meaning, Role, header_key, role, stating
from cfp_controller.formats.parsing.workbook import is_workbook, read_sheets
from cfp_controller.formats.readers.columns import Columns, is_total
from cfp_controller.model.errors import InputError
from cfp_controller.model.modes import Mode, slots_in
from cfp_controller.model.text import some

_Titles = dict[Attribute, str]
_ROLES: dict[Attribute, Role] = {
    MODE_NAME: "id",
    MODE_RATE: "gbps",
    MODE_WIDTH: "amount",
    MODE_REACH: "km",
    MODE_COST: "cost",
}
"""With these, the columns get the rules of every list for units and decimal marks."""


def read_modes(path: str | PathLike[str], *, warn: Callable[[str], None] = warnings.warn) -> tuple[Mode, ...]:
    """The modes, in the file's order. `warn` is told of whatever was guessed or left out."""
    remarks = Remarks()
    with naming_file(path):
        columns = _find_table(_sheets(read_bytes(path), remarks), remarks)
        titles = _titles(columns.header)
        with stating(tuple(_stated(*column) for column in titles.items())):
            modes = _modes(columns, titles, remarks)
            _, skipped = remarks.ledger.close()
    for remark in (*remarks.notes, *remarks.warnings, *skipped):
        warn(f"{Path(path).name}: {remark}")
    return modes


def _sheets(data: bytes, remarks: Remarks) -> list[Sheet]:
    if is_workbook(data):
        workbook = read_sheets(data)
        remarks.warnings += workbook.warnings
        return workbook.sheets
    text, guess = decode(data)
    remarks.warnings += [guess] if guess else []
    return [split_text(text, MAX_MODES)]


def _find_table(sheets: list[Sheet], remarks: Remarks) -> Columns:
    """The table under the row that has most of the titles."""
    tables = (_table(sheet, i) for sheet in sheets for i in range(min(HEAD_ROWS, len(sheet.rows))))
    best = max(tables, key=lambda table: len(_titles(table.header)), default=None)
    wanted = ", ".join(attribute.name for attribute in OF_MODES)
    if best is None or not (found := _titles(best.header)):
        raise InputError(f"there is no header: expected a table with the columns {wanted}")
    if missing := [repr(attribute.name) for attribute in OF_MODES if attribute not in found]:
        raise InputError(
            f"there is no column {' or '.join(missing)} among {some(map(shown, best.titles), 10)}: "
            f"a modes file has {wanted}",
            place=best.header.place,
        )
    if others := [repr(sheet.name) for sheet in sheets if sheet is not best.sheet]:
        remarks.warnings.append(f"ignored the sheets {some(others)}")
    return best


def _table(sheet: Sheet, index: int) -> Columns:
    """The table if this row is its header. A row of units below that is joined to it."""
    first, *rows = sheet.rows[index:]
    rows = [row for row in rows if not row.is_comment]
    if not rows or not _is_units(rows[0]):
        return Columns(sheet, first, rows, (first,))
    titles: list[Cell] = []
    for i, title in enumerate(first.titles):
        unit = rows[0].text(i).strip("()[]")
        is_new = unit and not is_nothing(unit) and role(unit) != "unit" and not _says(title, unit)
        titles.append(f"{title} ({unit})" if is_new else title)
    return Columns(sheet, Row(first.place, titles), rows[1:], (first, rows[0]))


def _is_units(row: Row) -> bool:
    has_unit = any(each.scale(str(cell)) for each in OF_MODES for cell in row.filled)
    return has_unit and not any(map(str.isdigit, row.words)) and MODE_NAME not in _titles(row)


def _says(title: str, unit: str) -> bool:
    return any(each.scale(unit) and each.scale(unit) == each.scale(each.unit_in(title)) for each in OF_MODES)


def _titles(header: Row) -> _Titles:
    """Of several columns for one attribute, that with its own name is used, or else the first."""
    titles = {}
    for attribute in OF_MODES:
        if found := list(filter(attribute.is_called, header.titles)):
            titles[attribute] = next((title for title in found if fold(title) == attribute.name), found[0])
    return titles


def _stated(attribute: Attribute, title: str) -> tuple[str, Meaning]:
    return header_key(title), Meaning(_ROLES[attribute], unit_named(attribute.unit_in(title)))


def _modes(columns: Columns, titles: _Titles, remarks: Remarks) -> tuple[Mode, ...]:
    check_limit(len(columns.rows), MAX_MODES, "modes")
    records = columns.records(remarks, "none")
    if records and is_total(records[-1].fields.get(titles[MODE_NAME])):
        remarks.ledger.skip(records.pop().place, "as a total")
    if not records:
        raise InputError("there is no mode below the header", place=columns.header.place)
    modes = tuple(_mode(record, titles) for record in records)
    places: dict[str, str] = {}
    for mode, record in zip(modes, records, strict=True):
        if (first := places.setdefault(spelling_key(mode.name), record.place)) != record.place:
            raise InputError(f"the mode {mode.name!r} is listed twice, first at {first}", place=record.place)
    if unread := [shown(title) for record in records for title in record.unread()]:
        remarks.warnings.append(f"ignored the columns {some(unread)}")
    return modes


def _mode(record: Record, titles: _Titles) -> Mode:
    for title in titles.values():
        if not record.has_value(title):
            raise InputError(f"{title!r} is missing", place=record.place)
    gbps, km = record.traffic(titles[MODE_RATE], GBPS)[0], record.km(titles[MODE_REACH])
    for attribute, value in ((MODE_RATE, gbps), (MODE_REACH, km)):
        if not value:
            raise InputError("must be more than 0", place=record.at(titles[attribute]))
    try:
        slots = slots_in(record.positive(titles[MODE_WIDTH], MODE_WIDTH) or 0)
    except ValueError as error:
        raise InputError(str(error), place=record.at(titles[MODE_WIDTH])) from None
    return Mode(record.name(titles[MODE_NAME]), gbps, slots, record.number(titles[MODE_COST]) or 0, km)
