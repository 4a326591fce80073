"""Whole numbers as short text, for the bulk of the page's data. `packed.js` reads them back."""

from base64 import b64encode
from collections.abc import Collection, Iterable, Iterator
from functools import lru_cache
from itertools import chain


def packed(numbers: Iterable[int]) -> str:
    """Base64 of LEB128: seven bits a byte, the lowest first, with the top bit set where more follow."""
    return b64encode(b"".join(map(_leb128, numbers))).decode()


def sized(numbers: Collection[int]) -> tuple[int, ...]:
    """A list, after its length."""
    return len(numbers), *numbers


def records(items: Iterable[Iterable[int]]) -> Iterator[int]:
    """A list of records, after their number."""
    listed = list(items)
    return chain([len(listed)], *listed)


@lru_cache(maxsize=1 << 16)
def _leb128(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([128 | number & 127]) + _leb128(number >> 7)
