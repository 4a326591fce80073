"""Every change of a group goes through here, so that its energy is known and it can be undone."""

from cfp_controller.planner.compiled import inline, kernel
from cfp_controller.planner.search.kernels.energy import change_load, change_served, change_unmatched
from cfp_controller.planner.search.state import (
    CELL_CHANGED,
    CYCLE,
    FREE,
    MEMBER_ADDED,
    MEMBER_REMOVED,
    NO_REQUEST,
    NONE,
    REGENERATOR_TOGGLED,
    State,
)


@inline
def passes_ends(s: State, group: int, request: int) -> bool:
    """Whether the group's cycle passes through both ends of the request."""
    record = s.requests[request]
    return bool(s.exits[group, record.source] >= 0 and s.exits[group, record.destination] >= 0)


@kernel
def _write_cell(s: State, group: int, arc: int, owner: int, next_arc: int, request: int, route: int) -> None:
    """Take a free arc, or free a taken one."""
    cell, record = s.cells[group, arc], s.arcs[arc]
    if owner == cell.owner:
        return
    step = -1 if owner == FREE else 1
    holder = cell.owner if owner == FREE else owner
    if holder == CYCLE:
        s.exits[group, record.tail] = arc if step > 0 else NONE
        s.groups[group].cycle_cost += step * record.exact_cost
        s.groups[group].hops += step
    else:
        if holder == arc:
            change_served(s, request if step > 0 else cell.request, step)
            lit = route if step > 0 else cell.route
            if lit != NONE:
                change_unmatched(s, s.routes[lit].matching ^ 1, -step)
        if s.rules[0].head_end and s.cells[group, arc ^ 1].owner < 0:
            s.cfp_links[group, record.link_word] ^= record.link_bit
    cell.owner, cell.next_arc, cell.request, cell.route = owner, next_arc, request, route
    cell.destination = s.requests[request].destination
    s.busy[s.groups[group].layer, arc] += step
    change_load(s, arc, step)


@kernel
def _write_regenerator(s: State, group: int, arc: int) -> None:
    step = -1 if s.regenerated[group, arc] else 1
    s.regenerated[group, arc] = step > 0
    s.totals[0].energy += step * s.rules[0].regenerator_cost
    s.totals[0].exact_cost += step * s.rules[0].exact_regenerator_cost


@kernel
def _recount_broken(s: State, group: int, node: int) -> None:
    """Several members may break an arc in one failure, so their marks cannot be taken off one by one."""
    for word in range(len(s.unusable)):
        broken = 0
        for slot in range(s.groups[group].members):
            member = s.members[group, slot]
            if member.last_stop == node or s.routes[member.route].source == node:
                broken |= s.excused[member.route, word]
        s.broken[group, node, word] = broken


@kernel
def _write_member(s: State, group: int, slot: int, route: int, step: int) -> None:
    """Put a head-end lightpath in a slot, or take it out. The last slot makes the room, or fills the gap."""
    record, owner, members = s.routes[route], s.groups[group], s.members[group]
    node = last_stop = record.source
    while node != record.destination:
        for word in range(len(s.unusable)):
            s.claimed[group, node, word] ^= s.to_survive[route, word]
        last_stop, node = node, s.arcs[s.exits[group, node]].head
    if step > 0:
        members[owner.members] = members[slot]
        members[slot].route, members[slot].last_stop = route, last_stop
    else:
        members[slot] = members[owner.members - 1]
    owner.members += step
    for word in range(len(s.unusable)):
        if s.excused[route, word]:
            _recount_broken(s, group, record.source)
            _recount_broken(s, group, last_stop)
            break
    for i in range(record.first_arc, record.last_arc):
        arc = s.route_arcs[i]
        change_load(s, arc, step)
        if record.idle_reverse:
            change_load(s, arc ^ 1, step)
        s.busy[owner.layer, arc] += step
        s.busy[owner.layer, arc ^ 1] += step
    s.totals[0].energy += step * record.regenerator_cost
    s.totals[0].exact_cost += step * record.exact_regenerator_cost
    change_served(s, record.request, step)
    if not record.idle_reverse:
        change_unmatched(s, record.matching, step)
        change_unmatched(s, record.matching ^ 1, -step)


@inline
def _log(s: State, kind: int, group: int, index: int, route: int) -> None:
    change = s.log[s.totals[0].logged]
    change.kind, change.group, change.index, change.route = kind, group, index, route
    s.totals[0].logged += 1


