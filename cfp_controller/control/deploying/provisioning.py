"""Changes to the plan in force that the controller has planned itself. One operation at a time."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from cfp_controller.control.deploying.deployment import Deployer, DeployOptions
from cfp_controller.control.deploying.planner_process import Amendment, PlannerProcess
from cfp_controller.control.network.desired import DesiredState
from cfp_controller.formats.plan_file import parse_plan, plan_digest
from cfp_controller.model.errors import CfpError, OutOfTimeError
from cfp_controller.model.plan import Plan
from cfp_controller.model.text import some
from cfp_controller.rpc.v1.controller_pb2 import DeployResponse, Difference, Event
from cfp_controller.switching.channels import assign_channels


class Provisioner:
    def __init__(self, desired: DesiredState, deployer: Deployer, planner: PlannerProcess) -> None:
        self._desired, self._deployer, self._planner = desired, deployer, planner

    def add(
        self, source: str, destination: str, name: str | None, two_way: bool, options: DeployOptions
    ) -> DeployResponse:
        change = self._plan(
            add={"source": source, "destination": destination, "id": name, "two_way": two_way}
        )
        if not change.added:
            answer, wanted = self._unchanged(), (name, f"{name}-reverse" if two_way else name)
            plan = self._desired.intent.plan
            answer.lightpaths.extend(lp.id for lp in plan.lightpaths if (lp.segment_of or lp.id) in wanted)
            return answer
        detail = f"lightpath add {some(change.added)}: {source} {'<>' if two_way else '>'} {destination}"
        answer = self._deploy(change, replace(options, detail=detail, may_touch=()))
        answer.lightpaths.extend(change.added)
        answer.unprotected.extend(name for name in change.unprotected if name in change.added)
        self._tell(Event.LIGHTPATH_ADDED, change.added, answer)
        return answer

    def remove(self, names: Sequence[str], options: DeployOptions) -> DeployResponse:
        change = self._plan(remove=names[0])
        for name in names[1:]:
            further = self._planner.amend({"plan": change.plan, "remove": name})
            change = further._replace(removed=change.removed + further.removed)
        detail = f"lightpath remove {some(change.removed)}"
        # After several steps the plan's base is the last but one, which was never in force.
        options = replace(options, detail=detail, may_touch=change.removed, check_base=len(names) == 1)
        answer = self._deploy(change, options)
        answer.lightpaths.extend(change.removed)
        self._tell(Event.LIGHTPATH_REMOVED, change.removed, answer)
        return answer

    def reprotect(self, options: DeployOptions) -> DeployResponse:
        self._desired.fleet.refresh()
        self._desired.require_plan()
        view, intent = self._desired.fleet.view, self._desired.intent
        unseen = (link for link in intent.links - view.ends.keys() if self._is_out(link))
        without = sorted((view.down | self._desired.maintenance).union(unseen) & intent.links)
        if waiting := sorted(view.switched.difference(without, intent.plan.without)):
            raise CfpError(
                f"link {some(waiting)} is repaired, and its traffic still on protection: revert first"
            )
        try:
            change = self._plan(without=without)
        except OutOfTimeError as error:
            advice = "Plan offline, with `cfp pull` and `cfp plan --keep --without`, and deploy with --force"
            raise OutOfTimeError(f"{error}. {advice}") from None
        plan = _plan_of(change)
        if plan_digest(plan) == plan_digest(intent.plan) and set(without) == set(intent.plan.without):
            answer = self._unchanged()
        else:
            detail = f"reprotect without {some(without)}" if without else "reprotect with every link"
            crossing = {name for link in without for name in intent.tracer.crossing(link)}
            options = replace(options, detail=detail, force=True, may_touch=crossing.union(change.moved))
            answer = self._deployer.deploy(plan, options)
            self._tell(Event.REPROTECTED, [str(answer.deployment.id)], answer)
        answer.MergeFrom(DeployResponse(moved=change.moved, unprotected=change.unprotected, without=without))
        return answer

    def _is_out(self, link: str) -> bool:
        """Whether a link that no agent sees is better left out: it may join two dead nodes."""
        unreachable, intent = self._desired.fleet.view.unreachable, self._desired.intent
        return link in intent.plan.without or any(link in intent.links_of(node) for node in unreachable)

    def _plan(self, **change: Any) -> Amendment:
        self._desired.require_plan()
        return self._planner.amend({"plan": self._desired.in_force.plan.text, **change})

    def _deploy(self, change: Amendment, options: DeployOptions) -> DeployResponse:
        return self._deployer.deploy(_plan_of(change), options)

    def _unchanged(self) -> DeployResponse:
        difference = Difference(untouched=len(self._desired.intent.plan.lightpaths))
        return DeployResponse(
            deployment=self._desired.store.committed(), difference=difference, unchanged=True
        )

    def _tell(self, kind: Event.Kind.ValueType, subjects: Collection[str], answer: DeployResponse) -> None:
        if answer.HasField("deployment"):
            detail = answer.deployment.detail
            self._desired.store.record(*(Event(kind=kind, subject=s, detail=detail) for s in subjects))


def _plan_of(change: Amendment) -> Plan:
    return assign_channels(parse_plan(change.plan))
