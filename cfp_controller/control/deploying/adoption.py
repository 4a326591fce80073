"""Take what the agents hold as the plan in force. No cross-connect changes."""

from cfp_controller.control.deploying.admission import ends_of
from cfp_controller.control.deploying.deployment import Deployer
from cfp_controller.control.network.desired import DesiredState, Revision
from cfp_controller.control.network.fleet import require
from cfp_controller.control.network.records import recorded_revision
from cfp_controller.model.errors import CfpError
from cfp_controller.model.text import some
from cfp_controller.rpc.v1.controller_pb2 import Deployment, DeployResponse, Difference, Event
from cfp_controller.rpc.values import NodeStatus
from cfp_controller.switching.verification import require_safe

_OWN_PLANS_TRIED = 20


def adopt(desired: DesiredState, deployer: Deployer, *, force: bool, user: str) -> DeployResponse:
    fleet, store, before = desired.fleet, desired.store, desired.in_force
    fleet.refresh()
    statuses = [status for status in fleet.view.connected.values() if status.fingerprint]
    if not statuses:
        raise CfpError("no agent that answers holds a table, so there is nothing to adopt")
    rival = fleet.fenced_by
    if rival and rival.id > fleet.election.id and before.number and not force:
        raise CfpError(
            f"the agents obey a controller with the higher election id {rival.id}. "
            "Make sure that it is stopped, and use --force"
        )
    found = recorded_revision(fleet, force=force) or _from_history(desired, statuses)
    intent = found.intent
    require_safe(intent.plan, intent.tables, intent.tracer)
    if missing := sorted(intent.busy_nodes - fleet.clients.keys()):
        raise CfpError(f"the configuration has no agent for node {some(missing)}")
    differing = sorted(status.node for status in statuses if not intent.is_held(status))
    if (unexplained := [n for n in differing if not fleet.view.last_heard[n].record.number]) and not force:
        raise CfpError(
            f"agent {some(unexplained)} holds a table of some other plan than deployment {found.number}. "
            "Deploy the plan that is really in force, or use --force to replace that table"
        )
    if rival:
        _take_over(desired)
    if not (rival or desired.behind() or found.plan.digest != before.plan.digest):
        return DeployResponse(deployment=store.committed(), unchanged=True)

    deployer.abandon_pending()
    detail = f"adopted from the agents' deployment {found.number}"
    above = max(found.number - 1, desired.highest_number - 1)
    deployment = store.begin(intent.plan, found.plan, user, detail, above=above, phase=Deployment.COMMITTED)
    desired.expect_drift([*differing, *fleet.view.unreachable])
    store.remember(baseline=deployment.id)
    desired.in_force = Revision(intent, deployment.id, found.plan)
    store.record(Event(kind=Event.PLAN_ADOPTED, subject=str(deployment.id), detail=detail))
    deployer.end(deployment, Deployment.COMMITTED)
    old, new = ends_of(before.intent.plan).items(), ends_of(intent.plan).items()
    difference = Difference(
        added=sorted(name for name, _ in new - old),
        removed=sorted(name for name, _ in old - new),
        untouched=len(old & new),
    )
    warnings = [f"agent {node} holds another table, and now gets this plan's" for node in differing]
    if absent := sorted(fleet.view.unreachable):
        warnings.append(f"agent {some(absent)} does not answer, so what it holds is not known")
    return DeployResponse(deployment=deployment, difference=difference, warnings=warnings)


def _from_history(desired: DesiredState, statuses: list[NodeStatus]) -> Revision:
    """Agents of release 0.1 keep only tables, which may be those of a plan that we have."""
    committed = (d for d in desired.store.history(_OWN_PLANS_TRIED) if d.phase == Deployment.COMMITTED)
    for revision in map(desired.stored, committed):
        if all(map(revision.intent.is_held, statuses)):
            return revision
    raise CfpError(
        "the agents keep no copy of their plan, since they or their last controller are of an older release. "
        "`cfp deploy` the plan that they hold, which touches no cross-connect"
    )


def _take_over(desired: DesiredState) -> None:
    """A higher election id fences the other controller, should it still run."""
    fleet = desired.fleet
    number = 1 + max(status.election.id for status in fleet.view.last_heard.values())
    desired.store.remember(election_id=number, durable=True)
    fleet.election = fleet.election._replace(id=number)
    require(fleet.each(fleet.view.connected, lambda agent: agent.claim(fleet.election)))
