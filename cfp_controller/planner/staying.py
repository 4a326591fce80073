"""`--keep`: which lightpaths of an earlier plan are still wanted, and what each of them now carries."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

from cfp_controller.model.plan import Lightpath, Plan
from cfp_controller.model.reach import MS_PER_KM
from cfp_controller.model.terms import Terms
from cfp_controller.planner.problem.outline import Ends, ends_of
from cfp_controller.planner.rates.backlog import Backlog, Backlogs, Load
from cfp_controller.switching.verification import Verification

_Segments = Sequence[Lightpath]
_Take = Callable[[_Segments, Backlog], Load | None]


class Staying:
    """Matches the old lightpaths with the backlogs, and takes out of those what the lightpaths can carry."""

    def __init__(self, old: Plan, traced: Verification, backlogs: Backlogs, line_rate: float | None) -> None:
        self._old, self._traced, self._line_rate = old, traced, line_rate
        self._between: dict[Ends, list[Backlog]] = defaultdict(list)
        for (source, destination, _), backlog in backlogs.items():
            self._between[source, destination].append(backlog)
        self._loads: dict[str, tuple[Load, Backlog]] = {}
        self._backup_km: dict[str, float] | None = None

    def of(self, wholes: Mapping[str, _Segments], mates: Mapping[str, str]) -> dict[str, list[Lightpath]]:
        """Those that stay: all that were ordered, those whose circuits are still wanted, and then others.

        The others, oldest first, take over what is left between their ends. `wholes` has the segments of each
        lightpath that may stay. Under `--duplex`, `mates` has the id of the reverse of each segment.

        The two directions of a duplex lightpath are taken together where both are wanted. Either would
        otherwise have to stay lit without traffic, for the other to sense failures by.
        """
        ordered = {name: list(parts) for name, parts in wholes.items() if parts[0].ordered}
        free = {name: parts for name, parts in wholes.items() if name not in ordered}
        whole_of: dict[str | None, str] = {part.id: name for name, parts in free.items() for part in parts}
        sensed = (
            (name, whole_of.get(parts[0].head_end or mates.get(parts[0].id))) for name, parts in free.items()
        )
        duplexes = [(name, other) for name, other in sensed if other]
        for take in (self._its_own, self._any):
            for names in (*duplexes, *((name,) for name in free)):
                self._take_together({name: free[name] for name in names}, take)
            for name, (load, backlog) in self._loads.items():
                if load.gbps is not None and not (load.circuits and not load.circuit_gbps):
                    self._loads[name] = backlog.fill(self._room(free[name]), load), backlog
        for parts in ordered.values():  # A nameless demand may stand for it, and then needs no second one.
            for backlog in self._suiting(parts):
                if self._whole(parts, backlog, None) or backlog.fill(self._room(parts), named=False).gbps:
                    break
        carried = {name: (load, backlog.first.terms) for name, (load, backlog) in self._loads.items()}
        for name, other in duplexes:  # A way back that carried nothing goes on doing so.
            if name not in carried and other in carried and free[name][0].gbps == 0:
                carried[name] = Load(0), carried[other][1].reversed()
        return ordered | {
            name: [replace(load.on(part), terms=self._terms(part, terms)) for part in free[name]]
            for name, (load, terms) in carried.items()
        }

    @staticmethod
    def _terms(segment: Lightpath, whole: Terms) -> Terms:
        return segment.terms if segment.displaced else whole.between(segment.source, segment.destination)

    def _take_together(self, wholes: Mapping[str, _Segments], take: _Take) -> None:
        """All or none of them, of which no two have the same ends."""
        if not self._loads.keys().isdisjoint(wholes):
            return
        found = {
            name: next((backlog for backlog in self._suiting(parts) if take(parts, backlog.copy())), None)
            for name, parts in wholes.items()
        }
        for name, backlog in found.items() if all(found.values()) else ():
            if backlog and (load := take(wholes[name], backlog)):
                self._loads[name] = load, backlog

    def _its_own(self, parts: _Segments, backlog: Backlog) -> Load | None:
        """Take what it carried before, as far as that is still wanted."""
        old = Load.of(parts[0])
        if not old.circuit_gbps and (load := self._whole(parts, backlog, next(iter(old.circuits), None))):
            return load
        load = backlog.take_again(old)
        return load if load.gbps and load.gbps <= self._room(parts) * (1 + 1e-9) else None

    def _any(self, parts: _Segments, backlog: Backlog) -> Load | None:
        """Take a demand for a whole lightpath, or else all the traffic that fits."""
        for name in +backlog.lightpaths:
            return self._whole(parts, backlog, name)
        load = backlog.fill(self._room(parts))
        return load if load.gbps else None

    def _whole(self, parts: _Segments, backlog: Backlog, name: str | None) -> Load | None:
        rate = self._line_rate if self._old.modes else None
        return backlog.take_lightpath(name, rate) if (rate or 0) <= self._room(parts) else None

    def _room(self, parts: _Segments) -> float:
        """The Gb/s that it can carry."""
        rates = [self._old.mode_of(part).gbps for part in parts if part.mode]
        return min(filter(None, (*rates, self._line_rate)), default=0)

    def _suiting(self, parts: _Segments) -> Iterator[Backlog]:
        """Those whose terms it meets: first its own, and then any others."""
        own = parts[0]

        def differs(backlog: Backlog) -> bool:
            terms = backlog.first.terms
            return (terms.max_latency_ms, terms.route[: len(own.terms.route) or None]) != (
                own.terms.max_latency_ms,
                own.terms.route,
            )

        for backlog in sorted(self._between[ends_of(parts)], key=differs):
            terms = backlog.first.terms
            if (
                terms.protection == parts[0].terms.protection
                and all(self._is_on(part, terms) for part in parts)
                and (
                    terms.max_latency_ms is None or terms.allows_latency(self._longest_km(parts) * MS_PER_KM)
                )
            ):
                yield backlog

    @staticmethod
    def _is_on(segment: Lightpath, whole: Terms) -> bool:
        if whole.route and not {segment.source, segment.destination} <= set(whole.route):
            return False
        own = whole.between(segment.source, segment.destination)
        return (
            own == segment.terms
            if segment.displaced
            else own.allows_route(segment.route.nodes, segment.route.links)
        )

    def _longest_km(self, parts: _Segments) -> float:
        if self._backup_km is None:
            self._backup_km = defaultdict(float)
            for backup in self._traced.backups:
                self._backup_km[backup.lightpath] = max(self._backup_km[backup.lightpath], backup.km or 0)
        km = {link.id: math.inf if link.km is None else link.km for link in self._old.links}
        working = sum(km[link] for part in parts for link in part.route.links)
        return max(working, *(self._backup_km[part.id] for part in parts))
