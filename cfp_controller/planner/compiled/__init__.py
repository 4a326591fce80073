"""What the two compiled searches, for cycles and for trails, have in common.

A *kernel* is a function of a search's inner loop. It is plain Python, in the subset that numba can compile.
It takes the search's state first, allocates nothing, and declares the types of its arguments.

- `loop` compiles and caches the kernels, with `numba_internals` to make that quicker.
- `arrays` and `chance` give a state its records, its sets of bits and its random numbers.
- `chains` has what their lines of search share, and runs one on each core.
"""

from collections.abc import Callable
from typing import Any, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., Any])

KERNELS: dict[Callable[..., Any], bool] = {}
"""Each kernel, and whether to inline it."""


def kernel(function: _Function) -> _Function:
    KERNELS[function] = False
    return function


def inline(function: _Function) -> _Function:
    """A kernel so small, or so hot, that a call would cost more than its work."""
    KERNELS[function] = True
    return function
