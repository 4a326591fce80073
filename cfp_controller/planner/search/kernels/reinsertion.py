"""After a move: find room in other groups for the lightpaths that one has lost."""

from cfp_controller.planner.compiled import kernel
from cfp_controller.planner.compiled.chance import below
from cfp_controller.planner.search.kernels.energy import lacks_reverse
from cfp_controller.planner.search.kernels.filling import insert, possible_gain, reward_of
from cfp_controller.planner.search.kernels.ledger import passes_ends, remove_member, undo
from cfp_controller.planner.search.state import (
    ALONE,
    CELL_CHANGED,
    HEAD_END,
    MEMBER_ADDED,
    MEMBER_REMOVED,
    NO_REQUEST,
    NONE,
    TWIN,
    State,
)


@kernel
def _insert_anywhere(s: State, skipped: int, request: int) -> None:
    """Insert a lightpath, with its reverse if that is missing too, where it gains most."""
    count, record, rules = s.totals[0].active, s.requests[request], s.rules[0]
    back = s.requests[record.reverse]
    best, home, best_way = 0.0, NONE, ALONE
    at, tried = below(s, count), 0
    for _ in range(count):
        at = at + 1 if at + 1 < count else 0
        group = s.active[at]
        if group == skipped or not passes_ends(s, group, request):
            continue
        tried += 1
        if tried > s.tuning[0].groups_tried:
            break
        for way in range(ALONE if rules.cfp else HEAD_END, HEAD_END + 1 if rules.head_end else HEAD_END):
            if way == TWIN and back.served >= back.demand:
                continue
            shortest = (2 if way == TWIN else 1) * record.distance
            if way == HEAD_END or reward_of(s, request, way) - best > shortest + 1e-6:
                gain = possible_gain(s, group, request, way, best + 1e-6)
                if gain > best:
                    best, home, best_way = gain, group, way
    if home != NONE:
        insert(s, home, request, best_way, 0.0)


@kernel
def _has_log_room(s: State) -> bool:
    return bool(s.totals[0].logged + 8 * len(s.nodes) < len(s.log))


@kernel
def reinsert(s: State, group: int, allowed: float) -> None:
    """Move what the group lost to others, for as long as that may bring the energy down to `allowed`."""
    totals = s.totals[0]
    logged, hope = totals.logged, 0.0
    for inserting in (False, True):
        for i in range(logged):
            change = s.log[i]
            if change.kind == MEMBER_REMOVED:
                request = s.routes[change.route].request
            elif change.kind == CELL_CHANGED and change.owner == change.index:
                request = change.request
            else:
                continue
            record = s.requests[request]
            if record.served >= record.demand or record.reward <= record.distance:
                continue
            most = record.reward - record.distance
            if s.rules[0].head_end:
                most += s.schedule[0].penalty_weight * s.tuning[0].matching_factor
            if not inserting:
                hope += most
                continue
            if totals.energy - hope > allowed or not _has_log_room(s):
                return
            hope -= most
            _insert_anywhere(s, group, request)


@kernel
def _replace_unmatched(s: State, request: int, reroute: bool) -> None:
    """Remove or `reroute` a member of the request that lacks its reverse, if that lowers the energy."""
    totals = s.totals[0]
    for at in range(totals.active):
        group = s.active[at]
        if not passes_ends(s, group, request):
            continue
        for slot in range(s.groups[group].members):
            route = s.members[group, slot].route
            if s.routes[route].request == request and lacks_reverse(s, route):
                mark, before = totals.logged, totals.energy
                remove_member(s, group, slot)
                if reroute:
                    _insert_anywhere(s, NONE, request)
                if totals.energy >= before:
                    undo(s, mark)
                return


@kernel
def drop_superseded(s: State) -> None:
    """Where the move has added a member too many, one of the same request that lacks its reverse goes."""
    for i in range(s.totals[0].logged):
        if s.log[i].kind == MEMBER_ADDED and not lacks_reverse(s, s.log[i].route):
            request = s.routes[s.log[i].route].request
            if s.requests[request].served > s.requests[request].demand:
                _replace_unmatched(s, request, False)


@kernel
def match_reverses(s: State, allowed: float) -> None:
    """Where the move has given one direction of a connection a new route, let the other follow it."""
    totals = s.totals[0]
    logged, hope = totals.logged, 0.0
    saving = 2 * s.schedule[0].penalty_weight * s.tuning[0].matching_factor
    for rerouting in (False, True):
        for i in range(logged):
            if s.log[i].kind != MEMBER_ADDED or not lacks_reverse(s, s.log[i].route):
                continue
            if not rerouting:
                hope += saving
                continue
            if totals.energy - hope > allowed or not _has_log_room(s):
                return
            hope -= saving
            back = s.routes[s.log[i].route].reverse_request
            if back == NO_REQUEST:
                continue
            if s.requests[back].served >= s.requests[back].demand:
                _replace_unmatched(s, back, True)
            else:
                _insert_anywhere(s, NONE, back)
