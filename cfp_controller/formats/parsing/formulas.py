"""Formulas without a value, which the workbook parser gives as empty cells."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

from cfp_controller.formats.parsing.archives import attribute_of, opendocument_cells, related_parts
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


def _excel_faults(archive: zipfile.ZipFile) -> Iterator[Fault]:
    book = load_xml(archive.read("xl/workbook.xml").decode("utf-8-sig"))
    parts = related_parts(archive, "workbook.xml")
    formulas = []
    for sheet in book.iter("sheet"):
        part, name = archive.read(parts[attribute_of(sheet, "id")]), sheet.get("name", "")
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


def _opendocument_faults(content: Element) -> Iterator[Fault]:
    for table in content.iter("table"):
        for row, _, cell in opendocument_cells(table):
            is_error = any(key.endswith("value-type") and value == "error" for key, value in cell.items())
            if is_error or (
                attribute_of(cell, "formula") and not (attribute_of(cell, "value-type") or len(cell))
            ):
                yield Fault(attribute_of(table, "name"), f"row {row + 1}", is_error)
