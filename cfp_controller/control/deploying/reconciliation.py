"""Reconcile each agent with the desired state, outside deployments."""

from cfp_controller.control.network.desired import DesiredState
from cfp_controller.control.network.fleet import require
from cfp_controller.control.network.intent import Latches
from cfp_controller.model.table import link_down
from cfp_controller.rpc.agent_client import AgentClient
from cfp_controller.rpc.v1.controller_pb2 import Event
from cfp_controller.rpc.values import NodeStatus


def reconcile(desired: DesiredState) -> None:
    """Give drifted agents their tables, with the latches of the protection switches in force."""
    fleet = desired.fleet
    if not _may_write(desired):
        return
    desired.forget_settled()
    _reconcile_maintenance(desired)
    if not any(_to_correct(desired)):
        return
    fleet.refresh()
    if not _may_write(desired):
        return
    drifted, unrecorded = _to_correct(desired)
    in_force, latches = desired.in_force, desired.intent.latches(fleet.view.switched)
    found = {node: fleet.view.last_heard[node].fingerprint[:12] or "none" for node in drifted}

    def correct(agent: AgentClient) -> NodeStatus:
        agent.stage(fleet.election, in_force.intent.tables[agent.node])
        return desired.commit(agent, in_force, latches[agent.node] if agent.node in drifted else ())

    failures = fleet.each([*drifted, *unrecorded], correct)
    corrected = (node for node in drifted if node not in failures)
    desired.store.record(
        *(Event(kind=Event.DRIFT_MENDED, subject=n, detail=f"its table was {found[n]}") for n in corrected)
    )
    require(failures)


def _may_write(desired: DesiredState) -> bool:
    """An agent that has lost its table says nothing of how old ours is, so we need the word of another."""
    view = desired.fleet.view
    confirmed = any(status.fingerprint for status in view.connected.values()) or not view.unreachable
    return confirmed and not (view.connecting or desired.fleet.fenced_by or desired.behind())


def _to_correct(desired: DesiredState) -> tuple[list[str], list[str]]:
    """The agents that have drifted, and those that only lack the record, as after an upgrade."""
    view, intent, in_force = desired.fleet.view, desired.intent, desired.in_force
    maintenance = desired.maintenance & view.switched
    switched, kept_off = intent.latches(view.switched), intent.latches(maintenance)
    drifted, unrecorded = [], []
    for node, status in view.connected.items():
        if not intent.is_held(status) or _is_stuck(status, switched) or kept_off[node] - status.latched:
            drifted.append(node)
        elif in_force.number and "record" in status.features:
            out_of_service = maintenance.intersection(status.link_failures)
            if (
                status.record.plan_digest != in_force.plan.digest
                or out_of_service - status.record.maintenance
            ):
                unrecorded.append(node)
    return drifted, unrecorded


def _is_stuck(status: NodeStatus, latches: Latches) -> bool:
    """Whether a cut keeps a new lightpath from ever being lit, and so from being switched."""
    return any(a.kind == "signal_lost" and a.subject in status.awaited for a in latches[status.node])


def _reconcile_maintenance(desired: DesiredState) -> None:
    """The ends of a link know best: a copy of the database may lack a maintenance, or keep an ended one."""
    view, links = desired.fleet.view, set(desired.maintenance)
    for link in sorted(links):
        ends = view.ends.get(link, [])
        if len(ends) == 2 and all(_is_in_service(end, link) for end in ends):
            links.remove(link)
            detail = "its ends have it in service"
            desired.store.record(Event(kind=Event.MAINTENANCE_ENDED, subject=link, detail=detail))
    desired.store.remember(maintenance=tuple(sorted(links)))


def _is_in_service(end: NodeStatus, link: str) -> bool:
    return bool(end.fingerprint) and link_down(link) not in end.latched and link not in end.record.maintenance
