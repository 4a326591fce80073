"""What a column or an attribute holds, and in what unit: as `--column` says, or else as its name suggests."""

import re
import shlex
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from typing import Literal, NamedTuple

from cfp_controller.formats.parsing.attributes import BIDIRECTIONAL, QUANTITY, Attribute
from cfp_controller.formats.parsing.units import (
    NOT_CONVERTIBLE,
    Quantity,
    Unit,
    fold,
    fold_units,
    unit_named,
    unit_pattern,
)
from cfp_controller.formats.parsing.values import tidy

Role = Literal[
    "source", "destination", "id", "node", "lat", "lon", "km", "cost", "weight",
    "wavelengths", "lightpaths", "gbps", "traffic", "amount", "bidirectional", "risk", "unit",
    "circuit", "status", "attribute", "ignored",
]  # fmt: skip
"""Only `--column` gives the role `attribute`, so that 'Route' or 'Latency' means nothing among links."""


class Meaning(NamedTuple):
    role: Role
    unit: Unit | None = None
    """The unit that the name states."""
    rank: int = 1
    """Of several columns with one role, the lowest is used."""
    stated: str = ""
    """The word by which `--column` gave it this role, if it did."""


Stated = tuple[tuple[str, Meaning], ...]
"""Headers, as `header_key` spells them, and what the user says they hold."""

_stated: ContextVar[Stated] = ContextVar("stated", default=())

_END = "(?:node|site|city|end|endpoint|point|roadm|pop|location|vertex|station|side|name|id)"
_LENGTH = (
    "(?:fibre|fiber|link|span|route|cable|total|optical|physical|measured){0,2}"
    "(?:length|len|distance|dist|lange|laenge|longueur|longitud|distancia)"
)
_TRAFFIC = (
    "(?:offered|path|peak|busyhour|average|forecast|required|requested|total|data|bit|service|client|commit)?"
    "(?:traffic|bandwidth|bw|rate|speed|volume|load|throughput)"
)
_AMOUNT = "(?:demands?|value|amount|size|quantity|qty|demandvalue|matrix)"
_RATE = rf"(?:{_TRAFFIC}|{_AMOUNT}|capacity|total|peak|20\d\d){{0,3}}"
_UNIT = re.compile(r"(.*?)(?:units?|uom|einheit|unite|unidad)(?:name|ofmeasure(?:ment)?|of(.+))?")
_COUNT = "(?:n|nb|no|num|number|max|demand|demands|traffic|matrix|in){0,3}(?:of)?"
_RISK = re.compile(
    r"(?:cf)?(?:shared|fibre|fiber|link)?(?:(srl?g|slrg|risk(?:link)?(?:group)?)|(duct|conduit|cable|trench|sheath))"
    r"s?(?:ids?|names?|no|nr|numbers?|list|groups?|refs?|codes?|values?)?\d{0,2}"
)
_MEANINGS = {
    # NetBox lists a cable's ports, devices and sites. The node is the device.
    "sideadevice|devicea": Meaning("source", rank=0),
    "side[bz]device|device[bz]": Meaning("destination", rank=0),
    "(?:a|from|src|source)(?:end)?device(?:name)?": Meaning("source", rank=2),
    "(?:b|z|to|dst|destination)(?:end)?device(?:name)?": Meaning("destination", rank=2),
    "terminationa": Meaning("source", rank=2),
    "terminationz": Meaning("destination", rank=2),
    "circuit|(?:circuit|segment|section|c)id": Meaning("circuit"),
    "(?:link|circuit|cable|span|service|operational|lifecycle)?status": Meaning("status"),
    f"{_END}{{0,2}}(?:a|u|from|src|source|origin|orig|start|ingress|von|quelle|origine?|orige[nm]){_END}{{0,2}}"
    f"|{_END}{{1,2}}1|n1|i|s": Meaning("source"),
    f"{_END}{{0,2}}(?:b|z|v|to|dst|dest|destination|target|end|sink|egress|nach|ziel|destino){_END}{{0,2}}"
    f"|{_END}{{1,2}}2|n2|j|d|t": Meaning("destination"),
    "id|(?:link|edge|span|fibre|fiber)(?:id|name)?": Meaning("id"),
    "(?:node|site|city|roadm|pop|location)(?:id|name)?|name|label": Meaning("node"),
    "lat(?:itude)?(?:deg|degrees)?": Meaning("lat"),
    "(?:lon|lng|long|longitude)(?:deg|degrees)?": Meaning("lon"),
    _LENGTH: Meaning("km"),
    "(?:link)?(?:cost|price)(?:eur|usd|gbp)?": Meaning("cost"),
    "weight|metric": Meaning("weight"),
    f"{_COUNT}(?:wavelengths?|channels?|lambdas?|waves)(?:count)?": Meaning("wavelengths"),
    f"{_COUNT}(?:lightpaths?|circuits|connections)(?:count)?|count": Meaning("lightpaths"),
    f"{_TRAFFIC}{_AMOUNT}?|capacity": Meaning("traffic"),
    _AMOUNT: Meaning("amount"),
    BIDIRECTIONAL.pattern: Meaning("bidirectional"),
    _RISK.pattern: Meaning("risk"),
}
_WITH_UNITS = (
    re.compile(f"(?:{_LENGTH}|fibre|fiber|route)?(?:in)?({unit_pattern('km')})(?:{_LENGTH})?"),
    re.compile(f"{_RATE}(?:in)?({unit_pattern('gbps')}){_RATE}"),
)
_PORT = re.compile("(?:side)?[abz](?:end)?name|termination[az]")
"""Beside a device, these name its port."""
_NAME_AND_UNIT = re.compile(r"(.+?)(?:\s*[(\[](.*\D.*)[)\]]|[ _]in[ _](.+)|[ _](\S+))")
_QUANTITIES: dict[Role | None, Quantity] = {
    "km": "length",
    "gbps": "traffic",
    "traffic": "traffic",
    "amount": "traffic",
}


