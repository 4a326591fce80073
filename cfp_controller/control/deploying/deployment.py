"""Deploy a plan to every agent or to none, with a journal from which to finish or undo after a crash.

The journal has to be on disk before the first device is touched. From then on a deployment never waits for
the disk: it finishes or is undone regardless, and the journal catches up when there is room.
"""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass

from cfp_controller.control.deploying import admission
from cfp_controller.control.deploying.rollout import Rollout
from cfp_controller.control.network.desired import DesiredState, Revision
from cfp_controller.control.network.fleet import require
from cfp_controller.control.network.intent import NO_PLAN, Intent
from cfp_controller.control.network.operational import delivered
from cfp_controller.control.network.records import recorded_revision
from cfp_controller.control.stored.store import PlanText
from cfp_controller.formats.plan_file import format_plan
from cfp_controller.model.equipment import retuned
from cfp_controller.model.errors import CfpError
from cfp_controller.model.plan import Plan
from cfp_controller.model.text import some
from cfp_controller.rpc.v1.controller_pb2 import Deployment, DeployResponse, Difference, Event
from cfp_controller.switching.verification import require_safe

LIGHTING_S = 3.0
"""How long a deployment waits for its new lightpaths' signals, in order to name those that stay dark."""

_EVENTS = {
    Deployment.COMMITTED: Event.DEPLOYMENT_COMMITTED,
    Deployment.REFUSED: Event.DEPLOYMENT_REFUSED,
    Deployment.UNDONE: Event.DEPLOYMENT_UNDONE,
}


@dataclass(frozen=True, kw_only=True)
class DeployOptions:
    """How a plan is to be deployed, and for whom."""

    user: str
    detail: str = ""
    dry_run: bool = False
    force: bool = False
    check: Callable[[], None] = lambda: None
    """Raises if it would undo later work in the plan in force. Not called with `force`."""
    may_touch: Collection[str] | None = None
    """If given, it is refused unless all that it hits or removes is among these lightpaths."""
    bridge: bool = False
    """Whether lightpaths that move make before they break, where there is room."""


