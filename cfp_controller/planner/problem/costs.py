"""The user's costs as whole numbers, which add and compare exactly."""

import math
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from statistics import fmean

from cfp_controller.model.errors import InputError
from cfp_controller.model.modes import SLOTS_A_WAVELENGTH
from cfp_controller.model.network import Link
from cfp_controller.model.options import CostMetric
from cfp_controller.model.plan import Plan, regenerators_of, slots_in_use

_DEAREST = 1e12
_MOST_DECIMALS = 15
_LINKS_A_REGENERATOR = 10


def integer_costs(
    links: Sequence[Link], metric: CostMetric, *others: float | None
) -> tuple[dict[str, int], int]:
    """By link id: its cost times a scale. That is the least power of ten that makes all costs whole."""
    costs = {link.id: _decimal(_cost(link, metric)) for link in links}
    amounts = (*costs.values(), *(_decimal(other or 0) for other in others))
    decimals = max(-int(amount.as_tuple().exponent) for amount in amounts)
    scale: int = 10 ** min(max(0, decimals), _MOST_DECIMALS)
    return {link: round(cost * scale) for link, cost in costs.items()}, scale


def usual_mode_cost(links: Sequence[Link], metric: CostMetric) -> float:
    """As much as a regenerator costs by default on the fixed grid."""
    mean = fmean(_cost(link, metric) for link in links)
    return float(f"{SLOTS_A_WAVELENGTH * _LINKS_A_REGENERATOR * mean:.3g}")


class Prices:
    """What each part of a plan costs, times `scale`."""

    def __init__(self, plan: Plan) -> None:
        self._options = options = plan.options
        others = (options.regenerator_cost, *(mode.cost for mode in plan.modes))
        self.links, self.scale = integer_costs(plan.links, options.cost, *others)
        """By id: of one channel, or on the flexible grid of one slot."""
        self.modes: dict[str | None, int] = {mode.name: self._scaled(mode.cost) for mode in plan.modes}

    def regenerator(self, mode: str | None = None) -> int | None:
        """`None` where regenerators are not allowed."""
        if self._options.no_regenerators:
            return None
        if self._options.regenerator_cost is not None:
            return self._scaled(self._options.regenerator_cost)
        if mode:
            return self.modes[mode]
        return round(_LINKS_A_REGENERATOR * sum(self.links.values()) / max(1, len(self.links)))

    def capacity(self, plan: Plan) -> int:
        """Of a plan on channels."""
        return sum(self.links[link] * slots for link, slots in slots_in_use(plan).items())

    def transceivers(self, plan: Plan) -> int:
        return sum(self.modes.get(lightpath.mode, 0) for lightpath in plan.lit)

    def regenerators(self, plan: Plan) -> int:
        modes = Counter(regenerator.mode for regenerator in regenerators_of(plan))
        return sum((self.regenerator(mode) or 0) * count for mode, count in modes.items())

    def amount(self, units: int) -> float:
        """In the unit of `--cost`."""
        return units if self.scale == 1 else units / self.scale

    def _scaled(self, cost: float) -> int:
        return round(min(cost, _DEAREST) * self.scale)


def objective(plan: Plan) -> float:
    """What the planner minimises, in the unit of `--cost`: capacity, transceivers and regenerators."""
    prices = Prices(plan)
    return prices.amount(prices.capacity(plan) + prices.transceivers(plan) + prices.regenerators(plan))


def scaled_limit(limit: float, scale: float) -> int:
    """The greatest whole cost within a user's limit."""
    return math.floor(_decimal(limit) * _decimal(scale))


def _decimal(amount: float) -> Decimal:
    """As the user wrote it: digits beyond the thirteenth are taken for binary rounding."""
    return Decimal(f"{amount:.13g}").normalize()


def _cost(link: Link, metric: CostMetric) -> float:
    cost = {"hops": 1, "km": link.km, "file": link.cost}[metric]
    if cost is None:
        lacking = "a length, or coordinates for both its ends" if metric == "km" else "a cost"
        raise InputError(f"--cost {metric} needs {lacking}", place=f"link {link.id}")
    if not 0 <= cost <= _DEAREST:
        raise InputError(f"its cost must be from 0 to {_DEAREST:g}, not {cost:g}", place=f"link {link.id}")
    return cost
