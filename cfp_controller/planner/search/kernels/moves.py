"""The moves: the ways to disturb a group. Each returns False when it came to nothing.

A move may leave the group invalid, for `repair` to put right. One that changes the cycle is made while the
group's members are removed.
"""

from cfp_controller.planner.compiled import kernel
from cfp_controller.planner.compiled.chance import below, uniform
from cfp_controller.planner.search.kernels.energy import earnings
from cfp_controller.planner.search.kernels.head_end import member_gain, push_member_in
from cfp_controller.planner.search.kernels.ledger import (
    eject,
    log_cell,
    place,
    remove_member,
    remove_members,
    set_cycle_arc,
    toggle_regenerator,
)
from cfp_controller.planner.search.kernels.paths import (
    explore_pushing,
    follow,
    follow_pinned,
    pinned_cost,
    reverse_path,
)
from cfp_controller.planner.search.state import CELL_CHANGED, CYCLE, FREE, INFINITY, NO_REQUEST, NONE, State


@kernel
def any_stop(s: State, group: int) -> int:
    """A random node of the group's cycle."""
    while True:
        node = below(s, len(s.nodes))
        if s.exits[group, node] >= 0:
            return node


@kernel
def push_in(s: State, group: int, request: int) -> bool:
    """Force a lightpath into the group, or it and its reverse."""
    rules, tuning, record = s.rules[0], s.tuning[0], s.requests[request]
    if rules.head_end and (not rules.cfp or uniform(s) < tuning.head_end_share):
        return push_member_in(s, group, request, tuning.ejection_weight * uniform(s))
    if s.groups[group].members and uniform(s) < tuning.displace_share:
        remove_members(s, group)
    twin = record.reverse != NO_REQUEST and uniform(s) < tuning.twin_share
    push = tuning.ejection_weight * uniform(s) + 1e-3
    if record.pinned:
        hops = follow_pinned(s, request) if pinned_cost(s, group, request, twin, push) < INFINITY else 0
    else:
        worth = max(record.reward, record.distance) + tuning.push_slack * s.schedule[0].temperature
        limit = (2 if twin else 1) * worth
        found = explore_pushing(s, group, record.source, twin, record.destination, limit, push)
        hops = follow(s, record.destination, 0) if found else 0
    if not hops:
        return False
    for way in range(2 if twin else 1):
        for i in range(hops):
            eject(s, group, s.path[i])
        if not place(s, group, record.reverse if way else request, hops):
            return False
        reverse_path(s, hops)
    return True


@kernel
def thin_out(s: State, group: int) -> bool:
    """Eject lightpaths that cost more than they earn, or else some of those at one node."""
    cells, tuning = s.cells[group], s.tuning[0]
    for arc in range(len(cells)):
        if cells[arc].owner == arc:
            at, cost = arc, 0.0
            while at != NONE:
                cost += s.arcs[at].penalised_cost
                at = cells[at].next_arc
            loses = cost > earnings(s, cells[arc].request, 0)
            if loses and uniform(s) < tuning.eject_loser_share:
                eject(s, group, arc)
    for slot in range(s.groups[group].members - 1, -1, -1):
        if member_gain(s, s.members[group, slot].route) < 0 and uniform(s) < tuning.eject_loser_share:
            remove_member(s, group, slot)
    if s.totals[0].logged:
        return True
    node = any_stop(s, group)
    for i in range(s.nodes[node].first, s.nodes[node].last):
        arc = s.leaving[i]
        for way in range(2):
            if uniform(s) < tuning.eject_nearby_share:
                eject(s, group, arc ^ way)
        for slot in range(s.groups[group].members - 1, -1, -1):
            crosses = s.to_survive[s.members[group, slot].route, s.arcs[arc].link_word] & s.arcs[arc].link_bit
            if crosses and uniform(s) < tuning.eject_nearby_share:
                remove_member(s, group, slot)
    return bool(s.totals[0].logged > 0)


