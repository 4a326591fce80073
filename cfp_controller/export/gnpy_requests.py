"""A plan's paths as requests that GNPy can take, in groups that it can light together.

A request is one-way or two-way over one route, has one slot, passes no node twice and no regenerator. GNPy
reserves its slot in both directions, and knows no sharing.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from cfp_controller.export.traced import Traced
from cfp_controller.model.failure import Failure
from cfp_controller.model.spectrum import slots_of
from cfp_controller.switching.traces import Hop

if TYPE_CHECKING:
    from cfp_controller.optics.handover import Handover


class Light(NamedTuple):
    hops: tuple[Hop, ...]
    slots: int
    mode: str | None

    def reversed(self) -> "Light":
        return self._replace(hops=tuple(Hop(b, a, link, channel) for a, b, link, channel in self.hops[::-1]))


class User(NamedTuple):
    lightpath: str
    working: bool
    whole: bool
    """Whether the light is a whole transparent segment, and not only a piece of one."""


Users = Mapping[User, list[Failure | None]]


@dataclass
class Request:
    id: str
    light: Light
    slot: tuple[int, int] | None
    """N and M; `None` where GNPy would not assign the planned slot."""
    ways: list[tuple[Light, Users]] = field(default_factory=list)
    """Its light, and perhaps the reverse, each with who takes it under which failures."""

    @property
    def working(self) -> bool:
        return any(user.working for _, users in self.ways for user in users)


def requests_of(traced: Traced, network: "Handover") -> list[Request]:
    """Each distinct light once: those of working routes first, and then the longest backups."""
    modes = {lightpath.id: lightpath.mode for lightpath in traced.plan.lit}
    lights: dict[Light, dict[User, list[Failure | None]]] = defaultdict(lambda: defaultdict(list))
    for lightpath, failure, segment in traced.verification.traced_segments():
        for hops in _pieces(segment):
            light = Light(hops, hops[0].port.slots, modes[lightpath])
            lights[light][User(lightpath, failure is None, hops == segment)].append(failure)
    requests: dict[Light, Request] = {}
    numbers: dict[str, int] = defaultdict(int)
    for light, users in lights.items():
        arcs = [(hop.link, hop.source) for hop in light.hops]
        # Of parallel links, GNPy may take another for the way back.
        if not (request := requests.get(light.reversed())) or not network.returns_alike(arcs):
            first = next(iter(users))
            name = f"{first.lightpath} {'working' if first.working else 'backup'}"
            numbers[name] += 1
            _, _, n, m = traced.frequency(light.hops[0].channel, light.slots)
            slot = (n, m) if n is not None and m and network.assigns(arcs, n, m) else None
            request = requests[light] = Request(f"{name} {numbers[name]}", light, slot)
        request.ways.append((light, users))

    def order(request: Request) -> tuple[bool, float]:
        km = traced.km(hop.link for hop in request.light.hops) or 0
        return (False, 0) if request.working else (True, -km)

    return sorted(requests.values(), key=order)


def _pieces(segment: Sequence[Hop]) -> Iterator[tuple[Hop, ...]]:
    """A new piece starts where the slot changes, and before a node would be passed again."""
    start, passed = 0, {segment[0].source}
    for i, hop in enumerate(segment):
        if hop.target in passed or hop.port[1:] != segment[start].port[1:]:
            yield tuple(segment[start:i])
            start, passed = i, {hop.source}
        passed.add(hop.target)
    yield tuple(segment[start:])


def grouped(requests: Sequence[Request], network: "Handover") -> list[list[Request]]:
    """Each request joins the first group in which its slot is free.

    Those without a slot are kept apart, since GNPy's choice for one might take the slot of another.
    """
    with_slot = _first_fit((request for request in requests if request.slot), network)
    return with_slot + _first_fit((request for request in requests if not request.slot), network)


def _first_fit(requests: Iterable[Request], network: "Handover") -> list[list[Request]]:
    groups: list[tuple[list[Request], dict[int, int]]] = []
    for request in requests:
        hops = request.light.hops
        slots = slots_of(hops[0].channel, request.light.slots)
        fibres = network.reserved((hop.link, hop.source) for hop in hops)
        group = next((g for g in groups if not any(g[1][fibre] & slots for fibre in fibres)), None)
        if group is None:
            groups.append(group := ([], defaultdict(int)))
        members, taken = group
        members.append(request)
        for fibre in fibres:
            taken[fibre] |= slots
    return [members for members, _ in groups]
