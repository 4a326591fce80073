"""Rows of cells, from delimited text or from a workbook."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from cfp_controller.formats.parsing.limits import MAX_CELLS, check_limit
from cfp_controller.formats.parsing.units import unit_named
from cfp_controller.formats.parsing.values import DecimalMark, is_number, tidy, whole
from cfp_controller.formats.parsing.vocabulary import role
from cfp_controller.model.errors import InputError

Cell = str | float
HEAD_ROWS = 50
"""How far down a header may be."""

_DECIMAL_COMMA_ROW = re.compile(r"[^\s,]+\s+[^\s,]+(\s+\d+(,\d+)?)+")
_BRACKETED = re.compile(r" [(\[]\S{1,20}[)\]]")
_NETWORKX_ROW = re.compile(r"(\S+)[ \t]+(\S+)[ \t]+\{(.*)\}")
_NETWORKX_FIELD = re.compile(r"""['"]([^'"]{1,40})['"]: (?:np\.\w+\()?(\[[^\]]*\]|'[^']*'|[^\s,)]+)""")


class Row(NamedTuple):
    place: str
    cells: list[Cell]
    merged: frozenset[int] = frozenset()
    """The columns in which the cell above is merged over this row, and so holds for it too."""

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    def text(self, column: int) -> str:
        return whole(str(self.cell(column)))

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]

    @property
    def words(self) -> str:
        return " ".join(filter(None, map(self.text, range(len(self.cells)))))

    @property
    def titles(self) -> list[str]:
        """The cells as a header's. An empty one is 'column 3', and the second of two alike is 'title (2)'."""
        uses: Counter[str] = Counter()
        titles = []
        for i, cell in enumerate(self.cells):
            uses[title := whole(str(cell)) or f"column {i + 1}"] += 1
            titles.append(f"{title} ({uses[title]})" if uses[title] > 1 else title)
        return titles

    @property
    def is_comment(self) -> bool:
        return _is_comment(str(self.cell(0)))


@dataclass(frozen=True)
class Sheet:
    """Without empty rows, and without empty cells at the end of a row."""

    name: str
    rows: list[Row]
    mark: DecimalMark = "probably ."
    """The decimal mark to assume when no cell shows it."""


def make_sheet(
    name: str, rows: Iterable[tuple[str, Iterable[Cell]]], mark: DecimalMark = "probably ."
) -> Sheet:
    kept, count = [], 0
    for place, raw in rows:
        cells = [tidy(cell) if isinstance(cell, str) else cell for cell in raw]
        check_limit(count := count + len(cells), MAX_CELLS, "cells", place)
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            kept.append(Row(place, cells))
    return Sheet(name, kept, mark)


def split_text(text: str, most_rows: int) -> Sheet:
    """Split at whichever of tab, semicolon, bar, comma or space the text uses."""
    check_limit(text.count("\n"), MAX_CELLS, "lines")
    lines = text.split("\n")
    check_limit(sum(bool(line.strip(" \t;,")) for line in lines) - HEAD_ROWS, most_rows, "rows")
    sample = [line.strip(" ") for line in lines[:1000] if line.strip() and not _is_comment(line.lstrip())]
    if sample and all(_NETWORKX_ROW.fullmatch(line.strip()) for line in sample):
        return _networkx_edges(lines)
    separator = _separator(sample)
    check_limit(text.count(separator) if separator != " " else 0, MAX_CELLS, "cells")
    # Where commas are decimal marks, spreadsheets separate by semicolons, and 1.050 may be a thousand.
    mark: DecimalMark = "unknown" if separator == ";" else "probably ."
    return make_sheet("", _rows(lines, separator), mark)


def _is_comment(line: str) -> bool:
    return line.startswith(("#", "%", "//"))


