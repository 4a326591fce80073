"""How often a link is down, and the units in which users state availability."""

import math
from collections.abc import Iterable

from cfp_controller.model.errors import InputError
from cfp_controller.model.network import Link
from cfp_controller.model.reach import lengths

# Assumed: 4.39 cuts a year in 1,000 miles, and 12 hours to repair one. docs/availability.md has the source.
CUT_RATE = 2.73
"""Cuts a year in 1,000 km."""
REPAIR_HOURS = 12.0

HOURS_A_YEAR = 365 * 24


def odds_down(links: Iterable[Link], cut_rate: float, repair_hours: float) -> dict[str, float]:
    """By link: its time down for each unit of time up, which is the repair time over that between cuts."""
    for flag, value in (("--cut-rate", cut_rate), ("--repair-hours", repair_hours)):
        if not 0 <= value <= 1e9:
            raise InputError(f"must be a number from 0 to 1e9, not {value:g}", place=flag)
    return {
        link: km / 1000 * cut_rate * repair_hours / HOURS_A_YEAR
        for (link, _), km in lengths(links, "availability").items()
    }


def state_probabilities(odds: Iterable[float]) -> tuple[float, float]:
    """That no link is down, and that three or more are. Subtracting from 1 would round the latter away."""
    none, one, two, more = 1.0, 0.0, 0.0, 0.0
    for each in odds:
        down, up = each / (1 + each), 1 / (1 + each)
        none, one, two, more = none * up, one * up + none * down, two * up + one * down, more + two * down
    return none, more


def nines(unavailability: float) -> float:
    """5 for 99.999%, and infinite for a lightpath that is never down."""
    return abs(math.log10(unavailability)) if unavailability else math.inf


def minutes_a_year(unavailability: float) -> float:
    return unavailability * HOURS_A_YEAR * 60
