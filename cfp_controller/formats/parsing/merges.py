"""The merged cells of .ods and .xlsb workbooks, which the workbook parser does not give."""

import io
import struct
from collections.abc import Iterator
from zipfile import ZipFile

from cfp_controller.formats.parsing.archives import attribute_of, opendocument_cells, related_parts
from cfp_controller.formats.parsing.documents import load_xml

Merges = dict[str, list[tuple[tuple[int, int], tuple[int, int]]]]
"""By sheet: the first and the last (row, column) of each merged cell, from 0."""

# The types of the .xlsb records BrtBundleSh and BrtMergeCell.
_SHEET, _MERGED_CELL = 156, 176


def merges_of(data: bytes) -> Merges:
    """Empty for any other kind of workbook."""
    if not data.startswith(b"PK"):
        return {}
    with ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.bin" in archive.namelist():
            return _of_xlsb(archive)
        return _of_opendocument(archive) if "content.xml" in archive.namelist() else {}


def _of_opendocument(archive: ZipFile) -> Merges:
    return {
        attribute_of(table, "name"): [
            ((row, column), (row + int(rows) - 1, column))
            for row, column, cell in opendocument_cells(table)
            if (rows := attribute_of(cell, "number-rows-spanned"))
        ]
        for table in load_xml(archive.read("content.xml").decode()).iter("table")
    }


def _of_xlsb(archive: ZipFile) -> Merges:
    parts, merges = related_parts(archive, "workbook.bin"), {}
    for sheet in _records(archive.read("xl/workbook.bin"), _SHEET):
        fields = io.BytesIO(sheet[8:])  # After its visibility and its number.
        part, name = parts.get(_text(fields)), _text(fields)
        cells = _records(archive.read(part), _MERGED_CELL) if part else ()
        ranges = (struct.unpack_from("<4I", cell) for cell in cells)
        merges[name] = [((top, left), (bottom, right)) for top, bottom, left, right in ranges]
    return merges


def _records(part: bytes, wanted: int) -> Iterator[bytes]:
    """A part of an .xlsb workbook is a row of records, each with its type, its length and its content."""
    stream = io.BytesIO(part)
    while stream.tell() < len(part):
        kind, content = _number(stream), stream.read(_number(stream))
        if kind == wanted:
            yield content


def _number(stream: io.BytesIO) -> int:
    """Seven bits a byte, the lowest first. The eighth says that another byte follows."""
    number = 0
    for shift in (0, 7, 14, 21):
        byte = int.from_bytes(stream.read(1))
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return number


def _text(stream: io.BytesIO) -> str:
    """UTF-16, after its length. A length of -1 stands for none."""
    length = int.from_bytes(stream.read(4), "little", signed=True)
    return stream.read(2 * max(0, length)).decode("utf-16-le")
