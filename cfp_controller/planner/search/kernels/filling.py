"""Add lightpaths to a group where they fit as it is, and lower the energy."""

from cfp_controller.planner.compiled import inline, kernel
from cfp_controller.planner.compiled.chance import uniform
from cfp_controller.planner.search.kernels.cfp_limits import regenerate_with_partners
from cfp_controller.planner.search.kernels.head_end import (
    admit,
    begin_stretch,
    best_route,
    blocks_all_links,
    extend_stretch,
    measure_stretch,
)
from cfp_controller.planner.search.kernels.ledger import place, undo
from cfp_controller.planner.search.kernels.paths import (
    explore_alone,
    explore_from_changes,
    explore_twin,
    follow,
    follow_pinned,
    pinned_cost,
    reverse_path,
)
from cfp_controller.planner.search.state import (
    ALONE,
    BACKWARD,
    CELL_CHANGED,
    FORWARD,
    HEAD_END,
    INFINITY,
    NONE,
    TWIN,
    State,
)


@inline
def reward_of(s: State, request: int, way: int) -> float:
    record = s.requests[request]
    return float(record.reward + (s.requests[record.reverse].reward if way == TWIN else 0.0))


@inline
def _explore(s: State, group: int, source: int, destination: int, way: int, limit: float) -> int:
    if way == TWIN:
        return explore_twin(s, group, source, destination, limit)
    return explore_alone(s, group, source, FORWARD, destination, limit)


@kernel
def _cfp_gain(s: State, group: int, request: int, way: int, least_gain: float) -> float:
    """What the best route over free arcs gains, regenerators aside; 0 unless that exceeds `least_gain`."""
    record, reward = s.requests[request], reward_of(s, request, way)
    if record.pinned:
        cost = pinned_cost(s, group, request, way == TWIN, 0.0)
    else:
        _explore(s, group, record.source, record.destination, way, reward - least_gain)
        cost = s.labels[FORWARD, record.destination].cost
    return reward - cost if reward - cost > least_gain else 0.0


@kernel
def _best_member(s: State, group: int, request: int) -> tuple[int, float]:
    record = s.requests[request]
    return best_route(s, group, request, measure_stretch(s, group, record.source, record.destination, True))


@kernel
def insert(s: State, group: int, request: int, way: int, least_gain: float) -> float:
    """Add a lightpath if that gains more than `least_gain`. Returns the gain, or 0 if it was not added."""
    if way == HEAD_END:
        route, gain = _best_member(s, group, request)
        if gain <= least_gain:
            return 0.0
        admit(s, group, route)
        return gain
    if not _cfp_gain(s, group, request, way, least_gain):
        return 0.0
    totals, record = s.totals[0], s.requests[request]
    hops = follow_pinned(s, request) if record.pinned else follow(s, record.destination, 0)
    mark, before = totals.logged, totals.energy
    placed = place(s, group, request, hops)
    if placed and way == TWIN:
        reverse_path(s, hops)
        placed = place(s, group, record.reverse, hops)
    if placed and s.rules[0].limited:
        placed = regenerate_with_partners(s, group, s.path[0], before - least_gain)
    if not placed:
        undo(s, mark)
    return float(max(before - totals.energy, 1e-9)) if placed else 0.0


@kernel
def possible_gain(s: State, group: int, request: int, way: int, least_gain: float) -> float:
    """What `insert` would gain, without changing anything."""
    if way == HEAD_END:
        return _best_member(s, group, request)[1]
    if s.rules[0].limited:  # Only trying tells whether it is within the limits.
        mark = s.totals[0].logged
        gain = insert(s, group, request, way, least_gain)
        undo(s, mark)
        return gain
    return _cfp_gain(s, group, request, way, least_gain)


@inline
def _note_choice(s: State, count: int, request: int, way: int, gain: float, size: float) -> int:
    """List a lightpath, ranked by its gain for the `size` that it takes of the group, with noise."""
    if count == len(s.choices):
        return count
    choice, tuning = s.choices[count], s.tuning[0]
    choice.score = gain / (size + tuning.long_route_bonus) * (1 + tuning.ranking_noise * uniform(s))
    choice.request, choice.way = request, way
    return count + 1


@inline
def _is_listed_here(s: State, request: int, way: int) -> bool:
    """Twins are listed from one of their ends."""
    record = s.requests[request]
    return bool(way == ALONE or record.reward >= s.requests[record.reverse].reward)


@inline
def _aim(s: State, group: int, source: int, way: int, local: bool) -> None:
    """Set the node's `target` and `limit` by those of its requests that might gain.

    If the search is `local`, their routes must pass a change, and the labels tell how far away those are.
    """
    node, before = s.nodes[source], s.labels[BACKWARD if way == ALONE else FORWARD, source].cost
    node.limit = 0.0
    for request in range(node.first_request, node.last_request):
        record = s.requests[request]
        if local and s.labels[FORWARD, record.destination].cost == INFINITY:
            continue
        least = max(
            (2 if way == TWIN else 1) * record.distance,
            before + s.labels[FORWARD, record.destination].cost if local else 0.0,
        )
        reward = reward_of(s, request, way)
        if reward <= least or record.pinned or s.exits[group, record.destination] < 0:
            continue
        if _is_listed_here(s, request, way):
            node.target, node.limit = NONE if node.limit else record.destination, max(node.limit, reward)


