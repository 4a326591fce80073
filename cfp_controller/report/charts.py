"""The numbers behind the page's charts."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from cfp_controller.availability import Availability
from cfp_controller.model.plan import Plan
from cfp_controller.report.style import figure
from cfp_controller.report.survey import Survey

_MOST_BINS = 24
_WORST_SHOWN = 5


class Use(NamedTuple):
    """The slots of a link, or the fibres on a slot. On the fixed grid a slot is a wavelength."""

    name: str
    working: int
    spare: int

    @property
    def total(self) -> int:
        return self.working + self.spare


class Bin(NamedTuple):
    """`span` equals `start` where the bin holds that one value."""

    start: str
    span: str
    size: int


def link_use(survey: Survey) -> list[Use]:
    """Both directions together, the fullest link first. As in the plan's cost, idle lightpaths are spare."""
    working = Counter(link for path in survey.plan.lightpaths for link in path.route.links * path.route.width)
    uses = [Use(link, working[link], survey.use.load[link] - working[link]) for link in survey.links]
    return sorted(uses, key=lambda use: -use.total)


def wavelength_use(survey: Survey) -> list[Use]:
    """The fibres that carry each slot in use."""
    blocks = (block for fibre in survey.spectrum.values() for block in fibre)
    fibres = Counter(block.channel + i for block in blocks for i in range(block.slots))
    routes = (path.route for path in survey.plan.lightpaths)
    working = Counter(first + i for route in routes for first in route.channels for i in range(route.width))
    return [Use(str(slot), working[slot], fibres[slot] - working[slot]) for slot in sorted(fibres)]


def least_available(plan: Plan, uptime: Availability) -> list[tuple[str, str, float]]:
    """The worst lightpaths: each one's id, that of its first segment, and its unavailability."""
    first = {path.segment_of or path.id: path.id for path in reversed(plan.lightpaths)}
    worst = sorted(uptime.lightpaths.items(), key=lambda item: -item[1])[:_WORST_SHOWN]
    return [(name, first[name], unavailability) for name, unavailability in worst]


def histogram(values: Sequence[float], finest: float) -> list[Bin]:
    """Bins of a round width, no narrower than `finest`. Each includes its start and not its end."""
    if not values:
        return []
    needed = max(finest, (max(values) - min(values)) / _MOST_BINS)
    decade = 10.0 ** math.floor(math.log10(needed))
    width = next(step * decade for step in (1, 2, 5, 10) if step * decade >= needed)
    # Rounding first keeps 10.3 out of the bin that ends at 10.3.
    sizes = Counter(math.floor(round(value / width, 6)) for value in values)
    exact = all(value % width == 0 for value in values) or min(values) == max(values) == round(values[0], 1)
    bins = []
    for i in range(min(sizes), max(sizes) + 1):
        start, end = figure(i * width), figure((i + 1) * width)
        bins.append(Bin(start, start if exact else f"{start} to under {end}", sizes[i]))
    return bins
