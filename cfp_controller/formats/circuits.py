"""Read the attributes of circuits and nodes from a record, each as its type says."""

import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple
from unicodedata import normalize

from cfp_controller.formats.parsing.attributes import TERMS, Attribute
from cfp_controller.formats.parsing.record import Record
from cfp_controller.formats.parsing.values import shown, to_name, whole
from cfp_controller.formats.parsing.vocabulary import keys_of
from cfp_controller.model.errors import InputError
from cfp_controller.model.terms import Protection

_CLASSES: dict[Protection, str] = {
    "none": r"none|no?|false|0|off|unprot(ected)?|(not|non)protected|(no|without)protection|besteffort"
    r"|1[+:]0(unprotected)?|unprotected1[+:]0",
    "protected": r"prot(ected)?|y(es)?|true|1|x|on|default|shared(mesh|path|backup)?(protection|protected)?"
    r"|smp|sbpp|[1m]:n",
    "1+1": r"(dedicated|protected)?1([+:]|plus)1(dedicated|protected|protection)?|oneplusone"
    r"|dedicated(path)?(protection)?|dpp|sncp",
}
_ANY_ROUTE = re.compile("(?i)any|auto(matic)?|free")

Hops = str | tuple[str, ...]
"""A route as one text, or as a list of names."""


class DraftTerms(NamedTuple):
    """`Terms` as a file gives them, before their names are matched with the network's."""

    protection: Protection = "protected"
    route: Hops = ()
    route_links: Hops = ()
    max_latency_ms: float | None = None
    is_outline: bool = False
    """Whether the route lists only some elements on the way, as GNPy's may."""

    def reversed(self) -> "DraftTerms":
        """Those of the way back. Only an outline needs turning: a whole route shows its own direction."""
        return self._replace(route=self.route[::-1]) if self.is_outline else self


NO_DRAFT_TERMS = DraftTerms()


def terms_of(record: Record) -> DraftTerms:
    return DraftTerms(**values_of(record, TERMS))


def values_of(record: Record, attributes: Iterable[Attribute]) -> dict[str, Any]:
    """Those that the record gives, by name. Of two columns for one, the second is left to the ledger."""
    values = {}
    for attribute in attributes:
        for key in keys_of(attribute, record.fields):
            if key in record and (value := _READERS[attribute.type](record, key, attribute)) is not None:
                values[attribute.name] = value
                break
    return values


def _class(record: Record, key: str, _: Attribute) -> Protection | None:
    """'None' is a class here, and not the placeholder that it is elsewhere."""
    word = re.sub(r"[\s_()'-]|\.$", "", whole(normalize("NFKC", str(value := record.get(key)))).casefold())
    if found := next((name for name, words in _CLASSES.items() if re.fullmatch(words, word)), None):
        return found
    if record.has_value(key):
        cause = f"{shown(value)} is no protection class: the classes are {', '.join(_CLASSES)}"
        raise InputError(cause, place=record.at(key))
    return None


def _route(record: Record, key: str, _: Attribute) -> Hops | None:
    if isinstance(value := record.get(key), list):
        return tuple(to_name(name, record.at(key)) for name in value)
    if isinstance(value, dict):
        raise InputError(f"expected a list of names, but found {shown(value)}", place=record.at(key))
    return str(value) if record.has_value(key) and not _ANY_ROUTE.fullmatch(str(value)) else None


_READERS: dict[str, Callable[[Record, str, Attribute], Any]] = {
    "class": _class,
    "route": _route,
    "number": Record.positive,
    "flag": lambda record, key, _: record.flag(key) if record.has_value(key) else None,
}
