"""CFP's switching policies I to III, for each lightpath that is not switched at its head end."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from cfp_controller.model.plan import Cycle, Lightpath
from cfp_controller.model.table import Connection, link_down, signal_lost
from cfp_controller.switching.limits import Limits
from cfp_controller.switching.ports import CyclePorts, Entry, Layout, PathPorts
from cfp_controller.switching.schemes.base import Switching, receiving


class _Crossing(NamedTuple):
    """A lightpath on the cut link, which is its hop number `hop` and leaves the node `upstream`."""

    lightpath: Lightpath
    ports: PathPorts
    hop: int
    upstream: str
    stub_hops: int
    end: int
    """The position of its destination on the cycle."""


class _Backup(NamedTuple):
    """A way to the destination: over the stub of `partner` if there is one, then along the cycle."""

    crossing: _Crossing
    partner: _Crossing | None
    start: int
    """The position at which it enters the cycle."""
    hops: int
    """From the cut on."""


class _Ring:
    """A cycle. A set of its hops or nodes is an integer, whose bit i is node i or the hop that leaves it."""

    def __init__(self, cycle: Cycle, ports: CyclePorts) -> None:
        self.id, self.route, self.ports, self.size = cycle.id, cycle.route, ports, len(cycle.route.nodes)
        self.positions = {node: i for i, node in enumerate(cycle.route.nodes)}
        self.unusable = {link: 1 << i for i, link in enumerate(cycle.route.links)}
        """By cut link: the hops that are cut, or that head-end lightpaths then take."""
        self.opened: dict[str, int] = {}
        """By cut link: the nodes at which head-end lightpaths then leave the cycle."""
        self.shunned: set[str] = set()
        """The lightpaths whose stub, once connected, would break into the stretch of a head-end lightpath."""
        self._reserved: dict[str, int] = {}

    def length(self, start: int, end: int) -> int:
        return (end - start) % self.size or self.size

    def stretch(self, start: int, end: int) -> int:
        return (1 << end) - (1 << start) + (0 if start < end else (1 << self.size) - 1)

    def reserve(self, lightpath: Lightpath) -> None:
        """Set aside the stretch of a head-end lightpath, which has no other."""
        start, end = self.positions.get(lightpath.source), self.positions.get(lightpath.destination)
        if start is not None and end is not None:
            for link in lightpath.route.links:
                self._reserved[link] = self._reserved.get(link, 0) | self.stretch(start, end)
                self.unusable[link] = self.unusable.get(link, 0) | self._reserved[link]
                self.opened[link] = self.opened.get(link, 0) | 1 << end

    def is_reserved(self, position: int, links: Sequence[str]) -> bool:
        """Whether a cut of any of these links puts a head-end lightpath on the hop from that position."""
        return bool(self._reserved) and any(self._reserved.get(link, 0) >> position & 1 for link in links)


class Cfp(Switching):
    def entries(self, layout: Layout) -> Iterator[Entry]:
        plan = layout.plan
        limits, keep_backhauls = Limits.of(plan), plan.options.keep_backhauls
        alarms = {link.id: link_down(link.id) for link in plan.links}
        borrowed: set[str] = set()
        for (link, ring), crossings in _contests(layout).items():  # Policy II
            for crossing, partner, _, _ in _choose(link, ring, crossings, keep_backhauls, limits):
                if partner:
                    borrowed.add(partner.lightpath.id)
                    output = partner.ports.outputs[partner.hop + 1]
                else:
                    output = ring.ports.outputs[crossing.upstream]
                yield crossing.upstream, alarms[link], Connection(crossing.ports.inputs[crossing.hop], output)

        for lightpath in plan.lit:
            node = lightpath.destination
            if lightpath.cycle is not None and lightpath.head_end is None:  # Policy I
                yield from receiving(lightpath, layout.cycles[lightpath.cycle].inputs.get(node))
            if lightpath.stub_cycle is not None and lightpath.id in borrowed:  # Policy III
                stub, onward = layout.paths[lightpath.id].inputs[-1], layout.cycles[lightpath.stub_cycle]
                yield node, signal_lost(lightpath.id), Connection(stub, onward.outputs[node])


def _contests(layout: Layout) -> dict[tuple[str, _Ring], list[_Crossing]]:
    """A cut makes lightpaths compete only within a cycle, so each pair of the two is decided alone."""
    rings = {cycle.id: _Ring(cycle, layout.cycles[cycle.id]) for cycle in layout.plan.cycles}
    for lightpath in layout.plan.lit:
        if lightpath.head_end is not None and lightpath.cycle is not None:
            rings[lightpath.cycle].reserve(lightpath)
    contests: dict[tuple[str, _Ring], list[_Crossing]] = defaultdict(list)
    for lightpath in layout.plan.lit:
        if lightpath.head_end is not None:
            continue
        ports, nodes, links = layout.paths[lightpath.id], lightpath.route.nodes, lightpath.route.links
        for cycle in dict.fromkeys((lightpath.cycle, lightpath.stub_cycle)):
            if cycle is None or (end := rings[cycle].positions.get(nodes[-1])) is None:
                continue
            ring, last = rings[cycle], len(links) - 1
            if ring.is_reserved(end, links[:-1]):
                ring.shunned.add(lightpath.id)
            for hop, link in enumerate(links):
                contests[link, ring].append(_Crossing(lightpath, ports, hop, nodes[hop], last - hop, end))
    return contests


def _choose(
    link: str, ring: _Ring, crossings: list[_Crossing], keep_backhauls: bool, limits: Limits | None
) -> Sequence[_Backup]:
    """A backup for each crossing that the cycle protects.

    Of the choices that work and best meet the limits, it is that of fewest hops, or else policy II's.
    """
    menus = []
    opened = ring.opened.get(link, 0)  # A destination that switches opens the cycle: no stretch can pass it.
    for crossing in crossings:
        menu = _backups(crossing, ring, crossings) if crossing.lightpath.cycle == ring.id else None
        if menu:
            menus.append(menu)
        if menu or (crossing.stub_hops and crossing.lightpath.id not in ring.shunned):
            opened |= 1 << crossing.end
    if len(crossings) > 2:  # Two of them share an arc, which no choice can repair.
        return [menu[0] for menu in menus]
    choices = list(product(*menus))
    if len(choices) == 1:
        return choices[0]
    unusable = ring.unusable.get(link, 0)
    working = [choice for choice in choices if _works(choice, ring, unusable, opened)]
    if len(working) > 1:
        if not keep_backhauls:
            working.sort(key=lambda choice: sum([backup.hops for backup in choice]))
        if limits:
            working.sort(key=lambda choice: sum(_excess(backup, ring, limits) for backup in choice))
    return (working or choices)[0]


def _backups(crossing: _Crossing, ring: _Ring, crossings: list[_Crossing]) -> list[_Backup]:
    """The ways on to the cycle, policy II's preference first."""
    backups = []
    for other in crossings:
        if other.stub_hops and other.upstream != crossing.upstream and other.lightpath.stub_cycle == ring.id:
            hops = other.stub_hops + ring.length(other.end, crossing.end)
            backups.append(_Backup(crossing, other, other.end, hops))
    if (start := ring.positions.get(crossing.upstream)) is not None:
        backups.append(_Backup(crossing, None, start, ring.length(start, crossing.end)))
    return backups


def _works(choice: tuple[_Backup, ...], ring: _Ring, unusable: int, opened: int) -> bool:
    for crossing, partner, start, _ in choice:
        stretch = ring.stretch(start, crossing.end)
        if stretch & unusable or (stretch ^ 1 << start) & opened:
            return False
        if partner and partner.lightpath.id in ring.shunned:
            return False
        unusable |= stretch
    return True


def _excess(backup: _Backup, ring: _Ring, limits: Limits) -> int:
    crossing, partner, start, _ = backup
    mode = crossing.lightpath.mode
    before = limits.steps(crossing.lightpath.route, mode)[: crossing.hop]
    stub = limits.steps(partner.lightpath.route, mode)[partner.hop + 1 :] if partner else []
    stretch = (limits.steps(ring.route, mode) * 2)[start : start + ring.length(start, crossing.end)]
    return limits.excess(crossing.lightpath, before, stub + stretch)
