"""Write a least .xlsb workbook, since no free program does. LibreOffice opens it, merged cells included."""

import struct
import zipfile

OFFICE = "http://schemas.openxmlformats.org"


def record(kind, content=b""):
    def number(value):
        return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + number(value >> 7)

    return number(kind) + number(len(content)) + content


def text(value):
    return struct.pack("<I", len(value)) + value.encode("utf-16-le")


def relationship(kind, target):
    return (
        f'<Relationships xmlns="{OFFICE}/package/2006/relationships"><Relationship Id="rId1" '
        f'Type="{OFFICE}/officeDocument/2006/relationships/{kind}" Target="{target}"/></Relationships>'
    )


def write_xlsb(path, name, rows, merged):
    """One sheet of text. `merged` has the first and last row and column of each range, from 0."""
    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1)) + record(145)
    for number, row in enumerate(rows):
        sheet += record(0, struct.pack("<IIH7x", number, 0, 300))
        sheet += b"".join(
            record(6, struct.pack("<I4x", i) + text(cell)) for i, cell in enumerate(row) if cell
        )
    sheet += record(146) + record(177, struct.pack("<I", len(merged)))
    sheet += b"".join(record(176, struct.pack("<4I", *each)) for each in merged) + record(178) + record(130)
    listed = record(156, struct.pack("<II", 0, 1) + text("rId1") + text(name))
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(
            "[Content_Types].xml",
            f'<Types xmlns="{OFFICE}/package/2006/content-types"><Default Extension="bin" '
            'ContentType="application/vnd.ms-excel.sheet.binary.macroEnabled.main"/></Types>',
        )
        archive.writestr("_rels/.rels", relationship("officeDocument", "xl/workbook.bin"))
        archive.writestr("xl/_rels/workbook.bin.rels", relationship("worksheet", "worksheets/sheet1.bin"))
        archive.writestr(
            "xl/workbook.bin", record(131) + record(143) + listed + record(144) + record(157) + record(132)
        )
        archive.writestr("xl/worksheets/sheet1.bin", sheet)
    return path
