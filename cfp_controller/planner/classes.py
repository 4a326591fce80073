"""Plan cycles on the flexible grid: one class of lightpaths after another, each on a fixed grid of its width.

A class is the lightpaths of one mode, and those of its width that go further and lose little by joining it.
"""

from collections import Counter, defaultdict, deque
from dataclasses import replace
from typing import NamedTuple

from cfp_controller.model.errors import OutOfTimeError
from cfp_controller.model.reach import WITHIN_REACH
from cfp_controller.planner.assembly import design_of
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.problem import Arcs, Design, PricedMode, Problem, Request, Routed
from cfp_controller.planner.rates.estimates import Estimates
from cfp_controller.planner.replication import side_by_side
from cfp_controller.planner.schemes.table import solve

_LEAST_SECONDS = 0.2
_LEAST_LIGHTPATHS = 10
"""Setting a search up takes about as long as these would."""
_MOST_LOSS = 1.1
"""A lightpath joins a class of a shorter reach if its routes then cost no more than this times as much."""


class _Class(NamedTuple):
    mode: PricedMode
    """The one whose reach it is planned for."""
    requests: list[Request]

    @property
    def effort(self) -> int:
        """In proportion to the time that it gets."""
        return self.mode.mode.slots * (
            _LEAST_LIGHTPATHS + sum(request.lightpaths for request in self.requests)
        )


class Classes:
    def __init__(self, problem: Problem) -> None:
        self._classes = sorted(_classes(problem), key=lambda each: each.effort)
        self._loads = [Counter[int]() for _ in self._classes]
        """By class and arc: the slots that it took the last time."""
        self._has_planned = False

    def design(self, problem: Problem, budget: Budget) -> Design:
        """For the same requests as before. Scarce slots are shared out as the last design needed them."""
        from cfp_controller.planner.search import ensure_compiled

        ensure_compiled(budget)  # Loading it would else take the first class's time.
        designs, taken, before = [], Counter[int](), sum(self._loads, Counter[int]())
        for i, each in enumerate(self._classes):
            later, width = sum(self._loads[i + 1 :], Counter[int]()), each.mode.mode.slots
            room = [
                most and int(most - taken[arc] - later[arc] * min(1, most / max(1, before[arc]))) // width
                for arc, most in enumerate(problem.capacity)
            ]
            step = budget.share(each.effort / sum(other.effort for other in self._classes[i:]))
            try:
                designs.append(
                    _in_time(problem, each, room, budget if problem.outline.options.iterations else step)
                )
            except OutOfTimeError:
                if self._has_planned or budget.interrupted.is_set():
                    raise
                # Insertion takes what a method leaves, and tries the other modes too.
                budget.notify(
                    f"warning: the search found no design in the mode {each.mode.mode.name}, so those "
                    "lightpaths are placed one by one"
                )
                each.requests.clear()
                continue
            self._loads[i] = Counter({arc: width * channels for arc, channels in designs[-1].load().items()})
            taken += self._loads[i]
        self._has_planned = True
        return side_by_side(designs)


def _classes(problem: Problem) -> list[_Class]:
    """From the shortest reach up, each request joins an earlier class if it can, or else that of its mode.

    A regenerator serves one mode only. So a class takes in other modes only if it needs none.
    """
    estimates, options = Estimates(problem), problem.outline.options

    def estimate(request: Request, mode: PricedMode) -> float:
        found = estimates.of(request.ends, request.terms, mode, two_way=request.ends[::-1] in problem.demands)
        return found.cost - mode.cost if found.transparent and not request.route else float("inf")

    classes: list[_Class] = []
    hosts: list[_Class] = []
    for mode in sorted(problem.modes, key=lambda mode: -sum(mode.reach)):
        own: list[Request] = []
        for request in (request for request in problem.requests if request.mode == mode.mode.name):
            fitting = (
                host
                for host in hosts
                if mode.goes_wherever(host.mode)
                and estimate(request, host.mode) < _MOST_LOSS * estimate(request, mode) < float("inf")
            )
            next((host.requests for host in fitting), own).append(request)
        if own:
            classes.append(_Class(mode, own))
            transparent = all(estimate(request, mode) < float("inf") for request in own)
            if options.no_regenerators or (transparent and not options.no_closed_loops):
                hosts.append(classes[-1])
    return classes


def _in_time(problem: Problem, members: _Class, room: list[int | None], budget: Budget) -> Design:
    """A class's share of a short trial can end before its search has any design. A late one is better."""
    step = budget.at_least(_LEAST_SECONDS)
    try:
        return _design(problem, members, room, step)
    except OutOfTimeError:
        if not step.spent:
            raise
        return _design(problem, members, room, budget.at_least(10 * _LEAST_SECONDS))


def _design(whole: Problem, members: _Class, room: list[int | None], budget: Budget) -> Design:
    problem, outline = whole.in_mode(members.mode.mode.name), whole.outline
    alike: dict[tuple[int, int, Arcs], list[Request]] = defaultdict(list)
    for request in members.requests:
        alike[*request.ends, request.route].append(request)
    requests = (
        Request(
            source,
            destination,
            len(ids := sum((r.ids for r in own), ())),
            route,
            ids=ids,
            circuits=own[0].circuits,
        )
        for (source, destination, route), own in alike.items()
    )
    mixed = len({request.mode for request in members.requests}) > 1
    problem = replace(
        problem,
        requests=tuple(requests),
        capacity=tuple(
            0 if share > WITHIN_REACH else most and max(0, most)
            for most, share in zip(room, members.mode.reach, strict=True)
        ),
        regenerator_cost=None if mixed else problem.regenerator_cost,
        no_conversion=False,  # Each group fits on one frequency, and finds its place in the band afterwards.
        mode=None,
    )
    problem = replace(
        problem, start=design_of(problem, problem.in_force) if problem.in_force.lit and not mixed else None
    )
    design = solve(problem, outline.scheme, replace(outline.options, method="search"), budget).design
    return replace(design, lightpaths=_dealt(problem, design, alike))


def _dealt(
    problem: Problem, design: Design, alike: dict[tuple[int, int, Arcs], list[Request]]
) -> tuple[Routed, ...]:
    """Each lightpath with a request that it serves, and in that one's mode. An idle one has its reverse's."""
    waiting = {key: deque(r for r in own for _ in range(r.lightpaths)) for key, own in alike.items()}
    served: dict[int, Request] = {}
    for i, routed in enumerate(design.lightpaths):
        if not routed.idle:
            ends = problem.ends(routed.arcs)
            served[i] = (waiting.get((*ends, routed.arcs)) or waiting[*ends, ()]).popleft()
    modes = {design.lightpaths[i].head_end: request.mode for i, request in served.items()}
    modes |= {i: request.mode for i, request in served.items()}
    return tuple(lp._replace(mode=modes[i], serves=served.get(i)) for i, lp in enumerate(design.lightpaths))
