"""1+1 without conversion: one wavelength for each route, found by pushing other routes out of the way."""

import math
import random
from collections import Counter, deque
from collections.abc import Sequence

from cfp_controller.model.graph import bits
from cfp_controller.model.spectrum import Spectrum, lowest
from cfp_controller.planner.budget import Budget
from cfp_controller.planner.graphs.limited_routes import Routes
from cfp_controller.planner.problem import Arcs, Design, Problem, Request
from cfp_controller.planner.problem.limits import room
from cfp_controller.planner.rules.regenerators import routed

_STEPS_A_ROUTE = 300
_PATIENCE = 30
"""How often a route may find no free wavelength before it also tries a detour."""


def on_wavelengths(problem: Problem, design: Design, budget: Budget) -> Design | None:
    """First fit, longest first. A route that finds nothing free evicts those that have been moved least."""
    routes = [route for lightpath in design.lightpaths for route in (lightpath.arcs, lightpath.backup)]
    holders, rng = _Holders(problem, routes), random.Random(budget.seed)
    waiting = deque(sorted(range(len(routes)), key=lambda i: -len(routes[i])))
    blocked: Counter[int] = Counter()
    for _ in range(_STEPS_A_ROUTE * len(routes)):
        if not waiting or budget.spent:
            break
        i = waiting.popleft()
        if not holders.spectrum.free(routes[i]):
            blocked[i] += 1
            if blocked[i] % _PATIENCE == 0:
                routes[i] = holders.detour(i) or routes[i]
        if not holders.spectrum.free(routes[i]):
            rivals = min(
                holders.rivals(i), key=lambda group: sum(blocked[r] + 1 for r in group) * rng.uniform(1, 2)
            )
            for rival in sorted(rivals):
                holders.release(rival)
                waiting.append(rival)
        holders.take(i)
    if waiting:
        return None
    return design_of(problem, routes, holders.channels)


def design_of(problem: Problem, routes: Sequence[Arcs], channels: Sequence[int] = ()) -> Design:
    """From each lightpath's working route followed by its backup, and perhaps the wavelength of each."""
    lightpaths = [routed(problem, *pair) for pair in zip(routes[::2], routes[1::2], strict=True)]
    for i, (working, backup) in enumerate(zip(channels[::2], channels[1::2], strict=True)):
        one = lightpaths[i]
        lightpaths[i] = one._replace(
            channels=(working,) * len(one.arcs), backup_channels=(backup,) * len(one.backup)
        )
    return Design((), tuple(lightpaths))


class _Holders:
    """Which route has which channel. Route `i ^ 1` is the mate of route `i`."""

    def __init__(self, problem: Problem, routes: list[Arcs]) -> None:
        self._problem, self._routes = problem, routes
        self._search = Routes(problem, problem.cost)
        self._limits = [int(min(limit, len(routes))) for limit in room(problem)]
        self.spectrum = Spectrum(self._limits)
        self._owners: list[dict[int, int]] = [{} for _ in self._limits]
        self.channels = [0] * len(routes)

    def take(self, i: int) -> None:
        self.channels[i] = channel = lowest(self.spectrum.free(self._routes[i]))
        self.spectrum.take(self._routes[i], channel)
        for arc in self._routes[i]:
            self._owners[arc][channel] = i

    def release(self, i: int) -> None:
        self.spectrum.release(self._routes[i], self.channels[i])
        for arc in self._routes[i]:
            del self._owners[arc][self.channels[i]]

    def rivals(self, i: int) -> list[set[int]]:
        """For each channel that exists all along a route: the routes in its way."""
        owners = [self._owners[arc] for arc in self._routes[i]]
        channels = range(1, 1 + min(self._limits[arc] for arc in self._routes[i]))
        return [{held[channel] for held in owners if channel in held} for channel in channels]

    def detour(self, i: int) -> Arcs:
        """The best route on any one free wavelength that cannot fail together with its mate."""
        problem, mate = self._problem, self._routes[i ^ 1]
        request, closed = Request(*problem.ends(mate), 1), problem.failures.closed_to_backup(mate)
        best: Arcs = ()
        highest = max(self.spectrum.free([arc]) for arc in problem.leaving[request.source]).bit_length()
        for channel in range(1, highest + 1):
            taken = bits(arc for arc in range(len(problem.cost)) if not self.spectrum.has_room(arc, channel))
            below = self._search.value(best) if best else math.inf
            best = self._search.best(request, closed | taken, working=i % 2 == 0, below=below) or best
        return best
