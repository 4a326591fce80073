"""Lightpaths that are switched at their head end: a group's *members*.

A member's backup is the one stretch of the cycle from its source to its destination. That stretch must
survive each failure that the member has to, and no other member may need a part of it in such a failure.
Its route is one of a few candidates, so that both tests are a comparison of bits.
"""

from cfp_controller.planner.compiled import inline, kernel
from cfp_controller.planner.compiled.chance import below, uniform
from cfp_controller.planner.search.kernels.energy import earnings, margin, unmatched_cost
from cfp_controller.planner.search.kernels.ledger import add_member, eject, remove_member, toggle_regenerator
from cfp_controller.planner.search.state import CYCLE, INFINITY, NONE, State

Stretch = tuple[int, float, float, float]
"""So far: its last node but one, the reach used since the last regenerator, the cost of the regenerators
that it lacks, and its delay."""


@inline
def begin_stretch(s: State, group: int, shared: bool) -> Stretch:
    """An empty stretch. Unless it is `shared`, the group's other lightpaths are taken to be away."""
    for word in range(len(s.unusable)):
        s.unusable[word] = s.cfp_links[group, word] if shared else 0
    return NONE, 0.0, 0.0, 0.0


@inline
def extend_stretch(s: State, group: int, node: int, shared: bool, stretch: Stretch) -> Stretch:
    """Add the cycle's arc out of `node`, and its failures to `unusable`."""
    _, used, lacking, delay = stretch
    arc = s.exits[group, node]
    for word in range(len(s.unusable)):
        s.unusable[word] |= s.arc_failures[arc, word]
        if shared:
            s.unusable[word] |= s.claimed[group, node, word] | s.broken[group, node, word]
    record = s.arcs[arc]
    used += record.reach
    if used > 1:
        used = record.reach
        lacking += s.rules[0].regenerator_cost if used <= 1 else INFINITY
    return node, 0.0 if s.regenerated[group, arc] else used, lacking, delay + record.delay


@kernel
def measure_stretch(s: State, group: int, source: int, destination: int, shared: bool) -> Stretch:
    stretch, node = begin_stretch(s, group, shared), source
    while node != destination:
        stretch = extend_stretch(s, group, node, shared, stretch)
        node = s.arcs[s.exits[group, node]].head
    return stretch


@inline
def blocks_all_links(s: State, node: int) -> bool:
    """Whether the stretch that was just measured is unusable on a cut of any link of the node."""
    for i in range(s.nodes[node].first, s.nodes[node].last):
        arc = s.arcs[s.leaving[i]]
        if not s.unusable[arc.link_word] & arc.link_bit:
            return False
    return True


@inline
def _can_protect(s: State, route: int, stretch: Stretch) -> bool:
    """Whether the stretch that was just measured is there, in time, whenever the route needs it."""
    for word in range(len(s.unusable)):
        if s.to_survive[route, word] & s.unusable[word]:
            return False
    return bool(s.routes[route].source_delay + stretch[3] <= s.rules[0].max_delay)


@kernel
def _shares_an_arc(s: State, route: int, other: int) -> bool:
    for i in range(s.routes[route].first_arc, s.routes[route].last_arc):
        for j in range(s.routes[other].first_arc, s.routes[other].last_arc):
            if s.route_arcs[i] == s.route_arcs[j]:
                return True
    return False


@kernel
def _must_retune(s: State, group: int, route: int, shared: bool) -> bool:
    """Whether that is forbidden, and the cycle or, if it is `shared`, a member has an arc of the route."""
    if not s.rules[0].no_retuning:
        return False
    for i in range(s.routes[route].first_arc, s.routes[route].last_arc):
        if s.cells[group, s.route_arcs[i]].owner == CYCLE:
            return True
    for slot in range(s.groups[group].members if shared else 0):
        if _shares_an_arc(s, route, s.members[group, slot].route):
            return True
    return False


@inline
def _obstructs(s: State, group: int, route: int, stretch: Stretch) -> bool:
    """Whether the route would be in the way of the group's other members.

    Its ends switch even in a failure that it need not survive, and may then take a port that another needs.
    """
    for word in range(len(s.unusable)):
        needed = s.claimed[group, s.routes[route].source, word] | s.claimed[group, stretch[0], word]
        if s.excused[route, word] & needed:
            return True
    return _must_retune(s, group, route, True)


@kernel
def route_cost(s: State, route: int, beyond: int) -> float:
    """What the route adds to the energy for one more member (`beyond` 0), or added for its last (-1)."""
    record = s.routes[route]
    cost = record.regenerator_cost
    if not record.idle_reverse:
        if s.schedule[0].closing and beyond == 0 and s.matchings[record.matching].unmatched >= 0:
            back = s.requests[record.reverse_request]
            if back.served >= back.demand:  # No reverse will come: one violation would replace another.
                return INFINITY
        cost += unmatched_cost(s, record.matching, beyond)
        cost -= unmatched_cost(s, record.matching ^ 1, -1 - beyond)
    for i in range(record.first_arc, record.last_arc):
        cost += s.arcs[s.route_arcs[i]].penalised_cost
        if record.idle_reverse:
            cost += s.arcs[s.route_arcs[i] ^ 1].penalised_cost
    return float(cost)


