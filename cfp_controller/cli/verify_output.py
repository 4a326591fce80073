"""The tracer's verdict as text and as JSON, for `cfp verify` and for the commands that plan."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from cfp_controller.cli.output import say
from cfp_controller.model.equipment import NEEDS
from cfp_controller.model.failure import FAILURE_NOUNS, Failure, FailureKind
from cfp_controller.model.reach import SWITCHING_MS
from cfp_controller.model.text import counted, some, with_circuits

if TYPE_CHECKING:
    from cfp_controller.model.plan import Plan
    from cfp_controller.switching.traces import CutTrace, Outcome
    from cfp_controller.switching.verdict import Verification, Violation

_MOST_LINES = 10
_LIMITS = {
    None: "lost",
    "reach": "beyond reach",
    "max_recovery": "too slow",
    "mode": "unfit for the mode",
    "terms": "against the terms",
}


def tracer_figures(result: "Verification") -> dict[str, Any]:
    return {
        "wavelengths": result.wavelengths,
        "highest_channel": result.highest_channel,
        **{need.field: getattr(result, need.field) for need in NEEDS.values()},
        "regenerators": result.regenerators,
        "mean_backup_hops": round(result.mean_backup_hops, 3),
        "worst_backup_hops": result.worst_backup_hops,
        "longest_backup_km": _rounded(result.longest_backup_km),
        "mean_recovery_ms": round(result.mean_recovery_ms, 3),
        "worst_recovery_ms": round(result.worst_recovery_ms, 3),
    }


def say_failures(result: "Verification") -> None:
    say(*(f"FAILED {violation}" for violation in result.failures[:_MOST_LINES]))
    if more := result.failures[_MOST_LINES:]:
        names = list(dict.fromkeys(violation.lightpath for violation in more))
        say(f"... and {len(more):,} more, of {some(names)}; --json lists them all")
    say(*(f"FAILED equipment: {unmet}" for unmet in result.unmet))


def say_verdict(plan: "Plan", result: "Verification", switching_ms: float = SWITCHING_MS) -> None:
    unknown = sum(link.km is None for link in plan.links)
    lengths = f"; {counted(unknown, 'link')} without a length, taken as 0 km" if unknown else ""
    retuning = "; it leaves out retuning, which can take a minute" if result.retunes else ""
    km = result.longest_backup_km
    channels = [
        f"highest slot {result.highest_channel} of {plan.options.spectrum.slots}"
        if plan.modes
        else counted(result.wavelengths, "wavelength"),
        counted(result.conversions, "conversion"),
        counted(result.loopbacks, "loopback"),
        *([counted(result.regenerators, "regenerator")] if result.regenerators or plan.reaches else []),
    ]
    say(
        *_exposures(plan, result),
        *_verdicts(result),
        *result.reach_notes,
        f"channels: {', '.join(channels)}",
        f"needs: {result.needs}",
        f"backup hops: mean {result.mean_backup_hops:.2f}, worst {result.worst_backup_hops}"
        + ("" if km is None else f"; longest backup {km:,.0f} km"),
        f"modelled recovery: mean {result.mean_recovery_ms:.1f} ms, worst {result.worst_recovery_ms:.1f} ms "
        f"({switching_ms:g} ms to switch, 5 µs a km{lengths}{retuning})",
    )


def _exposures(plan: "Plan", result: "Verification") -> Iterator[str]:
    names = {lightpath.id: with_circuits(lightpath.id, lightpath.circuits) for lightpath in plan.lightpaths}
    if displaced := [names[lightpath.id] for lightpath in plan.lightpaths if lightpath.displaced]:
        yield f"off their pinned routes since a link was closed: {some(displaced)}"
    lost: dict[Failure, list[str]] = defaultdict(list)
    for exposure in result.exposures:
        if exposure.failure:
            lost[exposure.failure].append(names[exposure.lightpath])
    for failure in list(lost)[:_MOST_LINES]:
        what = f"a cut of {failure.name}" if failure.kind == "links" else failure
        yield f"unprotected: {what} loses {some(lost[failure])}"
    if more := list(lost)[_MOST_LINES:]:
        yield f"unprotected: so do {some([failure.name for failure in more])}"


def _verdicts(result: "Verification") -> Iterator[str]:
    """A line for the faults at rest if there are any, and one for each kind of failure traced."""
    if at_rest := [violation for violation in result.failures if violation.kind is None]:
        yield f"at rest: {_tally(at_rest)}"
    for kind, noun in FAILURE_NOUNS.items():
        traces = [trace for trace in result.traces if trace.failure.kind == kind]
        if not traces and kind != "links":
            continue
        verdict = "every protected lightpath is restored"
        if violations := [violation for violation in result.failures if violation.kind == kind]:
            restorable = len(violations) + sum(o.restored for trace in traces for o in trace.outcomes)
            restorable -= sum(violation.limit is not None for violation in violations)
            verdict = f"{_tally(violations)} in {counted(restorable, 'disruption')} of protected lightpaths"
        ending = "; those that end at the dead node do not count" if kind == "nodes" else ""
        yield f"{counted(len(traces), noun)} traced: {verdict}{ending}"


def _tally(violations: list["Violation"]) -> str:
    causes = Counter(_LIMITS[violation.limit] for violation in violations)
    return (
        f"{counted(len(violations), 'failure')} ({', '.join(f'{n} {cause}' for cause, n in causes.items())})"
    )


def say_backups(result: "Verification") -> None:
    for trace in result.cuts:
        say(f"{trace.failure}" + ("" if trace.outcomes else ": no lightpath crosses it"))
        for outcome in trace.outcomes:
            if outcome.restored:
                km = f"{outcome.km:,.0f} km, " if result.has_lengths else ""
                figures = f"{counted(outcome.hop_count, 'hop')}, {km}{outcome.recovery_ms:.1f} ms modelled"
                say(f"  {outcome.lightpath}: {' > '.join(outcome.nodes)} ({figures})")
            else:
                say(f"  {outcome.lightpath}: lost")


def to_json(result: "Verification") -> dict[str, Any]:
    def traces(kind: FailureKind, key: str) -> list[dict[str, Any]]:
        return [
            _trace(trace, key, result.has_lengths) for trace in result.traces if trace.failure.kind == kind
        ]

    return {
        "ok": result.ok,
        **tracer_figures(result),
        "unmet": result.unmet,
        "reach_notes": result.reach_notes,
        "failures": [each._asdict() | {"kind": each.kind, "limit": each.limit} for each in result.failures],
        "exposed": [
            {"cut": each.cut, "lightpath": each.lightpath}
            | ({} if each.kind == "links" else {"kind": each.kind})
            for each in result.exposures
        ],
        "cuts": traces("links", "link"),
        "risks": traces("risks", "risk"),
        "nodes": traces("nodes", "node"),
    }


def _trace(trace: "CutTrace", key: str, has_lengths: bool) -> dict[str, Any]:
    outcomes = [_outcome(outcome, has_lengths) for outcome in trace.outcomes]
    return {key: trace.failure.name, "links": trace.links, "lightpaths": outcomes}


def _outcome(outcome: "Outcome", has_lengths: bool) -> dict[str, Any]:
    return {
        "lightpath": outcome.lightpath,
        "restored": outcome.restored,
        "nodes": outcome.nodes,
        "links": [hop.link for hop in outcome.hops],
        "km": _rounded(outcome.km) if has_lengths else None,
        "recovery_ms": _rounded(outcome.recovery_ms),
        "outage_ms": _rounded(outcome.outage_ms),
        "reason": outcome.reason,
    }


def _rounded(figure: float | None) -> float | None:
    return figure and round(figure, 3)
