"""From the outline of a plan to the problem in integers, and to the part of it that a method can solve."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from cfp_controller.model.graph import graph_of
from cfp_controller.model.modes import Mode
from cfp_controller.model.network import Link, Network
from cfp_controller.model.options import Options
from cfp_controller.model.plan import Lightpath, Plan, Scheme
from cfp_controller.model.reach import MS_PER_KM, lengths
from cfp_controller.model.schemes import TRAITS
from cfp_controller.model.terms import Terms
from cfp_controller.planner.problem import NO_PLAN, Arcs, PricedMode, Problem, Request
from cfp_controller.planner.problem.blocks import Blocks
from cfp_controller.planner.problem.conditioning import SolverCosts, condition
from cfp_controller.planner.problem.costs import Prices, scaled_limit
from cfp_controller.planner.problem.outline import asked_for, empty_plan, is_routed, with_new
from cfp_controller.planner.problem.terms import OwnTerms

_DEAREST_REGENERATOR = 10**12
"""In the solvers' units. Their sums must fit 64 bits."""

_FAR_BEYOND = 100.0
"""A share of the reach. Sums must stay finite, even over a link that no light of some mode gets through."""


def pose(
    outline: Plan, in_force: Plan = NO_PLAN, again: Iterable[Lightpath] = (), *, duplex: bool = False
) -> Problem:
    """The problem of completing `outline`, on all its links and at exactly the user's costs.

    Its requests are the lightpaths that have no route yet, and those to be protected `again`.
    """
    options, prices = outline.options, Prices(outline)
    problem = _on_links(outline, outline.links, prices.links, prices.scale)
    own_terms = OwnTerms(problem)
    alike: dict[tuple[int, int, Arcs, str, float, Terms], list[Lightpath]] = defaultdict(list)
    for lightpath in (*again, *(each for each in outline.lightpaths if not is_routed(each))):
        route = problem.arcs_of(lightpath.route)
        route = route if all(map(problem.is_open, route)) else ()
        rate = (lightpath.mode, lightpath.gbps or 0) if lightpath.mode else ("", 0)
        alike[*problem.ends_of(lightpath), route, *rate, own_terms.of(lightpath)].append(lightpath)
    requests = []
    for (source, destination, route, mode, gbps, terms), lightpaths in alike.items():
        ids = tuple(lightpath.id for lightpath in lightpaths)
        circuits = tuple(dict.fromkeys(name for lightpath in lightpaths for name in lightpath.circuits))
        requests.append(
            Request(source, destination, len(ids), route, duplex, ids, mode, gbps, terms, circuits)
        )
    return replace(
        problem,
        requests=tuple(requests),
        in_force=in_force,
        max_cycle_cost=None
        if options.max_cycle_cost is None
        else scaled_limit(options.max_cycle_cost, prices.scale),
        regenerator_cost=prices.regenerator() if problem.reach else None,
        modes=tuple(
            PricedMode(mode, prices.modes[mode.name], prices.regenerator(mode.name), _shares(problem, mode))
            for mode in outline.modes
        ),
    )


def _shares(problem: Problem, mode: Mode) -> tuple[float, ...]:
    return tuple(min(problem.outline.reaches[mode.name].share(arc), _FAR_BEYOND) for arc in problem.arc_index)


@dataclass(frozen=True)
class Prepared:
    """The part of a problem that a scheme's method can solve, with costs that suit its solvers."""

    problem: Problem
    bridges: Mapping[tuple[int, int], Link]
    """By its two ends, either way round: each open link that is the only way between them."""
    solver_costs: SolverCosts

    def true_bound(self, bound: int) -> int:
        """From a bound in the solvers' units to one in those of the whole problem."""
        problem = self.problem
        if self.solver_costs.overstated:
            # By less than a unit a channel. A lightpath needs at most its route and a cycle for each hop.
            channels = problem.lightpath_count * len(problem.nodes) ** 2
            restricted = problem.shortest_routes or problem.max_cycle_cost is not None
            bound = 0 if restricted else max(0, bound - channels)
        return bound * self.solver_costs.divisor


