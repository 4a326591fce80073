"""The controller's parts put together: one thread watches, one does the upkeep, and operators call in."""

import logging
import math
import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from cfp_controller.control.deploying import adoption, maintenance
from cfp_controller.control.deploying.deployment import Deployer, DeployOptions
from cfp_controller.control.deploying.optimisation import OnHangUp, Optimiser
from cfp_controller.control.deploying.orders import marked_text
from cfp_controller.control.deploying.planner_process import PlannerProcess
from cfp_controller.control.deploying.provisioning import Provisioner
from cfp_controller.control.network.desired import DesiredState, Revision
from cfp_controller.control.network.fleet import Fleet
from cfp_controller.control.network.intent import Intent
from cfp_controller.control.network.mandate import Mandate, MandateError
from cfp_controller.control.network.operational import delivered_in
from cfp_controller.control.network.view import View
from cfp_controller.control.stored.store import Store
from cfp_controller.control.watching.observer import Observer
from cfp_controller.control.watching.status import kept_off_advice
from cfp_controller.control.watching.upkeep import Upkeep
from cfp_controller.formats.plan_file import parse_plan
from cfp_controller.model.errors import CfpError, InputError
from cfp_controller.model.plan import Plan
from cfp_controller.model.text import did_you_mean
from cfp_controller.rpc.security import Tls
from cfp_controller.rpc.transport import NotActiveError
from cfp_controller.rpc.v1 import controller_pb2 as pb
from cfp_controller.rpc.values import Election
from cfp_controller.service.config import Config
from cfp_controller.switching.channels import assign_channels
from cfp_controller.switching.traces import Light

TICK_S = 0.1
GATHER_S = 0.05
"""The agents' reports of one cut arrive within about this long, and are best judged together."""
RETRY_S = 1.0
QUEUE_S = 100.0
WARM_UP_S = 2.0
"""The planner's process is started this long after us, when the agents have been seen to."""

log = logging.getLogger("cfp.controller")


class Moment(NamedTuple):
    """What a status follows from. While this stays equal, only its timers change."""

    intent: Intent
    view: View
    last_event: int
    storage_fault: str
    leadership: pb.Leadership | None


