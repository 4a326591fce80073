"""What the receivers counted and the ROADMs recorded. Only what is called modelled comes from a plan."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from cfp_controller.model.failure import Failure
from emulation.processes import wait_until
from emulation.wire import Caller

_GRACE_S = 0.02
"""How long a frame may be late, beyond its flight, before it counts as lost."""


@dataclass(frozen=True)
class Flow:
    """The numbered frames of one lightpath during a window."""

    lightpath: str
    sent: int
    lost: int
    misdelivered: int
    """Frames of other lightpaths that reached this one's client."""
    outage_ms: float
    """From the last frame before a loss to the first one after it, summed over the losses."""
    delivering: bool
    """Whether frames were arriving when the window was read."""

    @property
    def undisturbed(self) -> bool:
        return not self.lost and not self.misdelivered


class Window:
    """Counts from its creation on. Windows may overlap, and be read many times."""

    def __init__(self, line: Caller) -> None:
        self._line = line
        self._start, self._first_round = line.call("mark"), line.call("rounds")

    def read(self) -> dict[str, Flow]:
        """Each lightpath's flow, by id, from the start of the window until now."""
        self._await_frames(self._first_round)
        end, last_round = self._line.call("mark"), self._line.call("rounds")
        time.sleep(_GRACE_S)
        self._await_frames(last_round)
        time.sleep(self._line.call("flight_s"))
        return {row[0]: Flow(*row) for row in self._line.call("read", self._start, end)}

    def _await_frames(self, after_round: int) -> None:
        """Until every flow has sent since then: without a frame there is no verdict."""
        wait_until(lambda: self._line.call("rounds") > after_round + 1, timeout=60)


class Event(NamedTuple):
    """One step of a restoration, `ms` after the failure."""

    ms: float
    kind: Literal["alarm", "switch", "first_frame"]
    node: str
    subjects: tuple[str, ...]
    """The alarms that the ROADM raised, the outputs that it switched, or the lightpath that is back."""


class Recovery(NamedTuple):
    """The steps of one lightpath's restoration, in ms after the failure. `None` if one was not seen."""

    alarm_ms: float | None
    """Its destination's ROADM raised `signal_lost`."""
    switch_ms: float | None
    """The last cross-connect of its backup path was made."""
    first_frame_ms: float | None


class Timeline(NamedTuple):
    events: tuple[Event, ...]
    recoveries: dict[str, Recovery]
    pauses_ms: dict[str, float]
    """The outages of the lightpaths that were switched to a longer path without losing a frame."""


@dataclass(frozen=True)
class CutResult:
    """What one failure did to the traffic."""

    link: str
    """The name of what failed: a link, several, a risk group or a node."""
    flows: tuple[Flow, ...]
    """The lightpaths whose light crossed it, on their working route or on a backup.

    After a failure of more than one link, also those that the tracer says are pre-empted.
    """
    disturbed: tuple[Flow, ...]
    """Any others that lost a frame, or were handed a foreign one."""
    unprotected: frozenset[str]
    """The lightpaths that the plan does not protect against the failures in force."""
    probe_interval_ms: float
    """Of `flows`, during the cut. An outage is overstated by up to two of these."""
    failure: Failure = field(default=Failure(()))
    timeline: tuple[Event, ...] = ()
    recoveries: Mapping[str, Recovery] = field(default_factory=dict, hash=False)
    """Of `flows`, by lightpath."""
    modelled_outage_ms: Mapping[str, float] | None = field(default=None, hash=False)
    """With propagation: the tracer's outage of each lightpath that it can tell, at the emulated delays."""
    circuits: Mapping[str, tuple[str, ...]] = field(default_factory=dict, hash=False)
    """The ids of the named circuits, each once, by the lightpath that carries them."""

    @property
    def lost(self) -> tuple[str, ...]:
        """The lightpaths that no longer deliver."""
        flows = self.flows + self.disturbed
        return tuple(flow.lightpath for flow in flows if flow.lost and not flow.delivering)

    @property
    def restored(self) -> bool:
        """Whether every protected lightpath delivers again."""
        return self.unprotected.issuperset(self.lost)

    @property
    def misdelivered(self) -> int:
        return sum(flow.misdelivered for flow in self.flows + self.disturbed)

    @property
    def worst_outage_ms(self) -> float:
        """The longest outage among the restored `flows`."""
        return max((flow.outage_ms for flow in self.flows if flow.delivering), default=0.0)

    @property
    def ok(self) -> bool:
        """Restored, with nothing misdelivered and the others undisturbed."""
        return self.restored and not self.misdelivered and not self.disturbed
