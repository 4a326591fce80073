"""Path searches within one group. CFP routes are found in what is free, not in a list of candidates."""

from cfp_controller.planner.compiled import inline, kernel
from cfp_controller.planner.compiled.chance import uniform
from cfp_controller.planner.search.kernels.energy import margin
from cfp_controller.planner.search.state import CELL_CHANGED, CYCLE, FORWARD, FREE, INFINITY, NONE, State


@inline
def _forget(s: State, side: int) -> None:
    for i in range(s.reached_count[side]):
        s.labels[side, s.reached[side, i]].cost = INFINITY
    s.reached_count[side] = 0


@inline
def _add_root(s: State, side: int, root: int) -> None:
    label, count = s.labels[side, root], s.reached_count[side]
    if label.cost == INFINITY:
        label.cost, label.via, label.strays, label.queued = 0.0, NONE, False, True
        s.reached[side, count] = s.queue[count] = root
        s.reached_count[side] = count + 1


@inline
def _start(s: State, side: int, root: int) -> None:
    _forget(s, side)
    _add_root(s, side, root)


@inline
def _relax(s: State, side: int, node: int, cost: float, via: int, strays: bool, last: int) -> int:
    """Offer a node a label, and return the queue's new end. Ties are broken at random."""
    label = s.labels[side, node]
    if cost < label.cost - 1e-9:
        if label.cost == INFINITY:
            s.reached[side, s.reached_count[side]] = node
            s.reached_count[side] += 1
        label.cost, label.via, label.strays = cost, via, strays
        if not label.queued:
            label.queued = True
            s.queue[last] = node
            return last + 1 if last + 1 < len(s.queue) else 0
    elif cost < label.cost + 1e-9 and uniform(s) < 0.5:
        label.via, label.strays = via, strays
    return last


@inline
def _ejection_loss(s: State, group: int, arc: int, previous: int) -> float:
    """About what is lost by clearing an arc, with noise; nothing more if the last arc had the same owner."""
    cell = s.cells[group, arc]
    if cell.owner < 0 or (previous >= 0 and s.cells[group, previous].owner == cell.owner):
        return 0.0
    return max(margin(s, group, arc), 0.0) * (0.5 + uniform(s))


@inline
def _hop_cost(
    s: State, group: int, arc: int, previous: int, off_cycle: bool, twin: bool, push: float
) -> float:
    """What it costs a CFP lightpath to go on from the arc `previous` over `arc`, or INFINITY.

    `push` weighs the lightpaths that it would eject. With 0 it ejects none, and needs its partner in place.
    """
    record, busy = s.arcs[arc], s.busy[s.groups[group].layer]
    if push == 0 and (busy[arc] or (twin and busy[arc ^ 1])):
        return INFINITY
    if record.shares_risk or (off_cycle and not s.rules[0].partners):
        return INFINITY
    cost = record.penalised_cost
    if twin:
        cost += s.arcs[arc ^ 1].penalised_cost
    elif off_cycle and s.cells[group, arc ^ 1].owner < 0:
        if push == 0 or busy[arc ^ 1]:
            return INFINITY
        cost += s.tuning[0].unpartnered_surcharge * record.cost
    if push > 0:
        for way in range(2 if twin else 1):
            if busy[arc ^ way] and s.cells[group, arc ^ way].owner < 0:  # Only CFP lightpaths give way.
                return INFINITY
            cost += push * _ejection_loss(s, group, arc ^ way, previous ^ way)
    return float(cost)


@inline
def _explore(
    s: State, group: int, root: int, side: int, twin: bool, target: int, limit: float, push: float
) -> int:
    """Label-correcting search (Bellman and Ford, with a queue). `push` weighs ejections; 0 allows none.

    Without a `root`, it sets out from the roots that have been added.
    """
    labels, exits = s.labels[side], s.exits[group]
    shortest, ways = s.rules[0].shortest_routes and root != NONE, 2 if twin else 1
    if root != NONE:
        _start(s, side, root)
    first, last = 0, int(s.reached_count[side])
    while first != last:
        node = s.queue[first]
        first = first + 1 if first + 1 < len(s.queue) else 0
        label = labels[node]
        label.queued = False
        if node == target:
            limit = min(limit, label.cost + 1e-6)
            continue
        for i in range(s.nodes[node].first, s.nodes[node].last):
            arc = s.leaving[i] ^ side
            record = s.arcs[arc ^ side]
            onward = record.head
            strays = exits[onward] < 0
            hop = _hop_cost(s, group, arc, label.via, strays or exits[node] < 0, twin, push)
            if hop >= INFINITY:
                continue
            cost = label.cost + hop
            if cost + (ways * s.distance[target, onward] if target != NONE else 0.0) >= limit:
                continue
            if shortest and (
                s.exact_distance[root, node] + record.exact_cost > s.exact_distance[root, onward]
            ):
                continue
            last = _relax(s, side, onward, cost, arc, label.strays or strays, last)
    return int(s.reached_count[side])


