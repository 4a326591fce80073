"""Give a channel to every hop that has none, with few converters first and few wavelengths second."""

from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from cfp_controller.model.collector import collector_paused
from cfp_controller.model.duplex import paired
from cfp_controller.model.errors import CfpError
from cfp_controller.model.graph import Arcs, graph_of, members_of
from cfp_controller.model.plan import NamedRoute, Plan, Route, named_routes, with_routes
from cfp_controller.model.schemes import TRAITS, has_tuned_backups
from cfp_controller.model.spectrum import ANY, SharedChannels, Spectrum, lowest, slots_of
from cfp_controller.switching.colouring import colour


class ChannelError(CfpError):
    """The routes do not fit within the wavelength limits."""


@dataclass(eq=False, slots=True)
class _Lane:
    """A route while it gets its channels. Arcs go by number, and a hop without a channel has 0."""

    named: NamedRoute
    arcs: Arcs
    channels: list[int]

    @property
    def width(self) -> int:
        return self.named.route.width

    def segments(self) -> list["_Part"]:
        """The hops between its regenerators, each of which may change the wavelength."""
        route, size = self.named.route, len(self.arcs)
        if not route.regenerators:
            return [(self, range(size))]
        starts = sorted(route.targets.index(node) + 1 for node in route.regenerators)
        bounds = [*starts, starts[0] + size] if self.named.kind == "cycle" else sorted({0, *starts, size})
        return [(self, [hop % size for hop in range(start, end)]) for start, end in pairwise(bounds)]


_Part = tuple[_Lane, range | list[int]]
"""Some hops of a route."""


@collector_paused()
def assign_channels(plan: Plan, *, tuned: bool = False, together: Iterable[Sequence[str]] = ()) -> Plan:
    """The plan with every route on channels. Those that it already has are kept.

    If `tuned`, a dedicated backup shares its working route's wavelength wherever one is free for both.
    Each of `together` names lightpaths that get one channel, which their backups share where they meet.
    """
    if all(named.route.channels for named in named_routes(plan)):
        return plan
    assignment = _Assignment(plan)
    lanes: dict[tuple[str, str], _Lane] = {named[:2]: assignment.lane(named) for named in named_routes(plan)}
    options, signalled = plan.options, TRAITS[plan.scheme].signalled
    # With no other limit than --no-conversion, signalled backups can be given shared channels below.
    if has_tuned_backups(plan) and (options.no_retuning or options.duplex or plan.modes or not signalled):
        groups = list(together)
        named = {name for names in groups for name in names}
        groups += (duplex.ids for duplex in paired(lp for lp in plan.lit if lp.id not in named))
        assignment.assign(list(_with_backups(lanes, groups)), sharing=named)
    elif tuned:
        assignment.assign(list(_with_backups(lanes, ([lp.id] for lp in plan.lit))), if_possible=True)
    shared = {key: lane for key, lane in lanes.items() if key[0] == "backup" and signalled and not plan.modes}
    assignment.assign(list(_groups(plan, {key: lane for key, lane in lanes.items() if key not in shared})))
    for lightpath in plan.lit:
        if lightpath.head_end is not None and lightpath.cycle is not None and not plan.options.no_retuning:
            # On its cycle's wavelength, a transmitter need not retune when it switches.
            assignment.prefer(lanes["working", lightpath.id], lanes["cycle", lightpath.cycle].channels[0])
    if shared:
        assignment.share([(lane, lanes["working", owner]) for (_, owner), lane in shared.items()])

    def on_channels(named: NamedRoute) -> Route:
        route = named.route
        return Route(
            route.nodes, route.links, tuple(lanes[named[:2]].channels), route.regenerators, route.slots
        )

    return with_routes(plan, on_channels)


def _with_backups(
    lanes: dict[tuple[str, str], _Lane], together: Iterable[Sequence[str]]
) -> Iterator[list[_Part]]:
    for names in together:
        keys = ((kind, name) for name in names for kind in ("working", "backup"))
        yield [(lanes[key], range(len(lanes[key].arcs))) for key in keys if key in lanes]


def _groups(plan: Plan, lanes: dict[tuple[str, str], _Lane]) -> Iterator[list[_Part]]:
    """Routes that some cross-connect joins, as far as they can share one wavelength."""
    group_of = {lane: [lane] for lane in lanes.values()}
    arcs_of = {lane: set(lane.arcs) for (kind, _), lane in lanes.items() if kind == "cycle"}
    # A head-end lightpath meets its cycle only at client ports, which take any wavelength if they can retune.
    lit = [lightpath for lightpath in plan.lit if lightpath.head_end is None or plan.options.no_retuning]
    # A lightpath meets its own cycle in more cross-connects than the one it is lent to: that goes first.
    joints = [(lp.id, cycle) for lp in lit for cycle in (lp.cycle, *lp.hop_cycles) if cycle is not None]
    joints += [(lp.id, lp.stub_cycle) for lp in lit if lp.stub_cycle is not None]
    for lightpath, cycle in joints:
        big, small = group_of[lanes["cycle", cycle]], group_of[lanes["working", lightpath]]
        if big is small:
            continue
        arcs = arcs_of.get(small[0], small[0].arcs)
        if plan.options.keeps_wavelengths or arcs_of[big[0]].isdisjoint(arcs):
            arcs_of[big[0]].update(arcs)
            big.extend(small)
            group_of.update(dict.fromkeys(small, big))
    for lane, group in group_of.items():
        if len(group) == 1:
            yield from ([segment] for segment in lane.segments())
        elif group[0] is lane:
            yield [segment for member in group for segment in member.segments()]


