"""One table of demands or circuits, from whatever holds rows."""

from cfp_controller.formats.circuits import NO_DRAFT_TERMS, terms_of
from cfp_controller.formats.draft import status_of
from cfp_controller.formats.flows import AMOUNT_ROLES, Flows
from cfp_controller.formats.parsing.attributes import ID, QUANTITY, TERMS
from cfp_controller.formats.parsing.placeholders import is_placeholder
from cfp_controller.formats.parsing.record import Record
from cfp_controller.formats.parsing.sheet import Sheet
from cfp_controller.formats.parsing.units import fold
from cfp_controller.formats.parsing.values import is_amount
from cfp_controller.formats.parsing.vocabulary import column_flag, is_row_number, keys_for, role, stated_as
from cfp_controller.formats.readers.columns import Columns
from cfp_controller.formats.readers.header import ENDS
from cfp_controller.formats.readers.lists import ends_in, pair_columns
from cfp_controller.formats.readers.matrices import add_matrix_of_demands
from cfp_controller.formats.readers.matrix import find_matrix
from cfp_controller.formats.status import TO_USE_ALL, is_known, is_retired
from cfp_controller.model.errors import InputError
from cfp_controller.model.text import some

_NO_AMOUNTS = (*ENDS, "id", "circuit", "status", "bidirectional", "ignored")


def add_demands(flows: Flows, sheet: Sheet) -> None:
    if matrix := find_matrix(sheet):
        add_matrix_of_demands(flows, matrix)
        return
    columns = pair_columns(sheet, "demands", flows)
    amounts = list(keys_for(columns.titles, *AMOUNT_ROLES))
    amounts = [title for title in amounts if columns.filled(title)] or amounts
    both_ways = columns.title("bidirectional")
    has_terms = bool(columns.titles_of(*TERMS))
    rows = columns.records(flows, "terms")
    ids, records = _id_title(columns, rows, flows), _wanted(flows, rows)
    if not amounts:
        _check_no_amount(columns, records)
        flows.notes.append("there is no column of amounts, so each row is one lightpath")
    for record in records:
        key = next((title for title in amounts if title in record), amounts[0] if amounts else None)
        ends = ends_in(columns, record)
        if key and key not in record and any(not end or is_placeholder(end) for end in ends):
            flows.ledger.skip(record.place, "as it has neither two ends nor an amount", could_be_data=True)
            continue
        circuit = record.name(ids) if ids and record.has_value(ids) else None
        terms = terms_of(record) if has_terms else NO_DRAFT_TERMS
        flows.add_record(record, ends, key, circuit, terms, both_ways=record.flag(both_ways))
    if not both_ways:
        flows.notes.append(
            f"each row is one-way, unless a column says otherwise: {column_flag('bidirectional')}"
        )


def _id_title(columns: Columns, records: list[Record], flows: Flows) -> str | None:
    """The column of the circuits' ids. In a list of plain traffic, a bare 'ID' may only number the rows."""
    titles = sorted(filter(columns.filled, columns.titles_of(ID)), key=_id_rank)
    title = next(iter(titles), None)
    if title and fold(title) == "id" and not stated_as(title) and not columns.titles_of(QUANTITY, *TERMS):
        numbers = [record.fields.get(title) for record in records]
        if any(numbers == [str(i + start) for i in range(len(numbers))] for start in (0, 1)):
            flows.notes.append(f"{title!r} numbers the rows; to keep it, give {column_flag('id', title)}")
            for record in records:
                record.take(title)
            return None
    return title


def _id_rank(title: str) -> tuple[bool, bool, bool]:
    """'Circuit ID' is better than 'Order ID', and both are better than a bare 'ID'."""
    return role(title) != "circuit", fold(title) == "id", not fold(title).endswith("id")


def _wanted(flows: Flows, records: list[Record]) -> list[Record]:
    """The demands that are not retired. Those that are only planned are what a plan is for."""
    statuses = {record: status_of(record) for record in records}
    told = {record: f"{record.place} is {status[:40]!r}" for record, status in statuses.items() if status}
    retired = {record: text for record, text in told.items() if is_retired(statuses[record])}
    if retired:
        flows.warnings.append(
            f"left out demands that are not in service: {some(retired.values())}; {TO_USE_ALL}"
        )
    if doubtful := [text for record, text in told.items() if not is_known(statuses[record])]:
        flows.warnings.append(f"used like the rest, though they may not be wanted: {some(doubtful)}")
    for record in retired:
        record.take(*record.fields)
    return [record for record in records if record not in retired]


def _check_no_amount(columns: Columns, records: list[Record]) -> None:
    """A column of numbers under an unknown title may well be the traffic."""
    for record in records:
        record.refuse_strange_unit("traffic")
    known = columns.titles_of(ID, *TERMS)
    for title in columns.titles:
        is_name = title in known or role(title) in _NO_AMOUNTS
        if not is_name and not is_row_number(title) and any(is_amount(r.fields.get(title)) for r in records):
            raise InputError(
                f"no column is called 'lightpaths' or 'Gb/s': give {column_flag('gbps', title)} if that is "
                "the demand, or else the role lightpaths or ignore",
                place=columns.header.place,
            )
