"""The ids in a plan file: each is given once, and names something that is there."""

from collections.abc import Collection, Iterable

from cfp_controller.model.errors import InputError
from cfp_controller.model.text import did_you_mean


def unique(place: str, ids: Iterable[str]) -> set[str]:
    seen = set()
    for name in ids:
        if name in seen:
            raise InputError(f"the id {name!r} is used twice", place=place)
        seen.add(name)
    return seen


def known_ids(noun: str, names: Iterable[str | None], known: Collection[str], place: str) -> None:
    for name in names:
        if name is not None and name not in known:
            raise InputError(f"there is no {noun} {name!r}{did_you_mean(name, known)}", place=place)
