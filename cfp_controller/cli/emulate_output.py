"""The document of `cfp emulate`, in words."""

from typing import Any

from cfp_controller.model.failure import FailureKind
from cfp_controller.model.text import counted, some, with_circuits

Document = dict[str, Any]

_LEADS = {"links": "cut", "risks": "risk", "nodes": "node"}


def title(kind: FailureKind, name: str) -> str:
    return f"{_LEADS[kind]} {name}"


def cut_lines(cut: Document, width: int) -> list[str]:
    lines = [f"{title(cut['kind'], cut['link']):{width}}  {_outcome(cut)}"]
    lost = [flow for flow in cut["flows"] if not flow["restored"]]
    excused = [flow["lightpath"] for flow in lost if flow["unprotected"]]
    if cut["kind"] != "nodes" and len(cut["links"]) == 1:
        lines += (f"  {name}: lost, as it is unprotected" for name in excused)
    elif excused:
        lines.append(f"  lost, as the tracer foretold: {some(excused)}")
    lines += (f"  FAILED {flow['lightpath']}: lost" for flow in lost if not flow["unprotected"])
    for flow in cut["disturbed"]:
        name = with_circuits(flow["lightpath"], flow.get("circuits", ()))
        lines.append(f"  FAILED {name}: lost {counted(flow['lost_frames'], 'frame')} off the cut")
    for fate, restored in (("switched", True), ("lost", False)):
        flows = (flow for flow in cut["flows"] if flow["restored"] == restored)
        if circuits := [circuit for flow in flows for circuit in flow.get("circuits", ())]:
            lines.append(f"  circuits {fate}: {some(circuits, 20)}")
    if cut["misdelivered"]:
        lines.append(f"  FAILED: {counted(cut['misdelivered'], 'frame')} misdelivered")
    if cut["error"]:
        lines.append(f"  FAILED: {cut['error']}")
    return lines


def _outcome(cut: Document) -> str:
    if not cut["flows"]:
        return "no lightpath crosses it"
    restored = [flow for flow in cut["flows"] if flow["restored"]]
    outcome = f"{len(restored)} of {len(cut['flows'])} restored"
    if restored:
        outcome += f" within {cut['worst_outage_ms']:.1f} ms"
    if modelled := [ms for flow in restored if (ms := flow.get("modelled_outage_ms")) is not None]:
        outcome += f" measured, {max(modelled):.1f} ms modelled"
    if 0 < len(restored) <= 8:
        outcome += f" ({', '.join(flow['lightpath'] for flow in restored)})"
    return outcome


def summary_lines(document: Document) -> list[str]:
    cuts = document["cuts"]
    flows = [flow for cut in cuts for flow in cut["flows"]]
    noun = "cut" if all(cut["kind"] == "links" for cut in cuts) else "failure"
    unprotected = sum(flow["unprotected"] and not flow["restored"] for flow in flows)
    interval = max((cut["probe_interval_ms"] for cut in cuts), default=document["probe_interval_ms"])
    delay_ms = document["detection_ms"] + document["switching_ms"]
    emulated = ["the flight of light"] * document["propagation"]
    emulated += [f"{delay_ms:g} ms to detect and switch"] * bool(delay_ms)
    caveat = f", with {' and '.join(emulated)}" if emulated else ", and not optics"
    excuse = f" ({unprotected} lost, which the plan does not protect against that)" if unprotected else ""
    lines = [
        f"{'ok' if document['ok'] else 'FAILED'}: {counted(len(cuts), noun)}"
        f"{' with the controller dead' if document['controller_killed'] else ''}, "
        f"{sum(flow['restored'] for flow in flows)} of {counted(len(flows), 'disrupted flow')} restored"
        f"{excuse}, "
        f"{sum(len(cut['disturbed']) for cut in cuts)} others disturbed, "
        f"{counted(sum(cut['misdelivered'] for cut in cuts), 'frame')} misdelivered",
        f"worst outage {document['worst_outage_ms']:.1f} ms measured, with a probe every {interval:g} ms "
        f"(this times software on this machine{caveat})",
    ]
    if document.get("median_error_ms") is not None:
        lines.append(
            f"worst outage {document['worst_modelled_outage_ms']:.1f} ms modelled, with the same delays; "
            f"a measured outage is off its model by {document['median_error_ms']:.1f} ms in the median"
        )
    return lines
