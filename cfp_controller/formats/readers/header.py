"""Find the header of a list. A row is one only on good evidence, since a row taken for it is lost."""

import re

from cfp_controller.formats.parsing.attributes import TERMS
from cfp_controller.formats.parsing.placeholders import is_nothing
from cfp_controller.formats.parsing.sheet import HEAD_ROWS, Cell, Row, Sheet
from cfp_controller.formats.parsing.units import fold, unit_named
from cfp_controller.formats.parsing.values import is_number
from cfp_controller.formats.parsing.vocabulary import Role, column_flag, meaning, role, stated_as

ENDS: tuple[Role, Role] = ("source", "destination")
NAME_THE_ENDS = f"name the ends with {column_flag('source')} {column_flag('destination')}"
_LETTER_PAIRS = ("ab", "az", "uv", "ij", "sd", "st")
_SERIAL = re.compile(r"(.*?)(?:(\d+)|(?<![A-Za-z])([a-z])|(?<![A-Z])([A-Z]))")


def find_header(sheet: Sheet, roles: tuple[Role, ...]) -> tuple[int, Row] | None:
    """The first row that has a title for each of these roles, and its index."""
    for i, row in enumerate(sheet.rows[:HEAD_ROWS]):
        header = _uncommented(row, sheet.rows[i + 1 : i + HEAD_ROWS])
        if _has(header, roles) and _is_header(header, i, sheet.rows, roles):
            return i, header
    return None


def is_plainly_header(row: Row) -> bool:
    """Whether a row names both ends in words that no node is called by, such as 'from' and 'to'."""
    if any(map(is_number, row.cells)):
        return False
    ends = [cell for cell in row.cells if role(cell) in ENDS]
    return len(ends) > 1 and _has(row, ENDS) and not any(map(_serial, ends))


def is_doubtful(header: Row) -> bool:
    """Whether a header, such as 'A,B', could as well be an entry."""
    return all(
        len(cell := str(title)) == 1 and cell.isupper() and not stated_as(cell) for title in header.filled
    )


def with_units(header: Row, row: Row) -> Row | None:
    """The header joined with the row below it, if that holds only units."""
    titles = list(header.cells)
    row = Row(row.place, ["" if i in row.merged else cell for i, cell in enumerate(row.cells)])
    for i, cell in enumerate(row.cells):
        title = header.text(i)
        if cell == "" or is_nothing(cell) or (role(cell) and meaning(str(cell)) == meaning(title)):
            continue
        if stated_as(title) and unit_named(str(cell)):
            continue  # The row stays a caption, which gives the unit.
        joined = f"{title} ({cell})"
        fits = unit_named(str(cell)) and role(joined) == role(cell)
        if not title or not (fits or any(attribute.unit_in(joined) for attribute in TERMS)):
            return None
        titles[i] = joined
    is_bare = all(map(is_nothing, row.filled))
    has_units = is_bare or titles != header.cells or any(unit_named(str(cell)) for cell in row.cells)
    return (
        Row(header.place, titles)
        if has_units and (ends_are_blank(header, row) or row.cell(0) == "")
        else None
    )


def ends_are_blank(header: Row, row: Row) -> bool:
    ends = (row.cell(i) for i, title in enumerate(header.cells) if role(title) in ENDS)
    return any(end == "" or is_nothing(end) for end in ends)


def with_subtitles(header: Row, row: Row) -> Row | None:
    """One header of two rows, over which the titles of the ends are merged. The lower titles are kept."""
    if not any(role(row.cell(i)) in ENDS for i in row.merged):
        return None
    return Row(
        header.place, [row.cell(i) or header.cell(i) for i in range(max(len(row.cells), len(header.cells)))]
    )


def _has(row: Row, roles: tuple[Role, ...]) -> bool:
    found = {role(cell) for cell in row.cells}
    # Only --column calls a column by its position, or as the second of its name.
    return found.issuperset(roles) or (
        any(map(stated_as, map(str, row.cells))) and {*map(role, row.titles)}.issuperset(roles)
    )


def _uncommented(row: Row, below: list[Row]) -> Row:
    """A header may be written as a comment: `# source target km`."""
    is_wider = all(len(other.cells) < len(row.cells) for other in below if not other.is_comment)
    if row.cell(0) == "#" and is_wider and all(map(role, row.cells[1:])):
        return Row(row.place, row.cells[1:])
    return row


def _is_header(row: Row, index: int, rows: list[Row], roles: tuple[Role, ...]) -> bool:
    """Tell a row that has the right words from a remark, a title, or a link between nodes A and B."""
    if sum(bool(stated_as(title)) for title in row.titles) > 1:
        return True
    known = [cell for cell in row.filled if role(cell)]
    below = rows[index + 1 : index + 2]
    if len(known) < len(row.filled):
        # A lone # may also head the column that numbers the rows.
        if row.is_comment and not (row.cell(0) == "#" and below and len(below[0].cells) == len(row.cells)):
            return False
        if below and _has(below[0], roles) and sum(bool(role(cell)) for cell in below[0].cells) > len(known):
            return False
    if any(role(cell) not in ENDS for cell in known):
        return True
    names = {cell for other in rows if other.cells != row.cells for cell in other.filled}
    if not all(map(_serial, known)):
        return not any(cell in names for cell in row.filled if not is_number(cell))
    letters = "".join(sorted(fold(str(cell)) for cell in known))
    return (
        not any(map(is_number, row.cells))
        and (len(letters) > len(known) or letters in ("".join(sorted(pair)) for pair in _LETTER_PAIRS))
        and bool(names)
        and {_serial(cell) for cell in known}.isdisjoint(map(_serial, names))
    )


def _serial(cell: Cell) -> tuple[str, int | None] | None:
    """Equal for the names of one series, such as 'A' and 'D', or 'Node 1' and 'Node 12'."""
    parts = _SERIAL.fullmatch(cell[:100]) if isinstance(cell, str) else None
    return (parts[1], parts.lastindex) if parts else None
