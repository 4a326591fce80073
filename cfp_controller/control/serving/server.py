"""The controller as a process."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from importlib.util import find_spec

from cfp_controller.control.controller import Controller
from cfp_controller.control.seat import Seat, SoleSeat
from cfp_controller.control.serving.api import OperatorService
from cfp_controller.control.serving.app import running_apps
from cfp_controller.control.serving.extensions import ExtensionServers
from cfp_controller.control.serving.metrics import Metrics
from cfp_controller.control.serving.metrics_server import serving_metrics
from cfp_controller.model.errors import InputError
from cfp_controller.rpc.security import Tls, configured_tls
from cfp_controller.rpc.transport import Server
from cfp_controller.rpc.v1.controller_pb2_grpc import add_ControllerServicer_to_server
from cfp_controller.service.config import Config

_GRACE_S = 2.0
"""For the last operation's answer to reach its client."""


@contextmanager
def running_controller(config: Config) -> Iterator[dict[str, str]]:
    """Serve as the controller of the configured agents. Yields where it listens."""
    own = config.controller
    tls = configured_tls(config, own, "controller")
    with ExitStack() as stack:
        seat = stack.enter_context(closing(_seat(config, tls)))
        server = Server("cfp.v1.Controller", own.listen or own.address, tls, config.allow_plaintext)
        metrics = Metrics(seat, tls)
        addresses = {"address": server.address}
        if own.metrics:
            addresses["metrics"] = stack.enter_context(serving_metrics(metrics.registry, own.metrics, config))
        further = stack.enter_context(closing(ExtensionServers(config, seat)))

        def serve(controller: Controller | None) -> None:
            further.serve(controller)
            server.set_serving(controller is not None)
            if controller:
                controller.observer.on_fenced = lambda fenced: server.set_serving(not fenced)

        serve(seat.controller)
        stack.enter_context(running_apps(seat, own.apps))
        add_ControllerServicer_to_server(OperatorService(seat, server.gate, metrics), server.grpc)
        server.start()
        stack.callback(server.stop, _GRACE_S)
        stack.callback(seat.drain)  # First of all, so that every server can still tell how it ended.
        seat.start({"address": server.address, **further.addresses}, serve)
        yield addresses | further.addresses


def _seat(config: Config, tls: Tls | None) -> Seat:
    if not config.controller.etcd:
        return SoleSeat(config, tls)
    if not find_spec("etcd3gw"):
        raise InputError("this needs etcd3gw: pip install 'cfp-controller[etcd]'", place="controller.etcd")
    from cfp_controller.control.standby.succession import Succession

    return Succession(config, tls)