class Deployer:
    """The one that changes the plan in force. One operation at a time."""

    def __init__(self, desired: DesiredState) -> None:
        self._desired, self._fleet, self._store = desired, desired.fleet, desired.store

    def deploy(self, plan: Plan, options: DeployOptions) -> DeployResponse:
        """A dry run goes up to and including the staging, which changes nothing."""
        target = Intent.of(plan, self._fleet.clients)
        superseding = self._check_current(target, options.force)
        if options.dry_run:
            rollout, difference = self._prepare(Revision(target), options, superseding)
            return DeployResponse(difference=difference, warnings=self._warnings(rollout))
        revision, deployment = self._begin(target, options)
        previous = self._desired.in_force
        try:
            rollout, difference = self._prepare(revision, options, superseding)
            if superseding or previous.intent.plan is NO_PLAN:
                previous = self._found(rollout)
            if self._desired.intent.plan is NO_PLAN:
                self._store.keep_found_tables(rollout.transition.old)
            self._store.advance(deployment, Deployment.CLEARING, durable=True)
        except CfpError as error:
            self.end(deployment, Deployment.REFUSED, str(error))
            raise CfpError(f"deployment {deployment.id} is refused, and nothing changed: {error}") from None
        if self._desired.intent.plan is NO_PLAN:
            self._desired.in_force = Revision(Intent(NO_PLAN, rollout.transition.old))
        try:
            self._commit(deployment, rollout)
        except CfpError as error:
            self._undo(deployment, target, previous, str(error))
            raise CfpError(f"deployment {deployment.id} is undone: {deployment.detail}") from None
        self._fleet.wait_for(lambda view: not any(s.awaited for s in view.connected.values()), LIGHTING_S)
        dark = sorted(lp for status in self._fleet.view.connected.values() for lp in status.awaited)
        return DeployResponse(
            deployment=deployment, difference=difference, dark=dark, warnings=self._warnings(rollout)
        )

    def recover(self) -> None:
        """Finish the deployment that the journal shows as under way, or else undo it.

        Traffic may be dark meanwhile, so it waits for no agent that is down.
        """
        if (deployment := self._store.pending()) is None:
            return
        self._fleet.await_first_contact()
        if self._desired.behind():
            return
        if deployment.phase == Deployment.STAGING:
            self.end(deployment, Deployment.UNDONE, "the controller stopped while staging it")
            return
        target, previous, why = self._desired.stored(deployment), self._desired.in_force, deployment.detail
        if deployment.phase != Deployment.UNDOING:
            view, needed = self._fleet.view, self._needed(target.intent, force=True)
            absent = sorted(needed & view.unreachable.keys())
            try:
                require({node: view.unreachable[node] or f"agent {node} does not answer" for node in absent})
                rollout = Rollout(self._desired, target, previous.intent, view.connected)
                require(rollout.stage())
                self._commit(deployment, rollout)
                return
            except CfpError as error:
                why = f"the controller stopped while committing it, and then: {error}"
        self._undo(deployment, target.intent, previous, why)

    def end(self, deployment: Deployment, phase: Deployment.Phase.ValueType, detail: str = "") -> None:
        self._store.advance(deployment, phase, detail)
        self._store.record(Event(kind=_EVENTS[phase], subject=str(deployment.id), detail=deployment.detail))

    def abandon_pending(self) -> None:
        """End a deployment that an old copy of the database shows as under way."""
        if deployment := self._store.pending():
            self.end(deployment, Deployment.UNDONE, "the agents have gone on to a later deployment")

    def _check_current(self, target: Intent, force: bool) -> bool:
        """Whether the plan would supersede work that our database does not know, where that is allowed."""
        if self._fleet.view.connecting:
            self._fleet.refresh()
        if self._fleet.fenced_by or not self._desired.behind():  # A fenced one is refused by the agents.
            return False
        is_theirs = all(map(target.is_held, self._fleet.view.connected.values()))
        if not (force or is_theirs or self._desired.intent.plan is NO_PLAN):
            self._desired.require_current()
        return True

    def _begin(self, target: Intent, options: DeployOptions) -> tuple[Revision, Deployment]:
        self.abandon_pending()
        text, above = PlanText.of(format_plan(target.plan)), self._desired.highest_number
        try:
            deployment = self._store.begin(target.plan, text, options.user, options.detail, above=above)
        except CfpError as error:
            self._store.record(Event(kind=Event.DEPLOYMENT_REFUSED, detail=str(error)))
            raise CfpError(f"the deployment is refused, and nothing changed: {error}") from None
        return Revision(target, deployment.id, text), deployment

    def _prepare(
        self, revision: Revision, options: DeployOptions, superseding: bool
    ) -> tuple[Rollout, Difference]:
        target, current = revision.intent, self._desired.intent
        require_safe(target.plan, target.tables, target.tracer)
        if missing := sorted(target.busy_nodes - self._fleet.clients.keys()):
            raise CfpError(f"the configuration has no agent for node {some(missing)}")
        if not (options.force or superseding or current.plan is NO_PLAN):
            options.check()
        needed = self._needed(target, force=options.force)
        require(self._fleet.refresh(needed))
        view = self._fleet.view
        if not (superseding or self._fleet.fenced_by or current.plan is NO_PLAN):
            self._desired.require_current()  # An agent that we have just waited for may know better.
        if not options.force and (why := admission.unrest(view, current, target, self._desired.maintenance)):
            raise CfpError(f"{why}, or use --force")
        admission.check_equipment(view, target)
        # A bridge sends on two frequencies at once.
        fixed = target.plan.options.no_retuning
        rollout = self._staged(revision, needed | view.connected.keys(), bridge=options.bridge and not fixed)
        if fixed and (names := retuned(current.plan, target.plan)):
            rollout.warnings.append(
                f"{some(names, most=100)} change frequency, so their transceivers must be retuned"
            )
        before, unknown = admission.ends_of(current.plan), superseding or current.plan is NO_PLAN
        if unknown:
            idle = {lightpath.id for lightpath in target.plan.idle_lightpaths}
            lights = rollout.transition.lights_before.items()
            before = {
                n: light.nodes[:1] + light.nodes[-1:] for n, light in lights if light.hops and n not in idle
            }
        difference = rollout.transition.difference(
            before, admission.ends_of(target.plan), view.switched, view.down
        )
        difference.untouched += len(unbroken := rollout.unbroken.intersection(difference.hit))
        difference.hit[:] = [name for name in difference.hit if name not in unbroken]
        if unknown and difference.removed and not options.force:
            raise CfpError(
                f"it would drop {some(difference.removed)}, which the agents carry and this controller does "
                "not know. Run `cfp adopt` first, or use --force"
            )
        touched = {*difference.hit, *difference.removed}
        if options.may_touch is not None and (others := touched.difference(options.may_touch)):
            raise CfpError(f"it would interrupt {some(sorted(others))}")
        return rollout, difference

    def _staged(self, revision: Revision, nodes: Collection[str], *, bridge: bool) -> Rollout:
        """A device that cannot bridge refuses those steps, and then all break before they make."""
        rollout = Rollout(self._desired, revision, self._desired.intent, nodes, bridge=bridge)
        if (failures := rollout.stage()) and rollout.unbroken:
            rollout = self._staged(revision, nodes, bridge=False)
            rollout.warnings.append(
                f"moved lightpaths break before they make: {next(iter(failures.values()))}"
            )
        require(rollout.failures)
        return rollout

    def _found(self, rollout: Rollout) -> Revision:
        """What an undo has to put back where the agents hold other work than ours, with its record."""
        with suppress(CfpError):
            theirs = recorded_revision(self._fleet)
            if theirs and all(map(theirs.intent.is_held, self._fleet.view.connected.values())):
                return theirs
        return Revision(Intent(NO_PLAN, rollout.transition.old))

    def _needed(self, target: Intent, *, force: bool) -> set[str]:
        return admission.needed_agents(self._desired.intent, target, force=force) & self._fleet.clients.keys()

    def _commit(self, deployment: Deployment, rollout: Rollout) -> None:
        heard = self._fleet.view.last_heard
        unrecorded = (node for node in rollout.nodes if "record" not in heard[node].features)
        supersedes = any(self._desired.is_foreign(status.record) for status in heard.values())
        self._desired.expect_drift({*unrecorded, *(self._fleet.clients.keys() - rollout.nodes)})
        require(rollout.disarm())
        require(rollout.clear())
        self._store.advance(deployment, Deployment.COMMITTING)
        require(rollout.make())
        if supersedes:
            self._store.remember(baseline=deployment.id)
        self._desired.in_force = rollout.target
        self.end(deployment, Deployment.COMMITTED)
        self._desired.forget_settled()

    def _undo(self, deployment: Deployment, failed: Intent, previous: Revision, why: str) -> None:
        """Go back on every agent that answers. The others are reconciled when they return."""
        self._store.advance(deployment, Deployment.UNDOING, why)
        self._fleet.each(self._fleet.view.connected, lambda agent: agent.status(patient=False))
        nodes = previous.intent.tables.keys() & self._fleet.view.connected.keys()
        rollout = Rollout(self._desired, previous, failed, nodes)
        for step in (rollout.stage, rollout.disarm, rollout.clear, rollout.make):
            step()
        if left := sorted(self._needed(failed, force=False) - rollout.done):
            self._desired.expect_drift(left)
            why += f". Still to be put back, once it answers: {', '.join(left)}"
        if self._desired.in_force.number not in (0, previous.number):  # They are back on later work.
            self._store.remember(unsettled=())
        self.end(deployment, Deployment.UNDONE, why)
        self._desired.forget_settled()

    def _warnings(self, rollout: Rollout) -> list[str]:
        warnings = sorted(rollout.warnings)
        busy = rollout.target.intent.busy_nodes | set(self._store.settings.unsettled)
        if absent := sorted(busy & self._fleet.clients.keys() - set(rollout.nodes)):
            warnings.append(f"agent {some(absent)} does not answer, and gets its table when it returns")
        view, target = self._fleet.view, rollout.target.intent
        if view.switched:
            lit = delivered(target, target.latches(view.switched), view.down)
            if lost := [lightpath.id for lightpath in target.plan.lightpaths if lightpath.id not in lit]:
                warnings.append(f"as the links stand, this plan does not deliver {some(lost)}")
        if fault := self._store.database.fault:
            warnings.append(f"the history is kept in memory until it can be saved: {fault}")
        return warnings
