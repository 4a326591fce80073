"""One step of the annealer: choose a move, make it, repair and refill the group, and keep it or not."""

import math

from cfp_controller.planner.compiled import kernel
from cfp_controller.planner.compiled.chance import below, uniform
from cfp_controller.planner.search.kernels.filling import fill
from cfp_controller.planner.search.kernels.ledger import clear, undo
from cfp_controller.planner.search.kernels.moves import any_stop, move_regenerator, push_in, reshape, thin_out
from cfp_controller.planner.search.kernels.reinsertion import drop_superseded, match_reverses, reinsert
from cfp_controller.planner.search.kernels.repair import repair
from cfp_controller.planner.search.state import INFINITY, State

# A move is one of these, or else a request to push in.
RESHAPE, THIN_OUT, PUSH_IN, MOVE_REGENERATOR, DISSOLVE = range(-5, 0)


@kernel
def any_move(s: State) -> int:
    tuning = s.tuning[0]
    if s.rules[0].regenerator_cost < INFINITY and uniform(s) < tuning.regenerator_share:
        return MOVE_REGENERATOR
    kind = uniform(s)
    return (
        RESHAPE if kind < tuning.reshape_share else THIN_OUT if kind > 1 - tuning.thin_out_share else PUSH_IN
    )


@kernel
def _disturb(s: State, group: int, move: int) -> bool:
    if move == RESHAPE:
        return reshape(s, group)
    if move == THIN_OUT:
        return thin_out(s, group)
    if move == MOVE_REGENERATOR:
        return move_regenerator(s, group)
    if move != PUSH_IN:
        return push_in(s, group, move)
    for _ in range(20):
        source = s.nodes[any_stop(s, group)]
        request = source.first_request + below(s, source.last_request - source.first_request)
        if request < source.last_request and s.exits[group, s.requests[request].destination] >= 0:
            return push_in(s, group, request)
    return False


@kernel
def try_move(s: State, group: int, move: int) -> bool:
    """Make a move, then repair and refill the group. If it comes to nothing, nothing is changed."""
    totals, tuning = s.totals[0], s.tuning[0]
    totals.logged, totals.energy = 0, 0.0
    if move == DISSOLVE:
        clear(s, group)
        return True
    if not _disturb(s, group, move):
        undo(s, 0)
        return False
    partner_tries = 0 if move == THIN_OUT and uniform(s) < 0.5 else tuning.partner_tries
    generous = s.rules[0].regenerator_cost < INFINITY and uniform(s) < tuning.regenerate_share
    repair(s, group, move != THIN_OUT, partner_tries, generous)
    if totals.energy > s.schedule[0].most_loss:
        undo(s, 0)
        return False
    fill(s, group)
    return True


@kernel
def step(s: State, group: int, move: int, alone: bool) -> bool:
    """Try a move, and keep it by Metropolis's rule. Unless the group is `alone`, others take what it lost."""
    if not try_move(s, group, move):
        return False
    allowed = -s.schedule[0].temperature * math.log(1.0 - uniform(s))
    if not alone:
        drop_superseded(s)
        reinsert(s, group, allowed)
        match_reverses(s, allowed)
    if s.totals[0].energy > allowed:
        undo(s, 0)
        return False
    return True
