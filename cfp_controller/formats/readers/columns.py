"""A list under a header, and its rows as records."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

from cfp_controller.formats.parsing.attributes import Attribute
from cfp_controller.formats.parsing.captions import Caption, Captions
from cfp_controller.formats.parsing.ledger import Concern, Remarks
from cfp_controller.formats.parsing.placeholders import is_nothing
from cfp_controller.formats.parsing.record import Record
from cfp_controller.formats.parsing.sheet import Row, Sheet
from cfp_controller.formats.parsing.units import fold, unit_named
from cfp_controller.formats.parsing.values import decimal_mark, is_number, shown
from cfp_controller.formats.parsing.vocabulary import Role, column_flag, keys_for, keys_of, role, stated_as
from cfp_controller.formats.readers.header import (
    ENDS,
    ends_are_blank,
    find_header,
    is_doubtful,
    is_plainly_header,
    with_subtitles,
    with_units,
)
from cfp_controller.model.errors import InputError
from cfp_controller.model.text import some

_NAME_ROLES = (*ENDS, "id", "circuit", "node", "status", "attribute", "ignored", None)


@dataclass(frozen=True)
class Columns:
    sheet: Sheet
    header: Row
    rows: list[Row]
    heading: tuple[Row, ...] = ()
    """The sheet's rows that the header was made of."""

    @cached_property
    def titles(self) -> list[str]:
        return self.header.titles

    def title(self, *roles: Role) -> str | None:
        """The first column with one of these meanings, in order of preference."""
        return next(iter(keys_for(self.titles, *roles)), None)

    def titles_of(self, *attributes: Attribute) -> list[str]:
        return [title for attribute in attributes for title in keys_of(attribute, self.titles)]

    def filled(self, title: str) -> bool:
        column = self.titles.index(title)
        return any(row.cell(column) != "" for row in self.rows)

    def records(self, remarks: Remarks, concern: Concern = "by name") -> list[Record]:
        """Each row's fields by title. The sheet's other rows, and fields never read, go in the ledger."""
        remarks.ledger.enter_rows(self.sheet.rows)
        remarks.ledger.take(*self.heading)
        for row in self.heading[1:]:
            remarks.notes.append(f"{row.place} is part of the header, as it gives units or titles")
        if self.heading and is_doubtful(self.header):
            remarks.ledger.skip(self.header.place, f"as a header ({self.header.words})", could_be_data=True)
        rows = self._entries(remarks)
        remarks.ledger.take(*rows)
        columns = self._keys(rows)
        numeric = [i for title, i in columns.items() if role(title) not in (*_NAME_ROLES, "risk", "unit")]
        names = [i for title, i in columns.items() if role(title) in _NAME_ROLES]
        mark = decimal_mark((row.cell(i) for row in rows for i in numeric), self.sheet.mark)
        captions = Captions(self._captions(rows), remarks)
        records = []
        for row in rows:
            fields = {title: row.text(i) if i in names else row.cell(i) for title, i in columns.items()}
            fields |= {t: "" for t, i in columns.items() if i in numeric and is_nothing(row.cell(i))}
            records.append(record := Record(fields, row.place, mark))
            record.captions = captions
        remarks.ledger.enter_records("the columns", records, concern)
        return records

    def _keys(self, rows: list[Row]) -> dict[str, int]:
        """The filled columns, by title."""
        columns: dict[str, int] = {}
        for i, title in enumerate(self.titles):
            cells = {row.cell(i) for row in rows} - {""} if role(title) in (None, "unit") else {title}
            if (
                cells
                and not role(title)
                and all(isinstance(c, str) and len(c) > 1 and unit_named(c) for c in cells)
            ):
                title = title if "unit" in columns or self.title("unit") else "unit"
            if cells:
                columns[title] = i
        return columns

    def _captions(self, entries: list[Row]) -> list[Caption]:
        # Below a title that --column names, a row of units is not joined to it.
        units = any(map(stated_as, self.titles))
        used = {row.place for row in (*entries, *self.heading[: 1 if units else 2])}
        captions = sheet_captions(self.sheet, [row for row in self.sheet.rows if row.place not in used])
        # Where spaces separate the cells, 'length in m' is three titles.
        width = max((len(row.cells) for row in entries), default=0)
        if (surplus := self.titles[width:]) and unit_named(surplus[-1]) and surplus[:-1] in ([], ["in"]):
            captions.append(Caption(self.header.place, surplus[-1]))
        return captions

    def _entries(self, remarks: Remarks) -> list[Row]:
        hashed = self._hashed_entries()
        entries = [
            row
            for row in self.rows
            if (not row.is_comment or row.place in hashed) and self._is_entry(row, remarks)
        ]
        if 0 < len(hashed) < len(entries):
            remarks.warnings.append(f"read as entries, though they begin with #: {some(hashed)}")
        if self.heading:
            self._check_none_above(entries)
        return entries

    def _hashed_entries(self) -> dict[str, None]:
        """The places of rows that begin like a comment only because an order or a node is called '#101'."""
        rows = [row for row in self.rows if row.text(0).startswith("#") and row.text(0)[1:2].isalnum()]
        if rows and role(self.header.cell(0)) in ENDS:
            names = {cell for row in self.rows for cell in row.cells[1:]}
            rows = [row for row in rows if row.cell(0) in names]
        return {
            row.place: None
            for row in rows
            if self._fits(row) or (row.text(0)[1].isdigit() and len(row.cells) > 2)
        }

    def _fits(self, row: Row) -> bool:
        amounts = [row.text(i) for i, t in enumerate(self.titles) if role(t) in ("km", "gbps", "lightpaths")]
        return (
            1 < len(row.cells) <= len(self.header.cells)
            and not ends_are_blank(self.header, row)
            and all(is_number(amount) or amount[:1] in "0123456789" for amount in amounts)
        )

    def _is_entry(self, row: Row, remarks: Remarks) -> bool:
        if self.heading and row.cells == self.heading[0].cells:
            remarks.ledger.skip(row.place, "as the header again", could_be_data=is_doubtful(row))
            return False
        if is_plainly_header(row):
            cause = (
                "a header stands among the entries: keep one list to a file or sheet, with its header on top"
            )
            raise InputError(cause, place=row.place)
        words = [cell for cell in row.filled if not is_number(cell)]
        if len(words) == 1 and is_total(words[0]) and ends_are_blank(self.header, row):
            remarks.ledger.skip(row.place, "as a total")
            return False
        if len(row.cells) > len(self.header.cells):
            raise InputError(
                f"it has {len(row.cells)} cells, but the header has {len(self.header.cells)}; "
                "put quotes round a name or number that holds the separator",
                place=row.place,
            )
        return True

    def _check_none_above(self, entries: list[Row]) -> None:
        """Sorting a list with its header leaves entries above it."""
        ends = [i for i, title in enumerate(self.titles) if role(title) in ENDS]
        above = self.sheet.rows[: self.sheet.rows.index(self.heading[0])]
        _check_no_table([row for row in above if not row.is_comment and len(row.filled) > 1], entries)
        if not (above := [row for row in above if not row.is_comment and self._fits(row)]):
            return
        uses = Counter(fold(row.text(i)) for row in (*above, *entries) for i in ends)
        if stray := [row.place for row in above if any(uses[fold(row.text(i))] > 1 for i in ends)]:
            cause = f"this is the header, but entries stand above it ({some(stray, 3)}): move it to the top"
            raise InputError(cause, place=self.header.place)


