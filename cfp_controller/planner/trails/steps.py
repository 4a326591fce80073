"""Kernels of ruin and recreate: take a few duplexes out, and put each back where it costs least."""

import math

from cfp_controller.planner.compiled import inline, kernel
from cfp_controller.planner.compiled.arrays import INFINITY, NONE
from cfp_controller.planner.compiled.chance import below, uniform
from cfp_controller.planner.trails.backups import find_backup, least_ahead, write_backup
from cfp_controller.planner.trails.layers import put, take_off, update_near
from cfp_controller.planner.trails.state import NO_ROUTE, State

_PENALTY_GROWTH = 0.1
"""For each step that fails to place a duplex, so that in the end another makes way for it."""


@inline
def _is_free(s: State, layer: int, route: int) -> bool:
    overlap = 0
    for word in range(s.taken.shape[1]):
        overlap |= s.taken[layer, word] & s.links_of[route, word]
    return overlap == 0


@kernel
def _try_layer(s: State, layer: int, pair: int, best: float, noise: float) -> float:
    """Note a place on this layer in the last row if it costs less than `best`. Returns the lesser cost."""
    record, row = s.pairs[pair], len(s.places) - 1
    if s.layers[layer].stale:
        update_near(s, layer)
    floor, probed = least_ahead(s, layer, record.source, record.destination), False
    for route in range(record.first_route, record.last_route):
        if s.routes[route].cost + floor >= best:
            break
        if not _is_free(s, layer, route):
            continue
        if not probed:  # No working route makes the backup cheaper than it is with none in its way.
            label, probed = find_backup(s, layer, pair, NO_ROUTE, best - s.routes[route].cost), True
            if label == NONE:
                break
            floor = s.labels[label].cost
        own = s.routes[route].cost + noise * uniform(s)
        label = find_backup(s, layer, pair, route, best - own) if own + floor < best else NONE
        if label != NONE:
            best = own + s.labels[label].cost
            s.places[row].layer, s.places[row].route = layer, route
            write_backup(s, row, label)
    return best


@kernel
def _try_layers_in_use(s: State, pair: int, best: float, sharing: bool) -> float:
    """All of them, or only those whose spare links lie where `sharing` them could pay."""
    record, tuning, top = s.pairs[pair], s.tuning[0], s.totals[0].top
    layer, tried = below(s, top), 0
    for _ in range(top):
        layer = layer + 1 if layer + 1 < top else 0
        if s.layers[layer].members == 0:
            continue
        if sharing:
            if s.layers[layer].stale:
                update_near(s, layer)
            floor = s.near[layer, record.source] + s.near[layer, record.destination]
            if record.least + floor >= best or uniform(s) < tuning.skip_share:
                continue
            tried += 1
            if tried > tuning.layers_tried:
                break
        best = _try_layer(s, layer, pair, best, tuning.noise)
    return best


@kernel
def _try_empty_layer(s: State, pair: int, best: float, noise: float) -> float:
    """The lowest, since links may lack the higher wavelengths."""
    for layer in range(len(s.layers)):
        if s.layers[layer].members == 0:
            return _try_layer(s, layer, pair, best, noise)
    return best


@kernel
def _insert(s: State, duplex: int, limit: float) -> bool:
    """Put a duplex where it costs least, if that is below `limit`."""
    pair, row, noise = s.places[duplex].pair, len(s.places) - 1, s.tuning[0].noise
    record, found = s.pairs[pair], s.places[row]
    if record.alone == INFINITY:
        record.alone = _try_empty_layer(s, pair, INFINITY, 0.0)
    found.layer, limit = NONE, limit + noise
    if s.rules[0].shares:
        _try_layers_in_use(s, pair, min(limit, record.alone + noise / 2), True)
    if found.layer == NONE and record.alone < limit:
        _try_empty_layer(s, pair, min(limit, record.alone + 2 * noise), noise if s.rules[0].shares else 0.0)
    if found.layer == NONE and s.rules[0].scarce:
        _try_empty_layer(s, pair, _try_layers_in_use(s, pair, limit, False), noise)
    if found.layer == NONE:
        return False
    place = s.places[duplex]
    place.layer, place.route, place.hops = found.layer, found.route, found.hops
    for hop in range(found.hops):
        s.backups[duplex, hop] = s.backups[row, hop]
    put(s, duplex)
    return True


