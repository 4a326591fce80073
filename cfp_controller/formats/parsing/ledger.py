"""The account of what a reader left unused, so that no row, cell or field is lost in silence.

A reader enters a file's rows and records, and then takes what it understands. Whatever is left when the
ledger closes is reported with its place: as a warning if it could be data, and otherwise as a note.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

from cfp_controller.formats.parsing.sheet import Row
from cfp_controller.formats.parsing.units import fold
from cfp_controller.formats.parsing.values import is_amount, is_number, shown
from cfp_controller.formats.parsing.vocabulary import column_flag, is_row_number, keys_for, role, stated_as
from cfp_controller.model.text import some

Concern = Literal["none", "by name", "numbers", "terms"]
"""Which unused fields could be data: none, or those whose names suggest it. With `numbers`, so could any that
holds numbers, and with `terms`, any whose name suggests a term of a circuit."""

_HARMLESS_ROLES = (None, "id", "circuit", "node", "lat", "lon", "unit")
_COULD_MATTER = re.compile(
    r"srl?g|risk|^duct|conduit|disjoint|routingpath|^(route|path|via)$|protect|bidi|direction|status|capacity"
    r"|slots|^len|length|dist(?!ri)|traffic|bandwidth|demand|quantity|^column\d+$|^(active|enabled|units?|number|num|n|copies|multipl.*)$"
    r"|[kmgt]b(ps|s|its?s?)$|(km|miles)$|corridor|rightofway|tunnel|crossing|divers|shared|wkt|geom|regen"
)
_COULD_BE_TERM = re.compile("latenc|delay|rtt|roundtrip|route|path|hops|avoid|exclu|resilien|restor|backup")


class Fields(Protocol):
    place: str
    fields: dict[str, Any]

    def unread(self) -> Iterator[str]: ...


class Ledger:
    def __init__(self) -> None:
        self._rows: dict[str, Row] = {}
        self._taken: set[str] = set()
        self._records: list[tuple[str, Concern, Iterable[Fields]]] = []
        self._skipped: dict[tuple[str, bool], list[str]] = defaultdict(list)

    def enter_rows(self, rows: Iterable[Row]) -> None:
        self._rows |= {row.place: row for row in rows}

    def take(self, *rows: Row) -> None:
        self._taken.update(row.place for row in rows)

    def enter_records(self, what: str, records: Iterable[Fields], concern: Concern = "by name") -> None:
        """A record knows which of its fields were read. `what` names them in a message: 'the columns'."""
        self._records.append((what, concern, records))

    def titles(self) -> list[str]:
        """The names of the fields of all its records."""
        return list({key: None for _, _, records in self._records for each in records for key in each.fields})

    def skip(self, place: str, why: str, *, could_be_data: bool = False) -> None:
        """Pass over something for a known reason, such as 'as a total'."""
        self._taken.add(place)
        self._skipped[why, could_be_data].append(place)

    def close(self) -> tuple[list[str], list[str]]:
        """The notes and the warnings."""
        skipped = defaultdict(list, {reason: [*places] for reason, places in self._skipped.items()})
        if left := [row for place, row in self._rows.items() if place not in self._taken]:
            taken = [row for place, row in self._rows.items() if place in self._taken]
            names = {fold(str(cell)) for row in taken for cell in row.cells if not is_number(cell)}
            names -= {fold(str(cell)) for cell in taken[0].cells if role(cell)} | {""} if taken else {""}
            width = max((len(row.cells) for row in taken), default=0)
            for row in left:
                if _could_be_data(row, names, width):
                    why = "as a comment" if row.is_comment else "as a title"
                    skipped[f"{why}, though it could be data", True].append(
                        f"{row.place} ({shown(row.words)})"
                    )
                else:
                    skipped["as a title or comment", False].append(row.place)
        remarks: tuple[list[str], list[str]] = [], []
        for (why, serious), places in skipped.items():
            remarks[serious].append(f"skipped {why}: {some(places)}")
        for what, concern, records in self._records:
            for serious, keys in zip((False, True), _unread(records, concern), strict=True):
                if keys:
                    remarks[serious].append(_of_unread(what, keys, concern, serious=serious))
        return remarks


@dataclass(kw_only=True)
class Remarks:
    """`notes` are assumptions. `warnings` are what was left out or guessed that could change the design."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    ledger: Ledger = field(default_factory=Ledger)


def _unread(records: Iterable[Fields], concern: Concern) -> tuple[dict[str, str], dict[str, str]]:
    """The unread keys, each with its first place: the harmless ones, and those that could matter."""
    harmless: dict[str, str] = {}
    serious: dict[str, str] = {}
    for record in records:
        for key in record.unread():
            if key not in serious:
                (serious if _could_matter(key, record.fields, concern) else harmless).setdefault(
                    key, record.place
                )
    return {key: place for key, place in harmless.items() if key not in serious}, serious


def _of_unread(what: str, keys: dict[str, str], concern: Concern, *, serious: bool) -> str:
    first, place = next(iter(keys.items()))
    if serious:
        text = f"ignored {what} {some(shown(key) + (f' ({at})' if at else '') for key, at in keys.items())}"
    else:
        text = f"did not use {what} {some(map(shown, keys), 8)}" + (f", as in {place}" if place else "")
    if concern == "none" or not place or stated_as(first):
        return text
    return f"{text}; say what one is with {column_flag('ROLE', first)}"


def _could_matter(key: str, fields: dict[str, Any], concern: Concern) -> bool:
    value, found = fields[key], role(key)
    if stated_as(key):
        return found != "ignored"
    is_replaced = found is not None and key not in keys_for(fields, found)
    if (
        concern == "none"
        or is_replaced
        or fold(key) == "terminationa"
        or (is_row_number(key) and is_number(value))
    ):
        return False
    if isinstance(value, dict) and any(_could_matter(inner, value, "by name") for inner in value):
        return True
    is_suggestive = (found or role(key.rpartition(".")[2])) not in _HARMLESS_ROLES or bool(
        _COULD_MATTER.search(fold(key))
    )
    if concern == "terms" and found is None and _COULD_BE_TERM.search(fold(key)):
        return True
    return is_suggestive or (concern == "numbers" and found is None and is_amount(value))


def _could_be_data(row: Row, names: set[str], width: int) -> bool:
    """Whether an unused row has the look of the used ones: their names, or their numbers and cells."""
    cells = [cell for cell in row.filled if str(cell).strip("#%/")]
    words = [word for cell in cells for word in re.split(r"[\s,;|]+", str(cell).lstrip("#%/ ")) if word]
    known = max(sum(fold(str(part)) in names for part in parts) for parts in (cells, words))
    numbers = sum(map(is_number, words))
    if row.is_comment:
        fits = 1 < (len(cells) if len(cells) > 1 else len(words)) <= width
        return known + numbers > 0 if fits else 1 < known + numbers > len(words) / 2
    if len(cells) == 1:
        return 2 * (known + numbers) >= len(words) > 0
    is_prose = len(words) > 3 * len(cells)
    return any(map(is_number, cells)) or (not is_prose and (len(cells) >= min(width, 3) or known > 0))
