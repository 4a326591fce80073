"""Checked access to named fields, whether they came from JSON, XML, GML or a row of a sheet."""

import re
from collections.abc import Collection, Iterator
from typing import Any

from cfp_controller.formats.parsing.attributes import Attribute
from cfp_controller.formats.parsing.captions import Captions
from cfp_controller.formats.parsing.limits import MAX_DEMANDS, check_limit
from cfp_controller.formats.parsing.placeholders import is_placeholder
from cfp_controller.formats.parsing.units import (
    KM,
    LIGHTPATHS,
    Quantity,
    Unit,
    fold,
    unit_named,
    unknown_unit,
)
from cfp_controller.formats.parsing.values import (
    DecimalMark,
    shown,
    split_unit,
    to_count,
    to_flag,
    to_name,
    to_names,
    to_number,
)
from cfp_controller.formats.parsing.vocabulary import (
    Role,
    column_flag,
    keys_for,
    meaning,
    role,
    stated_as,
    strange_unit,
    unit_subject,
)
from cfp_controller.model.errors import InputError
from cfp_controller.model.text import did_you_mean

_CONTAINERS = ("properties", "attributes", "attrs", "data", "metadata", "custom_fields")
_LIMIT_AND_UNIT = re.compile(r"(?:<=?|≤)? ?(.*\d) ?([^\W\d]*)")
_LAST_WORD = re.compile(r"[^\W\d_]+(?=\W*$)")


