"""From a user's network to the problem in integers: costs, limits, and lightpaths split at cut nodes."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

from cfp_controller.model.errors import InputError, NoDesignError
from cfp_controller.model.failure import failures_of
from cfp_controller.model.graph import LinkSet
from cfp_controller.model.network import Link, Network
from cfp_controller.model.options import Options
from cfp_controller.model.reach import MS_PER_KM, Reach, lengths
from cfp_controller.model.text import did_you_mean
from cfp_controller.planner.problem import Problem, Request
from cfp_controller.planner.problem.blocks import Blocks, Segment
from cfp_controller.planner.problem.conditioning import SolverCosts, condition
from cfp_controller.planner.problem.costs import integer_costs, regenerator_cost, scaled_limit

_DEAREST_REGENERATOR = 10**12
"""In the solvers' units. Their sums must fit 64 bits."""


class Order(NamedTuple):
    """One end-to-end lightpath to be planned."""

    id: str
    segments: tuple[Segment, ...]

    @property
    def ends(self) -> tuple[str, str]:
        return self.segments[0].source, self.segments[-1].destination


@dataclass(frozen=True)
class Prepared:
    problem: Problem
    orders: tuple[Order, ...]
    link_cost: dict[str, int]
    """Of every link, bridges included: exactly the user's cost times `scale`."""
    scale: int
    solver_costs: SolverCosts

    def true_bound(self, bound: int) -> int:
        """From a bound on the problem to one on the whole plan, in the units of `link_cost`."""
        problem = self.problem
        if self.solver_costs.overstated:
            # By less than a unit a channel. A lightpath needs at most its route and a cycle for each hop.
            channels = problem.lightpath_count * len(problem.nodes) ** 2
            restricted = problem.shortest_routes or problem.max_cycle_cost is not None
            bound = 0 if restricted else max(0, bound - channels)
        return bound * self.solver_costs.divisor + self.bridge_cost

    @property
    def bridge_cost(self) -> int:
        """What the lightpaths pay on bridges, which is the same in every design."""
        return sum(self.link_cost[s.bridge.id] for order in self.orders for s in order.segments if s.bridge)


