"""Which alarms reach a node's state machine, and when. Pure: the time is passed in."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping

from cfp_controller.model.table import Alarm, Client, Port, Table, signal_lost
from cfp_controller.switching.machine import Machine, NodeState


class Protector:
    """One table with its alarms.

    An alarm latches once it has outlasted the hold-off time. A `signal_lost` never does while its
    lightpath is `awaited`, being new and not yet lit, nor when it has no rule.
    """

    def __init__(
        self,
        table: Table | Machine,
        hold_off_s: float,
        latched: Iterable[Alarm] = (),
        awaited: Iterable[str] = (),
    ) -> None:
        self.machine = table if isinstance(table, Machine) else Machine(table)
        self.active: set[Alarm] = set()
        self.link_failures: Counter[str] = Counter()
        self._hold_off_s = hold_off_s
        self._ruled = {rule.when for rule in self.machine.table.rules}
        self._due: dict[Alarm, float] = {}
        self.state = NodeState(latched=frozenset(filter(self._latches, latched)))
        self.awaited = {
            lightpath for lightpath in awaited if signal_lost(lightpath) not in self.state.latched
        }

    def successor(self, table: Table | Machine, latch: Iterable[Alarm]) -> "Protector":
        """Under another table. What is known of a lightpath holds as long as its input stays the same."""
        machine = table if isinstance(table, Machine) else Machine(table)
        before, after = self.machine.watched, machine.watched
        fresh = {lightpath for lightpath, port in after.items() if before.get(lightpath) != port}
        latched = self.state.latched.difference(map(signal_lost, fresh)).union(latch)
        successor = Protector(machine, self._hold_off_s, latched, fresh | self.awaited.intersection(after))
        successor.link_failures = self.link_failures.copy()
        # Under another table, the signals have to be sensed anew.
        known = {alarm for alarm in self.active if alarm.kind == "link_down" or machine is self.machine}
        successor.active = known
        successor._due = {alarm: due for alarm, due in self._due.items() if alarm in known}
        return successor

    @property
    def next_due(self) -> float | None:
        """When `expire` next has something to do."""
        return min(self._due.values(), default=None)

    def connections(self) -> dict[Port, Port]:
        return self.machine.connections(self.state)

    def changes(self, returning: Collection[Alarm] = (), *, bridge: bool = True) -> dict[Port, Port | None]:
        """The new input of each output that is not at rest.

        Both ends of a head-end pair wait for a signal that the other has switched away. So while the latches
        in `returning` wait to be released, the add ports that they moved feed their working routes: beside
        the backup if the device can `bridge`, or else in its place.
        """
        changes = self.machine.changes(self.state)
        if not returning:
            return changes
        rules = (rule for rule in self.machine.fired(self.state) if rule.when in returning)
        moved = {port: output for rule in rules for port, output in rule.connect if isinstance(port, Client)}
        for output, source in list(changes.items()):
            port = self.machine.at_rest.get(output)
            if source is None and isinstance(port, Client) and changes.get(moved.get(port, output)) == port:
                del changes[output]
                if not bridge:
                    changes[moved[port]] = None
        return changes

    def sense(self, changes: Mapping[Alarm, bool], now: float) -> None:
        for alarm, raised in changes.items():
            if alarm.kind == "link_down":
                self.link_failures[alarm.subject] += raised and alarm not in self.active
            elif alarm.subject not in self.machine.watched:
                continue
            elif not raised:
                self.awaited.discard(alarm.subject)
            if not raised:
                self.active.discard(alarm)
                self._due.pop(alarm, None)
                continue
            self.active.add(alarm)
            if self._latches(alarm) and (alarm.kind == "link_down" or alarm.subject not in self.awaited):
                self._due.setdefault(alarm, now + self._hold_off_s)
        self.state = self.state.cleared(*(alarm for alarm, raised in changes.items() if not raised))
        self.expire(now)

    def sense_all(self, active: frozenset[Alarm], now: float) -> None:
        """Take a full reading of the device."""
        known = self.active.union(active, map(signal_lost, self.machine.watched))
        self.sense({alarm: alarm in active for alarm in known}, now)

    def expire(self, now: float) -> None:
        ripe = [alarm for alarm, due in self._due.items() if due <= now]
        for alarm in ripe:
            del self._due[alarm]
        self.state = self.state.raised(*ripe)

    def release(self, alarms: Iterable[Alarm]) -> None:
        """Release the latches of those alarms whose cause is gone."""
        self.state = self.state.reverted(alarm for alarm in alarms if alarm not in self.active)

    def _latches(self, alarm: Alarm) -> bool:
        return alarm.kind == "link_down" or alarm in self._ruled
