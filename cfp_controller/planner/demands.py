"""Refuse the demands that cannot be served as asked: by the plan's scheme, or over any route."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

from cfp_controller.model.network import Circuits, Demand, Network, Traffic
from cfp_controller.model.plan import Lightpath, Plan
from cfp_controller.model.schemes import TRAITS
from cfp_controller.model.terms import NO_TERMS, Terms
from cfp_controller.model.text import counted, some
from cfp_controller.planner.dijkstra import lightest_tree
from cfp_controller.planner.graphs.duplex_routes import DuplexRoutes
from cfp_controller.planner.problem import Problem, Request
from cfp_controller.planner.problem.outline import Segments, asked_for, check_protectable
from cfp_controller.planner.problem.preparation import pose
from cfp_controller.planner.problem.terms import pinned_routes
from cfp_controller.planner.rates.backlog import Load, rows_of
from cfp_controller.planner.schemes.base import UnsupportedError
from cfp_controller.planner.schemes.table import FOLDERS, planner_of, schemes_for


def check_demands(plan: Plan, network: Network, tell: Callable[[str], None]) -> None:
    """`plan` has no lightpaths yet."""
    rows = rows_of(network)
    _check_terms(plan, rows)
    wanted: list[Lightpath] = []
    for row in rows:
        wanted += [Load.whole(row.id).on(asked_for(row.source, row.destination, row.terms))] * _count(row)
    losses = check_protectable(plan, wanted)
    if not all(node.regenerators for node in plan.nodes):
        segments = Segments(plan)
        for lightpath in dict.fromkeys(wanted):
            segments.of(lightpath)  # Refuses a split at such a site, here with the circuit's id.
    if TRAITS[plan.scheme].two_way:
        _check_two_way(plan, network)
    if losses:
        noun = "demand" if network.traffic else "lightpath"
        tell(f"warning: no route avoids {some(f'{name} ({counted(n, noun)})' for name, n in losses.items())}")


def _count(row: Demand | Traffic) -> int:
    """The lightpaths that it is known to need."""
    return row.lightpaths if isinstance(row, Demand) else int(row.gbps > 0)


def _check_two_way(plan: Plan, network: Network) -> None:
    """Traffic that is only lighter one way is no obstacle, since lightpaths need not be full."""
    counts: Counter[tuple[str, str, Terms]] = Counter()
    in_gbps, ids = set(), {}
    for row in rows_of(network):
        if _count(row) and row.terms.protection == "protected":
            counts[key := (row.source, row.destination, row.terms)] += _count(row)
            ids[key] = f" ({row.id})" if row.id else ""
            if row.gbps or (plan.modes and network.line_rate):
                in_gbps.add(key)
    one_way = [
        f"{a} to {b}{ids[a, b, terms]}"
        for (a, b, terms), count in counts.items()
        if count > counts[back := (b, a, terms.reversed())] and back not in in_gbps
    ]
    if one_way:
        able = [name for name in schemes_for(plan.options) if not TRAITS[name].two_way]
        other = ("hybrid" if "hybrid" in able else " or ".join(able)) + " --plain" * plan.options.plain
        raise UnsupportedError(
            f"{plan.scheme} protects only two-way lightpaths, but there are fewer back than forth for "
            f"the demands {some(one_way, 3)}: add the reverses, or use --scheme {other}",
            place="--scheme",
        )


def _check_terms(plan: Plan, rows: Sequence[Circuits]) -> None:
    bound = [row for row in rows if row.terms != NO_TERMS]
    _check_honoured(plan, bound)
    if not bound:
        return
    samples = tuple(asked_for(row.source, row.destination, row.terms) for row in bound)
    problem = replace(
        pose(replace(plan, lightpaths=samples)), reach=None, max_recovery_ms=None, shortest_routes=False
    )
    finder = DuplexRoutes(problem, on_cycles=False)
    for row, sample in zip(bound, samples, strict=True):
        request = Request(*problem.ends_of(sample), 1, terms=row.terms)
        if problem.failures.joins(*request.ends) and (cause := _fault(problem, finder, request)):
            raise row.refusal(cause)


def _check_honoured(plan: Plan, rows: Sequence[Circuits]) -> None:
    if planner_of(plan.scheme).honours_terms:
        return
    subjects: dict[str, list[str]] = {}
    for row in rows:
        for term in _special_terms(row.terms):
            subjects.setdefault(term, []).append(row.id or f"{row.source} to {row.destination}")
    options = plan.options
    if options.has_regenerators and not options.no_regenerators:
        subjects["sites that allow no regenerator"] = [
            node.id for node in plan.nodes if not node.regenerators
        ]
    if unmet := [f"{term} ({some(names, 3)})" for term, names in subjects.items() if names]:
        able = " or ".join(name for name in FOLDERS if planner_of(name).honours_terms)
        cause = f"{plan.scheme} cannot honour {', '.join(unmet)}: use --scheme {able}"
        raise UnsupportedError(cause, place="--scheme")


def _special_terms(terms: Terms) -> list[str]:
    """Those of the terms that not every scheme honours."""
    asked = {
        "the class 1+1": terms.protection == "1+1",
        "a pinned route": terms.route,
        "a limit on latency": terms.max_latency_ms,
    }
    return [term for term, is_asked in asked.items() if is_asked]


def _fault(problem: Problem, finder: DuplexRoutes, request: Request) -> str | None:
    """Why no plan can meet the terms of the request, if that shows on the empty network."""
    terms = request.terms
    if terms.route and (fault := _no_path(problem, request)):
        return f"its route {' > '.join(terms.route)} {fault}"
    if terms.max_latency_ms is not None:
        delays = [ms if problem.is_open(arc) else float("inf") for arc, ms in enumerate(problem.delay_ms)]
        least = min(
            (sum(map(delays.__getitem__, route)) for route in pinned_routes(problem, terms)),
            default=lightest_tree(problem, delays, request.source).distance[request.destination],
        )
        if not terms.allows_latency(least):
            which = "its pinned route" if terms.route else "the shortest"
            return f"no route meets its latency of {terms.max_latency_ms:g} ms: {which} takes {least:.4g} ms"
    if not (terms.route or terms.max_latency_ms) or finder.best(request, 1)[1]:
        return None
    at_any_latency = replace(request, terms=replace(terms, max_latency_ms=None))
    if terms.max_latency_ms is not None and finder.best(at_any_latency, 1)[1]:
        return (
            f"no route with a backup was found that meets its latency of {terms.max_latency_ms:g} ms on both"
        )
    return "its route can have no backup: every other way fails together with it" if terms.route else None


def _no_path(problem: Problem, request: Request) -> str | None:
    """A network that was built in Python has passed no reader's checks, and no reader knows `--without`."""
    nodes, links = request.terms.route, request.terms.links
    if (nodes[0], nodes[-1]) != (problem.nodes[request.source], problem.nodes[request.destination]):
        return "has other ends than the demand"
    for node in nodes:
        if node not in problem.node_index or nodes.count(node) > 1:
            return f"passes {node!r} twice" if node in problem.node_index else f"names no node in {node!r}"
    if len(links) not in (0, len(nodes) - 1):
        return "needs one link for each hop"
    for one, other in pairwise(nodes):
        if not pinned_routes(problem, request.terms.between(one, other)):
            return f"has no link{' in use' if problem.closed else ''} from {one} to {other}"
    return None
