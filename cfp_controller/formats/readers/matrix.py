"""Find a square matrix in a sheet, with or without names above and beside it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from cfp_controller.formats.names import spelling_key
from cfp_controller.formats.parsing.captions import Caption
from cfp_controller.formats.parsing.ledger import Remarks
from cfp_controller.formats.parsing.placeholders import is_nothing, is_placeholder
from cfp_controller.formats.parsing.record import Record
from cfp_controller.formats.parsing.sheet import HEAD_ROWS, Cell, Row, Sheet
from cfp_controller.formats.parsing.units import unit_named
from cfp_controller.formats.parsing.values import DecimalMark, decimal_mark, is_number
from cfp_controller.formats.readers.columns import is_total, sheet_captions
from cfp_controller.model.errors import InputError

_WITH_UNIT = re.compile(r"[\d.,]+ ?[a-zA-Z/]+")
_EMPTY_DIAGONAL = re.compile(r"|[x∞]|inf(inity)?|-1|0([.,]0*)?(e\+0+)?", re.IGNORECASE)


class _Found(NamedTuple):
    columns: list[str]
    rows: list[tuple[str, Row]]
    """Each row's node, with its amounts."""
    by_position: bool = False
    corner: str = ""


class Entry(NamedTuple):
    place: str
    row: str
    column: str
    cell: Cell
    is_upper: bool
    """Whether it is above the diagonal."""


@dataclass(frozen=True)
class Matrix:
    sheet: Sheet
    top: Row
    """The first row: that of the names, if there is one."""
    columns: list[str]
    rows: list[tuple[str, Row]]
    by_position: bool
    corner: str

    @property
    def titles(self) -> list[Row]:
        """The sheet's other rows."""
        own = {self.top.place, *(row.place for _, row in self.rows)}
        return [row for row in self.sheet.rows if row.place not in own]

    @property
    def captions(self) -> list[Caption]:
        captions = [
            *sheet_captions(self.sheet, self.titles),
            Caption(f"the corner at {self.top.place}", self.corner),
        ]
        nodes = {spelling_key(name) for name, _ in self.rows}
        for i, name in enumerate(self.columns):
            if spelling_key(name) not in nodes:
                cells = [(self.top.place, name), *((row.place, row.text(i)) for _, row in self.rows)]
                captions += [Caption(place, text) for place, text in cells if unit_named(text)]
        return captions

    @property
    def mark(self) -> DecimalMark:
        return decimal_mark((cell for _, row in self.rows for cell in row.cells), self.sheet.mark)

    def entries(self, remarks: Remarks) -> Iterator[Entry]:
        """The filled cells. Whatever else the sheet holds goes in the ledger."""
        columns = self._node_columns()
        self._account(remarks, set(columns.values()))
        for name, row in self.rows:
            if not is_total(name):
                diagonal = columns[spelling_key(name)]
                for i in columns.values():
                    cell = row.cell(i)
                    if cell != "" and not is_nothing(cell) and not (i == diagonal and is_empty(cell)):
                        place = f"{row.place}, column {self.columns[i]!r}"
                        yield Entry(place, name, self.columns[i], cell, i > diagonal)

    def _account(self, remarks: Remarks, used: set[int]) -> None:
        ledger = remarks.ledger
        ledger.enter_rows(self.sheet.rows)
        ledger.take(self.top, *(row for _, row in self.rows))
        for row in self.titles:
            if set(row.words.split()) == {str(len(used))}:
                ledger.skip(row.place, "as the size of the matrix")
        whole_rows = {row.place: row for row in self.sheet.rows}
        others = []
        for name, row in self.rows:
            if is_total(name):
                ledger.skip(row.place, "as a total")
            cells = whole_rows[row.place].cells
            margin = cells[: max(0, len(cells) - len(row.cells) - 1)]
            fields = {f"column {i + 1}": cell for i, cell in enumerate(margin)}
            fields |= {title: row.cell(i) for i, title in enumerate(self.columns) if i not in used}
            others.append(Record(fields, row.place))
        ledger.enter_records("the columns", others)

    def _node_columns(self) -> dict[str, int]:
        """Each node's column, without totals and remarks. Every node must have one row and one column."""
        for _, row in self.rows:
            if len(row.cells) > len(self.columns):
                cause = f"it has {len(row.cells)} amounts, but the matrix has {len(self.columns)} columns"
                raise InputError(cause, place=row.place)
        sources = {spelling_key(name) for name, _ in self.rows}
        columns: dict[str, int] = {}
        for i, name in enumerate(self.columns):
            if is_total(name) or spelling_key(name) not in sources:
                if not is_total(name) and any(is_number(row.cell(i)) for _, row in self.rows):
                    raise InputError(f"the matrix is not square: {name!r} has a column but no row")
            elif columns.setdefault(spelling_key(name), i) != i:
                raise InputError(f"the matrix has two columns for {name!r}")
        seen = set()
        for name, row in self.rows:
            if spelling_key(name) in seen:
                raise InputError(f"the matrix has two rows for {name!r}", place=row.place)
            if spelling_key(name) not in columns and not is_total(name):
                raise InputError(
                    f"the matrix is not square: {name!r} has a row but no column", place=row.place
                )
            seen.add(spelling_key(name))
        return columns


