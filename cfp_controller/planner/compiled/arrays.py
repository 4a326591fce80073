"""The arrays of which a search's state is made."""

from collections.abc import Sequence
from dataclasses import astuple, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

NONE = -1
INFINITY = 1e18

REAL, LONG, INT, FLAG = "f8", "i8", "i4", "?"

BITS_A_WORD = 63

LEAST_COST = 1e-3
"""In typical links. A link that costs nothing would let a path search run in circles."""

ROUNDING = 1e-10
"""Given to a limit, so that a path that meets it exactly is not refused for the order of a sum."""


def record(**kinds: str) -> np.dtype[Any]:
    """With `np.record`, plain Python reads fields as attributes, just as compiled code does."""
    return np.dtype((np.record, np.dtype(list(kinds.items()), align=True)))


def as_record(parameters: Any) -> Array:
    """A dataclass of numbers as one record with the same fields, which kernels can read."""
    kinds = {field.name: LONG if field.type is int else REAL for field in fields(parameters)}
    return np.array([astuple(parameters)], record(**kinds))


def words_for(bits: int) -> int:
    return -(-bits // BITS_A_WORD)


def in_words(sets: Sequence[int], words: int) -> Array:
    """A row for each set of bits."""
    full = (1 << BITS_A_WORD) - 1
    rows = [[bits >> word * BITS_A_WORD & full for word in range(words)] for bits in sets]
    return np.array(rows, np.int64).reshape(len(sets), words)


def ranges(counts: ArrayLike, first: int = 0) -> tuple[Array, Array]:
    """The starts and the ends of runs of these lengths, laid end to end."""
    ends = first + np.cumsum(counts)
    return ends - counts, ends
