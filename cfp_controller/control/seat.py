"""Which `Controller`, if any, the process runs now. The servers outlast it, and ask here."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing

from cfp_controller.control.controller import Controller
from cfp_controller.control.stored.store import Store
from cfp_controller.rpc.security import Tls
from cfp_controller.rpc.v1.controller_pb2 import Leadership, Status
from cfp_controller.service.config import Config

Serve = Callable[[Controller | None], None]
"""Turns the process's servers to a controller, or with `None` makes them a standby's."""


class Seat(ABC):
    """Any thread may call."""

    controller: Controller | None
    """`None` in a standby."""

    @abstractmethod
    def start(self, listening: Mapping[str, str], serve: Serve) -> None:
        """`listening` has the address that each server took, by its key in `[controller]`."""

    @abstractmethod
    def drain(self) -> None:
        """Refuse further operations, and let the one that is under way finish."""

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def active(self) -> Controller:
        """Raises `NotActiveError` in a standby."""

    def status(self) -> Status:
        return self.active().status()

    def leadership(self) -> Leadership | None:
        """`None` without etcd."""
        return None

    def active_address(self, key: str) -> str:
        """Where another controller that is active has the server of this key; else empty."""
        return ""


class SoleSeat(Seat):
    """One controller on its own database, for the life of the process."""

    controller: Controller

    def __init__(self, config: Config, tls: Tls | None) -> None:
        with ExitStack() as stack:
            store = stack.enter_context(closing(Store(config.state_dir, config.controller.events_kept)))
            self.controller = stack.enter_context(closing(Controller(config, store, tls)))
            self._open = stack.pop_all()

    def start(self, listening: Mapping[str, str], serve: Serve) -> None:
        self.controller.start()

    def drain(self) -> None:
        self.controller.drain()

    def close(self) -> None:
        self._open.close()

    def active(self) -> Controller:
        return self.controller