@contextmanager
def stating(columns: Stated) -> Iterator[None]:
    """Inside, these headers mean what the user says, in whichever format they are met."""
    token = _stated.set(columns)
    try:
        yield
    finally:
        _stated.reset(token)


def header_key(header: str) -> str:
    return tidy(header).casefold()


def column_flag(wanted: str, header: str = "HEADER") -> str:
    """The option that gives a column its role, as it is typed."""
    return f"--column {wanted}={shlex.quote(header[:60])}"


def meaning(key: str) -> Meaning | None:
    return _meaning(key, _stated.get())


@lru_cache(maxsize=4096)
def _meaning(key: str, stated: Stated) -> Meaning | None:
    return next((said for header, said in stated if header == header_key(key)), None) or guess(key)


@lru_cache(maxsize=4096)
def guess(key: str) -> Meaning | None:
    folded = fold(key)
    if found := next((found for pattern, found in _MEANINGS.items() if re.fullmatch(pattern, folded)), None):
        return found
    for pattern in _WITH_UNITS:
        if (parts := pattern.fullmatch(fold_units(key))) and (unit := unit_named(parts[1])):
            return Meaning(unit.base, unit)
    return Meaning("unit") if _unit_subject(key) is not None else None


def stated_as(key: str) -> str:
    """The word by which `--column` calls this column, if it does."""
    return found.stated if _stated.get() and (found := meaning(key)) else ""


def keys_for(keys: Iterable[str], *roles: Role) -> tuple[str, ...]:
    """The keys with these roles, best first. Where `--column` names some, none is guessed."""
    return _keys_for(tuple(keys), roles, _stated.get())


@lru_cache(maxsize=4096)
def _keys_for(keys: tuple[str, ...], roles: tuple[Role, ...], stated: Stated) -> tuple[str, ...]:
    found = {key: said for key in keys if (said := _meaning(key, stated)) and said.role in roles}
    has_device = any("device" in fold(key) for key in found)
    guessed = [key for key in found if not (has_device and _PORT.fullmatch(fold(key)))]
    chosen = [key for key in found if found[key].stated] or guessed
    return tuple(sorted(chosen, key=lambda key: (roles.index(found[key].role), found[key].rank)))


def keys_of(attribute: Attribute, keys: Iterable[str]) -> tuple[str, ...]:
    """The keys that hold this attribute. Where `--column` names some, none is guessed."""
    return _keys_of(attribute, tuple(keys), _stated.get())


@lru_cache(maxsize=4096)
def _keys_of(attribute: Attribute, keys: tuple[str, ...], _: Stated) -> tuple[str, ...]:
    found = [key for key in keys if attribute.is_called(stated_as(key) or key)]
    return tuple(filter(stated_as, found)) or tuple(found)


def unit_subject(key: str) -> Quantity | Literal[""] | None:
    """What a field such as 'length unit' gives the unit of: '' if it doesn't say, None for other fields."""
    return _unit_subject(stated_as(key) or key)


@lru_cache(maxsize=4096)
def _unit_subject(key: str) -> Quantity | Literal[""] | None:
    if not (parts := _UNIT.fullmatch(fold(key))):
        return None
    subject = parts[1] or parts[2]
    return (_quantity(subject) or _quantity(subject.removesuffix("s"))) if subject else ""


def _quantity(key: str) -> Quantity | None:
    return _QUANTITIES.get(found.role) if (found := guess(key)) else None


def strange_unit(key: str, quantity: Quantity) -> str | None:
    """'furlongs' for 'Length (furlongs)': what stands as the unit in a name that has no known one."""
    parts = None if role(key) else _NAME_AND_UNIT.fullmatch(key[:200])
    if not parts or _quantity(parts[1]) != quantity:
        return None
    return parts[2] or parts[3] or (parts[4] if NOT_CONVERTIBLE.match(parts[4]) else None)


def is_multiplier(key: str) -> bool:
    """Whether, beside a rate, this tells how many there are of it."""
    return bool(keys_of(QUANTITY, [key]))


def is_row_number(key: str) -> bool:
    """Whether numbers under this title only count the rows, as pandas and R write them."""
    return not role(key) and bool(re.fullmatch("|column1|unnamed0|index|row|no|nr", fold(key)))


def risk_kind(key: str) -> str:
    """'duct' for 'Duct id' and 'Ducts 2': the columns of one kind name the same groups."""
    found = _RISK.fullmatch(fold(stated_as(key) or key))
    return (found and found[2]) or "SRLG"


def role(key: object) -> Role | None:
    found = meaning(key) if isinstance(key, str) else None
    return found.role if found else None
