"""One emulated ROADM: its cross-connects, the light on its ports, and the alarms that it senses there."""

import time
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial

from cfp_controller.model.equipment import NodeNeeds
from cfp_controller.model.errors import CfpError
from cfp_controller.model.overlaps import slot_fault
from cfp_controller.model.table import (
    Alarm,
    Channel,
    Client,
    Connection,
    Port,
    Table,
    WideChannel,
    link_down,
    signal_lost,
)
from emulation.dataplane.lanes import channel_in, has_lane, lane_of
from emulation.dataplane.link_end import LinkEnd, Signal
from emulation.dataplane.loop import Loop
from emulation.dataplane.plane import Plane

_DRAIN_S = 0.05
_HISTORY = 1000


class Roadm:
    def __init__(self, loop: Loop, plane: Plane, node: str) -> None:
        self.ends: dict[str, LinkEnd] = {}
        self.connections: dict[Port, Port] = {}
        self.alarms: set[Alarm] = set()
        self.listeners: list[Callable[[object], None]] = []
        self.regenerated: frozenset[Channel] = frozenset()
        """Emulated light does not fade, so these matter only to a ROADM that cannot convert wavelengths."""
        self.lacking: tuple[str, ...] = ()
        """What it cannot do, as its driver declares it."""
        self.history: deque[tuple[float, str, Collection[Alarm | Port]]] = deque(maxlen=_HISTORY)
        """The latest alarms raised and outputs switched, each with its time."""
        self.switched_at: dict[Port, float] = {}
        self.detection_s = self.switching_s = 0.0
        self._loop, self._plane, self._node = loop, plane, node
        self._outputs: dict[Port, set[Port]] = defaultdict(set)
        self._watched: dict[str, Channel] = {}
        self._watchers: dict[Port, list[str]] = {}
        self._sensed: set[Alarm] = set()
        self._draining: set[Port] = set()
        self._deaf: set[Port] = set()
        """The drop ports that are connected on another frequency than their receiver's."""
        self._flexible = False
        """Whether it was ever asked for slots. Until then a switch is spared their check."""

    def check(self, ports: Iterable[Port | None]) -> None:
        for port in ports:
            if isinstance(port, Channel) and (port.link not in self.ends or not has_lane(port)):
                raise CfpError(f"node {self._node} has no port {port}")

    def check_slots(self, wanted: Mapping[Port, Port | None]) -> None:
        """It is the state after the whole change that counts."""
        ports = (*wanted, *wanted.values())
        self._flexible = self._flexible or any(isinstance(port, WideChannel) for port in ports)
        if self._flexible:
            after = {**self.connections, **wanted}
            if fault := slot_fault(
                [Connection(source, output) for output, source in after.items() if source]
            ):
                raise CfpError(f"at node {self._node}, {fault}")

    def check_abilities(self, wanted: Mapping[Port, Port | None]) -> None:
        if self.lacking:
            made = tuple(Connection(source, output) for output, source in wanted.items() if source)
            needs = NodeNeeds(Table(self._node, made, regenerators=tuple(self.regenerated)))
            for feature, uses in (("conversion", needs.conversions), ("loopback", needs.loopbacks)):
                if feature in self.lacking and uses:
                    raise CfpError(f"node {self._node} cannot make the {feature} {next(iter(uses))}")

    def connect(self, wanted: Mapping[Port, Port | None]) -> None:
        changes = {out: source for out, source in wanted.items() if self.connections.get(out) != source}
        parted = []
        for output in changes.keys() & self.connections.keys():
            old = self.connections.pop(output)
            self._outputs[old].remove(output)
            if output in self._draining or output in self._deaf:
                self._draining.discard(output)
                self._deaf.discard(output)
            else:
                parted.append((old, output))
        joined = [(source, output) for output, source in changes.items() if source is not None]
        self._deaf.update(output for source, output in joined if not self._hears(source, output))
        self._plane.rewire(self._node, parted, [pair for pair in joined if pair[1] not in self._deaf])
        for source, output in joined:
            self.connections[output] = source
            self._outputs[source].add(output)
        if changes:
            now = time.monotonic()
            self.history.append((now, "switch", changes))
            self.switched_at.update(dict.fromkeys(changes, now))
        self._shine(changes)

    def remove_guard(self) -> None:
        drops: dict[Port, Port] = {
            output: source for output, source in self.connections.items() if isinstance(output, Client)
        }
        self._plane.unguarded.add(self._node)
        self.connect(dict.fromkeys(drops))
        self.connect(drops)

    def watch(self, inputs: Mapping[str, Channel]) -> None:
        self.check(inputs.values())
        moved = {signal_lost(lightpath) for lightpath, _ in self._watched.items() ^ inputs.items()}
        self._watched, self._watchers = dict(inputs), {}
        for lightpath, port in inputs.items():
            self._watchers.setdefault(port, []).append(lightpath)
        for drop in (Client(alarm.subject) for alarm in moved):
            if (source := self.connections.get(drop)) and self._hears(source, drop) == (drop in self._deaf):
                self.connect({drop: None})
                self.connect({drop: source})
        self._sense(moved)
        self._report(moved)

    def light_into(self, output: Port) -> Signal | None:
        return None if output in self._deaf else self._light(self.connections.get(output))

    def _hears(self, source: Port, output: Port) -> bool:
        """A receiver that cannot retune stays on the centre frequency of the watched, working input."""
        if "retuning" not in self.lacking or isinstance(output, Channel) or isinstance(source, Client):
            return True
        return self._watched.get(output.lightpath, source).centre == source.centre

    def inputs_changed(self, link: str, lanes: Iterable[int]) -> None:
        ports = [channel_in(link, lane) for lane in lanes]
        self._shine([output for port in ports for output in self._outputs[port]])
        signals = (signal_lost(lightpath) for port in ports for lightpath in self._watchers.get(port, ()))
        self._sense({link_down(link), *signals})

    def _light(self, source: Port | None) -> Signal | None:
        if isinstance(source, Client):
            return Signal(self._plane.number(source.lightpath), [])
        return self.ends[source.link].received.get(lane_of(source)) if source else None

    def _shine(self, outputs: Iterable[Port]) -> None:
        lights: dict[str, dict[int, Signal | None]] = defaultdict(dict)
        for output in outputs:
            if isinstance(output, Channel):
                lights[output.link][lane_of(output)] = self._light_out(output)
        for link, changes in lights.items():
            self.ends[link].transmit(changes)

    def _light_out(self, output: Channel) -> Signal | None:
        """A revert closes a cycle on what is in it. Light that comes round again dies, and so do frames."""
        if not (light := self.light_into(output)):
            return None
        hop = self.ends[output.link].hop(lane_of(output))
        if hop not in light.path:
            self._end_drain(output)
            return Signal(light.lightpath, [*light.path, hop])
        if output not in self._draining:
            self._draining.add(output)
            self._plane.part(self._node, self.connections[output], output)
            self._loop.later(_DRAIN_S, partial(self._end_drain, output))
        return None

    def _end_drain(self, output: Port) -> None:
        if output in self._draining:
            self._draining.remove(output)
            self._plane.join(self._node, self.connections[output], output)

    def _has_cause(self, alarm: Alarm) -> bool:
        if alarm.kind == "link_down":
            return self.ends[alarm.subject].down
        if alarm.subject not in self._watched:
            return False
        light = self._light(self._watched[alarm.subject])
        return not light or light.lightpath != self._plane.number(alarm.subject)

    def _sense(self, alarms: set[Alarm]) -> None:
        """Look again at these alarms, which are all that can have changed."""
        changed = {alarm for alarm in alarms if self._has_cause(alarm) != (alarm in self._sensed)}
        self._sensed ^= changed
        if changed and self.detection_s:
            self._loop.later(self.detection_s, partial(self._report, changed))
        elif changed:
            self._report(changed)

    def _report(self, alarms: set[Alarm]) -> None:
        """A flicker shorter than the detection time goes unnoticed."""
        if news := alarms & (self._sensed ^ self.alarms):
            self.alarms ^= news
            if raised := news & self.alarms:
                self.history.append((time.monotonic(), "alarm", raised))
            for listener in list(self.listeners):
                listener([(alarm, alarm in self.alarms) for alarm in sorted(news)])
