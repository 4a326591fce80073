"""The agents, links and lightpaths of a `Status`. Pure."""

from collections.abc import Collection, Iterator, Mapping

from cfp_controller.control.deploying.optimisation import plan_cost
from cfp_controller.control.network.intent import Intent
from cfp_controller.control.network.operational import exposure, operational_states
from cfp_controller.control.network.view import View
from cfp_controller.model.failure import Failure
from cfp_controller.model.text import some
from cfp_controller.rpc.v1.controller_pb2 import AgentStatus, LightpathStatus, LinkStatus, Status
from cfp_controller.rpc.values import NodeStatus


def network_status(
    view: View,
    intent: Intent,
    addresses: Mapping[str, str],
    reverts_in: Mapping[str, float],
    maintenance: Collection[str],
    *,
    with_exposure: bool = True,
) -> Status:
    status = Status(
        agents=[_agent(view, intent, node, address) for node, address in addresses.items()],
        links=_links(view, intent, reverts_in, maintenance),
        lightpaths=_lightpaths(view, intent, exposure(intent, view) if with_exposure else {}),
        cost=plan_cost(intent.plan.cost),
    )
    in_service = {link.id for link in status.links if link.state in (LinkStatus.UP, LinkStatus.REPAIRED)}
    if kept_off := sorted(in_service.intersection(intent.plan.without)):
        status.kept_off.extend(kept_off)
        status.advice.append(kept_off_advice(kept_off))
    status.ok = (
        not kept_off
        and all(agent.in_sync and not agent.problem and not agent.latched for agent in status.agents)
        and all(link.state in (LinkStatus.UP, LinkStatus.UNKNOWN) for link in status.links)
        and all(lightpath.state == LightpathStatus.WORKING for lightpath in status.lightpaths)
    )
    return status


def kept_off_advice(links: Collection[str]) -> str:
    return f"the plan still keeps off link {some(links)}, which is in service again: run `cfp reprotect`"


def _agent(view: View, intent: Intent, node: str, address: str) -> AgentStatus:
    connected, last = node in view.connected, view.last_heard.get(node, NodeStatus(node=node))
    return AgentStatus(
        node=node,
        address=address,
        connected=connected,
        in_sync=connected and intent.is_held(last),
        fingerprint=last.fingerprint,
        active=sorted(map(str, last.active)),
        latched=sorted(map(str, last.latched)),
        problem=last.fault if connected else view.unreachable[node] or "connecting",
        warnings=last.warnings,
    )


def _links(
    view: View, intent: Intent, reverts_in: Mapping[str, float], maintenance: Collection[str]
) -> Iterator[LinkStatus]:
    for link in dict.fromkeys([*(link.id for link in intent.plan.links), *sorted(view.ends)]):
        if link in view.down:
            yield LinkStatus(id=link, state=LinkStatus.DOWN, maintenance=link in maintenance)
        elif link in maintenance:
            yield LinkStatus(id=link, state=LinkStatus.MAINTENANCE, maintenance=True)
        elif link in view.switched:
            yield LinkStatus(id=link, state=LinkStatus.REPAIRED, revert_in_s=reverts_in.get(link))
        else:
            yield LinkStatus(id=link, state=LinkStatus.UP if link in view.ends else LinkStatus.UNKNOWN)


def _lightpaths(
    view: View, intent: Intent, exposed: Mapping[str, list[Failure]]
) -> Iterator[LightpathStatus]:
    states = operational_states(intent, view)
    promised = {"links", *intent.plan.options.protect}
    for lp in intent.plan.lightpaths:
        status = LightpathStatus(
            id=lp.id,
            source=lp.source,
            destination=lp.destination,
            protection=lp.terms.protection,
            mode=lp.mode or "",
            displaced=lp.displaced,
            **vars(states[lp.id]),
        )
        if lp.id in exposed and status.state != LightpathStatus.LOST:
            by_kind = {
                "links": status.exposed_to,
                "risks": status.exposed_to_risks,
                "nodes": status.exposed_to_nodes,
            }
            for failure in exposed[lp.id]:
                by_kind[failure.kind].append(failure.name)
            status.exposed = lp.terms.protection != "none" and any(by_kind[kind] for kind in promised)
        yield status
