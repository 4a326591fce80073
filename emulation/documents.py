"""Measurements as JSON: the output of `cfp emulate --json`, and the timeline that `--logs` keeps."""

from statistics import median
from typing import Any

from emulation.measurement import CutResult, Flow, Recovery

VERSION = 1

Document = dict[str, Any]


def cut_document(result: CutResult) -> Document:
    return {
        "link": result.link,
        "kind": result.failure.kind,
        "links": list(result.failure.links),
        "ok": result.ok,
        "misdelivered": result.misdelivered,
        "probe_interval_ms": result.probe_interval_ms,
        "worst_outage_ms": result.worst_outage_ms,
        "flows": [_flow(flow, result) for flow in result.flows],
        "disturbed": [_flow(flow, result) for flow in result.disturbed],
        "timeline": [event._asdict() | {"subjects": list(event.subjects)} for event in result.timeline],
    }


def _flow(flow: Flow, result: CutResult) -> Document:
    modelled, circuits = result.modelled_outage_ms, result.circuits.get(flow.lightpath)
    return {
        "lightpath": flow.lightpath,
        **({"circuits": list(circuits)} if circuits else {}),
        "restored": flow.delivering,
        "outage_ms": flow.outage_ms if flow.delivering else None,
        **({} if modelled is None else {"modelled_outage_ms": modelled.get(flow.lightpath)}),
        "lost_frames": flow.lost,
        "misdelivered": flow.misdelivered,
        "unprotected": flow.lightpath in result.unprotected,
        **result.recoveries.get(flow.lightpath, Recovery(None, None, None))._asdict(),
    }


def run_document(heading: Document, cuts: list[Document]) -> Document:
    """A whole run: the `heading` of its testbed, the sums over its cuts, and the cuts."""
    sums = {
        "ok": all(cut["ok"] for cut in cuts),
        "worst_outage_ms": max((cut["worst_outage_ms"] for cut in cuts), default=0.0),
    }
    if heading["propagation"]:
        flows = [flow for cut in cuts for flow in cut["flows"] if flow["modelled_outage_ms"] is not None]
        errors = [abs(flow["outage_ms"] - flow["modelled_outage_ms"]) for flow in flows if flow["restored"]]
        sums["worst_modelled_outage_ms"] = max((flow["modelled_outage_ms"] for flow in flows), default=None)
        sums["median_error_ms"] = round(median(errors), 3) if errors else None
    return {"version": VERSION, **heading, **sums, "cuts": cuts}
