"""Keep the garbage collector out of the way of reading, compiling and tracing a plan."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager

_MANY = 100_000


@contextmanager
def collector_paused() -> Iterator[None]:
    """A large plan is millions of tuples without a cycle, which it would only walk again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            if gc.get_count()[0] > _MANY and not gc.get_freeze_count():
                # This makes them all old at once, where collecting would walk them in each generation.
                gc.freeze()
                gc.unfreeze()
            gc.enable()


def leave_until_exit(*values: object) -> None:
    """For a command's last step, inside `collector_paused`: freeing a large plan only delays its exit."""
    if gc.get_count()[0] > _MANY:
        cycle: list[object] = [*values]
        cycle.append(cycle)
        gc.freeze()


def collect_seldom() -> None:
    """For a command that loads the solvers and then ends. Walking their modules would slow a short run."""
    gc.set_threshold(_MANY)
    atexit.register(gc.freeze)
