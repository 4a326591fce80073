"""Hold a plan to the terms of its circuits, and to the sites that allow no regenerator."""

from collections.abc import Iterable, Iterator
from functools import cache

from cfp_controller.model.graph import graph_of
from cfp_controller.model.plan import Lightpath, Plan, named_routes, wholes_of
from cfp_controller.model.reach import MS_PER_KM, lengths
from cfp_controller.model.terms import NO_TERMS
from cfp_controller.switching.traces import CutTrace
from cfp_controller.switching.verdict import Violation


def broken_terms(plan: Plan, traces: Iterable[CutTrace]) -> Iterator[Violation]:
    """The `traces` have the lengths of whole lightpaths, and not of their segments."""
    yield from _regenerators_out_of_place(plan)
    bound = {lightpath.id: lightpath for lightpath in plan.lightpaths if lightpath.terms != NO_TERMS}
    for lightpath in bound.values():
        route = lightpath.route
        if not lightpath.displaced and not lightpath.terms.allows_route(route.nodes, route.links):
            pinned = " > ".join(lightpath.terms.links or lightpath.terms.route)
            yield Violation.of(None, lightpath.id, f"{_subject(lightpath)} is pinned to {pinned}", "terms")
    if not (timed := {name: lp for name, lp in bound.items() if lp.terms.max_latency_ms is not None}):
        return
    km = lengths(plan.links, "a limit on latency")
    for segments in wholes_of(plan).values():
        if (first := segments[0]).id in timed:
            length = sum(km[arc] for segment in segments for arc in segment.route.arcs)
            if reason := _too_slow(first, length, "working route"):
                yield Violation.of(None, first.id, reason, "terms")
    for trace in traces:
        for outcome in trace.outcomes:
            if outcome.lightpath in timed and (
                reason := _too_slow(timed[outcome.lightpath], outcome.km or 0, "backup path")
            ):
                yield Violation.of(trace.failure, outcome.lightpath, reason, "terms")


def waived_terms(plan: Plan) -> Iterator[Violation]:
    """The circuits of a fresh plan that are marked as off their pinned route, or as needlessly unprotected.

    Only a change to a live plan may have to leave them so.
    """
    if plan.base or plan.without:
        return
    graph = cache(lambda: graph_of(plan))
    for lightpath in plan.lightpaths:
        if lightpath.displaced:
            yield Violation.of(None, lightpath.id, "it is 'displaced', but no link was ever closed", "terms")
        elif _lacks_its_class(lightpath) and not graph().failures.unavoidable(*graph().ends_of(lightpath)):
            reason = f"{_subject(lightpath)} has the class {lightpath.terms.protection}, but is 'unprotected'"
            yield Violation.of(None, lightpath.id, reason, "terms")


def _lacks_its_class(lightpath: Lightpath) -> bool:
    ordered_so = bool(lightpath.circuits) or lightpath.terms != NO_TERMS
    return ordered_so and lightpath.lacks_protection


def _too_slow(lightpath: Lightpath, km: float, path: str) -> str | None:
    if lightpath.terms.allows_latency(ms := km * MS_PER_KM):
        return None
    return (
        f"{_subject(lightpath)} may take {lightpath.terms.max_latency_ms:g} ms, but its {path} takes {ms:.4g}"
    )


def _subject(lightpath: Lightpath) -> str:
    return f"circuit {lightpath.circuits[0]}" if lightpath.circuits else "it"


def _regenerators_out_of_place(plan: Plan) -> Iterator[Violation]:
    barred = {node.id for node in plan.nodes if not node.regenerators}
    for named in named_routes(plan) if barred else ():
        for node in barred.intersection(named.route.regenerators):
            reason = f"{named.name} has a regenerator at node {node}, which allows none"
            yield Violation.of(None, named.owner, reason, "terms")
    for segments in wholes_of(plan).values() if barred else ():
        for segment in (segment for segment in segments[1:] if segment.source in barred):
            reason = f"it is dropped and added again at node {segment.source}, which allows no regenerator"
            yield Violation.of(None, segment.id, reason, "terms")
