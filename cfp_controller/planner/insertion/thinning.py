"""Take spare capacity back: dissolve one cycle or backup after another, and protect its lightpaths anew."""

from cfp_controller.model.duplex import Duplex, paired
from cfp_controller.model.plan import Plan
from cfp_controller.model.schemes import has_tuned_backups
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.insertion.judge import exposure, trace
from cfp_controller.planner.insertion.placers import Placers
from cfp_controller.planner.insertion.removal import prune, strip
from cfp_controller.planner.insertion.workspace import Workspace
from cfp_controller.planner.problem import Problem
from cfp_controller.planner.problem.costs import Prices


def thinned(problem: Problem, budget: Budget) -> Plan:
    """The outline on the same working routes, after all the steps that lower its cost, or those in time."""
    space = Workspace(problem)
    placers, prices = Placers(space), Prices(problem.outline)
    least, before = _objective(space, prices), None
    while least != before:
        before = least
        emptiest = sorted(space.cycles, key=lambda cycle: len(space.members[cycle]))
        backed_up = [lightpath for lightpath in space.lightpaths.values() if lightpath.backup]
        together = paired(backed_up) if has_tuned_backups(space.frame) else map(Duplex, backed_up)
        for names in (*(space.members[cycle] for cycle in emptiest), *(duplex.ids for duplex in together)):
            if budget.spent:
                return space.plan()
            mark = space.mark()
            if _protected_anew(placers, list(names)) and (cost := _objective(space, prices)) < least:
                least = cost
            else:
                space.undo(mark)
    return space.plan()


def _protected_anew(placers: Placers, names: list[str]) -> bool:
    space = placers.space
    lightpaths = [space.lightpaths[name] for name in names]
    if not lightpaths or any(lightpath.unprotected for lightpath in lightpaths):
        return False
    neighbours = set(space.neighbours(lightpaths)).difference(names)
    exposed = exposure(space, sorted(neighbours))
    for lightpath in lightpaths:
        strip(space, lightpath)
    prune(space, set())
    waiting = [
        space.lightpaths[name] for name in names if name in space.lightpaths and name not in space.idle
    ]
    for duplex in paired(sorted(waiting, key=lambda lightpath: -len(lightpath.route.links))):
        if not placers.of(duplex).protect(*duplex.ids):
            return False
    # A lightpath that has left may have lent its stub to a neighbour.
    verdict, _ = trace(space, sorted(neighbours & space.lightpaths.keys()))
    return verdict.ok and exposed.issuperset(verdict.exposed)


def _objective(space: Workspace, prices: Prices) -> int:
    """As the plan's, but quicker."""
    problem = space.problem
    total = sum(cost * space.spectrum.in_use(arc) for arc, cost in enumerate(problem.cost))
    if problem.regenerator_cost or problem.modes:
        total += prices.regenerators(plan := space.plan()) + prices.transceivers(plan)
    return total
