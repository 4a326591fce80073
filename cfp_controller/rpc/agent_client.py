"""The client of one agent."""

import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import grpc

from cfp_controller.model.overlaps import wide_channels
from cfp_controller.model.table import Alarm, Port, Table
from cfp_controller.rpc import values
from cfp_controller.rpc.security import Tls, agent_name
from cfp_controller.rpc.transport import STREAM_LIFETIME_S, CallError, RpcClient
from cfp_controller.rpc.v1 import roadm_pb2 as pb
from cfp_controller.rpc.v1.roadm_pb2_grpc import RoadmStub
from cfp_controller.rpc.values import DeploymentRecord, Election, NodeStatus

TABLE_WORK = threading.Lock()
"""Held while computing on a table in one of many threads. Together they would be no quicker, and would keep
the interpreter's lock for seconds from the thread that renews a controller's lease."""


class AgentState(NamedTuple):
    status: NodeStatus
    table: Table | None
    connections: dict[Port, Port]
    """The input of every connected output, read back from the device."""


class AgentClient(RpcClient):
    """Each call waits up to `timeout` seconds for the agent, also to come back, and raises `CallError`."""

    def __init__(
        self,
        address: str,
        node: str,
        *,
        tls: Tls | None = None,
        certificate_name: str | None = None,
        allow_plaintext: bool = False,
        timeout: float = 10.0,
        before_write: Callable[[], None] = lambda: None,
    ) -> None:
        """`before_write` may raise, to keep back a call that would change something."""
        super().__init__(address, certificate_name or agent_name(node), tls, allow_plaintext)
        self.node = node
        self._timeout, self._before_write = timeout, before_write
        self._stub = RoadmStub(self._channel)
        self._stream: Any = None

    def status(self, *, patient: bool = True) -> NodeStatus:
        """Unless `patient`, an agent that is down is an error at once."""
        request = pb.GetStateRequest(status_only=True)
        return values.decode_status(self._call(self._stub.GetState, request, patient=patient).status)

    def read(self) -> AgentState:
        answer = self._call(self._stub.GetState, pb.GetStateRequest())
        with TABLE_WORK:
            return AgentState(
                values.decode_status(answer.status),
                values.decode_table(answer.table) if answer.HasField("table") else None,
                {output: source for source, output in map(values.decode_connection, answer.connections)},
            )

    def stored_plan(self) -> bytes:
        """The plan that was committed with the agent's record; empty if there is none."""
        request = pb.GetStateRequest(status_only=True, with_plan=True)
        return bytes(self._call(self._stub.GetState, request).plan)

    def claim(self, election: Election) -> NodeStatus:
        return self._write(self._stub.Claim, pb.ClaimRequest(), election, patient=False)

    def stage(self, election: Election, *tables: Table) -> NodeStatus:
        """The answer's `warnings` are about these tables."""
        with TABLE_WORK:
            is_wide = any(any(wide_channels(table)) for table in tables)
            request = pb.StageRequest(tables=map(values.encode_table, tables))
        # An older agent would take slots for wavelengths, and might refuse them for a misleading reason.
        if is_wide and "slots" not in self.status().features:
            raise self._too_old("the slots of the flexible grid", "on the fixed grid")
        status = self._write(self._stub.Stage, request, election)
        if any(table.regenerators for table in tables) and "regenerators" not in status.features:
            # An older agent does not see the field, and has staged the table without them.
            raise self._too_old("regenerators", "with --no-regenerators")
        return status

    def commit(
        self,
        election: Election,
        fingerprint: str,
        latch: Iterable[Alarm] = (),
        *,
        record: DeploymentRecord | None = None,
        plan: bytes = b"",
    ) -> NodeStatus:
        request = pb.CommitRequest(
            fingerprint=fingerprint,
            latch=values.encode_alarms(latch),
            record=None if record is None else values.encode_record(record, plan),
        )
        return self._write(self._stub.Commit, request, election)

    def install(
        self,
        table: Table,
        election: Election | None = None,
        latch: Iterable[Alarm] = (),
        *,
        record: DeploymentRecord | None = None,
        plan: bytes = b"",
    ) -> NodeStatus:
        """Stage and commit a table, by default in the name of the agent's present controller."""
        election = election or self.status().election
        self.stage(election, table)
        return self.commit(election, values.fingerprint(table), latch, record=record, plan=plan)

    def revert(self, election: Election, alarms: Iterable[Alarm], wait: float = 0.0) -> NodeStatus:
        request = pb.RevertRequest(alarms=values.encode_alarms(alarms), wait_ms=round(wait * 1000))
        return self._write(self._stub.Revert, request, election, wait=wait)

    def statuses(self) -> Iterator[NodeStatus]:
        """The status now and after each change, until the agent ends the stream."""
        request = pb.StreamNodeEventsRequest(node=self.node)
        with self.errors(f"agent {self.node}"):
            self._stream = self._stub.StreamEvents(request, timeout=STREAM_LIFETIME_S + self._timeout)
            for event in self._stream:
                yield values.decode_status(event.status)

    def end_statuses(self) -> None:
        """Cancel the latest `statuses`, from another thread."""
        if self._stream:
            self._stream.cancel()

    def _too_old(self, what: str, remedy: str) -> CallError:
        cause = f"agent {self.node} is too old for {what}: upgrade it, or plan {remedy}"
        return CallError(cause, grpc.StatusCode.FAILED_PRECONDITION)

    def _write(self, method: Any, request: Any, election: Election, **options: Any) -> NodeStatus:
        self._before_write()
        request.election.id, request.election.controller = election
        return values.decode_status(self._call(method, request, **options))

    def _call(self, method: Any, request: Any, *, patient: bool = True, wait: float = 0.0) -> Any:
        request.node = self.node
        try:
            with self.errors(f"agent {self.node}"):
                return method(request, timeout=self._timeout + wait, wait_for_ready=patient)
        except CallError as error:
            if error.code in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.DEADLINE_EXCEEDED):
                raise
            raise CallError(f"agent {self.node} refuses: {error}", error.code) from None
