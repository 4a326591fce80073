"""The controller as a process."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from cfp_controller.control.controller import Controller
from cfp_controller.control.serving import extensions
from cfp_controller.control.serving.api import OperatorService
from cfp_controller.control.serving.app import running_apps
from cfp_controller.control.serving.metrics import Metrics
from cfp_controller.control.serving.metrics_server import serving_metrics
from cfp_controller.control.stored.store import Store
from cfp_controller.rpc.security import configured_tls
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
        store = stack.enter_context(closing(Store(config.state_dir, own.events_kept)))
        server = Server("cfp.v1.Controller", own.listen or own.address, tls, config.allow_plaintext)
        controller = stack.enter_context(closing(Controller(config, store, tls)))
        controller.observer.on_fenced = lambda fenced: server.set_serving(not fenced)
        metrics = Metrics(controller, tls)
        addresses = {"address": server.address}
        if own.metrics:
            addresses["metrics"] = stack.enter_context(serving_metrics(metrics.registry, own.metrics, config))
        for key in extensions.SERVERS:
            if address := getattr(own, key):
                addresses[key] = stack.enter_context(extensions.serving(key, address, controller, config))
        stack.enter_context(running_apps(controller, own.apps))
        add_ControllerServicer_to_server(OperatorService(controller, server.gate, metrics), server.grpc)
        server.start()
        stack.callback(server.stop, _GRACE_S)
        stack.callback(controller.drain)  # First of all, so that every server can still tell how it ended.
        yield addresses
