"""Win back the capacity that many small changes have cost.

Planning takes long, so it runs outside the controller's turns, in a process of its own: neither reverts nor
orders wait for it. Its plan is deployed only if the one that it started from is still in force.
"""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, closing
from dataclasses import replace

from cfp_controller.control.deploying.admission import unrest
from cfp_controller.control.deploying.deployment import DeployOptions
from cfp_controller.control.deploying.planner_process import Amendment, PlannerProcess
from cfp_controller.control.deploying.provisioning import Provisioner
from cfp_controller.control.network.desired import DesiredState, Revision
from cfp_controller.formats.plan_file import parse_plan
from cfp_controller.model.errors import CfpError
from cfp_controller.model.plan import Cost
from cfp_controller.rpc.transport import check_time_limit
from cfp_controller.rpc.v1.controller_pb2 import DeployResponse, Event, PlanCost

Turn = Callable[[], AbstractContextManager[None]]
"""Waits for the turn to change something, and holds it."""
OnHangUp = Callable[[Callable[[], None]], object]
"""Takes a function to call should the caller go away."""


class Optimiser:
    """Any thread may call. One optimisation runs at a time."""

    def __init__(self, desired: DesiredState, provisioner: Provisioner, turn: Turn) -> None:
        self._desired, self._provisioner, self._turn = desired, provisioner, turn
        self._running = threading.Lock()
        self._planner = PlannerProcess()

    def close(self) -> None:
        """End the planning that is under way."""
        self._planner.close()

    def optimise(
        self, move: bool, time_limit: float, options: DeployOptions, on_hang_up: OnHangUp
    ) -> DeployResponse:
        check_time_limit(time_limit)
        if not self._running.acquire(blocking=False):
            raise CfpError("another optimisation is being planned")
        try:
            with self._turn():
                start = self._at_rest()
                self._planner = planner = PlannerProcess()
            with closing(planner):  # Its memory goes with it.
                on_hang_up(planner.close)
                request = {"plan": start.plan.text, "optimise": {"move": move}}
                change = planner.amend(request, time_limit)
            with self._turn():
                self._require_unchanged(start)
                return self._deploy(start, change, move, options)
        finally:
            self._running.release()

    def _at_rest(self) -> Revision:
        desired = self._desired
        desired.fleet.refresh()
        desired.require_plan()
        if why := unrest(desired.fleet.view, desired.intent, desired.intent, desired.maintenance):
            raise CfpError(why)
        return desired.in_force

    def _require_unchanged(self, start: Revision) -> None:
        try:
            if (now := self._at_rest()).plan != start.plan:
                raise CfpError(f"deployment {now.number} is in force now: optimise again")
        except CfpError as error:
            why = f"the network changed while the optimisation was planned, so nothing is deployed: {error}"
            self._desired.store.record(Event(kind=Event.DEPLOYMENT_REFUSED, detail=why))
            raise CfpError(why) from None

    def _deploy(
        self, start: Revision, change: Amendment, move: bool, options: DeployOptions
    ) -> DeployResponse:
        before, after = start.intent.plan.cost, parse_plan(change.plan).cost
        if change.plan == start.plan.text:
            answer = self._provisioner.unchanged()
        else:
            saving = f": cost {before.total:.15g} to {after.total:.15g}" if before and after else ""
            detail = f"optimise{' --move' if move else ''}{saving}"
            options = replace(options, detail=detail, may_touch=change.moved if move else (), bridge=move)
            answer = self._provisioner.deploy_change(change, options)
            self._provisioner.tell(Event.OPTIMISED, [str(answer.deployment.id)], answer)
        answer.MergeFrom(
            DeployResponse(moved=change.moved, cost_before=plan_cost(before), cost=plan_cost(after))
        )
        return answer


def plan_cost(cost: Cost | None) -> PlanCost | None:
    return PlanCost(total=cost.total, lower_bound=cost.lower_bound) if cost else None