def _separator(sample: list[str]) -> str:
    if sample and (stated := re.fullmatch(r'"?sep=([\t;|,])"?', sample[0], re.IGNORECASE)):
        return stated[1]
    lines = [re.sub(r'"[^"]*"', "q", line).partition(" #")[0] for line in sample]
    counts = {separator: sum(separator in line for line in lines) for separator in "\t;|,"}
    # Titles have spaces and may have commas, so a separator need not be on every line.
    spaced = sum(len(line.split()) > 1 and not re.search("[\t;|,]", line) for line in lines)
    most = max(counts.values())
    if most == 0 or (most < 2 and spaced > most) or spaced > 4 * most or _is_spaced(lines):
        return " "
    common = [separator for separator, count in counts.items() if 2 * count > most]
    # Cells that list several names may hold another separator, which their header lacks.
    headed = (
        s
        for line in lines[:HEAD_ROWS]
        for s in common
        if {"source", "destination"} <= {*map(role, line.split(s)[:50])}
    )
    return next(headed, common[0])


def _is_spaced(lines: list[str]) -> bool:
    """Whether spaces separate the cells, though some rows have a tab instead, or a decimal comma."""
    rows = [line.strip() for line in lines[1:] if len(line.split()) > 1]
    if any(";" in line or "|" in line for line in lines) or all(" " not in row for row in rows):
        return False
    if not all(_DECIMAL_COMMA_ROW.fullmatch(line.strip()) for line in lines[1:] if "," in line):
        return False
    numbers_only = all(is_number(word) for row in rows for word in row.split())
    same_width = len({len(row.split()) for row in rows}) == 1
    return (
        numbers_only
        or not any("\t" in row for row in rows)
        or (same_width and any("\t" not in row for row in rows))
    )


def _is_quoted(line: str, separator: str) -> bool:
    """Whether all its quotation marks are round whole cells."""
    edge = re.escape(separator)
    return '"' not in re.sub(rf'(?<={edge})"[^"]*"(?={edge}|$)', "", line)


def _join_unit(word: re.Match[str]) -> str:
    """Keep 'length (m)' one cell."""
    return word[0].lstrip() if unit_named(word[0]) else word[0]


def _rows(lines: list[str], separator: str) -> Iterable[tuple[str, list[str]]]:
    remarks = {}
    if separator == " ":
        lines = [_BRACKETED.sub(_join_unit, " ".join(line.split())) for line in lines]
        for i, line in enumerate(lines):
            if not _is_comment(line) and (remark := re.search(r"(?<=\S) (#( .*)?)$", line)):
                lines[i] = line[: remark.start()]
                remarks[i + 1] = remark[1]
    # A quotation mark in a comment must not swallow the rows below it.
    lines = [
        line.replace('"', "") if _is_comment(line) and not _is_quoted(line, separator) else line
        for line in lines
    ]
    reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if reader.line_num > start and "".join(lines[start - 1 : reader.line_num]).count('"') % 2:
                raise InputError("a quotation mark is never closed", place=f"line {start}")
            yield f"line {start}", cells
            if start in remarks:
                yield f"the end of line {start}", [remarks[start]]
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"cannot split the row: {error}", place=f"line {start}") from None


def _networkx_edges(lines: list[str]) -> Sheet:
    """Lines such as `1 2 {'length': 80}`, as a sheet with a header."""
    edges, comments = {}, []
    for number, line in enumerate(map(str.strip, lines), 1):
        if parts := _NETWORKX_ROW.fullmatch(line):
            fields = {key: value.strip("'") for key, value in _NETWORKX_FIELD.findall(parts[3])}
            edges[f"line {number}"] = {"source": parts[1], "target": parts[2]} | fields
        elif _is_comment(line):
            comments.append(Row(f"line {number}", [line]))
        elif line:
            raise InputError("expected two nodes and {attributes}, as above", place=f"line {number}")
    return Sheet("", comments + sheet_of_mappings(edges).rows)


def sheet_of_mappings(mappings: dict[str, dict[str, Cell]]) -> Sheet:
    """Mappings by place, as rows under a header of their keys."""
    header = list({key: None for mapping in mappings.values() for key in mapping})
    check_limit(len(header) * len(mappings), MAX_CELLS, "cells")
    rows = [(place, [mapping.get(key, "") for key in header]) for place, mapping in mappings.items()]
    return make_sheet("", [("keys", header), *rows])
