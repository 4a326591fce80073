"""Check backups that are connected by signalling, which have no tables to trace, by their routes."""

from collections import defaultdict
from collections.abc import Container, Iterable
from itertools import pairwise

from cfp_controller.model.failure import Failure
from cfp_controller.model.plan import Lightpath, Plan, Route, named_routes
from cfp_controller.model.reach import MS_PER_KM
from cfp_controller.model.table import Port
from cfp_controller.switching.traces import Arcs, CutTrace, Hop, Outcome, Path, dead_end, hops_along


class RoutePath(Path):
    def __init__(self, route: Route, regenerated: Container[Hop]) -> None:
        self._route, self._regenerated = route, regenerated

    def __len__(self) -> int:
        return len(self._route.links)

    def hops(self) -> tuple[Hop, ...]:
        return hops_along(self._route)

    def ports(self) -> tuple[Port, ...]:
        return tuple(self._route.ports)

    def segments(self) -> list[Arcs]:
        arcs = tuple(self._route.arcs)
        stops = {stop for stop, hop in enumerate(self.hops(), 1) if hop in self._regenerated}
        return [arcs[start:stop] for start, stop in pairwise(sorted({0, *stops, len(arcs)}))]


class RouteChecker:
    """Answers as a `Tracer` does, for a plan whose routes have channels.

    The times are the least that signalling could take: the news goes back to the source, whose request runs
    ahead of the light along the backup, so that the nodes' switching times overlap.
    """

    def __init__(self, plan: Plan, switching_ms: float) -> None:
        self._lightpaths = plan.lightpaths
        self._switching_ms = switching_ms
        self._km = {link.id: link.km or 0.0 for link in plan.links}
        self._regenerated = {
            hop
            for _, _, route in named_routes(plan)
            for hop in hops_along(route)
            if hop.target in route.regenerators
        }
        """A regenerator serves every backup that shares its channel."""
        self.working: dict[str, Path] = {lp.id: RoutePath(lp.route, self._regenerated) for lp in plan.lit}
        self.faults: dict[str, str] = {}
        self._crossing: dict[str, set[int]] = defaultdict(set)
        for i, lightpath in enumerate(plan.lightpaths):
            for link in lightpath.route.links:
                self._crossing[link].add(i)

    def closed_loops(self) -> Iterable[tuple[Hop, ...]]:
        """None, since no spare channel is connected at rest."""
        return ()

    def fail(self, failure: Failure) -> CutTrace:
        hit = sorted({i for link in failure.links for i in self._crossing[link]})
        lightpaths = [self._lightpaths[i] for i in hit]
        reasons = {lightpath.id: _fault(lightpath, failure) for lightpath in lightpaths}
        users: dict[Hop, list[str]] = defaultdict(list)
        for lightpath in lightpaths:
            if lightpath.backup and not reasons[lightpath.id]:
                for hop in hops_along(lightpath.backup):
                    users[hop].append(lightpath.id)
        for hop, names in users.items():
            if len(names) > 1:
                reason = f"{' and '.join(names)} both need the output {hop.port} at node {hop.source}"
                reasons |= dict.fromkeys(names, reason)
        outcomes = (
            self._restored(lightpath, lightpath.backup, failure)
            if lightpath.backup and not reasons[lightpath.id]
            else Outcome(lightpath.id, reason=reasons[lightpath.id])
            for lightpath in lightpaths
        )
        return CutTrace(failure.links, {}, {}, tuple(outcomes), failure)

    def _restored(self, lightpath: Lightpath, backup: Route, failure: Failure) -> Outcome:
        links = lightpath.route.links
        broken = [hop for hop, link in enumerate(links) if link in failure.links]
        km, stub = self._length(backup.links), self._length(links[broken[-1] + 1 :])
        latest = max(self._length(links[: broken[0]]) + km, stub)
        recovery_ms = self._switching_ms + latest * MS_PER_KM
        return Outcome(
            lightpath.id,
            RoutePath(backup, self._regenerated),
            recovery_ms,
            None,
            km,
            recovery_ms - stub * MS_PER_KM,
        )

    def _length(self, links: Iterable[str]) -> float:
        return sum(map(self._km.__getitem__, links))


def _fault(lightpath: Lightpath, failure: Failure) -> str | None:
    if reason := dead_end(failure, lightpath.source, lightpath.destination):
        return reason
    if lightpath.backup is None:
        return "it has no backup"
    broken = next((link for link in lightpath.backup.links if link in failure.links), None)
    return broken and f"its backup crosses {broken}, which fails too"