@kernel
def _list_cfp_choices(s: State, group: int, way: int, local: bool, count: int) -> int:
    """List the lightpaths that may take any route and would gain: all, or the `local` ones near a change."""
    if local:
        explore_from_changes(s, group, FORWARD, way == TWIN)
        if way == ALONE:
            explore_from_changes(s, group, BACKWARD, False)
    side, sources = BACKWARD if way == ALONE else FORWARD, 0
    for i in range(s.reached_count[side] if local else len(s.nodes)):
        source = s.reached[side, i] if local else i
        if s.exits[group, source] >= 0 and s.nodes[source].wanted:
            _aim(s, group, source, way, local)
            s.sources[sources] = source
            sources += s.nodes[source].limit > 0
    for at in range(sources):
        source = s.sources[at]
        for i in range(1, _explore(s, group, source, s.nodes[source].target, way, s.nodes[source].limit)):
            end = s.reached[FORWARD, i]
            label, request = s.labels[FORWARD, end], s.free_request[source, end]
            gain = reward_of(s, request, way) - label.cost
            if gain <= 0 or s.exits[group, end] < 0 or not _is_listed_here(s, request, way):
                continue
            if way == ALONE or label.strays:  # Twins are needed only off the cycle.
                count = _note_choice(s, count, request, way, gain, label.cost)
    return count


@kernel
def _list_member_choices(s: State, group: int, source: int, count: int) -> int:
    stretch, end, weight = begin_stretch(s, group, True), source, s.tuning[0].stretch_weight
    for hops in range(1, s.groups[group].hops):
        stretch = extend_stretch(s, group, end, True, stretch)
        if blocks_all_links(s, source):  # A longer stretch can only be worse.
            break
        end = s.arcs[s.exits[group, end]].head
        request = s.free_request[source, end]
        if s.requests[request].reward - stretch[2] > s.requests[request].distance:
            route, gain = best_route(s, group, request, stretch)
            if route != NONE:
                share = 1 - weight + 2 * weight * hops / s.groups[group].hops
                count = _note_choice(s, count, request, HEAD_END, gain, s.routes[route].cost * share)
    return count


@kernel
def _list_pinned_choices(s: State, group: int, source: int, count: int) -> int:
    rules = s.rules[0]
    for request in range(s.nodes[source].first_request, s.nodes[source].last_request):
        record = s.requests[request]
        if not record.pinned:  # A node's pinned requests come first.
            break
        if record.reward <= record.distance or s.exits[group, record.destination] < 0:
            continue
        for way in range(ALONE, TWIN + 1 if rules.cfp else ALONE):
            gain = _cfp_gain(s, group, request, way, 0.0)
            if gain:
                count = _note_choice(s, count, request, way, gain, reward_of(s, request, way) - gain)
                break
        route, gain = _best_member(s, group, request) if rules.head_end else (NONE, 0.0)
        if route != NONE:
            count = _note_choice(s, count, request, HEAD_END, gain, s.routes[route].cost)
    return count


@kernel
def _changed_only_cells(s: State) -> bool:
    """A change of members or regenerators can make room anywhere in the group."""
    only_cells = True
    for i in range(s.totals[0].logged):
        only_cells = only_cells and s.log[i].kind == CELL_CHANGED
    return only_cells


@kernel
def fill(s: State, group: int) -> None:
    """Add what gains, greedily by rank.

    The group was filled after its last move too, so a CFP lightpath is mostly sought only near what has
    changed since. Now and then it is sought everywhere, since the rewards change as well.
    """
    rules, count = s.rules[0], 0
    if rules.free_routes and rules.cfp:
        local = uniform(s) >= s.tuning[0].fill_everywhere_share and _changed_only_cells(s)
        for way in range(ALONE, TWIN + 1):
            count = _list_cfp_choices(s, group, way, local, count)
    for source in range(len(s.nodes) if rules.head_end or len(s.pinned_over) else 0):
        if s.exits[group, source] >= 0 and s.nodes[source].wanted:
            count = _list_pinned_choices(s, group, source, count)
            if rules.free_routes and rules.head_end:
                count = _list_member_choices(s, group, source, count)
    while count:
        top = 0
        for i in range(1, count):
            if s.choices[i].score > s.choices[top].score:
                top = i
        choice = s.choices[top]
        record = s.requests[choice.request]
        if insert(s, group, choice.request, choice.way, 0.0) and record.served < record.demand:
            choice.score *= 0.7
        else:
            count -= 1
            s.choices[top] = s.choices[count]
