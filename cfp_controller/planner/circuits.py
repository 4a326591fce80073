"""Refuse circuits whose terms a scheme cannot honour, or that no route can meet."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from cfp_controller.model.network import Circuits
from cfp_controller.model.plan import Plan
from cfp_controller.model.terms import NO_TERMS, Terms
from cfp_controller.model.text import some
from cfp_controller.planner.dijkstra import lightest_tree
from cfp_controller.planner.graphs.duplex_routes import DuplexRoutes
from cfp_controller.planner.problem import Problem, Request
from cfp_controller.planner.problem.outline import asked_for
from cfp_controller.planner.problem.preparation import pose
from cfp_controller.planner.problem.terms import pinned_routes
from cfp_controller.planner.schemes.base import UnsupportedError
from cfp_controller.planner.schemes.table import FOLDERS, planner_of


def check_terms(plan: Plan, rows: Sequence[Circuits]) -> None:
    """`plan` has no lightpaths yet."""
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
        for term in _beyond_all_schemes(row.terms):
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


def _beyond_all_schemes(terms: Terms) -> list[str]:
    """Those of the terms that not every scheme honours."""
    asked = {
        "the class 1+1": terms.protection == "1+1",
        "a pinned route": terms.route,
        "a limit on latency": terms.max_latency_ms,
    }
    return [term for term, is_asked in asked.items() if is_asked]


def _fault(problem: Problem, finder: DuplexRoutes, request: Request) -> str | None:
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
    if (terms.route or terms.max_latency_ms) and not finder.best(request, 1)[1]:
        if (
            terms.max_latency_ms is None
            or not finder.best(replace(request, terms=replace(terms, max_latency_ms=None)), 1)[1]
        ):
            return (
                "its route can have no backup: every other way fails together with it"
                if terms.route
                else None
            )
        return (
            f"no route with a backup was found that meets its latency of {terms.max_latency_ms:g} ms on both"
        )
    return None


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
