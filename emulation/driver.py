"""The driver through which an agent works one emulated ROADM, of either fabric."""

import threading
from collections.abc import Collection, Mapping, Sequence

from cfp_controller.agent.driver import Driver, Feature, Notify
from cfp_controller.model.table import Alarm, Channel, Port
from emulation.wire import Caller, port_from


def connect(socket: str) -> Driver:
    """The ROADM behind a Unix socket of the fabric."""
    return _EmulatedDriver(socket)


class _EmulatedDriver:
    def __init__(self, path: str) -> None:
        self._path = path
        self._line = Caller(path)
        self._subscriptions: list[Caller] = []

    def links(self) -> Sequence[str]:
        return tuple(self._line.call("links"))

    def connections(self) -> Mapping[Port, Port]:
        return {port_from(output): port_from(source) for output, source in self._line.call("connections")}

    def connect(self, changes: Mapping[Port, Port | None]) -> None:
        self._line.call("connect", list(changes.items()))

    def watch(self, inputs: Mapping[str, Channel]) -> None:
        self._line.call("watch", dict(inputs))

    def regenerate(self, inputs: frozenset[Channel]) -> None:
        self._line.call("regenerate", list(inputs))

    def lacks(self) -> Collection[Feature]:
        return tuple(self._line.call("lacks"))

    def flexible_grid(self) -> bool:
        return True

    def retunes(self) -> bool:
        return "retuning" not in self.lacks()

    def alarms(self) -> frozenset[Alarm]:
        return frozenset(Alarm(*alarm) for alarm in self._line.call("alarms"))

    def subscribe(self, notify: Notify) -> None:
        line = Caller(self._path)  # A line of its own, so that `notify` may call the driver.
        line.call("subscribe")
        self._subscriptions.append(line)

        def relay() -> None:
            while (changes := line.next_notice()) is not None:
                notify({Alarm(*alarm): active for alarm, active in changes})

        threading.Thread(target=relay, name="alarms", daemon=True).start()

    def close(self) -> None:
        for line in (*self._subscriptions, self._line):
            line.close()
