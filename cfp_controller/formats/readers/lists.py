"""One table of links, nodes or risk groups, from whatever holds rows."""

import re
from collections import Counter, defaultdict
from dataclasses import replace

from cfp_controller.formats.draft import Draft, Purpose, RiskLabel, risk_labels
from cfp_controller.formats.names import spelling_key
from cfp_controller.formats.parsing.attributes import OF_NODES
from cfp_controller.formats.parsing.ledger import Remarks
from cfp_controller.formats.parsing.limits import MAX_LINKS, check_limit
from cfp_controller.formats.parsing.record import Record
from cfp_controller.formats.parsing.sheet import HEAD_ROWS, Sheet
from cfp_controller.formats.parsing.units import fold
from cfp_controller.formats.parsing.values import is_amount
from cfp_controller.formats.parsing.vocabulary import column_flag, keys_for, role
from cfp_controller.formats.readers.columns import Columns, columns_under, find_columns
from cfp_controller.formats.readers.edge_list import supply_columns
from cfp_controller.formats.readers.header import ENDS, NAME_THE_ENDS
from cfp_controller.formats.readers.matrices import add_matrix_of_links, could_be_list
from cfp_controller.formats.readers.matrix import find_matrix
from cfp_controller.formats.readers.netbox import joined_terminations, refuse_without_nodes
from cfp_controller.model.errors import InputError
from cfp_controller.model.text import some


def find_pairs(sheet: Sheet) -> Columns | None:
    return find_columns(sheet, *ENDS) or joined_terminations(sheet)


def pair_columns(sheet: Sheet, purpose: Purpose, remarks: Remarks) -> Columns:
    """The list of pairs of nodes in a sheet, with or without a header."""
    if columns := find_pairs(sheet):
        return columns
    refuse_without_nodes(sheet)
    return supply_columns(sheet, purpose, remarks)


def ends_of(columns: Columns) -> tuple[str, str]:
    """The titles of the two columns of nodes."""
    return columns.title("source") or "", columns.title("destination") or ""


def ends_in(columns: Columns, record: Record) -> tuple[str, str]:
    """In an inventory, a circuit may have one end. In another list, that is a slip."""
    read = record.text if columns.title("status", "circuit") else record.name
    a, b = map(read, ends_of(columns))
    return a, b


def add_links(draft: Draft, sheet: Sheet) -> None:
    if (matrix := find_matrix(sheet)) and not could_be_list(matrix):
        add_matrix_of_links(draft, matrix)
        return
    columns = pair_columns(sheet, "network", draft)
    check_limit(len(columns.rows), MAX_LINKS, "links")
    # Without a column of lengths, any other could be it under a name that we don't know.
    records = columns.records(draft, "by name" if columns.title("km") else "numbers")
    ends = {columns.titles.index(title) for title in ends_of(columns)}
    ids = columns.title("id")
    continued = {row.place for row in columns.rows if ends <= row.merged}
    _check_no_second_table(columns, records)
    for record in records:
        link_id = record.text(ids) if ids and record.has_value(ids) else ""
        draft.add_record(record, *ends_in(columns, record), link_id)
        if record.place in continued and len(draft.links) > 1:
            _continue_link(draft)
    draft.pass_over_capacity(records)
    _pass_over_other_ends(columns, records)
    if (cost := columns.title("cost", "weight")) and role(cost) == "weight":
        draft.notes.append(
            f"{cost!r} is a link's cost for --cost file; for its length, give {column_flag('km', cost)}"
        )


def _check_no_second_table(columns: Columns, records: list[Record]) -> None:
    """A row is a header if it has a word where all others have numbers, and ends that no other has."""
    uses = Counter(str(record.fields[end]) for record in records for end in ends_of(columns))
    for title in columns.titles if len(records) > 3 else ():
        odd = [record for record in records if not is_amount(record.fields.get(title))]
        if (
            len(odd) == 1
            and odd[0].has_value(title)
            and all(uses[str(odd[0].fields[end])] == 1 for end in ends_of(columns))
        ):
            raise InputError(
                f"this seems to head another list: {NAME_THE_ENDS}",
                place=odd[0].place,
            )


