"""The sheets of an Excel or OpenDocument workbook.

The parser is native code that aborts on some damaged or sparse files, so it runs in a process of its own.
"""

import io
import json
import os
import subprocess
import sys
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from cfp_controller.formats.parsing.formulas import formula_faults
from cfp_controller.formats.parsing.limits import MAX_CELLS, check_limit
from cfp_controller.formats.parsing.merges import merges_of
from cfp_controller.formats.parsing.sheet import Cell, Sheet, make_sheet
from cfp_controller.model.errors import InputError
from cfp_controller.model.text import some

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MAX_MEMORY = 2_000_000_000
_MAX_SECONDS = 60

Merged = tuple[int, int, int]
"""The first and last row of a merged cell, and its first column."""


class Workbook(NamedTuple):
    sheets: list[Sheet]
    """Those that are visible and not empty."""
    warnings: list[str]


def is_workbook(data: bytes) -> bool:
    return data.startswith(_SIGNATURES)


def read_sheets(data: bytes) -> Workbook:
    command = [sys.executable, "-P", "-m", __name__]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    try:
        done = subprocess.run(
            command, input=data, env=environment, capture_output=True, timeout=_MAX_SECONDS, check=True
        )
    except subprocess.SubprocessError:
        raise InputError(f"the workbook is damaged, or spans more than {MAX_CELLS:,} cells") from None
    answer = json.loads(done.stdout)
    if "error" in answer:
        raise InputError(answer["error"])
    sheets = [_sheet(name, rows, answer["merged"][name]) for name, rows in answer["sheets"].items()]
    warnings = []
    if hidden := answer["hidden"]:
        warnings.append(f"ignored the hidden sheets {some(map(repr, hidden))}")
    if failed := answer["failed"]:
        warnings.append(f"cells with an error such as #N/A are read as empty: {some(failed)}")
    return Workbook([sheet for sheet in sheets if sheet.rows], warnings)


def _sheet(name: str, rows: list[list[Cell]], merged: list[Merged]) -> Sheet:
    """A cell that is merged downwards is repeated in each row that has something of its own."""
    places = [f"sheet {name!r}, row {number}" for number in range(1, len(rows) + 1)]
    held: dict[str, set[int]] = defaultdict(set)
    count = 0
    for top, bottom, column in merged:
        below = range(top + 1, min(bottom + 1, len(rows)))
        check_limit(count := count + len(below), MAX_CELLS, "merged cells")
        for i in below:
            if column < len(rows[top]) and rows[top][column] != "" and any(cell != "" for cell in rows[i]):
                rows[i][column] = rows[top][column]
                held[places[i]].add(column)
    sheet = make_sheet(name, zip(places, rows, strict=True))
    return replace(
        sheet, rows=[row._replace(merged=frozenset(held.get(row.place, ()))) for row in sheet.rows]
    )


def _extract(data: bytes) -> dict[str, Any]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    faults = formula_faults(data)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    spanned = merges_of(data)
    sheets: dict[str, list[list[object]]] = {}
    merged: dict[str, list[Merged]] = {}
    hidden, count = [], 0
    for about in workbook.sheets_metadata:
        if about.visible == SheetVisibleEnum.Visible and about.typ == SheetTypeEnum.WorkSheet:
            sheet = workbook.get_sheet_by_name(about.name)
            check_limit(count := count + sheet.height * sheet.width, MAX_CELLS, "cells")
            top, left = sheet.start or (0, 0)
            sheets[about.name] = [[]] * top + [list(map(_cell, row)) for row in sheet.to_python()]
            ranges = spanned.get(about.name, sheet.merged_cell_ranges)
            merged[about.name] = [(a[0], b[0], a[1] - left) for a, b in ranges or () if a[1] >= left]
        elif about.typ == SheetTypeEnum.WorkSheet:
            hidden.append(about.name)
    if uncomputed := [str(fault) for fault in faults if fault.sheet in sheets and not fault.is_error]:
        raise InputError(
            f"formulas that were never computed have no value: {some(uncomputed, 10)}; "
            "open the workbook in a spreadsheet program, and save it"
        )
    failed = [str(fault) for fault in faults if fault.sheet in sheets]
    return {"sheets": sheets, "merged": merged, "hidden": hidden, "failed": failed}


def _cell(value: object) -> object:
    return value if type(value) in (int, float) else str(value)


def _serve() -> None:
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MAX_MEMORY, _MAX_MEMORY))
    try:
        answer = _extract(sys.stdin.buffer.read())
    except InputError as error:
        answer = {"error": error.cause}
    except Exception as error:
        answer = {"error": f"this is not a readable workbook ({error}); if it is an archive, unpack it first"}
    json.dump(answer, sys.stdout)


if __name__ == "__main__":
    _serve()
