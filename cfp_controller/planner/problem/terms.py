"""A lightpath's terms as the planner needs them: its pinned routes in arcs, and its share of the latency."""

import math
from dataclasses import replace
from functools import cached_property
from itertools import islice, pairwise, product

from cfp_controller.model.graph import Graph
from cfp_controller.model.plan import Lightpath, wholes_of
from cfp_controller.model.terms import Terms
from cfp_controller.planner.dijkstra import lightest_tree
from cfp_controller.planner.problem import Arcs, Problem

_MOST_PINNED_ROUTES = 64


def pinned_routes(graph: Graph, terms: Terms) -> list[Arcs]:
    """The ways along a pinned route over open links. Parallel links make them several."""
    choices = [
        [
            arc
            for arc in graph.leaving[graph.node_index[start]]
            if graph.nodes[graph.head[arc]] == end
            and graph.is_open(arc)
            and terms.links[hop : hop + 1] in ((), (graph.links[arc >> 1].id,))
        ]
        for hop, (start, end) in enumerate(pairwise(terms.route))
    ]
    return list(islice(product(*choices), _MOST_PINNED_ROUTES)) if choices else []


def in_force(lightpath: Lightpath) -> Terms:
    """Its terms, less a pinned route that it had to leave."""
    return replace(lightpath.terms, route=(), links=()) if lightpath.displaced else lightpath.terms


class OwnTerms:
    """The terms that a lightpath of the outline must meet by itself, although it may be only a segment."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def of(self, lightpath: Lightpath) -> Terms:
        """A segment gets the latency that it needs and, unless it is a bridge, a share of what is left."""
        terms = in_force(lightpath)
        if terms.max_latency_ms is None or not lightpath.segment_of:
            return terms
        needs = {segment.id: self._need(segment) for segment in self._wholes[lightpath.segment_of]}
        slack = terms.max_latency_ms - sum(ms for ms, _ in needs.values())
        ms, has_choice = needs[lightpath.id]
        share = ms * has_choice / (sum(ms for ms, has_choice in needs.values() if has_choice) or 1)
        return replace(terms, max_latency_ms=round(ms + slack * share, 12))

    @cached_property
    def _wholes(self) -> dict[str, list[Lightpath]]:
        return wholes_of(self._problem.outline)

    def _need(self, segment: Lightpath) -> tuple[float, bool]:
        """The ms over the longer of its shortest route and that one's backup, and whether it has one."""
        problem, (source, destination) = self._problem, self._problem.ends_of(segment)

        def shortest(closed: int) -> Arcs:
            delays = [
                ms if problem.is_open(arc) and not closed >> arc & 1 else math.inf
                for arc, ms in enumerate(problem.delay_ms)
            ]
            return lightest_tree(problem, delays, source, destination).path(problem, destination)

        route = next(iter(pinned_routes(problem, in_force(segment))), None) or shortest(0)
        closed = problem.failures.closed_to_backup(route) if route else 0
        return max(
            sum(problem.delay_ms[arc] for arc in way) for way in (route, shortest(closed))
        ), closed != 0
