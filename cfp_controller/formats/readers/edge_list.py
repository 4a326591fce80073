"""A list without a header: two nodes and perhaps a number a row, under a title or counts.

Almost any text splits into two or three cells, so rows that don't fit this layout together are refused.
"""

import re
from collections import Counter

from cfp_controller.formats.draft import Purpose
from cfp_controller.formats.names import spelling_key
from cfp_controller.formats.parsing.ledger import Remarks
from cfp_controller.formats.parsing.placeholders import is_placeholder
from cfp_controller.formats.parsing.sheet import HEAD_ROWS, Cell, Row, Sheet
from cfp_controller.formats.parsing.units import unit_named
from cfp_controller.formats.parsing.values import is_number, shown
from cfp_controller.formats.parsing.vocabulary import column_flag, role
from cfp_controller.formats.readers.columns import Columns, is_total
from cfp_controller.formats.readers.header import ENDS, NAME_THE_ENDS
from cfp_controller.model.errors import InputError
from cfp_controller.model.text import some

_HEADERS = {"network": "from, to, km", "demands": "source, destination, and lightpaths or Gb/s"}


def supply_columns(sheet: Sheet, purpose: Purpose, remarks: Remarks) -> Columns:
    """The list, under the header that it would have had."""
    rows = [row for row in sheet.rows if not row.is_comment]
    if not rows:
        raise InputError("the file has nothing but comments")
    by_position = Columns(sheet, Row("", [""] * max(len(row.cells) for row in rows)), rows)
    if all(map(by_position.title, ENDS)):
        return by_position
    margin = min((row.cells.index(row.filled[0]) for row in rows if len(row.filled) > 1), default=0)
    rows = [Row(row.place, row.cells[margin:] or row.filled) for row in rows]
    if purpose == "network":
        rows = _without_node_block(rows, remarks)
    start = _first_entry(rows, purpose)
    head, entries = rows[:start], rows[start:]
    if purpose == "network" and head and _heads_lengths(head[-1]):
        remarks.ledger.skip(head[-1].place, "as a header, since its third cell gives the unit of length")
    else:
        for row in rows[: start + 1]:
            _check_not_a_header(row, purpose)
    for row in entries:
        if not _is_entry(row):
            raise _not_understood(row, purpose, rows)
    width = max(len(row.cells) for row in entries)
    if (
        head
        and len(head[-1].cells) == width == 3
        and purpose == "demands"
        and not unit_named(head[-1].text(2))
    ):
        # A header that is not understood may name a unit.
        raise _not_understood(head[-1], purpose, rows)
    if purpose == "network":
        _check_ends_are_nodes(entries)
        if width == 3:
            remarks.notes.append("no header is known: the third column is taken as the length")
        if short := [row.place for row in entries if len(row.cells) < width]:
            remarks.warnings.append(f"taken as links, though they lack the others' third cell: {some(short)}")
    _check_counts(head, entries, remarks)
    if head and len(head[-1].filled) == width and not _heads_lengths(head[-1]) and not _is_counts(head[-1]):
        remarks.notes.append(f"if {head[-1].place} is a header, {NAME_THE_ENDS}")
    third = by_position.titles[2:3] if any(map(role, by_position.titles[2:3])) else []
    titles: list[Cell] = ["source", "destination", *third, "length" if purpose == "network" else "amount"]
    return Columns(sheet, Row("", titles[:width]), entries)


def _heads_lengths(row: Row) -> bool:
    """Whether it is a header in any language, such as 'Van, Naar, Afstand (km)'."""
    unit = unit_named(re.split(r"[ (\[]", row.text(2))[-1])
    return len(row.filled) == len(row.cells) == 3 and unit is not None and unit.base == "km"


def _check_not_a_header(row: Row, purpose: Purpose) -> None:
    """Half a header would be taken for a title or an entry, and its columns for what they are not."""
    ends = {role(cell) for cell in row.cells if len(str(cell)) > 1} & {"source", "destination"}
    last = role(row.cells[-1])
    if len(ends) == 1 and not any(map(is_number, row.cells)) and last not in (None, "source", "destination"):
        missing = "destination" if "source" in ends else "source"
        raise InputError(
            f"the header has no column for the {missing}: name it with {column_flag(missing)}",
            place=row.place,
        )


def _is_entry(row: Row) -> bool:
    if len(row.cells) not in (2, 3) or not all(_could_be_name(row.text(end)) for end in (0, 1)):
        return False
    if is_total(row.cell(0)) and is_number(row.cell(1)):
        return False
    # The third cell may have a unit, or be a number that is refused later with a better message.
    third = str(row.cell(2)).casefold().lstrip("+-")
    return (
        len(row.cells) == 2
        or is_number(third)
        or third[:1].isdigit()
        or third == "inf"
        or is_placeholder(row.cell(2))
    )


def _could_be_name(text: str) -> bool:
    return any(map(str.isalnum, text)) and not any(mark in text for mark in ";|=") and not text.endswith(":")


