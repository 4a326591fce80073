"""The modes file: a table with the columns mode, gbps, ghz, km and cost."""

from os import PathLike

from cfp_controller.formats.parsing.sheet import Row, split_text
from cfp_controller.formats.parsing.text import decode, naming_file, read_bytes
from cfp_controller.formats.parsing.values import to_name, to_number
from cfp_controller.model.errors import InputError
from cfp_controller.model.modes import Mode, slots_in

_COLUMNS = ("mode", "gbps", "ghz", "km", "cost")
_MOST_MODES = 1000


def read_modes(path: str | PathLike[str]) -> tuple[Mode, ...]:
    with naming_file(path):
        header, *rows = split_text(decode(read_bytes(path)).text, _MOST_MODES).rows
        titles = [title.lower() for title in header.titles]
        if missing := [name for name in _COLUMNS if name not in titles]:
            raise InputError(f"it lacks the column {missing[0]!r}", place=header.place)
        return tuple(_mode(row, titles) for row in rows)


def _mode(row: Row, titles: list[str]) -> Mode:
    name, *cells = (row.cell(titles.index(column)) for column in _COLUMNS)
    gbps, ghz, km, cost = (to_number(cell, row.place) for cell in cells)
    try:
        return Mode(to_name(name, row.place), gbps, slots_in(ghz), cost, km)
    except ValueError as error:
        raise InputError(str(error), place=row.place) from None
