"""The units of length and of traffic, by their names."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal, NamedTuple

from cfp_controller.model.errors import InputError

Quantity = Literal["length", "traffic"]


class Unit(NamedTuple):
    base: Literal["km", "gbps", "lightpaths"]
    scale: float = 1.0
    """Turns a value into the base unit."""
    could_be_bytes: bool = False
    """True of 'GB/S', which is taken as bits."""

    @property
    def quantity(self) -> Quantity:
        return "length" if self.base == "km" else "traffic"


KM, GBPS, LIGHTPATHS = Unit("km"), Unit("gbps"), Unit("lightpaths")

_LENGTHS = {
    "kms?|kilomet(?:er|re)s?": 1.0,
    "m|met(?:er|re)s?": 1e-3,
    "cm|centimet(?:er|re)s?": 1e-5,
    "mi|miles?": 1.609344,
    "nmi|nauticalmiles?": 1.852,
    "ft|feet|foot": 0.0003048,
    "kft|kilofeet": 0.3048,
    "yds?|yards?": 0.0009144,
}
_PREFIXES = {
    "k|kilo": 1e-6,
    "m|mega": 1e-3,
    "g|giga": 1.0,
    "t|tera": 1e3,
    "p|peta": 1e6,
    "ki|kibi": 2**10 / 1e9,
    "mi|mebi": 2**20 / 1e9,
    "gi|gibi": 2**30 / 1e9,
    "ti|tebi": 2**40 / 1e9,
}
_A_SECOND = "(?:p|per)s(?:ec|econd)?"
_BITS = f"(?:b|bits?)(?:{_A_SECOND}|s|sec)"
_BYTES = f"bytes?{_A_SECOND}"
_UNITS = (
    {name: Unit("km", scale) for name, scale in _LENGTHS.items()}
    | {f"(?:{prefix})(?:{_BITS}|b|bits?)": Unit("gbps", scale) for prefix, scale in _PREFIXES.items()}
    | {f"(?:{prefix}){_BYTES}": Unit("gbps", 8 * scale) for prefix, scale in _PREFIXES.items()}
    | {f"(?:{prefix})capitalbs(?:ec)?": Unit("gbps", scale, True) for prefix, scale in _PREFIXES.items()}
    | {_BITS: Unit("gbps", 1e-9), _BYTES: Unit("gbps", 8e-9), "g|gbe|ge": GBPS}
    | {"lightpaths?|wavelengths?|channels?|lambdas?": LIGHTPATHS}
)
NOT_CONVERTIBLE = re.compile(
    r"(?i:erl(?:angs?)?|pixels?|px|[mµu]s|[km]?pps|packets|slots|[gt]hz|mm|(?:stm|oc|odu)-?\d+s?"
    r"|(?:kilo|mega|giga|tera|[kmgt])?bytes)|[KMGTP]i?B"
)
"""Units that people give to lengths and traffic, but that no factor turns into km or Gb/s."""

# A capital B is a byte. GB alone is no rate, and in GB/S the capital tells nothing.
_CAPITAL_B = re.compile(r"(?:(?<![A-Z])([kKMGTP]i?)|(?<![A-Za-z]))B(?:(ps|[/_] ?s| per s)|/(?=S))")
_VOLUME = re.compile(r"(?<![A-Z])([kKMGTP]i?)B(?![A-Za-z])")
_HINTS = {"length": "km, m, miles or feet", "traffic": "lightpaths, or a rate such as Gb/s, Mb/s or GB/s"}


@lru_cache(maxsize=4096)
def fold(key: str) -> str:
    """'Distance (km)' as 'distancekm': without case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", key).casefold()))


def fold_units(text: str) -> str:
    """Like `fold`, but bytes stay apart from bits, and 'a second' from a plural."""
    text = _CAPITAL_B.sub(lambda found: (found[1] or "") + ("byteps" if found[2] else "capitalb"), text)
    return fold(re.sub(r"(?i)(?<=[bets])\s?/\s?(?=s)|(?<=[es])_(?=s$)", "p", _VOLUME.sub(r"\1byte", text)))


@lru_cache(maxsize=4096)
def unit_named(name: str) -> Unit | None:
    folded = fold_units(name)
    return next((unit for pattern, unit in _UNITS.items() if re.fullmatch(pattern, folded)), None)


def unit_scales(base: str) -> dict[str, float]:
    """Regular expressions for the folded names of these units, each with its factor."""
    return {pattern: unit.scale for pattern, unit in _UNITS.items() if unit.base == base}


def unit_pattern(base: str) -> str:
    return "|".join(unit_scales(base))


def unknown_unit(name: str, quantity: Quantity, place: str) -> InputError:
    cause = f"{name[:60]!r} is no known unit of {quantity}: convert to {_HINTS[quantity]}, and say which"
    return InputError(cause, place=place)