def _continue_link(draft: Draft) -> None:
    """A row under the merged ends of the one above is the same link, unless its id or length differs."""
    above, link = draft.links[-2:]
    if not link.key and link.km in (None, above.km):
        key = above.key or above.place
        draft.links[-2:] = replace(above, key=key), replace(link, key=key, km=above.km)


def _pass_over_other_ends(columns: Columns, records: list[Record]) -> None:
    """Other names for the very same nodes, such as the site of each device, could change nothing."""
    used, *others = zip(*(keys_for(columns.titles, end) for end in ENDS), strict=False)
    for other in others:
        names = {(r.fields[a], r.fields[b]) for r in records for a, b in zip(used, other, strict=True)}
        if len(names) == len({a for a, _ in names}) == len({b for _, b in names}):
            for record in records:
                record.take(*other)


def find_sites(sheet: Sheet) -> Columns | None:
    """A table of nodes has their positions, or another of their attributes."""
    if columns := find_columns(sheet, "lat", "lon"):
        return columns
    tables = (columns_under(sheet, i, row) for i, row in enumerate(sheet.rows[:HEAD_ROWS]))
    return next((table for table in tables if table.title("node", "id") and table.titles_of(*OF_NODES)), None)


def add_sites(draft: Draft, sheet: Sheet) -> None:
    columns = find_sites(sheet)
    titles = [title for title in (columns.title("node"), columns.title("id")) if title] if columns else []
    if not columns or not titles:
        cause = f"no column is called 'node' or 'name': give {column_flag('node')}"
        raise InputError(cause, place=sheet.rows[0].place)
    records = columns.records(draft)
    # With both an id and a name, a node is whichever the links call it.
    ends = {end for link in draft.links for end in (link.a, link.b)}
    title = max(titles, key=lambda title: sum(record.fields.get(title) in ends for record in records))
    # A matrix has named the nodes already.
    unplaced, draft.nodes = draft.nodes, {}
    for record in records:
        draft.add_site(record.name(title), record)
    draft.nodes = unplaced | draft.nodes


def find_risks(sheet: Sheet) -> tuple[Columns, str] | None:
    """A table of risk groups by link id, and the title of its links. The sheet's name may say what it is."""
    for i, row in enumerate(sheet.rows[:HEAD_ROWS]):
        listed = (t for t in row.titles if re.fullmatch("(member)?(link|span|member)s?(ids?)?", fold(t)))
        links = next(listed, None) or next(iter(keys_for(row.titles, "circuit", "id")), None)
        if links and len(row.filled) > 1 and (keys_for(row.titles, "risk") or role(sheet.name) == "risk"):
            return Columns(sheet, row, sheet.rows[i + 1 :], (row,)), links
    return None


def add_risks(draft: Draft, sheet: Sheet) -> None:
    """Put the groups of a table on the links that it names, by id or by their ends."""
    pairs = find_pairs(sheet)
    columns, title = (pairs, "") if pairs else find_risks(sheet) or (None, "")
    assert columns
    indices = defaultdict(list)
    for i, link in enumerate(draft.links):
        for name in {link.id, link.key, f"{link.a}-{link.b}", f"{link.b}-{link.a}"} - {""}:
            indices[spelling_key(name)].append(i)
    group = None if columns.title("risk") else next(other for other in columns.titles if other != title)
    missing = []
    for record in columns.records(draft):
        labels = (
            tuple(RiskLabel("SRLG", name) for name in record.names(group)) if group else risk_labels(record)
        )
        named = "-".join(ends_in(columns, record)) if pairs else record.text(title)
        for name in [named] if pairs or spelling_key(named) in indices else record.names(title):
            missing += [] if spelling_key(name) in indices else [f"{name!r} ({record.place})"]
            for i in indices.get(spelling_key(name), ()):
                draft.links[i] = replace(draft.links[i], risks=draft.links[i].risks + labels)
    if missing:
        draft.warnings.append(f"ignored the risk groups of links that are not listed: {some(missing)}")