def prepare(network: Network, options: Options, reach: Reach | None = None) -> Prepared:
    """The problem that the solvers take. A link that `reach` does not know counts as beyond it."""
    check_network(network)
    blocks = Blocks(network)
    link_cost, scale = integer_costs(network.links, options.cost, options.regenerator_cost)
    orders = _orders(network, blocks, options.allow_unprotected)
    _check_bridges(orders, options)
    links = tuple(link for link in network.links if link.id not in blocks.bridges)
    arcs = [(link.id, end) for link in links for end in (link.a, link.b)]
    nodes = tuple(node.id for node in network.nodes)
    km = lengths(links, "--max-recovery") if options.max_recovery else {}
    requests = requests_of(nodes, (segment for order in orders for segment in order.segments))
    most = None if options.max_cycle_cost is None else scaled_limit(options.max_cycle_cost, scale)
    pairs = {(nodes[request.source], nodes[request.destination]) for request in requests}
    costs = condition(links, link_cost, pairs, min(most or 0, sum(link_cost.values())))
    regenerator = regenerator_cost(options, link_cost, scale) if reach else None
    solver_scale = scale // costs.divisor or scale / costs.divisor
    problem = Problem(
        nodes=nodes,
        links=links,
        cost=tuple(costs.by_link[link] for link, _ in arcs),
        scale=solver_scale,
        priced_out=frozenset(i for i, link in enumerate(links) if link.id in costs.priced_out),
        capacity=tuple(wavelengths_of(link, options) for link in links for _ in "ab"),
        requests=requests,
        max_cycle_cost=None if most is None else most // costs.divisor,
        max_cycles=options.max_cycles,
        shortest_routes=options.shortest_routes,
        no_conversion=options.no_conversion,
        shared_risks=_shared_risks(network, links, options),
        reach=tuple(reach.use.get(arc, math.inf) / reach.limit for arc in arcs) if reach else None,
        regenerator_cost=None
        if regenerator is None
        else min(regenerator // costs.divisor, _DEAREST_REGENERATOR),
        delay_ms=tuple(km[arc] * MS_PER_KM for arc in arcs) if km else (),
        max_recovery_ms=options.max_recovery,
    )
    return Prepared(problem, orders, link_cost, scale, costs)


def _shared_risks(network: Network, links: tuple[Link, ...], options: Options) -> tuple[LinkSet, ...]:
    """A failure that takes only one of `links` is left out, since every scheme survives that."""
    link_index = {link.id: i for i, link in enumerate(links)}
    node_index: dict[str | None, int] = {node.id: i for i, node in enumerate(network.nodes)}
    risks = (
        LinkSet(
            str(failure),
            frozenset(link_index[link] for link in failure.links if link in link_index),
            node_index.get(failure.node),
        )
        for failure in failures_of(network, options.protect)
    )
    return tuple(risk for risk in risks if len(risk.links) > 1)


def wavelengths_of(link: Link, options: Options) -> int | None:
    return min(
        (limit for limit in (link.wavelengths, options.wavelengths) if limit is not None), default=None
    )


def requests_of(nodes: tuple[str, ...], segments: Iterable[Segment]) -> tuple[Request, ...]:
    index = {node: i for i, node in enumerate(nodes)}
    pairs = Counter((index[s.source], index[s.destination]) for s in segments if s.bridge is None)
    return tuple(Request(*pair, lightpaths) for pair, lightpaths in pairs.items())


def check_network(network: Network) -> None:
    """A network that was built in Python has passed no reader's checks."""
    if not network.links:
        raise InputError("there are no links: a file with only traffic goes after --demands")
    if network.traffic:
        raise InputError("the traffic is in Gb/s: give --line-rate to turn it into lightpaths")
    if not network.lightpath_count:
        raise InputError("there are no demands to plan: give --demands FILE or --all-pairs N")
    nodes = {node.id for node in network.nodes}
    for name, uses in Counter(link.id for link in network.links).items():
        if uses > 1:
            raise InputError(f"{uses} links have this id", place=f"link {name}")
    links = {link.id for link in network.links}
    for risk in network.risks:
        for name in sorted(set(risk.links) - links):
            raise InputError(f"there is no link {name!r}{did_you_mean(name, links)}", place=f"risk {risk.id}")
    pairs = [(f"link {link.id}", link.a, link.b) for link in network.links]
    pairs += [(f"demand {d.source} to {d.destination}", d.source, d.destination) for d in network.demands]
    for place, *ends in pairs:
        for end in ends:
            if end not in nodes:
                raise InputError(f"there is no node {end!r}{did_you_mean(end, nodes)}", place=place)
        if ends[0] == ends[1]:
            raise InputError("both its ends are the same node", place=place)


def _orders(network: Network, blocks: Blocks, allow_unprotected: bool) -> tuple[Order, ...]:
    orders: list[Order] = []
    numbers = count(1)
    for demand in network.demands:
        if demand.lightpaths < 1:
            continue
        name = f"demand {demand.source} to {demand.destination}"
        segments = tuple(blocks.segments(demand.source, demand.destination))
        if not segments:
            raise NoDesignError(f"{name}: no fibre route joins the two nodes")
        for segment in segments:
            if segment.bridge and not allow_unprotected:
                raise NoDesignError(
                    f"{name} crosses the bridge {segment.bridge.id}, the only link between two parts of the "
                    "network, so it cannot be protected there. --allow-unprotected protects all the rest"
                )
        orders += (Order(f"L{next(numbers)}", segments) for _ in range(demand.lightpaths))
    return tuple(orders)


def _check_bridges(orders: Iterable[Order], options: Options) -> None:
    crossings = Counter(segment for order in orders for segment in order.segments if segment.bridge)
    for (source, _, bridge), lightpaths in crossings.items():
        if bridge and (limit := wavelengths_of(bridge, options)) is not None and lightpaths > limit:
            raise NoDesignError(
                f"too few wavelengths (--wavelengths, or the link's own): {lightpaths} lightpaths must cross "
                f"the bridge {bridge.id} from {source}, which has {limit}"
            )
