"""How long a method may go on, and where it tells its progress."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace


class Clock:
    """`time.monotonic`, less the time for which it stood still. A budget and all its shares have one."""

    def __init__(self) -> None:
        # One tuple, so that another thread never sees half of a change.
        self._lag_and_stop = 0.0, math.inf

    def now(self) -> float:
        lag, stop = self._lag_and_stop
        return min(time.monotonic() - lag, stop)

    @contextmanager
    def paused(self) -> Iterator[None]:
        lag, outer_stop = self._lag_and_stop
        self._lag_and_stop = lag, (stop := self.now())
        try:
            yield
        finally:
            self._lag_and_stop = time.monotonic() - stop, outer_stop


@dataclass(frozen=True)
class Budget:
    deadline: float
    """On its `clock`."""
    seed: int = 0
    progress: Callable[[str], None] = lambda message: None
    interrupted: threading.Event = field(default_factory=threading.Event)
    """Set on Ctrl-C: a method then returns the best that it has."""
    clock: Clock = field(default_factory=Clock)
    notices: Callable[[str], None] | None = None
    """Where `notify` tells, if not to `progress`. Set by `quietened` and `about`."""

    @classmethod
    def of(cls, seconds: float, seed: int = 0) -> "Budget":
        return cls(time.monotonic() + seconds, seed)

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted.is_set() else max(0.0, self.deadline - self.clock.now())

    @property
    def spent(self) -> bool:
        return self.remaining == 0

    def notify(self, message: str) -> None:
        """Tell what the user must hear even from a `quietened` step: a warning, or the cause of a delay."""
        (self.notices or self.progress)(message)

    def quietened(self) -> "Budget":
        """For a step whose progress would mislead, since what it finds is not the plan."""
        return replace(self, progress=lambda message: None, notices=self.notify)

    def about(self, subject: str) -> "Budget":
        """For a step that plans only a part, so that its costs are not taken for the plan's."""
        return replace(self, progress=lambda text: self.progress(f"{subject}: {text}"), notices=self.notify)

    def share(self, fraction: float, at_most: float = float("inf")) -> "Budget":
        """A budget for one step: a fraction of what remains."""
        return replace(self, deadline=self.clock.now() + min(self.remaining * fraction, at_most))

    def at_least(self, seconds: float) -> "Budget":
        """For a step that is of no use if it is any shorter, even if that overruns the limit."""
        return replace(self, deadline=max(self.deadline, self.clock.now() + seconds))

    def paused(self) -> AbstractContextManager[None]:
        """Spend time outside the limit: of this budget, its parents and all their shares."""
        return self.clock.paused()

    def less(self, seconds: float) -> "Budget":
        """Hold time back for what follows, but never more than two thirds."""
        return self.share(1.0, at_most=max(self.remaining - seconds, self.remaining / 3))


@contextmanager
def stop_on_ctrl_c(budget: Budget) -> Iterator[None]:
    """The first Ctrl-C ends the budget, so that the best design is kept. A second one aborts."""
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return

    def stop(*_: object) -> None:
        budget.interrupted.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
