"""Kernels that put a duplex on its layer and take it off again."""

from cfp_controller.planner.compiled import inline, kernel
from cfp_controller.planner.compiled.arrays import INFINITY, NONE
from cfp_controller.planner.trails.state import State


@inline
def _count_regenerators(s: State, mode: int, number: int) -> None:
    totals, record = s.totals[0], s.modes[mode]
    totals.energy += number * record.regenerator_cost * record.scale
    totals.exact_cost += number * record.exact_regenerator_cost
    totals.exact_regenerator_cost += number * record.exact_regenerator_cost


@inline
def _rely_on_regenerator(s: State, layer: int, arc: int, mode: int, step: int) -> None:
    cell = s.cells[layer, arc]
    cell.regenerators += step
    if cell.regenerators == (step > 0):  # The first to rely on it, or the last.
        _count_regenerators(s, mode, step)


@kernel
def _block(s: State, layer: int, link: int, step: int) -> None:
    """The link on all the layers that overlap this one."""
    record = s.arcs[2 * link]
    for i in range(s.layers[layer].first_overlap, s.layers[layer].last_overlap):
        cell = s.cells[s.overlaps[i], 2 * link]
        cell.blockers += step
        if cell.blockers == (step > 0):
            s.blocked[s.overlaps[i], record.word] ^= record.bit


@inline
def _count_spare_link(s: State, layer: int, arc: int, mode: int, step: int) -> None:
    totals, record = s.totals[0], s.arcs[arc]
    s.taken[layer, record.word] ^= record.bit
    totals.energy += step * record.cost * s.modes[mode].scale
    totals.exact_cost += step * record.exact_cost * s.modes[mode].slots
    if s.rules[0].positioned:
        _block(s, layer, arc >> 1, step)


@kernel
def _count(s: State, duplex: int, step: int) -> None:
    place, totals = s.places[duplex], s.totals[0]
    layer, route, previous = place.layer, s.routes[place.route], NONE
    mode = s.choices[route.choice].mode
    for word in range(s.taken.shape[1]):
        s.taken[layer, word] ^= s.links_of[place.route, word]
    for i in range(route.first_link, route.last_link if s.rules[0].positioned else 0):
        _block(s, layer, s.route_links[i], step)
    totals.energy += step * route.cost
    totals.exact_cost += step * route.exact_cost
    totals.exact_regenerator_cost += step * route.exact_regenerator_cost
    totals.unplaced -= step
    for hop in range(place.hops):
        arc, regenerated = s.backups[duplex, hop].arc, s.backups[duplex, hop].regenerated
        if not s.choices[route.choice].shares:  # To all others, its links look like working ones.
            _count_spare_link(s, layer, arc, mode, step)
            if regenerated:
                _count_regenerators(s, mode, 2 * step)
            continue
        link = s.cells[layer, arc & -2]
        link.users += step
        link.tokens += step * s.modes[mode].token
        if link.users == (step > 0):
            _count_spare_link(s, layer, arc, mode, step)
            s.layers[layer].stale = True
        for word in range(s.hitting.shape[1]):
            s.called_on[layer, arc >> 1, word] ^= s.hitting[place.route, word]
        if hop:
            forth, back = s.cells[layer, previous], s.cells[layer, arc ^ 1]
            forth.onward, back.onward = arc, previous ^ 1
            forth.turns += step
            back.turns += step
            if regenerated:
                _rely_on_regenerator(s, layer, previous, mode, step)
                _rely_on_regenerator(s, layer, arc ^ 1, mode, step)
        previous = arc


@kernel
def put(s: State, duplex: int) -> None:
    """On the layer, the route and the backup that its records name."""
    layer = s.places[duplex].layer
    s.members[layer, s.layers[layer].members] = duplex
    s.layers[layer].members += 1
    s.layers[layer].slots = s.modes[s.choices[s.routes[s.places[duplex].route].choice].mode].slots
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
