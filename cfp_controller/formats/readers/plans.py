"""A plan as the source of a network: its nodes, links and risks, and the demands that its lightpaths meet."""

from collections import defaultdict
from typing import Any

from cfp_controller.formats.circuits import DraftTerms
from cfp_controller.formats.draft import Draft, DraftLink
from cfp_controller.formats.flows import Flow, Flows
from cfp_controller.formats.parsing.units import GBPS, LIGHTPATHS
from cfp_controller.model.plan import Lightpath, Plan, wholes_of


def read_plan_document(document: dict[str, Any]) -> Draft:
    from cfp_controller.formats.plan_file import plan_from_document

    plan = plan_from_document(document)
    draft = Draft("a plan file", plan.name, is_own=True, flows=Flows(is_own=True))
    draft.nodes = {node.id: node for node in plan.nodes}
    draft.links = [DraftLink(**vars(link)) for link in plan.links]
    draft.line = plan.line
    draft.risks = [(f"risk {risk.id}", risk) for risk in plan.risks]
    _add_demands(draft.flows, plan)
    return draft


def _add_demands(flows: Flows, plan: Plan) -> None:
    """One for each direction of an id, and one for whatever else a lightpath carries."""
    named: dict[tuple[str, str, str], list[Flow]] = defaultdict(list)
    loads = []
    for name, segments in wholes_of(plan).items():
        first = segments[0]
        ends = first.source, segments[-1].destination
        whole = Flow(f"lightpath {name}", *ends, 1, LIGHTPATHS, terms=_terms(segments))
        for i, circuit in enumerate(first.circuits):
            part = whole._replace(amount=first.circuit_gbps[i], unit=GBPS) if first.circuit_gbps else whole
            named[circuit, *ends].append(part)
        if first.circuit_gbps:
            loads.append(first.gbps or 0)
        if first.circuit_gbps or (plan.modes and first.gbps and not first.circuits):
            if rest := round((first.gbps or 0) - sum(first.circuit_gbps), 6):
                flows.add(whole._replace(amount=rest, unit=GBPS))
        elif not first.circuits:
            flows.add(whole)
    for (circuit, *_), parts in named.items():
        # A plan does not tell circuits from divided traffic. Equal parts are taken as circuits.
        amounts = [part.amount for part in parts]
        rate = amounts[0] if parts[0].unit == GBPS and len(set(amounts)) == 1 else None
        total = rate * len(parts) if rate else sum(amounts)
        flows.add(parts[0]._replace(id=circuit, amount=total, rate=rate))
    if loads and not plan.modes:
        flows.line_rate = max(loads)
        flows.notes.append(
            f"without --line-rate, a lightpath carries what the fullest does: {max(loads):g} Gb/s"
        )


def _terms(segments: list[Lightpath]) -> DraftTerms:
    """Each segment holds its own part of a pinned route."""
    terms = [segment.terms for segment in segments]
    route = terms[0].route[:1] + tuple(node for each in terms for node in each.route[1:])
    links = tuple(link for each in terms for link in each.links)
    return DraftTerms(terms[0].protection, route, links, terms[0].max_latency_ms)
