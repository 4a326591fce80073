"""A table to export, whatever its file format."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from cfp_controller.model.text import printable

Cell = str | float | None
"""`None` and the empty text leave it blank."""


class Sheet(NamedTuple):
    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]


def chain_of(names: Iterable[str]) -> str:
    return " > ".join(names)


def list_of(names: Iterable[object]) -> str:
    return ", ".join(dict.fromkeys(map(str, names)))


def shown(text: str) -> str:
    """With control characters escaped. Few of a large sheet's names need the slow look."""
    return text if text.isprintable() else printable(text)


def looks_like_formula(text: str) -> bool:
    return text.lstrip().startswith(("=", "+", "-", "@"))