class Controller:
    """What every API calls, from any thread. Methods block; those that change something take turns.

    A refusal raises `CfpError`, and bad input `InputError`. `user` is the name for the history.
    """

    def __init__(
        self,
        config: Config,
        store: Store,
        tls: Tls | None,
        *,
        mandate: Mandate | None = None,
        planner: PlannerProcess | None = None,
        compiled: Revision | None = None,
    ) -> None:
        """The keywords are for a standby that takes over, with the planner and plan that it held ready."""
        self.store, self.planner = store, planner or PlannerProcess()
        self.earlier_events = store.last_event
        """The id of the last event from before this controller's time."""
        self._mandate = mandate or Mandate()
        election = Election(max(config.controller.election_id, store.settings.election_id), store.controller)
        self._fleet = Fleet(config, tls, election, self._mandate)
        self._desired = DesiredState(self._fleet, store, compiled)
        self._deployer = Deployer(self._desired)
        self._provisioner = Provisioner(self._desired, self._deployer, self.planner)
        self._optimiser = Optimiser(self._desired, self._provisioner, self._operation)
        self.observer = Observer(self._desired, config.protection)
        self._upkeep = Upkeep(self._desired, self.observer)
        self._warm_at = time.monotonic() + WARM_UP_S
        self._operating = threading.Lock()
        self._closed = threading.Event()
        self._threads = [
            threading.Thread(target=self._repeat, args=(job,), daemon=True)
            for job in (self._watch, self._keep_up)
        ]

    def start(self) -> None:
        self._fleet.start()
        for thread in self._threads:
            thread.start()

    def drain(self) -> None:
        """Refuse further operations, and let the one that is under way finish."""
        self._closed.set()
        for thread in filter(threading.Thread.is_alive, self._threads):
            thread.join()
        with self._operating:
            self.planner.close()
            self._optimiser.close()

    def close(self) -> None:
        self.drain()
        self._fleet.close()

    # Reading

    def status(self, *, fresh: bool = True) -> pb.Status:
        """`fresh` asks the agents first, rather than going by their last reports."""
        if fresh:
            self._fleet.refresh()
        return self.observer.status()

    def moment(self) -> Moment:
        """Never blocks, so that a watcher can ask often whether anything has changed."""
        store, leadership = self.store, self._mandate.leadership()
        return Moment(
            self._desired.intent, self._fleet.view, store.last_event, store.database.fault, leadership
        )

    def plan(self) -> tuple[int, Plan] | None:
        """The number of the deployment in force, with its plan."""
        in_force = self._desired.in_force
        return (in_force.number, in_force.intent.plan) if in_force.number else None

    def lights(self) -> dict[str, Light]:
        """The hops of each lightpath that is delivered, by the agents' last reports."""
        return delivered_in(self._desired.intent, self._fleet.view)

    def events(self, after: int, wait: float = 0.0) -> list[pb.Event]:
        """The next events after this id, such as a status's `last_event`. Waits up to `wait` s for one."""
        return self.store.events(after, wait)

    def pull(self) -> pb.GetPlanResponse:
        self._desired.require_plan()
        in_force = self._desired.in_force
        text = marked_text(in_force, self.store)
        return pb.GetPlanResponse(plan=text, deployment=self.store.deployment(in_force.number))

    # Changing the plan

    def deploy(self, text: str, *, dry_run: bool, force: bool, user: str) -> pb.DeployResponse:
        plan = assign_channels(parse_plan(text))
        with self._operation():
            return self._provisioner.deploy(plan, DeployOptions(user=user, dry_run=dry_run, force=force))

    def rollback(self, number: int, *, dry_run: bool, force: bool, user: str) -> pb.DeployResponse:
        with self._operation():
            return self._provisioner.rollback(number, DeployOptions(user=user, dry_run=dry_run, force=force))

    def add_lightpath(
        self,
        source: str,
        destination: str,
        *,
        user: str,
        id: str | None = None,
        two_way: bool = False,
        gbps: float | None = None,
        dry_run: bool = False,
        force: bool = False,
    ) -> pb.DeployResponse:
        """With an `id`, a repeated request changes nothing, and its answer says `unchanged`."""
        with self._operation():
            options = DeployOptions(user=user, dry_run=dry_run, force=force)
            return self._provisioner.add(source, destination, id, two_way, gbps, options)

    def remove_lightpath(
        self, *ids: str, user: str, two_way: bool = False, dry_run: bool = False, force: bool = False
    ) -> pb.DeployResponse:
        """Several go in one deployment: all of them, or none. `two_way` adds the other direction of each."""
        with self._operation():
            return self._provisioner.remove(
                ids, two_way, DeployOptions(user=user, dry_run=dry_run, force=force)
            )

    def reprotect(self, *, user: str, dry_run: bool = False) -> pb.DeployResponse:
        with self._operation():
            return self._provisioner.reprotect(DeployOptions(user=user, dry_run=dry_run))

    def optimise(
        self, *, user: str, move: bool, time_limit: float, dry_run: bool, on_hang_up: OnHangUp
    ) -> pb.DeployResponse:
        """It takes a turn before it plans and one after, and none meanwhile."""
        return self._optimiser.optimise(
            move, time_limit, DeployOptions(user=user, dry_run=dry_run), on_hang_up
        )

    def adopt(self, *, user: str, force: bool = False) -> pb.DeployResponse:
        with self._operation():
            answer = adoption.adopt(self._desired, self._deployer, force=force, user=user)
            self.observer.set_fenced(False)
            return answer

    # Other operations

    def revert(self, links: Collection[str]) -> pb.RevertLinksResponse:
        """Revert these links, or all, without waiting for their timers."""
        fleet = self._fleet
        with self._operation():
            fleet.refresh()
            self._desired.require_current()
            known = fleet.view.ends.keys() | self._desired.intent.links
            for link in set(links) - known:
                raise InputError(f"there is no link {link!r}{did_you_mean(link, known)}")
            for link in self._desired.maintenance.intersection(links):
                raise CfpError(f"link {link} is under maintenance: `cfp maintenance end` reverts it")
            chosen = set(links or known) - self._desired.maintenance
            # A repair of a moment ago may not have reached the agents yet.
            fleet.wait_for(lambda view: view.down.isdisjoint(chosen), 3 * TICK_S)
            reverted = self._upkeep.revert(chosen, asked=True)
            return pb.RevertLinksResponse(reverted=reverted, still_down=sorted(fleet.view.down & chosen))

    def start_maintenance(self, link: str, *, user: str) -> pb.MaintenanceResponse:
        with self._operation():
            self._desired.require_plan()
            if (moved := maintenance.start(self._desired, link)) is not None:
                self._note(pb.Event.MAINTENANCE_STARTED, link, user, f"maintenance start {link}")
            return pb.MaintenanceResponse(link=link, moved=moved, unchanged=moved is None)

    def end_maintenance(self, link: str, *, user: str) -> pb.MaintenanceResponse:
        with self._operation():
            self._fleet.refresh()
            self._desired.require_plan()
            if not maintenance.end(self._desired, link):
                return pb.MaintenanceResponse(link=link, unchanged=True)
            self._note(pb.Event.MAINTENANCE_ENDED, link, user, f"maintenance end {link}")
            intent, answer = self._desired.intent, pb.MaintenanceResponse(link=link)
            before = delivered_in(intent, self._fleet.view)
            try:
                if not self._upkeep.revert([link]):
                    answer.warnings.append(f"link {link} is down, so its traffic stays on protection")
            except CfpError as error:
                answer.warnings.append(str(error))
            if link in intent.plan.without and link not in self._fleet.view.down:
                answer.warnings.append(kept_off_advice([link]))
            after = delivered_in(intent, self._fleet.view)
            answer.moved.extend(name for name, light in after.items() if before.get(name) != light)
            return answer

    def backup(self, *, user: str) -> bytes:
        """A copy of the database, taken between two operations."""
        with self._operation():
            self._note(pb.Event.BACKUP_TAKEN, "", user, "backup")
            return self.store.database.copy()

    @contextmanager
    def _operation(self) -> Iterator[None]:
        if not self._operating.acquire(timeout=QUEUE_S):
            raise CfpError("the controller is busy with another operation")
        try:
            if self._closed.is_set():
                stopping = NotActiveError if self._mandate.elected else CfpError  # A standby may take it.
                raise stopping("the controller is stopping")
            self._prepare_turn()
            with self._acknowledged():
                yield
        finally:
            self._operating.release()

    def _prepare_turn(self) -> None:
        try:
            self._mandate.confirm()
            self._fleet.await_first_contact()
            self._deployer.recover()
            with suppress(CfpError):  # What cannot be reconciled is for the operation itself to run into.
                self._upkeep.reconcile()
            self.store.database.flush()
        except MandateError as error:
            raise NotActiveError(f"this controller changes nothing, because {error}") from None

    @contextmanager
    def _acknowledged(self) -> Iterator[None]:
        """Hold back the answer until a successor would give the same. That goes for a refusal too."""
        unknown = "the outcome is not known, because {}. `cfp history` and `cfp status` will tell it"
        try:
            yield
        except MandateError as error:
            raise CfpError(unknown.format(error)) from None
        finally:
            try:
                self.store.database.flush()
            except CfpError as error:
                raise CfpError(unknown.format(error)) from None

    def _note(self, kind: pb.Event.Kind.ValueType, subject: str, user: str, what: str) -> None:
        self.store.note_action(user, what)
        self.store.record(pb.Event(kind=kind, subject=subject, detail=user and f"by {user}"))

    # The two threads

    def _repeat(self, job: Callable[[], None]) -> None:
        complaint = ""
        while not self._closed.is_set():
            try:
                job()
                complaint = ""
            except Exception as error:
                if str(error) != complaint:
                    log.error(complaint := str(error), exc_info=not isinstance(error, CfpError))
                self._closed.wait(RETRY_S)

    def _watch(self) -> None:
        if self._fleet.changed.wait(TICK_S):
            self._closed.wait(GATHER_S)
        self._fleet.changed.clear()
        self.observer.observe()

    def _keep_up(self) -> None:
        if self._closed.wait(TICK_S):
            return
        self.store.database.retry()
        if not self._mandate.holds:
            return
        with self._operating:
            self._deployer.recover()
            try:
                self._upkeep.reconcile()
            finally:
                self._upkeep.revert_when_due()
            if self._desired.in_force.number and time.monotonic() > self._warm_at:
                self._warm_at = math.inf
                self.planner.start()
