"""Names from users' files, made fit for messages."""

from collections.abc import Iterable
from difflib import get_close_matches


def printable(text: str) -> str:
    """Escape control characters, so that a name cannot steer a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A hint to append to a message, or nothing when no known name is close."""
    by_folded = {name.casefold(): name for name in known}
    # A link named from its other end is no near spelling of its id, but it is surely what was meant.
    parts = sorted(word.casefold().split("-"))
    close = [name for name in by_folded if sorted(name.split("-")) == parts]
    close = close or get_close_matches(word.casefold(), by_folded, n=1)
    return f"; did you mean {by_folded[close[0]]!r}?" if close else ""


def counted(number: int, noun: str) -> str:
    """'1 link', '2 links'."""
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def with_circuits(lightpath: str, circuits: Iterable[str]) -> str:
    """'L1 (circuits C7, C8)', or just 'L1' if it carries none that has a name."""
    ids = list(dict.fromkeys(circuits))
    return f"{lightpath} (circuit{'s' * (len(ids) > 1)} {', '.join(ids)})" if ids else lightpath


def some(names: Iterable[object], most: int = 5) -> str:
    """A long list cut to a few names and a count, without repeats: 'A, B, C and 4 more'."""
    listed = list(dict.fromkeys(map(str, names)))
    return ", ".join(listed[:most]) + (f" and {len(listed) - most:,} more" if len(listed) > most else "")
