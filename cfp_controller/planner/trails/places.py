"""Kernels that find the mode, the layer and the routes on which a duplex costs least."""

from cfp_controller.planner.compiled import inline, kernel
from cfp_controller.planner.compiled.arrays import INFINITY, NONE
from cfp_controller.planner.compiled.chance import below, uniform
from cfp_controller.planner.trails.backups import find_backup, least_ahead, write_backup
from cfp_controller.planner.trails.layers import update_near
from cfp_controller.planner.trails.state import NO_ROUTE, ROOT, State


@inline
def _is_free(s: State, layer: int, route: int) -> bool:
    overlap = 0
    for word in range(s.taken.shape[1]):
        overlap |= (s.taken[layer, word] | s.blocked[layer, word]) & s.links_of[route, word]
    return overlap == 0


@kernel
def _try_layer(s: State, layer: int, choice: int, best: float, noise: float) -> float:
    """Note a place on this layer in the last row if it costs less than `best`. Returns the lesser cost."""
    record, row = s.choices[choice], len(s.places) - 1
    scale, probed = s.modes[record.mode].scale, not record.has_backup
    if s.layers[layer].stale:
        update_near(s, layer)
    floor = scale * least_ahead(s, layer, record.source, record.destination) if record.has_backup else 0.0
    for route in range(record.first_route, record.last_route):
        if s.routes[route].cost + floor >= best:
            break
        if not _is_free(s, layer, route):
            continue
        if not probed:  # No working route makes the backup cheaper than it is with none in its way.
            label = find_backup(s, layer, choice, NO_ROUTE, (best - s.routes[route].cost) / scale)
            if label == NONE:
                break
            floor, probed = scale * s.labels[label].cost, True
        own = s.routes[route].cost + noise * uniform(s)
        if own + floor >= best:
            continue
        label = find_backup(s, layer, choice, route, (best - own) / scale) if record.has_backup else ROOT
        if label != NONE:
            best = own + scale * s.labels[label].cost
            s.places[row].layer, s.places[row].route = layer, route
            write_backup(s, row, record.mode, label)
    return best


@kernel
def _try_layers_in_use(s: State, choice: int, best: float, sharing: bool) -> float:
    """All of its width, or only those whose spare links lie where `sharing` them could pay."""
    record, tuning, top = s.choices[choice], s.tuning[0], s.totals[0].top
    mode, layer, tried = s.modes[record.mode], below(s, top), 0
    for _ in range(top):
        layer = layer + 1 if layer + 1 < top else 0
        if s.layers[layer].members == 0 or s.layers[layer].slots != mode.slots:
            continue
        if sharing:
            if s.layers[layer].stale:
                update_near(s, layer)
            floor = mode.scale * (s.near[layer, record.source] + s.near[layer, record.destination])
            if record.least + floor >= best or uniform(s) < tuning.skip_share:
                continue
            tried += 1
            if tried > tuning.layers_tried:
                break
        best = _try_layer(s, layer, choice, best, tuning.noise)
    return best


@kernel
def _try_empty_layer(s: State, choice: int, best: float, noise: float) -> float:
    """The lowest, since links may lack the higher wavelengths. Positioned ones differ, so all are tried."""
    slots, enough = s.modes[s.choices[choice].mode].slots, s.choices[choice].alone + noise
    for layer in range(len(s.layers)):
        if s.layers[layer].members == 0 and (s.layers[layer].slots == slots or not s.rules[0].positioned):
            found = _try_layer(s, layer, choice, best, noise)
            if not s.rules[0].positioned or found < min(best, enough):
                return found
            best = found
    return best


@kernel
def find_place(s: State, pair: int, limit: float) -> None:
    """Note in the last row where a duplex costs least, if that is below `limit`: at best where it shares."""
    first, last, noise = s.pairs[pair].first_choice, s.pairs[pair].last_choice, s.tuning[0].noise
    found, alone = s.places[len(s.places) - 1], INFINITY
    for choice in range(first, last):
        if s.choices[choice].alone == INFINITY:
            s.choices[choice].alone = _try_empty_layer(s, choice, INFINITY, 0.0)
        alone = min(alone, s.choices[choice].alone)
    found.layer, limit = NONE, limit + noise
    best = min(limit, alone + noise / 2)
    for choice in range(first, last):
        if s.choices[choice].shares and s.choices[choice].least < best:
            best = _try_layers_in_use(s, choice, best, True)
    if found.layer == NONE:
        best = min(limit, alone + 2 * noise)
        for choice in range(first, last):
            if s.choices[choice].alone < best:
                best = _try_empty_layer(s, choice, best, noise if s.rules[0].shares else 0.0)
    if found.layer == NONE and s.rules[0].scarce:
        best = limit
        for choice in range(first, last):
            best = _try_empty_layer(s, choice, _try_layers_in_use(s, choice, best, False), noise)
