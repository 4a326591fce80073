"""The energy that the search minimises: an augmented Lagrangian of the cost.

Each constraint that may be violated adds its multiplier times its excess, and a penalty weight times the
square of that. Only differences matter, so everything here is the effect of one lightpath or channel more.
"""

from cfp_controller.planner.compiled import inline, kernel
from cfp_controller.planner.search.state import LONG_ROUTE, State


@inline
def earnings(s: State, request: int, beyond: int) -> float:
    """What a request's last lightpath takes off the energy, or the one so many `beyond` it."""
    schedule, record = s.schedule[0], s.requests[request]
    excess = 2 * (record.served + beyond - record.demand) - 1
    factor = schedule.surplus_factor if excess > 0 else 1.0
    return float(record.multiplier - schedule.penalty_weight * excess * factor)


@inline
def margin(s: State, group: int, arc: int) -> float:
    """The most that the CFP lightpath on this arc can be gaining."""
    request = s.cells[group, arc].request
    return float(earnings(s, request, 0) - s.requests[request].distance)


@inline
def unmatched_cost(s: State, matching: int, beyond: int) -> float:
    """What it adds to the energy to raise by one a path's `unmatched`, counted from so many `beyond` it."""
    record = s.matchings[matching]
    weight = s.schedule[0].penalty_weight * s.tuning[0].matching_factor
    return float(max(0.0, record.multiplier + weight * (2 * (record.unmatched + beyond) + 1)))


@inline
def lacks_reverse(s: State, route: int) -> bool:
    """Whether some head-end lightpath over the route's arcs has no reverse."""
    return bool(s.matchings[s.routes[route].matching].unmatched > 0)


@inline
def update_reward(s: State, request: int) -> None:
    record = s.requests[request]
    s.nodes[record.source].wanted -= record.reward > record.distance
    record.reward = earnings(s, request, 1)
    s.nodes[record.source].wanted += record.reward > record.distance


@inline
def update_penalised_cost(s: State, arc: int) -> None:
    record = s.arcs[arc]
    excess = max(record.load - record.capacity, -1)
    surcharge = record.multiplier + s.schedule[0].penalty_weight * (2 * excess + 1)
    record.penalised_cost = record.cost + max(surcharge, 0.0)


@inline
def change_served(s: State, request: int, step: int) -> None:
    """Count one lightpath more (`step` 1) or fewer (-1) for a request."""
    totals, record = s.totals[0], s.requests[request]
    lacked, reward = record.demand - record.served, record.reward
    record.served += step
    update_reward(s, request)
    totals.energy += -reward if step > 0 else record.reward
    totals.violations += abs(lacked - step) - abs(lacked)
    if lacked == 0 and step < 0:
        record.missing_index = totals.missing
        s.missing[totals.missing] = request
        totals.missing += 1
    elif lacked == 1 and step > 0:
        totals.missing -= 1
        moved = s.missing[totals.missing]
        s.missing[record.missing_index] = moved
        s.requests[moved].missing_index = record.missing_index


@inline
def change_load(s: State, arc: int, step: int) -> None:
    """Count one channel more or fewer on an arc."""
    totals, record = s.totals[0], s.arcs[arc]
    totals.exact_cost += step * record.exact_cost
    totals.violations += step * (record.load + (step > 0) > record.capacity)
    before = record.penalised_cost
    record.load += step
    update_penalised_cost(s, arc)
    totals.energy += before if step > 0 else -record.penalised_cost


@kernel
def change_unmatched(s: State, matching: int, step: int) -> None:
    totals, record = s.totals[0], s.matchings[matching]
    totals.energy += step * unmatched_cost(s, matching, min(step, 0))
    totals.violations += max(0, record.unmatched + step) - max(0, record.unmatched)
    record.unmatched += step


@kernel
def subgradient_step(s: State, step: float) -> None:
    """Raise the multiplier of each constraint that is violated, and lower that of each with slack."""
    for i in range(1, len(s.requests)):
        request = s.requests[i]
        request.multiplier += (
            step * max(1.0, request.distance / LONG_ROUTE) * (request.demand - request.served)
        )
        update_reward(s, i)
    for arc in range(len(s.arcs)):
        record = s.arcs[arc]
        record.multiplier = max(0.0, record.multiplier + step * max(record.load - record.capacity, -1))
        update_penalised_cost(s, arc)
    for i in range(len(s.matchings)):
        matching = s.matchings[i]
        matching.multiplier = max(0.0, matching.multiplier + step * matching.unmatched)