def find_matrix(sheet: Sheet) -> Matrix | None:
    rows = [row for row in sheet.rows if not row.is_comment]
    for i, row in enumerate(rows[: min(len(rows) - 1, HEAD_ROWS)]):
        # Neither a long list nor the last few rows of a short one are a matrix.
        follows_data = i > 0 and len(rows[i - 1].cells) == len(row.cells) and is_number(rows[i - 1].cells[-1])
        if follows_data or len(rows) - i > 2 * len(row.cells):
            continue
        if found := _labelled(row, rows[i + 1 :]) or _half_labelled(row, rows[i + 1 :]):
            return Matrix(sheet, row, *found)
    return None


def is_empty(cell: Cell) -> bool:
    """Whether a cell is as people leave a matrix's diagonal."""
    return is_placeholder(cell) or bool(_EMPTY_DIAGONAL.fullmatch(str(cell)))


def _is_amount(cell: Cell) -> bool:
    return is_number(cell) or is_empty(cell) or bool(_WITH_UNIT.fullmatch(str(cell)))


def _labelled(header: Row, body: list[Row]) -> _Found | None:
    """Names along the top, and mostly the same names down the side."""
    side = body[0].cells.index(body[0].filled[0])
    sources = {spelling_key(row.text(side)) for row in body}
    corner = header.text(side)
    # Text that is aligned by spaces has no corner cell at all.
    cornerless = spelling_key(corner) in sources and len(body[0].cells) > len(header.cells) == len(body)
    columns = [header.text(i) for i in range(side + (not cornerless), len(header.cells))]
    shared = len(sources.intersection(map(spelling_key, columns)))
    if shared < 2 or 2 * shared <= len(columns) or (is_number(corner) and not cornerless):
        return None
    amounts = body[0].cells[side + 1 :]
    if amounts and 2 * sum(map(_is_amount, amounts)) <= len(amounts):
        return None
    rows = [(row.text(side), Row(row.place, row.cells[side + 1 :])) for row in body]
    return _Found(
        columns, rows, corner="" if cornerless else " ".join(map(header.text, range(side + 1))).strip()
    )


def _half_labelled(first: Row, rest: list[Row]) -> _Found | None:
    """A square of amounts with names only above it, only beside it, or nowhere."""
    rows, width = [first, *rest], len(first.cells)
    # In two columns, or beside them, numbers are more likely the nodes of a list.
    if len(rest) == width and (width > 2 or not is_number(first.cell(0))) and _has_empty_diagonal(rest):
        names, body = [first.text(i) for i in range(width)], rest
    elif len(rows) > 2 and _has_empty_diagonal(body := [Row(row.place, row.cells[1:]) for row in rows]):
        names = [row.text(0) for row in rows]
    elif len(rows) == width and (
        _has_empty_diagonal(rows) or (width > 3 and all(map(_is_amount, first.cells)))
    ):
        names = [f"row {i + 1}" for i in range(width)]
        return _Found(names, list(zip(names, rows, strict=True)), by_position=True)
    else:
        return None
    return _Found(names, list(zip(names, body, strict=True)))


def _has_empty_diagonal(rows: list[Row]) -> bool:
    return (
        max(len(row.cells) for row in rows) == len(rows) > 1
        and all(map(_is_amount, rows[0].cells))
        and all(is_empty(row.text(i)) for i, row in enumerate(rows))
    )