@kernel
def _random_detour(s: State, group: int, start: int, end: int, limit: float, mark: int) -> int:
    """Write to `detour` a way from `start` to `end` through nodes that the cycle does not keep.

    Returns its hops, or 0. The nodes of the old stretch have `mark`, and those of the new get its negative.
    """
    cells, exits, busy = s.cells[group], s.exits[group], s.busy[s.groups[group].layer]
    node, hops, same = start, 0, True
    while node != end:
        chosen, total = NONE, 0.0
        for i in range(s.nodes[node].first, s.nodes[node].last):
            arc = s.leaving[i]
            onward, owner = s.arcs[arc].head, cells[arc].owner
            marked = s.nodes[onward].mark
            if onward != end and (marked == -mark or (exits[onward] >= 0 and marked != mark)):
                continue
            if (busy[arc] and owner == FREE) or s.arcs[arc].cost + s.distance[end, onward] > limit:
                continue
            if onward == end and ((same and owner == CYCLE) or (node == start and exits[end] == arc ^ 1)):
                continue
            weight = s.tuning[0].ejecting_odds if owner >= 0 else 1.0
            total += weight
            if uniform(s) * total < weight:
                chosen = arc
        if chosen == NONE:
            return 0
        s.detour[hops] = chosen
        hops += 1
        same = same and cells[chosen].owner == CYCLE
        limit -= s.arcs[chosen].cost
        node = s.arcs[chosen].head
        s.nodes[node].mark = -mark
    return hops


@kernel
def _leave(s: State, group: int, node: int) -> None:
    """The node is off the cycle now: nothing may start or end there, and what passes needs a partner."""
    for i in range(s.nodes[node].first, s.nodes[node].last):
        arc = s.leaving[i]
        if s.cells[group, arc].owner == arc or not s.rules[0].partners:
            eject(s, group, arc)
        if s.cells[group, arc ^ 1].destination == node:
            eject(s, group, arc ^ 1)
        log_cell(s, group, arc)


@kernel
def reshape(s: State, group: int) -> bool:
    """Lead a stretch of the cycle another way."""
    exits, totals, tuning = s.exits[group], s.totals[0], s.tuning[0]
    remove_members(s, group)
    start = end = hops = 0
    for _ in range(8):
        start = end = any_stop(s, group)
        mark, cost = 1 + below(s, 1 << 30), 0.0
        while True:
            cost += s.arcs[exits[end]].cost
            end = s.arcs[exits[end]].head
            if uniform(s) < tuning.stretch_end_share or s.arcs[exits[end]].head == start:
                break
            s.nodes[end].mark = mark
        hops = _random_detour(s, group, start, end, cost + tuning.growth / (uniform(s) + 0.1), mark)
        if hops:
            break
    if not hops:
        return False
    node, regenerators = start, 0
    while node != end:
        arc = exits[node]
        regenerators += s.regenerated[group, arc]
        set_cycle_arc(s, group, arc, False)
        node = s.arcs[arc].head
    dropped = totals.logged
    for i in range(hops):
        eject(s, group, s.detour[i])
        set_cycle_arc(s, group, s.detour[i], True)
    for i in range(hops):
        if regenerators and below(s, hops - i) < regenerators:
            toggle_regenerator(s, group, s.detour[i])
            regenerators -= 1
    for i in range(dropped):
        if s.log[i].kind == CELL_CHANGED and exits[s.arcs[s.log[i].index].tail] < 0:
            _leave(s, group, s.arcs[s.log[i].index].tail)
    return bool(s.groups[group].cycle_cost <= s.rules[0].max_cycle_cost)


@kernel
def move_regenerator(s: State, group: int) -> bool:
    """Remove one of the group's regenerators, add one to its cycle, or both."""
    remove_members(s, group)
    removed, count = NONE, 0
    for arc in range(len(s.arcs)):
        if s.regenerated[group, arc]:
            count += 1
            if below(s, count) == 0:
                removed = arc
    kind = below(s, 4) if count else 0
    added = s.exits[group, any_stop(s, group)]
    if kind > 0:
        toggle_regenerator(s, group, removed)
    if kind < 3 and added != removed and not s.regenerated[group, added]:
        toggle_regenerator(s, group, added)
    return True
