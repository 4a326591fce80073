"""Names and numbers, as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

from cfp_controller.formats.parsing.limits import MAX_NAME, MAX_NUMBER, check_limit
from cfp_controller.formats.parsing.units import Quantity, Unit, unit_named, unknown_unit
from cfp_controller.model.errors import InputError

DecimalMark = Literal[".", ",", "unknown", "probably ."]
"""What decides whether 1,050 and 1.050 are about one or about a thousand."""

_NUMBER = r"[-+]?(?:\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+|(?=[{mark}]\d))(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
_SPELLINGS = {
    ".": re.compile(_NUMBER.format(mark=".", group=", '’"), re.ASCII),
    ",": re.compile(_NUMBER.format(mark=",", group=". '’"), re.ASCII),
}
_WITH_UNIT = re.compile(r"(.*\d) ?([a-zA-Z/]+)")
_SAVED_INTEGER = re.compile(r"(\d+)[.,]00?")
_SEPARATOR = re.compile(r"(?<!dash)(?<!nbsp)(?<!&#821\d);|[|,]")
_QUALIFIER = re.compile(r"[A-Z][^,]*, [a-z][a-z ]+")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u2060"))


def shown(value: object) -> str:
    """A value, short enough for a message."""
    if isinstance(value, dict | list):
        return "a list" if isinstance(value, list) else "a mapping"
    text = "nothing" if value is None else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def tidy(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return " ".join(text.split())


def whole(text: str) -> str:
    """Undo a spreadsheet's saving of node 1 as 1.0."""
    return saved[1] if (saved := _SAVED_INTEGER.fullmatch(text)) else text


def to_name(value: object, place: str) -> str:
    if isinstance(value, float) and not math.isinf(value):
        value = int(value) if value.is_integer() else str(value)
    if isinstance(value, bool) or not isinstance(value, str | int) or not (name := tidy(str(value))):
        raise InputError(f"expected a name, but found {shown(value)}", place=place)
    check_limit(len(name), MAX_NAME, "characters in a name", place)
    if re.search("[\ud800-\udfff\0]", name):
        raise InputError(f"the name {shown(name)} is not valid text", place=place)
    return name


def to_names(value: object, place: str) -> list[str]:
    """A list of names, or one text that holds several: 'K1; K2', '[7, 9]' or 'K1 K2'.

    'duct 7' and 'Mill Road, north side' are one name each. Placeholders are kept, for the caller to judge.
    """
    if isinstance(value, list):
        return [whole(to_name(item, place)) for item in value if item not in (None, "")]
    text = to_name(value, place).strip("[]{}")
    several = [text] if _QUALIFIER.fullmatch(text) else _SEPARATOR.split(text)
    parts = (part.strip(" '\"") for part in several)
    return [whole(name) for part in parts for name in _numbered_words(part) or [part] if name]


def _numbered_words(text: str) -> list[str]:
    words = text.split()
    return words if all(re.search(r"\d", word) for word in words) else []


def _readings(text: str) -> dict[str, float]:
    """The number under each decimal mark that fits."""
    text = unicodedata.normalize("NFKC", text).replace("−", "-").strip()
    return {
        mark: float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(text)
    }


def is_number(value: object) -> bool:
    if isinstance(value, str):
        return value.isdecimal() or bool(_readings(value))
    return isinstance(value, int | float)


def is_amount(value: object) -> bool:
    """Whether it is a number, alone or with a known unit."""
    parts = _WITH_UNIT.fullmatch(value) if isinstance(value, str) else None
    return is_number(value) or bool(parts and is_number(parts[1]) and unit_named(parts[2]))


def decimal_mark(cells: Iterable[object], default: DecimalMark) -> DecimalMark:
    """The mark that the unambiguous cells use."""
    readings = (_readings(cell) for cell in cells if isinstance(cell, str) and not cell.isdigit())
    marks = {mark for reading in readings if len(reading) == 1 for mark in reading}
    if len(marks) == 1:
        return "." if "." in marks else ","
    return "unknown" if marks else default


def split_unit(value: object, quantity: Quantity, place: str) -> tuple[object, Unit | None]:
    """The number and the unit of a value such as '80 km'."""
    if isinstance(value, str) and (parts := _WITH_UNIT.fullmatch(tidy(value))) and is_number(parts[1]):
        if (unit := unit_named(parts[2])) is None or unit.quantity != quantity:
            raise unknown_unit(parts[2], quantity, place)
        return parts[1], unit
    return value, None


def to_number(
    value: object,
    place: str,
    *,
    unit: Unit | None = None,
    mark: DecimalMark = "probably .",
    signed: bool = False,
) -> float:
    """A finite number, converted from its `unit` to km or Gb/s."""
    number = _parse(value, place, mark) if isinstance(value, str) else value
    if isinstance(number, bool) or not isinstance(number, int | float):
        raise InputError(f"expected a number, but found {shown(value)}", place=place)
    if not math.isfinite(number):
        raise InputError(f"must be a finite number, not {shown(value)}", place=place)
    if number < 0 and not signed:
        raise InputError(f"must not be negative, but is {shown(value)}", place=place)
    if unit and unit.scale != 1:
        number = float(f"{number * unit.scale:.12g}")
    if abs(number) > MAX_NUMBER:
        raise InputError(f"{shown(value)} is beyond the limit of {MAX_NUMBER:,}", place=place)
    return number


def _parse(text: str, place: str, mark: DecimalMark) -> float | None:
    if re.fullmatch(r"\d+|[-+]?(?:nan|inf|infinity)", text.strip(), re.ASCII | re.IGNORECASE):
        return float(text)
    readings = _readings(text)
    if len(set(readings.values())) < 2:
        return next(iter(readings.values()), None)
    if mark in readings or (mark == "probably ." and "." in text):
        return readings[mark[-1]]
    small, large = sorted(readings.values())
    raise InputError(
        f"{text!r} could be {small:g} or {large:g}: write no thousands separator, or a fourth decimal",
        place=place,
    )


def to_count(value: object, place: str, mark: DecimalMark = "probably .") -> int:
    number = to_number(value, place, mark=mark)
    if number != int(number):
        raise InputError(f"must be a whole number, not {shown(value)}", place=place)
    return int(number)


def to_flag(value: object, place: str) -> bool:
    word = whole(str(value).strip().casefold()) if not isinstance(value, dict | list) else ""
    if word in ("true", "yes", "y", "1", "x", "allowed", "permitted"):
        return True
    if word in ("false", "no", "n", "0", "forbidden", "not allowed", "not permitted"):
        return False
    raise InputError(f"expected true or false, but found {shown(value)}", place=place)
