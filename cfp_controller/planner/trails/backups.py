"""Kernels that find the backup which adds least to a layer, under the rules of `rules/trails.py`.

It is an A* search over partial paths, its *labels*. A spare link that may be shared costs next to nothing.
"""

from cfp_controller.planner.compiled import inline, kernel
from cfp_controller.planner.compiled.arrays import INFINITY, LEAST_COST, NONE
from cfp_controller.planner.compiled.chance import uniform
from cfp_controller.planner.trails.state import State

_TIE = LEAST_COST / 10
"""The most that a hop costs besides, at random."""


@inline
def least_ahead(s: State, layer: int, node: int, destination: int) -> float:
    """A backup goes there over new links alone, or else it must first reach a spare one."""
    return float(min(s.distance[destination, node], s.near[layer, node] + s.near[layer, destination]))


@inline
def _has_one_mode(s: State, layer: int, arc: int, mode: int) -> bool:
    """Whether all the backups on the link have this mode, as they must if it ends in a regenerator."""
    link = s.cells[layer, arc & -2]
    return bool(link.tokens == link.users * s.modes[mode].token)


@inline
def _hop_cost(s: State, layer: int, choice: int, route: int, previous: int, arc: int) -> float:
    record, mode = s.arcs[arc], s.choices[choice].mode
    if s.closed[route, record.word] & record.bit:
        return INFINITY
    if not s.taken[layer, record.word] & record.bit:
        return INFINITY if s.blocked[layer, record.word] & record.bit else float(record.cost)
    if not (s.choices[choice].shares and s.cells[layer, arc & -2].users):
        return INFINITY
    back = s.cells[layer, arc ^ 1]
    if (back.regenerators or s.cells[layer, arc].regenerators) and not _has_one_mode(s, layer, arc, mode):
        return INFINITY
    if s.rules[0].unbranched and previous != NONE and back.turns and back.onward != previous ^ 1:
        return INFINITY
    for word in range(s.hitting.shape[1]):
        if s.called_on[layer, arc >> 1, word] & s.hitting[route, word]:
            return INFINITY
    return 0.0


@inline
def _is_on_a_trail(s: State, layer: int, arc: int) -> bool:
    """Whether only one way leads on from the arc."""
    return bool(arc != NONE and s.rules[0].unbranched and s.cells[layer, arc].turns)


@kernel
def _would_close(s: State, layer: int, label: int) -> bool:
    """Whether the trail that goes on from the path's end comes round to its start."""
    arc = s.labels[label].arc
    while s.labels[label].parent:
        label = s.labels[label].parent
    while _is_on_a_trail(s, layer, arc):
        arc = s.cells[layer, arc].onward
        if arc == s.labels[label].arc:
            return True
    return False


@inline
def _pop(s: State, waiting: int) -> int:
    """There are so few that a heap would not pay."""
    best = waiting - 1
    for i in range(waiting - 1):
        if s.labels[s.queue[i]].least < s.labels[s.queue[best]].least:
            best = i
    label, s.queue[best] = s.queue[best], s.queue[waiting - 1]
    return int(label)


@inline
def _is_dominated(s: State, where: int, stamp: int, label: int) -> bool:
    """Whether a cheaper path has come there with no more of the reach and the time used."""
    settled, own = s.settled[where], s.labels[label]
    if settled.stamp == stamp and settled.used <= own.used and settled.delay <= own.delay:
        return True
    settled.stamp, settled.used, settled.delay = stamp, own.used, own.delay
    return False


@inline
def _may_regenerate(s: State, layer: int, mode: int, before: int, after: int) -> bool:
    if s.nodes[s.arcs[after].tail].barred:
        return False
    return _has_one_mode(s, layer, before, mode) and _has_one_mode(s, layer, after, mode)


@kernel
def find_backup(s: State, layer: int, choice: int, route: int, limit: float) -> int:
    """The last label of the best backup that costs less than `limit`, or NONE. Both are before `scale`."""
    totals, source, destination = s.totals[0], s.choices[choice].source, s.choices[choice].destination
    mode = s.choices[choice].mode
    totals.stamp += 1
    search, root = totals.stamp, s.labels[0]
    root.cost, root.least, root.used, root.delay, root.arc = 0.0, 0.0, 0.0, 0.0, NONE
    s.queue[0], waiting, count = 0, 1, 1
    while waiting:
        at = _pop(s, waiting)
        waiting -= 1
        label = s.labels[at]
        node = s.arcs[label.arc].head if at else source
        if node == destination:
            if _would_close(s, layer, at):
                continue
            return at
        bound = _is_on_a_trail(s, layer, label.arc)
        if _is_dominated(s, label.arc if bound else len(s.arcs) + node, search, at):
            continue
        totals.stamp += 1
        earlier = at
        while earlier:
            s.nodes[s.arcs[s.labels[earlier].arc].tail].mark = totals.stamp
            earlier = s.labels[earlier].parent
        for i in range(s.nodes[node].first, s.nodes[node].last):
            arc = s.leaving[i]
            record = s.arcs[arc]
            if (bound and s.cells[layer, label.arc].onward != arc) or s.nodes[
                record.head
            ].mark == totals.stamp:
                continue
            cost = label.cost + _hop_cost(s, layer, choice, route, label.arc, arc)
            ahead, delay = least_ahead(s, layer, record.head, destination), label.delay + record.delay
            if cost + ahead >= limit or delay > s.routes[route].time_left:
                continue
            used = label.used + s.reach[mode, arc]
            # Where the nodes ahead may allow none, a regenerator can be needed early.
            useful = s.rules[0].bars_regenerators or used + s.reach_ahead[mode, destination, record.head] > 1
            for regenerated in range(
                2 if at and useful and _may_regenerate(s, layer, mode, label.arc, arc) else 1
            ):
                if regenerated:
                    lacking = 2 - min(s.cells[layer, label.arc].regenerators, 1)
                    lacking -= min(s.cells[layer, arc ^ 1].regenerators, 1)
                    cost, used = cost + lacking * s.modes[mode].regenerator_cost, s.reach[mode, arc]
                if used <= 1 and cost + ahead < limit and count < len(s.labels):
                    new = s.labels[count]
                    new.cost = cost + _TIE * uniform(s)
                    new.least, new.used, new.delay = new.cost + ahead, used, delay
                    new.arc, new.parent, new.regenerated = arc, at, regenerated > 0
                    s.queue[waiting] = count
                    waiting += 1
                    count += 1
    return NONE


@kernel
def write_backup(s: State, row: int, mode: int, label: int) -> None:
    """Write the path to a label into a row of `backups`, less the regenerators that it can do without."""
    hops, at, backup = 0, label, s.backups[row]
    while at:
        hops, at = hops + 1, s.labels[at].parent
    s.places[row].hops = hops
    for hop in range(hops - 1, -1, -1):
        backup[hop].arc, backup[hop].regenerated = s.labels[label].arc, s.labels[label].regenerated
        label = s.labels[label].parent
    before, since, last = 0.0, 0.0, NONE
    for hop in range(hops + 1):
        if hop == hops or backup[hop].regenerated:
            if last != NONE and before + since <= 1:
                backup[last].regenerated, since = False, before + since
            before, since, last = since, 0.0, hop
        if hop < hops:
            since += s.reach[mode, backup[hop].arc]