def for_methods(whole: Problem) -> Prepared:
    """Leaves out closed links, bridges, and the requests through both of whose ends no cycle passes."""
    nodes, in_service = whole.nodes, [link for i, link in enumerate(whole.links) if i not in whole.closed]
    blocks = Blocks(in_service, passes_cut_nodes=TRAITS[whole.outline.scheme].passes_cut_nodes)
    links = tuple(link for link in in_service if link.id not in blocks.bridges)
    requests = [r for r in whole.requests if blocks.on_one_cycle(nodes[r.source], nodes[r.destination])]
    link_cost = {link.id: cost for link, cost in zip(whole.links, whole.cost[::2], strict=True)}
    pairs = {(nodes[request.source], nodes[request.destination]) for request in requests}
    costs = condition(links, link_cost, pairs, min(whole.max_cycle_cost or 0, sum(link_cost.values())))
    scale, divisor = int(whole.scale), costs.divisor

    def divided(price: int | None) -> int | None:
        return price and min(price // divisor, _DEAREST_REGENERATOR)

    problem = _on_links(whole.outline, links, costs.by_link, scale // divisor or scale / divisor)
    problem = replace(
        problem,
        requests=tuple(
            replace(request, route=problem.arcs_of(whole.route_of(request.route)))
            if request.route
            else request
            for request in requests
        ),
        in_force=whole.in_force,
        priced_out=frozenset(i for i, link in enumerate(links) if link.id in costs.priced_out),
        max_cycle_cost=whole.max_cycle_cost and whole.max_cycle_cost // divisor,
        regenerator_cost=divided(whole.regenerator_cost),
        modes=tuple(
            PricedMode(mode, divided(cost) or 0, divided(regenerator), _shares(problem, mode))
            for mode, cost, regenerator, _ in whole.modes
        ),
    )
    bridges = {
        (whole.tail[arc], whole.head[arc]): link
        for arc in range(len(whole.tail))
        if (link := whole.links[arc >> 1]).id in blocks.bridges
    }
    return Prepared(problem, bridges, costs)


def prepare(network: Network, options: Options, scheme: Scheme = "cfp") -> Prepared:
    """What a method is given when the network's lightpaths are planned afresh on the fixed grid."""
    wanted = [each for d in network.demands for each in [asked_for(d.source, d.destination)] * d.lightpaths]
    return for_methods(pose(with_new(empty_plan(network, scheme, options), wanted)))


def _on_links(outline: Plan, links: tuple[Link, ...], link_cost: Mapping[str, int], scale: float) -> Problem:
    """The graph of these links with the plan's limits, but for those that are costs."""
    graph, options, reach = graph_of(outline, links), outline.options, outline.reach
    km = lengths(links, "--max-recovery") if options.max_recovery else {}
    if any(lightpath.terms.max_latency_ms for lightpath in outline.lightpaths):
        km = lengths(links, "a limit on latency")
    return Problem(
        nodes=graph.nodes,
        links=links,
        closed=graph.closed,
        shared_risks=graph.shared_risks,
        outline=outline,
        cost=tuple(link_cost[link.id] for link in links for _ in "ab"),
        scale=scale,
        capacity=tuple(options.slots_of(link) for link in links for _ in "ab"),
        requests=(),
        max_cycles=options.max_cycles,
        shortest_routes=options.shortest_routes,
        no_conversion=options.keeps_wavelengths,
        no_retuning=options.no_retuning,
        reach=tuple(map(reach.share, graph.arc_index)) if reach else None,
        delay_ms=tuple(km[arc] * MS_PER_KM for arc in graph.arc_index) if km else (),
        max_recovery_ms=options.max_recovery,
        barred=frozenset(i for i, node in enumerate(outline.nodes) if not node.regenerators),
    )