@kernel
def _remove(s: State, duplex: int) -> None:
    totals, place = s.totals[0], s.places[duplex]
    s.removed[totals.removed], s.old_places[totals.removed] = duplex, place
    for hop in range(place.hops):
        s.old_backups[totals.removed, hop] = s.backups[duplex, hop]
    totals.removed += 1
    if place.layer == NONE:
        totals.energy -= s.pairs[place.pair].penalty
    else:
        take_off(s, duplex)


@kernel
def _related(s: State) -> int:
    """Often a duplex with an end in common with one that is out, which might well take its place."""
    if s.totals[0].removed and uniform(s) < s.tuning[0].related_share:
        pair = s.pairs[s.places[s.removed[below(s, s.totals[0].removed)]].pair]
        node = s.nodes[pair.source if uniform(s) < 0.5 else pair.destination]
        return int(s.ending[node.first_duplex + below(s, node.last_duplex - node.first_duplex)])
    return below(s, len(s.places) - 1)


@kernel
def _ruin(s: State) -> None:
    totals, tuning, count = s.totals[0], s.tuning[0], len(s.places) - 1
    if totals.unplaced:
        duplex = below(s, count)
        while s.places[duplex].layer != NONE:
            duplex = duplex + 1 if duplex + 1 < count else 0
        s.pairs[s.places[duplex].pair].penalty += _PENALTY_GROWTH
        _remove(s, duplex)
    for _ in range(1 + below(s, tuning.most_layers)):
        duplex = _related(s)
        layer = s.places[duplex].layer
        if layer == NONE or totals.removed == len(s.removed):
            continue
        _remove(s, duplex)
        share = 1.0 if uniform(s) < tuning.emptying_share else uniform(s) / 2
        for slot in range(s.layers[layer].members - 1, -1, -1):
            if totals.removed < len(s.removed) and uniform(s) < share:
                _remove(s, s.members[layer, slot])


@kernel
def _recreate(s: State, allowed: float) -> bool:
    """Put back what is out, and tell whether the energy has then risen by no more than `allowed`."""
    totals, order = s.totals[0], s.order
    by_length, least = uniform(s) < s.tuning[0].longest_first_share, 0.0
    for i in range(totals.removed):
        length = s.pairs[s.old_places[i].pair].least
        least += length
        order[i] = INFINITY / 2 if s.old_places[i].layer == NONE else uniform(s) + by_length * length / 2
    for _ in range(totals.removed):
        first = 0
        for i in range(1, totals.removed):
            if order[i] > order[first]:
                first = i
        order[first], pair = -1.0, s.pairs[s.old_places[first].pair]
        least -= pair.least
        if not _insert(s, s.removed[first], min(allowed - totals.energy - least, pair.penalty)):
            totals.energy += pair.penalty
        if totals.energy + least > allowed:
            return False
    return True


@kernel
def _restore(s: State) -> None:
    for i in range(s.totals[0].removed):
        if s.places[s.removed[i]].layer != NONE:
            take_off(s, s.removed[i])
    for i in range(s.totals[0].removed):
        duplex, old = s.removed[i], s.old_places[i]
        s.places[duplex] = old
        for hop in range(old.hops):
            s.backups[duplex, hop] = s.old_backups[i, hop]
        if old.layer != NONE:
            put(s, duplex)


@kernel
def _remember_if_best(s: State) -> None:
    totals = s.totals[0]
    if totals.unplaced == 0 and totals.exact_cost < totals.best_cost:
        totals.best_cost = totals.exact_cost
        for duplex in range(len(s.best_places)):
            s.best_places[duplex] = s.places[duplex]
            for hop in range(s.places[duplex].hops):
                s.best_backups[duplex, hop] = s.backups[duplex, hop]


@kernel
def sweep(s: State, sweeps: int, hurry: bool) -> None:
    """A sweep has about a step for every five duplexes. In a `hurry` it only places the unplaced."""
    totals, count = s.totals[0], len(s.best_places)
    for duplex in range(count if hurry else 0):
        if s.places[duplex].layer == NONE:
            _insert(s, duplex, INFINITY / 2)
    for step in range(0 if hurry else sweeps * (20 + count // 5)):
        if s.schedule[0].halted:
            break
        totals.energy, totals.removed = 0.0, 0
        _ruin(s)
        if not _recreate(s, -s.schedule[0].temperature * math.log(1.0 - uniform(s))):
            _restore(s)
        if step % (1 + count // 200) == 0:  # A copy takes long if there are many.
            _remember_if_best(s)
    if sweeps:
        _remember_if_best(s)
