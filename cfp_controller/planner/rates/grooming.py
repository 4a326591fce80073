"""Put a backlog on lightpaths of the rates that cost least together."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping

from cfp_controller.model.network import MAX_LIGHTPATHS, too_many
from cfp_controller.model.plan import Lightpath, Plan
from cfp_controller.model.schemes import is_two_way
from cfp_controller.planner.problem.outline import asked_for, with_new
from cfp_controller.planner.rates.backlog import Backlog, Backlogs, Load
from cfp_controller.planner.rates.modes import ModeChoice

_WEIGHED_LIGHTPATHS = 4
"""Once so many of the fastest rate could carry a backlog, its lightpaths are chosen together."""
_MOST_STATES = 2000

Costs = Mapping[float, float]
"""By rate: what a lightpath that carries so much is expected to cost."""


def with_backlogs(plan: Plan, backlogs: Backlogs, line_rate: float | None, *, live: bool = False) -> Plan:
    """The plan with lightpaths, not yet routed, for the backlogs. None exceeds the `line_rate`."""
    samples = [asked_for(*key) for key, backlog in backlogs.items() if backlog.gbps or +backlog.lightpaths]
    choice = ModeChoice(plan, samples, live=live) if plan.modes else None
    wanted = _groomed(backlogs, line_rate, choice)
    outline = with_new(plan, _with_ways_back(wanted) if is_two_way(plan) else wanted, live=live)
    return choice.chosen(outline) if choice else outline


def _groomed(backlogs: Backlogs, line_rate: float | None, choice: ModeChoice | None) -> list[Lightpath]:
    wanted: list[Lightpath] = []
    for (source, destination, terms), backlog in backlogs.items():
        empty = asked_for(source, destination, terms)
        for name, count in (+backlog.lightpaths).items():
            wanted += [Load.whole(name, line_rate if choice else None).on(empty)] * count
        if backlog.gbps:
            costs = {line_rate: 1.0} if line_rate else choice.costs(backlog) if choice else {}
            wanted += (load.on(empty) for load in _loads(backlog, costs))
    return wanted


def _loads(backlog: Backlog, costs: Costs) -> list[Load]:
    if (least := backlog.gbps / max(costs)) > MAX_LIGHTPATHS:
        raise too_many(least)

    def cost_per_gbps(rate: float) -> float:
        return costs[rate] / gbps if (gbps := backlog.copy().fill(rate).gbps) else math.inf

    loads: list[Load] = []
    while backlog.gbps:
        few = len(costs) > 1 and backlog.gbps <= _WEIGHED_LIGHTPATHS * max(costs)
        rates = _cheapest_rates(backlog, costs) if few else ()
        loads += (backlog.fill(rate) for rate in rates or [min(costs, key=cost_per_gbps)])
    return loads


def _cheapest_rates(backlog: Backlog, costs: Costs) -> tuple[float, ...]:
    """Those that empty the backlog at least cost, each filled in turn; none if there are too many ways."""
    best: dict[object, tuple[float, tuple[float, ...], Backlog]] = {_state(backlog): (0, (), backlog)}
    for _ in range(_MOST_STATES):
        # Every step takes some traffic away, so nothing can still lead to the fullest state.
        cost, rates, left = best.pop(max(best, key=lambda state: best[state][2].gbps))
        if not left.gbps:
            return rates
        for rate in sorted(costs, reverse=True):
            if (after := left.copy()).fill(rate).gbps:
                step = cost + costs[rate], (*rates, rate), after
                if step[0] < best.get(_state(after), (math.inf,))[0] - 1e-9:
                    best[_state(after)] = step
    return ()


def _state(backlog: Backlog) -> object:
    return tuple(backlog.circuits.items()), tuple(backlog.traffic.items())


def _with_ways_back(wanted: list[Lightpath]) -> list[Lightpath]:
    """Where traffic is heavier one way, the other way gets as many lightpaths, though some carry nothing."""
    counts = Counter((each.source, each.destination, each.terms) for each in wanted)
    in_gbps: dict[object, bool] = defaultdict(bool)
    for each in wanted:
        in_gbps[each.source, each.destination, each.terms] |= each.gbps is not None
    more: list[Lightpath] = []
    for (source, destination, terms), count in counts.items():
        if in_gbps[source, destination, terms] and terms.protection == "protected":
            lacking = counts[destination, source, terms.reversed()] - count
            more += [Load(0).on(asked_for(source, destination, terms))] * lacking
    return wanted + more
