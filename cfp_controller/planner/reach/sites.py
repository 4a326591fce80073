"""The places where a plan could have a regenerator, and the ways in which light passes them."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

from cfp_controller.model.collector import collector_paused
from cfp_controller.model.failure import failures_of
from cfp_controller.model.plan import Arc, NamedRoute, Plan, Route, named_routes, with_routes
from cfp_controller.switching.compiler import compile_tables
from cfp_controller.switching.tracer import Outcome, Tracer

RouteKey = tuple[str, str]
"""The `kind` and the `owner` of a `NamedRoute`."""

Path = tuple[int, ...]
"""Light's way, as the site at the end of each hop."""

Paths = dict[tuple[Path, str | None], str]
"""By a path and a mode: a lightpath that takes it."""


def routes_of(plan: Plan) -> dict[RouteKey, Route]:
    return {(kind, owner): route for kind, owner, route in named_routes(plan)}


def unchanged_routes(plan: Plan, old: Plan) -> set[RouteKey]:
    """The routes that `plan` has taken over from `old`. A new regenerator would darken them."""
    before = routes_of(old)
    return {key for key, route in routes_of(plan).items() if key in before and before[key].arcs == route.arcs}


class Site(NamedTuple):
    """An inbound channel of a node, which it enters by `arc`."""

    arc: Arc
    node: str


class Sites:
    """Numbers the sites of a plan. A choice of regenerators is then a set of numbers.

    Backups that share a channel share its site, so that one regenerator can serve them all.
    """

    def __init__(self, plan: Plan, frozen: Collection[RouteKey]) -> None:
        self._plan, self._frozen = plan, frozenset(frozen)
        self.all: list[Site] = []
        self.present: set[int] = set()
        """Those that have a regenerator in the plan as given."""
        self.converting: set[int] = set()
        """Those of them at which the route changes wavelength."""
        self._of_route: dict[RouteKey, list[int]] = {}
        numbers: dict[tuple[Arc, int | RouteKey], int] = {}
        for key, route in routes_of(plan).items():
            sites = self._of_route[key] = []
            for hop, (arc, node) in enumerate(zip(route.arcs, route.targets, strict=True)):
                sites.append(
                    numbers.setdefault((arc, route.channels[hop] if route.channels else key), len(numbers))
                )
                if sites[-1] == len(self.all):
                    self.all.append(Site(arc, node))
                if node in route.regenerators:
                    self.present.add(sites[-1])
                    onward = (hop + 1) % len(route.nodes)
                    if onward < len(route.channels) and route.channels[onward] != route.channels[hop]:
                        self.converting.add(sites[-1])
        self.frozen = {site for key in self._frozen for site in self._of_route.get(key, ())}
        """Those on a route that must stay as it is."""
        barred = {node.id for node in plan.nodes if not node.regenerators}
        self.barred = {number for number, site in enumerate(self.all) if site.node in barred}
        """Those at a node that allows no regenerator."""
        self._modes = {lightpath.id: lightpath.mode for lightpath in plan.lit}

    def plan_with(self, regenerators: Collection[int]) -> Plan:
        def regenerated(named: NamedRoute) -> Route:
            # At its destination, only a working route has a use for one: for the light that its stub lends.
            sites = self._of_route[named[:2]][: -1 if named.kind == "backup" else None]
            nodes = tuple(self.all[site].node for site in sites if site in regenerators)
            if named[:2] in self._frozen or set(nodes) == set(named.route.regenerators):
                return named.route
            return replace(named.route, regenerators=nodes)

        return with_routes(self._plan, regenerated)

    def paths(self, regenerators: Collection[int]) -> Paths:
        """Every working and backup path, in each mode that takes it.

        Regenerators matter, since the compiler prefers a way on to the cycle that is within reach.
        """
        paths = {
            (tuple(sites), self._modes[owner]): owner
            for (kind, owner), sites in self._of_route.items()
            if kind != "cycle"
        }
        with collector_paused():
            for outcome in self._restorations(regenerators):
                paths[tuple(hop.channel - 1 for hop in outcome.hops), self._modes[outcome.lightpath]] = (
                    outcome.lightpath
                )
        return paths

    def restored(self, regenerators: Collection[int]) -> int:
        """How often a cycle restores a lightpath, over all the failures to survive."""
        return sum(1 for _ in self._restorations(regenerators))

    def _restorations(self, regenerators: Collection[int]) -> Iterator[Outcome]:
        """Each site is given its number as its channel, so that the tracer's hops name the sites."""
        if not self._plan.cycles:  # Then every backup path is a route.
            return
        plan = self.plan_with(regenerators)

        def numbered(named: NamedRoute) -> Route:
            return replace(
                named.route, channels=tuple(site + 1 for site in self._of_route[named[:2]]), slots=None
            )

        tracer = Tracer(plan.links, compile_tables(with_routes(plan, numbered)))
        idle = {lightpath.id for lightpath in plan.idle_lightpaths}
        for failure in failures_of(plan, plan.options.protect):
            for outcome in tracer.fail(failure).outcomes:
                if outcome.restored and outcome.lightpath not in idle:
                    yield outcome


def segments(path: Path, regenerators: Collection[int]) -> Iterator[Path]:
    """The transparent parts of a path."""
    start = 0
    for end, site in enumerate(path, 1):
        if site in regenerators or end == len(path):
            yield path[start:end]
            start = end