@kernel
def member_gain(s: State, route: int) -> float:
    return earnings(s, s.routes[route].request, 0) - route_cost(s, route, -1)


@kernel
def best_route(s: State, group: int, request: int, stretch: Stretch) -> tuple[int, float]:
    """The candidate that gains most on the stretch just measured, or NONE, and its gain."""
    record, best, most, ties = s.requests[request], NONE, 0.0, 0
    reward = record.reward - stretch[2]
    full = s.groups[group].members == s.members.shape[1]
    if reward <= 0 or full or blocks_all_links(s, record.source) or blocks_all_links(s, record.destination):
        return best, most
    for route in range(record.first_route, record.last_route):
        if not _can_protect(s, route, stretch) or _obstructs(s, group, route, stretch):
            continue
        gain = reward - route_cost(s, route, 0)
        if gain > most + 1e-9:
            best, most, ties = route, gain, 1
        elif ties and gain > most - 1e-9:
            ties += 1
            if below(s, ties) == 0:
                best = route
    return best, most


@kernel
def admit(s: State, group: int, route: int) -> None:
    """Add a member, with the regenerators that its stretch lacks, each as late as it can stand."""
    node, previous, used = s.routes[route].source, NONE, 0.0
    while s.rules[0].limited and node != s.routes[route].destination:
        arc = s.exits[group, node]
        used += s.arcs[arc].reach
        if used > 1:
            toggle_regenerator(s, group, previous)
            used = s.arcs[arc].reach
        if s.regenerated[group, arc]:
            used = 0.0
        previous, node = arc, s.arcs[arc].head
    add_member(s, group, route)


@kernel
def admit_if_fits(s: State, group: int, route: int, allowance: float) -> bool:
    """Add a member if there is room for it, spending less than `allowance` on regenerators."""
    source, destination = s.routes[route].source, s.routes[route].destination
    if min(s.exits[group, source], s.exits[group, destination]) < 0:
        return False
    stretch = measure_stretch(s, group, source, destination, True)
    if stretch[2] >= allowance or s.groups[group].members == s.members.shape[1]:
        return False
    if not _can_protect(s, route, stretch) or _obstructs(s, group, route, stretch):
        return False
    admit(s, group, route)
    return True


@kernel
def _competes(s: State, route: int, other: int) -> bool:
    """Whether two routes need one channel, of the cycle or their own. `position` counts from the first."""
    if s.rules[0].no_retuning and _shares_an_arc(s, route, other):
        return True
    together = 0
    for word in range(len(s.unusable)):
        together |= s.to_survive[route, word] & (s.to_survive[other, word] | s.excused[other, word])
        together |= s.excused[route, word] & s.to_survive[other, word]
    start, end = s.nodes[s.routes[other].source].position, s.nodes[s.routes[other].destination].position
    return bool(together and (start < s.nodes[s.routes[route].destination].position or 0 < end < start))


@kernel
def _loss_by(s: State, group: int, route: int) -> float:
    """About what the lightpaths that stand in a route's way are gaining."""
    loss, counted = 0.0, NONE
    for slot in range(s.groups[group].members):
        if _competes(s, route, s.members[group, slot].route):
            loss += max(0.0, member_gain(s, s.members[group, slot].route))
    for i in range(s.routes[route].first_arc, s.routes[route].last_arc if s.rules[0].cfp else 0):
        for way in range(2):
            owner = s.cells[group, s.route_arcs[i] ^ way].owner
            if owner >= 0 and owner != counted:
                loss += max(0.0, margin(s, group, owner))
                counted = owner
    return loss


@kernel
def push_member_in(s: State, group: int, request: int, push: float) -> bool:
    """Force a member into the group. `push` weighs the loss by the lightpaths that it ejects."""
    record = s.requests[request]
    node = record.source
    for position in range(s.groups[group].hops):
        s.nodes[node].position = position
        node = s.arcs[s.exits[group, node]].head
    stretch = measure_stretch(s, group, record.source, record.destination, False)
    best, least = NONE, INFINITY
    for route in range(record.first_route, record.last_route if stretch[2] < INFINITY else 0):
        if _can_protect(s, route, stretch) and not _must_retune(s, group, route, False):
            cost = route_cost(s, route, 0) + uniform(s)
            if cost < least:
                cost += push * _loss_by(s, group, route)
            if cost < least:
                best, least = route, cost
    if best == NONE:
        return False
    for slot in range(s.groups[group].members - 1, -1, -1):
        if _competes(s, best, s.members[group, slot].route):
            remove_member(s, group, slot)
    for i in range(s.routes[best].first_arc, s.routes[best].last_arc):
        eject(s, group, s.route_arcs[i])
        eject(s, group, s.route_arcs[i] ^ 1)
    return admit_if_fits(s, group, best, INFINITY)
