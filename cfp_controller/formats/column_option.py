"""`--column ROLE=HEADER`: the user's word on what a column holds."""

import re
from collections.abc import Collection, Iterable, Mapping

from cfp_controller.formats.parsing.attributes import ID, OF_CIRCUITS, OF_NODES, TERMS
from cfp_controller.formats.parsing.units import GBPS, KM, unit_named
from cfp_controller.formats.parsing.vocabulary import Meaning, Stated, guess, header_key
from cfp_controller.model.errors import InputError
from cfp_controller.model.text import did_you_mean, some

ColumnRoles = Mapping[str, str | Iterable[str]]
"""The header, or several, for each role."""

ROLES = (
    "source", "destination", "km", "cost", "wavelengths", "risk", "status", "lightpaths", "gbps",
    *(attribute.name for attribute in OF_CIRCUITS), "unit",
    "node", "lat", "lon", *(attribute.name for attribute in OF_NODES), "ignore",
)  # fmt: skip
"""Any other name that a column is known by will do too, such as `from`, `duct`, `miles` or `mbps`."""


def stated_columns(roles: ColumnRoles) -> Stated:
    stated: dict[str, Meaning] = {}
    for word, headers in roles.items():
        if (said := _meaning(word)) is None:
            hint = did_you_mean(word, ROLES) or f"; the roles are {', '.join(ROLES)}"
            raise InputError(f"there is no role {word!r}{hint}", place="--column")
        for header in [headers] if isinstance(headers, str) else headers:
            if header_key(header) in stated:
                raise InputError(f"{header!r} is given two roles", place="--column")
            stated[header_key(header)] = _with_unit(said, header)._replace(stated=word)
    return tuple(stated.items())


def _meaning(word: str) -> Meaning | None:
    if word == "ignore":
        return Meaning("ignored")
    is_attribute = any(attribute.is_called(word) for attribute in (ID, *TERMS, *OF_NODES))
    return guess(word) or (Meaning("attribute") if is_attribute else None)


def _with_unit(said: Meaning, header: str) -> Meaning:
    """`km` and `gbps` name roles, so a unit that the header or the file states still holds."""
    if said.unit not in (None, KM, GBPS):
        return said
    base = "gbps" if said.role in ("traffic", "amount") else said.role
    known, last = guess(header), re.search(r"([^\s_(\[]+)[)\]]?\s*$", header)
    unit = (known and known.unit) or (last and unit_named(last[1])) or None
    return said._replace(unit=unit if unit and unit.base == base else None)


def check_found(stated: Stated, headers: Collection[str]) -> None:
    """Refuse a `--column` that names no column of the files that were read."""
    for header, _ in stated:
        if header not in map(header_key, headers):
            listed = f"; the columns are {some(map(repr, headers), 12)}" if headers else ""
            hint = did_you_mean(header, headers) or listed
            raise InputError(f"no list has a column {header!r}{hint}", place="--column")
