"""Choose a first mode for each lightpath of the flexible grid, and refuse a demand that no mode serves."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import zip_longest

from cfp_controller.model.duplex import paired
from cfp_controller.model.errors import CfpError, NoDesignError, OutOfTimeError
from cfp_controller.model.modes import Mode
from cfp_controller.model.plan import Lightpath, Plan
from cfp_controller.model.schemes import is_two_way
from cfp_controller.model.terms import Terms
from cfp_controller.model.text import some
from cfp_controller.planner.dijkstra import lightest_tree
from cfp_controller.planner.graphs.limited_routes import Routes
from cfp_controller.planner.problem import PricedMode, Request
from cfp_controller.planner.problem.outline import Segments, asked_for, routed_part, subject_of
from cfp_controller.planner.problem.preparation import pose
from cfp_controller.planner.problem.terms import OwnTerms
from cfp_controller.planner.rates.backlog import Backlog, Load
from cfp_controller.planner.rates.estimates import Estimates


class ModeChoice:
    def __init__(self, plan: Plan, wanted: Iterable[Lightpath], *, live: bool = False) -> None:
        """`wanted` has a lightpath for all the ends and terms that it will be asked about."""
        self._plan, self._segments = plan, Segments(plan, live=live)
        samples = tuple(wanted)
        self._problem = pose(replace(plan, cycles=(), lightpaths=samples, idle_lightpaths=()))
        self._estimates = Estimates(self._problem)
        self._ends = {(each.source, each.destination) for each in samples}
        self._ends |= {segment[:2] for each in samples for segment in self._segments.of(each)}

    def costs(self, backlog: Backlog) -> dict[float, float]:
        """By each rate that some mode can carry all the way: what such a lightpath is expected to cost."""
        whole = asked_for(backlog.first.source, backlog.first.destination, backlog.first.terms)
        costs = dict.fromkeys(sorted({mode.gbps for mode in self._plan.modes}), 0.0)
        rate, name = max(backlog.circuits, key=lambda key: key[0], default=(0.0, backlog.first.id))
        for source, destination, _ in self._segments.of(whole):
            segment = asked_for(source, destination, whole.terms.between(source, destination))
            self._best(Load.whole(name, rate).on(segment), segment.terms, rate)
            for gbps in costs:
                costs[gbps] += min(self._costs(segment, segment.terms, gbps).values())
        return {gbps: cost for gbps, cost in costs.items() if cost < math.inf}

    def chosen(self, outline: Plan) -> Plan:
        """The outline with a mode for each lightpath that has none."""
        own_terms = OwnTerms(replace(self._problem, outline=outline))
        alike: dict[tuple[str, str, Terms], list[Lightpath]] = defaultdict(list)
        for lightpath in sorted(outline.lightpaths, key=lambda lightpath: -(lightpath.gbps or 0)):
            if lightpath.mode is None:
                alike[lightpath.source, lightpath.destination, own_terms.of(lightpath)].append(lightpath)
        modes, lone = {}, _lone_modes(outline)
        for (source, destination, terms), forth in alike.items():
            # The two directions of a duplex have one mode, which must carry the heavier.
            duplex = is_two_way(outline) and (terms.protection == "protected" or outline.options.duplex)
            back = alike.get((destination, source, terms.reversed()), []) if duplex else []
            for lightpath, reverse in zip_longest(forth, back[: len(forth)]):
                gbps = max(lightpath.gbps or 0, (reverse and reverse.gbps) or 0)
                mates = [] if reverse else lone[destination, source, lightpath.terms.reversed()]
                mode = mates.pop() if mates and mates[-1].carries(gbps) else None
                modes[lightpath.id] = (mode or self._best(lightpath, terms, gbps).mode).name
        return replace(
            outline,
            lightpaths=tuple(replace(lp, mode=modes.get(lp.id, lp.mode)) for lp in outline.lightpaths),
        )

    def _costs(self, lightpath: Lightpath, terms: Terms, gbps: float) -> dict[int, float]:
        """By the number of each mode that carries so much."""
        ends, two_way = (
            self._problem.ends_of(lightpath),
            (lightpath.destination, lightpath.source) in self._ends,
        )
        return {
            number: self._estimates.of(ends, terms, priced, two_way=two_way).cost
            for number, priced in enumerate(self._problem.modes)
            if priced.mode.carries(gbps)
        }

    def _best(self, lightpath: Lightpath, terms: Terms, gbps: float) -> PricedMode:
        costs = self._costs(lightpath, terms, gbps)
        if min(costs.values(), default=math.inf) == math.inf:
            raise self._refusal(lightpath, terms, gbps)
        # Of two that cost the same, the faster leaves room to grow, and the one that goes further a margin.
        modes = self._problem.modes
        return modes[min(costs, key=lambda n: (costs[n], -modes[n].mode.gbps, sum(modes[n].reach)))]

    def _refusal(self, lightpath: Lightpath, terms: Terms, gbps: float) -> CfpError:
        problem, subject = self._problem, subject_of(lightpath)
        able = [mode for mode in self._plan.modes if mode.carries(gbps)]
        if not able:
            fastest = max(self._plan.modes, key=lambda mode: mode.gbps)
            return NoDesignError(
                f"{subject}: no mode carries {gbps:g} Gb/s on one lightpath: the fastest, {fastest.name}, "
                f"has {fastest.gbps:g}"
            )
        request = Request(*problem.ends_of(lightpath), 1)
        furthest = min(able, key=lambda mode: sum(problem.in_mode(mode.name).reach or ()))
        modes = f"no mode{f' of {gbps:g} Gb/s or more' if len(able) < len(problem.modes) else ''}"
        facts = f"{furthest.name} goes furthest" + (f", {furthest.km:g} km" if furthest.km else "")
        km = [
            problem.links[arc >> 1].km or 0 if problem.is_open(arc) else math.inf
            for arc in range(len(problem.cost))
        ]
        shortest = lightest_tree(problem, km, request.source).distance[request.destination]
        facts += f"; its shortest route has {shortest:g} km"
        if not any(
            Routes(problem.in_mode(m.name), problem.cost).best(request, 0, working=False) for m in able
        ):
            shares = problem.in_mode(furthest.name).reach or ()
            too_long = some(problem.links[arc >> 1].id for arc, share in enumerate(shares) if share > 1)
            why = "without a regenerator" if problem.outline.options.no_regenerators else f"over {too_long}"
            return NoDesignError(f"{subject}: {modes} reaches {why} ({facts})")
        options = problem.outline.options
        limits = options.flags(set(options.limits) & {"no_regenerators", "shortest_routes", "max_recovery"})
        limits += (f"--protect {kind}" for kind in options.protect)
        limits += ["its pinned route"] * bool(terms.route) + ["its latency"] * bool(terms.max_latency_ms)
        limits += ["the sites that allow regenerators"] * bool(problem.barred and not options.no_regenerators)
        within = f" within {some(sorted(limits))}" if limits else ""
        return OutOfTimeError(
            f"{subject}: {modes} was found to reach over a route and its backup{within} ({facts})"
        )


def _lone_modes(outline: Plan) -> dict[tuple[str, str, Terms], list[Mode]]:
    """Under `--duplex`: the modes of the lit lightpaths that have no reverse yet, which must match them."""
    modes: dict[tuple[str, str, Terms], list[Mode]] = defaultdict(list)
    for lone, reverse in paired(routed_part(outline).lit) if outline.options.duplex else ():
        if not reverse:
            modes[lone.source, lone.destination, lone.terms].append(outline.mode_of(lone))
    return modes
