"""Bring costs into the range in which a solver's tolerances cannot hide a whole unit of cost.

The solvers' costs understate the user's, so a bound on them is a bound on the user's too. A plan is priced at
the user's costs, and is optimal only if that price meets the bound.
"""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass

from cfp_controller.model.network import Link
from cfp_controller.planner.problem.blocks import Blocks

_MOST_UNITS = 10**7
"""The most for a link in use. HiGHS sees it as 1e4, so one unit stays far above its tolerance of 1e-7."""

_PRICED_OUT = 10
"""A link is priced out of use if it costs this many times all the links that the demands need, together."""


@dataclass(frozen=True)
class SolverCosts:
    by_link: dict[str, int]
    divisor: int
    """How many of the user's units make one of the solvers'."""
    priced_out: frozenset[str]
    overstated: bool
    """Some link costs less than one unit and counts as one, since a free link would invite detours."""


def condition(
    links: tuple[Link, ...], cost: Mapping[str, int], pairs: set[tuple[str, str]], at_least: int = 0
) -> SolverCosts:
    """Round costs down to seven digits of the dearest link in use, and cap those priced out of use.

    `links` must join each of `pairs` by a cycle. The cap is above `at_least`.
    """
    own = {link.id: cost[link.id] for link in links}
    threshold = _PRICED_OUT * _cost_of_needed(links, own, pairs)
    priced_out = frozenset(link for link, price in own.items() if price > threshold)
    dearest = max((price for link, price in own.items() if link not in priced_out), default=0)
    divisor = 1
    while dearest > _MOST_UNITS * divisor:
        divisor *= 10
    cap = max(_MOST_UNITS, threshold // divisor, at_least // divisor + 1)
    by_link = {link: min(max(price // divisor, min(price, 1)), cap) for link, price in own.items()}
    return SolverCosts(by_link, divisor, priced_out, any(0 < price < divisor for price in own.values()))


def _cost_of_needed(links: tuple[Link, ...], cost: Mapping[str, int], pairs: set[tuple[str, str]]) -> int:
    """The sum over all links up to the least price at which each pair lies on a cycle."""
    prices = sorted(set(cost.values()) - {0})
    if not prices or prices[-1] <= _PRICED_OUT * prices[0]:
        return sum(cost.values())

    def suffices(price: int) -> bool:
        blocks = Blocks(link for link in links if cost[link.id] <= price)
        return all(blocks.on_one_cycle(*pair) for pair in pairs)

    least = prices[bisect_left(prices, True, hi=len(prices) - 1, key=suffices)]
    return sum(price for price in cost.values() if price <= least)
