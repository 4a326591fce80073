"""The operational state of each lightpath: its light, traced through the latches that agents report. Pure."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from cfp_controller.control.network.intent import Intent, Latches
from cfp_controller.control.network.view import View
from cfp_controller.model.equipment import NodeNeeds
from cfp_controller.model.failure import Failure, failures_of
from cfp_controller.model.plan import Lightpath
from cfp_controller.model.table import Alarm, link_down, signal_lost
from cfp_controller.rpc.v1.controller_pb2 import LightpathStatus
from cfp_controller.rpc.values import NodeStatus
from cfp_controller.switching.tracer import Light


@dataclass(frozen=True)
class OperationalState:
    state: LightpathStatus.State.ValueType
    path: tuple[str, ...] = ()
    reason: str = ""
    circuits: tuple[str, ...] = ()
    """Those that share its fate, each once."""


def operational_states(intent: Intent, view: View) -> dict[str, OperationalState]:
    latched, tracer = latched_in(intent, view), intent.tracer
    switched, dead = tracer.switched(latched), dead_nodes(intent, view)
    trusted = {node: status for node, status in view.connected.items() if intent.is_held(status)}
    states, fixed = {}, _fixed_frequency(view)
    for lightpath in intent.plan.lightpaths:
        light = at_rest = tracer.at_rest[lightpath.id]
        if latched or view.down:
            light = tracer.follow(lightpath.id, switched, view.down)
        if dead and (ends := dead & {lightpath.source, lightpath.destination}):
            state = OperationalState(LightpathStatus.LOST, reason=f"node {min(ends)} is dead")
        else:
            state = _judge(lightpath, light, light == at_rest, trusted, dead)
        if state.state == LightpathStatus.PROTECTED and (node := _must_retune(light, at_rest, fixed)):
            state = replace(
                state, reason=f"it carries nothing until its transceiver at node {node} is retuned"
            )
        if lightpath.circuits:
            state = replace(state, circuits=lightpath.circuit_ids)
        states[lightpath.id] = state
    return states


def dead_nodes(intent: Intent, view: View) -> set[str]:
    """The nodes whose agent is unreachable, and whose links are down as far as any neighbour can tell."""
    seen = {node: intent.links_of(node) & view.ends.keys() for node in view.unreachable}
    return {node for node, links in seen.items() if links and links <= view.down}


def exposure(intent: Intent, view: View) -> Mapping[str, list[Failure]]:
    """For each lightpath that is delivered now, the next failures that would lose it.

    These are the plan's links and risk groups, and its nodes if it protects against their death.
    """
    passive = frozenset(view.unreachable.keys() & intent.tables.keys())
    latches = frozenset(latched_in(intent, view).items())
    return _exposure(intent, latches, view.down, passive, _fixed_frequency(view))


def _fixed_frequency(view: View) -> frozenset[str]:
    return frozenset(node for node, status in view.last_heard.items() if status.fixed_frequency)


def _must_retune(light: Light, at_rest: Light, fixed: frozenset[str]) -> str | None:
    """The end, among the `fixed` nodes, at which the light has another centre frequency than at rest."""
    if fixed and light.hops and at_rest.hops:
        first, last = light.hops[0], light.hops[-1]
        for node, hop, usual in (
            (first.source, first, at_rest.hops[0]),
            (last.target, last, at_rest.hops[-1]),
        ):
            if node in fixed and hop.port.centre != usual.port.centre:
                return node
    return None


def delivered(
    intent: Intent, latched: Latches, down: frozenset[str], among: Iterable[str] | None = None
) -> dict[str, Light]:
    """The light of each lightpath that arrives under these latches, with these links cut."""
    switched = intent.tracer.switched(latched)
    names = (lightpath.id for lightpath in intent.plan.lightpaths) if among is None else among
    lights = ((name, intent.tracer.follow(name, switched, down)) for name in names)
    return {name: light for name, light in lights if not light.fault(name)}


def delivered_in(intent: Intent, view: View) -> dict[str, Light]:
    return delivered(intent, latched_in(intent, view), view.down)


def joined(first: Latches, second: Latches) -> Latches:
    return {**first, **{node: alarms.union(first.get(node, ())) for node, alarms in second.items()}}


def latched_in(intent: Intent, view: View) -> Latches:
    return {node: s.latched for node, s in view.last_heard.items() if s.latched and node in intent.tables}


def _judge(
    lightpath: Lightpath, light: Light, working: bool, trusted: Mapping[str, NodeStatus], dead: set[str]
) -> OperationalState:
    fault, end = light.fault(lightpath.id), trusted.get(lightpath.destination)
    witnesses = (lightpath.destination, *(() if working else lightpath.route.nodes + light.nodes))
    if silent := [node for node in witnesses if node not in trusted and node not in dead]:
        doubt = f"agent {silent[0]} is unreachable or out of sync"
        if fault and end and end.active & {signal_lost(lightpath.id), link_down(lightpath.route.links[-1])}:
            reason = f"node {lightpath.destination} has lost its signal, and {doubt}"
            return OperationalState(LightpathStatus.LOST, reason=reason)
        return OperationalState(LightpathStatus.UNKNOWN, reason=doubt)
    if working and end and signal_lost(lightpath.id) in end.active:
        fault = f"node {lightpath.destination} sees no signal"
    if fault:
        return OperationalState(LightpathStatus.LOST, reason=fault)
    return OperationalState(LightpathStatus.WORKING if working else LightpathStatus.PROTECTED, light.nodes)


@lru_cache(maxsize=1)  # Every status and every scrape asks, and the answer seldom changes.
def _exposure(
    intent: Intent,
    latches: frozenset[tuple[str, frozenset[Alarm]]],
    down: frozenset[str],
    passive: frozenset[str],
    fixed: frozenset[str],
) -> Mapping[str, list[Failure]]:
    """The `passive` nodes go on forwarding, but do not switch. The `fixed` ones do not retune."""
    plan, tracer, latched = intent.plan, intent.tracer, dict(latches)
    lights = delivered(intent, latched, down)
    diverted = {name for name, light in lights.items() if light != tracer.at_rest[name]}
    ends = {lp.id: (lp.source, lp.destination) for lp in plan.lightpaths}
    # The plan is traced, so at rest one cut can lose only a lightpath that it calls unprotected.
    cuts_are_safe = not (latched or down or passive or any(lp.unprotected for lp in plan.lightpaths))
    cuts_are_safe &= not any(NodeNeeds(intent.tables[node]).retunes for node in fixed & intent.tables.keys())
    exposed: dict[str, list[Failure]] = defaultdict(list)
    for failure in failures_of(plan, {"risks", *plan.options.protect}):
        if down.issuperset(failure.links) or (cuts_are_safe and failure.kind == "links"):
            continue
        raised = {node: a for node, a in intent.latches_under(failure).items() if node not in passive}
        switched, cut = tracer.switched(joined(latched, raised)), down.union(failure.links)
        disturbed = diverted.union(*map(tracer.crossing, failure.links)) & lights.keys()
        after = ((name, tracer.follow(name, switched, cut)) for name in disturbed)
        lost = {n for n, light in after if light.fault(n) or _must_retune(light, tracer.at_rest[n], fixed)}
        if failure.kind != "links":  # As in `verify`, a backup that competes for a port does not count.
            lost |= lights.keys() & tracer.lost(failure, latched=latched, down=down)
        for name in lost:
            if failure.node not in ends[name]:
                exposed[name].append(failure)
    return dict(exposed)
