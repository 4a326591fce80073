"""The client of the controller's operator API. Its answers are the messages of controller.proto."""

import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Self, TypeAlias, TypeVar

import grpc
from google.protobuf.message import Message

from cfp_controller.model.errors import InputError
from cfp_controller.model.options import Options
from cfp_controller.rpc.controllers import Controllers
from cfp_controller.rpc.security import Tls
from cfp_controller.rpc.transport import (
    MAX_MESSAGE_BYTES,
    STREAM_LIFETIME_S,
    CallError,
    NotActiveError,
    check_time_limit,
)
from cfp_controller.rpc.v1 import controller_pb2 as pb
from cfp_controller.rpc.v1.controller_pb2_grpc import ControllerStub
from cfp_controller.service.config import DEFAULT_ADDRESS, split_addresses

__all__ = ["OperatorClient", "Tls"]

_RECONNECT_S = 0.2

_Request = TypeVar("_Request", bound=Message)
_Answer = TypeVar("_Answer")
_Method: TypeAlias = "Callable[[ControllerStub], grpc.UnaryUnaryMultiCallable[_Request, _Answer]]"


class OperatorClient:
    """A refusal raises `CfpError`, and bad input `InputError`. `timeout` is a call's deadline, in s.

    `address` may be several, as a list or with commas between them. Any controller that answers leads to the
    active one, and a call waits for a takeover. A change is never sent again if it may have been carried out.
    """

    def __init__(
        self,
        address: str | Iterable[str] = DEFAULT_ADDRESS,
        *,
        tls: Tls | None = None,
        allow_plaintext: bool = False,
        timeout: float = 120.0,
    ) -> None:
        self._controllers = Controllers(split_addresses(address), tls, allow_plaintext, timeout)
        self._timeout = timeout

    @property
    def address(self) -> str:
        """Of the controller that was called last, or else the first that was given."""
        return self._controllers.current.address

    def close(self) -> None:
        self._controllers.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def deploy(self, plan: str, *, dry_run: bool = False, force: bool = False) -> pb.DeployResponse:
        """`plan` is the text of a plan file."""
        return self._call(lambda stub: stub.Deploy, pb.DeployRequest(plan=plan, dry_run=dry_run, force=force))

    def rollback(
        self, deployment: int = 0, *, dry_run: bool = False, force: bool = False
    ) -> pb.DeployResponse:
        request = pb.RollbackRequest(deployment=deployment, dry_run=dry_run, force=force)
        return self._call(lambda stub: stub.Rollback, request)

    def revert(self, links: Iterable[str] = ()) -> pb.RevertLinksResponse:
        return self._call(lambda stub: stub.Revert, pb.RevertLinksRequest(links=links))

    def pull(self) -> pb.GetPlanResponse:
        """The answer's `plan` is the text of the plan in force."""
        return self._read(lambda stub: stub.GetPlan, pb.GetPlanRequest())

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
        return self._call(lambda stub: stub.AddLightpath, request)

    def remove_lightpath(
        self, id: str, *, two_way: bool = False, dry_run: bool = False, force: bool = False
    ) -> pb.DeployResponse:
        request = pb.RemoveLightpathRequest(id=id, two_way=two_way, dry_run=dry_run, force=force)
        return self._call(lambda stub: stub.RemoveLightpath, request)

    def reprotect(self, *, dry_run: bool = False) -> pb.DeployResponse:
        return self._call(lambda stub: stub.Reprotect, pb.ReprotectRequest(dry_run=dry_run))

    def optimise(
        self, *, move: bool = False, time_limit: float = Options.time_limit, dry_run: bool = False
    ) -> pb.DeployResponse:
        """It plans for `time_limit` s, by which the call's deadline is extended."""
        check_time_limit(time_limit)
        request = pb.OptimiseRequest(move=move, time_limit_s=time_limit, dry_run=dry_run)
        return self._call(lambda stub: stub.Optimise, request, longer_s=time_limit)

    def start_maintenance(self, link: str) -> pb.MaintenanceResponse:
        return self._call(lambda stub: stub.StartMaintenance, pb.MaintenanceRequest(link=link))

    def end_maintenance(self, link: str) -> pb.MaintenanceResponse:
        return self._call(lambda stub: stub.EndMaintenance, pb.MaintenanceRequest(link=link))

    def adopt(self, *, force: bool = False) -> pb.DeployResponse:
        return self._call(lambda stub: stub.Adopt, pb.AdoptRequest(force=force))

    def backup(self) -> bytes:
        """The content of a controller.sqlite."""

        def fetch(stub: ControllerStub) -> bytes:
            return b"".join(chunk.data for chunk in stub.Backup(pb.BackupRequest(), timeout=self._timeout))

        return self._controllers.call(fetch)

    def status(self) -> pb.Status:
        status = self._read(lambda stub: stub.GetStatus, pb.GetStatusRequest())
        is_new = status.HasField("leadership") and self._controllers.learn(status.leadership)
        # One that is cut off from etcd may have named others that know better.
        return self.status() if is_new and status.leadership.fault else status

    def history(self, limit: int = 0) -> pb.History:
        return self._read(lambda stub: stub.GetHistory, pb.GetHistoryRequest(limit=limit))

    def events(self, after: int = 0, *, follow: bool = False) -> Iterator[pb.Event]:
        """The events after the one with this id. When following, it resumes over a restart or a takeover."""
        if follow:
            self._controllers.meet()  # A wrong address is an error now, and not an endless wait.
        while True:
            request = pb.StreamEventsRequest(after=after, follow=follow)
            try:
                for event in self._controllers.stream(partial(self._stream_events, request)):
                    after = event.id
                    yield event
            except CallError as error:
                if not (
                    follow
                    and (error.code is grpc.StatusCode.UNAVAILABLE or isinstance(error, NotActiveError))
                ):
                    raise
                time.sleep(_RECONNECT_S)
            if not follow:
                return

    def _stream_events(self, request: pb.StreamEventsRequest, stub: ControllerStub) -> Iterator[pb.Event]:
        return stub.StreamEvents(
            request, timeout=self._timeout + (STREAM_LIFETIME_S if request.follow else 0)
        )

    def _read(self, method: "_Method[_Request, _Answer]", request: _Request) -> _Answer:
        """Unlike a change, a question may be put again if the controller dies before it answers."""
        try:
            return self._call(method, request)
        except CallError as error:
            if error.code is not grpc.StatusCode.UNAVAILABLE or not self._controllers.several:
                raise
        return self._call(method, request)

    def _call(self, method: "_Method[_Request, _Answer]", request: _Request, longer_s: float = 0) -> _Answer:
        if request.ByteSize() > MAX_MESSAGE_BYTES:
            raise InputError(f"the request is larger than the limit of {MAX_MESSAGE_BYTES >> 20} MiB")
        try:
            return self._controllers.call(
                lambda stub: method(stub)(request, timeout=self._timeout + longer_s)
            )
        except CallError as error:
            if error.code is grpc.StatusCode.INVALID_ARGUMENT:
                raise InputError(str(error)) from None
            raise
