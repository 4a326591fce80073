"""What the workbook parser gives as empty cells: formulas without a value, and merged cells of .ods."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

from cfp_controller.formats.parsing.documents import load_xml
from cfp_controller.formats.parsing.limits import MAX_UNPACKED_BYTES, check_limit

_CELL = re.compile(
    rb"<(?:\w+:)?c ([^<>]{0,200}(?<!/))>(<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*<[^<>]*>))?(?:<(?:\w+:)?v>([^<]*))?"
)


class Fault(NamedTuple):
    sheet: str
    cell: str
    is_error: bool
    """Whether the formula gave an error such as #N/A, and was not merely never computed."""

    def __str__(self) -> str:
        return f"{self.cell} of sheet {self.sheet!r}"


def formula_faults(data: bytes) -> list[Fault]:
    if not data.startswith(b"PK"):
        return []
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_limit(sum(part.file_size for part in archive.infolist()), MAX_UNPACKED_BYTES, "bytes unpacked")
        if "xl/workbook.xml" in archive.namelist():
            return list(_excel_faults(archive))
        if "content.xml" in archive.namelist() and b":formula=" in (content := archive.read("content.xml")):
            return list(_opendocument_faults(load_xml(content.decode())))
    return []


def _attribute(element: Element, name: str) -> str:
    """An attribute in whatever namespace."""
    return next((value for key, value in element.items() if key.rpartition("}")[2] == name), "")


def _excel_faults(archive: zipfile.ZipFile) -> Iterator[Fault]:
    book, links = (
        load_xml(archive.read(part).decode("utf-8-sig"))
        for part in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
    )
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    formulas = []
    for sheet in book.iter("sheet"):
        target, name = targets[_attribute(sheet, "id")], sheet.get("name", "")
        part = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
        for attributes, formula, value in (cell.groups() for cell in _CELL.finditer(part)):
            if formula or b't="e"' in attributes:
                named = re.search(rb'\br="(\w+)"', attributes)
                fault = Fault(name, named[1].decode() if named else "a cell", b't="e"' in attributes)
                formulas.append((fault, value))
                if fault.is_error or not (value or b't="str"' in attributes):
                    yield fault
    # Some libraries store 0 for every formula, and ask the spreadsheet program to compute them on loading.
    on_loading = book.find("calcPr[@fullCalcOnLoad='1']") is not None
    if on_loading and all(value == b"0" for _, value in formulas):
        yield from (fault for fault, _ in formulas)


def _opendocument_cells(table: Element) -> Iterator[tuple[int, int, Element]]:
    """Each cell with its row and column, from 0."""
    number = 0
    for row in table.iter("table-row"):
        column = 0
        for cell in row:
            yield number, column, cell
            column += int(_attribute(cell, "number-columns-repeated") or 1)
        number += int(_attribute(row, "number-rows-repeated") or 1)


def _opendocument_faults(content: Element) -> Iterator[Fault]:
    for table in content.iter("table"):
        for row, _, cell in _opendocument_cells(table):
            is_error = any(key.endswith("value-type") and value == "error" for key, value in cell.items())
            if is_error or (
                _attribute(cell, "formula") and not (_attribute(cell, "value-type") or len(cell))
            ):
                yield Fault(_attribute(table, "name"), f"row {row + 1}", is_error)


def opendocument_merges(data: bytes) -> dict[str, list[tuple[tuple[int, int], tuple[int, int]]]]:
    """By sheet, the top and bottom (row, column) of each cell that is merged downwards."""
    if not data.startswith(b"PK"):
        return {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "content.xml" not in archive.namelist():
            return {}
        content = load_xml(archive.read("content.xml").decode())
    return {
        _attribute(table, "name"): [
            ((row, column), (row + int(rows) - 1, column))
            for row, column, cell in _opendocument_cells(table)
            if (rows := _attribute(cell, "number-rows-spanned"))
        ]
        for table in content.iter("table")
    }
