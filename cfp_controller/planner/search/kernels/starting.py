"""Set up the groups of a design to start from, which wait in the arrays of the best design.

They pass the same checks as any other group. A lightpath that the search cannot protect as the design did,
by a lent stub for example, is left out and becomes a missing one.
"""

from cfp_controller.planner.compiled import kernel
from cfp_controller.planner.search.kernels.births import set_active
from cfp_controller.planner.search.kernels.head_end import admit_if_fits
from cfp_controller.planner.search.kernels.ledger import passes_ends, place, set_cycle_arc, toggle_regenerator
from cfp_controller.planner.search.kernels.repair import repair
from cfp_controller.planner.search.state import CYCLE, FREE, INFINITY, NONE, State


@kernel
def _vacancy_for(s: State, waiting: int) -> int:
    """An empty group whose layer has room for a waiting one, on that one's wavelength if possible."""
    chosen = NONE
    for at in range(s.totals[0].active, len(s.active)):
        group = s.active[at]
        layer = s.groups[group].layer
        own = layer == s.best_groups[waiting].layer or len(s.busy) == len(s.groups)
        fits = own or chosen == NONE
        for arc in range(len(s.arcs) if fits else 0):
            fits = fits and not (s.busy[layer, arc] and s.best_cells[waiting, arc].owner != FREE)
        if fits and own:
            return int(group)
        if fits:
            chosen = group
    return int(chosen)


@kernel
def _set_up_group(s: State, group: int, waiting: int) -> None:
    cells = s.best_cells[waiting]
    for arc in range(len(cells)):
        if cells[arc].owner == CYCLE:
            set_cycle_arc(s, group, arc, True)
    for arc in range(len(cells)):
        if cells[arc].owner == arc and passes_ends(s, group, cells[arc].request):
            at, hops = arc, 0
            while at != NONE:
                s.path[hops] = at
                at, hops = cells[at].next_arc, hops + 1
            place(s, group, cells[arc].request, hops)
    for arc in range(len(cells)):
        if s.best_regenerated[waiting, arc] and s.cells[group, arc].owner != FREE:
            toggle_regenerator(s, group, arc)
    repair(s, group, False, 0, True)
    for slot in range(s.best_groups[waiting].members):
        admit_if_fits(s, group, s.best_members[waiting, slot].route, INFINITY)


@kernel
def set_up_start(s: State) -> None:
    totals = s.totals[0]
    for waiting in range(totals.starting_groups):
        group = _vacancy_for(s, waiting)
        if group != NONE and totals.active < s.rules[0].max_groups:
            totals.logged = 0
            _set_up_group(s, group, waiting)
            set_active(s, group, True)
    totals.starting_groups = 0
