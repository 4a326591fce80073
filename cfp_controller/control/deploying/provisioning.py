"""The operator's changes to the plan in force. Each keeps the orders' marks. One operation at a time."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from cfp_controller.control.deploying import admission, orders
from cfp_controller.control.deploying.deployment import Deployer, DeployOptions
from cfp_controller.control.deploying.orders import OrderBook, orders_of
from cfp_controller.control.deploying.planner_process import Amendment, PlannerProcess
from cfp_controller.control.network.desired import DesiredState
from cfp_controller.formats.plan_file import parse_plan, plan_digest
from cfp_controller.model.errors import CfpError, InputError, OutOfTimeError
from cfp_controller.model.plan import REVERSE_SUFFIX, Lightpath, Plan, wholes_of
from cfp_controller.model.text import some, with_circuits
from cfp_controller.rpc.v1.controller_pb2 import DeployResponse, Difference, Event
from cfp_controller.switching.channels import assign_channels


class Provisioner:
    def __init__(self, desired: DesiredState, deployer: Deployer, planner: PlannerProcess) -> None:
        self._desired, self._deployer, self._planner = desired, deployer, planner

    def deploy(self, plan: Plan, options: DeployOptions) -> DeployResponse:
        def check() -> None:
            admission.check_base(plan, self._desired.intent.plan, self._desired.store)

        return self._replace(plan, plan.options.drop, replace(options, check=check))

    def rollback(self, number: int, options: DeployOptions) -> DeployResponse:
        store, in_force = self._desired.store, self._desired.in_force
        if not options.force:
            self._desired.require_current()
        if not (earlier := store.committed(number=number, other_than="" if number else in_force.plan.digest)):
            if number:
                raise InputError(f"the history has no committed deployment {number}")
            raise CfpError("there is no earlier plan to go back to")
        latest, previous = store.deployment(in_force.number), store.committed(before=in_force.number)
        # Going back one step from an addition asks for the removal of what that added.
        undoes_addition = (
            latest and previous and orders.is_addition(latest) and previous.plan_digest == earlier.plan_digest
        )
        dropped = wholes_of(in_force.intent.plan) if undoes_addition else ()
        options = replace(options, detail=f"rollback to deployment {earlier.id}")
        return self._replace(parse_plan(store.plan_text(earlier)), dropped, options)

    def add(
        self,
        source: str,
        destination: str,
        name: str | None,
        two_way: bool,
        gbps: float | None,
        options: DeployOptions,
    ) -> DeployResponse:
        order = {"source": source, "destination": destination, "id": name, "two_way": two_way, "gbps": gbps}
        change = self._plan(add=order)
        if not change.added:
            answer, wanted = self.unchanged(), (name, f"{name}{REVERSE_SUFFIX}" if two_way else name)
            plan = self._desired.intent.plan
            _name_in(answer, [lp for lp in plan.lightpaths if (lp.segment_of or lp.id) in wanted])
            return answer
        detail = orders.addition_detail(change.added, source, destination, two_way)
        plan = _plan_of(change)
        answer = self._deploy_plan(plan, change.added, replace(options, detail=detail, may_touch=()))
        _name_in(answer, [lp for lp in plan.lightpaths if lp.id in change.added])
        answer.unprotected.extend(name for name in change.unprotected if name in change.added)
        self.tell(Event.LIGHTPATH_ADDED, change.added, answer)
        return answer

    def remove(self, names: Sequence[str], two_way: bool, options: DeployOptions) -> DeployResponse:
        book, plan = OrderBook(self._desired.store), self._desired.intent.plan
        others = {name: book.other_direction(plan, name) for name in names}
        staying = {other: name for name, other in others.items() if other and other not in names}
        if two_way:
            warnings = [f"{name} has no other direction to remove" for name in names if not others[name]]
            names = [*names, *staying]
        else:
            warnings = [
                f"{other}, the other direction of {name}, stays. `cfp lightpath remove {other}` removes it, "
                "and --two-way removes both at once"
                for other, name in staying.items()
            ]
        change = self._plan(remove=names[0])
        for name in names[1:]:
            further = self._planner.amend({"plan": change.plan, "remove": name})
            change = further._replace(removed=change.removed + further.removed)
        detail = f"lightpath remove {some(change.removed)}"
        answer = self.deploy_change(change, replace(options, detail=detail, may_touch=change.removed))
        answer.warnings.extend(warnings)
        answer.lightpaths.extend(change.removed)
        self.tell(Event.LIGHTPATH_REMOVED, change.removed, answer, plan)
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
            answer = self.unchanged()
        else:
            detail = f"reprotect without {some(without)}" if without else "reprotect with every link"
            crossing = {name for link in without for name in intent.tracer.crossing(link)}
            options = replace(options, detail=detail, force=True, may_touch=crossing.union(change.moved))
            answer = self._deploy_plan(plan, change.added, options)
            self.tell(Event.REPROTECTED, [str(answer.deployment.id)], answer)
        answer.MergeFrom(DeployResponse(moved=change.moved, unprotected=change.unprotected, without=without))
        answer.warnings.extend(
            f"{with_circuits(lp.id, lp.circuits)} is off its pinned route {' > '.join(lp.terms.route)}"
            for lp in plan.lightpaths
            if lp.displaced
        )
        return answer

    def deploy_change(self, change: Amendment, options: DeployOptions) -> DeployResponse:
        """Deploy what the planner has made of the plan in force."""
        return self._deploy_plan(_plan_of(change), change.added, options)

    def _deploy_plan(self, plan: Plan, added: Collection[str], options: DeployOptions) -> DeployResponse:
        book = OrderBook(self._desired.store)
        plan = replace(plan, options=replace(plan.options, drop=()))  # That was asked of an earlier change.
        known = orders_of(book.marked(self._desired.intent.plan))
        return self._deployer.deploy(book.marked(plan, known, added), options)

    def unchanged(self) -> DeployResponse:
        difference = Difference(untouched=len(self._desired.intent.plan.lightpaths))
        return DeployResponse(
            deployment=self._desired.store.committed(), difference=difference, unchanged=True
        )

    def tell(
        self,
        kind: Event.Kind.ValueType,
        subjects: Collection[str],
        answer: DeployResponse,
        plan: Plan | None = None,
    ) -> None:
        """`plan` has the circuits of the subjects."""
        if answer.HasField("deployment"):
            circuits = {lp.id: lp.circuit_ids for lp in plan.lightpaths} if plan else {}
            detail = answer.deployment.detail
            self._desired.store.record(
                *(Event(kind=kind, subject=s, detail=detail, circuits=circuits.get(s)) for s in subjects)
            )

    def _is_out(self, link: str) -> bool:
        """Whether a link that no agent sees is better left out: it may join two dead nodes."""
        unreachable, intent = self._desired.fleet.view.unreachable, self._desired.intent
        return link in intent.plan.without or any(link in intent.links_of(node) for node in unreachable)

    def _plan(self, **change: Any) -> Amendment:
        self._desired.require_plan()
        return self._planner.amend({"plan": self._desired.in_force.plan.text, **change})

    def _replace(self, plan: Plan, dropped: Collection[str], options: DeployOptions) -> DeployResponse:
        """Deploy a plan that was not made from the one in force, and so may differ from it in its orders."""
        book = OrderBook(self._desired.store)
        in_force = book.marked(self._desired.intent.plan)
        plan = book.marked(plan, orders_of(in_force))
        gone, back = orders.missing_orders(in_force, plan), orders.missing_orders(plan, in_force)
        unasked = [name for name in gone if name not in dropped]

        def check() -> None:
            orders.check_orders(unasked, back)
            options.check()

        answer = self._deployer.deploy(plan, replace(options, check=check))
        if unasked:
            answer.warnings.append(f"this removes the ordered lightpath {some(unasked, most=100)}")
        self.tell(Event.LIGHTPATH_REMOVED, gone, answer)
        self.tell(Event.LIGHTPATH_ADDED, back, answer)
        return answer


def _name_in(answer: DeployResponse, lightpaths: Sequence[Lightpath]) -> None:
    answer.lightpaths.extend(lightpath.id for lightpath in lightpaths)
    answer.modes.extend(lightpath.mode for lightpath in lightpaths if lightpath.mode)


def _plan_of(change: Amendment) -> Plan:
    return assign_channels(parse_plan(change.plan))