class Record:
    """Keys match in any letter case, a blank field counts as missing, and every error has its place."""

    def __init__(self, fields: object, place: str = "", mark: DecimalMark = "probably .") -> None:
        if not isinstance(fields, dict):
            raise InputError(f"expected keys and values, but found {shown(fields)}", place=place)
        self.fields: dict[str, Any] = fields
        self.place = place
        self.captions: Captions | None = None
        """The text around the record, which may state the unit of its numbers."""
        self._mark = mark
        self._keys: dict[str, str] | None = None
        self._read: tuple[str, ...] = ()

    def at(self, key: str) -> str:
        return f"{self.place}{', ' if ' ' in self.place else '.'}{key}" if self.place else key

    def _key(self, key: str) -> str | None:
        """The field's name as the file spells it, if it is filled."""
        if self.fields.get(key) is None:
            self._keys = self._keys or {fold(name): name for name in reversed(self.fields)}
            key = self._keys.get(fold(key), key)
        return None if _is_blank(self.fields.get(key)) else key

    def get(self, key: str) -> Any:
        if (found := self._key(key)) is None:
            return None
        if found not in self._read:
            self._read += (found,)
        return self.fields[found]

    def take(self, *keys: str) -> None:
        """Count these fields as read."""
        self._read += keys

    def __contains__(self, key: str) -> bool:
        return self._key(key) is not None

    def has_value(self, key: str) -> bool:
        """Whether the field holds more than a placeholder, such as a dash or TBD."""
        return (found := self._key(key)) is not None and not is_placeholder(self.fields[found])

    def unread(self) -> Iterator[str]:
        """The fields with a value that nobody asked for."""
        return (key for key in self.fields if key not in self._read and self.has_value(key))

    def require(self, key: str) -> Any:
        if (value := self.get(key)) is None:
            raise InputError(f"{key!r} is missing", place=self.place)
        return value

    def allow_only(self, known: Collection[str]) -> None:
        seen = set()
        for key in self.fields:
            if fold(key) not in map(fold, known):
                hint = did_you_mean(key, known) or f"; the keys here are {', '.join(known)}"
                raise InputError(f"unknown key {shown(key)}{hint}", place=self.at(key[:60]))
            if fold(key) in seen:
                raise InputError(f"the key {key!r} is given twice", place=self.place)
            seen.add(fold(key))

    def key_for(self, *roles: Role) -> str | None:
        """The first field with a value whose name has one of these meanings, in order of preference."""
        return next(filter(self.has_value, keys_for(self.fields, *roles)), None)

    def name(self, key: str) -> str:
        return to_name(self.require(key), self.at(key))

    def text(self, key: str | None) -> str:
        """An optional name."""
        return self.name(key) if key and key in self else ""

    def names(self, key: str) -> list[str]:
        """Any number of names."""
        return to_names(self.get(key), self.at(key)) if key in self else []

    def number(self, key: str | None, *, unit: Unit | None = None, signed: bool = False) -> float | None:
        """An optional number."""
        if key is None or not self.has_value(key):
            return None
        return to_number(self.get(key), self.at(key), unit=unit, mark=self._mark, signed=signed)

    def positive(self, key: str, attribute: Attribute) -> float | None:
        """An optional number above 0, converted from the unit that the cell or else its title states."""
        if not self.has_value(key):
            return None
        value, place = self.get(key), self.at(key)
        # A title that --column names may be of any form.
        last = (word for word in _LAST_WORD.findall(key) if attribute.scale(word))
        unit = attribute.unit_in(key) or next(last, "") or attribute.unit_in(stated_as(key))
        if isinstance(value, str) and (parts := _LIMIT_AND_UNIT.fullmatch(value)):
            value, unit = parts[1], parts[2] or unit
        if (scale := attribute.scale(unit) if unit else 1) is None:
            raise InputError(f"{shown(unit)} is no known unit: convert to {attribute.unit}", place=place)
        if not (number := to_number(value, place, mark=self._mark)):
            raise InputError("must be more than 0", place=place)
        return number if scale == 1 else float(f"{number * scale:.12g}")

    def km(self, key: str | None = None) -> float | None:
        """An optional length, by default under whatever name, converted from the unit that is stated."""
        if (key := key or self.key_for("km")) is None:
            self.refuse_strange_unit("length")
        return self._measure(key, "length", KM)[0] if key and self.has_value(key) else None

    def traffic(self, key: str, default: Unit | None = None) -> tuple[float, Unit | None]:
        """An amount that must be there, in Gb/s or lightpaths, and the unit that it was given in."""
        self.require(key)
        return self._measure(key, "traffic", default)

    def refuse_strange_unit(self, quantity: Quantity) -> None:
        wanted: Role = "km" if quantity == "length" else "gbps"
        if any(map(stated_as, keys_for(self.fields, wanted))):
            return
        for key in self.fields:
            if (name := strange_unit(key, quantity)) and self.has_value(key):
                error = unknown_unit(name, quantity, self.at(key))
                raise InputError(f"{error.cause}, as in {column_flag(wanted, key)}", place=error.place)

    def _measure(self, key: str, quantity: Quantity, default: Unit | None) -> tuple[float, Unit | None]:
        value, unit = split_unit(self.get(key), quantity, place := self.at(key))
        named = meaning(key) or meaning(key.removesuffix(" (2)"))
        own = unit or (named.unit if named else None)
        unit = self._unit_field(quantity, own) or own
        if self.captions:
            stated = self.captions.unit(quantity, unit)
            # A sheet of lightpaths may well give the rate of each.
            unit = stated if unit or stated != LIGHTPATHS or role(key) not in ("traffic", "gbps") else None
        if unit is None and (blank := next(self._unit_keys(quantity, filled=False), None)):
            raise InputError(f"{blank!r} is missing", place=self.place)
        if (unit := unit or default) == LIGHTPATHS:
            return to_count(value, place, self._mark), unit
        return to_number(value, place, unit=unit, mark=self._mark), unit

    def _unit_keys(self, quantity: Quantity, *, filled: bool) -> Iterator[str]:
        return (key for key in self.fields if unit_subject(key) in ("", quantity) and (key in self) == filled)

    def _unit_field(self, quantity: Quantity, own: Unit | None) -> Unit | None:
        """The unit in a field of its own, such as 'length_units'."""
        for key in self._unit_keys(quantity, filled=True):
            unit = unit_named(name := str(self.fields[key]))
            if unit and unit.quantity == quantity:
                if own not in (None, unit):
                    raise InputError(f"{name!r} contradicts the unit beside it", place=self.at(key))
                self.get(key)
                return unit
            if unit_subject(key) or not (unit or own):
                raise unknown_unit(name, quantity, self.at(key))
        return None

    def count(self, key: str | None) -> int | None:
        """An optional whole number."""
        return self.required_count(key) if key and self.has_value(key) else None

    def required_count(self, key: str) -> int:
        return to_count(self.require(key), self.at(key), self._mark)

    def flag(self, key: str | None) -> bool:
        return key is not None and key in self and to_flag(self.get(key), self.at(key))

    def record(self, key: str) -> "Record":
        """An optional mapping."""
        return type(self)(self.get(key) if key in self else {}, self.at(key))

    def records(self, key: str, limit: int = MAX_DEMANDS) -> list["Record"]:
        """An optional list of mappings."""
        items = self.get(key) if key in self else []
        if not isinstance(items, list):
            raise InputError(f"expected a list, but found {shown(items)}", place=self.at(key))
        check_limit(len(items), limit, key)
        return [type(self)(item, f"{self.at(key)}[{i}]") for i, item in enumerate(items)]

    def flattened(self) -> "Record":
        """With the fields that stand one level down, as in NetJSON's `properties`, among its own."""
        fields = dict(self.fields)
        for key in _CONTAINERS:
            if isinstance(fields.get(key), dict):
                inner = fields.pop(key)
                fields |= {name: value for name, value in inner.items() if _is_blank(fields.get(name))}
        return Record(fields, self.place)


class LiteralRecord(Record):
    """A record of our own format, which has no placeholders."""

    def has_value(self, key: str) -> bool:
        return key in self


def _is_blank(value: object) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())
