"""Sheets as one Excel workbook."""

import io
import math
from collections.abc import Sequence
from itertools import chain
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.utility import xl_col_to_name
from xlsxwriter.worksheet import Worksheet

from cfp_controller.export.sheet import Cell, Sheet, looks_like_formula, shown
from cfp_controller.model.errors import InputError

MOST_ROWS = 1_048_576
_MOST_CHARACTERS = 32_767
_WIDEST = 64
"""Of a column, in characters. A longer route is cut off on the screen, but not in the cell."""
_SAMPLED_ROWS = 2000


class _Styles:
    """Text is indented, to stand clear of a number in the column before it."""

    def __init__(self, book: Any) -> None:
        heading = {"bold": True, "text_wrap": True, "valign": "top", "bg_color": "#dfe8f5", "indent": 1}
        self.text_heading = book.add_format(heading | {"align": "left"})
        self.number_heading = book.add_format(heading | {"align": "right", "indent": 0})
        self.text = book.add_format({"align": "left", "indent": 1})
        self.like_formula = book.add_format({"align": "left", "indent": 1, "quote_prefix": True})
        """Text is never written as a formula. The prefix keeps it text when someone edits the cell."""


def workbook(sheets: Sequence[Sheet]) -> bytes:
    stream = io.BytesIO()
    book = Workbook(stream, {"in_memory": True})
    styles = _Styles(book)
    for sheet in sheets:
        if len(sheet.rows) >= MOST_ROWS:
            raise _too_large(sheet, f"its {len(sheet.rows):,} rows are more than a workbook can hold")
        page = book.add_worksheet(sheet.name, _Page)
        _lay_out(page, sheet, styles)
        page.fill(sheet, styles)
    book.close()
    return stream.getvalue()


def _lay_out(page: Any, sheet: Sheet, styles: _Styles) -> None:
    """A header that stays in sight, with filters, over columns as wide as their content."""
    sample = sheet.rows[:: 1 + len(sheet.rows) // _SAMPLED_ROWS]
    for column, title in enumerate(sheet.header):
        cells = [row[column] for row in sample]
        content = max((len(str(cell or "")) for cell in cells), default=0)
        least = max(*map(len, title.split()), len(title) / 2.4)  # Three lines, above the filter's button.
        page.set_column(column, column, min(_WIDEST, max(content, least) + 4))
        numeric = any(isinstance(cell, int | float) for cell in cells)
        page.write_string(0, column, title, styles.number_heading if numeric else styles.text_heading)
    page.set_row(0, 60)
    page.freeze_panes(1, 1)
    page.autofilter(0, 0, len(sheet.rows), len(sheet.header) - 1)
    page.set_landscape()
    page.fit_to_pages(1, 0)
    page.repeat_rows(0)


class _Page(Worksheet):  # type: ignore[misc]
    """Encodes each distinct value once.

    XlsxWriter works cell by cell, which for a large plan's spectrum takes longer than tracing the plan.
    """

    def fill(self, sheet: Sheet, styles: _Styles) -> None:
        self._rows = sheet.rows
        self._encoded: dict[Cell, str] = {}
        for cell in dict.fromkeys(chain.from_iterable(sheet.rows)):
            if isinstance(cell, int | float) and math.isfinite(cell):
                self._encoded[cell] = f"><v>{cell:.15g}</v></c>"
            elif cell:
                if len(text := shown(str(cell))) > _MOST_CHARACTERS:
                    raise _too_large(sheet, f"{text[:40]!r}... is longer than a workbook's cell can hold")
                style = styles.like_formula if looks_like_formula(text) else styles.text
                index = self.str_table._get_shared_string_index(text)
                self._encoded[cell] = f' s="{style._get_xf_index()}" t="s"><v>{index}</v></c>'
        self.dim_rowmax = len(sheet.rows)  # The size that the file states.

    def _write_rows(self) -> None:
        self.dim_rowmax = 0  # XlsxWriter writes only the header.
        super()._write_rows()
        columns, encoded = list(map(xl_col_to_name, range(self.dim_colmax + 1))), self._encoded
        for number, row in enumerate(self._rows, 2):
            pairs = zip(columns, row, strict=True)
            cells = [f'<c r="{column}{number}"{encoded[cell]}' for column, cell in pairs if cell in encoded]
            self.fh.write(f'<row r="{number}">{"".join(cells)}</row>')


def _too_large(sheet: Sheet, cause: str) -> InputError:
    return InputError(f"{cause}; use --format csv", place=f"sheet {sheet.name}")
