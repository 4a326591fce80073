"""From the tables that agents hold to those of another plan, breaking before making. Pure.

Agents never commit at the same instant. So all first go to interim tables, whose cross-connects belong to
both the old and the new, and only then to the new. The network is thus always part of one plan or the other:
no mixed path exists that could take traffic to a wrong client, or light a new lightpath and darken it again.

A lightpath that is taken down raises `signal_lost` at a destination that is slower than the rest. Where that
could move other traffic, as with head-end switching, the rule is disarmed in a step before.

On the flexible grid, two channels that merely overlap are different channels, so the old one is taken down
first. An interim table also drops each rule entry that would use a part of a new channel.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from cfp_controller.control.network.intent import Intent, Latches, without_rules
from cfp_controller.control.network.operational import delivered, joined
from cfp_controller.model.overlaps import channels_of, overlap, wide_channels
from cfp_controller.model.table import Channel, Client, Connection, Rule, Table, signal_lost
from cfp_controller.rpc.v1.controller_pb2 import Difference, NodeDifference
from cfp_controller.switching.traces import Light

Ends = Mapping[str, tuple[str, ...]]
"""The source and the destination of each lightpath with traffic."""


class Transition:
    def __init__(
        self, before: Intent, after: Intent, nodes: Iterable[str], latched: Latches | None = None
    ) -> None:
        """Only these `nodes` take part. `latched` is what they have latched now."""
        self.old = {node: before.tables[node] for node in nodes}
        self._before, self._after, self._latched = before, after, latched or {}
        self.lights_before = before.tracer.at_rest
        self._regridded = {node for node, old in self.old.items() if _other_grid(old, after.tables[node])}
        self._interrupted = {
            name
            for name, light in self.lights_before.items()
            if not _is_same(light, after.tracer.at_rest.get(name))
            or not self._regridded.isdisjoint(light.nodes)
        }
        self.disarmed = {n: table for n, old in self.old.items() if (table := self._disarmed(n)) != old}
        """Only for the nodes that have a rule to disarm."""
        self.interim = {n: table for n, old in self.old.items() if (table := self._interim(n)) != old}
        """Only for the nodes that have something to take down."""

    def difference(
        self, before: Ends, after: Ends, switched: Collection[str] = (), down: frozenset[str] = frozenset()
    ) -> Difference:
        """For an operator, given the lightpaths of each plan, and the links now led round, and `down`."""
        staying = {name for name, ends in before.items() if after.get(name) == ends}
        hit = self._interrupted | self._regenerated_elsewhere() | in_another_mode(self._before, self._after)
        if switched or any(self._latched.values()):
            hit |= self._disturbed(staying - hit, switched, down)
        nodes = (_node_difference(table, self._after.tables[node]) for node, table in self.old.items())
        return Difference(
            added=sorted(after.keys() - staying),
            removed=sorted(before.keys() - staying),
            hit=sorted(hit & staying),
            untouched=len(staying - hit),
            nodes=[node for node in nodes if node != NodeDifference(node=node.node)],
        )

    def _disturbed(self, names: set[str], switched: Collection[str], down: frozenset[str]) -> set[str]:
        """Those that are delivered now, and go dark or take another path at some step, as the links stand.

        A link that is led round need not be down: under maintenance, it still carries backup paths.
        """
        before, after = self._before, self._after
        lights = delivered(before, self._latched, down, names)
        midway = delivered(
            Intent(before.plan, {**before.tables, **self.interim}), self._latched, down, lights
        )
        gone = frozenset(map(signal_lost, self._interrupted))
        kept = {node: alarms - gone for node, alarms in self._latched.items()}
        in_the_end = delivered(after, joined(kept, after.latches(switched)), down, lights)
        return {
            name for name, light in lights.items() if not light == midway.get(name) == in_the_end.get(name)
        }

    def _disarmed(self, node: str) -> Table:
        alarms = frozenset(map(signal_lost, self._interrupted))
        if any(self._latched.values()):  # Any rule may open a cycle that carries traffic.
            alarms -= self._latched.get(node, frozenset())
        else:
            alarms &= self._before.head_end_alarms[node]
        return without_rules(self.old[node], alarms)

    def _interim(self, node: str) -> Table:
        """The old rules stay, so that the lightpaths that stay are protected throughout."""
        old, new = self.old[node], self._after.tables[node]
        if node in self._regridded:
            return Table(node)
        wanted, overlapped = set(new.connections), _overlapped(old, new)
        kept = tuple(c for c in old.connections if c in wanted and self._stays(c))
        dropped = {c.output.lightpath for c in kept if isinstance(c.output, Client)}
        entries = (
            Rule(rule.when, tuple(c for c in rule.connect if self._stays(c) and overlapped.isdisjoint(c)))
            for rule in old.rules
            if rule.when.kind == "link_down" or rule.when.subject in dropped
        )
        rules = tuple(rule for rule in entries if rule.connect)
        regenerators = old.regenerators
        if regenerators:
            inputs = {c.input for group in (kept, *(rule.connect for rule in rules)) for c in group}
            regenerators = tuple(port for port in regenerators if port in inputs)
        return replace(old, connections=kept, rules=rules, regenerators=regenerators)

    def _stays(self, connection: Connection) -> bool:
        """An interrupted lightpath loses its client ports: its id may come back between other nodes."""
        source, output = connection
        return not (
            (isinstance(source, Client) and source.lightpath in self._interrupted)
            or (isinstance(output, Client) and output.lightpath in self._interrupted)
        )

    def _regenerated_elsewhere(self) -> set[str]:
        """The lightpaths on whose working route a regenerator is put in or taken out."""
        changed = {
            (node, port)
            for node, table in self.old.items()
            for port in set(table.regenerators) ^ set(self._after.tables[node].regenerators)
        }
        return {
            name
            for _, port in changed
            for name in self._before.tracer.crossing(port.link)
            if any((hop.target, hop.port) in changed for hop in self._before.tracer.at_rest[name].hops)
        }


def _is_same(old: Light, new: Light | None) -> bool:
    """Hops that differ only in width compare equal, so their ports have to tell."""
    return (
        new is not None
        and old == new
        and all(a.port == b.port for a, b in zip(old.hops, new.hops, strict=True))
    )


def _other_grid(old: Table, new: Table) -> bool:
    """Whether the same channel numbers stand for other frequencies, as under another `--band`."""
    return bool(old.grid and new.grid and old.grid != new.grid)


def in_another_mode(before: Intent, after: Intent) -> set[str]:
    """The lightpaths whose transceivers have to change mode, which interrupts them even on the same slots."""
    modes = {lightpath.id: lightpath.mode for lightpath in before.plan.lightpaths}
    return {lp.id for lp in after.plan.lightpaths if modes.get(lp.id, lp.mode) != lp.mode}


def _overlapped(old: Table, new: Table) -> set[Channel]:
    """The channels that go, and have spectrum in common with one that comes on their link."""
    if not (any(wide_channels(old)) or any(wide_channels(new))):
        return set()
    before, after = set(channels_of(old)), set(channels_of(new))
    coming: dict[str, list[Channel]] = defaultdict(list)
    for port in after - before:
        coming[port.link].append(port)
    return {port for port in before - after if any(overlap(port, other) for other in coming[port.link])}


def _node_difference(old: Table, new: Table) -> NodeDifference:
    if old == new:
        return NodeDifference(node=new.node)
    before, after = set(old.connections), set(new.connections)
    old_rules, new_rules = ({(rule.when, frozenset(rule.connect)) for rule in t.rules} for t in (old, new))
    return NodeDifference(
        node=new.node,
        connections_added=sorted(map(str, after - before)),
        connections_removed=sorted(map(str, before - after)),
        rules_changed=sorted({str(alarm) for alarm, _ in old_rules ^ new_rules}),
        regenerators_added=sorted(map(str, set(new.regenerators) - set(old.regenerators))),
        regenerators_removed=sorted(map(str, set(old.regenerators) - set(new.regenerators))),
    )
