"""Many lightpaths between few pairs: plan a fraction of the demands well, and repeat that design.

Copies of a design share nothing, so together they are a design too. What the division leaves over is planned
in the same way. Annealing the whole would spend its time on finding the same groups over and over.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from cfp_controller.planner.budget import Budget
from cfp_controller.planner.problem import Arcs, Design, Problem, Request, Routed
from cfp_controller.planner.problem.limits import has_wavelength_limits

_PART_LIGHTPATHS = 1200
"""About as many as the search brings close to its best in seconds."""

_LEAST_COPIES = 4
_LEAST_SHARE = 0.15
"""Of the largest part's time, that each other part gets."""


class Part(NamedTuple):
    requests: tuple[Request, ...]
    copies: int


def parts_of(problem: Problem) -> list[Part]:
    """Parts whose copies add up to the requests. Limits on totals are not divided, so they leave one part."""
    if has_wavelength_limits(problem) or problem.max_cycles is not None:
        return [Part(problem.requests, 1)]
    return list(_divided(problem.requests))


def solve_in_parts(
    problem: Problem, parts: list[Part], solve: Callable[[Problem, Budget], Design], budget: Budget
) -> Design:
    """Each part gets time in proportion to the lightpaths that its copies carry."""
    sizes = [part.copies * _count(part.requests) for part in parts]
    weights = [max(size, _LEAST_SHARE * max(sizes)) for size in sizes]
    designs = []
    for i, (requests, copies) in enumerate(parts):
        budget.progress(f"part {i + 1} of {len(parts)}: {_count(requests)} lightpaths, taken {copies} times")
        step = budget.share(weights[i] / sum(weights[i:]))
        designs += [solve(replace(problem, requests=requests), step)] * copies
    return side_by_side(designs)


def _count(requests: tuple[Request, ...]) -> int:
    return sum(request.lightpaths for request in requests)


def _divided(requests: tuple[Request, ...]) -> Iterator[Part]:
    while requests:
        fewest = _count(requests) // max(_PART_LIGHTPATHS, 3 * len(requests) // 2)
        if fewest < _LEAST_COPIES:
            yield Part(requests, 1)
            return
        counts = [request.lightpaths for request in requests]
        choices = range(min(max(counts), 5 * fewest // 2), fewest - 1, -1)
        copies = min(choices, key=lambda copies: sum(count % copies for count in counts))
        yield Part(_recounted(requests, [count // copies for count in counts]), copies)
        requests = _recounted(requests, [count % copies for count in counts])


def _recounted(requests: tuple[Request, ...], counts: list[int]) -> tuple[Request, ...]:
    return tuple(replace(one, lightpaths=n, ids=()) for one, n in zip(requests, counts, strict=True) if n)


def side_by_side(designs: list[Design]) -> Design:
    """The designs as one. Shared backups move to channels of their own, and other channels are dropped."""
    cycles: list[Arcs] = []
    regenerators: list[Arcs] = []
    lightpaths: list[Routed] = []
    highest: Counter[int] = Counter()
    for design in designs:
        shifted = [_shifted(one, len(cycles), len(lightpaths), highest) for one in design.lightpaths]
        for one in shifted:
            for arc, channel in zip(one.backup, one.backup_channels, strict=False):
                highest[arc] = max(highest[arc], channel)
        lightpaths += shifted
        cycles += design.cycles
        regenerators += design.cycle_regenerators or [()] * len(design.cycles)
    return Design(tuple(cycles), tuple(lightpaths), cycle_regenerators=tuple(regenerators))


def _shifted(lightpath: Routed, cycles: int, lightpaths: int, channels: Counter[int]) -> Routed:
    def plus(index: int | None, offset: int) -> int | None:
        return None if index is None else index + offset

    backup_hops = zip(lightpath.backup, lightpath.backup_channels, strict=False)
    return lightpath._replace(
        cycle=plus(lightpath.cycle, cycles),
        stub_cycle=plus(lightpath.stub_cycle, cycles),
        hop_cycles=tuple(cycle + cycles for cycle in lightpath.hop_cycles),
        head_end=plus(lightpath.head_end, lightpaths),
        channels=(),
        backup_channels=tuple(channels[arc] + channel for arc, channel in backup_hops),
    )
