"""Kernels of ruin and recreate: take a few duplexes out, and put each back where it costs least."""

import math

from cfp_controller.planner.compiled import kernel
from cfp_controller.planner.compiled.arrays import INFINITY, NONE
from cfp_controller.planner.compiled.chance import below, uniform
from cfp_controller.planner.trails.layers import put, take_off
from cfp_controller.planner.trails.places import find_place
from cfp_controller.planner.trails.state import State

_PENALTY_GROWTH = 0.1
"""For each step that fails to place a duplex, so that in the end another makes way for it."""


@kernel
def _insert(s: State, duplex: int, limit: float) -> bool:
    """Put a duplex where it costs least, if that is below `limit`."""
    row = len(s.places) - 1
    found = s.places[row]
    find_place(s, s.places[duplex].pair, limit)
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
