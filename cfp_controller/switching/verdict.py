"""What `verify` returns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from statistics import fmean
from typing import Literal, NamedTuple, Self

from cfp_controller.model.equipment import NEEDS
from cfp_controller.model.errors import UnsafePlanError
from cfp_controller.model.failure import Failure, FailureKind
from cfp_controller.model.plan import Plan
from cfp_controller.model.text import counted
from cfp_controller.switching.traces import Arcs, CutTrace, Hop, Outcome, Path

Limit = Literal["reach", "max_recovery", "mode", "terms"]


class _Triple(NamedTuple):
    cut: str | None
    lightpath: str
    reason: str


class Violation(_Triple):
    """A lightpath that is not delivered, or not within a limit. It unpacks as its three fields.

    `cut` is the id of the link, risk or node that fails, and `None` when the fault is there even at rest.
    """

    failure: Failure | None = None
    limit: Limit | None = None
    """The limit that its path exceeds; `None` when there is no path."""

    @classmethod
    def of(cls, failure: Failure | None, lightpath: str, reason: str, limit: Limit | None = None) -> Self:
        violation = cls(failure.name if failure else None, lightpath, reason)
        violation.failure, violation.limit = failure, limit
        return violation

    @property
    def kind(self) -> FailureKind | None:
        return self.failure.kind if self.failure else None

    def __str__(self) -> str:
        return f"{self.failure or 'at rest'}: {self.lightpath}: {self.reason}"


class SegmentUse(NamedTuple):
    """A transparent part of a lightpath's backup path under `failure`, or of its working path."""

    lightpath: str
    failure: Failure | None
    hops: tuple[Hop, ...]


Users = list[tuple[Failure | None, str]]
"""Lightpaths, each with the failure under which it takes some segment; `None` at rest."""


@dataclass(frozen=True)
class Verification:
    """The tracer's verdict. Its figures are over all the failures traced, and its times are modelled."""

    traces: tuple[CutTrace, ...]
    """One for each failure: links, then risks, then nodes."""
    working: Mapping[str, Path] = field(repr=False, compare=False)
    failures: tuple[Violation, ...] = ()
    exposures: tuple[Violation, ...] = ()
    """The losses that the plan allows."""
    wavelengths: int = 0
    """Distinct wavelengths in use; on the flexible grid, distinct slots."""
    conversions: int = 0
    """Distinct cross-connects, at rest or in a rule, that change wavelength without a regenerator."""
    loopbacks: int = 0
    """Distinct cross-connects that send a channel back over the link by which it came."""
    regenerators: int = 0
    has_lengths: bool = True
    """Whether every link in use has a length."""
    reach_notes: tuple[str, ...] = ()
    """For each reach that the plan was held to: how it was judged, and with what result."""
    retunes: int = 0
    """Lightpaths whose add port or drop port meets more than one frequency, at rest or in a rule."""
    split_duplex: int = 0
    """Lightpaths of two-way demands that have no reverse on their route and frequency."""
    closed_loops: int = 0
    """Rings of cross-connects at rest with no regenerator on them."""
    unmet: tuple[str, ...] = ()
    """What the plan needs of the equipment, although it was held to doing without."""
    highest_channel: int = 0
    """The number of the highest wavelength in use; on the flexible grid, of the highest slot."""

    @property
    def ok(self) -> bool:
        return not self.failures and not self.unmet

    @property
    def needs(self) -> str:
        """The equipment that the plan needs, in a line."""
        counts = {need: getattr(self, need.field) for need in NEEDS.values()}
        needed = [f"{need.equipment} ({counted(n, need.noun)})" for need, n in counts.items() if n]
        return ", ".join(needed) or "plain ROADMs and transceivers"

    @property
    def cuts(self) -> tuple[CutTrace, ...]:
        """The traces of single links."""
        return tuple(trace for trace in self.traces if trace.failure.kind == "links")

    @property
    def exposed(self) -> tuple[tuple[str, str], ...]:
        """Each of `exposures` as the id of what fails and that of the lightpath."""
        return tuple((cut or "", lightpath) for cut, lightpath, _ in self.exposures)

    @property
    def backups(self) -> list[Outcome]:
        """One for each failure and lightpath that it disrupts and that is restored."""
        return [outcome for trace in self.traces for outcome in trace.outcomes if outcome.reason is None]

    @property
    def mean_backup_hops(self) -> float:
        return fmean(self._hop_counts)

    @property
    def worst_backup_hops(self) -> int:
        return max(self._hop_counts)

    @property
    def mean_recovery_ms(self) -> float:
        return fmean(self._recovery_times)

    @property
    def worst_recovery_ms(self) -> float:
        return max(self._recovery_times)

    @property
    def longest_backup_km(self) -> float | None:
        """From source to destination, whatever regenerators lie between. `None` without lengths."""
        return max((backup.km or 0.0 for backup in self.backups), default=0.0) if self.has_lengths else None

    @cached_property
    def segments(self) -> Mapping[Arcs, Users]:
        """The distinct transparent segments of all working and backup paths."""
        segments: dict[Arcs, Users] = {}
        for failure, lightpath, path in self.paths():
            for segment in path.segments():
                segments.setdefault(segment, []).append((failure, lightpath))
        return segments

    def segments_by_mode(self, plan: Plan) -> Mapping[str | None, Mapping[Arcs, Users]]:
        """`segments` by the mode of the lightpaths that take them, which on the fixed grid is `None`."""
        if not plan.modes:
            return {None: self.segments}
        modes = {lightpath.id: lightpath.mode for lightpath in plan.lit}
        by_mode: dict[str | None, dict[Arcs, Users]] = {}
        for segment, users in self.segments.items():
            for user in users:
                by_mode.setdefault(modes.get(user[1]), {}).setdefault(segment, []).append(user)
        return by_mode

    def traced_segments(self) -> Iterator[SegmentUse]:
        """Every use of a transparent segment, with its channels."""
        for failure, lightpath, path in self.paths():
            hops, start = path.hops(), 0
            for segment in path.segments():
                yield SegmentUse(lightpath, failure, hops[start : (start := start + len(segment))])

    def require(self) -> None:
        """Raise `UnsafePlanError` unless every failure is survived within the limits."""
        if self.failures:
            more = f" (and {len(self.failures) - 1} more)" if len(self.failures) > 1 else ""
            raise UnsafePlanError(f"the plan is not safe: {self.failures[0]}{more}")
        if self.unmet:
            raise UnsafePlanError(f"the plan does not suit the equipment: {'; '.join(self.unmet)}")

    @cached_property
    def _hop_counts(self) -> list[int]:
        return [backup.hop_count for backup in self.backups] or [0]

    @cached_property
    def _recovery_times(self) -> list[float]:
        return [backup.recovery_ms or 0.0 for backup in self.backups] or [0.0]

    def paths(self) -> Iterator[tuple[Failure | None, str, Path]]:
        """Each lightpath's path at rest, and then under each failure from which it is restored."""
        for lightpath, working in self.working.items():
            yield None, lightpath, working
        for trace in self.traces:
            for outcome in trace.outcomes:
                if (path := outcome.path) is not None:
                    yield trace.failure, outcome.lightpath, path