@inline
def log_cell(s: State, group: int, arc: int) -> None:
    """Log a cell as it is now. The log is also the list of places that may need repair."""
    cell, change = s.cells[group, arc], s.log[s.totals[0].logged]
    change.owner, change.next_arc, change.request = cell.owner, cell.next_arc, cell.request
    _log(s, CELL_CHANGED, group, arc, cell.route)


@kernel
def undo(s: State, mark: int) -> None:
    """Take back the changes that were logged since the log had `mark` entries."""
    totals = s.totals[0]
    while totals.logged > mark:
        totals.logged -= 1
        old = s.log[totals.logged]
        if old.kind == CELL_CHANGED:
            _write_cell(s, old.group, old.index, old.owner, old.next_arc, old.request, old.route)
        elif old.kind == REGENERATOR_TOGGLED:
            _write_regenerator(s, old.group, old.index)
        else:
            _write_member(s, old.group, old.index, old.route, 1 if old.kind == MEMBER_REMOVED else -1)


@kernel
def toggle_regenerator(s: State, group: int, arc: int) -> None:
    _log(s, REGENERATOR_TOGGLED, group, arc, NONE)
    _write_regenerator(s, group, arc)


@kernel
def add_member(s: State, group: int, route: int) -> None:
    slot = s.groups[group].members
    _log(s, MEMBER_ADDED, group, slot, route)
    _write_member(s, group, slot, route, 1)


@kernel
def remove_member(s: State, group: int, slot: int) -> None:
    """The last member takes its slot, so a loop that removes members must run backwards."""
    route = s.members[group, slot].route
    _log(s, MEMBER_REMOVED, group, slot, route)
    _write_member(s, group, slot, route, -1)


@kernel
def set_cycle_arc(s: State, group: int, arc: int, taken: bool) -> None:
    """The group must have no members, since their claims follow the cycle."""
    if s.regenerated[group, arc]:
        toggle_regenerator(s, group, arc)
    log_cell(s, group, arc)
    _write_cell(s, group, arc, CYCLE if taken else FREE, NONE, NO_REQUEST, NONE)


@kernel
def eject(s: State, group: int, arc: int) -> None:
    """Remove the CFP lightpath that is on this arc, if there is one."""
    at = s.cells[group, arc].owner
    while at >= 0:
        next_arc = s.cells[group, at].next_arc
        if s.regenerated[group, at]:
            toggle_regenerator(s, group, at)
        log_cell(s, group, at)
        _write_cell(s, group, at, FREE, NONE, NO_REQUEST, NONE)
        at = next_arc


@kernel
def _candidate_like_path(s: State, request: int, hops: int) -> int:
    for route in range(s.requests[request].first_route, s.requests[request].last_route):
        first, same = s.routes[route].first_arc, 0
        if s.routes[route].last_arc - first == hops:
            while same < hops and s.route_arcs[first + same] == s.path[same]:
                same += 1
        if same == hops and not s.routes[route].idle_reverse:
            return route
    return NONE


@kernel
def place(s: State, group: int, request: int, hops: int) -> bool:
    """Put a CFP lightpath on the first `hops` arcs of `path`, which must be free, if the rules allow."""
    path, record = s.path, s.requests[request]
    cost = 0
    for i in range(hops):
        cost += s.arcs[path[i]].exact_cost
        # Opposite lightpaths with one destination would both need the cycle's one channel into it.
        if s.cells[group, path[i] ^ 1].destination == record.destination:
            return False
    must_be_shortest = s.rules[0].shortest_routes and not record.pinned
    if must_be_shortest and cost > s.exact_distance[record.source, record.destination]:
        return False
    route = _candidate_like_path(s, request, hops) if s.rules[0].head_end else NONE
    for i in range(hops):
        log_cell(s, group, path[i])
        _write_cell(s, group, path[i], path[0], path[i + 1] if i + 1 < hops else NONE, request, route)
    return True


@kernel
def remove_members(s: State, group: int) -> None:
    for slot in range(s.groups[group].members - 1, -1, -1):
        remove_member(s, group, slot)


@kernel
def clear(s: State, group: int) -> None:
    """Remove the group's lightpaths and its cycle."""
    remove_members(s, group)
    for arc in range(len(s.arcs)):
        if s.cells[group, arc].owner == CYCLE:
            set_cycle_arc(s, group, arc, False)
        else:
            eject(s, group, arc)
