"""What a finished plan costs, and the lower bound that may be published with it."""

from dataclasses import replace

from cfp_controller.model.collector import collector_paused
from cfp_controller.model.digest import plan_digest
from cfp_controller.model.errors import CfpError
from cfp_controller.model.plan import Cost, Plan, named_routes, regenerator_count
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.problem import NO_PLAN, UNREACHABLE, Problem
from cfp_controller.planner.problem.outline import last_id, unrouted
from cfp_controller.planner.problem.preparation import for_methods, pose
from cfp_controller.planner.schemes.table import proven_bound

_ROUNDING = 1e-9
"""The share of a cost by which a bound computed in floating point may exceed it."""


class BoundError(CfpError):
    """A lower bound is above a plan that exists. That is a fault in the planner, never in its input."""


@collector_paused()
def priced(
    problem: Problem, plan: Plan, budget: Budget | None = None, method_bound: int | None = None
) -> Plan:
    """The solution of `problem` with its cost, and with its descent from the plan in force.

    Unless a method has proven a bound already, one is sought within `budget`. Without that, the bound is the
    one that takes no time: every lightpath on a cheapest route.
    """
    cost_of = {link.id: cost for link, cost in zip(problem.links, problem.cost[::2], strict=True)}
    # A set, because shared backups have channels in common.
    lit = {
        hop
        for _, _, route in named_routes(plan)
        for hop in zip(route.links, route.nodes, route.channels, strict=False)
    }
    total = sum(cost_of[link] for link, _, _ in lit)
    working = sum(cost_of[link] for lightpath in plan.lightpaths for link in lightpath.route.links)
    bound = _bound(problem, plan, budget, method_bound)
    if total < bound <= total * (1 + _ROUNDING):
        bound = total
    if bound > total:
        raise BoundError(
            f"the planner's lower bound {bound / problem.scale:.12g} is above its own plan's cost of "
            f"{total / problem.scale:.12g}, so it is wrong: please report this, with the input"
        )
    regenerators = regenerator_count(plan)

    def amount(units: int) -> float:
        return units if problem.scale == 1 else units / problem.scale

    cost = Cost(amount(working), amount(total - working), amount(total), amount(bound), regenerators)
    # Nothing is proven about the number of regenerators, so a plan that pays for any is not called optimal.
    pays_for_regenerators = regenerators > 0 and plan.options.regenerator_cost != 0
    optimal = bound == total and not plan.idle_lightpaths and not pays_for_regenerators
    plan = replace(plan, cost=cost, optimal=optimal)
    if (old := problem.in_force) is not NO_PLAN:
        plan = replace(plan, base=plan_digest(old), last_id=max(last_id(plan), last_id(old)))
    return plan


def _bound(problem: Problem, plan: Plan, budget: Budget | None, method_bound: int | None) -> int:
    """The scheme's bound on the lightpaths that are protected, and cheapest routes for the others."""

    def cheapest_routes(*, protected: bool) -> int:
        ends = (problem.ends_of(each) for each in plan.lightpaths if each.unprotected != protected)
        return sum(cost for s, d in ends if (cost := problem.distance[s][d]) < UNREACHABLE)

    others = cheapest_routes(protected=False)
    # A scheme's bound counts on no stubs but those of the lightpaths that it is about.
    helped = any(
        lp.stub_cycle for lp in (*plan.idle_lightpaths, *(e for e in plan.lightpaths if e.unprotected))
    )
    if method_bound is not None and not helped:
        return others + method_bound
    if budget is None:
        return others + cheapest_routes(protected=True)
    afresh = tuple(unrouted(lightpath) for lightpath in plan.lightpaths if not lightpath.unprotected)
    whole = pose(replace(plan, cycles=(), lightpaths=afresh, idle_lightpaths=()))
    # One that moved off a cut link stays on its detour after the repair, whatever --shortest-routes says.
    detours = (
        sum(whole.cost_of(whole.arcs_of(lp.route)) for lp in plan.lightpaths if not lp.unprotected)
        > whole.shortest_cost
    )
    prepared = for_methods(replace(whole, shortest_routes=whole.shortest_routes and not detours))
    proven = prepared.true_bound(proven_bound(prepared.problem, plan.scheme, budget, any_stubs=helped))
    return others + max(proven, cheapest_routes(protected=True))
