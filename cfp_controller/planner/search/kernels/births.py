"""New groups: open a cycle, improve it by itself, and keep it if it then lowers the energy."""

from cfp_controller.planner.compiled import kernel
from cfp_controller.planner.compiled.chance import below, uniform
from cfp_controller.planner.search.kernels.filling import fill
from cfp_controller.planner.search.kernels.ledger import clear, set_cycle_arc, toggle_regenerator, undo
from cfp_controller.planner.search.kernels.paths import explore_for_cycle, follow
from cfp_controller.planner.search.kernels.steps import any_move, step
from cfp_controller.planner.search.state import FORWARD, NONE, State


@kernel
def _mark_cycle(s: State, group: int, source: int, destination: int) -> bool:
    """Mark the links of a cheap cycle through two nodes, each at its odd arc."""
    noise = 0.05 / (uniform(s) ** 3 + 0.002)
    reach_weight = 1 / (uniform(s) ** 3 + 0.01) if s.rules[0].limited else 0.0
    for arc in range(len(s.arcs)):
        s.arcs[arc].marked = False
    if not explore_for_cycle(s, group, source, destination, noise, reach_weight):
        return False
    for i in range(follow(s, destination, 0)):
        set_cycle_arc(s, group, s.path[i], True)
        s.arcs[s.path[i] | 1].marked = True
    found, node = explore_for_cycle(s, group, destination, source, noise, reach_weight), source
    while found and node != destination:
        arc = s.labels[FORWARD, node].via
        s.arcs[arc | 1].marked ^= True
        if s.arcs[arc].head != node:
            s.arcs[s.exits[group, s.arcs[arc].head] | 1].marked ^= True
        node = s.arcs[arc].tail
    undo(s, 0)
    return found


@kernel
def open_around(s: State, group: int, request: int) -> bool:
    """Give an empty group a small cycle through the ends of a request, either way round."""
    record = s.requests[request]
    if record.first_arc < record.last_arc and uniform(s) < 0.5:
        for i in range(record.first_arc, record.last_arc):
            set_cycle_arc(s, group, s.route_arcs[i], True)
    elif not _mark_cycle(s, group, record.source, record.destination):
        return False
    node = record.source
    while s.exits[group, node] < 0:
        chosen = NONE
        for i in range(s.nodes[node].first, s.nodes[node].last):
            if s.arcs[s.leaving[i] | 1].marked and (chosen == NONE or uniform(s) < 0.5):
                chosen = s.leaving[i]
        s.arcs[chosen | 1].marked = False
        set_cycle_arc(s, group, chosen, True)
        node = s.arcs[chosen].head
    return bool(s.groups[group].cycle_cost <= s.rules[0].max_cycle_cost)


@kernel
def open_like(s: State, group: int, model: int, backwards: bool) -> bool:
    """Give an empty group the cycle of another, with regenerators at the same nodes."""
    for node in range(len(s.nodes)):
        arc = s.exits[model, node]
        if arc >= 0:
            if s.busy[s.groups[group].layer, arc ^ backwards]:
                return False
            set_cycle_arc(s, group, arc ^ backwards, True)
    for arc in range(len(s.arcs) if s.rules[0].limited else 0):
        if s.regenerated[model, arc] and s.exits[model, s.arcs[arc].tail] == arc:
            toggle_regenerator(s, group, s.exits[model, s.arcs[arc].head] ^ 1 if backwards else arc)
    return True


@kernel
def set_active(s: State, group: int, active: bool) -> None:
    totals = s.totals[0]
    totals.active += 1 if active else -1
    edge, old = totals.active - active, s.groups[group].active_index
    other = s.active[edge]
    s.active[edge], s.active[old] = group, other
    s.groups[other].active_index, s.groups[group].active_index = old, edge


@kernel
def _vacancy(s: State) -> int:
    """An empty group; where groups share wavelengths, one on a wavelength that is little used."""
    active = s.totals[0].active
    chosen, least = s.active[active], len(s.arcs) + 1
    for _ in range(1 + below(s, 12) if len(s.busy) < len(s.groups) else 0):
        group, used = s.active[active + below(s, len(s.active) - active)], 0
        for arc in range(len(s.arcs)):
            used += s.busy[s.groups[group].layer, arc]
        if used < least:
            chosen, least = group, used
    return int(chosen)


@kernel
def birth(s: State, mirrored: int, hurry: bool) -> int:
    """Try for a new group, and return it or NONE. Given a group to be `mirrored`, its cycle is reversed."""
    totals = s.totals[0]
    if totals.active >= s.rules[0].max_groups:
        return NONE
    group = _vacancy(s)
    totals.logged, totals.energy = 0, 0.0
    if mirrored != NONE:
        opened = open_like(s, group, mirrored, True)
    elif totals.missing and (hurry or totals.active == 0 or uniform(s) < 0.5):
        opened = open_around(s, group, s.missing[below(s, totals.missing)])
    else:
        opened = totals.active > 0 and open_like(
            s, group, s.active[below(s, totals.active)], uniform(s) < 0.5
        )
    if not opened:
        undo(s, 0)
        return NONE
    fill(s, group)
    energy = totals.energy
    for _ in range(2 if hurry else s.tuning[0].moves_per_birth):
        if step(s, group, any_move(s), True):
            energy += totals.energy
    if energy < 0:
        set_active(s, group, True)
        return group
    totals.logged = 0
    clear(s, group)
    return NONE