def _first_entry(rows: list[Row], purpose: Purpose) -> int:
    """The index of the first row below the title and the counts."""
    uses = Counter(spelling_key(row.text(i)) for row in rows if _is_entry(row) for i in (0, 1))
    for i, row in enumerate(rows[:HEAD_ROWS]):
        ends = [uses[spelling_key(row.text(end))] for end in (0, 1)]
        if not _is_entry(row):
            # A damaged entry is not a title: its nodes are used below.
            if len(row.cells) > 1 and any(ends):
                return i
        elif len(row.cells) == 2 and _is_count_line(row, rows[i + 1 :]):
            return i + 1
        elif purpose == "demands" or ends != [1, 1] or is_number(row.cell(0)) or len(rows) - i < 3:
            return i
    return 0


def _is_count_line(row: Row, below: list[Row]) -> bool:
    """`14 21`, above 21 links between 14 nodes, or above rows that all have a third cell."""
    if not below or not _is_counts(row):
        return False
    matches = row.text(1) == str(len(below)) and row.text(0) == str(len(_nodes(below)))
    return matches or all(len(other.cells) == 3 for other in below)


def _is_counts(row: Row) -> bool:
    return all(row.text(i).isdecimal() and len(row.text(i)) < 10 for i in range(len(row.cells)))


def _nodes(entries: list[Row], ends: tuple[int, ...] = (0, 1)) -> set[str]:
    return {spelling_key(row.text(end)) for row in entries for end in ends}


def _without_node_block(rows: list[Row], remarks: Remarks) -> list[Row]:
    """Inet writes `n m`, then n nodes with a drawing's positions, then m links."""
    if len(rows[0].cells) != 2 or not _is_counts(rows[0]):
        return rows
    nodes, links = (int(rows[0].text(i)) for i in (0, 1))
    block, rest = rows[1 : 1 + nodes], rows[1 + nodes :]
    if not 0 < links == len(rest) or not _nodes(rest) <= _nodes(block, (0,)):
        return rows
    linked = _nodes(rest)
    for row in block:
        is_linked = spelling_key(row.text(0)) in linked
        why = "as nodes with a drawing's positions" if is_linked else "as nodes without a link"
        remarks.ledger.skip(row.place, why, could_be_data=not is_linked)
    remarks.ledger.take(rows[0])
    return rest


def _check_ends_are_nodes(entries: list[Row]) -> None:
    firsts, seconds = _nodes(entries, (0,)), _nodes(entries, (1,))
    block = _leading_distinct(entries)
    listed, rest = _nodes(block, (0,)), entries[len(block) :]
    strangers = [row for row in block if is_number(row.cell(1)) and spelling_key(row.text(1)) not in listed]
    if len(entries[0].cells) == 3 and rest and _nodes(rest) == listed and 2 * len(strangers) > len(block):
        likeliest = "a list of nodes above a list of links"
    elif firsts & seconds:
        return
    elif len(entries) > 1 and all(map(is_number, seconds)) and not any(map(is_number, firsts)):
        likeliest = "a list of names with their numbers"
    elif any(" " in name and name.split()[0] in firsts for name in seconds):
        likeliest = "a list that mixes two separators"
    elif len(entries[0].cells) == 2 and len(firsts | seconds) == 2 * len(entries):
        raise _not_understood(entries[0], "network", entries)
    else:
        return
    raise InputError(
        f"this looks like {likeliest}; write one link a row, under a header such as `{_HEADERS['network']}`",
        place=entries[0].place,
    )


def _leading_distinct(rows: list[Row]) -> list[Row]:
    """The rows before the first whose first cell repeats another's."""
    seen: dict[str, Row] = {}
    for row in rows:
        if seen.setdefault(row.text(0), row) is not row:
            break
    return list(seen.values())


def _check_counts(head: list[Row], entries: list[Row], remarks: Remarks) -> None:
    lines = list(filter(_is_counts, head))
    remarks.ledger.take(*lines)
    counts = [int(row.text(i)) for row in lines for i in range(len(row.cells))]
    nodes = len(_nodes(entries))
    # Lists that give each direction a row may count either rows or links.
    if any(count not in (nodes, len(entries), len(entries) // 2) for count in counts):
        remarks.warnings.append(
            f"the counts at {some(row.place for row in lines)} say {' and '.join(map(str, counts))}, but "
            f"there are {nodes} nodes in {len(entries)} rows: is the file complete?"
        )
    elif lines:
        remarks.notes.append(f"took as the counts of nodes and rows: {some(row.place for row in lines)}")


def _not_understood(row: Row, purpose: Purpose, rows: list[Row]) -> InputError:
    widths = {len(other.cells) for other in rows}
    firsts = {other.text(0).rstrip(":") for other in rows}
    if (
        len(rows) > 2
        and len(firsts) == len(rows)
        and {*map(row.text, range(1, len(row.cells)))} <= firsts
        and row.cells[1:]
    ):
        likeliest = "it looks like an adjacency list, which is not read"
    elif len(rows) > 1 and min(widths) > 3:
        likeliest = "a list with more columns needs a header, and a matrix must be square"
    elif any("," in other.text(0) for other in rows) or " " in row.text(1):
        likeliest = "its rows may mix two separators"
    else:
        likeliest = "the file is in no other known format"
    return InputError(
        f"{shown(row.words)} is neither two nodes and a number, nor a header such as "
        f"`{_HEADERS[purpose]}`; {likeliest}. If it is a list, {NAME_THE_ENDS}",
        place=row.place,
    )
