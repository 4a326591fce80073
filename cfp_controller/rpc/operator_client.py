"""The client of the controller's operator API. Its answers are the messages of controller.proto."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

import grpc
from google.protobuf.message import Message

from cfp_controller.model.errors import InputError
from cfp_controller.model.options import Options
from cfp_controller.rpc.security import CONTROLLER_NAME, Tls
from cfp_controller.rpc.transport import (
    MAX_MESSAGE_BYTES,
    STREAM_LIFETIME_S,
    CallError,
    RpcClient,
    check_time_limit,
)
from cfp_controller.rpc.v1 import controller_pb2 as pb
from cfp_controller.rpc.v1.controller_pb2_grpc import ControllerStub
from cfp_controller.service.config import DEFAULT_ADDRESS

__all__ = ["OperatorClient", "Tls"]

_Request = TypeVar("_Request", bound=Message)
_Answer = TypeVar("_Answer")


class OperatorClient(RpcClient):
    """A refusal raises `CfpError`, and bad input `InputError`. `timeout` is a call's deadline, in s."""

    def __init__(
        self,
        address: str = DEFAULT_ADDRESS,
        *,
        tls: Tls | None = None,
        allow_plaintext: bool = False,
        timeout: float = 120.0,
    ) -> None:
        super().__init__(address, CONTROLLER_NAME, tls, allow_plaintext)
        self._timeout = timeout
        self._stub = ControllerStub(self._channel)

    def deploy(self, plan: str, *, dry_run: bool = False, force: bool = False) -> pb.DeployResponse:
        """`plan` is the text of a plan file."""
        return self._call(self._stub.Deploy, pb.DeployRequest(plan=plan, dry_run=dry_run, force=force))

    def rollback(
        self, deployment: int = 0, *, dry_run: bool = False, force: bool = False
    ) -> pb.DeployResponse:
        request = pb.RollbackRequest(deployment=deployment, dry_run=dry_run, force=force)
        return self._call(self._stub.Rollback, request)

    def revert(self, links: Iterable[str] = ()) -> pb.RevertLinksResponse:
        return self._call(self._stub.Revert, pb.RevertLinksRequest(links=links))

    def pull(self) -> pb.GetPlanResponse:
        """The answer's `plan` is the text of the plan in force."""
        return self._call(self._stub.GetPlan, pb.GetPlanRequest())

    def add_lightpath(
        self,
        source: str,
        destination: str,
        *,
        id: str | None = None,
        two_way: bool = False,
        gbps: float | None = None,
        dry_run: bool = False,
        force: bool = False,
    ) -> pb.DeployResponse:
        """With an `id`, the call is safe to repeat. `gbps` is the rate that the lightpath must carry."""
        request = pb.AddLightpathRequest(
            source=source,
            destination=destination,
            id=id or "",
            two_way=two_way,
            gbps=gbps,
            dry_run=dry_run,
            force=force,
        )
        return self._call(self._stub.AddLightpath, request)

    def remove_lightpath(
        self, id: str, *, two_way: bool = False, dry_run: bool = False, force: bool = False
    ) -> pb.DeployResponse:
        request = pb.RemoveLightpathRequest(id=id, two_way=two_way, dry_run=dry_run, force=force)
        return self._call(self._stub.RemoveLightpath, request)

    def reprotect(self, *, dry_run: bool = False) -> pb.DeployResponse:
        return self._call(self._stub.Reprotect, pb.ReprotectRequest(dry_run=dry_run))

    def optimise(
        self, *, move: bool = False, time_limit: float = Options.time_limit, dry_run: bool = False
    ) -> pb.DeployResponse:
        """It plans for `time_limit` s, by which the call's deadline is extended."""
        check_time_limit(time_limit)
        request = pb.OptimiseRequest(move=move, time_limit_s=time_limit, dry_run=dry_run)
        return self._call(self._stub.Optimise, request, longer_s=time_limit)

    def start_maintenance(self, link: str) -> pb.MaintenanceResponse:
        return self._call(self._stub.StartMaintenance, pb.MaintenanceRequest(link=link))

    def end_maintenance(self, link: str) -> pb.MaintenanceResponse:
        return self._call(self._stub.EndMaintenance, pb.MaintenanceRequest(link=link))

    def adopt(self, *, force: bool = False) -> pb.DeployResponse:
        return self._call(self._stub.Adopt, pb.AdoptRequest(force=force))

    def backup(self) -> bytes:
        """The content of a controller.sqlite."""
        with self._errors("the controller"):
            return b"".join(c.data for c in self._stub.Backup(pb.BackupRequest(), timeout=self._timeout))

    def status(self) -> pb.Status:
        return self._call(self._stub.GetStatus, pb.GetStatusRequest())

    def history(self, limit: int = 0) -> pb.History:
        return self._call(self._stub.GetHistory, pb.GetHistoryRequest(limit=limit))

    def events(self, after: int = 0, *, follow: bool = False) -> Iterator[pb.Event]:
        """The events after the one with this id. When following, it resumes over a controller's restart."""
        if follow:
            self.history(limit=1)  # A wrong address is an error now, and not an endless wait.
        while True:
            request = pb.StreamEventsRequest(after=after, follow=follow)
            timeout = self._timeout + (STREAM_LIFETIME_S if follow else 0)
            try:
                with self._errors("the controller"):
                    for event in self._stub.StreamEvents(request, timeout=timeout, wait_for_ready=follow):
                        after = event.id
                        yield event
            except CallError as error:
                if not follow or error.code is not grpc.StatusCode.UNAVAILABLE:
                    raise
            if not follow:
                return

    def _call(
        self,
        method: "grpc.UnaryUnaryMultiCallable[_Request, _Answer]",
        request: _Request,
        longer_s: float = 0,
    ) -> _Answer:
        if request.ByteSize() > MAX_MESSAGE_BYTES:
            raise InputError(f"the request is larger than the limit of {MAX_MESSAGE_BYTES >> 20} MiB")
        try:
            with self._errors("the controller"):
                return method(request, timeout=self._timeout + longer_s)
        except CallError as error:
            if error.code is grpc.StatusCode.INVALID_ARGUMENT:
                raise InputError(str(error)) from None
            raise
