"""Compile the kernels with numba, once, and keep the result in numba's cache.

The kernels themselves stay plain Python: each is compiled from a copy that calls the compiled copies of the
others. With `NUMBA_DISABLE_JIT=1` the search runs on the originals.
"""

import hashlib
import os
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any, NamedTuple, get_args

import numba
import numpy as np
from numba.core import event

from cfp_controller.model.collector import collector_paused
from cfp_controller.model.network import Link
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.problem import Problem, Request
from cfp_controller.planner.search.initial import Modes, new_state
from cfp_controller.planner.search.kernels import KERNELS
from cfp_controller.planner.search.kernels.sweeps import sweep
from cfp_controller.planner.search.parameters import Parameters
from cfp_controller.planner.search.state import State

Sweep = Callable[[State, int, bool], None]

PUBLIC_NUMBA_ONLY = "CFP_PUBLIC_NUMBA_ONLY"
"""Set this variable to do without numba's internals. `python -m benchmarks search` tells what that costs."""

_HERE = Path(__file__).parent
_LOCK = threading.Lock()
_ready: Sweep | None = None

# What the entry point calls. Numba freezes these when it compiles, and needs neither to load from its cache.
_compiled_sweep: Any = None
_handle: Any = None


def is_compiled() -> bool:
    """Whether the search can start at once. Loads it from the cache, and compiles nothing."""
    global _ready
    with _LOCK:
        _ready = _ready or (_interpreted if numba.config.DISABLE_JIT else _from_cache())
        return _ready is not None


def ensure_compiled(budget: Budget) -> Sweep:
    """The search's inner loop. If it has to be compiled first, the budget's clock stands still."""
    global _ready
    if not is_compiled():
        budget.progress("compiling the search, once, outside the time limit")
    with _LOCK, budget.clock.paused():
        _ready = _ready or _compile(budget)
        return _ready


def _interpreted(state: State, sweeps: int, hurry: bool) -> None:
    with np.errstate(over="ignore"):  # The random generator wraps round on purpose.
        sweep(state, sweeps, hurry)


class _NotCachedError(Exception):
    pass


class _RefuseToCompile(event.Listener):  # type: ignore[misc]
    def __init__(self, entry: Any) -> None:
        self._entry = entry

    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"] is self._entry:
            raise _NotCachedError

    def on_end(self, ended: event.Event) -> None:
        pass


class _Style(NamedTuple):
    """A way to compile."""

    name: str
    handle: Any
    """The compiled function that turns the state into what kernels take."""
    handle_type: Callable[[Any], Any]
    entry_options: Mapping[str, Any]
    kernel_options: Mapping[str, Any]


def _styles() -> Iterator[_Style]:
    """The quicker first."""
    with suppress(ImportError, AttributeError):
        if not os.environ.get(PUBLIC_NUMBA_ONLY):
            from cfp_controller.planner.search import numba_internals as own

            yield _Style("internals", own.by_reference, own.Reference, own.ENTRY_OPTIONS, own.KERNEL_OPTIONS)
    yield _Style("public", numba.njit(lambda state: state), lambda state_type: state_type, {}, {})


def _from_cache() -> Sweep | None:
    for style in _styles():
        # A cache that is damaged or unreadable can fail in any way, and is as good as none.
        with suppress(Exception):
            entry: Sweep = _entry_point(style, cache=True)
            with event.install_listener("numba:compile", _RefuseToCompile(entry)):
                entry(_any_state(), 0, False)
            return entry
    return None


@collector_paused()
def _compile(budget: Budget) -> Sweep:
    *quicker, public = _styles()
    for style in quicker:
        try:
            return _compile_as(style, budget)
        except Exception as error:
            cause = f"{type(error).__name__} with numba {numba.__version__}"
            budget.progress(f"warning: the search will be slower, since its usual build failed ({cause})")
    return _compile_as(public, budget)


def _compile_as(style: _Style, budget: Budget) -> Sweep:
    global _compiled_sweep, _handle
    state = _any_state()
    _handle, _compiled_sweep = style.handle, _compile_kernels(style, numba.typeof(state))[sweep]
    entry = None
    try:
        entry = _entry_point(style, cache=True)
        entry.recompile()  # Empties the cache, which is out of date or damaged.
        entry(state, 0, False)
    except (OSError, RuntimeError) as error:  # No folder is writable, or the disk is full.
        budget.progress(
            f"warning: the compiled search cannot be cached, so the next run compiles it again: {error}. "
            "Set NUMBA_CACHE_DIR to a writable folder"
        )
        if entry is None or not entry.signatures:
            entry = _entry_point(style, cache=False)
            entry(state, 0, False)
    compiled: Sweep = entry
    return compiled


def _compile_kernels(style: _Style, state_type: Any) -> dict[Any, Any]:
    """Each for the one signature that it declares; numba would compile it again for every literal."""
    types = {
        int: numba.int64,
        float: numba.float64,
        bool: numba.boolean,
        State: style.handle_type(state_type),
    }
    compiled: dict[Any, Any] = {}
    for function, inline in KERNELS.items():
        names = {
            name: compiled.get(value, value) if isinstance(value, FunctionType) else value
            for name, value in function.__globals__.items()
        }
        signature = tuple(
            types.get(kind) or numba.types.Tuple([types[part] for part in get_args(kind)])
            for name, kind in function.__annotations__.items()
            if name != "return"
        )
        decorate = numba.njit(signature, error_model="numpy", forceinline=inline, **style.kernel_options)
        compiled[function] = decorate(FunctionType(function.__code__, names))
    return compiled


def _entry_point(style: _Style, *, cache: bool) -> Any:
    # Numba keys its cache by a function's own code and closure, and would miss a change in what it calls.
    files = ("state.py", "numba_internals.py")
    sources = sorted([*_HERE.glob("kernels/*.py"), *(_HERE / name for name in files)])
    contents = [style.name.encode(), *(source.read_bytes() for source in sources)]
    version = int(hashlib.sha256(b"".join(contents)).hexdigest()[:15], 16)

    def run_sweeps(state: State, sweeps: int, hurry: bool) -> int:
        _compiled_sweep(_handle(state), sweeps, hurry)
        return version

    return numba.njit(cache=cache, nogil=True, error_model="numpy", **style.entry_options)(run_sweeps)


def _any_state() -> State:
    """The types of a state's arrays do not depend on the problem."""
    links = (Link("0", "a", "b"), Link("1", "a", "b"))
    problem = Problem(
        nodes=("a", "b"), links=links, cost=(1,) * 4, capacity=(1,) * 4, requests=(Request(0, 1, 1),)
    )
    return new_state(problem, Modes(cfp=True, head_end=False), {}, Parameters(), 0)