@inline
def explore_alone(s: State, group: int, root: int, side: int, target: int, limit: float) -> int:
    """Label the nodes that one lightpath can reach over free arcs, leaving the cycle only beside a partner.

    Returns how many were reached; `reached[side]` lists them. `target` may be NONE.
    """
    return _explore(s, group, root, side, False, target, limit, 0.0)


@inline
def explore_twin(s: State, group: int, root: int, target: int, limit: float) -> int:
    """Likewise for a lightpath and its reverse together, which are partners wherever they go."""
    return _explore(s, group, root, FORWARD, True, target, limit, 0.0)


@kernel
def explore_from_changes(s: State, group: int, side: int, twin: bool) -> int:
    """Label what can be reached from the arcs that the move has freed or given to the cycle."""
    _forget(s, side)
    for i in range(s.totals[0].logged):
        if s.log[i].kind == CELL_CHANGED:
            arc = s.log[i].index
            owner = s.cells[group, arc].owner
            # A route over a free arc passes its tail. One that starts or ends at a new stop passes that.
            if (owner == FREE and s.log[i].owner != FREE) or owner == CYCLE:
                _add_root(s, side, s.arcs[arc].tail)
    return _explore(s, group, NONE, side, twin, NONE, INFINITY, 0.0)


@kernel
def explore_pushing(
    s: State, group: int, root: int, twin: bool, target: int, limit: float, push: float
) -> bool:
    """Whether a lightpath or twins reach `target`, if they may eject others and find partners afterwards."""
    _explore(s, group, root, FORWARD, twin, target, limit, push)
    return bool(s.labels[FORWARD, target].cost < INFINITY)


@kernel
def follow(s: State, node: int, start: int) -> int:
    """Write the forward labels' way to `node` into `path` from `start` on, and return its new length."""
    labels, end, at = s.labels[FORWARD], start, node
    while labels[at].via != NONE:
        at = s.arcs[labels[at].via].tail
        end += 1
    for i in range(end - 1, start - 1, -1):
        s.path[i] = labels[node].via
        node = s.arcs[labels[node].via].tail
    return end


@kernel
def follow_pinned(s: State, request: int) -> int:
    """Write the route that a request is pinned to into `path`, and return its length."""
    route = s.routes[s.requests[request].first_route]
    for i in range(route.first_arc, route.last_arc):
        s.path[i - route.first_arc] = s.route_arcs[i]
    return int(route.last_arc - route.first_arc)


@kernel
def pinned_cost(s: State, group: int, request: int, twin: bool, push: float) -> float:
    """What a path search would find for a request that is pinned to its route; INFINITY if that is closed."""
    route, exits = s.routes[s.requests[request].first_route], s.exits[group]
    cost, previous = 0.0, NONE
    for i in range(route.first_arc, route.last_arc):
        arc = s.route_arcs[i]
        off_cycle = exits[s.arcs[arc].tail] < 0 or exits[s.arcs[arc].head] < 0
        cost += _hop_cost(s, group, arc, previous, off_cycle, twin, push)
        if cost >= INFINITY:
            return INFINITY
        previous = arc
    return cost


@kernel
def reverse_path(s: State, hops: int) -> None:
    path = s.path
    for i in range((hops + 1) // 2):
        path[i], path[hops - 1 - i] = path[hops - 1 - i] ^ 1, path[i] ^ 1


@kernel
def explore_for_cycle(
    s: State, group: int, root: int, target: int, noise: float, reach_weight: float
) -> bool:
    """Label a cheap way over free links that, with the half cycle from `target` to `root`, makes a whole one.

    Where the way steps on to that half it must undo a link of it, as in Bhandari's method, so a cycle is
    found whenever there is one. Its `via` then has another head than the node that it labels.
    """
    labels, exits, busy = s.labels[FORWARD], s.exits[group], s.busy[s.groups[group].layer]
    _start(s, FORWARD, root)
    first, last = 0, 1
    while first != last:
        node = s.queue[first]
        first = first + 1 if first + 1 < len(s.queue) else 0
        labels[node].queued = False
        for i in range(s.nodes[node].first, s.nodes[node].last if node != target else 0):
            arc = s.leaving[i]
            record = s.arcs[arc]
            onward = record.head
            if arc != exits[node]:
                if busy[arc] or busy[arc ^ 1]:
                    continue
                if onward != target and exits[onward] >= 0:
                    onward = s.arcs[exits[onward]].head
            cost = labels[node].cost + record.penalised_cost + noise * uniform(s) ** 3
            cost += reach_weight * (record.reach + record.delay / s.rules[0].max_delay)
            last = _relax(s, FORWARD, onward, cost, arc, False, last)
    return bool(labels[target].cost < INFINITY)
