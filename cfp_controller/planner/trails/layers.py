"""Kernels that put a duplex on its layer and take it off again."""

from cfp_controller.planner.compiled import inline, kernel
from cfp_controller.planner.compiled.arrays import INFINITY, NONE
from cfp_controller.planner.trails.state import State


@inline
def _count_regenerator(s: State, layer: int, arc: int, step: int) -> None:
    cell, totals = s.cells[layer, arc], s.totals[0]
    cell.regenerators += step
    if cell.regenerators == (step > 0):  # The first to rely on it, or the last.
        totals.energy += step * s.rules[0].regenerator_cost
        totals.exact_cost += step * s.rules[0].exact_regenerator_cost
        totals.regenerators += step


@kernel
def _count(s: State, duplex: int, step: int) -> None:
    place, totals = s.places[duplex], s.totals[0]
    layer, route, previous = place.layer, s.routes[place.route], NONE
    for word in range(s.taken.shape[1]):
        s.taken[layer, word] ^= s.links_of[place.route, word]
    totals.energy += step * route.cost
    totals.exact_cost += step * route.exact_cost
    totals.regenerators += step * route.regenerators
    totals.unplaced -= step
    for hop in range(place.hops):
        arc = s.backups[duplex, hop].arc
        link, record = s.cells[layer, arc & -2], s.arcs[arc]
        link.users += step
        if link.users == (step > 0):
            s.taken[layer, record.word] ^= record.bit
            totals.energy += step * record.cost
            totals.exact_cost += step * record.exact_cost
            s.layers[layer].stale = True
        for word in range(s.hitting.shape[1]):
            s.called_on[layer, arc >> 1, word] ^= s.hitting[place.route, word]
        if hop:
            forth, back = s.cells[layer, previous], s.cells[layer, arc ^ 1]
            forth.onward, back.onward = arc, previous ^ 1
            forth.turns += step
            back.turns += step
            if s.backups[duplex, hop].regenerated:
                _count_regenerator(s, layer, previous, step)
                _count_regenerator(s, layer, arc ^ 1, step)
        previous = arc


@kernel
def put(s: State, duplex: int) -> None:
    """On the layer, the route and the backup that its records name."""
    layer = s.places[duplex].layer
    s.members[layer, s.layers[layer].members] = duplex
    s.layers[layer].members += 1
    s.totals[0].top = max(s.totals[0].top, layer + 1)
    _count(s, duplex, 1)


@kernel
def take_off(s: State, duplex: int) -> None:
    """The layer's last member takes its slot."""
    layer = s.places[duplex].layer
    _count(s, duplex, -1)
    s.layers[layer].members -= 1
    for slot in range(s.layers[layer].members):
        if s.members[layer, slot] == duplex:
            s.members[layer, slot] = s.members[layer, s.layers[layer].members]
    s.places[duplex].layer = NONE


@kernel
def update_near(s: State, layer: int) -> None:
    near = s.near[layer]
    for node in range(len(near)):
        near[node] = INFINITY
    for arc in range(len(s.arcs) if s.rules[0].shares else 0):
        if s.cells[layer, arc & -2].users and near[s.arcs[arc].tail] > 0:
            distance = s.distance[s.arcs[arc].tail]
            for node in range(len(near)):
                near[node] = min(near[node], distance[node])
    s.layers[layer].stale = False
