"""What a finished plan costs, and the lower bound that may be published with it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from cfp_controller.model.collector import collector_paused
from cfp_controller.model.digest import plan_digest
from cfp_controller.model.errors import CfpError
from cfp_controller.model.modes import fewest_slots
from cfp_controller.model.plan import Cost, Lightpath, Plan, regenerator_count
from cfp_controller.model.schemes import TRAITS
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.problem import NO_PLAN, UNREACHABLE, Problem, Request
from cfp_controller.planner.problem.costs import Prices
from cfp_controller.planner.problem.outline import last_id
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
    prices = Prices(plan)
    total = prices.capacity(plan)
    working = sum(prices.links[link] * lp.route.width for lp in plan.lightpaths for link in lp.route.links)
    bound = _bound(problem, plan, budget, method_bound)
    if total < bound <= total * (1 + _ROUNDING):
        bound = total
    if bound > total:
        raise BoundError(
            f"the planner's lower bound {bound / problem.scale:.12g} is above its own plan's cost of "
            f"{total / problem.scale:.12g}, so it is wrong: please report this, with the input"
        )
    regenerators = regenerator_count(plan)
    amount = prices.amount
    cost = Cost(
        amount(working),
        amount(total - working),
        amount(total),
        amount(bound),
        regenerators,
        amount(prices.transceivers(plan)),
    )
    # Nothing is proven about regenerators or transceivers, so a plan that pays for any is not called optimal.
    pays_for_regenerators = regenerators > 0 and plan.options.regenerator_cost != 0
    optimal = (
        bound == total and not plan.idle_lightpaths and not pays_for_regenerators and not cost.transceivers
    )
    plan = replace(plan, cost=cost, optimal=optimal)
    if (old := problem.in_force) is not NO_PLAN:
        plan = replace(plan, base=plan_digest(old), last_id=max(last_id(plan), last_id(old)))
    return plan


def _bound(problem: Problem, plan: Plan, budget: Budget | None, method_bound: int | None) -> int:
    """The scheme's bound on the lightpaths that are protected, and cheapest routes for the others."""
    protected = [lightpath for lightpath in plan.lightpaths if not lightpath.unprotected]
    channels = _channels(problem, protected)

    def cheapest_routes(wanted: Mapping[tuple[int, int], int]) -> int:
        costs = ((problem.distance[s][d], count) for (s, d), count in wanted.items())
        return sum(cost * count for cost, count in costs if cost < UNREACHABLE)

    # One that had to stay on a closed link may cost less than any open route.
    exposed = (
        lp for lp in plan.lightpaths if lp.unprotected and set(plan.without).isdisjoint(lp.route.links)
    )
    others = cheapest_routes(_channels(problem, exposed))
    # A scheme's bound counts on no stubs but those of the lightpaths that it is about. On the flexible grid
    # those are the fewest slots, and a design may have more.
    helping = (*plan.idle_lightpaths, *(e for e in plan.lightpaths if e.unprotected))
    helped = any(lightpath.stub_cycle for lightpath in helping) or bool(
        plan.modes and "stub_cycle" in TRAITS[plan.scheme].fields
    )
    if method_bound is not None and not helped:
        return others + method_bound
    if budget is None:
        return others + cheapest_routes(channels)
    requests = tuple(Request(*ends, count) for ends, count in channels.items() if count)
    whole = replace(
        pose(replace(plan, cycles=(), lightpaths=(), idle_lightpaths=())), requests=requests, modes=()
    )
    # A route that is pinned, or has moved off a cut link, may be longer than --shortest-routes says.
    detours = any(
        problem.cost_of(problem.arcs_of(lp.route)) > problem.distance[s][d]
        for lp in protected
        for s, d in [problem.ends_of(lp)]
    )
    prepared = for_methods(replace(whole, shortest_routes=whole.shortest_routes and not detours))
    proven = prepared.true_bound(proven_bound(prepared.problem, plan.scheme, budget, any_stubs=helped))
    return others + max(proven, cheapest_routes(channels))


def _channels(problem: Problem, lightpaths: Iterable[Lightpath]) -> dict[tuple[int, int], int]:
    """By their ends: their number, or on the flexible grid the fewest slots for their traffic.

    A lightpath of some width is as many lightpaths of one slot side by side, so the bounds hold for slots.
    """
    loads: dict[tuple[int, int], list[float | None]] = defaultdict(list)
    for lightpath in lightpaths:
        loads[problem.ends_of(lightpath)].append(lightpath.gbps)
    modes = problem.outline.modes
    return {ends: fewest_slots(modes, own) if modes else len(own) for ends, own in loads.items()}
