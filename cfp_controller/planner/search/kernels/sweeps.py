"""The annealing loop: births, steps in every group, and a step of the multipliers."""

from cfp_controller.planner.compiled import kernel
from cfp_controller.planner.compiled.chance import below, uniform
from cfp_controller.planner.search.kernels.births import birth, set_active
from cfp_controller.planner.search.kernels.energy import lacks_reverse, subgradient_step
from cfp_controller.planner.search.kernels.ledger import passes_ends, remove_member
from cfp_controller.planner.search.kernels.starting import set_up_start
from cfp_controller.planner.search.kernels.steps import DISSOLVE, THIN_OUT, any_move, step
from cfp_controller.planner.search.state import NO_REQUEST, NONE, State


@kernel
def _lacking_reverse(s: State) -> int:
    """The request for the reverse of some member that lacks one, or NO_REQUEST. Looks at a sample."""
    active, first = s.totals[0].active, below(s, s.totals[0].active)
    for at in range(first, first + min(active, s.tuning[0].groups_tried)):
        group = s.active[at % active]
        for slot in range(s.groups[group].members):
            if lacks_reverse(s, s.members[group, slot].route):
                return int(s.routes[s.members[group, slot].route].reverse_request)
    return NO_REQUEST


@kernel
def _choose(s: State) -> tuple[int, int]:
    """A group and a move; often one that pushes a lightpath that lacks into a group with both its ends."""
    totals, tuning = s.totals[0], s.tuning[0]
    kind, group, request = uniform(s), s.active[below(s, totals.active)], NO_REQUEST
    if kind < tuning.dissolve_share * s.schedule[0].turnover:
        return group, DISSOLVE
    if totals.missing and kind < tuning.missing_share:
        request = s.missing[below(s, totals.missing)]
    elif s.rules[0].head_end and kind > 1 - tuning.matching_share:
        request = _lacking_reverse(s)
    for _ in range(30 if request != NO_REQUEST else 0):
        if passes_ends(s, group, request):
            return group, request
        group = s.active[below(s, totals.active)]
    return group, any_move(s)


@kernel
def _remember_if_best(s: State) -> None:
    totals = s.totals[0]
    if totals.violations == 0 and totals.exact_cost < totals.best_cost:
        totals.best_cost, totals.best_groups = totals.exact_cost, totals.active
        for i in range(totals.active):
            group = s.active[i]
            s.best_groups[i] = s.groups[group]
            for arc in range(len(s.arcs)):
                s.best_cells[i, arc] = s.cells[group, arc]
                s.best_regenerated[i, arc] = s.regenerated[group, arc]
            for slot in range(s.groups[group].members):
                s.best_members[i, slot] = s.members[group, slot]


@kernel
def _remove_unmatched(s: State) -> None:
    """Take out the members that lack their reverse, so that births can bring both directions back."""
    for at in range(s.totals[0].active):
        group, s.totals[0].logged = s.active[at], 0
        for slot in range(s.groups[group].members - 1, -1, -1):
            if lacks_reverse(s, s.members[group, slot].route):
                remove_member(s, group, slot)


@kernel
def _births(s: State, hurry: bool) -> None:
    totals = s.totals[0]
    due = (
        s.tuning[0].births_per_group * s.schedule[0].turnover * (totals.active + 5) if totals.active else 1.0
    )
    for _ in range(3 * totals.missing if hurry else 20 + totals.active // 4):
        if totals.missing == 0 if hurry else s.schedule[0].halted or uniform(s) >= due:
            break
        born = birth(s, NONE, hurry)
        if born != NONE and s.groups[born].members:  # The reverses of its members fit on the reverse cycle.
            birth(s, born, hurry)
        due += (due < 4) if born != NONE else -1  # One birth makes it likely that more are due.
        _remember_if_best(s)


@kernel
def sweep(s: State, sweeps: int, hurry: bool) -> None:
    """Each sweep tries for new groups, gives every group a few moves, and adjusts the multipliers.

    In a `hurry` it only removes violations: it opens groups for what is missing, and thins out the rest.
    """
    totals, schedule = s.totals[0], s.schedule[0]
    subgradient_step(s, 0.0)  # The penalty weight may have changed.
    if totals.starting_groups:
        set_up_start(s)
        _remember_if_best(s)
    for _ in range(sweeps):
        if hurry:
            _remove_unmatched(s)
        _births(s, hurry)
        for i in range(totals.active if hurry else s.tuning[0].moves_per_group * max(totals.active, 5)):
            if totals.active == 0 or (schedule.halted and not hurry):
                break
            group, move = (s.active[i], THIN_OUT) if hurry else _choose(s)
            if step(s, group, move, False) and move == DISSOLVE:
                set_active(s, group, False)
            _remember_if_best(s)
        subgradient_step(s, schedule.step)