class _Assignment:
    """Puts routes on the channels that are still free."""

    def __init__(self, plan: Plan) -> None:
        self._no_conversion = plan.options.keeps_wavelengths or has_tuned_backups(plan)
        self._graph = graph_of(plan)
        # No arc can need more slots than the routes and their gaps take, so a higher limit only costs memory.
        routes = [named.route for named in named_routes(plan)]
        enough = 2 * sum(route.width for route in routes) + max(
            max(route.channels, default=0) for route in routes
        )
        limits = (plan.options.slots_of(link) for link in plan.links for _ in "ab")
        self._spectrum = Spectrum(None if limit is None or limit >= enough else limit for limit in limits)

    def lane(self, named: NamedRoute) -> _Lane:
        """Takes the channels that the route has already."""
        arcs = self._graph.arcs_of(named.route)
        for arc, channel in zip(arcs, named.route.channels, strict=False):
            self._spectrum.take([arc], channel, named.route.width)
        return _Lane(named, arcs, list(named.route.channels) or [0] * len(arcs))

    def assign(
        self, groups: list[list[_Part]], *, if_possible: bool = False, sharing: Container[str] = ()
    ) -> None:
        """One wavelength for each group where that is possible. Else few conversions, or nothing yet.

        The routes of the lightpaths that are `sharing` may meet on it.
        """
        needs, wanted = [], []
        done = {lane for group in groups for lane, _ in group if lane.channels[0]}
        for group in groups:
            needed = [lane.arcs[hop] for lane, hops in group if lane not in done for hop in hops]
            if group[0][0].named.owner in sharing:
                needed = list(dict.fromkeys(needed))
            given = {channel for lane, _ in group for channel in lane.named.route.channels}
            fits_one = len(given) < 2 and len(set(needed)) == len(needed)
            needs.append(needed)
            wanted.append(0 if not fits_one else slots_of(given.pop()) if given else ANY)
        colours = colour(needs, wanted, self._spectrum, [group[0][0].width for group in groups])
        for group, channel in zip(groups, colours, strict=True):
            for lane, hops in group:
                if lane in done or (if_possible and not channel):
                    continue
                if channel:
                    for hop in hops:
                        lane.channels[hop] = channel
                elif self._no_conversion:
                    raise _no_one_wavelength(lane)
                else:
                    self._take(
                        (lane, hops), [self._spectrum.free([lane.arcs[hop]], lane.width) for hop in hops]
                    )

    def prefer(self, lane: _Lane, channel: int) -> None:
        """Move a route that came without channels to this one, if that is free all along it."""
        spectrum = self._spectrum.for_width(lane.width)
        if not lane.named.route.channels and spectrum.free(lane.arcs) & slots_of(channel):
            for arc, old in zip(lane.arcs, lane.channels, strict=True):
                spectrum.release([arc], old)
            spectrum.take(lane.arcs, channel)
            lane.channels = [channel] * len(lane.arcs)

    def share(self, backups: list[tuple[_Lane, _Lane]]) -> None:
        """Put backups, each given with its working route, on as few channels as they can share."""
        shared = [SharedChannels() for _ in self._graph.tail]
        for lane, working in sorted(backups, key=lambda pair: (not pair[0].channels[0], -len(pair[0].arcs))):
            failures = list(members_of(self._graph.failures.hitting(working.arcs)))
            for _, hops in () if lane.channels[0] else lane.segments():
                choices = []
                for arc in map(lane.arcs.__getitem__, hops):
                    spare, free = shared[arc].open_to(failures), self._spectrum.free([arc])
                    choices.append(spare | free if self._no_conversion else spare or free)
                self._take((lane, hops), choices)
            for arc, channel in zip(lane.arcs, lane.channels, strict=True):
                shared[arc].add(channel, failures)

    def _take(self, part: _Part, choices: list[int]) -> None:
        """Stay on each wavelength for as long as the hops allow it, which needs the fewest changes."""
        (lane, hops), start = part, 0
        while start < len(hops):
            end, common = start, ANY
            while end < len(hops) and common & choices[end]:
                common &= choices[end]
                end += 1
            if self._no_conversion and end < len(hops):
                raise _no_one_wavelength(lane)
            if end == start:
                link, node = lane.named.route.arcs[hops[start]]
                raise ChannelError(f"link {link} has no wavelength left from node {node}")
            channel = lowest(common)
            for hop in hops[start:end]:
                self._spectrum.take([lane.arcs[hop]], channel, lane.width)
                lane.channels[hop] = channel
            start = end


def _no_one_wavelength(lane: _Lane) -> ChannelError:
    return ChannelError(f"no one wavelength is free for {lane.named.owner} and all that it connects to")
