"""A lightpath's terms as the planner needs them: its pinned routes in arcs, and its share of the latency."""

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
        """A segment gets its least latency and, unless it is a bridge, a share of what the limit leaves."""
        terms = in_force(lightpath)
        if terms.max_latency_ms is None or not lightpath.segment_of:
            return terms
        least = {segment.id: self._least_ms(segment) for segment in self._wholes[lightpath.segment_of]}
        failures, weights = self._problem.failures, {}
        for segment in self._wholes[lightpath.segment_of]:
            is_bridge = failures.separating(*self._problem.ends_of(segment)) & failures.cuts
            weights[segment.id] = 0 if is_bridge else least[segment.id] + 1e-9
        slack = terms.max_latency_ms - sum(least.values())
        own = least[lightpath.id] + slack * weights[lightpath.id] / (sum(weights.values()) or 1)
        return replace(terms, max_latency_ms=round(own, 12))

    @cached_property
    def _wholes(self) -> dict[str, list[Lightpath]]:
        return wholes_of(self._problem.outline)

    def _least_ms(self, segment: Lightpath) -> float:
        source, destination = self._problem.ends_of(segment)
        return lightest_tree(self._problem, self._problem.delay_ms, source, destination).distance[destination]
