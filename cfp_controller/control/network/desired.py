"""The desired state: the plan in force and the links under maintenance, and whether to trust them."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from typing import Self

from cfp_controller.control.network.fleet import Fleet
from cfp_controller.control.network.intent import NO_PLAN, Intent
from cfp_controller.control.stored.store import PlanText, Store
from cfp_controller.formats.plan_file import parse_plan
from cfp_controller.model.errors import CfpError
from cfp_controller.model.table import Alarm, Table
from cfp_controller.model.text import some
from cfp_controller.rpc.agent_client import TABLE_WORK, AgentClient
from cfp_controller.rpc.v1.controller_pb2 import Deployment
from cfp_controller.rpc.values import DeploymentRecord, NodeStatus, fingerprint


@dataclass(frozen=True)
class Revision:
    """Tables, with the deployment that they come from. Tables found on the agents have none."""

    intent: Intent
    number: int = 0
    plan: PlanText = field(default_factory=PlanText)

    @classmethod
    def of(cls, text: str, number: int, inventory: Iterable[str]) -> Self:
        return cls(Intent.of(parse_plan(text), inventory), number, PlanText.of(text))


class DesiredState:
    """A database may be a restored copy, or new. So it is trusted only while no agent holds later work."""

    def __init__(self, fleet: Fleet, store: Store, compiled: Revision | None = None) -> None:
        """`compiled` saves compiling its plan again, should that be the one in force."""
        self.fleet, self.store = fleet, store
        latest = store.committed()
        if latest and compiled and compiled.plan.digest == latest.plan_digest:
            self.in_force = replace(compiled, number=latest.id)
        elif latest:
            self.in_force = self.stored(latest)
        else:
            self.in_force = Revision(Intent(NO_PLAN, store.found_tables()))
        self._seen_in_sync: frozenset[str] = frozenset()

    @property
    def intent(self) -> Intent:
        return self.in_force.intent

    @property
    def maintenance(self) -> frozenset[str]:
        """Also what agents tell of, since it may have started after our database was copied."""
        told = (status.record.maintenance for status in self.fleet.view.last_heard.values())
        return frozenset(self.store.settings.maintenance).union(*told)

    @property
    def highest_number(self) -> int:
        """Of the deployments that any agent holds."""
        return max((status.record.number for status in self.fleet.view.last_heard.values()), default=0)

    def stored(self, deployment: Deployment) -> Revision:
        return Revision.of(self.store.plan_text(deployment), deployment.id, self.fleet.clients)

    def commit(
        self,
        agent: AgentClient,
        revision: Revision,
        latch: Iterable[Alarm] = (),
        *,
        table: Table | None = None,
        maintenance: frozenset[str] | None = None,
    ) -> NodeStatus:
        """Commit the revision's table, or a `table` on the way to it, with the record of its deployment."""
        with TABLE_WORK:
            digest = fingerprint(table) if table else revision.intent.fingerprints[agent.node]
        own_links = self.fleet.view.last_heard[agent.node].link_failures
        out_of_service = (self.maintenance if maintenance is None else maintenance).intersection(own_links)
        record = DeploymentRecord(revision.number, revision.plan.digest, out_of_service)
        return agent.commit(
            self.fleet.election,
            digest,
            latch,
            record=record if revision.number else None,
            plan=revision.plan.compressed,
        )

    def expect_drift(self, nodes: Collection[str]) -> None:
        """Note that we leave these agents with another table, so that it is not taken for later work."""
        self.store.remember(unsettled=tuple(sorted({*self.store.settings.unsettled, *nodes})))

    def note_in_sync(self) -> None:
        """Note the agents that hold our tables now: another table on one of them later is mere drift."""
        view = self.fleet.view
        if self.behind():
            self._seen_in_sync = frozenset()
        elif self.in_force.number and not self.fleet.fenced_by and not view.connecting:
            self._seen_in_sync |= {node for node, s in view.last_heard.items() if self.intent.is_held(s)}

    def forget_settled(self) -> None:
        self.note_in_sync()
        held = {node for node, status in self.fleet.view.connected.items() if self.intent.is_held(status)}
        self.store.remember(unsettled=tuple(n for n in self.store.settings.unsettled if n not in held))

    def require_plan(self) -> None:
        self.require_current()
        if self.intent.plan is NO_PLAN:
            raise CfpError("there is no plan in force: `cfp deploy` puts one in force")

    def require_current(self) -> None:
        if why := self.behind():
            raise CfpError(f"this controller changes nothing, because {why}")

    def behind(self) -> str:
        """Why our database seems older than what the agents hold, and what to do; else empty."""
        statuses, in_force = self.fleet.view.last_heard.values(), self.in_force
        ours = f"deployment {in_force.number}" if in_force.number else "no plan"
        if later := [status for status in statuses if self._has_later_record(status)]:
            return (
                f"agents hold deployment {max(status.record.number for status in later)}, which its database "
                f"does not know ({some(sorted(status.node for status in later))}); it has {ours}. "
                "`cfp adopt` takes theirs"
            )
        if self._cannot_be_drift(unknown := sorted(s.node for s in statuses if self._is_unexplained(s))):
            return (
                f"agents hold tables that its database does not know ({some(unknown)}); it has {ours}. "
                "Run `cfp adopt`, or deploy the plan that they hold"
            )
        return ""

    def _has_later_record(self, status: NodeStatus) -> bool:
        record = status.record
        if not record.number or record.plan_digest == self.in_force.plan.digest:
            return False
        # A deployment is numbered above all that it found, and past staging it has superseded them.
        return record.number >= max(self.store.settings.baseline, self._under_way()) and self.is_foreign(
            record
        )

    def _under_way(self) -> int:
        """The number of the deployment that is changing the agents, or 0."""
        pending = self.store.pending()
        return pending.id if pending and pending.phase != Deployment.STAGING else 0

    def is_foreign(self, record: DeploymentRecord) -> bool:
        """Whether an agent's record is of a deployment that our journal does not account for."""
        known = self.store.deployment(record.number)
        if known is None or known.plan_digest != record.plan_digest:
            return bool(record.number)
        return not self.store.got_past_staging(known)  # It did reach an agent, so our journal is an old copy.

    def _is_unexplained(self, status: NodeStatus) -> bool:
        """Whether an agent without a record, as all of release 0.1 are, holds a table that is not ours."""
        node = status.node
        if status.record.number or not status.fingerprint or node in self._seen_in_sync:
            return False
        if node in self.store.settings.unsettled or self._under_way():
            return False
        return status.fingerprint != (self.intent.fingerprints.get(node) or fingerprint(Table(node)))

    def _cannot_be_drift(self, unexplained: Collection[str]) -> bool:
        """A lightpath has two ends, so one odd table is drift once all the others are known to be right."""
        if len(unexplained) != 1 or self.intent.plan is NO_PLAN:
            return bool(unexplained)
        view = self.fleet.view
        return not view.connecting and not self.intent.busy_nodes <= view.last_heard.keys()
