"""Reach and recovery time of the lightpaths that are switched as in CFP.

Such a lightpath has a backup path for each of its hops: its own route up to the cut, perhaps its partner's
stub, and then the cycle. The stub is taken only where the cycle cannot be entered at the cut, which is the
choice that the compiler makes too.
"""

from cfp_controller.planner.compiled import kernel
from cfp_controller.planner.search.kernels.ledger import toggle_regenerator
from cfp_controller.planner.search.state import NONE, State

WITHIN_LIMITS = -1
BEYOND_REPAIR = -2


@kernel
def _needs_stub(s: State, group: int, cut: int) -> bool:
    """A partner's destination opens the cycle, so a backup that enters at the cut must not pass it."""
    node, destination = s.arcs[cut].tail, s.cells[group, cut].destination
    if s.exits[group, node] < 0:
        return True
    opened = s.cells[group, cut ^ 1].destination
    while opened != NONE and node != destination:
        node = s.arcs[s.exits[group, node]].head
        if node == opened:
            return True
    return False


@kernel
def _check_backup(s: State, group: int, cut: int, used: float, previous: int) -> int:
    """As `check_lightpath`, for one backup. The light has `used` of its reach when it leaves `previous`."""
    cells, node, delay = s.cells[group], s.arcs[cut].tail, 0.0
    stub = cells[cut ^ 1].next_arc if _needs_stub(s, group, cut) else NONE
    while stub != NONE or node != cells[cut].destination:
        arc = stub if stub != NONE else s.exits[group, node]
        if arc == NONE:  # Off the cycle, and its partner is gone.
            return BEYOND_REPAIR
        used += s.arcs[arc].reach
        delay += s.arcs[arc].delay
        if used > 1:
            return BEYOND_REPAIR if previous == NONE or s.regenerated[group, previous] else previous
        if s.regenerated[group, arc]:
            used = 0.0
        previous, node = arc, s.arcs[arc].head
        if stub != NONE:
            stub = cells[stub].next_arc
    return BEYOND_REPAIR if delay > s.rules[0].max_delay else WITHIN_LIMITS


@kernel
def check_lightpath(s: State, group: int, first_arc: int) -> int:
    """WITHIN_LIMITS, BEYOND_REPAIR, or else an arc that should end in a regenerator."""
    arc, previous, used, darkness = first_arc, NONE, 0.0, -s.arcs[first_arc].delay
    while arc != NONE:
        if used + s.arcs[arc].reach > 1:
            return BEYOND_REPAIR if previous == NONE or s.regenerated[group, previous] else previous
        verdict = _check_backup(s, group, arc, used, previous)
        if verdict != WITHIN_LIMITS:
            return verdict
        used = 0.0 if s.regenerated[group, arc] else used + s.arcs[arc].reach
        darkness += s.arcs[arc].delay  # The destination hears of a cut in the first link last.
        previous, arc = arc, s.cells[group, arc].next_arc
    return BEYOND_REPAIR if darkness > s.rules[0].max_delay else WITHIN_LIMITS


@kernel
def regenerate(s: State, group: int, first_arc: int, ceiling: float) -> bool:
    """Whether a lightpath is within the limits, after adding regenerators up to an energy of `ceiling`."""
    while True:
        verdict = check_lightpath(s, group, first_arc)
        if verdict < 0:
            return verdict == WITHIN_LIMITS
        if s.totals[0].energy + s.rules[0].regenerator_cost >= ceiling:
            return False
        toggle_regenerator(s, group, verdict)


@kernel
def regenerate_with_partners(s: State, group: int, first_arc: int, ceiling: float) -> bool:
    """The same for a new lightpath and those against it, whose backups it may have changed."""
    if not regenerate(s, group, first_arc, ceiling):
        return False
    arc, checked = first_arc, NONE
    while arc != NONE:
        partner = s.cells[group, arc ^ 1].owner
        if partner >= 0 and partner != checked and not regenerate(s, group, partner, ceiling):
            return False
        arc, checked = s.cells[group, arc].next_arc, partner
    return True
