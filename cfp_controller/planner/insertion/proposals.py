"""A proposed change to a plan, and how it is put on channels."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import reduce
from operator import and_
from typing import NamedTuple, Protocol

from cfp_controller.model.plan import Cycle, Lightpath, Route
from cfp_controller.model.spectrum import ANY, fitting, lowest, slots_of
from cfp_controller.planner.insertion.workspace import Workspace
from cfp_controller.planner.problem import Arcs

SHARED_WEIGHT = 0.02
"""A shared channel costs nothing, but of two such backups the shorter is the better."""


class Proposal(NamedTuple):
    """A way to protect a lightpath, which the tracer has yet to judge. Its new routes have no channels."""

    kind: str
    """Proposals of one kind tend to fail together, so only a few of each kind are tried."""
    cost: float
    """Of the spare capacity that it adds, with small penalties that break ties."""
    lightpaths: tuple[Lightpath, ...]
    """The lightpath with its protection, and its reverse if the proposal protects that too."""
    cycles: tuple[Cycle, ...] = ()
    """New cycles, under provisional ids."""
    idle: tuple[Lightpath, ...] = ()
    """New lightpaths without traffic, which lend their stubs or their darkness."""
    channel: int | None = None
    """The wavelength on which its new routes would need no conversion."""
    builds: bool = False
    """Whether it adds spare capacity."""
    regenerators: int = 0
    """About as many as its spare capacity will need. They are placed when it is traced."""


class Protection(Protocol):
    """What a scheme must tell for one more lightpath to be inserted into its plans."""

    def routes(self, source: int, destination: int, two_way: bool) -> Iterable[Arcs]:
        """Working routes that the spare capacity already in the plan may well protect."""

    def proposals(
        self, lightpath: Lightpath, to_survive: int, reverse: Lightpath | None, build: bool
    ) -> Iterator[Proposal]:
        """Ways for `lightpath` to survive these failures; with `build`, on new spare capacity too.

        `reverse` runs back along the same route, and is yet to be protected.
        """


class NoChannelError(Exception):
    """An arc of the proposal is full."""


def apply(space: Workspace, proposal: Proposal, reverse: Lightpath | None = None) -> None:
    """Put the proposal in the plan. `reverse` is lit with it, since the proposal may depend on its light."""
    lightpaths = {lightpath.id: lightpath for lightpath in (*proposal.lightpaths, *proposal.idle)}
    if reverse and reverse.id not in space.lightpaths:
        lightpaths.setdefault(reverse.id, reverse)
    routes = [*(cycle.route for cycle in proposal.cycles), *(one.route for one in lightpaths.values())]
    routes += (one.backup for one in lightpaths.values() if one.backup)
    for name in [name for name, one in lightpaths.items() if not one.route.channels]:
        if name in space.lightpaths:  # It was lit for its reverse's sake, on channels that may now change.
            space.drop(space.lightpaths[name])
    together = [arc for route in routes if not route.channels for arc in space.problem.arcs_of(route)]
    free, tuned = space.spectrum.free(together), space.tuned.get(proposal.lightpaths[0].id)
    keeps_frequency = tuned if tuned and free & slots_of(tuned) else None
    wanted = proposal.channel or keeps_frequency or lowest(free & space.unreserved(together))
    for cycle in proposal.cycles:
        space.put(replace(cycle, route=on_channels(space, cycle.route, wanted)))
    for lightpath in lightpaths.values():
        route = on_channels(space, lightpath.route, wanted, lightpath.backup)
        backup = lightpath.backup and on_channels(space, lightpath.backup, wanted, route)
        space.put(replace(lightpath, route=route, backup=backup))
    space.idle |= {lightpath.id for lightpath in proposal.idle}


def on_channels(space: Workspace, route: Route, wanted: int | None, twin: Route | None = None) -> Route:
    """The route on the `wanted` wavelength, or else on any one, or else with conversions.

    A `twin` is not in the workspace yet, and may have a bridge in common with the route.
    """
    if route.channels:
        return route
    arcs = space.problem.arcs_of(route)
    taken = dict(zip(space.problem.arcs_of(twin), twin.channels, strict=False)) if twin else {}
    beside = {arc: fitting(~slots_of(channel, route.width), route.width) for arc, channel in taken.items()}
    free = [space.spectrum.free([arc]) & beside.get(arc, ANY) for arc in arcs]
    if not all(free):
        raise NoChannelError
    common = reduce(and_, free)
    unreserved = common & space.unreserved(arcs)
    if space.problem.no_conversion and (not unreserved or (wanted and common >> wanted - 1 & 1)):
        unreserved = common
    channels = []
    for arc, own in zip(arcs, free, strict=True):
        choices = unreserved or own & space.unreserved([arc]) or own
        wanted = wanted if wanted and choices >> wanted - 1 & 1 else lowest(choices)
        channels.append(wanted)
    return replace(route, channels=tuple(channels))
