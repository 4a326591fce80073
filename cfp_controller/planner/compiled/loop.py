"""Compile a search's kernels with numba, once, and keep the result in numba's cache.

The kernels themselves stay plain Python: each is compiled from a copy that calls the compiled copies of the
others. With `NUMBA_DISABLE_JIT=1` the search runs on the originals.
"""

import hashlib
import inspect
import os
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any, Generic, NamedTuple, TypeVar, get_args

import numba
import numpy as np
from numba.core import event

from cfp_controller.model.collector import collector_paused
from cfp_controller.model.network import Link
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.compiled import KERNELS
from cfp_controller.planner.problem import Problem, Request

_State = TypeVar("_State")

PUBLIC_NUMBA_ONLY = "CFP_PUBLIC_NUMBA_ONLY"
"""Set this variable to do without numba's internals. The benchmarks tell what that costs."""

ANY_PROBLEM = Problem(
    nodes=("a", "b"),
    links=(Link("0", "a", "b"), Link("1", "a", "b")),
    cost=(1,) * 4,
    capacity=(1,) * 4,
    requests=(Request(0, 1, 1),),
)

_LOCK = threading.Lock()

# What an entry point calls. Numba freezes these when it compiles, and needs neither to load from its cache.
_compiled_sweep: Any = None
_handle: Any = None


class _Style(NamedTuple):
    """A way to compile."""

    name: str
    handle: Any
    """The compiled function that turns the state into what kernels take."""
    handle_type: Callable[[Any], Any]
    entry_options: Mapping[str, Any]
    kernel_options: Mapping[str, Any]


class Loop(Generic[_State]):
    """A search's inner loop: the kernel `sweep(state, sweeps, hurry)`, and all those that it calls."""

    def __init__(
        self, name: str, sweep: Callable[[_State, int, bool], None], any_state: Callable[[], _State]
    ) -> None:
        """The types of a state's arrays must not depend on the problem, so `any_state` stands for all."""
        self._name, self._sweep, self._any_state = name, sweep, any_state
        self._ready: Callable[[_State, int, bool], None] | None = None

    def is_compiled(self) -> bool:
        """Whether the search can start at once. Loads it from the cache, and compiles nothing."""
        with _LOCK:
            self._ready = self._ready or (self._interpreted if numba.config.DISABLE_JIT else self._cached())
            return self._ready is not None

    def ensure_compiled(self, budget: Budget) -> Callable[[_State, int, bool], None]:
        """If it has to be compiled first, the budget's clock stands still."""
        if not self.is_compiled():
            budget.notify(f"compiling the search for {self._name}, once, outside the time limit")
        with _LOCK, budget.clock.paused():
            self._ready = self._ready or self._compile(budget)
            return self._ready

    def _interpreted(self, state: _State, sweeps: int, hurry: bool) -> None:
        with np.errstate(over="ignore"):  # The random generator wraps round on purpose.
            self._sweep(state, sweeps, hurry)

    def _cached(self) -> Any:
        for style in _styles():
            # A cache that is damaged or unreadable can fail in any way, and is as good as none.
            with suppress(Exception):
                entry = self._entry_point(style, cache=True)
                with event.install_listener("numba:compile", _RefuseToCompile(entry)):
                    entry(self._any_state(), 0, False)
                return entry
        return None

    @collector_paused()
    def _compile(self, budget: Budget) -> Any:
        *quicker, public = _styles()
        for style in quicker:
            try:
                return self._compile_as(style, budget)
            except Exception as error:
                cause = f"{type(error).__name__} with numba {numba.__version__}"
                budget.notify(f"warning: the search will be slower, since its usual build failed ({cause})")
        return self._compile_as(public, budget)

    def _compile_as(self, style: _Style, budget: Budget) -> Any:
        global _compiled_sweep, _handle
        state = self._any_state()
        _handle, _compiled_sweep = style.handle, _compile_kernels(self._sweep, style, numba.typeof(state))
        entry = None
        try:
            entry = self._entry_point(style, cache=True)
            entry.recompile()  # Empties the cache, which is out of date or damaged.
            entry(state, 0, False)
        except (OSError, RuntimeError) as error:  # No folder is writable, or the disk is full.
            budget.notify(
                f"warning: the compiled search cannot be cached, so the next run compiles it again: {error}. "
                "Set NUMBA_CACHE_DIR to a writable folder"
            )
            if entry is None or not entry.signatures:
                entry = self._entry_point(style, cache=False)
                entry(state, 0, False)
        return entry

    def _entry_point(self, style: _Style, *, cache: bool) -> Any:
        # Numba keys its cache by a function's own code and closure, and would miss a change in what it calls.
        defined = (*_called_by(self._sweep), type(self._any_state()))
        sources = {*map(Path, map(inspect.getfile, defined)), *Path(__file__).parent.glob("*.py")}
        contents = [style.name.encode(), *(source.read_bytes() for source in sorted(sources))]
        version = int(hashlib.sha256(b"".join(contents)).hexdigest()[:15], 16)

        def run_sweeps(state: _State, sweeps: int, hurry: bool) -> int:
            _compiled_sweep(_handle(state), sweeps, hurry)
            return version

        run_sweeps.__qualname__ = f"sweep_{self._name}"  # Names its file in the cache.
        return numba.njit(cache=cache, nogil=True, error_model="numpy", **style.entry_options)(run_sweeps)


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


def _styles() -> Iterator[_Style]:
    """The quicker first."""
    with suppress(ImportError, AttributeError):
        if not os.environ.get(PUBLIC_NUMBA_ONLY):
            from cfp_controller.planner.compiled import numba_internals as own

            yield _Style("internals", own.by_reference, own.Reference, own.ENTRY_OPTIONS, own.KERNEL_OPTIONS)
    yield _Style("public", numba.njit(lambda state: state), lambda state_type: state_type, {}, {})


def _called_by(function: Any) -> list[Any]:
    """A kernel and all that it needs, each after those that it calls."""
    found: dict[Any, None] = {}

    def visit(caller: Any) -> None:
        for callee in map(caller.__globals__.get, caller.__code__.co_names):
            if isinstance(callee, FunctionType) and callee in KERNELS and callee not in found:
                visit(callee)
        found[caller] = None

    visit(function)
    return list(found)


def _compile_kernels(sweep: Any, style: _Style, state_type: Any) -> Any:
    """Each for the one signature that it declares; numba would compile it again for every literal."""
    types = {int: numba.int64, float: numba.float64, bool: numba.boolean}
    compiled: dict[Any, Any] = {}
    for function in _called_by(sweep):
        names = {
            name: compiled.get(value, value) if isinstance(value, FunctionType) else value
            for name, value in function.__globals__.items()
        }
        _, *others = (kind for name, kind in function.__annotations__.items() if name != "return")
        signature = (
            style.handle_type(state_type),
            *(
                types.get(kind) or numba.types.Tuple([types[part] for part in get_args(kind)])
                for kind in others
            ),
        )
        options = {"error_model": "numpy", "forceinline": KERNELS[function], **style.kernel_options}
        compiled[function] = numba.njit(signature, **options)(FunctionType(function.__code__, names))
    return compiled[sweep]
