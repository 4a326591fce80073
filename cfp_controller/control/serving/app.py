"""The controller as an os-ken application, and the start of it with the user's own applications."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager
from functools import partial

from os_ken.base.app_manager import AppManager, OSKenApp

from cfp_controller.control.events import BY_KIND
from cfp_controller.control.seat import Seat
from cfp_controller.model.errors import InputError

STOP_S = 2.0
_POLL_S = 0.2

log = logging.getLogger("cfp.controller")


class CfpController(OSKenApp):  # type: ignore[misc]
    """Raises the controller's events to the applications that subscribe to them. A standby has none."""

    _EVENTS = tuple(BY_KIND.values())

    def __init__(self, seat: Seat) -> None:
        super().__init__()
        self._seat = seat
        self._relay = threading.Thread(target=self._raise_events, daemon=True)

    def start(self) -> None:
        super().start()
        self._relay.start()

    def stop(self) -> None:
        super().stop()
        if self._relay.is_alive():
            self._relay.join(timeout=1)

    def _raise_events(self) -> None:
        """An application's queue blocks when full. That holds up only this thread, which reads the store."""
        after, followed = 0, None
        while self.is_active:
            if (controller := self._seat.controller) is None:
                time.sleep(_POLL_S)
                continue
            if controller is not followed:
                after, followed = controller.earlier_events, controller
            for event in controller.events(after, wait=_POLL_S):
                after = event.id
                if event.kind in BY_KIND:
                    self.send_event_to_observers(BY_KIND[event.kind](event))


@contextmanager
def running_apps(seat: Seat, apps: Sequence[str]) -> Iterator[None]:
    """`apps` are module names or paths of Python files, as os-ken takes them."""
    manager = AppManager.get_instance()
    for app in apps:
        try:
            manager.load_apps([app])
        except (ImportError, SyntaxError) as error:
            raise InputError(f"cannot load {app!r}: {error}", place="controller.apps") from None
        if app not in manager.applications_cls:
            raise InputError(f"{app!r} defines no OSKenApp", place="controller.apps")
    try:
        _in_daemon_thread(lambda: _start(manager, seat)).result()
        yield
    finally:
        _stop(manager)


def _start(manager: AppManager, seat: Seat) -> None:
    manager.instantiate(CfpController, seat)
    manager.instantiate_apps(**manager.create_contexts())


def _stop(manager: AppManager) -> None:
    """os-ken joins an application's threads without a timeout, and has no way to end one that loops."""
    stopping = {
        _in_daemon_thread(partial(manager.uninstantiate, name)): name for name in list(manager.applications)
    }
    for future in wait(stopping, STOP_S).not_done:
        log.warning("an application does not stop, and is left behind", extra={"app": stopping[future]})
    wait([_in_daemon_thread(manager.close)], STOP_S)
    manager.applications_cls.clear()


def _in_daemon_thread(job: Callable[[], None]) -> Future[None]:
    """Threads inherit being a daemon, so none that `hub.spawn` starts from here keeps the process alive."""
    future: Future[None] = Future()

    def run() -> None:
        try:
            job()
            future.set_result(None)
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future
