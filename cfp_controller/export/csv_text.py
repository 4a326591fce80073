"""A sheet as the text of a CSV file."""

import csv
import io

from cfp_controller.export.sheet import Cell, Sheet, looks_like_formula, shown

BYTE_ORDER_MARK = "\ufeff"


class _Fields(dict[Cell, Cell]):
    """What is written for a cell. A large sheet has few distinct ones."""

    def __missing__(self, cell: Cell) -> Cell:
        field = cell
        if isinstance(cell, str):
            # Quotation marks would not keep a spreadsheet from running it.
            field = "'" + shown(cell) if looks_like_formula(cell) else shown(cell)
        elif isinstance(cell, float) and cell.is_integer():
            field = int(cell)
        self[cell] = field
        return field


def csv_text(sheet: Sheet) -> str:
    """Excel reads UTF-8 only after a byte order mark, which is left out where ASCII needs none."""
    stream, field = io.StringIO(), _Fields().__getitem__
    csv.writer(stream).writerows(map(field, row) for row in (sheet.header, *sheet.rows))
    text = stream.getvalue()
    return text if text.isascii() else BYTE_ORDER_MARK + text
