"""controller.proto in front of the process's `Controller`."""

from collections.abc import Iterator

from grpc import ServicerContext, StatusCode

from cfp_controller.control.seat import Seat
from cfp_controller.control.serving.metrics import Metrics
from cfp_controller.model.options import Options
from cfp_controller.rpc.transport import Gate
from cfp_controller.rpc.v1 import controller_pb2 as pb
from cfp_controller.rpc.v1.controller_pb2_grpc import ControllerServicer

_DEFAULT_HISTORY = 100
_CHUNK_BYTES = 2**20


class OperatorService(ControllerServicer):
    def __init__(self, seat: Seat, gate: Gate, metrics: Metrics) -> None:
        self._seat, self._gate = seat, gate
        self._timed = metrics.timed

    def Deploy(self, request: pb.DeployRequest, context: ServicerContext) -> pb.DeployResponse:
        with self._gate.call(context, "admin") as user, self._timed("deploy"):
            return self._seat.active().deploy(
                request.plan, dry_run=request.dry_run, force=request.force, user=user
            )

    def Rollback(self, request: pb.RollbackRequest, context: ServicerContext) -> pb.DeployResponse:
        with self._gate.call(context, "admin") as user, self._timed("rollback"):
            return self._seat.active().rollback(
                request.deployment, dry_run=request.dry_run, force=request.force, user=user
            )

    def Revert(self, request: pb.RevertLinksRequest, context: ServicerContext) -> pb.RevertLinksResponse:
        with self._gate.call(context, "admin"), self._timed("revert"):
            return self._seat.active().revert(request.links)

    def GetStatus(self, request: pb.GetStatusRequest, context: ServicerContext) -> pb.Status:
        with self._gate.call(context, "reader", "admin"), self._timed("status"):
            return self._seat.status()

    def GetLeadership(self, request: pb.GetLeadershipRequest, context: ServicerContext) -> pb.Leadership:
        with self._gate.call(context, "reader", "admin"):
            return self._seat.leadership() or pb.Leadership(role=pb.Leadership.ACTIVE)

    def GetHistory(self, request: pb.GetHistoryRequest, context: ServicerContext) -> pb.History:
        with self._gate.call(context, "reader", "admin"):
            store = self._seat.active().store
            in_force = store.committed()
            limit = request.limit or _DEFAULT_HISTORY
            return pb.History(
                deployments=store.history(limit),
                in_force=in_force.id if in_force else 0,
                actions=store.actions(limit),
            )

    def GetPlan(self, request: pb.GetPlanRequest, context: ServicerContext) -> pb.GetPlanResponse:
        with self._gate.call(context, "reader", "admin"):
            return self._seat.active().pull()

    def AddLightpath(self, request: pb.AddLightpathRequest, context: ServicerContext) -> pb.DeployResponse:
        with self._gate.call(context, "admin") as user, self._timed("lightpath_add"):
            return self._seat.active().add_lightpath(
                request.source,
                request.destination,
                id=request.id or None,
                two_way=request.two_way,
                gbps=request.gbps if request.HasField("gbps") else None,
                dry_run=request.dry_run,
                force=request.force,
                user=user,
            )

    def RemoveLightpath(
        self, request: pb.RemoveLightpathRequest, context: ServicerContext
    ) -> pb.DeployResponse:
        with self._gate.call(context, "admin") as user, self._timed("lightpath_remove"):
            return self._seat.active().remove_lightpath(
                request.id, two_way=request.two_way, dry_run=request.dry_run, force=request.force, user=user
            )

    def Reprotect(self, request: pb.ReprotectRequest, context: ServicerContext) -> pb.DeployResponse:
        with self._gate.call(context, "admin") as user, self._timed("reprotect"):
            return self._seat.active().reprotect(dry_run=request.dry_run, user=user)

    def Optimise(self, request: pb.OptimiseRequest, context: ServicerContext) -> pb.DeployResponse:
        with self._gate.call(context, "admin") as user, self._timed("optimise"):
            return self._seat.active().optimise(
                move=request.move,
                time_limit=request.time_limit_s if request.HasField("time_limit_s") else Options.time_limit,
                dry_run=request.dry_run,
                user=user,
                on_hang_up=context.add_callback,
            )

    def StartMaintenance(
        self, request: pb.MaintenanceRequest, context: ServicerContext
    ) -> pb.MaintenanceResponse:
        with self._gate.call(context, "admin") as user, self._timed("maintenance"):
            return self._seat.active().start_maintenance(request.link, user=user)

    def EndMaintenance(
        self, request: pb.MaintenanceRequest, context: ServicerContext
    ) -> pb.MaintenanceResponse:
        with self._gate.call(context, "admin") as user, self._timed("maintenance"):
            return self._seat.active().end_maintenance(request.link, user=user)

    def Adopt(self, request: pb.AdoptRequest, context: ServicerContext) -> pb.DeployResponse:
        with self._gate.call(context, "admin") as user, self._timed("adopt"):
            return self._seat.active().adopt(force=request.force, user=user)

    def Backup(self, request: pb.BackupRequest, context: ServicerContext) -> Iterator[pb.BackupChunk]:
        with self._gate.call(context, "admin") as user, self._gate.stream(context):
            data = self._seat.active().backup(user=user)
            for start in range(0, len(data), _CHUNK_BYTES):
                yield pb.BackupChunk(data=data[start : start + _CHUNK_BYTES])

    def StreamEvents(self, request: pb.StreamEventsRequest, context: ServicerContext) -> Iterator[pb.Event]:
        with self._gate.call(context, "reader", "admin"), self._gate.stream(context) as is_open:
            controller = self._seat.active()
            after, last = request.after, controller.store.last_event
            if after > last:
                context.abort(StatusCode.OUT_OF_RANGE, f"there is no event {after}: the latest is {last}")
            while is_open() and self._seat.controller is controller and (request.follow or after < last):
                for event in controller.events(after, wait=0.2):
                    if after and event.id > after + 1:
                        details = f"events {after + 1} to {event.id - 1} are no longer kept"
                        context.abort(StatusCode.OUT_OF_RANGE, details)
                    after = event.id
                    yield event
            if self._gate.closing:
                context.abort(StatusCode.UNAVAILABLE, "the controller is stopping")
            if self._seat.controller is not controller:
                context.abort(StatusCode.UNAVAILABLE, "the controller is no longer active")
