"""A ROADM that is only memory, to try the services without hardware. It is also the smallest driver."""

import threading
from collections.abc import Iterable, Mapping, Sequence

from cfp_controller.agent.driver import Notify
from cfp_controller.model.table import Alarm, Channel, Port


class DummyRoadm:
    """It carries no light, so its only alarms are those of `set_alarms`. It dies with its process."""

    def __init__(self, links: Iterable[str]) -> None:
        self._links = tuple(links)
        self._connections: dict[Port, Port] = {}
        self._alarms: frozenset[Alarm] = frozenset()
        self._notify: Notify | None = None
        self._lock = threading.Lock()

    def links(self) -> Sequence[str]:
        return self._links

    def connections(self) -> Mapping[Port, Port]:
        return dict(self._connections)

    def connect(self, changes: Mapping[Port, Port | None]) -> None:
        merged = {**self._connections, **changes}
        self._connections = {output: source for output, source in merged.items() if source is not None}

    def watch(self, inputs: Mapping[str, Channel]) -> None:
        pass

    def regenerate(self, inputs: frozenset[Channel]) -> None:
        pass

    def flexible_grid(self) -> bool:
        return True

    def retunes(self) -> bool:
        return True

    def alarms(self) -> frozenset[Alarm]:
        return self._alarms

    def subscribe(self, notify: Notify) -> None:
        self._notify = notify

    def close(self) -> None:
        self._notify = None

    def set_alarms(self, changes: Mapping[Alarm, bool]) -> None:
        with self._lock:
            self._alarms = self._alarms.difference(changes).union(
                a for a, raised in changes.items() if raised
            )
            if self._notify:
                self._notify(changes)
