"""After a move: make the group valid again."""

from cfp_controller.planner.compiled import kernel
from cfp_controller.planner.compiled.chance import below
from cfp_controller.planner.search.kernels.cfp_limits import regenerate
from cfp_controller.planner.search.kernels.energy import margin
from cfp_controller.planner.search.kernels.head_end import admit_if_fits
from cfp_controller.planner.search.kernels.ledger import eject, passes_ends, place
from cfp_controller.planner.search.kernels.paths import explore_alone, follow, follow_pinned, pinned_cost
from cfp_controller.planner.search.state import (
    BACKWARD,
    CELL_CHANGED,
    FORWARD,
    INFINITY,
    MEMBER_REMOVED,
    NO_REQUEST,
    NONE,
    State,
)


@kernel
def _best_pinned_partner(s: State, group: int, arc: int, least_gain: float) -> tuple[int, float]:
    """Of the requests pinned to free routes over this arc, the one that gains most, and its gain.

    It may lack partners of its own elsewhere, since with pinned routes that is how chains of them form.
    """
    best = NO_REQUEST
    for i in range(s.arcs[arc].first_pinned, s.arcs[arc].last_pinned):
        request = s.pinned_over[i]
        record = s.requests[request]
        if record.reward - record.distance <= least_gain or not passes_ends(s, group, request):
            continue
        free = True
        for hop in range(follow_pinned(s, request)):
            free = free and not s.busy[s.groups[group].layer, s.path[hop]]
        gain = record.reward - pinned_cost(s, group, request, False, 1.0) if free else -INFINITY
        if gain > least_gain:
            best, least_gain = request, gain
    return best, least_gain


@kernel
def _place_free_partner(s: State, group: int, arc: int, least_gain: float) -> bool:
    """Place the lightpath over this free arc that gains most, of those that may take any route."""
    exits, layer = s.exits[group], s.groups[group].layer
    s.busy[layer, arc] = 1
    before = explore_alone(s, group, s.arcs[arc].tail, BACKWARD, NONE, INFINITY)
    after = explore_alone(s, group, s.arcs[arc].head, FORWARD, NONE, INFINITY)
    s.busy[layer, arc] = 0
    best, request = s.arcs[arc].penalised_cost + least_gain, NO_REQUEST
    for i in range(before):
        start = s.reached[BACKWARD, i]
        for j in range(after if exits[start] >= 0 else 0):
            end = s.reached[FORWARD, j]
            reward = s.requests[s.free_request[start, end]].reward
            gain = reward - s.labels[BACKWARD, start].cost - s.labels[FORWARD, end].cost
            if gain > best and exits[end] >= 0:
                best, request = gain, s.free_request[start, end]
    if request == NO_REQUEST:
        return False
    source, hops = s.requests[request].source, 0
    while s.labels[BACKWARD, source].via != NONE:
        s.path[hops] = s.labels[BACKWARD, source].via
        source = s.arcs[s.path[hops]].head
        hops += 1
    s.path[hops] = arc
    total = follow(s, s.requests[request].destination, hops + 1)
    for i in range(hops + 1):
        for j in range(hops, total):
            if s.arcs[s.path[i]].tail == s.arcs[s.path[j]].head:
                return False
    return place(s, group, request, total)


@kernel
def _find_partner(s: State, group: int, lonely: int) -> bool:
    """Place the most gainful lightpath against this arc, if the two are worth having."""
    arc = lonely ^ 1
    if s.busy[s.groups[group].layer, arc]:
        return False
    pinned, gain = _best_pinned_partner(s, group, arc, -margin(s, group, lonely))
    if s.rules[0].free_routes and _place_free_partner(s, group, arc, gain):
        return True
    return pinned != NO_REQUEST and place(s, group, pinned, follow_pinned(s, pinned))


@kernel
def _restore_partners(s: State, group: int, start: int, tries: int) -> None:
    """Give each lightpath that lacks one off the cycle a partner, at most `tries` times, or eject it.

    Only the arcs in the log from `start` on can be affected.
    """
    cells, exits = s.cells[group], s.exits[group]
    while start < s.totals[0].logged:
        change = s.log[start]
        start += 1
        if change.kind != CELL_CHANGED:
            continue
        arc = change.index
        on_cycle = exits[s.arcs[arc].tail] >= 0 and exits[s.arcs[arc].head] >= 0
        if on_cycle or (cells[arc].owner >= 0) == (cells[arc ^ 1].owner >= 0):
            continue
        lonely = arc if cells[arc].owner >= 0 else arc ^ 1
        tries -= 1
        if tries < 0 or not _find_partner(s, group, lonely):
            eject(s, group, lonely)


@kernel
def _restore_members(s: State, group: int, allowance: float) -> None:
    """Put back those that still fit of the members that the move began by removing."""
    removed = 0
    while removed < s.totals[0].logged and s.log[removed].kind == MEMBER_REMOVED:
        removed += 1
    first = below(s, removed) if removed else 0
    for i in range(removed):
        admit_if_fits(s, group, s.log[(first + i) % removed].route, allowance)


@kernel
def repair(s: State, group: int, restore: bool, partner_tries: int, generous: bool) -> None:
    """A lightpath beyond reach gets regenerators if the repair is `generous`, and is ejected otherwise."""
    totals, rules = s.totals[0], s.rules[0]
    if restore:
        _restore_members(s, group, INFINITY if generous else rules.regenerator_cost)
    start = 0
    while rules.cfp and start < totals.logged:
        _restore_partners(s, group, start, partner_tries)
        start, partner_tries = totals.logged, 0
        for arc in range(len(s.arcs) if rules.limited else 0):
            ceiling = INFINITY / 2 if generous else -INFINITY
            if s.cells[group, arc].owner == arc and not regenerate(s, group, arc, ceiling):
                eject(s, group, arc)