def _check_no_table(above: list[Row], entries: list[Row]) -> None:
    """Refuse a list of links whose header is not understood. As titles, its rows would all be lost."""
    if len(above) < 3 or any(map(is_number, above[0].cells)):
        return
    header, *rows = above
    known = {row.text(i) for row in entries for i in range(len(row.cells))}
    names = [
        {row.text(i) for row in rows if not is_number(row.cell(i))} - {""}
        for i in range(min(len(header.cells), 50))
    ]
    for (i, firsts), (j, seconds) in combinations(enumerate(names), 2):
        if firsts & seconds and known & (firsts | seconds) and header.text(i) not in seconds | known:
            raise InputError(
                f"{shown(header.words)} seems to head a list, but no column is known as its ends: give "
                f"{column_flag('source', header.text(i))} {column_flag('destination', header.text(j))}",
                place=header.place,
            )


def sheet_captions(sheet: Sheet, rows: list[Row]) -> list[Caption]:
    """The sheet's name and these rows of it, as text in which a unit may stand."""
    captions = [Caption(f"the name of sheet {sheet.name!r}", sheet.name)] if sheet.name else []
    for row in rows:
        # A spreadsheet has 'Unit' in one cell and its name in the next.
        declares = len(row.filled) == 2 and role(row.filled[0]) == "unit"
        text = f"{str(row.filled[0]).rstrip(':=')}: {row.filled[1]}" if declares else row.words
        captions.append(Caption(row.place, text))
    return captions


def is_total(cell: object) -> bool:
    return fold(str(cell)) in ("total", "totals", "sum", "grandtotal")


def find_columns(sheet: Sheet, *roles: Role) -> Columns | None:
    """The list under the first row that has a title for each of these roles."""
    return columns_under(sheet, *found) if (found := find_header(sheet, roles)) else None


def columns_under(sheet: Sheet, index: int, header: Row) -> Columns:
    """The list below the row at this index, whose titles are those of `header`."""
    first, *below = sheet.rows[index:]
    if below and (joined := with_units(header, below[0]) or with_subtitles(header, below[0])):
        return Columns(sheet, joined, below[1:], (first, below[0]))
    return Columns(sheet, header, below, (first,))
