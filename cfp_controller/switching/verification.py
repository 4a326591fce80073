"""Prove a plan against every failure that it claims to survive, within its reach and its recovery time."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, pairwise
from typing import Any, get_args

from cfp_controller.model.collector import collector_paused
from cfp_controller.model.equipment import NEEDS, forbidden, forbidden_by
from cfp_controller.model.errors import InputError
from cfp_controller.model.failure import Failure, FailureKind, failures_of
from cfp_controller.model.plan import Arc, Plan, links_to_cut, named_routes
from cfp_controller.model.reach import SWITCHING_MS, Optics, Reach, lengths
from cfp_controller.model.schemes import TRAITS
from cfp_controller.model.table import Table
from cfp_controller.switching.channels import assign_channels
from cfp_controller.switching.compiler import compile_tables
from cfp_controller.switching.end_to_end import Splits
from cfp_controller.switching.equipment import Equipment
from cfp_controller.switching.exposure import Excuses
from cfp_controller.switching.limits import is_in_time
from cfp_controller.switching.modes import misfits
from cfp_controller.switching.segments import judge_reach
from cfp_controller.switching.signalling import RouteChecker
from cfp_controller.switching.terms import broken_terms, waived_terms
from cfp_controller.switching.tracer import Tracer
from cfp_controller.switching.traces import Arcs, CutTrace, nodes_of
from cfp_controller.switching.verdict import Users, Verification, Violation

__all__ = ["Verification", "Violation", "quick_verdict", "require_safe", "verify"]


@collector_paused()
def verify(
    plan: Plan,
    *,
    cuts: Iterable[str] | None = None,
    keep_backhauls: bool | None = None,
    switching_ms: float = SWITCHING_MS,
    tables: Mapping[str, Table] | None = None,
    fail: Iterable[FailureKind] = (),
    reach: float | Reach | Optics | None = None,
    end_to_end: bool = True,
    limits: Iterable[str] = (),
) -> Verification:
    """Trace each failure in turn, over `tables` or else the plan's own.

    The plan is held to the failures, reach, recovery time, equipment and terms that it was planned for;
    `cuts` names links to trace in place of those failures. `fail`, `reach` (a number is km) and `limits`,
    such as `["plain"]` or `["no_retuning"]`, ask for more. A reach that comes from a transceiver is judged by
    GNPy if that is installed, unless `end_to_end` is false.
    """
    failures = _failures(plan, cuts, fail)
    more = Reach.of_km(plan.links, reach) if isinstance(reach, int | float) else reach
    plan, tables, tracer = _wired(plan, tables, keep_backhauls, switching_ms)
    needs = [*forbidden(plan.options), *forbidden_by(limits)]
    verdict = _judge(plan, tables, tracer, failures, more, end_to_end)
    equipment = Equipment(plan, tables, tracer)
    counts: dict[str, Any] = {need.field: len(equipment.uses[name]) for name, need in NEEDS.items()}
    return replace(
        verdict,
        failures=(*waived_terms(plan), *verdict.failures),
        wavelengths=len(equipment.wavelengths),
        highest_channel=max(equipment.wavelengths, default=0),
        regenerators=sum(len(set(table.regenerators)) for table in tables.values()),
        unmet=equipment.unmet(needs),
        **counts,
    )


@collector_paused()
def require_safe(plan: Plan, tables: Mapping[str, Table], tracer: Tracer) -> None:
    """`verify(plan, end_to_end=False).require()`, for a caller that has the tracer of its tables already."""
    verdict = _uncounted(plan, tables, tracer)
    replace(verdict, failures=(*waived_terms(plan), *verdict.failures)).require()


@collector_paused()
def quick_verdict(plan: Plan, *, end_to_end: bool = False) -> Verification:
    """`verify` for a plan that is being changed, and without the counts of equipment."""
    return _uncounted(*_wired(plan, None, None, SWITCHING_MS), end_to_end)


def _uncounted(
    plan: Plan, tables: Mapping[str, Table], tracer: Tracer | RouteChecker, end_to_end: bool = False
) -> Verification:
    verdict = _judge(plan, tables, tracer, failures_of(plan, plan.options.protect), None, end_to_end)
    unmet = Equipment(plan, tables, tracer).unmet(needs) if (needs := forbidden(plan.options)) else ()
    return replace(verdict, unmet=unmet)


def _wired(
    plan: Plan, tables: Mapping[str, Table] | None, keep_backhauls: bool | None, switching_ms: float
) -> tuple[Plan, Mapping[str, Table], Tracer | RouteChecker]:
    if tables is None and TRAITS[plan.scheme].signalled:
        plan = assign_channels(plan)
        # Signalling makes the cross-connects that 1+1 has on the same routes.
        return plan, compile_tables(replace(plan, scheme="1+1")), RouteChecker(plan, switching_ms)
    tables = compile_tables(plan, keep_backhauls=keep_backhauls) if tables is None else tables
    return plan, tables, Tracer(plan.links, tables, switching_ms)


def _failures(plan: Plan, cuts: Iterable[str] | None, fail: Iterable[FailureKind]) -> list[Failure]:
    kinds: list[FailureKind] = [fail] if isinstance(fail, str) else list(fail)  # type: ignore[list-item]
    for kind in kinds:
        if kind not in (known := get_args(FailureKind)):
            raise InputError(f"must be one of {', '.join(known)}, not {kind!r}", place="--fail")
    if cuts is None:
        return failures_of(plan, [*plan.options.protect, *kinds])
    named = [Failure((link,)) for link in links_to_cut(plan, cuts)]
    return named + [failure for failure in failures_of(plan, kinds) if failure.kind != "links"]


def _judge(
    plan: Plan,
    tables: Mapping[str, Table],
    tracer: Tracer | RouteChecker,
    failures: Iterable[Failure],
    more: Reach | Optics | None,
    end_to_end: bool,
) -> Verification:
    carried = {lightpath.id for lightpath in plan.lightpaths}
    idle = {lightpath.id for lightpath in plan.idle_lightpaths}
    splits = Splits(plan)
    traces = tuple(splits.end_to_end(_without(idle, tracer.fail(failure))) for failure in failures)
    traced = Verification(traces, tracer.working)
    found = [*_at_rest(plan, tracer), *_branches(plan), *_lost_or_late(plan, traces)]
    found += (*misfits(plan, tables, traced), *broken_terms(plan, traces))
    notes = []
    for label, reach, segments in _held_to(plan, traced, more):
        too_long, summary = judge_reach(plan, reach, segments, end_to_end)
        notes.append(label + summary)
        found += (
            Violation.of(failure, lightpath, label + reason, "reach")
            for segment, reason in too_long.items()
            for failure, lightpath in segments[segment]
        )
    violations: list[Violation] = []
    exposures: list[Violation] = []
    excuses = Excuses(plan)
    for violation in _once_each(found, traces):
        failure, lightpath = violation.failure, violation.lightpath
        if failure is None or lightpath not in carried or violation.limit == "terms":
            violations.append(violation)
        elif not excuses.ends_at_dead_node(lightpath, failure):
            (exposures if excuses.is_exposed(lightpath, failure) else violations).append(violation)
    unmeasured = {link.id for link in plan.links if link.km is None}
    return replace(
        traced,
        failures=tuple(violations),
        exposures=tuple(exposures),
        has_lengths=all(unmeasured.isdisjoint(named.route.links) for named in named_routes(plan)),
        reach_notes=tuple(notes),
    )


def _held_to(
    plan: Plan, traced: Verification, more: Reach | Optics | None
) -> Iterator[tuple[str, Reach | Optics, Mapping[Arcs, Users]]]:
    """Each reach, with a label for messages and with the segments that must be within it."""
    if own := plan.optics or plan.reach:
        yield "", own, traced.segments
    if plan.modes:
        by_mode = traced.segments_by_mode(plan)
        for mode in (mode for mode in plan.modes if mode.name in by_mode):
            label = "" if mode.optics else f"mode {mode.name}: "
            yield label, mode.optics or plan.reaches[mode.name], by_mode[mode.name]
    if more:
        yield "", more, traced.segments


def _without(idle: set[str], trace: CutTrace) -> CutTrace:
    if not idle:
        return trace
    return replace(trace, outcomes=tuple(each for each in trace.outcomes if each.lightpath not in idle))


def _at_rest(plan: Plan, tracer: Tracer | RouteChecker) -> Iterator[Violation]:
    cycles = {cycle.id: cycle.route for cycle in plan.cycles}
    for lightpath in plan.lightpaths:
        path, reason = tracer.working.get(lightpath.id), tracer.faults.get(lightpath.id)
        if path is None:
            reason = f"node {lightpath.destination} does not drop it"
        elif not reason and list(chain(*path.segments())) != lightpath.route.arcs:
            reason = f"it runs {' > '.join(nodes_of(path.hops()))}, which is not its planned route"
        if plan.without and not reason and not lightpath.unprotected:
            spare = (cycles[name] for name in (lightpath.cycle, *lightpath.hop_cycles) if name)
            for route in filter(None, (lightpath.route, lightpath.backup, *spare)):
                for link in set(plan.without).intersection(route.links):
                    reason = f"it relies on link {link}, which the plan must keep off"
        if reason:
            yield Violation.of(None, lightpath.id, reason)


def _branches(plan: Plan) -> Iterator[Violation]:
    """Trails that fork. The tracer lets any input feed two outputs, but an agent lets only an add port."""
    onward: dict[tuple[Arc, int], tuple[Arc, int]] = {}
    for lightpath in plan.lit if TRAITS[plan.scheme].has_trails else ():
        if backup := lightpath.backup:
            for before, after in pairwise(zip(backup.arcs, backup.channels, strict=False)):
                if onward.setdefault(before, after) != after:
                    reason = f"its backup branches off a trail at node {after[0][1]}"
                    yield Violation.of(None, lightpath.id, reason)


def _lost_or_late(plan: Plan, traces: Iterable[CutTrace]) -> Iterator[Violation]:
    if limit := plan.options.max_recovery:
        lengths(plan.links, "--max-recovery")  # Refuses a link whose delay is not known.
    for trace in traces:
        for outcome in trace.outcomes:
            if outcome.reason:
                yield Violation.of(trace.failure, outcome.lightpath, outcome.reason)
            elif limit and not is_in_time(outcome.recovery_ms or 0.0, limit):
                reason = f"its modelled recovery takes {outcome.recovery_ms:.2f} ms, beyond {limit:g} ms"
                yield Violation.of(trace.failure, outcome.lightpath, reason, "max_recovery")


def _once_each(found: Iterable[Violation], traces: Sequence[CutTrace]) -> list[Violation]:
    """The first violation of each lightpath under each failure, in the order of the failures."""
    first: dict[tuple[Failure | None, str], Violation] = {}
    for violation in found:
        first.setdefault((violation.failure, violation.lightpath), violation)
    order = {failure: i for i, failure in enumerate([None, *(trace.failure for trace in traces)])}
    return sorted(first.values(), key=lambda violation: order[violation.failure])
